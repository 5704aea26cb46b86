// The explorer, in the book. EXPLORER holds the streams and the controls of teaching/explorer.py.
// The mathematics follows mixtures/baseline.py, and a browser test holds it to the library.

const MOST_BETS = 1000;
const BISECTIONS = 100;
const TIE = 1e-9;

// A model is psi's conjugate, the best lambda for each Delta, the range of Delta, the least v,
// and the log increment of a lambda at a value.
const MODELS = {
  Bernoulli: (p, change) => ({
    conjugate: (d) => (p + d) * Math.log1p(d / p) + (1 - p - d) * Math.log1p(-d / (1 - p)),
    bestLambda: (d) => Math.log1p(d / p) - Math.log1p(-d / (1 - p)),
    deltas: [change, Math.max(0.98 * (1 - p), change)],
    leastV: 1,
    logIncrement: (lambda, x) => lambda * x - Math.log1p(p * Math.expm1(lambda)),
  }),
  SubGaussian: (mean, change) => ({
    conjugate: (d) => (d * d) / 2,
    bestLambda: (d) => d,
    deltas: [change, Math.max(5, change)],
    leastV: 1,
    logIncrement: (lambda, x) => lambda * (x - mean) - (lambda * lambda) / 2,
  }),
  Bounded: (mean, change, [lower, upper]) => {
    const m = (mean - lower) / (upper - lower);
    const gap = change / (upper - lower);
    const secondMoment = Math.max((1 - m) ** 2, m * (1 - m) + gap * (1 - 2 * m));
    return {
      conjugate: (d) => d - Math.log1p(d),
      bestLambda: (d) => d / (1 + d),
      deltas: [(m * gap) / secondMoment, (m * (1 - m)) / gap ** 2],
      leastV: 0,
      logIncrement: (lambda, x) => Math.log1p((lambda * (x - mean)) / (mean - lower)),
    };
  },
};

const logAddExp = (a, b) => Math.max(a, b) + Math.log1p(Math.exp(-Math.abs(a - b)));

// Where a rising function reaches 0.
function root(rising, low, high) {
  for (let step = 0; step < BISECTIONS; step++) {
    const middle = (low + high) / 2;
    if (rising(middle) < 0) low = middle;
    else high = middle;
  }
  return high;
}

// Algorithms 3 and 4: each bet's lambda and weight.
function mixture(model, arl) {
  const [deltaLow, deltaHigh] = model.deltas;
  const [low, high] = model.deltas.map(model.conjugate);
  if (Math.log(arl) <= model.leastV * low || high <= low) {
    return [{ lambda: model.bestLambda(deltaLow), weight: 1 }];
  }
  const spacings = Array.from({ length: MOST_BETS }, (_, k) => (high / low) ** (1 / (k + 1)));
  const logMasses = (g) => spacings.map((eta, k) => Math.log(k + 1) - g / eta);
  let g = Math.min(...spacings.map((eta, k) => eta * Math.log((k + 1) * arl)));
  const hasBoldest = g > model.leastV * high;
  if (hasBoldest) {
    const slack = (level) => -Math.log(arl) - logAddExp(-level, Math.min(...logMasses(level)));
    g = root(slack, g, 2 * g + 10);
  }
  const masses = logMasses(g);
  const size = masses.indexOf(Math.min(...masses)) + 1;
  const eta = spacings[size - 1];
  const bets = hasBoldest ? [{ delta: deltaHigh, mass: Math.exp(-g) }] : [];
  for (let k = 1; k <= size; k++) {
    const delta = root((d) => model.conjugate(d) - high / eta ** k, 0, deltaHigh);
    bets.push({ delta, mass: Math.exp(-g / eta) });
  }
  const total = bets.reduce((sum, bet) => sum + bet.mass, 0);
  return bets.map((bet) => ({ lambda: model.bestLambda(bet.delta), weight: bet.mass / total }));
}

