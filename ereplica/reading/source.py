"""From a path or an open file to bytes that can be read twice, unpacked and inside the limits."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zipfile
import zlib
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import Any

MAX_BYTES = 2**30
MAX_ROWS = 20_000_000
BLOCK_BYTES = 2**20
WAY_OUT = "Load it with pandas, and pass the Series."
DAMAGE = (EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_TABLE = re.compile(r"\.(csv|tsv|txt|dat|tab|xls[xm]?|jsonl|ndjson|parquet)$", re.IGNORECASE)
_ABOUT = re.compile(r"[._]|meta|readme|licen[cs]e|codebook", re.IGNORECASE)


def too_large(what: str) -> ValueError:
    return ValueError(
        f"The file has {what}; the limit is {MAX_ROWS:,} rows and {MAX_BYTES / 2**30:g} GiB. "
        "Feed it to a detector in parts, with extend."
    )


def first_bytes(file: Any, count: int) -> bytes:
    file.seek(0)
    start = file.read(count)
    file.seek(0)
    return start


def _spooled(stream: Any, stack: ExitStack, when: str = "") -> Any:
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(2**24))  # noqa: SIM115
    while block := stream.read(BLOCK_BYTES):
        copy.write(block.encode() if isinstance(block, str) else block)
        if copy.tell() > MAX_BYTES:
            raise too_large(f"over {MAX_BYTES:,} bytes{when}")
    return copy


def _table_in(archive: zipfile.ZipFile, wanted: str | None) -> str:
    names = [name for name in archive.namelist() if not name.endswith("/")]
    tables = [name for name in names if _TABLE.search(name)] or names
    tables = [name for name in tables if not _ABOUT.match(PurePosixPath(name).name)] or tables
    if wanted not in names and len(tables) != 1:
        raise ValueError(f"The archive holds {tables[:20]}; choose one with sheet=.")
    return wanted if wanted in names else tables[0]


def _unpacking(file: Any, member: str | None, notes: list[str]) -> Any:
    """A stream of what `file` holds, or None if it is not packed. A workbook is left as it is."""
    start = first_bytes(file, 8)
    for mark, packer in _PACKERS.items():
        if start.startswith(mark) or (packer is bz2 and re.match(rb"BZh\d1AY", start)):
            return packer.open(file)
    if not start.startswith(b"PK\x03\x04"):
        return None
    archive = zipfile.ZipFile(file)
    names = archive.namelist()
    workbook = "mimetype" in names or any(name.startswith("xl/") for name in names)
    used = names if workbook else [_table_in(archive, member)]
    if (size := sum(archive.getinfo(name).file_size for name in used)) > MAX_BYTES:
        raise too_large(f"{size:,} bytes when unpacked")
    if not workbook and len(names) > 1:
        notes.append(f"Read {used[0]!r} from the archive; sheet= chooses another.")
    return None if workbook else archive.open(used[0])


def open_bytes(source: Any, member: str | None, stack: ExitStack, notes: list[str]) -> Any:
    """A binary file that can seek. `member` picks a file from a zip archive."""
    if hasattr(source, "read"):
        file = _spooled(source, stack)
    elif not isinstance(source, str | Path):
        raise ValueError(f"Expected a path or an open file, not {source!r:.60}.")
    else:
        file = stack.enter_context(Path(source).expanduser().open("rb"))
        file = file if file.seekable() else _spooled(file, stack)
        if (size := file.seek(0, io.SEEK_END)) > MAX_BYTES:
            raise too_large(f"{size:,} bytes")
    try:
        packed = _unpacking(file, member, notes)
        return file if packed is None else _spooled(packed, stack, " when unpacked")
    except DAMAGE as error:
        raise ValueError(f"The file is not a readable archive or workbook ({error}).") from None
