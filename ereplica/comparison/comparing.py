"""`compare`: each method gets a threshold, and is then measured at it."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from .. import checks
from ..catalogue import is_ours, registered_arguments
from ..detectors.base import LARGEST_ARL, BaseDetector
from ..model_free.conformal.detector import Conformal
from ..model_free.exchangeable.detector import Exchangeable
from ..model_free.regression.detector import Regression
from ..model_free.unknown_mean.detector import UnknownMean
from ..model_free.unknown_rate.detector import UnknownRate
from ..parallel import checked_workers
from ..rivals import ADWIN, PageHinkley
from ..rivals.custom import Custom
from ..simulation.blocks import Seed, checked_detector, checked_runs, seed_words
from ..simulation.samplers import Stream
from .measuring import Entry, Laws, Plan, Source, blaming
from .result import Comparison, warned
from .stages import Method, spread_change_points

LEARNERS = Exchangeable, Regression, UnknownRate, UnknownMean, Conformal, PageHinkley, ADWIN


def _aimed_at(detector: BaseDetector, arl: float) -> BaseDetector:
    """The detector with the bets and the proven threshold for this ARL, if it takes one."""
    settings = registered_arguments(type(detector))
    if "arl" not in settings:
        return detector
    if not is_ours(type(detector)):  # a user's subclass may not take an ARL, or keep its arguments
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
        with blaming(name, "cannot be compared"):
            checked_detector(detector)
        raises_own_alarms = isinstance(detector, Custom) and detector.raises_own_alarms
        if name in named or not (detector.is_proven or raises_own_alarms):
            sources[name] = "simulated"
        else:
            sources[name] = "proven" if detector.is_proven else "its own"
    return sources


def _targets(arl: float | Sequence[float]) -> list[float]:
    targets = {
        checks.between("arl", each, 1, LARGEST_ARL) for each in np.ravel(np.array(arl, object))
    }
    if not targets:
        raise ValueError("arl is empty; give at least one target, such as 500.")
    return sorted(targets)


def _change_points(change_at: Sequence[int] | int, cap: int | None) -> list[int]:
    points = sorted({checks.count("change_at", nu, 0) for nu in np.ravel(change_at).tolist()})
    if not points:
        raise ValueError("change_at is empty; give at least one change point, such as 0.")
    if cap is not None and points[-1] >= cap:
        raise ValueError(f"change_at={points[-1]} must be below cap={cap}.")
    return points


def _refuse_no_past(methods: Mapping[str, BaseDetector], points: list[int]) -> None:
    for name, detector in methods.items():
        learns = isinstance(detector, LEARNERS) and getattr(detector, "reference", None) is None
        if learns and points == [0]:
            raise ValueError(
                f"{name!r} learns what is usual from the data, so it cannot see a change at 0. "
                "Give a later change_at, such as change_at=200."
            )


def compare(
    methods: Mapping[str, BaseDetector],
    before: Stream,
    after: Stream | Mapping[Hashable, Stream],
    *,
    arl: float | Sequence[float] = 500,
    calibrate: Sequence[str] = (),
    change_at: Sequence[int] | int | None = None,
    cap: int | None = None,
    runs: int = 5000,
    seed: Seed = 0,
    workers: int = -1,
    progress: bool = True,
) -> Comparison:
    """Measure several methods at a target ARL: their true ARLs, delays and false alarms.

    A method with a guarantee gets its proven threshold for `arl`. One with none gets the smallest
    threshold that reaches `arl` in simulation. Each is then measured on fresh runs. First, a few
    runs check that every method can take the data and reach the ARL, and each bet is checked to be
    fair under `before`.

    A list of ARLs, or a dict of laws after the change, makes it a *sweep*.

    Parameters
    ----------
    methods : dict
        Detectors by name. Their own ARLs and thresholds are not used, and they are not changed.
        `rivals.Custom` takes a method of your own.
    before, after : sampler or frozen scipy distribution
        The stream before and after the change, as for `simulate`. `after` may be a dict of them by
        the size of the change, and `table` then has the column `change`.
    arl : float or list of float, default 500
        The target for the mean number of observations to a false alarm. With a list, both tables
        have the column `target`.
    calibrate : list of str, optional
        Methods that have a guarantee, and are to get a simulated threshold all the same.
    change_at : list of int, optional
        The numbers of observations before the change, nu. By default six, from 0 to `arl`; in a
        sweep, 0 alone.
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
        With the tables `thresholds` and `table`, and `notes`, `plot`, `to_latex` and `under`.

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
    targets = _targets(arl)
    if cap is not None:
        cap = checks.count("cap", cap, math.floor(targets[-1]) + 1)
    sweeps_arl = np.ndim(arl) > 0
    if change_at is None:
        is_sweep = sweeps_arl or isinstance(after, Mapping)
        points = [0] if is_sweep else spread_change_points(targets[0])
    else:
        points = _change_points(change_at, cap)
    sources = _sources(methods, calibrate)
    _refuse_no_past(methods, points)
    laws = Laws.checked(before, after)
    options = checked_runs(runs), seed_words(seed), checked_workers(workers), progress
    plan = Plan(points, cap, *options)

    entries = []
    for number, (name, detector) in enumerate(methods.items()):
        for target in targets:
            with blaming(name, f"cannot be set to an ARL of {target:g}"):
                aimed = _aimed_at(detector, target)
            level = None if sources[name] == "simulated" else aimed.log_threshold
            entries.append(Entry(name, target, Method(number, aimed), sources[name], level))
    return warned(Comparison(plan.measure(entries, laws), plan, {None: laws}, sweeps_arl))
