"""What `detect` says when the data do not meet its assumption: the fault, and then the remedy."""

import math

import numpy as np

from ..checks import Floats

PERHAPS_A_TREND = (
    "A steady trend fits about as well as these steps, so the change may have been gradual, and "
    'its date may mean little. If you expect a trend, watch="steps" looks for a change in it.'
)
AS_ASKED = (
    "The changes listed may be only that, and the chance of a false one is not controlled. "
    'watch="auto" allows for it.'
)
TO_STEPS = (
    "So the steps from each value to the next were watched instead: a change in them is one of "
    'slope or of jumpiness. watch="level" lists the shifts of level all the same.'
)
LOGARITHMS = (
    "Steps often grow with the values. If it is growth in percent that matters, take logarithms."
)


def rhythm(period: int, allowed_for: bool) -> str:
    found = f"The values follow a pattern that repeats every {period} rows."
    if not allowed_for:
        return f"{found} It can hide a change or pass for one: pass period={period}."
    return (
        f"{found} So each was compared only with those at the same place in it, as with "
        f"period={period}, and the guarantee needs only those to be interchangeable."
    )


def cause(trending: bool, within: float, overall: float, values: Floats) -> str:
    """`within` and `overall` are lag-1 correlations, between the changes and across them."""
    if trending and within < 0.3:
        early, late = np.array_split(values, 2)
        way = "upwards" if np.median(late) > np.median(early) else "downwards"
        return f"The values drift, mostly {way}, and a list of changes would cut that into stairs."
    return (
        f"The values {'wander or drift' if max(within, overall) > 0.6 else 'come in runs'}: "
        f"neighbours resemble each other (correlation {max(within, overall):.2f}), "
        "which can pass for a change."
    )


def allowed_for(any_left: bool) -> str:
    remedy = "Averages over longer periods, or the errors of a forecast, may be free of it."
    if not any_left:
        return f"Allowing for that, no change stands out. {remedy}"
    return (
        "Only changes that stand out even so are listed. The chance of a false one is then "
        f"approximate, not proven, and the intervals may be too narrow. {remedy}"
    )


def steps_guarantee(correlation: float, size: int) -> str:
    if correlation > -3 / math.sqrt(size):
        return "The guarantee then holds if the steps are interchangeable, as they appear to be."
    return (
        "The guarantee needs interchangeable steps, and these tend to reverse each other. That "
        "hides changes of slope more than it invents them, but nothing is proven here."
    )


def unsound_steps(any_left: bool, allowed: bool) -> str:
    found = "The steps drift or come in runs themselves."
    if not allowed:
        return f"{found} {AS_ASKED}"
    if any_left:
        return f"{found} {allowed_for(True)}"
    return (
        f"{found} Nothing sound is left to watch, so no changes are reported. Subtract a forecast "
        "that follows the series, and watch its errors."
    )


def overdispersed(ratio: float | None, kind: str, allowed: bool) -> str:
    source = "independent trials" if kind == "binomial" else "independent events"
    found = f"The counts do not behave as {source} at a steady rate would"
    found += f": their variance is {ratio:,.1f} times as large." if ratio else "."
    if not allowed:
        return f"{found} {AS_ASKED}"
    return (
        f"{found} So the ranks of the rows' ratios were watched instead. The guarantee then holds "
        "if the ratios are interchangeable, which needs denominators of a steady size."
    )
