"""The checkable claims of Sections 1 and 5. Only the paper's side of each is written down."""

import math
from typing import cast

import numpy as np
import pandas as pd
from scipy import stats

from .. import bounds
from ..detectors.base import Rule
from ..detectors.detector import Detector
from ..mixtures.baseline import compute_baseline
from ..models.bernoulli import Bernoulli
from ..models.bounded import Bounded
from ..reading.datasets import load_cavaliers
from ..simulation.run_lengths import NORMAL_95
from .ledger import Ledger
from .study import Study

WINS = Bernoulli(mean=0.49, min_change=0.51 - 0.49, max_change=0.9 - 0.49)
PLUS_MINUS = Bounded(mean=-1, lower=-80, upper=80, min_change=2)
RULES: tuple[Rule, Rule] = "sr", "cusum"
DERIVED = "by its formula"  # marks a value that the paper does not print
EARLY = "2014-07"  # the first four seasons end before this month


def check_claims(study: Study) -> pd.DataFrame:
    """A row for each claim, with the paper's value, ours and a verdict."""
    ledger = Ledger()
    games = load_cavaliers()
    _introduction(ledger, games)
    _introductory_alarm(ledger, games)
    _wins(ledger, games)
    _plus_minus(ledger, games)
    thresholds = study.thresholds(study.curves())
    _thresholds(ledger, thresholds.query("calibration == 'paper'").set_index("method"))
    results = study.delays(thresholds)
    _delays(ledger, study, results)
    _false_alarms(ledger, results)
    return ledger.table()


def _alarm_seasons(
    ledger: Ledger, games: pd.DataFrame, model: Bernoulli | Bounded, column: str, paper: list[str]
) -> None:
    for rule, season in zip(RULES, paper, strict=True):
        alarm = Detector(model, 1000, rule).run(games[column]).alarm
        ledger.equal(f"Season of the e-{rule.upper()} alarm", season, games["season"].get(alarm))


def _early_gap(games: pd.DataFrame, model: Bernoulli | Bounded, column: str) -> float:
    sr, cusum = (Detector(model, 1000, rule).run(games[column][:EARLY]) for rule in RULES)
    return float((sr.log_statistic - cusum.log_statistic).mean())


def _introduction(ledger: Ledger, games: pd.DataFrame) -> None:
    ledger.section = "1.2"
    margins = games["plus_minus"]
    seasons = margins.groupby(games["season"])
    first = seasons.mean().iloc[0]
    widest = margins.abs().max()
    ledger.holds("Mean margin in 2010-11", "at most -1", f"{first:.2f}", "at most -1", first <= -1)
    ledger.holds("Widest margin", "at most 80", widest, "at most 80", widest <= 80)
    for what, test in ("mean", stats.f_oneway), ("variance", stats.levene):
        p = test(*(values for _, values in seasons)).pvalue
        rule = f"{'ANOVA' if what == 'mean' else 'Levene'} test at level 0.05"
        why = "The data neither show it nor rule it out. The detector is valid either way."
        ledger.holds(
            f"The margin's {what} varies by season", "yes", f"p = {p:.2g}", rule, p < 0.05, why
        )


