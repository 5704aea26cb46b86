"""A Parquet file as a table, with the index that pandas stored in it."""

from dataclasses import replace
from typing import IO

import pandas as pd
import pyarrow
from pyarrow import parquet

from .. import limits
from ..limits import MAX_ROWS, too_large
from ..table import Table
from .frames import frame_table

CELL_BYTES = 8


def _refuse_too_large(metadata: parquet.FileMetaData) -> None:
    if metadata.num_rows > MAX_ROWS:
        raise too_large(f"{metadata.num_rows:,} rows")
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    stored = sum(group.total_byte_size for group in groups)
    size = max(stored, CELL_BYTES * metadata.num_rows * metadata.num_columns)
    if size > limits.MAX_BYTES:
        raise too_large(f"{size:,} bytes when unpacked")


def parquet_table(file: IO[bytes]) -> Table:
    """The whole file is read, if its metadata say that it fits."""
    pyarrow.array(pd.array([], "period[M]"))  # has pandas register its types with pyarrow
    try:
        metadata = parquet.read_metadata(file)
        _refuse_too_large(metadata)
        # As a dictionary, a long text that many rows share is held once.
        texts = [column.path for column in metadata.schema if column.physical_type == "BYTE_ARRAY"]
        unit = "us"  # nanoseconds wrap around before 1677
        stored = parquet.read_table(file, read_dictionary=texts, coerce_int96_timestamp_unit=unit)
        frame = stored.to_pandas(integer_object_nulls=True)  # floats would round long ids
    except (pyarrow.ArrowException, OSError, KeyError, TypeError) as error:
        raise ValueError(f"The file is not readable as Parquet ({error}).") from None
    if len(frame) == 0:
        raise ValueError("The file has no rows of data.")
    table = frame_table(frame)
    return replace(table, origin=replace(table.origin, labels=None))
