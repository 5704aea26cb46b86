"""A table of claims, where a stated rule and not an author gives each verdict."""

import math
import re
from collections.abc import Sequence
from html import escape
from typing import Literal

import pandas as pd

from ..simulation import Estimate

Verdict = Literal["reproduced", "differs", "inconclusive"]
STANDARD_ERRORS = 3
CLOSE = 0.1  # a result agrees if it is within this share of the paper's
CLOSE_RULE = (
    f"it differs if the gap is over {STANDARD_ERRORS} standard errors, and is reproduced if the "
    f"gap plus {STANDARD_ERRORS} standard errors is under {CLOSE:.0%}"
)
SIGN_RULE = f"by {STANDARD_ERRORS} standard errors"


def exactly(holds: object) -> Verdict:
    """For a claim that involves no chance."""
    return "reproduced" if holds else "differs"


def gap(one: Estimate, other: Estimate) -> Estimate:
    """The first less the second, of two independent estimates."""
    return Estimate(one.value - other.value, math.hypot(one.se, other.se))


def positive(margin: Estimate) -> Verdict:
    """For a claim that the margin is above 0."""
    if not abs(margin.value) > STANDARD_ERRORS * margin.se:
        return "inconclusive"
    return exactly(margin.value > 0)


def close(paper: Estimate, ours: Estimate) -> Verdict:
    """For a claim that two simulated values agree. Wide error bars never count as agreement."""
    difference = gap(ours, paper)
    if positive(difference) != "inconclusive":
        return "differs"
    reach = abs(difference.value) + STANDARD_ERRORS * difference.se
    return "reproduced" if reach < CLOSE * paper.value else "inconclusive"


def all_of(verdicts: Sequence[Verdict]) -> Verdict:
    """For a claim of several parts."""
    if "differs" in verdicts:
        return "differs"
    return "inconclusive" if "inconclusive" in verdicts else "reproduced"


class Ledger:
    """Each claim goes under the `section` that was last set."""

    def __init__(self) -> None:
        self.section = ""
        self._rows: list[tuple[str, ...]] = []

    def add(
        self, claim: str, paper: object, ours: object, verdict: Verdict, rule: str, why: str = ""
    ) -> None:
        """One finding. `why` is shown only if it differs."""
        note = f"Rule: {rule}."
        if why and verdict == "differs":
            note = f"{why} {note}"
        self._rows.append((self.section, claim, str(paper), str(ours), verdict, note))

    def equal(self, claim: str, paper: object, ours: object) -> None:
        self.add(claim, paper, ours, exactly(paper == ours), "equal")

    def table(self) -> pd.DataFrame:
        columns = ["section", "claim", "paper", "reproduced", "verdict", "note"]
        return pd.DataFrame(self._rows, columns=columns)


def _numbers_whole(text: str) -> str:
    """HTML in which no line breaks inside a number, or before its standard error."""
    number = r"(?<![&#\w])-?\d[\d.,e-]*(?: \([^)]*\))?"
    return re.sub(number, r'<span style="white-space:nowrap">\g<0></span>', text)


def as_html(table: pd.DataFrame) -> str:
    """The ledger's rows as a table that wraps, with each note under its claim."""
    cell = '<td style="text-align:left;vertical-align:top;border-top:1px solid #ccc">'
    heads = "".join(f"<th>{name}</th>" for name in ("Claim", "Paper", "Here", "Verdict"))
    rows = []
    for row in table.map(escape).itertuples():
        why, _, rule = row.note.rpartition("Rule: ")
        lines = f"<b>{row.claim}</b> (Section {row.section})", why, f"<small>Rule: {rule}</small>"
        claim = "<br>".join(filter(None, lines))
        verdict = row.verdict if row.verdict == "reproduced" else f"<mark>{row.verdict}</mark>"
        texts = claim, _numbers_whole(row.paper), _numbers_whole(row.reproduced), verdict
        rows.append("<tr>" + "".join(f"{cell}{text}</td>" for text in texts) + "</tr>")
    return f'<table class="ledger"><tr>{heads}</tr>{"".join(rows)}</table>'
