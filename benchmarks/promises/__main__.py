"""Writes docs/promises.md. Takes the number of runs."""

import sys
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

from ..tables import as_markdown
from . import changes, false_alarms
from .floors import shortfalls

RUNS = 600
TEMPLATE = Path(__file__).with_name("page.md")
PAGE = Path(__file__).parents[2] / "docs" / "promises.md"
MEASURES = {"wrong way": "wrong", "size later": "later"}  # their names on the page


def percent(column: pd.Series) -> str:
    return f"{100 * column.mean():.1f}% ({100 * column.sem():.1f})"


def number(column: pd.Series, digits: int = 0) -> str:
    return f"{column.mean():,.{digits}f} ({column.sem():,.{digits}f})"


def _quiet_row(quiet: false_alarms.Quiet, runs: pd.DataFrame) -> dict[str, str]:
    return {
        "Detector": quiet.detector_name,
        "Data": quiet.data_name,
        "ARL": number(runs["length"]),
        "early: promised": f"{false_alarms.early_bound(quiet.detector):.0%}",
        "delivered": percent(runs["early"]),
        "a doubt": percent(runs["doubt"]),
    }


def _change_row(change: changes.Change, runs: pd.DataFrame) -> dict[str, str]:
    has_size = change.shape != "ramp"
    return {
        "Change": change.name + " *" * change.is_large,
        "alarms": f"{len(runs):,}",
        "covers": percent(runs["covers"]),
        "width": number(runs["width"]),
        "right": percent(runs["right way"]),
        "wrong": percent(runs["wrong way"]),
        "size": number(runs["size"], 2) if has_size else "",
        "later": number(runs["size later"], 2) if has_size else "",
        "a doubt": percent(runs["doubt"]),
    }


def _false_alarm_parts(runs: int) -> dict[str, object]:
    jobs = (delayed(false_alarms.outcomes)(each, runs) for each in false_alarms.QUIET)
    measured = list(zip(false_alarms.QUIET, Parallel(-1)(jobs), strict=True))
    tables = {
        name: as_markdown(
            pd.DataFrame([_quiet_row(*it) for it in measured if it[0].is_proven == kept])
        )
        for name, kept in (("proven", True), ("unproven", False))
    }
    return tables | {
        "arl": false_alarms.ARL,
        "early": false_alarms.EARLY,
        "horizon": false_alarms.HORIZON,
        "quiet_length": false_alarms.QUIET_LENGTH,
    }


def _change_parts(runs: int) -> dict[str, object]:
    sections, short = [], []
    for title, rows in changes.CHANGES.items():
        tables = Parallel(-1)(delayed(changes.outcomes)(change, runs) for change in rows)
        shown = pd.DataFrame(map(_change_row, rows, tables))
        sections.append(f"### {title}\n\n{as_markdown(shown)}")
        for change, table in zip(rows, tables, strict=True):
            if change is changes.SAHA_AND_RAMDAS:
                authors = table
            for name in shortfalls(change, table):
                short.append(f"- {title}, {change.name}: the column *{MEASURES.get(name, name)}*.")
    return {
        "changes": "\n".join(sections),
        "short": "\n".join(short) or "Every row meets its floors.",
        "proven_covers": percent(authors["proven covers"]),
        "proven_width": number(authors["proven width"], 1),
        "change_arl": changes.ARL,
        "ramp": changes.RAMP_LENGTH,
        "outage": changes.OUTAGE_LENGTH,
        "delay": changes.LONGEST_DELAY,
        "later": changes.LATER,
    }


def main(runs: int) -> None:
    parts = _false_alarm_parts(runs) | _change_parts(runs)
    PAGE.write_text(TEMPLATE.read_text().format(runs=runs, **parts))
    print(f"Wrote {PAGE.name}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else RUNS)
