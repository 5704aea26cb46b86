"""Sweeps against single calls, and exact run lengths against simulation."""

from functools import partial

from scipy import stats

import ereplica as er
from ereplica.simulation import bernoulli, normal

from .timing import Rows, seconds

QUIET = {"workers": 1, "progress": False}
SIZES = {size: normal(size) for size in (0.25, 0.5, 1, 1.5, 2)}


def sweeps() -> Rows:
    methods = {
        "e-SR": er.Detector(er.SubGaussian(0, 1, 0.25, 2)),
        "GLR": er.rivals.NormalGLR(0, 1, log_threshold=5),
    }
    compare = partial(er.compare, methods, normal(0), change_at=[0], runs=2000, **QUIET)
    swept, singly = seconds(
        partial(compare, SIZES), lambda: [compare(law) for law in SIZES.values()], repeats=3
    )
    yield {
        "`compare`, 2,000 runs": "five sizes in one call",
        "seconds": f"{swept:.1f}",
        "share of five calls": f"{swept / singly:.2f}",
    }


def charts() -> Rows:
    """Each is stopped at the same observation, so that all do the same work."""
    methods = {
        "e-SR": er.Detector(er.SubGaussian(0, 1, 0.25, 2), log_threshold=500),
        "`CUSUM`": er.rivals.CUSUM(0, 1, direction="both", log_threshold=500),
        "`EWMA`": er.rivals.EWMA(0, 1, log_threshold=500),
        "`Shewhart`": er.rivals.Shewhart(0, 1, log_threshold=500),
    }
    options = {"runs": 5000, "horizon": 500, **QUIET}
    times = seconds(*(partial(er.simulate, it, normal(), **options) for it in methods.values()))
    for name, taken in zip(methods, times, strict=True):
        yield {"`simulate`, 5,000 runs of 500": name, "ratio to e-SR": f"{times[0] / taken:.2f}"}


def exact() -> Rows:
    unit_shift = er.SubGaussian(0, 1, 1, 1)
    for name, detector, law in [
        ("normal, CUSUM", er.Detector(unit_shift, rule="cusum", log_threshold=4), normal(0)),
        ("normal, SR", er.Detector(unit_shift, 1000), normal(0)),
        (
            "the paper's oracle",
            er.rivals.OracleCUSUM(0.5, 0.6, log_threshold=2.607),
            bernoulli(0.5),
        ),
        ("Poisson, CUSUM", er.Detector(er.Poisson(4, 2, 2), 100, "cusum"), stats.poisson(4)),
        ("0s and 1s, SR", er.Detector(er.Bernoulli(0.5, 0.1, 0.1), 500), bernoulli(0.5)),
    ]:
        solved, simulated = seconds(
            lambda detector=detector, law=law: er.exact.run_lengths(detector, law).arl,
            partial(er.simulate, detector, law, runs=5000, horizon=10**6, **QUIET),
        )
        yield {
            "An exact ARL": name,
            "milliseconds": f"{1000 * solved:.1f}",
            "times as fast as 5,000 runs": f"{simulated / solved:.0f}",
        }
