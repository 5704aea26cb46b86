"""`compare`: each method gets a threshold, and is then measured at it."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from .. import checks
from ..catalogue import is_ours
from ..detectors.base import LARGEST_ARL, BaseDetector
from ..parallel import checked_workers
from ..simulation.blocks import Seed, bar_of, checked_detector, checked_runs, seed_words
from ..simulation.samplers import Stream, as_sampler
from .result import Comparison, Measured, Source
from .stages import Method, Stages, spread_change_points


@contextmanager
def _blaming(name: str, trouble: str) -> Iterator[None]:
    """Say which method failed. The user's own code may raise anything."""
    try:
        yield
    except Exception as error:
        cause = error if isinstance(error, ValueError) else repr(error)
        raise ValueError(f"{name!r} {trouble}. {cause}") from error


def _aimed_at(detector: BaseDetector, arl: float) -> BaseDetector:
    """The detector with the bets and the proven threshold for this ARL, if it takes one."""
    settings = detector.settings()
    if "arl" not in settings:
        return detector
    if not is_ours(type(detector)):  # building a user's subclass again would lose its methods
        return detector.for_simulation(math.log(arl + detector.head_start))
    unset = {"log_threshold": None} if "log_threshold" in settings else {}
    return detector.clone({"arl": arl, **unset})


def _sources(methods: Mapping[str, BaseDetector], calibrate: Sequence[str]) -> dict[str, Source]:
    """Where each method's threshold comes from."""
    if not isinstance(methods, Mapping) or not methods:
        raise ValueError(f"methods must be a dict of names and detectors, not {methods!r:.60}.")
    if not isinstance(calibrate, Iterable):
        raise ValueError(f"calibrate must list names among {list(methods)}, not {calibrate!r}.")
    named = [calibrate] if isinstance(calibrate, str) else list(calibrate)
    if unknown := [name for name in named if name not in methods]:
        raise ValueError(f"calibrate names {unknown[0]!r}, which is not among {list(methods)}.")
    sources: dict[str, Source] = {}
    for name, detector in methods.items():
        with _blaming(name, "cannot be compared"):
            checked_detector(detector)
        if name in named or (detector.has_threshold and not detector.is_proven):
            sources[name] = "simulated"
        else:
            sources[name] = "proven" if detector.is_proven else "its own"
    return sources


def _change_points(change_at: Sequence[int] | int | None, arl: float, cap: int | None) -> list[int]:
    if change_at is None:
        return spread_change_points(arl)
    points = sorted({checks.count("change_at", nu, 0) for nu in np.ravel(change_at).tolist()})
    if not points:
        raise ValueError("change_at is empty; give at least one change point, such as 0.")
    if cap is not None and points[-1] >= cap:
        raise ValueError(f"change_at={points[-1]} must be below cap={cap}.")
    return points


def _try_out(stages: Stages, name: str, method: Method, source: Source) -> None:
    """Meet in a few runs any fault that would otherwise end the long work."""
    trial = stages.trial()
    level = method.detector.log_threshold
    with _blaming(name, "cannot take the data before the change"):
        trial.opening(method, trial.before)
    with _blaming(name, "cannot take the data after the change"):
        trial.opening(method, trial.after)
    if source == "simulated":
        with _blaming(name, f"cannot be set to an ARL of {stages.arl:g}"):
            level = trial.calibrated(method).log_threshold
    with _blaming(name, "cannot follow the change"):
        trial.changed(method, [level], nu=1)


def _measure(stages: Stages, method: Method, source: Source, points: list[int]) -> Measured:
    level = method.detector.log_threshold
    if source == "simulated":
        level = stages.calibrated(method).log_threshold
    (unchanged,) = stages.unchanged(method, [level])
    changed = [stages.changed(method, [level], nu)[0] for nu in points]
    return Measured(source, math.nan if source == "its own" else level, unchanged, changed)


def compare(
    methods: Mapping[str, BaseDetector],
    before: Stream,
    after: Stream,
    *,
    arl: float = 500,
    calibrate: Sequence[str] = (),
    change_at: Sequence[int] | int | None = None,
    cap: int | None = None,
    runs: int = 5000,
    seed: Seed = 0,
    workers: int = -1,
    progress: bool = True,
) -> Comparison:
    """Measure several methods at one target ARL: their true ARLs, delays and false alarms.

    A method with a guarantee gets its proven threshold for `arl`. One with none gets the smallest
    threshold that reaches `arl` in simulation. Each is then measured on fresh runs. First, a few
    runs check that every method can take the data and reach the ARL.

    Parameters
    ----------
    methods : dict
        Detectors by name. Their own ARLs and thresholds are not used, and they are not changed.
        `rivals.Custom` takes a method of your own.
    before, after : sampler or frozen scipy distribution
        The stream before and after the change, as for `simulate`.
    arl : float, default 500
        The target for the mean number of observations to a false alarm.
    calibrate : list of str, optional
        Methods that have a guarantee, and are to get a simulated threshold all the same.
    change_at : list of int, optional
        The numbers of observations before the change, nu. By default six, from 0 to `arl`.
    cap : int, optional
        Ends the runs for thresholds and delays there, as the paper does at twice the ARL. The
        ARLs that are reported have no cap.
    runs : int, default 5000
        How many streams to simulate for each number.
    seed : int or list of int, default 0
        The same seed gives the same numbers, however many workers there are.
    workers : int, default -1
        How many processes to use; -1 is one for each core.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    Comparison
        With the tables `thresholds` and `table`, and `notes`, `plot()` and `to_latex()`.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 5.3.

    Examples
    --------
    >>> import ereplica as er
    >>> from ereplica.simulation import normal
    >>> methods = {
    ...     "e-SR": er.Detector(er.SubGaussian(mean=0, sigma=1, min_change=0.5)),
    ...     "GLR": er.rivals.NormalGLR(0, 1, log_threshold=5),
    ... }
    >>> study = er.compare(methods, normal(0), normal(1), arl=100, runs=250, progress=False)
    >>> study.thresholds[["method", "proven"]].to_numpy().tolist()
    [['e-SR', True], ['GLR', False]]
    """
    arl = checks.between("arl", arl, 1, LARGEST_ARL)
    if cap is not None:
        cap = checks.count("cap", cap, math.floor(arl) + 1)
    points = _change_points(change_at, arl, cap)
    sources = _sources(methods, calibrate)
    laws = as_sampler("before", before), as_sampler("after", after)
    runs = checked_runs(runs)
    stages = Stages(*laws, arl, cap, runs, seed_words(seed), checked_workers(workers), False)

    aimed = {}
    for number, (name, detector) in enumerate(methods.items()):
        with _blaming(name, f"cannot be set to an ARL of {arl:g}"):
            aimed[name] = Method(number, _aimed_at(detector, arl))
        _try_out(stages, name, aimed[name], sources[name])

    simulations = len(methods) * (1 + len(points)) + list(sources.values()).count("simulated")
    measured = {}
    with bar_of(simulations * runs, progress) as bar:
        stages = replace(stages, progress=bar)
        for name, method in aimed.items():
            with _blaming(name, "failed"):
                measured[name] = _measure(stages, method, sources[name], points)
    comparison = Comparison(measured, arl, cap)
    for note in comparison.notes:
        warnings.warn(note, stacklevel=2)
    return comparison
