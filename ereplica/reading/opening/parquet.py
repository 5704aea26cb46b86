"""A Parquet file as a table, with the index that pandas stored in it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import IO

import numpy as np
import pandas as pd
import pyarrow
from pyarrow import parquet

from .. import limits
from ..cells import Cells
from ..limits import BLOCK_CELLS, MAX_ROWS, too_large
from ..table import SAMPLE_ROWS, UNREAD, Block, Name, Origin, Table
from .frames import as_sample, only_numbers_rows, typed_cells

BUFFER_BYTES = 2**16
EXPANDING_ROWS = 256  # a batch of text that cannot be kept as a dictionary


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (pyarrow.ArrowException, OSError, KeyError) as error:
        raise ValueError(f"The file is not readable as Parquet ({error}).") from None


def _as_series(array: pyarrow.Array) -> pd.Series:
    """A dictionary's entries are shared by the rows that have them, and never copied for each."""
    if pyarrow.types.is_dictionary(array.type):
        used = array.indices.dictionary_encode()
        entries = _as_series(array.dictionary.take(used.dictionary))
        places = used.indices.fill_null(-1).to_numpy()
        if entries.dtype.kind == "O" and entries.is_unique and not entries.hasnans:
            return pd.Series(pd.Categorical.from_codes(places, entries.astype(object)))
        return entries.reindex(places)
    if pyarrow.types.is_integer(array.type) and array.null_count:  # floats would round long ids
        whole = array.fill_null(0).to_numpy()
        gaps = array.is_null().to_numpy(zero_copy_only=False)
        return pd.Series(pd.arrays.IntegerArray(whole, gaps))
    return typed_cells(array.to_pandas(date_as_object=False))


class _Stored:
    """The stored columns, by position."""

    def __init__(self, file: IO[bytes]) -> None:
        pyarrow.array(pd.array([], "period[M]"))  # has pandas register its types with pyarrow
        self.metadata = parquet.read_metadata(file)
        self.schema = self.metadata.schema.to_arrow_schema()
        self.sizes: dict[str, int] = {}
        self.texts: set[str] = set()
        self.prefixed: set[str] = set()  # text that is stored by what it shares with the last
        for number in range(self.metadata.num_row_groups):
            group = self.metadata.row_group(number)
            for chunk in map(group.column, range(group.num_columns)):
                name = chunk.path_in_schema
                self.sizes[name] = self.sizes.get(name, 0) + chunk.total_uncompressed_size
                if chunk.physical_type == "BYTE_ARRAY":
                    self.texts.add(name)
                if any(each.endswith("_BYTE_ARRAY") for each in chunk.encodings):
                    self.prefixed.add(name)
        self.reader = parquet.ParquetFile(
            file,
            metadata=self.metadata,
            read_dictionary=sorted(self.texts - self.prefixed),
            buffer_size=BUFFER_BYTES,
            pre_buffer=False,
            coerce_int96_timestamp_unit="us",  # nanoseconds wrap around before 1677
        )

    def _check(self, columns: list[int]) -> None:
        for field in map(self.schema.field, columns):
            if getattr(field.type, "storage_type", field.type).num_fields:
                raise ValueError(f"Column {field.name!r} holds lists or records, and not values.")
        size = sum(self.sizes.get(self.schema.field(i).name, 0) for i in columns)
        if size > limits.MAX_BYTES:
            raise too_large(f"{size:,} bytes in the columns used, when unpacked")

    def batches(self, columns: list[int], size: int) -> Iterator[dict[int, pd.Series]]:
        """Some rows at a time, of these columns alone."""
        self._check(columns)
        names = {i: self.schema.field(i).name for i in columns}
        if self.prefixed.intersection(names.values()):
            size = min(size, EXPANDING_ROWS)
        wanted = list(dict.fromkeys(names.values()))
        with _refusing_damage():
            for batch in self.reader.iter_batches(size, columns=wanted, use_threads=False):
                found = {}
                for i, name in names.items():  # columns may share a name
                    namesake = self.schema.get_all_field_indices(name).index(i)
                    place = batch.schema.get_all_field_indices(name)[namesake]
                    found[i] = _as_series(batch.column(place))
                yield found

    def index(self) -> tuple[list[int], pd.RangeIndex | None]:
        """The columns that were pandas's index, or else the range that it kept in the metadata."""
        with suppress(ValueError, KeyError, TypeError, IndexError):  # it is no part of the format
            levels = (self.schema.pandas_metadata or {})["index_columns"]
            if isinstance(levels[0], str):
                return [self.schema.names.index(name) for name in levels], None
            start, stop, step, name = (levels[0][key] for key in ("start", "stop", "step", "name"))
            numbers = pd.RangeIndex(start, stop, step, name=name)
            if len(numbers) == self.metadata.num_rows and not only_numbers_rows(numbers):
                return [], numbers
        return [], None


def parquet_table(file: IO[bytes]) -> Table:
    """The file's columns, and after them any range that was its index."""
    with _refusing_damage():
        stored = _Stored(file)
    row_count = stored.metadata.num_rows
    if row_count > MAX_ROWS:
        raise too_large(f"{row_count:,} rows")
    if row_count == 0:
        raise ValueError("The file has no rows of data.")
    width = len(stored.schema)
    index, numbers = stored.index()
    names: list[Name] = [
        i if name.startswith("__index_level_") else name
        for i, name in enumerate(stored.schema.names)
    ]
    if numbers is not None:
        index = [width]
        names.append(width if numbers.name in (None, *names) else str(numbers.name))

    def blocks(columns: list[int], size: int | None = None) -> Iterator[Block]:
        start = 0
        needed = [i for i in columns if i < width]
        for batch in stored.batches(needed or [0], size or 1 + BLOCK_CELLS // len(columns)):
            end = start + len(next(iter(batch.values())))
            if numbers is not None:
                batch[width] = pd.Series(numbers[start:end])
            cells: list[Cells] = [batch[i] for i in columns]
            yield Block(np.arange(start, end) + 1, cells)
            start = end

    @cache
    def sample(column: int) -> list[str]:
        if numbers is not None and column == width:
            return as_sample(pd.Series(numbers[:SAMPLE_ROWS]))
        texts: list[str] = []
        try:
            for block in blocks([column], SAMPLE_ROWS):
                texts += as_sample(block.cells[0])
                if len(texts) >= SAMPLE_ROWS:
                    break
        except ValueError:  # the cause is told if the column is ever used
            return [UNREAD]
        return texts[:SAMPLE_ROWS]

    return Table(names, sample, blocks, Origin(row_count), index)
