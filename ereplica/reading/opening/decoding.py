"""From bytes to blocks of text."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from ...keywords import keyword
from ..cells import plain_name
from ..limits import BLOCK_BYTES, LONGEST_LINE, MAX_ROWS, too_large
from ..settings import ReadSettings
from ..table import SAMPLE_ROWS, Origin
from .archives import first_bytes

FIRST_BLOCK_BYTES = 2**13  # blocks grow from this, since many passes need only the first rows
HEADER_BYTES = 2**16  # the names of the columns are looked for this far in
MARK_BYTES = 400  # the zeros of UTF-16 are counted this far in
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950", "cp850", "mac_roman"]
_UNLIKE_CP1252 = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")


@dataclass(frozen=True)
class Text:
    """A file whose encoding is known. Its lines end in a line feed, however they were saved."""

    file: IO[bytes]
    encoding: str
    origin: Origin

    def blocks(self) -> Iterator[str]:
        """The text in pieces, which may end anywhere."""
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(self.encoding)(), True)
        position = 0
        size = min(FIRST_BLOCK_BYTES, BLOCK_BYTES)
        ended = False
        while not ended:
            self.file.seek(position)  # another pass may have moved it
            block = self.file.read(size)
            ended = len(block) < size
            text = decoder.decode(block, final=ended)
            if position == 0:
                text = text.lstrip("\ufeff")
            if ended:
                text = text.rstrip("\x1a")  # as DOS ends a file
            yield text
            position += len(block)
            size = min(16 * size, BLOCK_BYTES)

    def whole_lines(self) -> Iterator[str]:
        """The text in pieces that each end with a line."""
        rest = ""
        for block in self.blocks():
            text = rest + block
            end = text.rfind("\n") + 1
            rest = text[end:]
            if len(rest) > LONGEST_LINE:
                raise ValueError(f"A line is longer than the limit, {LONGEST_LINE:,} characters.")
            if end:
                yield text[:end]
        if rest:
            yield rest + "\n"

    def lines(self) -> Iterator[str]:
        """Each line, with its end."""
        for text in self.whole_lines():
            yield from io.StringIO(text)


def _byte_blocks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    while block := file.read(BLOCK_BYTES):
        yield block


def _line_count(file: IO[bytes], encoding: str) -> int:
    """Decode the whole file once, and refuse too many rows before any is parsed."""
    decoder = codecs.getincrementaldecoder(encoding)()
    is_wide = not "a\n".encode(encoding).endswith(b"a\n")
    feeds = returns = 0
    for block in _byte_blocks(file):
        text = decoder.decode(block)
        if "\0" in text:
            raise ValueError("The file is not a table: it is not text, Excel or Parquet.")
        if is_wide:
            feeds += text.count("\n")
        else:  # the same, many times as fast
            feeds += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        if not feeds:
            returns += text.count("\r")
        if max(feeds, returns) > MAX_ROWS + SAMPLE_ROWS:  # room for a title
            raise too_large(f"over {MAX_ROWS:,} rows")
    decoder.decode(b"", final=True)
    return max(feeds, returns) + 1


def _marked(start: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zeros of UTF-16 without one."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even = start[0::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _holds(file: IO[bytes], label: str, page: str) -> bool:
    try:
        wanted = label.encode(page)
    except UnicodeError:
        return False
    tail = b""
    for block in _byte_blocks(file):
        if wanted in tail + block:
            return True
        tail = block[-len(wanted) :]
    return False


def _page_with_the_users_words(file: IO[bytes], settings: ReadSettings) -> str | None:
    """A code page under which the names and the labels that were asked for are in the file."""
    names = [plain_name(name) for name in settings.names if not name.isascii()]
    labels = [text for text in map(str, settings.conditions.values()) if not text.isascii()]
    if not names and not labels:
        return None
    head = first_bytes(file, HEADER_BYTES)
    for page in _CODE_PAGES:
        header = plain_name(head.decode(page, "replace"))
        if all(name in header for name in names) and all(_holds(file, x, page) for x in labels):
            return page
    return None


def _likeliest_page(content: bytes) -> str:
    if not _UNLIKE_CP1252.search(content):
        return "cp1252"  # scattered accents are too little for statistics to go on
    import charset_normalizer

    best = charset_normalizer.from_bytes(content, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def _in_encoding(file: IO[bytes], encoding: str, guessed: bool = False) -> Text:
    try:
        "".encode(encoding)
        lines = _line_count(file, encoding)
    except LookupError:
        raise ValueError(f"{keyword('encoding', encoding)} is not a known encoding.") from None
    except UnicodeError:
        raise ValueError(
            f"The file is cut short, or is not {encoding}; set {keyword('encoding')}."
        ) from None
    if not guessed:
        return Text(file, encoding, Origin(lines))
    note = f"The file is not UTF-8, and was read as {encoding}; {keyword('encoding')} overrides."
    return Text(file, encoding, Origin(lines, guessed_encoding=encoding, notes=(note,)))


def decoded(file: IO[bytes], settings: ReadSettings) -> Text:
    """The file in the encoding that is given or marked, else in UTF-8, else in a code page."""
    encoding = settings.encoding or _marked(first_bytes(file, MARK_BYTES))
    if encoding:
        return _in_encoding(file, encoding)
    try:
        return Text(file, "utf-8", Origin(_line_count(file, "utf-8")))
    except UnicodeDecodeError as error:
        start = first_bytes(file, BLOCK_BYTES)
        block = error.object  # the first that is not UTF-8
    evidence = start if block in start else start + block
    page = _page_with_the_users_words(file, settings) or _likeliest_page(evidence)
    return _in_encoding(file, page, guessed=True)
