"""Opens a source as a table, and picks the column that holds the values."""

import re
from contextlib import ExitStack
from typing import Any

import pandas as pd

from ..observations.checked import SUBGROUPS
from .cells import as_text, is_number, is_value
from .decoding import find_encoding, line_blocks
from .delimited import delimited_grid
from .layout import find_table
from .records import frame_table, json_table, parquet_table
from .source import WAY_OUT, first_bytes, open_bytes
from .table import Table, kind_of, usual_kind
from .workbook import workbook_grid

_ID = re.compile(
    r"id|index|idx|row|rownames?|obs|no\.?|nr\.?|#|unnamed:\d+|indexlevel\d+|_id|.*[ _]id"
)
_JSON = re.compile(r'\s*(\{\s*("|$)|\[\s*([\[{]|$))')


def open_table(
    source: Any, wanted: list[str], stack: ExitStack, notes: list[str], **options: Any
) -> Table:
    """`wanted` are the columns asked for by name. `options`: sep, header, encoding and sheet."""
    if isinstance(source, pd.DataFrame):
        return frame_table(source)
    file = open_bytes(source, options["sheet"], stack, notes)
    start = first_bytes(file, 4)
    if start == b"PAR1":
        return parquet_table(file)
    if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        grid = workbook_grid(file, options["sheet"], wanted)
    else:
        encoding = find_encoding(file, options["encoding"], wanted, notes)
        first = "".join(next(line_blocks(file, encoding), [])[:5]).lstrip()
        if _JSON.match(first):
            return json_table(file, encoding, wanted)
        if re.match(r"<(!doctype|html|\?xml|table)", first, re.IGNORECASE):
            raise ValueError(f"The file is HTML or XML, and not a plain table. {WAY_OUT}")
        grid = delimited_grid(file, encoding, options["sep"])
    return find_table(grid, wanted, options["header"], notes)


def look_further(table: Table, columns: list[int]) -> None:
    """Take the sample of a named column that starts empty from where it begins."""
    empty = [i for i in columns if table.kinds[i] is None and table.title(i)]
    for _, cells in table.blocks(empty) if empty else ():
        for i, part in zip(empty, cells, strict=True):
            if table.kinds[i] is None:
                texts = [text for text in map(as_text, dict.fromkeys(part)) if kind_of(text)][:40]
                table.samples[i] = texts or table.samples[i]
                table.kinds[i] = usual_kind(map(kind_of, texts))
        if all(table.kinds[i] for i in empty):
            break


def _labels_rows(table: Table, column: int) -> bool:
    name, texts = table.names[column], table.present(column)
    if not isinstance(name, str):  # row numbers, as pandas and R write them
        counting = (list(map(str, range(start, start + len(texts)))) for start in (0, 1))
        headed = any(isinstance(each, str) for each in table.names)
        return all(map(str.isdecimal, texts)) and (
            (headed and column == 0) or (len(texts) > 2 and texts in counting)
        )
    named = _ID.fullmatch(name.casefold()) or _ID.fullmatch(table.title(column))
    counts = all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts)
    ordered = counts and sorted(texts, key=int) in (texts, texts[::-1])
    return bool(named) and (
        ordered or (name.casefold().endswith("id") and all(map(str.isdecimal, texts)))
    )


def _fits_throughout(texts: list[str]) -> bool:
    return any(map(is_number, texts)) or all(map(is_value, texts))


def value_column(table: Table, free: list[int]) -> int:
    numeric = [i for i in free if table.kinds[i] == "value"]
    found = [i for i in numeric if not _labels_rows(table, i)]
    # An F among Ms is no "false".
    found = [i for i in found if _fits_throughout(table.present(i))] or found
    empty = [i for i in free if table.kinds[i] is None and table.title(i)]
    others = [i for i in free if i not in numeric and table.title(i)]
    found = found or empty[:1] or ([] if others else numeric)
    if len(found) > 1:
        hint = "" if isinstance(table.names[found[0]], str) else ' (or sep="none" if it is one)'
        message = f"Several columns could hold the values, {table.listed(found)}; "
        message += f"choose with column={hint}."
        if len({table.title(i).rstrip("0123456789") for i in found}) == 1:  # x1, x2 and so on
            message += f" {SUBGROUPS}"
        raise ValueError(message)
    if not found:
        ids = f" but the row labels in {table.listed(numeric)}" * bool(numeric)
        raise ValueError(
            f"No column{ids} holds numbers, W/L, yes/no or true/false. Name one with column= to "
            f"see what is wrong with it, or check sep=. If the layout is unusual: {WAY_OUT}"
        )
    return found[0]
