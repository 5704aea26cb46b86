"""A block of plain numbers, converted at once by pandas or NumPy.

Each function gives the numbers and their decimal mark, if they have one. It gives None at the
least doubt, and the cells are then taken one at a time.
"""

import inspect
import io
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...checks import Floats
from ..cells import Encoded

MARKS = [".", ","]
BLANKS = ["", "NA", "null", "nan", "NaN"]
Parsed = tuple[Floats, str | None]
_AS_NAN: dict[object, str] = dict.fromkeys([*BLANKS, None], "nan")
# Before pandas 3.1, the last digit may be wrong without this.
_HAS_PRECISION = "float_precision" in inspect.signature(pd.read_csv).parameters
_EXACT = {"float_precision": "round_trip"} if _HAS_PRECISION else {}


def parse_encoded(cells: Encoded) -> Parsed | None:
    """Cells of UTF-8, which go to pandas's parser one to a line."""
    lines = np.full((len(cells), cells.itemsize + 1), ord("\n"), np.uint8)
    lines[:, :-1].view(cells.dtype)[:, 0] = cells
    content = lines[lines > 0].tobytes()
    marks = [mark for mark in MARKS if mark.encode() in content]
    if len(marks) > 1:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            column = pd.read_csv(
                io.BytesIO(content),
                sep="\x1f",
                names=["value"],
                decimal=marks[0] if marks else ".",
                na_values=BLANKS,
                keep_default_na=False,
                skip_blank_lines=False,
                **_EXACT,
            )["value"]
    except (ValueError, OverflowError):
        return None
    if column.dtype.kind not in "iuf" or len(column) != len(cells) or b"\x1f" in content:
        return None
    return column.to_numpy(float), marks[0] if marks else None


def parse_objects(cells: Iterable[object]) -> Parsed | None:
    """Cells that may be text or numbers."""
    text = "".join(cell for cell in cells if isinstance(cell, str))
    marks = [mark for mark in MARKS if mark in text]
    if len(marks) > 1 or "_" in text:  # Python reads 1_0 as 10
        return None
    if marks == [","]:
        cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
    try:
        values = np.array([_AS_NAN.get(cell, cell) for cell in cells], dtype=float)
    except (TypeError, ValueError, OverflowError):
        return None
    return (values, marks[0] if marks else None) if values.ndim == 1 else None
