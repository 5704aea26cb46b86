"""A heading with labelled sentences, as plain text or HTML."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from textwrap import fill

LINE_LENGTH = 100


def amount(value: float) -> str:
    """A whole number in full, and any other to six digits."""
    return f"{value:,.12g}" if abs(value - round(value)) < 1e-12 * value else f"{value:,.6g}"


def listed(items: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def _wrapped(text: str, indent: int = 0) -> str:
    """Broken at spaces only, and with every other character as it was."""
    return fill(
        text,
        LINE_LENGTH,
        subsequent_indent=" " * indent,
        expand_tabs=False,
        replace_whitespace=False,
        break_long_words=False,
        break_on_hyphens=False,
    )


def as_text(heading: str, facts: dict[str, str], wrap: bool = False) -> str:
    """The heading, and under it each fact after its name."""
    width = max(map(len, facts)) + 1
    lines = [f"  {name + ':':<{width}} {fact}" for name, fact in facts.items()]
    if wrap:
        heading = _wrapped(heading)
        lines = [_wrapped(line, width + 3) for line in lines]
    return "\n".join([heading, *lines])


def as_html(heading: str, facts: dict[str, str]) -> str:
    """The same as a table."""
    cell = 'style="text-align:left;vertical-align:top"'
    rows = "".join(
        f"<tr><th {cell} nowrap>{escape(name)}</th><td {cell}>{escape(fact)}</td></tr>"
        for name, fact in facts.items()
    )
    # The classes stop Jupyter from reading a user's $...$ as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{escape(heading)}</strong></p><table>{rows}</table></div>"
    )


@dataclass
class Sentences:
    """A paragraph for a notebook to show. Whatever is in it stays text."""

    text: str
    is_warning: bool = False

    def __repr__(self) -> str:
        return _wrapped(self.text)

    def _repr_html_(self) -> str:
        style = (
            ' style="border-left:4px solid #D55E00;padding-left:.6em"' if self.is_warning else ""
        )
        return f'<p class="tex2jax_ignore mathjax_ignore"{style}>{escape(self.text)}</p>'