def _introductory_alarm(ledger: Ledger, games: pd.DataFrame) -> None:
    margins = games["plus_minus"]
    result = Detector(PLUS_MINUS, 1000).run(margins)
    day = pd.Timestamp(result.alarm)
    early = (day.year, day.quarter) == (2015, 1)
    ledger.holds("Date of the alarm", "early 2015", day.date(), "in January to March 2015", early)
    schedule = games.index[games["season"] == games["season"][day]]
    game = schedule.get_loc(day) + 1
    third = ["first", "middle", "last"][3 * (game - 1) // len(schedule)]
    for source, paper, part in (
        ("Figure 1", "the end", "last"),
        ("the text", "the middle", "middle"),
    ):
        claim = f"Part of the season with the alarm, by {source}"
        ours = f"game {game} of {len(schedule)}"
        why = "The text and the caption disagree with each other."
        ledger.holds(claim, paper, ours, f"in the {part} third of the games", third == part, why)
    wide = pd.Timestamp(Detector(Bounded(-1, -160, 160, 2), 1000).run(margins).alarm)
    claim, rule = (
        "A loose bound costs little",
        "with the bound doubled, the alarm is in the same season",
    )
    why = "A bet cannot risk more than all its money, so a wider bound forces smaller bets."
    same = games["season"][wide] == games["season"][day]
    ledger.holds(claim, "yes", f"alarm on {wide.date()}", rule, same, why)
    span = 1000 / games.groupby("season").size().max()
    ledger.holds(
        "Seasons in 1,000 games", "over 10 (5.1: over 12)", f"{span:.1f}", "over 12", span > 12
    )


def _wins(ledger: Ledger, games: pd.DataFrame) -> None:
    ledger.section = "5.1"
    design = compute_baseline(1 / 1000, WINS.changes)
    ledger.rounds_to("Delta_L", "0.02", design.changes.delta_low)
    ledger.rounds_to("Delta_U", "0.41", design.changes.delta_high)
    ledger.equal("Baselines, not counting lambda_0", 69, design.K_alpha)
    fewest = games.groupby("season").size().min()
    ledger.equal("Games in every season", 82, fewest, "A lockout shortened 2011-12.")
    early = games["win"][:EARLY]
    months = early.groupby(early.index.to_period("M")).mean() > WINS.mean
    claim = "Months above p0 in the first four seasons"
    ours = f"{months.sum()} of {len(months)}"
    ledger.holds(claim, "a few", ours, "some, and under a quarter", 0 < months.mean() < 0.25)
    peak = Detector(WINS, 1000).run(early).log_statistic.max()
    claim, rule = "log e-SR in the first four seasons", "always below the threshold"
    ledger.holds(claim, "stable", f"at most {peak:.2f}", rule, peak < math.log(1000))
    _alarm_seasons(ledger, games, WINS, "win", ["2014-15", "2014-15"])
    growth = bounds.divergence(WINS, stats.bernoulli(0.6))
    kl = stats.entropy([0.6, 0.4], [0.49, 0.51])
    claim = "D(Q||P) is the KL divergence, at q = 0.6"
    ledger.holds(
        claim,
        f"{kl:.6f}, {DERIVED}",
        f"{growth:.6f}",
        "equal to 9 digits",
        math.isclose(growth, kl),
    )


def _plus_minus(ledger: Ledger, games: pd.DataFrame) -> None:
    ledger.section = "5.2"
    design = compute_baseline(1 / 1000, PLUS_MINUS.changes)
    width = PLUS_MINUS.upper - PLUS_MINUS.lower
    ledger.rounds_to("m", "0.494", (PLUS_MINUS.level - PLUS_MINUS.lower) / width)
    ledger.rounds_to("delta", "0.0125", PLUS_MINUS.min_change / width)
    ledger.rounds_to("Delta_L", "0.024", design.changes.delta_low)
    ledger.rounds_to("Delta_U", "1600", design.changes.delta_high)
    ledger.equal("Baselines, counting lambda_0", 190, len(design.lambdas))
    s, v = Bounded(0.9, 0, 1, 0.02).s_and_v(np.array([0.0, 1.0]))
    best = np.dot(s, [0.08, 0.92]) / np.dot(v, [0.08, 0.92])
    printed = 0.9 * 0.02 / (1 - 0.9) ** 2
    claim = "Delta_op for Bernoulli(0.92) against m = 0.9"
    why = "The formula for Delta_L holds only for m <= 1/2. No result of the paper depends on this."
    ledger.holds(
        claim,
        f"at least {printed:.1f}, {DERIVED}",
        f"{best:.3f}",
        "at least that",
        best >= printed,
        why,
    )
    margins = games["plus_minus"]
    lower = Bounded(-1, -80, 80, 2, "exponential")
    lead = (
        Detector(PLUS_MINUS).run(margins).log_statistic - Detector(lower).run(margins).log_statistic
    )
    claim = "The linear increment beats its lower bound"
    ours = f"{(lead >= 0).sum()} of {len(lead)} games"
    ledger.holds(claim, "always", ours, "log e-SR is no lower after any game", (lead >= 0).all())
    gap = _early_gap(games, PLUS_MINUS, "plus_minus")
    before = _early_gap(games, WINS, "win")
    claim = "Gap between log e-SR and log e-CUSUM"
    ours = f"{gap:.2f} against {before:.2f}"
    rule = "its mean over the first four seasons is larger"
    ledger.holds(claim, "larger than for wins", ours, rule, gap > before)
    _alarm_seasons(ledger, games, PLUS_MINUS, "plus_minus", ["2014-15", "2015-16"])


def _thresholds(ledger: Ledger, thresholds: pd.DataFrame) -> None:
    ledger.section = "5.3"
    for method, name in ("oracle_cusum", "Oracle CUSUM"), ("e_cusum", "e-CUSUM"), ("glr", "GLR"):
        row = thresholds.loc[method]
        why = "The threshold was set on capped runs, which hide the long ones."
        if method == "glr":
            why = "The ARL curve jumps over 500, with or without the cap."
        for column, reading in ("capped_arl", "runs capped at 1,000"), ("true_arl", "no cap"):
            se = row[f"{column}_se"]  # the threshold carries an error of this size too
            ledger.near(f"ARL of {name}, {reading}", (500, se), (row[column], se), why)
    arl = thresholds.loc["e_sr", "true_arl"]
    ledger.holds("ARL of e-SR", "at least 500", f"{arl:.1f}", "at least 500", arl >= 500)


def _delays(ledger: Ledger, study: Study, results: pd.DataFrame) -> None:
    paper = results.query("calibration == 'paper'")
    delay = paper.pivot(index="nu", columns="method", values="delay")
    se = paper.pivot(index="nu", columns="method", values="delay_se")
    for method, name, value, half_width in (
        ("oracle_cusum", "oracle CUSUM", 91.3, 1.7),
        ("glr", "GLR", 123.7, 2.7),
    ):
        nu = delay[method].idxmax()
        worst = delay.loc[nu, method], se.loc[nu, method]
        ledger.near(f"Worst delay of {name}", (value, half_width / NORMAL_95), worst)
        claim = "Half-width of its 95% interval, at nu = 0"
        width = NORMAL_95 * se.loc[0, method]
        # The 0.05 is the paper's rounding; a standard deviation from 5,000 runs is good to 5%.
        close = abs(width - half_width) <= 0.05 + 0.05 * half_width
        ledger.holds(claim, half_width, f"{width:.2f}", "within 0.05 plus 5%", close)
    ledger.equal("Smallest worst delay", "oracle_cusum", delay.max().idxmin())
    ledger.equal("Largest worst delay", "glr", delay.max().idxmax())
    sr = delay["e_sr"]
    ours = f"{sr.iloc[0]:.1f} to {sr.iloc[-1]:.1f}"
    ledger.holds(
        "Delay of e-SR as nu grows",
        "falls",
        ours,
        "falls at every step",
        sr.is_monotonic_decreasing,
    )
    for kind, rows in results.query("nu == nu.max()").groupby("calibration"):
        last = rows.set_index("method")["delay"]
        claim = f"Delay of e-SR at nu = 500, calibration '{kind}'"
        ours = f"{last['e_sr']:.1f} against {last['oracle_cusum']:.1f}"
        ledger.holds(
            claim, "below the oracle's", ours, "lower", last["e_sr"] < last["oracle_cusum"]
        )
    limit = bounds.delay_bound(cast(Detector, study.methods()["e_sr"]), stats.bernoulli(study.p1))
    claim = "Worst delay of e-SR, against the bound of Section 5.1"
    ledger.holds(
        claim,
        f"at most {limit:.0f}, {DERIVED}",
        f"{sr.max():.1f}",
        "at most that",
        sr.max() <= limit,
    )


def _false_alarms(ledger: Ledger, results: pd.DataFrame) -> None:
    paper = results.query("calibration == 'paper'")
    rate = paper.pivot(index="nu", columns="method", values="false_alarm_rate")
    rising = sum(rate[method].is_monotonic_increasing for method in rate)
    ledger.equal("Methods whose false alarm rate rises with nu", 4, rising)
    lowest = rate.iloc[1:].idxmin(axis=1) == "e_sr"
    claim = "e-SR has the lowest false alarm rate"
    ours = f"at {lowest.sum()} of {len(lowest)} values of nu"
    ledger.holds(claim, "in most cases", ours, "at over half of those above 0", lowest.mean() > 0.5)
