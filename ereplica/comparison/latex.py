"""A table in LaTeX, in which names stay text."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from itertools import zip_longest
from operator import or_

from ..simulation import Estimate

_COMMANDS = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}
_ESCAPES = {character: f"\\{name}{{}}" for character, name in _COMMANDS.items()}
_ESCAPES |= {character: f"\\{character}" for character in "&%$#_{}"}
_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=[!?`])(?=`)|(?<=')(?=')|(?<=,)(?=,)")  # -- is a dash
_GREEK_CAPITALS = {"gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "phi", "psi", "omega"}
_SYMBOLS = {
    "\u2265": r"\geq",
    "\u2264": r"\leq",
    "\u2260": r"\neq",
    "\u2248": r"\approx",
    "\u00b1": r"\pm",
    "\u00d7": r"\times",
    "\u00b7": r"\cdot",
    "\u2192": r"\to",
    "\u221e": r"\infty",
    "\u2212": "-",
    "\u221a": r"\surd",
    "\u00b5": r"\mu",
    "\u00b0": r"^\circ",
    "\u2113": r"\ell",
}
_LETTERS = {
    "\u2013": "{--}",
    "\u2014": "{---}",
    "\u2018": "{`}",
    "\u2019": "{'}",
    "\u201c": "{``}",
    "\u201d": "{''}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
}
# Combining marks, and their commands.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
LARGEST_PLAIN_POWER = 8
ABSENT = "--"
Row = list[str]  # a row of one cell is a heading
Parts = list[list[Row]]
STACK = r"\shortstack[r]"
_LINE_BREAK = re.compile(r", (?=target|change|\$\\nu)|(?<=^False) |(?<=^Kind of) ")
MOST_ACROSS = 5
# Widths in points, in LaTeX's article class at its usual size.
PAGE_WIDTH, COLUMN_GAP = 345, 10
NARROW, USUAL, CAPITAL = 3.4, 5.2, 7.6
_AFTER_UNITS = re.compile(r"(?:\$\\geq\$ |\$-?)?\d(?:\d|\{,\})*((?:\.\d+)?(?: \(.*\))?)\$?")


def _beyond_ascii(character: str) -> str:
    """pdflatex stops at most other characters. One with no command is shown by its code."""
    if character in _SYMBOLS:
        return f"${_SYMBOLS[character]}$"
    if character in _LETTERS:
        return _LETTERS[character]
    *kind, letter = unicodedata.name(character, "?").lower().replace("lamda", "lambda").split()
    if kind == ["greek", "small", "letter"] and letter != "omicron":
        return f"$\\{letter}$"
    if kind == ["greek", "capital", "letter"] and letter in _GREEK_CAPITALS:
        return f"$\\{letter.capitalize()}$"
    if unicodedata.decomposition(character).startswith(("<super>", "<sub>")):
        mark = "^" if "super" in unicodedata.decomposition(character) else "_"
        if (plain := unicodedata.normalize("NFKD", character)).isascii() and plain.isalnum():
            return f"${mark}{{{plain}}}$"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"[U+{ord(character):04X}]"


def escaped(text: str) -> str:
    """The text, as LaTeX that prints it."""
    one_line = unicodedata.normalize("NFC", " ".join(text.split()))
    in_ascii = _LIGATURE.sub("{}", one_line.translate(str.maketrans(_ESCAPES)))
    return re.sub(r"[^ -~]", lambda found: _beyond_ascii(found[0]), in_ascii)


def number(value: float) -> str:
    """To four significant digits, with a power of ten only if it is far from 1."""
    digits, power = f"{value:.3e}".split("e")
    if abs(int(power)) > LARGEST_PLAIN_POWER:
        return rf"${float(digits):g} \times 10^{{{int(power)}}}$"
    plain = f"{float(f'{value:.4g}'):,.{max(3 - int(power), 0)}f}"
    plain = plain.rstrip("0").removesuffix(".") if "." in plain else plain
    return f"${plain.replace(',', '{,}')}$"


def with_error(estimate: Estimate, digits: int, is_lower_bound: bool = False) -> str:
    """As in 91.3 (1.7). A lower bound has no standard error."""
    if math.isnan(estimate.value):
        return ABSENT
    if is_lower_bound:
        return rf"$\geq$ {estimate.value:.{digits}f}"
    return f"{estimate.value:.{digits}f} ({estimate.se:.{digits}f})"


def _lined_up(cells: Sequence[str]) -> list[str]:
    """Pad a column's numbers on the right, so that as much follows the units in each."""
    matches = [_AFTER_UNITS.fullmatch(cell) for cell in cells]
    tails = [Counter(re.sub(r"\d", "0", match[1]) if match else "") for match in matches]
    longest = reduce(or_, tails)
    padded = []
    for cell, match, tail in zip(cells, matches, tails, strict=True):
        padding = "".join(sorted((longest - tail).elements())).replace(" ", "~")
        padded.append(cell + rf"\phantom{{{padding}}}" if match and padding else cell)
    return padded


