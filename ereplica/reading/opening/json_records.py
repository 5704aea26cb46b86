"""JSON that is a list of records: one to a line, or all in one array."""

import io
import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from ..cells import Cells, as_text
from ..limits import (
    BLOCK_BYTES,
    LONGEST_LINE,
    MAX_COLUMNS,
    MAX_JSON_ARRAY_BYTES,
    MAX_ROWS,
    too_large,
)
from ..table import SAMPLE_ROWS, Block, Table
from .decoding import Text

Record = dict[str, object]
Batch = dict[int, Record]  # by their numbers in the file
_REMEDY = (
    "Only flat records are read, one to a line or all in one array. Load it with json and "
    "pandas.json_normalize, and pass the frame."
)
_NESTED = f"The file is one nested JSON document, and not a list of records. {_REMEDY}"


def _record(line: str) -> Record | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def _line_records(text: Text) -> Iterator[Batch]:
    number = 0
    for piece in text.whole_lines():
        batch = {}
        for line in piece.split("\n")[:-1]:
            number += 1
            if line.strip():
                record = _record(line)
                if record is None:
                    raise ValueError(f"Line {number} is not one JSON object. {_REMEDY}")
                batch[number] = record
        yield batch


def _array_records(text: Text) -> list[Batch]:
    if text.file.seek(0, io.SEEK_END) > MAX_JSON_ARRAY_BYTES:
        raise ValueError(
            f"The file is one JSON array, for which the limit is {MAX_JSON_ARRAY_BYTES >> 20} MiB. "
            "Save it with one record to a line, or as CSV."
        )
    try:
        items = json.loads("".join(text.blocks()))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"The JSON array is damaged or cut short ({error}). {_REMEDY}") from None
    if len(items) > MAX_ROWS:
        raise too_large(f"over {MAX_ROWS:,} rows")
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise ValueError(f"Item {number} of the JSON array is not a record. {_REMEDY}")
    return [dict(enumerate(items, 1))]


def _is_one_document(text: Text) -> bool:
    """Whether the file is one object that holds others, on one line or spread over many."""
    start = ""
    for piece in text.blocks():
        start += piece
        if len(start) > LONGEST_LINE + BLOCK_BYTES:
            break
    first, *others = [line for line in start.split("\n") if line.strip()][:2]
    record = _record(first)
    if record is None:
        return not others or _record(others[0]) is None
    return not others and any(isinstance(cell, list | dict) for cell in record.values())


def json_table(text: Text, wanted: list[str]) -> Table:
    """The records as a table. A key in `wanted` is a column even if it first comes late."""
    is_array = next(text.blocks()).lstrip().startswith("[")
    if not is_array and _is_one_document(text):
        raise ValueError(_NESTED)
    array = _array_records(text) if is_array else None

    def batches() -> Iterator[Batch]:
        return filter(None, array or _line_records(text))

    def records() -> Iterator[Record]:
        return (record for batch in batches() for record in batch.values())

    first = [record for batch in islice(batches(), 3) for record in batch.values()]
    keys = list(dict.fromkeys(key for record in first for key in record))[:MAX_COLUMNS]
    for name in dict.fromkeys(wanted):
        if name not in keys and any(name in record for record in records()):
            keys.append(name)

    @cache
    def sample(column: int) -> list[str]:
        return [as_text(record.get(keys[column])) for record in first[:SAMPLE_ROWS]]

    def blocks(columns: list[int]) -> Iterator[Block]:
        for batch in batches():
            cells: list[Cells] = [[each.get(keys[i]) for each in batch.values()] for i in columns]
            yield Block(np.fromiter(batch, np.int64), cells)

    return Table(list(keys), sample, blocks, replace(text.origin, row_count=None))
