"""From bytes to text. Every text file that a user gives is decoded here: counts, tables, model files and scenarios."""

import codecs
import io
import re
from dataclasses import dataclass
from typing import IO

lazy import chardet

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted

_SAMPLE_BYTES = 2**17
# Numbers and dates with their separators, except in the first 8 bytes, which may be a binary format's signature, and
# after a non-ASCII byte, where a digit may be part of a GB18030 character.
_NUMERIC_RUN = re.compile(rb"(?<=.{7}[\x00-\x7f])[0-9,;.:/|\t\r\n -]{4,}", re.DOTALL)


@dataclass(frozen=True)
class Encoding:
    name: str  # as Python knows it
    is_guess: bool = False

    @property
    def codec(self) -> str:
        """The name under which a byte-order mark is passed over."""
        return "utf-8-sig" if codecs.lookup(self.name).name == "utf-8" else self.name

    def __str__(self) -> str:
        return self.name.upper()

    def notes(self, file: str, cure: str) -> tuple[str, ...]:
        """Which encoding was guessed; nothing if it is certain. `cure` completes "If names look wrong, …"."""
        if not self.is_guess:
            return ()
        return (f"{file} was read as {self} text, which is a guess. If names look wrong, {cure}.",)


def _parse_encoding(name: str) -> Encoding:
    try:
        io.TextIOWrapper(io.BytesIO(), name)  # codecs.lookup would also accept `zip` and `hex`
    except LookupError, ValueError:
        raise InputError(f"unknown encoding {quoted(name)}: expected a name such as cp1250 or big5.") from None
    return Encoding(name)


def _read_sample(file: IO[bytes]) -> bytes:
    """Return the distinct text of the first block with a non-ASCII byte, or else of the first block.

    `file` may be larger than memory. chardet models prose, and a table's numbers and repeated labels mislead it.
    """
    file.seek(0)
    first_block = block = file.read(_SAMPLE_BYTES)
    while block and block.isascii():
        block = file.read(_SAMPLE_BYTES)
    sample = (block + file.read(_SAMPLE_BYTES // 2)) if block else first_block
    file.seek(0)
    return b" ".join(dict.fromkeys(_NUMERIC_RUN.split(sample)))


def encoding_of(file: IO[bytes], asked: str | None = None) -> Encoding:
    """Return the encoding named by `asked`, or else the one that chardet detects."""
    if asked:
        return _parse_encoding(asked)
    # A short upper-case header can score best as EBCDIC, under which even the digits would be misread.
    era = chardet.EncodingEra.ALL & ~chardet.EncodingEra.MAINFRAME
    name = chardet.detect(_read_sample(file), encoding_era=era)["encoding"]
    if name is None:
        raise InputError("it is not text: save it as plain UTF-8 text, or as CSV if it is a table.")
    if name.lower() in ("ascii", "utf-8-sig"):
        return Encoding("utf-8")
    return Encoding(name, is_guess=not name.lower().startswith("utf-"))


def decoded(content: bytes, asked: str | None = None) -> tuple[str, Encoding]:
    """The text of a small file. A byte that is no letter becomes U+FFFD."""
    encoding = encoding_of(io.BytesIO(content), asked)
    return content.decode(encoding.codec, "replace"), encoding
