"""Notices a number that stands for a missing value, such as -999."""

import re

import numpy as np

from ...checks import Floats
from ...keywords import keyword
from ..cells import as_text
from ..table import Name

NO_CODE = "none"  # among `na_values`, this says that no other number is a code
FEWEST_OTHERS = 3
FEWEST_REPEATS = 3  # of a negative number that does not look like a code
MOST_SHARE = 1 / 4  # of the rows; a commoner one may be a stake that was lost, or a floor
PLAIN_CODE = 999  # nines from this size, or below 0, are a code whatever the other values are
_NINES = re.compile(r"-9+(\.9+)?|9(9+|9*\.9+)(\.9+)?")
_LIMITS_OF_TYPES = {
    sign * 2.0**bits - less for bits in (15, 16, 31, 32) for sign, less in ((1, 1), (-1, 0))
}


def _as_typed(number: float) -> str:
    with np.errstate(over="ignore"):
        narrow = np.float32(number)
    return as_text(narrow if float(narrow) == number else number)


def _stands_apart(edge: float, count: int, others: Floats) -> bool:
    """Far beyond the others; or the one negative number, where their lower tail does not lead."""
    low, high = others.min() / 2, others.max() / 2  # halves, which cannot overflow
    gap = max(low - edge / 2, edge / 2 - high)
    if gap / 2 > high - low and gap > abs(edge) / 10:
        return True
    if not edge < 0 <= low:
        return False
    is_pile = count >= max(FEWEST_REPEATS, np.sum(others == others.min()))
    piles_at_zero = np.sum(others == 0) > np.sum(others == 1) > 0 and others.max() > 2  # as counts
    return bool(is_pile or piles_at_zero or gap > max(np.median(abs(others / 2 - low)), 1 / 2))


def _is_code(edge: float, values: Floats) -> bool:
    is_edge = values == edge
    count, others = int(is_edge.sum()), values[~is_edge]
    looks_like_one = bool(_NINES.fullmatch(_as_typed(edge))) or edge in _LIMITS_OF_TYPES
    is_negative_code = edge == -1 or (edge < 0 and edge % 1 == 0 and count >= FEWEST_REPEATS)
    if not (looks_like_one or is_negative_code) or len(others) < FEWEST_OTHERS:
        return False
    if not _stands_apart(edge, count, others):
        return False
    if looks_like_one and not 0 < edge < PLAIN_CODE:
        return True
    lowest, highest = others.min(), others.max()
    varies = bool(((lowest < others) & (others < highest)).any())
    if looks_like_one:
        return varies or (lowest, highest) == (0, 1)
    return varies and count <= MOST_SHARE * len(values)


def _doubt(code: float, name: Name, given: list[float | str]) -> str:
    return (
        f"{code:.12g} stands apart in {name!r}, and looks like a code for a missing value. If it "
        f"is one, pass {keyword('na_values', [*given, code])} and {keyword('missing', 'skip')}. "
        f"If it is a real value, pass {keyword('na_values', [*given, NO_CODE])}."
    )


def check_for_codes(values: Floats, name: Name, given: list[float | str]) -> list[str]:
    """Refuse an extreme that looks like a code, unless the `given` codes say that there is none.

    A lowest value of -1 may be no more than the end of a tail, and then it gets a note.
    """
    if any(as_text(code).casefold() == NO_CODE for code in given):
        return []
    lowest, highest = values.min(), values.max()
    for edge in lowest, highest:
        if _is_code(edge, values):
            raise ValueError(_doubt(float(_as_typed(edge)), name, given))
    may_be_one = lowest == -1 and highest > 1 and np.array_equal(values < 0, values == -1)
    return [_doubt(-1, name, given)] if may_be_one else []
