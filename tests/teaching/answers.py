"""For each exercise: two right answers, written differently, and then two plausible wrong ones."""

PRELUDE = """
import math, itertools, numpy as np, pandas as pd, ereplica as er
from scipy import optimize
stakes = np.array([0.04, 0.1, 0.25, 0.5])
odds = lambda q: np.log(q / (1 - q) * 9)
def scan(step, start, items):
    return list(itertools.accumulate(items, step, initial=start))[1:]
def first(flags):
    return next((i for i, flag in enumerate(flags, 1) if flag), None)
def level(ratio, arl, K, boldest=1):
    excess = lambda g: boldest * np.exp(-g) + K * np.exp(-g / ratio ** (1 / K)) - 1 / arl
    return optimize.brentq(excess, 0, 1e5)
def wealths(days, limit=3):
    return scan(lambda m, d: (m + 1) * (1 + stakes * (10 * (d > limit) - 1)), 0, days)
def best_ratio(rises, tilts):
    return max(r * r / 2 / max(t * r - t * t / 2 for t in tilts) for r in rises)
def watch(times, **given):
    return er.Exchangeable(10_000, **given).run(times[200:]).alarm_time
"""


def each(start, *endings):
    return [start + ending for ending in endings]


ANSWERS = {
    "1.1": each(
        "share_celebrating = lambda z: ",
        "(z[:, 249::250].max(axis=1) > 1.645).mean()",
        "sum(any(row[d - 1] >= 1.645 for d in (250, 500, 750, 1000)) for row in z) / len(z)",
        "(z[:, 249::250] > 1.645).mean()",
        "(z.max(axis=1) > 1.645).mean()",
    ),
    "1.2": each("needed_arl, careful_delay = ", "20000, 81.5", "2e4, 75", "100, 79", "2e4, 31"),
    "1.3": each("largest_arl = ", "7031", "np.exp(8.858)", "8.858", "1000"),
    "1.4": each(
        "streak_alarm = lambda x, k: ",
        "first(s >= k for s in scan(lambda s, h: (s + 1) * h, 0, x))",
        "(i := ''.join(map(str, x)).find('1' * k)) >= 0 and i + k or None",
        "first(s >= k for s in itertools.accumulate(x))",
        "first(s > k for s in scan(lambda s, h: (s + 1) * h, 0, x))",
    ),
    "2.1": each("log_drift = ", "-0.02", "np.log([1.2, 0.8]).mean()", "0", "math.log(0.96)"),
    "2.2": each("best_share = ", "0.3", "2 * 0.65 - 1", "0.65", "0.15"),
    "2.3": each(
        "separate_wealths = lambda f: ",
        "f[::-1].cumprod()[::-1]",
        "(math.prod(f[i:]) for i in range(len(f)))",
        "np.cumprod(f)",
        "[math.prod(f[i + 1 :]) for i in range(len(f))]",
    ),
    "2.4": each(
        "def learning_wealth(x):\n    q = ",
        "(x.cumsum() - x + 1) / np.arange(2, len(x) + 2)\n"
        "    return np.cumprod(2 * abs(1 - x - q))",
        "[(x[:i].count(1) + 1) / (i + 2) for i in range(len(x))]\n"
        "    return pd.Series([2 * (p if h else 1 - p) for p, h in zip(q, x)]).cumprod()",
        "(x.cumsum() + 1) / np.arange(3, len(x) + 3)\n    return np.cumprod(2 * abs(1 - x - q))",
        "(x.cumsum() - x + 1) / np.arange(2, len(x) + 2)\n    return 2 * abs(1 - x - q)",
    ),
    "3.1": each("sum_alarm, maximum_alarm = ", "100, None", "1e2, np.inf", "100, 100", "99, None"),
    "3.2": each(
        "richest_share = lambda s, m, h: ",
        "np.exp(m - s)[s >= h][0]",
        "next(math.exp(b - a) for a, b in zip(s, m) if a >= h)",
        "(m / s)[s >= h][0]",
        "np.exp(m - s)[-1]",
    ),
    "3.3": each(
        "largest_excess = lambda s, m: ",
        "(s - m - np.log(1 + np.arange(len(s)))).max()",
        "max(a - b - math.log(n) for n, (a, b) in enumerate(zip(s, m), 1))",
        "(s - m).max() - np.log(len(s))",
        "(s - m).max()",
    ),
    "3.4": each(
        "log_e_cusum = lambda x, t: ",
        "scan(lambda s, v: max(s, 0) + t * v - t * t / 2, 0, x)",
        "(s := np.cumsum(t * x - t * t / 2)) - np.minimum.accumulate(np.r_[0, s[:-1]])",
        "scan(lambda s, v: max(s + t * v - t * t / 2, 0), 0, x)",
        "np.log(scan(lambda m, v: max(m, 1) * math.exp(t * v - t * t / 2), 0, x))",
    ),
    "4.1": each("break_even = ", "0.73", "math.log(5, 9)", "0.7", "0.5"),
    "4.2": each("raised_threshold = lambda a, K: ", "a * K", "sum([a] * K)", "a", "a + np.log(K)"),
    "4.3": each("bet_counts = ", "[148, 230]", "np.array([147, 229])", "[69, 148]", "148"),
    "4.4": each(
        "mixture_e_sr = lambda x, q, w: ",
        "np.array(scan(lambda m, h: (m + 1) * 2 * abs(1 - h - q), 0, x)) @ w",
        "sum(v * np.array(scan(lambda m, h: (m + 1) * 2 * (p if h else 1 - p), 0, x))"
        " for p, v in zip(q, w))",
        "np.mean(scan(lambda m, h: (m + 1) * 2 * abs(1 - h - q), 0, x), axis=1)",
        "scan(lambda m, h: (m + 1) * 2 * abs(1 - h - q) @ w, 0, x)",
    ),
    "5.1": each(
        "thinned = lambda x: ", "x[4::5]", "[v for v in x if v % 6 == 0]", "x[::4]", "x[:1]"
    ),
    "5.2": each(
        "page_hinkley_arl, unknown_rate_arl = ",
        "1201, 4692",
        "er.simulation.Estimate(1150.0, 50.0), 4400.5",
        "4692, 1201",
        "2000, 2000",
    ),
    "5.3": each(
        "def calibrated_threshold(paths, target):\n"
        "    wait = lambda h: np.mean([first(row >= h) or len(row) for row in paths])\n    return ",
        "min(h for h in paths.ravel() if wait(h) >= target)",
        "next(float(h) for h in np.unique(paths) if not wait(h) < target)",
        "max(h for h in paths.ravel() if wait(h) >= target)",
        "min(h for h in paths.ravel() if wait(h + 1e-9) >= target)",
    ),
    "6.1": each(
        "noisier = ",
        "er.Increment(lambda x: np.log(0.5 + 0.5 * x**2))",
        "er.Detector(er.Increment(lambda x: np.log1p(0.3 * (abs(x) - 1))))",
        "er.Increment(lambda x: 0.2 * (x**2 - 1))",
        "er.Increment(lambda x: np.log1p(2 * (x**2 - 1)))",
    ),
    "6.2": each(
        "follower = lambda d, past: np.log1p((10 * (d > 3) - 1) * ",
        "0.9 * np.mean(past > 3))",
        "(1 + sum(p > 3 for p in past)) / 20)",
        "0.9 * np.mean(np.append(past, d) > 3))",
        "0.25)",
    ),
    "6.3": each(
        "built_in = er.Detector(er.Bernoulli(0.1, 0.03), ",
        "mixture=er.Mixture(odds(0.1 + 0.9 * stakes)))",
        "50, mixture=er.Mixture(np.log((1 + 9 * stakes) / (1 - stakes))[::-1]))",
        "mixture=er.Mixture(stakes))",
        "1000)",
    ),
    "6.4": each(
        "courier_alarm = lambda days, arl: ",
        "first(m.mean() >= arl for m in wealths(days))",
        "(at := np.flatnonzero(np.sum(wealths(days), 1) >= 4 * arl)).size and at[0] + 1 or None",
        "first(m.sum() >= arl for m in wealths(days))",
        "first(m.mean() >= arl for m in wealths(days, 2.9))",
    ),
    "7.1": each(
        "mean_delay = lambda n, nu: ",
        "n[n > nu].mean() - nu",
        "np.mean([t - nu for t in n if t > nu])",
        "n[n >= nu].mean() - nu",
        "np.maximum(n - nu, 0).mean()",
    ),
    "7.2": each("extra_delay = ", "460", "np.log(1e4) / 0.0201", "4 / 0.02", "np.log(1e8) / 0.02"),
    "8.1": each(
        "reverse_sr = lambda b: ",
        "[max(b[i:n].cumprod().sum() for i in range(n)) for n in range(1, len(b) + 1)]",
        "np.max([np.r_[[0] * i, np.cumprod(b[i:]).cumsum()] for i in range(len(b))], axis=0)",
        "np.cumprod(b).cumsum()",
        "scan(lambda m, v: (m + 1) * v, 0, b)",
    ),
    "8.2": each(
        "two_alarms = lambda t: ",
        "(watch(t), watch(t, reference=t[:200]))",
        "[watch(t, reference=r) for r in (None, list(t[:200]))]",
        "(watch(t, reference=t[:200]), watch(t))",
        "(watch(t), er.Exchangeable(10_000).run(t).alarm_time)",
    ),
    "9.1": each(
        "normal_tilts = lambda low, high, K: ",
        "np.geomspace(low, high, K + 1)[::-1]",
        "[high * (low / high) ** (k / K) for k in range(K + 1)]",
        "np.linspace(high, low, K + 1)",
        "np.geomspace(high, low, K)",
    ),
    "9.2": each(
        "g, K, design = 0, 0, None\nleast_level = lambda r, a: ",
        "min((level(r, a, K), K) for K in range(1, 301))",
        "[min(gs := [level(r, a, K) for K in range(1, 301)]), np.argmin(gs) + 1]",
        "(level(r, a, 300), 300)",
        "[min(gs := [level(r, a, K) for K in range(1, 301)]), np.argmin(gs)]",
    ),
    "9.3": each(
        "worst_factor = lambda t: ",
        "best_ratio(np.linspace(min(t), max(t), 200), t)",
        "max((a + b) ** 2 / (4 * a * b) for a, b in itertools.pairwise(sorted(t)))",
        "best_ratio(np.linspace(*sorted(t)[:2], 200), t)",
        "1 / best_ratio(np.linspace(min(t), max(t), 200), t)",
    ),
    "9.4": each(
        "summing_gain = lambda arl: ",
        "{100: 185.3, 10_000: 221.2}[arl]",
        "round(223 - 38 * (100 / arl) ** 0.6)",
        "206",
        "194",
    ),
}
