"""Refuses a stray quote, which would make one cell of many rows."""

import csv

from ..cells import Row, as_text, kind_of


def _is_well_quoted(lines: list[str], delimiter: str) -> bool:
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error as error:
        return "field limit" in str(error)
    return True


def _holds_rows(row: Row, delimiter: str) -> bool:
    """Whether several of its lines would each be a row like it, were there no quotes."""
    kinds = [kind_of(as_text(cell)) for cell in row]
    typed = [i for i, kind in enumerate(kinds) if kind not in ("text", None)]
    lines = (line.split(delimiter) for line in delimiter.join(map(str, row)).split("\n"))
    whole = (cells for cells in lines if len(cells) == len(row))
    alike = sum(all(kind_of(cells[i].strip()) == kinds[i] for i in typed) for cells in whole)
    return bool(typed) and alike > 1


def refuse_stray_quotes(text: str, rows: list[Row], delimiter: str, done: int) -> None:
    """`text` was split into `rows`, and `done` rows came before them."""
    if '"' not in text or text.count("\n") == len(rows):
        return
    lines = text.split("\n")
    start = 0
    for number, row in enumerate(rows, done + 1):
        count = 1 + sum(str(cell).count("\n") for cell in row)
        own = [f"{line}\n" for line in lines[start : start + count]]
        start += count
        if count > 1 and (_holds_rows(row, delimiter) or not _is_well_quoted(own, delimiter)):
            raise ValueError(
                f"A quote in row {number} opens a cell that runs on for {count - 1:,} more "
                "line(s), which would be lost as rows. Remove it; or put quotes around its cell, "
                "and double the ones inside."
            )
