"""From bytes to blocks of whole lines."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import Any

from .cells import plain_name
from .source import BLOCK_BYTES, MAX_ROWS, first_bytes, too_large

LONGEST_ROW = 4 * BLOCK_BYTES
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950", "cp850", "mac_roman"]


def _code_page(content: bytes, names: list[str]) -> str:
    """A code page under which the requested column names appear; else the likeliest."""
    import charset_normalizer

    head = content[:65536]
    foreign = [plain_name(name) for name in names if not name.isascii()]
    for page in _CODE_PAGES if foreign else ():
        if all(name in plain_name(head.decode(page, "replace")) for name in foreign):
            return page
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"  # scattered accents are too little for statistics to go on
    best = charset_normalizer.from_bytes(content, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _undecodable(file: Any, encoding: str) -> bytes | None:
    """The first block that is not in this encoding. Too many rows are refused here, unparsed."""
    decoder, feeds, returns = codecs.getincrementaldecoder(encoding)(), 0, 0
    file.seek(0)
    block = b""
    try:
        while new := file.read(BLOCK_BYTES):
            text = decoder.decode(block := new)
            if "\0" in text:
                raise ValueError("The file is not a table: it is not text, Excel or Parquet.")
            feeds, returns = feeds + text.count("\n"), returns + text.count("\r")
            if max(feeds, returns) > MAX_ROWS + 200:  # room for a title
                raise too_large(f"over {MAX_ROWS:,} rows")
        decoder.decode(b"", final=True)
    except UnicodeError:
        return block
    return None


def find_encoding(file: Any, encoding: str | None, names: list[str], notes: list[str]) -> str:
    """`names` are the columns asked for, which help to pick a code page."""
    encoding = encoding or _marked(first_bytes(file, 400))
    try:
        "".encode(encoding or "utf-8")
        block = _undecodable(file, encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not a known encoding.") from None
    if block is None:
        return encoding or "utf-8"
    if encoding:
        raise ValueError(f"The file is cut short, or is not {encoding}; set encoding=.")
    start = first_bytes(file, BLOCK_BYTES)
    encoding = _code_page(start if start == block else start + block, names)
    notes.append(f"The file is not UTF-8, and was read as {encoding}; encoding= overrides.")
    return find_encoding(file, encoding, names, notes)


def line_blocks(file: Any, encoding: str) -> Iterator[list[str]]:
    """Lines with their ends, about a megabyte at a time."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), True)
    position, rest, ended = 0, "", False
    while not ended:
        file.seek(position)  # another pass may have moved it
        block = file.read(BLOCK_BYTES)
        text = rest + decoder.decode(block, final=(ended := len(block) < BLOCK_BYTES))
        text = text.lstrip("\ufeff" * (position == 0)).rstrip("\x1a" * ended)
        position += len(block)
        lines = io.StringIO(text).readlines()
        rest = lines.pop() if lines and not ended and not text.endswith("\n") else ""
        if len(rest) > LONGEST_ROW:
            raise ValueError(f"A line is longer than the limit, {LONGEST_ROW:,} characters.")
        if lines:
            yield lines
