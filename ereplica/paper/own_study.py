"""What the notebook "Your own method" needs, whatever methods and laws its user has given."""

import inspect
import json
import math
import zlib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..catalogue import Registered
from ..checks import Json
from ..comparison.result import Comparison, worst_delays
from ..detectors.base import BaseDetector
from ..show.text import Sentences, listed
from ..simulation.samplers import IID, Sampler, Stream, as_sampler, law_of

TRIAL_VALUES = 1000
UNUSED = "arl", "log_threshold", "restart", "missing"  # settings that a comparison passes over


@dataclass(frozen=True)
class _Shifted:
    stream: Stream
    size: float

    def __call__(self, rng: np.random.Generator, n: int) -> ArrayLike:
        return np.asarray(as_sampler("before", self.stream)(rng, n)) + self.size


def shifted(before: Stream, sizes: Iterable[float]) -> dict[Hashable, Sampler]:
    """For each size, the stream `before` with that much added to every value."""
    is_independent = isinstance(as_sampler("before", before), IID)
    samplers = {size: _Shifted(before, size) for size in sizes}
    return {size: IID(each) if is_independent else each for size, each in samplers.items()}


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"


def described(thing: object) -> str:
    """A method, a law or a setting, as text that changes when it does."""
    if law := law_of(thing):
        arguments = [f"{each:g}" for each in getattr(law, "args", ())]
        arguments += [f"{name}={value:g}" for name, value in getattr(law, "kwds", {}).items()]
        return f"{law.dist.name}({', '.join(arguments)})" if hasattr(law, "dist") else law.name
    if isinstance(thing, IID):
        return described(thing.draw)
    if isinstance(thing, _Shifted):
        return f"{described(thing.stream)} + {thing.size:g}"
    if isinstance(thing, Registered):
        settings = {name: each for name, each in thing.settings().items() if name not in UNUSED}
        shown = [f"{name}={described(each)}" for name, each in settings.items() if each is not None]
        return f"{type(thing).__name__}({', '.join(shown)})"
    if inspect.isfunction(thing):
        try:
            return f"{thing.__name__} (source {_checksum(inspect.getsource(thing))})"
        except OSError:
            return thing.__name__
    if isinstance(thing, np.ndarray | list | tuple):
        return f"[{', '.join(map(described, thing))}]"
    if isinstance(thing, float | int | str):
        return f"{thing:g}" if isinstance(thing, float) else str(thing)
    return getattr(thing, "__name__", type(thing).__name__)


def _refuse_unsuited(methods: Mapping[str, BaseDetector], variable: str, laws: object) -> None:
    several = laws.values() if isinstance(laws, Mapping) else laws
    for law in several if isinstance(several, Iterable) else [several]:
        values = as_sampler(variable, cast(Stream, law))(np.random.default_rng(0), TRIAL_VALUES)
        for name, method in methods.items():
            try:
                method.for_simulation(method.log_threshold).checked(values)
            except ValueError as error:
                raise ValueError(f"Edit `{variable}`: {name!r} cannot take it. {error}") from None


def record(methods: Mapping[str, BaseDetector], **laws: object) -> dict[str, Json]:
    """The methods and the laws for a manifest, and under "study" a checksum of them.

    A law whose values some method cannot take is refused, by the name of its variable.
    """
    for variable, law in laws.items():
        _refuse_unsuited(methods, variable, law)

    def each_of(things: object) -> Json:
        if isinstance(things, Mapping):
            return {str(name): described(thing) for name, thing in things.items()}
        return described(things)

    parts = {
        "methods": each_of(methods),
        "laws": {name: each_of(law) for name, law in laws.items()},
    }
    return parts | {"study": _checksum(json.dumps(parts))}


def _from_least(values: pd.Series, form: str, cut_off: pd.Series | None = None) -> str:
    told = []
    for name, value in values.dropna().sort_values().items():
        at_least = "at least " if cut_off is not None and cut_off[name] else ""
        told.append(f"{at_least}{value:{form}} for {name}")
    return listed(told or ["not known"])


def about_change_points(study: Comparison, before: Stream, after: Stream) -> Sentences:
    """The worst delays, the ARLs that they are bought at, and which thresholds are proven."""
    worst = worst_delays(study)
    thresholds = study.thresholds.set_index("method")
    proven = list(map(str, thresholds.index[thresholds["proven"]]))
    are_known = law_of(before) and law_of(after)
    change = f"From {described(before)} to {described(after)}" if are_known else "For your change"
    sentences = [
        f"{change},",
        f"the worst delay is {_from_least(worst['delay'], ',.1f', worst['cut_off'])}.",
        f"The measured ARL is {_from_least(thresholds['arl'], ',.0f', thresholds['cut_off'])}.",
    ]
    if proven:
        sentences.append(f"The threshold is proven, under its assumption, for {listed(proven)}.")
    return Sentences(" ".join(sentences))


def about_arls(study: Comparison) -> Sentences:
    """What a tenfold ARL costs each method."""
    rows = study.table.merge(study.thresholds).dropna(subset="delay")
    rows = rows[~rows["cut_off"]]
    costs = {}
    for name, own in rows.groupby("method"):
        if np.ptp(np.log10(own["arl"])) > math.log10(2):  # its ARL followed the targets
            costs[name] = np.polyfit(np.log10(own["arl"]), own["delay"], 1)[0]
    added = _from_least(pd.Series(costs, dtype=float), ",.1f")
    return Sentences(f"The delay that a tenfold ARL adds is {added}.")


def about_sizes(study: Comparison) -> Sentences:
    """The quickest method at each size of change."""
    rows = study.table.dropna(subset="delay")
    best = rows.loc[rows.groupby("change", sort=False)["delay"].idxmin()]
    best = best[~best["cut_off"]]  # a lower bound wins nothing
    parts = [f"{row.method} at {row.change} ({row.delay:,.1f})" for row in best.itertuples()]
    return Sentences(f"The shortest delay is that of {listed(parts or ['no method'])}.")


def robustness(studies: Mapping[str, Comparison]) -> pd.DataFrame:
    """Each method's ARL and worst delay on each law, at the same thresholds."""
    tables = []
    for name, study in studies.items():
        table = study.thresholds.set_index("method")[["proven", "arl", "arl_se", "cut_off"]]
        worst = worst_delays(study)
        table = table.assign(
            worst_delay=worst["delay"], cut_off=table["cut_off"] | worst["cut_off"]
        )
        tables.append(table.reset_index().assign(law=name))
    return pd.concat(tables).set_index(["law", "method"]).reset_index()
