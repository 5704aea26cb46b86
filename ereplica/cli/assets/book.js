const SMALLEST_TYPE = 11.5; // pixels
const SENTENCE = / (?:the|is|of|an?) |(?: [a-z]+){3}/;
const SHRUNK = 0.85; // of its full width, under which a picture's smallest labels are hard to read

// A formula that is too wide shrinks, down to the smallest type that can be read.
function fitFormulas() {
  for (const formula of document.querySelectorAll("article mjx-container[display]")) {
    formula.style.fontSize = "";
    const size = parseFloat(getComputedStyle(formula).fontSize);
    const width = formula.querySelector("svg").getBoundingClientRect().width;
    const room = formula.closest("div.math")?.clientWidth - 2;
    if (room > 0 && width > room) {
      formula.style.fontSize = `${Math.max(SMALLEST_TYPE, (size * room) / width)}px`;
    }
  }
}

// Whatever is still too wide scrolls, and is marked so.
function markScrolling() {
  const boxes = "article :is(div.math, .table-box, .highlight pre)";
  for (const box of document.querySelectorAll(boxes)) {
    box.classList.toggle("scrolls", box.scrollWidth > box.clientWidth + 1);
  }
  for (const inline of document.querySelectorAll("article span.math")) {
    const width = inline.querySelector("svg")?.getBoundingClientRect().width;
    inline.classList.toggle("scrolls", width > inline.closest("p, li, td, section").clientWidth);
  }
}

// Printed text with a sentence in it wraps. A printed table keeps its columns, and scrolls.
function markSentences() {
  for (const text of document.querySelectorAll(":is(.cell_output, .highlight-text) pre")) {
    text.classList.toggle("sentences", SENTENCE.test(text.textContent));
  }
}

// A picture that had to shrink goes to its full size at a tap, and then scrolls.
function boxPictures() {
  for (const picture of document.querySelectorAll("article img")) {
    const box = Object.assign(document.createElement("span"), { className: "picture-box" });
    picture.replaceWith(box);
    box.append(picture);
    const toggle = (event) => {
      event.preventDefault(); // Sphinx links some pictures to their files
      box.classList.toggle("enlarged");
    };
    box.tabIndex = 0;
    box.addEventListener("click", toggle);
    box.addEventListener("keydown", (event) => event.key === "Enter" && toggle(event));
  }
}

function markShrunk() {
  for (const box of document.querySelectorAll(".picture-box")) {
    const picture = box.firstChild;
    const fullWidth = parseFloat(picture.getAttribute("width")) || picture.naturalWidth;
    box.classList.toggle("shrunk", box.clientWidth < SHRUNK * fullWidth);
  }
}

function boxTables() {
  for (const table of document.querySelectorAll("article table")) {
    const box = document.createElement("div");
    box.className = "table-box";
    table.replaceWith(box);
    box.append(table);
  }
}

function fit() {
  fitFormulas();
  markScrolling();
  markShrunk();
}

const plain = (text) => text.toLowerCase().replaceAll("\u2019", "'");

// Sphinx titles a result by its page, and ignores numbers. So statements get a list of their own.
function listStatements() {
  const results = document.getElementById("search-results");
  const query = plain(new URLSearchParams(location.search).get("q") ?? "").trim();
  if (!results || !query) return;
  const wordsOf = (text) => text.match(/[a-z]\.\d+|\d+(?:\.\d+)?|[a-z]+/g) ?? [];
  const singular = (word) => word.replace(/s$/, "");
  const asked = wordsOf(query).map(singular);
  const found = STATEMENTS.filter((each) => {
    const words = wordsOf(plain(each.title)).map(singular);
    return asked.length && asked.every((word) => words.includes(word));
  });
  const rank = (each) => 2 * each.has_heading + plain(each.title).startsWith(query);
  const list = document.createElement("ul");
  list.className = "search";
  for (const each of found.sort((a, b) => rank(b) - rank(a))) {
    const link = Object.assign(document.createElement("a"), { href: each.address });
    link.textContent = each.title;
    list.appendChild(document.createElement("li")).append(link, ` (${each.page})`);
  }
  results.prepend(list);
}

function closeContents(event) {
  if (!event.target.closest(".bd-sidebar-secondary a")) return;
  document.querySelectorAll("dialog[open]").forEach((dialog) => dialog.close());
  document.querySelectorAll("input.sidebar-toggle").forEach((toggle) => (toggle.checked = false));
}

addEventListener("DOMContentLoaded", boxTables);
addEventListener("DOMContentLoaded", boxPictures);
addEventListener("DOMContentLoaded", markSentences);
addEventListener("DOMContentLoaded", listStatements);
addEventListener("load", () => Promise.resolve(window.MathJax?.startup?.promise).then(fit));
addEventListener("resize", fit);
addEventListener("toggle", fit, true);
addEventListener("click", closeContents);
