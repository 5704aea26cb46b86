"""The findings of Sections 1 and 5. Only the paper's side of each is written down."""

import math
from typing import cast

import numpy as np
import pandas as pd
import scipy

from .. import bounds
from ..detectors.base import Rule
from ..detectors.detector import Detector
from ..mixtures.baseline import compute_baseline
from ..models.bernoulli import Bernoulli
from ..models.bounded import Bounded
from ..reading.datasets import load_cavaliers
from ..simulation import Estimate
from ..simulation.run_lengths import NORMAL_95
from .ledger import CLOSE_RULE, SIGN_RULE, Ledger, Verdict, all_of, close, exactly, gap, positive
from .study import Study

WINS = Bernoulli(mean=0.49, min_change=0.51 - 0.49, max_change=0.9 - 0.49)
PLUS_MINUS = Bounded(mean=-1, lower=-80, upper=80, min_change=2)
RULES: tuple[Rule, Rule] = "sr", "cusum"
DERIVED = "by its formula"  # marks a value that the paper does not print
EARLY = "2014-07"  # the first four seasons end before this month
LEVEL = 0.05  # the tests on the seasons have this level
PAPERS_ARL, PAPERS_RUNS = 500, 5000
# The two worst delays that the paper prints, which it gives with 95% intervals.
PAPERS_DELAYS = {
    "oracle_cusum": Estimate(91.3, 1.7 / NORMAL_95),
    "glr": Estimate(123.7, 2.7 / NORMAL_95),
}
NAMES = {"oracle_cusum": "the oracle", "glr": "GLR", "e_cusum": "e-CUSUM", "e_sr": "e-SR"}
MAIN_FINDINGS = 3  # these come first in the ledger


def check_claims(study: Study) -> pd.DataFrame:
    """A row for each finding, with the paper's value, ours and a verdict."""
    ledger = Ledger()
    games = load_cavaliers()
    thresholds = study.thresholds(study.curves())
    results = study.delays(thresholds).query("calibration == 'paper'")
    arls = thresholds.query("calibration == 'paper'").set_index("method")
    _main_findings(ledger, arls, study.runs)
    _introduction(ledger, games)
    _wins(ledger, games)
    _plus_minus(ledger, games)
    _thresholds(ledger, arls, study.runs)
    _delays(ledger, study, results)
    _false_alarms(ledger, results)
    return ledger.table()


def _shown(*estimates: Estimate) -> str:
    return " and ".join(f"{each.value:.1f} (se {each.se:.1f})" for each in estimates)


def _arls(arls: pd.DataFrame, methods: list[str], column: str, runs: int) -> tuple[str, Verdict]:
    """Those methods' ARLs in words, and whether they are the paper's."""
    estimates = [Estimate(*arls.loc[method, [column, f"{column}_se"]]) for method in methods]
    verdicts = []
    for ours in estimates:
        # Each side's threshold was set by simulation too, which adds an error to its ARL.
        paper = Estimate(PAPERS_ARL, ours.se * math.sqrt(runs / PAPERS_RUNS))
        verdicts.append(close(paper, Estimate(ours.value, math.sqrt(2) * ours.se)))
    return _shown(*estimates), all_of(verdicts)


def _main_findings(ledger: Ledger, arls: pd.DataFrame, runs: int) -> None:
    ledger.section = "5.3"
    ledger.add(
        "The cap: ARLs of the oracle and e-CUSUM, if runs go on to their alarm",
        PAPERS_ARL,
        *_arls(arls, ["oracle_cusum", "e_cusum"], "true_arl", runs),
        CLOSE_RULE,
        "The paper says that it ends each run at 1,000, and that hides the long ones.",
    )
    ledger.add(
        "GLR's jump: its ARL, with runs capped at 1,000",
        PAPERS_ARL,
        *_arls(arls, ["glr"], "capped_arl", runs),
        CLOSE_RULE,
        "Its ARL jumps over 500, so that no threshold is exact.",
    )
    ledger.section = "5.2"
    m, chance = 0.9, 0.92
    s, v = Bounded(m, 0, 1, chance - m).s_and_v(np.array([0.0, 1.0]))
    size = np.dot(s, [1 - chance, chance]) / np.dot(v, [1 - chance, chance])
    least = m * (chance - m) / (1 - m) ** 2
    ledger.add(
        f"Delta_L: the size of the change from m = {m} to Bernoulli({chance})",
        f"at least {least:.1f}, {DERIVED}",
        f"{size:.3f}",
        exactly(size >= least),
        "ours is at least the paper's figure",
        "The formula holds only for m <= 1/2, which the paper's own example meets.",
    )


