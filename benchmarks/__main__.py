"""Prints the tables of docs/performance.md. Name sections to run only those."""

import copy
import os
import platform
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib.externals.loky import get_reusable_executor

import ereplica as er
from ereplica.checks import Floats
from ereplica.detectors.general import Updatable
from ereplica.paper.study import Study
from ereplica.simulation import bernoulli

from .detecting import detecting
from .experiments import charts, exact, sweeps
from .reading import reading
from .releases import compare_against_release, run_against_releases, waiting
from .starting import start
from .tables import as_markdown
from .textbook import textbook
from .timing import Job, Rows, seconds

N, SHORT = 2_000_000, 200_000
RNG = np.random.default_rng(0)
WINS = er.Detector(er.Bernoulli(0.49, 0.02, 0.41))
PLUS_MINUS = er.Detector(er.Bounded(-1, -80, 80, 2))
GAUSSIAN = er.Detector(er.SubGaussian(0, 1, 0.1, 5))


def wins(n: int, p: float = 0.49) -> Floats:
    return 1.0 * (RNG.random(n) < p)


def _bare(detector: er.Detector, xs: Floats) -> Job:
    """The statistic alone: no checks or allocation."""
    blank = detector.start((), 0)
    out = np.empty(len(xs))
    return lambda: blank.copy().advance(xs, out, np.inf)


def run() -> Rows:
    for name, detector, xs in [
        ("wins", WINS, wins(N)),
        ("wins, changed to 0.7", WINS, wins(N, 0.7)),
        ("Plus-Minus", PLUS_MINUS, RNG.normal(-1, 12, N).round().clip(-80, 80)),
        ("Plus-Minus, changed to +5", PLUS_MINUS, RNG.normal(5, 12, N).round().clip(-80, 80)),
        ("sub-Gaussian", GAUSSIAN, RNG.normal(0, 1, N)),
        ("sub-Gaussian, changed to 1", GAUSSIAN, RNG.normal(1, 1, N)),
    ]:
        ours, bare, plain = seconds(
            lambda d=detector, xs=xs: d.run(xs).log_statistic,
            _bare(detector, xs),
            partial(textbook, detector, xs[:SHORT]),
        )
        plain *= N / SHORT
        exact = textbook(detector, xs)
        error = abs(detector.run(xs).log_statistic - exact) / np.maximum(abs(exact), 1)
        yield {
            "`run`, 2 million observations": name,
            "million a second": f"{N / ours / 1e6:.1f}",
            "baseline": f"{N / plain / 1e6:.2f}",
            "ratio": f"{plain / ours:.0f}",
            "bare recursion's ratio": f"{plain / bare:.0f}",
            "largest error": f"{error.max():.0e}",
        }


def tuned() -> Rows:
    for name, plain, xs in [
        ("wins", WINS, wins(N)),
        ("Plus-Minus", PLUS_MINUS, RNG.normal(-1, 12, N).round().clip(-80, 80)),
        ("sub-Gaussian", GAUSSIAN, RNG.normal(0, 1, N)),
    ]:
        quick = er.Detector(plain.model, mixture=er.Tuned())
        jobs = partial(plain.run, xs), partial(quick.run, xs), partial(textbook, plain, xs[:SHORT])
        old, new, baseline = seconds(*jobs, repeats=15)
        yield {
            "`run` with `Tuned()`": name,
            "bets": f"{len(quick.design.lambdas)}",
            "million a second": f"{N / new / 1e6:.1f}",
            "ratio to Algorithm 3": f"{old / new:.2f}",
            "ratio to its baseline": f"{baseline * N / SHORT / new:.0f}",
        }


class _MeanEDetector:
    def __init__(self) -> None:
        from sequential_analysis.procedures import MeanEDetector

        self.procedure = MeanEDetector(0.49, direction="increase")
        self.state = self.procedure.initial_state()

    def update(self, x: float) -> None:
        self.state = self.procedure.step(self.state, {"x": x})[0]
        if self.procedure.is_terminal(self.state):  # it takes nothing more after an alarm
            self.state = self.procedure.initial_state()


def _feed(build: Callable[[], Updatable], xs: list[float]) -> None:
    step = build().update
    for x in xs:
        step(x)


