"""From text to rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, takewhile
from typing import Any

from .calendar import form_of
from .cells import is_number, is_value
from .decoding import LONGEST_ROW, line_blocks
from .table import SAMPLE, Grid, Rows

NO_DELIMITER = "\x1f"
_NAMED = {"\\t": "\t", "tab": "\t", "space": " ", "none": NO_DELIMITER}
_END = "\x03"  # a last line, which stays a row of its own unless a quote is open


def _split(lines: list[str], delimiter: str) -> Rows:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    try:
        return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise ValueError(
            f"A cell is longer than the limit, {csv.field_size_limit():,} characters. A quote "
            "that is never closed has this effect."
        ) from None


def _spaced(lines: list[str]) -> bool:
    """Whether spaces part columns here, and not the pieces of one cell."""
    rows = [line.split() for line in lines]
    last, width = rows[-(len(rows) // 2 or 1) :], len(rows[-1])
    if width < 2 or 10 * sum(len(row) == width for row in last) < 7 * len(last):
        return False
    if not all(is_value(" ".join(row)) or form_of(" ".join(row)) for row in last):
        return any(is_value(cell) for cell in rows[-1])
    leads = [int(row[0]) for row in rows if len(row) == 2 and row[0].isdecimal()]
    steps = {after - before for before, after in pairwise(leads)}
    aligned = any("  " in line.strip() for line in lines[-len(last) :])
    return aligned or (len(leads) > 2 and steps in ({1}, {-1}))  # "1 250" under "day count"


def _delimiter(lines: list[str]) -> str:
    """The one that gives most rows the same number of cells; a comma only if it beats the rest."""
    lines = [line for line in lines if line.strip() and line[0] != "#"][:SAMPLE]
    numbers = [is_number(line.strip()) for line in lines]
    lone = False
    if any(numbers):  # a lone column of decimal commas, as in "rate", "0,5", "0,75"
        first = numbers.index(True)
        ragged = len({line.count(",") for line in lines[first:]}) > 1
        lone = all(numbers[first:]) and (ragged or (first > 0 and "," not in lines[first - 1]))
        lone = lone and not any("\t" in line.strip() for line in lines[first:])
    best, most = NO_DELIMITER, 0
    for delimiter in "" if lone else "\t;|,":
        widths = [len(row) for row in _split(lines, delimiter)]
        agreeing = max(Counter(width for width in widths if width > 1).values(), default=0)
        ending = [len(row) > 1 for row in _split(lines[-9:], delimiter)]  # clear of any title
        if agreeing > most and (3 * sum(ending) >= len(ending) or 2 * agreeing > len(lines)):
            best, most = delimiter, agreeing
    return " " if best == NO_DELIMITER and lines and _spaced(lines) else best


def delimited_grid(file: Any, encoding: str, sep: str | None) -> Grid:
    first = next(line_blocks(file, encoding), [""])[: 10 * SAMPLE]
    declared = re.fullmatch(r'"?sep=(.)"?[;,\t]*\n', first[0], re.IGNORECASE)
    sep = sep or (declared[1] if declared else None)
    delimiter = _NAMED.get(sep or "", sep) or _delimiter(first)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"sep must be one character, 'tab', 'space' or 'none', not {sep!r}.")
    heading = list(takewhile(lambda line: not is_value(line.strip().strip('"')), first))
    title = "".join(heading).rstrip('"\n').count("\n")

    def rows() -> Iterator[Rows]:
        waiting: list[str] = []
        done = 0
        for lines in line_blocks(file, encoding):
            if declared and not done and not waiting:
                lines[0] = "\n"
            if delimiter == NO_DELIMITER:  # in a lone column, "" is how a missing value is written
                for i in [i for i, line in enumerate(lines) if line in ('""\n', '""')]:
                    lines[i] = "NA\n" if done + i > title else "\n"
            waiting += lines
            block = _split([*waiting, _END], delimiter)
            if block[-1] == [_END]:
                waiting, done = [], done + len(block) - 1
                yield block[:-1]
            elif sum(map(len, waiting)) > 8 * LONGEST_ROW:
                break
        if waiting:
            raise ValueError(
                f"The quotes that open in row {done + len(block)} are never closed, so the rows "
                "after it cannot be told apart. The file may be cut short."
            )

    return Grid(rows, delimiter)
