"""From text to rows of cells."""

import csv
import io
import re
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice, pairwise, takewhile

from ...observations.calendar import form_of
from ..cells import is_number, is_value
from ..limits import LONGEST_LINE
from ..table import SAMPLE_ROWS, RawRows, Row
from .decoding import Text
from .quotes import refuse_stray_quotes

NO_DELIMITER = "\x1f"
DELIMITERS = "\t;|,"  # a later one must beat the earlier ones
LONGEST_QUOTE = 8 * LONGEST_LINE  # characters after an opening quote, until it counts as unclosed
PIECE = 2**14  # characters that are split at once; their cells stay in the processor's cache
SAMPLE_CHARACTERS = 2**20
LAST_LINES = 9  # the sample's last lines are clear of any title
SPACED_SHARE = 0.7  # so many of the last rows must have as many words as the very last
_NAMED = {"\\t": "\t", "tab": "\t", "space": " ", "none": NO_DELIMITER}
_DECLARATION = re.compile(r'"?sep=(.)"?[;,\t]*\n', re.IGNORECASE)
_END = "\x03"  # a last line, which stays a row of its own unless a quote is open
_FIELD_LIMIT_LOCK = threading.Lock()  # the csv module has one limit for the whole process


def _split(lines: Iterable[str], delimiter: str) -> list[Row]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    with _FIELD_LIMIT_LOCK:
        usual_limit = csv.field_size_limit(2 * LONGEST_QUOTE)  # a long cell may be in no one's way
        try:
            return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))  # type: ignore[arg-type]
        finally:
            csv.field_size_limit(usual_limit)


def _parted_by_spaces(lines: list[str]) -> bool:
    """Whether spaces part columns here, and not the pieces of one cell."""
    rows = [line.split() for line in lines]
    lower_half = rows[-(len(rows) // 2 or 1) :]
    width = len(rows[-1])
    agreeing = sum(len(row) == width for row in lower_half)
    if width < 2 or agreeing < SPACED_SHARE * len(lower_half):
        return False
    if not all(is_value(" ".join(row)) or form_of(" ".join(row)) for row in lower_half):
        return any(is_value(cell) for cell in rows[-1])
    # Each line could be one value, as "1 250" could. It is two if they are aligned, or numbered.
    aligned = any("  " in line.strip() for line in lines[-len(lower_half) :])
    leads = [int(row[0]) for row in rows if len(row) == 2 and row[0].isdecimal()]
    steps = {after - before for before, after in pairwise(leads)}
    return aligned or (len(leads) > 2 and steps in ({1}, {-1}))


def _is_one_column(lines: list[str]) -> bool:
    """Whether the commas are decimal marks in a lone column, as in "rate", "0,5", "0,75"."""
    if not lines or not is_number(lines[-1].strip()):
        return False
    numbers = [is_number(line.strip()) for line in lines]
    first = numbers.index(True)
    if not all(numbers[first:]) or any("\t" in line.strip() for line in lines[first:]):
        return False
    ragged = len({line.count(",") for line in lines[first:]}) > 1
    return ragged or (first > 0 and "," not in lines[first - 1])


def _agreeing_rows(lines: list[str], delimiter: str) -> int:
    """How many rows it splits into the same number of cells; 0 if it splits only a title."""
    widths = Counter(len(row) for row in _split(lines, delimiter) if len(row) > 1)
    agreeing = max(widths.values(), default=0)
    last_split = [len(row) > 1 for row in _split(lines[-LAST_LINES:], delimiter)]
    if 3 * sum(last_split) >= len(last_split) or 2 * agreeing > len(lines):
        return agreeing
    return 0


def _tells_delimiter(line: str) -> bool:
    return bool(line.strip()) and not line.startswith("#")


def _find_delimiter(first_lines: list[str]) -> str:
    lines = list(filter(_tells_delimiter, first_lines))
    if not _is_one_column(lines):
        agreeing = {delimiter: _agreeing_rows(lines, delimiter) for delimiter in DELIMITERS}
        best = max(DELIMITERS, key=agreeing.__getitem__)
        if agreeing[best]:
            return best
    return " " if lines and _parted_by_spaces(lines) else NO_DELIMITER


def _first_lines(text: Text) -> list[str]:
    """Enough to judge the delimiter by, and any comments and empty lines among them."""
    lines = []
    size = telling = 0
    for line in islice(text.lines(), 10 * SAMPLE_ROWS):
        lines.append(line)
        size += len(line)
        telling += _tells_delimiter(line)
        if telling == SAMPLE_ROWS or (size > SAMPLE_CHARACTERS and telling > 2):
            break
    return lines


def _with_missing_spelt_out(text: str, title_lines: int) -> str:
    """In a lone column, a pair of quotes is a missing value, or in the title a blank line."""
    lines = text.split("\n")
    for number, line in enumerate(lines):
        if line == '""':
            lines[number] = "" if number <= title_lines else "NA"
    return "\n".join(lines)


def _never_closed(row: int) -> ValueError:
    return ValueError(
        f"The quotes that open in row {row} are never closed, so the rows after it cannot be told "
        "apart. The file may be cut short."
    )


def _rows(text: Text, delimiter: str, declared: bool, title_lines: int) -> Iterator[list[Row]]:
    waiting = ""  # lines that end inside quotes
    done = 0
    for whole_lines in text.whole_lines():
        start = 0
        while start < len(whole_lines):
            end = whole_lines.find("\n", start + max(PIECE, len(waiting))) + 1 or len(whole_lines)
            lines, start = whole_lines[start:end], end
            if declared and not done and not waiting:
                lines = lines[lines.index("\n") :]
            if delimiter == NO_DELIMITER and '""' in lines:
                lines = _with_missing_spelt_out(lines, title_lines - done)
            waiting += lines
            rows = _split(chain(io.StringIO(waiting), [_END]), delimiter)
            if rows.pop() == [_END]:
                refuse_stray_quotes(waiting, rows, delimiter, done)
                waiting = ""
                done += len(rows)
                yield rows
            elif len(waiting) > LONGEST_QUOTE:
                raise _never_closed(done + len(rows) + 1)
    if waiting:
        raise _never_closed(done + len(rows) + 1)


def delimited_grid(text: Text, sep: str | None) -> RawRows:
    """The rows of the text, split at `sep`, or else at what the file declares or shows."""
    first = _first_lines(text) or [""]
    declared = _DECLARATION.fullmatch(first[0])
    if not sep and declared:
        sep = declared[1]
    delimiter = _NAMED.get(sep, sep) if sep else _find_delimiter(first)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"sep must be one character, 'tab', 'space' or 'none', not {sep!r}.")
    heading = takewhile(lambda line: not is_value(line.strip().strip('"')), first)
    title_lines = "".join(heading).rstrip('"\n').count("\n") if delimiter == NO_DELIMITER else 0
    rows = partial(_rows, text, delimiter, bool(declared), title_lines)
    return RawRows(rows, replace(text.origin, delimiter=delimiter))