def update() -> Rows:
    import changepoint_online
    from river import drift

    rivals = {
        "river PageHinkley": (drift.PageHinkley, SHORT),
        "ereplica": (partial(copy.deepcopy, WINS), SHORT),
        "ereplica, `Tuned()`": (partial(er.Detector, WINS.model, mixture=er.Tuned()), SHORT),
        "ereplica UnknownMean": (partial(er.UnknownMean, 0, 1, 0.1, 1e9), SHORT),
        "ereplica UnknownRate": (partial(er.UnknownRate, 1e9), SHORT),
        "ereplica Exchangeable": (partial(er.Exchangeable, 1e9), SHORT),
        "ereplica Conformal": (partial(er.Conformal, 1e9), SHORT),
        "river ADWIN": (drift.ADWIN, SHORT),
        "changepoint-online Focus": (
            lambda: changepoint_online.Focus(changepoint_online.Bernoulli(0.49)),
            20_000,
        ),
        "sequential-analysis MeanEDetector": (_MeanEDetector, 5000),
    }
    streams = [wins(SHORT, p).tolist() for p in (0.49, 0.7)]
    rates = []
    for xs in streams:
        times = seconds(*(partial(_feed, build, xs[:n]) for build, n in rivals.values()))
        rates.append([n / taken for (_, n), taken in zip(rivals.values(), times, strict=True)])
    for name, quiet, changed in zip(rivals, *rates, strict=True):
        yield {
            "`update`, wins": name,
            "million a second": f"{quiet / 1e6:.3f}",
            "ratio to PageHinkley": f"{quiet / rates[0][0]:.2f}",
            "the same, changed to 0.7": f"{changed / rates[1][0]:.2f}",
        }


def _focus(xs: list[float]) -> Floats:
    """Its statistic after each value, which it works out only when asked."""
    import changepoint_online

    focus = changepoint_online.Focus(changepoint_online.Gaussian(loc=0), side="right")
    path = np.empty(len(xs))
    for t, x in enumerate(xs):
        focus.update(x)
        path[t] = focus.statistic()
    return path


def glr() -> Rows:
    detector, few = er.rivals.NormalGLR(0, 1, log_threshold=1e9), 20_000
    for name, mean in ("no change", 0), ("changed to 1", 1):
        xs = RNG.normal(mean, 1, N)
        ours, theirs = seconds(partial(detector.run, xs), partial(_focus, xs[:few].tolist()))
        yield {
            "`NormalGLR.run`": name,
            "million a second": f"{N / ours / 1e6:.1f}",
            "ratio to changepoint-online's Focus": f"{theirs / few / (ours / N):.0f}",
        }


def update_ranks() -> Rows:
    """Values that never tie are the harder case for a detector that ranks them."""
    from river import drift

    builders = {"river PageHinkley": drift.PageHinkley}
    builders |= {kind.__name__: partial(kind, 1e9) for kind in (er.Exchangeable, er.Conformal)}
    ratios = []
    for size in 20_000, 1_000_000:
        xs = RNG.normal(size=size).tolist()
        times = seconds(*(partial(_feed, build, xs) for build in builders.values()), repeats=3)
        ratios.append([times[0] / taken for taken in times])
    for name, short, long in zip(builders, *ratios, strict=True):
        yield {
            "`update`, normal values": name,
            "ratio over 20,000": f"{short:.2f}",
            "over a million": f"{long:.2f}",
        }


def batches() -> Rows:
    def extend(detector: er.Conformal, xs: Floats) -> None:
        for batch in xs:
            detector.extend(batch)

    jobs, sizes = [], (10_000, 100_000, 1_000_000)
    for size in sizes:
        detector = er.Conformal(1e12)
        detector.extend(RNG.random(size))
        jobs.append(partial(extend, detector, RNG.random((100, 10))))
    times = seconds(*jobs)
    for size, taken in zip(sizes, times, strict=True):
        yield {
            "`Conformal.extend` with ten values, after": f"{size:,}",
            "milliseconds": f"{taken * 10:.2f}",
            "ratio to the first": f"{taken / times[0]:.2f}",
        }


def _unknown_peers() -> Iterator[tuple[str, Callable[[Floats], object], int]]:
    """Those that are installed. Both assume normal data of variance 1, and use no ranks."""
    with suppress(ImportError):
        from focus_cpt import focus_offline

        yield (
            "focus-cpt, Gaussian",
            partial(focus_offline, threshold=1e9, type="univariate", family="gaussian"),
            SHORT,
        )
    with suppress(ImportError):
        from gridcp import GridDetector
        from gridcp.scores import CUSUM

        def grid(xs: Floats) -> None:
            detector = GridDetector(score=CUSUM(n_features=1), threshold=1e9)
            state = detector.init_state()
            for x in xs:
                state = detector.update(state, [x])[0]

        yield "gridcp, CUSUM", grid, 3000


