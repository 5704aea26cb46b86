"""Cautions about what a comparison measured."""

import math
from collections.abc import Iterator

import numpy as np

from ..show.text import amount
from ..simulation import RunLengths
from .measuring import FAR_OFF, Measured
from .stages import mean_delay

BROKEN = "So this law breaks its assumption, and nothing is proven."
MANY_CAPPED = 0.05  # of the runs


def is_cut_short(runs: RunLengths, cap: int | None) -> bool:
    """Whether a mean is only a lower bound. A `cap` that ends few runs defines the delay."""
    is_capped_delay = cap is not None and runs.change_at is not None
    return runs.censored > (MANY_CAPPED * len(runs.times) if is_capped_delay else 0)


def _about_arl(method: Measured, cap: int | None, has_own_laws: bool) -> Iterator[str]:
    quiet, source = method.unchanged, method.entry.source
    reached = f"has an ARL of {quiet.capped_arl.value:,.0f}, and not {amount(method.entry.target)}"
    is_off = method.overshoots or method.falls_short(FAR_OFF)
    if source == "proven" and method.falls_short():
        yield f"{reached}. {BROKEN}"
    elif method.unfair_mean:
        yield (
            f"has a bet whose increment has a mean of at least {method.unfair_mean:.4g} before the "
            f"change, and not 1. {BROKEN}"
        )
    elif source == "its own" and is_off:
        yield f"{reached}: it has no threshold to set, so its delays are not at the others' ARL."
    elif source == "simulated" and not has_own_laws:
        if is_off:
            yield f"{reached}: its threshold was set for another law."
    elif source == "simulated" and cap is None and method.overshoots:
        yield f"{reached}: its ARL jumps past the target, which makes it look slower."
    if is_cut_short(quiet, cap):
        yield (
            f"raised no alarm in {quiet.censored:,} of the runs with no change, within "
            f"{quiet.horizon:,} observations. Its ARL is a lower bound."
        )
    elif np.ptp(quiet.times) == 0 and quiet.times[0] > 1:
        yield (
            f"raised its alarm at observation {quiet.times[0]:,} in every run. If it draws random "
            "numbers, keep its generator as an attribute, so that each run can get its own."
        )


def notes_on(method: Measured, cap: int | None, has_own_laws: bool) -> Iterator[str]:
    """Each follows the method's name. `has_own_laws` if its threshold was set for these."""
    yield from _about_arl(method, cap, has_own_laws)
    for change, changed in method.changed.items():
        which = "the change" if change is None else f"the change {change!r}"
        if cap is None and (missed := sum(runs.censored for runs in changed)):
            yield f"never found {which} in {missed:,} runs. Its delays are lower bounds."
        capped = max(runs.censored / len(runs.times) for runs in changed)
        if cap is not None and capped > MANY_CAPPED:
            share = f"up to {capped:.0%} of the runs"
            yield f"had not found {which} by the cap in {share}. Its delays are capped."
        if early := [runs.change_at for runs in changed if math.isnan(mean_delay(runs).value)]:
            yield f"has no delay at nu = {early}: nearly every run had a false alarm first."