// Algorithm 1: log M_n after each value.
function logStatistic(model, bets, rule, values) {
  const stake = rule === "sr" ? logAddExp : Math.max;
  let logs = bets.map(() => -Infinity);
  return values.map((x) => {
    logs = bets.map((bet, k) => stake(logs[k], 0) + model.logIncrement(bet.lambda, x));
    return bets.map((bet, k) => logs[k] + Math.log(bet.weight)).reduce(logAddExp);
  });
}

function valuesOf(stream, trueChange) {
  if (!stream.sliders.true_change) return stream.noise;
  return stream.noise.map((noise, n) => {
    const shift = n >= EXPLORER.changeAt ? trueChange : 0;
    return stream.model === "Bernoulli" ? Number(noise < 0.5 + shift) : noise + shift;
  });
}

function run(settings) {
  const stream = EXPLORER.streams[settings.stream];
  const model = MODELS[stream.model](settings.level, settings.min_change, stream.bounds);
  const values = valuesOf(stream, settings.true_change);
  const path = logStatistic(model, mixture(model, settings.arl), settings.rule, values);
  const threshold = Math.log(settings.arl);
  const alarm = path.findIndex((log) => log >= threshold - TIE) + 1 || null;
  const change = stream.sliders.true_change && settings.true_change > 0 ? EXPLORER.changeAt : null;
  return { stream, settings, values, path, threshold, alarm, change };
}

function inWords({ stream, values, alarm, change }) {
  if (!alarm) return `No alarm in ${values.length} observations.`;
  if (stream.dates) return `Alarm at observation ${alarm} (${stream.dates[alarm - 1]}).`;
  const verdict = change && alarm > change ? `A delay of ${alarm - change}.` : "It is false.";
  return `Alarm at observation ${alarm}. ${verdict}`;
}

// ---- The picture

const MARGIN = { left: 38, right: 10, top: 22, bottom: 22 }; // pixels
const SHOWN_THRESHOLDS = 2.5; // log M_n is shown up to this many times the threshold

function ticks(low, high) {
  const rough = (high - low) / 4;
  const step = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(rough))).find((n) => n >= rough);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(6)));
}

// One panel as SVG. `series` draws itself, given the two scales.
function panel(result, width, height, title, [low, high], rule, series) {
  const { left, right, top, bottom } = MARGIN;
  const x = (n) => left + (n / result.values.length) * (width - left - right);
  const y = (v) => top + ((high - v) / (high - low)) * (height - top - bottom);
  const line = (kind, x1, y1, x2, y2) => `<path class="${kind}" d="M${x1} ${y1}L${x2} ${y2}"/>`;
  const text = (anchor, at, up, words) =>
    `<text text-anchor="${anchor}" x="${at}" y="${up}">${words}</text>`;
  const upright = (kind, n) => (n ? line(kind, x(n), y(low), x(n), y(high)) : "");
  return `<svg width="${width}" height="${height}" role="img" aria-label="${title}">
    ${text("start", left, 14, title)}
    ${ticks(low, high).map((v) => text("end", left - 5, y(v) + 4, v)).join("")}
    ${ticks(0, result.values.length - 20).map((n) => text("middle", x(n), height - 6, n)).join("")}
    <path class="axis" d="M${left} ${top}V${y(low)}H${width - right}"/>
    <g style="clip-path: inset(${top}px 0 ${bottom}px 0) view-box">${series(x, y)}</g>
    ${line("limit", left, y(rule), width - right, y(rule))}
    ${upright("change", result.change)}${upright("alarm", result.alarm)}</svg>`;
}

