"""Reads the columns that are asked for from a file or a frame, as people and agencies save them.

There are four steps, each a folder, and `series.read_columns` takes them in turn.

1. `opening`: unpack and decode the source, and split it into rows of cells.
2. `layout`: find the header and the rows under it, which make a `Table`.
3. `selecting`: pick the rows, and the columns of values, times and groups.
4. `converting`: turn those columns alone into numbers and times, and sort them.

Each step returns what it found, with notes on anything that it assumed or passed over.
"""

from .series import ReadNote, read_series

__all__ = ["ReadNote", "read_series"]
