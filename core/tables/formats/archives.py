"""Compressed files and zip archives, unpacked into a temporary file up to the size limit."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from compression import zstd
from contextlib import ExitStack
from pathlib import PurePosixPath
from typing import IO, Any

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import listed, quoted
from epiterm.core.tables.questions import Question

_COMPRESSED: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    **{b"BZh%d" % level: ("bzip2", bz2.open) for level in range(1, 10)},
    b"\x28\xb5\x2f\xfd": ("Zstandard", zstd.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".dat", ".json", ".jsonl", ".ndjson", ".xlsx", ".xls", ".ods", ".parquet"}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile, RuntimeError, ValueError)


def spooled(stream: IO[bytes], limit: int, stack: ExitStack) -> IO[bytes]:
    """A copy that can be read twice. It stops soon after `limit` bytes."""
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while copy.tell() <= limit and (block := stream.read(2**20)):
        copy.write(block)
        checkpoint()
    return copy


def _member(archive: zipfile.ZipFile, wanted: str | None) -> str:
    """Return the normalised path of the member to read, which is `a.csv` for a member stored as `./a.csv`."""
    paths = [PurePosixPath(name) for name in archive.namelist() if not name.endswith("/")]
    paths = [path for path in paths if not any(part.startswith((".", "__MACOSX")) for part in path.parts)]
    paths = [path for path in paths if not path.stem.lower().startswith(("readme", "licen"))] or paths
    if wanted:
        normalized = str(PurePosixPath(wanted)).casefold()
        paths_named = [path for path in paths if normalized in (str(path).casefold(), path.name.casefold())]
        if paths_named:
            return str(paths_named[0])
    members = [str(path) for path in paths if path.suffix.lower() in _TABLE_SUFFIXES] or [str(path) for path in paths]
    if not members:
        raise InputError("the archive holds no file.")
    if len(members) == 1:
        return members[0]
    if wanted:
        raise Question(str(unknown("file", wanted, members)), "", "sheet", members)
    shown = listed([quoted(name) for name in members[:8]], "and")
    raise Question(f"the archive holds several files: {shown}.", "Pick one with --sheet.", "sheet", members)


def unpacked(file: IO[bytes], limit: int, member: str | None, stack: ExitStack) -> tuple[IO[bytes], str, str]:
    """What the file holds, the kind of its packing if it has any, and which member of an archive it is."""
    file.seek(0)
    start = file.read(8)
    file.seek(0)
    try:
        for mark, (packing, opener) in _COMPRESSED.items():
            if start.startswith(mark):
                return spooled(stack.enter_context(opener(file)), limit, stack), packing, ""
        if not start.startswith(b"PK\x03\x04"):
            return file, "", ""
        archive = stack.enter_context(zipfile.ZipFile(file))
        if _WORKBOOK_MEMBERS & set(archive.namelist()):
            return file, "", ""
        name = _member(archive, member)
        stored_name = next(stored for stored in archive.namelist() if str(PurePosixPath(stored)) == name)
        return spooled(stack.enter_context(archive.open(stored_name)), limit, stack), "zip", name
    except InputError:
        raise
    except (*_DAMAGE, KeyError) as error:
        raise InputError(f"it cannot be unpacked ({error}).") from None
