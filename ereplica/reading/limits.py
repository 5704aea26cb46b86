"""How much is read. Each limit counts what would be held, after unpacking and reshaping."""

MAX_BYTES = 2**30
MAX_JSON_ARRAY_BYTES = 2**27  # it is parsed whole, which takes many times its size
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_GROUPS = 100_000  # each group takes some hundredths of a second
LONGEST_LINE = 2**22  # characters
BLOCK_BYTES = 2**22  # a file is read in blocks of this size
BLOCK_CELLS = 2**18  # a table is converted in blocks of this size

USE_PANDAS = "Load it with pandas, and pass the Series."


def too_large(what: str) -> ValueError:
    """The error for a source that has `what`, as in "25,000,000 rows"."""
    return ValueError(
        f"The file has {what}; the limit is {MAX_ROWS:,} rows and {MAX_BYTES / 2**30:g} GiB. "
        "Feed it to a detector in parts, with extend."
    )