def _alarm_seasons(games: pd.DataFrame, model: Bernoulli | Bounded, column: str) -> str:
    alarms = (Detector(model, 1000, rule).run(games[column]).alarm for rule in RULES)
    return " and ".join(str(games["season"].get(alarm)) for alarm in alarms)


def _early_gap(games: pd.DataFrame, model: Bernoulli | Bounded, column: str) -> float:
    sr, cusum = (Detector(model, 1000, rule).run(games[column][:EARLY]) for rule in RULES)
    return float((sr.log_statistic - cusum.log_statistic).mean())


def _introduction(ledger: Ledger, games: pd.DataFrame) -> None:
    ledger.section = "1.2"
    margins = games["plus_minus"]
    seasons = [values for _, values in margins.groupby(games["season"])]
    tests = ("mean", "ANOVA", scipy.stats.f_oneway), ("variance", "Levene", scipy.stats.levene)
    for what, name, test in tests:
        p = test(*seasons).pvalue
        ledger.add(
            f"The margin's {what} varies by season",
            "yes",
            f"p = {p:.2g}",
            "reproduced" if p < LEVEL else "inconclusive",
            f"the {name} test rejects at level {LEVEL}; if not, that shows nothing either way",
        )
    loose = Detector(PLUS_MINUS, 1000).run(margins)
    day = pd.Timestamp(loose.alarm)
    is_early = (day.year, day.quarter) == (2015, 1)
    ledger.add("Date of the alarm", "early 2015", day.date(), exactly(is_early), "by March 2015")
    widest = int(margins.abs().max())
    tight = Detector(Bounded(-1, -widest, widest, 2), 1000).run(margins)
    ledger.add(
        f"A loose bound costs little: 80, against the tightest possible, {widest}",
        "yes",
        f"alarm at game {loose.alarm_time}, against {tight.alarm_time}",
        exactly(games["season"][day] == games["season"][tight.alarm]),
        "both are in one season",
    )


def _wins(ledger: Ledger, games: pd.DataFrame) -> None:
    ledger.section = "5.1"
    design = compute_baseline(1 / 1000, WINS.changes)
    ledger.equal("Baselines, which the paper here counts without lambda_0", 69, design.K_alpha)
    early = games["win"][:EARLY]
    months = early.groupby(early.index.to_period("M")).mean() > WINS.mean
    peak = Detector(WINS, 1000).run(early).log_statistic.max()
    ledger.add(
        "In the first four seasons, log e-SR is stable despite months above p0",
        "a few such months",
        f"{months.sum()} of {len(months)} months; at most {peak:.2f}",
        exactly(0 < months.mean() < 1 / 4 and peak < math.log(1000)),
        "under a quarter of the months, and always below the threshold",
    )
    seasons = _alarm_seasons(games, WINS, "win")
    ledger.equal("Seasons of the two alarms on wins", "2014-15 and 2014-15", seasons)


def _plus_minus(ledger: Ledger, games: pd.DataFrame) -> None:
    ledger.section = "5.2"
    design = compute_baseline(1 / 1000, PLUS_MINUS.changes)
    ends = f"{design.changes.delta_low:.3f} to {design.changes.delta_high:.0f}"
    ledger.equal("Delta_L to Delta_U", "0.024 to 1600", ends)
    ledger.equal("Baselines, which the paper here counts with lambda_0", 190, len(design.lambdas))
    models = PLUS_MINUS, Bounded(-1, -80, 80, 2, "exponential")
    linear, lower = (Detector(model).run(games["plus_minus"]).log_statistic for model in models)
    ledger.add(
        "The linear increment beats its lower bound",
        "always",
        f"{(linear >= lower).sum()} of {len(games)} games",
        exactly((linear >= lower).all()),
        "log e-SR is no lower after any game",
    )
    of_margins = _early_gap(games, PLUS_MINUS, "plus_minus")
    of_wins = _early_gap(games, WINS, "win")
    ledger.add(
        "Gap between log e-SR and log e-CUSUM",
        "larger than for wins",
        f"{of_margins:.2f} against {of_wins:.2f}",
        exactly(of_margins > of_wins),
        "its mean over the first four seasons is larger",
    )
    seasons = _alarm_seasons(games, PLUS_MINUS, "plus_minus")
    ledger.equal("Seasons of the two alarms on Plus-Minus", "2014-15 and 2015-16", seasons)


