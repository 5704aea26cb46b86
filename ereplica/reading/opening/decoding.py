"""From bytes to blocks of text."""

import codecs
import io
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from ...keywords import keyword
from ..limits import BLOCK_BYTES, LONGEST_LINE, MAX_ROWS, too_large
from ..table import SAMPLE_ROWS, Origin

FIRST_BLOCK_BYTES = 2**13  # blocks grow from this, since many passes need only the first rows
ENCODINGS = ["utf-8", "cp1252"]  # these are tried in turn, unless a byte order mark names one
_MAY_BE_INSIDE_A_CHARACTER = bytes(range(ord("0"), 256))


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
    feeds = returns = 0
    for block in _byte_blocks(file):
        text = decoder.decode(block)
        if "\0" in text:
            raise ValueError(
                "The file is not a table: it is not text, Excel or Parquet. Text in UTF-16 with no "
                f"byte order mark needs {keyword('encoding')}."
            )
        feeds += text.count("\n")
        if not feeds:
            returns += text.count("\r")
        if max(feeds, returns) > MAX_ROWS + SAMPLE_ROWS:  # room for a title
            raise too_large(f"over {MAX_ROWS:,} rows")
    decoder.decode(b"", final=True)
    return max(feeds, returns) + 1


def _sample(file: IO[bytes]) -> bytes:
    """Two blocks from the first that is not ASCII, cut where a character ends in any encoding."""
    first = next((i for i, block in enumerate(_byte_blocks(file)) if not block.isascii()), 0)
    file.seek(first * BLOCK_BYTES)
    block, more = file.read(BLOCK_BYTES), file.read(BLOCK_BYTES)
    if len(more) == BLOCK_BYTES:
        more = more[: 4 * len(more[3::4].rstrip(_MAY_BE_INSIDE_A_CHARACTER))]
    return block + more


def decoded(file: IO[bytes], given: str | None) -> Text:
    """The file in the encoding that is given, or else in the first that fits."""
    from bs4 import UnicodeDammit  # so that only a text file loads it

    # Its warning that characters were replaced is about its own copy. We refuse such a file.
    logging.getLogger("bs4.dammit").setLevel(logging.ERROR)
    encoding = given or UnicodeDammit(_sample(file), user_encodings=ENCODINGS).original_encoding
    encoding = encoding or ENCODINGS[0]  # an empty file has none
    try:
        "".encode(encoding)
        lines = _line_count(file, encoding)
    except LookupError:
        raise ValueError(f"{keyword('encoding', encoding)} is not a known encoding.") from None
    except UnicodeError:
        raise ValueError(
            f"The file is cut short, or is not {encoding}; set {keyword('encoding')}."
        ) from None
    if given or encoding.startswith("utf"):
        return Text(file, encoding, Origin(lines))
    note = f"The file is not UTF-8, and was read as {encoding}; {keyword('encoding')} overrides."
    return Text(file, encoding, Origin(lines, guessed_encoding=encoding, notes=(note,)))