function picture(result, width) {
  const { values, path, threshold, settings } = result;
  const points = (series, x, y) => series.map((v, n) => `${x(n + 1)} ${y(v)}`);
  const dots = (x, y) => `<path class="data" d="M${points(values, x, y).join("h0M")}h0"/>`;
  const curve = (x, y) => `<path class="evidence" d="M${points(path, x, y).join("L")}"/>`;
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const room = (most - least) / 10;
  const dataRange = [least - room, most + room];
  const pathRange = [Math.min(...path, 0) - 0.5, SHOWN_THRESHOLDS * threshold];
  return (
    panel(result, width, 130, "The data, and the in-control mean", dataRange, settings.level, dots) +
    panel(result, width, 190, "log Mₙ, and the threshold", pathRange, threshold, curve)
  );
}

// ---- The controls

const SLIDERS = ["level", "min_change", "true_change"];

function startExplorer(box) {
  const options = (pairs) => pairs.map(([words, value]) => new Option(words, value));
  const row = (name, control) =>
    `<label><span>${EXPLORER.labels[name]} <output for="${name}"></output></span>${control}</label>`;
  const menu = (name) => row(name, `<select name="${name}"></select>`);
  const slider = (name) => row(name, `<input type="range" name="${name}">`);
  box.innerHTML = `<form>${["stream", "rule"].map(menu).join("")}
    ${[...SLIDERS, "arl"].map(slider).join("")}</form>
    <p class="answer" aria-live="polite"></p><div class="panels"></div>
    <p class="key">Across: the observation. Orange: the alarm. Dotted: the true change.
      The path is cut off at ${SHOWN_THRESHOLDS} times the threshold.</p>`;
  const form = box.querySelector("form");
  const controls = form.elements;
  const streams = Object.entries(EXPLORER.streams);
  controls.stream.append(...options(streams.map(([key, stream]) => [stream.title, key])));
  controls.rule.append(...options(EXPLORER.rules));
  Object.assign(controls.arl, { min: 0, max: EXPLORER.arls.length - 1 });

  function resetSliders() {
    const ranges = EXPLORER.streams[controls.stream.value].sliders;
    for (const name of SLIDERS) {
      const [value, min, max, step] = ranges[name] ?? [0, 0, 1, 1];
      Object.assign(controls[name], { min, max, step, value, disabled: !ranges[name] });
    }
  }

  function redraw() {
    const [arlWords, arl] = EXPLORER.arls[controls.arl.value];
    const settings = { stream: controls.stream.value, rule: controls.rule.value, arl };
    const show = (name, words) => (form.querySelector(`[for=${name}]`).value = words);
    for (const name of SLIDERS) {
      settings[name] = controls[name].valueAsNumber;
      show(name, controls[name].disabled ? "" : settings[name]);
    }
    show("arl", arlWords);
    controls.arl.ariaValueText = arlWords;
    box.result = run(settings);
    box.querySelector(".answer").textContent = inWords(box.result);
    box.querySelector(".panels").innerHTML = picture(box.result, box.clientWidth);
  }

  // A setting in the address that its control does not offer leaves the default.
  const asked = new URLSearchParams(location.search);
  for (const name of ["stream", "rule"]) {
    const offered = [...controls[name].options].some((option) => option.value === asked.get(name));
    if (offered) controls[name].value = asked.get(name);
  }
  resetSliders();
  for (const name of SLIDERS) {
    if (Number.isFinite(parseFloat(asked.get(name)))) controls[name].value = asked.get(name);
  }
  const placeOf = (wanted) => EXPLORER.arls.findIndex(([, arl]) => arl === wanted);
  const askedPlace = placeOf(Number(asked.get("arl")));
  controls.arl.value = askedPlace < 0 ? placeOf(EXPLORER.arl) : askedPlace;

  form.addEventListener("input", (event) => {
    if (event.target === controls.stream) resetSliders();
    redraw();
  });
  form.addEventListener("change", () => {
    history.replaceState(null, "", `?${new URLSearchParams(box.result.settings)}`);
  });
  addEventListener("resize", redraw);
  redraw();
}

addEventListener("DOMContentLoaded", () => startExplorer(document.getElementById("explorer")));
