"""Beyond the paper: the study of Section 5.3 with the tuned mixture."""

from collections.abc import Sequence
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..detectors.detector import Detector
from ..mixtures.tuned import Tuned
from ..models.bernoulli import Bernoulli
from ..parallel import in_parallel
from ..rivals import OracleCUSUM
from ..show.style import COLOURS, GREY, TEXT_WIDTH, Look, Picture, for_print
from ..simulation import Estimate, bernoulli, calibrate, simulate
from ..simulation.blocks import RunOptions
from ..simulation.run_lengths import NORMAL_95

ARL = 500
ARL_RUNS = 5  # the ARLs get this many times the runs, since one is almost exactly 500
CHANGE_POINTS = (0, 50, 100, 200, 500)
COLUMNS = ["chance", "method", "arl", "arl_se", "nu", "delay", "delay_se", "false_alarm_rate"]
Row = tuple[object, ...]
FAIR = bernoulli(0.5)
WIDE = Bernoulli(0.5, 0.01, 0.49)
# These two are not told the new chance, so each has one ARL in every race.
UNTOLD = {"e-SR": Detector(WIDE, ARL), "Tuned": Detector(WIDE, ARL, mixture=Tuned())}
LOOKS: dict[str, Look] = {
    "e-SR": {"color": COLOURS["e-SR"], "marker": "o"},
    "Oracle CUSUM": {"color": COLOURS["Oracle CUSUM"], "marker": "s"},
    "Tuned": {"color": COLOURS["Tuned"], "marker": "P"},
    "Oracle SR-r": {"color": GREY, "linestyle": ":"},
}


def _options(runs: int, *seed: int) -> RunOptions:
    return RunOptions(runs=runs, seed=seed, workers=1, progress=False)


def _arl(method: Detector, runs: int, seed: int) -> Estimate:
    return simulate(method, FAIR, **_options(ARL_RUNS * runs, seed, 1)).capped_arl


def _at_chance(chance: float, runs: int, seed: int, known_arls: dict[str, Estimate]) -> list[Row]:
    found = calibrate(OracleCUSUM(0.5, chance, ARL), FAIR, **_options(runs, seed, 0))
    methods = {
        "e-SR": UNTOLD["e-SR"],
        "Oracle CUSUM": OracleCUSUM(0.5, chance, ARL, found.log_threshold),
        "Tuned": UNTOLD["Tuned"],
        "Oracle SR-r": Detector(Bernoulli(0.5, chance - 0.5, chance - 0.5), ARL, mixture=Tuned()),
    }
    rows: list[Row] = []
    for name, method in methods.items():
        arl = known_arls.get(name) or _arl(method, runs, seed)
        for nu in CHANGE_POINTS:
            options = _options(runs, seed, 2, nu)
            changed = simulate(method, FAIR, bernoulli(chance), change_at=nu, **options)
            early = changed.false_alarm_rate.value
            rows.append((chance, name, *arl, nu, *changed.capped_delay, early))
    return rows


def race(chances: Sequence[float], runs: int, seed: int, workers: int) -> pd.DataFrame:
    """Each method's delay and false alarm rate, for each new chance and change point."""
    arls = {name: _arl(method, runs, seed) for name, method in UNTOLD.items()}
    jobs = (partial(_at_chance, chance, runs, seed, arls) for chance in chances)
    return pd.DataFrame(chain.from_iterable(in_parallel(jobs, workers)), columns=COLUMNS)


@for_print
def figure(table: pd.DataFrame, chance: float) -> Figure:
    """The delays of a `race` at one new chance, beside their price in false alarms."""
    picture = Picture(figsize=(TEXT_WIDTH, 3.4))
    delay, early = picture.subplots(1, 2)
    for name, rows in table[np.isclose(table["chance"], chance)].groupby("method", sort=False):
        arl, error = rows[["arl", "arl_se"]].iloc[0]
        label = f"{name}, ARL {arl:.0f} ± {NORMAL_95 * error:.0f}"
        if name != "Oracle CUSUM":
            label += f" ({ARL} proven)"
        look = LOOKS[str(name)]
        errors = NORMAL_95 * rows["delay_se"]
        delay.errorbar(rows["nu"], rows["delay"], errors, capsize=3, label=label, **look)
        early.plot(rows["nu"], rows["false_alarm_rate"], **look)
    delay.set(title=f"(a) Delay, from 0.5 to {chance:g}", ylabel="Mean delay, with 95% interval")
    early.set(title="(b) The price", ylabel=r"Runs with a false alarm by $\nu$")
    for ax in delay, early:
        ax.set_xlabel(r"Change point $\nu$ (observations)")
        ax.grid(axis="y", alpha=0.3)
    picture.legend(loc="outside lower center", ncols=2)
    return picture
