"""A change of level in words, for an alarm and for `detect` alike."""

import math

CHANGE_DIGITS = 2  # of the difference between two levels, which must show in them
MOST_DIGITS = 12


def digits_beside(level: float, other: float, fewest: int = CHANGE_DIGITS) -> int:
    """The significant digits that a level needs, for its difference from the `other` to show."""
    half_gap = abs(level / 2 - other / 2)  # which cannot overflow
    if level == 0 or not 0 < half_gap < math.inf:
        return fewest
    gap_order = math.floor(math.log10(half_gap) + math.log10(2))
    orders = math.floor(math.log10(abs(level))) - gap_order
    return min(max(CHANGE_DIGITS + orders, fewest), MOST_DIGITS)


def movement(before: float, after: float) -> str:
    """The verb."""
    return "rose" if after > before else "fell"