def _width(cell: str) -> float:
    """About what the cell takes in print. A command counts as one wide symbol."""
    if cell.startswith(STACK):
        return max(map(_width, cell.removeprefix(STACK).split(r"\\")))
    printed = re.sub(r"\\[a-zA-Z]+|[=%]", "M", cell.replace(r"\phantom", ""))
    characters = re.sub(r"[${}^\\]", "", printed)
    return sum(
        CAPITAL if each.isupper() else NARROW if each in " ~.,()-il" else USUAL
        for each in characters
    )


def _fits(parts: Parts) -> bool:
    rows = [row for part in parts for row in part if len(row) > 1]
    widths = [max(map(_width, column)) for column in zip_longest(*rows, fillvalue="")]
    return sum(widths) + COLUMN_GAP * (len(widths) - 1) <= PAGE_WIDTH


def _upright(names: Row, sections: Sequence[Parts]) -> Parts:
    """A column for each method."""
    parts = [part for section in sections for part in section]
    labels, *columns = zip(*(row for part in parts for row in part if len(row) > 1), strict=True)
    padded = map(list, zip(labels, *map(_lined_up, columns), strict=True))
    body = [[next(padded) if len(row) > 1 else row for row in part] for part in parts]
    return [[["", *names]], *body]


def _stacked(label: str) -> str:
    return STACK + "{" + _LINE_BREAK.sub(r"\\\\", label) + "}"


def _turned(names: Row, sections: Sequence[Parts], across: int) -> Parts:
    """A row for each method, in blocks with so many quantities `across`."""
    parts: Parts = []
    for section in sections:
        rows = [row for part in section for row in part]
        headings = [row for row in rows if len(row) == 1]
        quantities = [row for row in rows if len(row) > 1]
        for start in range(0, len(quantities), across):
            block = quantities[start : start + across]
            parts.append([*headings, ["", *(_stacked(row[0]) for row in block)]])
            columns = (_lined_up(row[1:]) for row in block)
            parts.append([list(row) for row in zip(names, *columns, strict=True)])
    return parts


def tabular(names: Row, sections: Sequence[Parts], footnote: str = "") -> str:
    """The first layout that fits the page's width, with a rule around each part.

    A row of a section has a label, and a cell for each of the methods' `names`.
    """
    layouts = [_upright(names, sections)]
    layouts += [_turned(names, sections, across) for across in range(MOST_ACROSS, 0, -1)]
    parts = next(filter(_fits, layouts), layouts[-1])
    count = max(len(row) for part in parts for row in part)
    spanning = rf"\multicolumn{{{count}}}{{@{{}}l}}"
    lines = [r"\begin{tabular}{@{}l" + r"@{\quad}r" * (count - 1) + "@{}}", r"\hline"]
    for part in parts:
        lines.append(r"\noalign{\smallskip}")
        for row in part:
            cells = " & ".join(row) if len(row) > 1 else rf"{spanning}{{\itshape {row[0]}}}"
            lines.append(rf"{{}}{cells} \\" if cells.startswith(("[", "*")) else rf"{cells} \\")
        lines.append(r"\hline")
    if footnote:
        lines += [r"\noalign{\smallskip}", rf"{spanning}{{{footnote}}} \\"]
    return "\n".join([*lines, r"\end{tabular}", ""])
