"""A block of plain numbers, converted at once by pandas.

Text is taken only if it is made of digits, signs, one kind of decimal mark and exponents. On those
pandas agrees with `cells.NUMBER_FORMS`. At the least doubt the answer is None, and the cells are
then taken one at a time.
"""

import io

import numpy as np
import pandas as pd

from ...checks import Floats
from ..cells import Cells, as_lines

MARKS = [".", ","]
PLAIN_CHARACTERS = b"0123456789+-eE.,\n"
BLANKS = [b"NA", b"null", b"nan", b"NaN"]
Parsed = tuple[Floats, str | None]  # the numbers, and their decimal mark if they have one
# Before pandas 3.1, the last digit may be wrong without this.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def _parse_lines(lines: bytes, count: int) -> Parsed | None:
    """`count` cells, each of which ends a line."""
    if lines.translate(None, PLAIN_CHARACTERS):
        cells = (cell.strip(b" ") for cell in lines.split(b"\n"))
        lines = b"\n".join(b"" if cell in BLANKS else cell for cell in cells)
    marks = [mark for mark in MARKS if mark.encode() in lines]
    if len(marks) > 1 or lines.translate(None, PLAIN_CHARACTERS):
        return None
    file = io.BytesIO(lines.replace(b",", b"."))
    try:
        frame = pd.read_csv(file, names=["value"], dtype=float, skip_blank_lines=False, **_EXACT)
    except (ValueError, OverflowError):
        return None
    if len(frame) != count:
        return None
    return frame["value"].to_numpy(), marks[0] if marks else None


def parse_objects(cells: Cells) -> Parsed | None:
    """Cells that are all text, or else all Python's own numbers or empty."""
    if lines := as_lines(cells):
        return _parse_lines(lines.encode(errors="replace"), len(cells))
    objects = list(cells)
    has_text = any(isinstance(cell, str) and cell for cell in objects)
    if has_text or not set(map(type, objects)) <= {float, int, bool, str, type(None)}:
        return None
    try:
        return np.array([None if cell == "" else cell for cell in objects], dtype=float), None
    except OverflowError:
        return None
