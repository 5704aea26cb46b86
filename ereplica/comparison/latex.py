"""A table in LaTeX, in which names stay text."""

import math
import re
import unicodedata
from collections.abc import Sequence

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
Rows = Sequence[Sequence[str]]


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


def with_error(estimate: Estimate, is_lower_bound: bool = False) -> str:
    """Both to the standard error's second digit, as in 91.3 (1.7)."""
    if math.isnan(estimate.value):
        return ABSENT
    digits = max(1 - math.floor(math.log10(estimate.se)), 0) if estimate.se else 0
    at_least = r"$\geq$ " if is_lower_bound else ""
    return f"{at_least}{estimate.value:.{digits}f} ({estimate.se:.{digits}f})"


def tabular(parts: Sequence[Rows], footnote: str = "") -> str:
    """Rows of cells, with a rule around each part."""
    lines = [r"\begin{tabular}{l" + "r" * (len(parts[0][0]) - 1) + "}", r"\hline"]
    for rows in parts:
        lines += [" & ".join(row) + r" \\" for row in rows]
        lines.append(r"\hline")
    if footnote:
        lines.append(rf"\multicolumn{{{len(parts[0][0])}}}{{l}}{{{footnote}}} \\")
    return "\n".join([*lines, r"\end{tabular}", ""])
