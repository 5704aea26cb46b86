"""Tables that name their own columns: JSON lines, Parquet, and frames in memory."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .cells import as_text
from .decoding import line_blocks
from .source import MAX_ROWS, WAY_OUT, too_large
from .table import SAMPLE, Block, Table

BATCH = 2**17


def _record(line: str, number: int) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise ValueError(
            f"Line {number} is not one JSON object. JSON is read only with a record on each line. "
            + WAY_OUT
        )
    return record


def json_table(file: Any, encoding: str, wanted: list[str]) -> Table:
    def records() -> Iterator[dict[int, dict[str, Any]]]:
        done = 0
        for lines in line_blocks(file, encoding):
            yield {n: _record(line, n) for n, line in enumerate(lines, done + 1) if line.strip()}
            done += len(lines)

    first = list(next(records()).values())
    if len(first) == 1 and any(isinstance(cell, list | dict) for cell in first[0].values()):
        raise ValueError(f"The file is one nested JSON document, and not JSON lines. {WAY_OUT}")
    names = list(dict.fromkeys(key for record in first for key in record))
    names += [  # a key that first comes later
        name
        for name in wanted
        if name not in names and any(name in r for block in records() for r in block.values())
    ]

    def blocks(columns: list[int]) -> Iterator[Block]:
        for block in records():
            cells = [[record.get(names[i]) for record in block.values()] for i in columns]
            plain = [[str(c) if isinstance(c, list | dict) else c for c in each] for each in cells]
            yield np.fromiter(block, np.int64), plain

    return Table(names, [[as_text(r.get(name)) for r in first[:SAMPLE]] for name in names], blocks)


def _samples(frame: pd.DataFrame) -> list[list[str]]:
    return [list(map(as_text, column)) for _, column in frame.head(SAMPLE).items()]


def frame_table(frame: pd.DataFrame) -> Table:
    def blocks(columns: list[int]) -> Iterator[Block]:
        yield np.arange(1, len(frame) + 1), [frame.iloc[:, i] for i in columns]

    return Table([str(name) for name in frame.columns], _samples(frame), blocks)


def parquet_table(file: Any) -> Table:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise ValueError(
            'A Parquet file needs pyarrow: install the extra, pip install "ereplica[parquet]".'
        ) from None

    def frames(names: list[str] | None, size: int) -> Iterator[pd.DataFrame]:
        try:
            stored = parquet.ParquetFile(file, buffer_size=2**16, pre_buffer=False)
            if stored.metadata.num_rows > MAX_ROWS:
                raise too_large(f"{stored.metadata.num_rows:,} rows")
            for batch in stored.iter_batches(size, columns=names, use_threads=False):
                yield batch.to_pandas(ignore_metadata=True, date_as_object=False, use_threads=False)
        except (pyarrow.ArrowException, OSError) as error:
            raise ValueError(f"The file is not readable as Parquet ({error}).") from None

    first = next(frames(None, SAMPLE), pd.DataFrame())
    names = list(first.columns)

    def blocks(columns: list[int]) -> Iterator[Block]:
        done = 0
        for frame in frames(list(dict.fromkeys(names[i] for i in columns)), BATCH):
            yield np.arange(done, done := done + len(frame)) + 1, [frame[names[i]] for i in columns]

    return Table(names, _samples(first), blocks)