def _thresholds(ledger: Ledger, arls: pd.DataFrame, runs: int) -> None:
    ledger.section = "5.3"
    ledger.add(
        "ARLs of the oracle and e-CUSUM, with runs capped at 1,000",
        PAPERS_ARL,
        *_arls(arls, ["oracle_cusum", "e_cusum"], "capped_arl", runs),
        CLOSE_RULE,
    )
    arl = Estimate(*arls.loc["e_sr", ["true_arl", "true_arl_se"]])
    verdict = positive(gap(arl, Estimate(PAPERS_ARL, 0)))
    ledger.add("ARL of e-SR", f"at least {PAPERS_ARL}", _shown(arl), verdict, f"above {SIGN_RULE}")


def _estimates(results: pd.DataFrame, column: str) -> dict[str, list[Estimate]]:
    """For each method, the column at each change point in turn."""
    return {
        str(method): list(map(Estimate, rows[column], rows[f"{column}_se"]))
        for method, rows in results.groupby("method", sort=False)
    }


Named = tuple[Estimate, str]


def _lower(ledger: Ledger, claim: str, paper: str, one: Named, other: Named) -> None:
    ours = f"{_shown(one[0])} {one[1]}, against {_shown(other[0])} {other[1]}"
    ledger.add(claim, paper, ours, positive(gap(other[0], one[0])), f"lower {SIGN_RULE}")


def _delays(ledger: Ledger, study: Study, results: pd.DataFrame) -> None:
    delays = _estimates(results, "delay")
    worst = {method: max(estimates) for method, estimates in delays.items()}
    for method, printed in PAPERS_DELAYS.items():
        verdict = close(printed, worst[method])
        claim = f"Worst delay of {NAMES[method]}"
        ledger.add(claim, _shown(printed), _shown(worst[method]), verdict, CLOSE_RULE)
    named = {method: (delay, f"for {NAMES[method]}") for method, delay in worst.items()}
    oracle, glr = named["oracle_cusum"], named["glr"]
    others = named["e_cusum"], named["e_sr"]
    _lower(ledger, "The oracle's worst delay", "the smallest", oracle, min(glr, *others))
    _lower(ledger, "The others' worst delays", "below GLR's", max(oracle, *others), glr)
    at_once, *_, late = delays["e_sr"]
    claim = "Delay of e-SR at nu = 500"
    _lower(ledger, claim, "below that at 0", (late, "at 500"), (at_once, "at 0"))
    oracle_late = delays["oracle_cusum"][-1], "for the oracle"
    claim = "Delays of e-SR and the oracle at nu = 500"
    _lower(ledger, claim, "below the oracle's", (late, "for e-SR"), oracle_late)
    e_sr = cast(Detector, study.methods()["e_sr"])
    limit = bounds.delay_bound(e_sr, scipy.stats.bernoulli(study.p1))
    ledger.add(
        "Worst delay of e-SR, against the bound of Section 5.1",
        f"at most {limit:.0f}, {DERIVED}",
        _shown(worst["e_sr"]),
        positive(gap(Estimate(limit, 0), worst["e_sr"])),
        f"lower {SIGN_RULE}",
    )


def _false_alarms(ledger: Ledger, results: pd.DataFrame) -> None:
    rates = _estimates(results.query("nu > 0"), "false_alarm_rate")
    rises = [positive(gap(each[-1], each[0])) for each in rates.values()]
    ledger.add(
        "False alarm rates rise with nu",
        "for all 4 methods",
        f"clearly for {rises.count('reproduced')}",
        all_of(rises),
        f"higher at 500 than at 100, {SIGN_RULE}",
    )
    of_sr = rates.pop("e_sr")
    lowest_rival = map(min, zip(*rates.values(), strict=True))
    leads = [positive(gap(rival, own)) for rival, own in zip(lowest_rival, of_sr, strict=True)]
    won, lost = leads.count("reproduced"), leads.count("differs")
    is_settled = 2 * max(won, lost) > len(leads)
    ledger.add(
        "e-SR has the lowest false alarm rate",
        "in most cases",
        f"clearly so at {won} of {len(leads)} values of nu, and clearly not at {lost}",
        exactly(won > lost) if is_settled else "inconclusive",
        f"at over half of those above 0, {SIGN_RULE}",
    )
