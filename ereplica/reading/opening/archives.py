"""From a path or an open file to bytes that can be read twice, unpacked and inside the limits."""

import io
import re
import tempfile
import zipfile
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO, cast

from xopen import xopen

from ...keywords import keyword
from .. import limits
from ..limits import BLOCK_BYTES, too_large
from ..table import MOST_LISTED

ZIP_MARK = b"PK\x03\x04"
WORKBOOK_MARKS = ZIP_MARK, b"\xd0\xcf\x11\xe0"  # how a workbook starts, once it is unpacked
KEPT_IN_MEMORY = 2**24  # bytes of a copy; a larger one goes to a temporary file
_TABLE = re.compile(r"\.(csv|tsv|txt|dat|tab|xls[xm]?|jsonl?|ndjson|parquet)$", re.IGNORECASE)
_WORKBOOK = re.compile(r"\.(xls[xmb]?|ods)$", re.IGNORECASE)
_DESCRIPTION = re.compile(
    r"read[ _-]?me|licen[cs]e|codebook|notes|about|meta|(.*[ ._-])?metadata([ ._-].*)?",
    re.IGNORECASE,
)


def first_bytes(file: IO[bytes], count: int) -> bytes:
    """The start of the file, which is left rewound."""
    file.seek(0)
    start = file.read(count)
    file.seek(0)
    return start


def is_description(name: str) -> bool:
    """Whether a file or a sheet of this name describes the data, as "Read me" does."""
    return bool(_DESCRIPTION.fullmatch(name.strip()))


def _copied(stream: IO[bytes] | IO[str], stack: ExitStack, when: str = "") -> IO[bytes]:
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(KEPT_IN_MEMORY))  # noqa: SIM115
    while block := stream.read(BLOCK_BYTES):
        copy.write(block.encode() if isinstance(block, str) else block)
        if copy.tell() > limits.MAX_BYTES:
            raise too_large(f"over {limits.MAX_BYTES:,} bytes{when}")
    return copy


def _tables_in(names: list[str]) -> list[str]:
    paths = {name: PurePosixPath(name) for name in names if not name.endswith("/")}
    shown = [name for name, path in paths.items() if not path.name.startswith(".")] or list(paths)
    tables = [name for name in shown if _TABLE.search(name)] or shown
    return [name for name in tables if not is_description(paths[name].stem)] or tables


def _member(names: list[str], sheet: str | None) -> tuple[str, str | None]:
    """The archive's file to read, and the sheet that is still to be found in it."""
    if sheet in names:
        return sheet, None
    tables = _tables_in(names)
    if len(tables) == 1 and (sheet is None or _WORKBOOK.search(tables[0])):
        return tables[0], sheet
    named = [name for name in tables if sheet in (Path(name).name, Path(name).stem)]
    if len(named) == 1:
        return named[0], None
    absent = "" if sheet is None else f"There is no {sheet!r}. "
    raise ValueError(
        f"{absent}The archive holds {tables[:MOST_LISTED]}; choose one with {keyword('sheet')}."
    )


def _check_size(archive: zipfile.ZipFile, names: list[str]) -> None:
    size = sum(archive.getinfo(name).file_size for name in names)
    if size > limits.MAX_BYTES:
        raise too_large(f"{size:,} bytes when unpacked")


def unpacked(
    file: IO[bytes], sheet: str | None, stack: ExitStack
) -> tuple[IO[bytes], str | None, list[str]]:
    """What `file` holds, if it is packed. A workbook is a zip archive too, and stays as it is.

    With it come the `sheet`, or None once that has picked a file from an archive, and notes.
    """
    start = first_bytes(file, len(ZIP_MARK))
    notes = []
    try:
        content = xopen(file, "rb", threads=0)
        if content is not file:
            file = _copied(content, stack, " when unpacked")
        elif start == ZIP_MARK and not _is_zipped_workbook(file):
            archive = zipfile.ZipFile(file)
            name, sheet = _member(archive.namelist(), sheet)
            _check_size(archive, [name])
            file = _copied(archive.open(name), stack, " when unpacked")
            if len(archive.namelist()) > 1:
                notes.append(f"Read {name!r} from the archive; {keyword('sheet')} chooses another.")
        if first_bytes(file, len(ZIP_MARK)) == ZIP_MARK:
            archive = zipfile.ZipFile(file)
            _check_size(archive, archive.namelist())
    except ValueError:
        raise
    except Exception as error:  # each kind of compression has errors of its own
        raise ValueError(f"The file is not a readable archive or workbook ({error}).") from None
    return file, sheet, notes


def _is_zipped_workbook(file: IO[bytes]) -> bool:
    names = zipfile.ZipFile(file).namelist()
    return "mimetype" in names or any(name.startswith("xl/") for name in names)


def open_bytes(source: object, stack: ExitStack) -> IO[bytes]:
    """The bytes of a path or an open file, in a file that can seek and that `stack` closes."""
    is_path = isinstance(source, str | Path)
    file = cast(IO[bytes], source)
    if is_path:
        raw = io.FileIO(Path(str(source)).expanduser().as_posix())
        raw.name = ""  # the content decides how it is unpacked: a browser may have done so already
        file = stack.enter_context(io.BufferedReader(raw))
    if not is_path or not file.seekable():
        file = _copied(file, stack)
    size = file.seek(0, io.SEEK_END)
    if size > limits.MAX_BYTES:
        raise too_large(f"{size:,} bytes")
    return file
