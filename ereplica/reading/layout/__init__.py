"""Step 2: from a grid of cells to a table, by finding its header and the rows under it."""

from dataclasses import replace

from ..settings import ReadSettings
from ..table import Name, RawRows, Table
from .body import Body
from .first_rows import read_first_rows, without_empty_end
from .header import find_header


def _width(names: list[str], samples: list[list[str]], has_header: bool) -> int:
    """Up to the last name; or to an empty column, if what lies beyond it is a few notes."""
    shares = [sum(map(bool, sample)) / len(sample) for sample in samples]
    if has_header:
        end = len(without_empty_end(names))
    else:
        fullest = max(shares)
        end = max(i + 1 for i, share in enumerate(shares) if share >= fullest / 2)
    for i in range(1, end):
        if not names[i] and not shares[i] and any(shares[:i]) and max(shares[i:end]) <= 0.5:
            return i
    return end


def find_table(grid: RawRows, settings: ReadSettings) -> Table:
    """The table in the grid, less any title, footer and notes beside it."""
    head = read_first_rows(grid, skip_comments=settings.header is None)
    header = find_header(head, settings, grid.origin.delimiter)
    start = header.data_start
    if start >= len(head.rows):
        raise ValueError("The file has no rows of data.")

    samples = [list(column) for column in zip(*head.rows[start:], strict=True)]
    width = _width(header.names, samples, has_header=any(header.names))
    body = Body(grid, head.numbers[start:], head.lengths[start:], samples[:width])
    names: list[Name] = [name or i for i, name in enumerate(header.names[:width])]
    aliases = dict(enumerate(header.aliases[:width]))
    origin = replace(grid.origin, notes=(*grid.origin.notes, *header.notes))
    return Table(names, samples.__getitem__, body.blocks, origin, aliases=aliases)