def unknown() -> Rows:
    normal = RNG.normal(size=N)
    jobs = {
        "baseline, wins": (partial(textbook, WINS, wins(SHORT)), SHORT),
        "`Exchangeable.run`": (partial(er.Exchangeable().run, normal), N),
        "`Exchangeable.run`, 0s and 1s": (partial(er.Exchangeable().run, wins(N)), N),
        "`UnknownRate.run`": (partial(er.UnknownRate().run, wins(N)), N),
        "`Conformal.run`": (partial(er.Conformal().run, normal[:SHORT]), SHORT),
    }
    jobs |= {name: (partial(job, normal[:size]), size) for name, job, size in _unknown_peers()}
    times = seconds(*(job for job, _ in jobs.values()), repeats=3)
    for (name, (_, size)), taken in zip(jobs.items(), times, strict=True):
        yield {
            "With the level unknown": name,
            "seconds": f"{taken:.2f}",
            "million a second": f"{size / taken / 1e6:.2f}",
            "ratio to the baseline": f"{size / taken * times[0] / SHORT:.2f}",
        }


def study() -> Rows:
    def whole(cold: bool) -> None:
        if cold:
            get_reusable_executor(reuse=True).shutdown()
        section = Study(workers=2, progress=False)
        section.delays(section.thresholds(section.curves()))

    cold, warm, plain = seconds(
        partial(whole, True), partial(whole, False), partial(textbook, WINS, wins(N)), repeats=3
    )
    for name, taken in ("starting its workers", cold), ("workers already up", warm):
        yield {
            "Section 5.3, 5,000 runs, 2 cores": name,
            "seconds": f"{taken:.1f}",
            "in million baseline observations": f"{taken / plain * N / 1e6:.1f}",
        }


def _peak_bytes(job: Job) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scale() -> Rows:
    options = {"before": bernoulli(0.49), "workers": 1, "progress": False}
    streams = er.ManyStreams(GAUSSIAN.model, 1e6)
    for name, size, prepare in [
        ("`run`, {:,} observations", N, lambda n: partial(WINS.run, wins(n))),
        ("`simulate`, {:,} runs", 5000, lambda n: partial(er.simulate, WINS, runs=n, **options)),
        ("`calibrate`, {:,} runs", 2000, lambda n: partial(er.calibrate, WINS, runs=n, **options)),
        (
            "`Conformal`, {:,} observations",
            20_000,
            lambda n: partial(er.Conformal().run, RNG.random(n)),
        ),
        (
            "`LogConcavity`, {:,} observations",
            1000,
            lambda n: partial(er.LogConcavity().run, RNG.normal(size=n)),
        ),
        (
            "`ManyStreams`, {:,} streams of 10,000",
            100,
            lambda n: partial(streams.run, RNG.normal(size=(10_000, n))),
        ),
    ]:
        jobs = prepare(size), prepare(10 * size)
        (small, large), peaks = seconds(*jobs, repeats=3), [_peak_bytes(job) for job in jobs]
        yield {
            "Work": name.format(size),
            "seconds": f"{small:.2f}",
            "time at 10 times the size": f"{large / small:.1f} x",
            "peak MB": f"{peaks[0] / 1e6:.1f}",
            "peak MB at 10 times": f"{peaks[1] / 1e6:.1f}",
        }


def hardware() -> str:
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    names = [line.partition(": ")[2] for line in info.splitlines() if line.startswith("model name")]
    processor = (names or [platform.processor()])[0] + " with AVX-512" * ("avx512f" in info)
    software = f"{platform.system()}, Python {platform.python_version()}"
    return f"{processor}, {os.cpu_count()} cores, {software}."


if __name__ == "__main__":
    print(hardware(), end="\n\n")
    sections = run, tuned, glr, update, update_ranks, batches, unknown, detecting, study, scale
    against_releases = run_against_releases, compare_against_release, waiting
    for section in (start, *sections, sweeps, charts, exact, reading, *against_releases):
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(as_markdown(pd.DataFrame(section())), flush=True)
