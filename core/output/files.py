"""Writing a file so that it is either complete or untouched."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from epiterm.core.base.errors import EpitermError, InputError
from epiterm.core.base.text import quoted

_temporary_paths: set[Path] = set()  # those being written now


def remove_temporary_files() -> None:
    """Call this before the process exits without unwinding, as in a signal handler."""
    for path in list(_temporary_paths):
        with suppress(OSError):
            path.unlink()


def _target(path: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))


def _is_stream(path: str) -> bool:
    """A device or pipe, which must be written to and not replaced."""
    path = os.path.expanduser(path)
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def check_writable(path: str) -> None:
    """Refuse now what would fail after the work."""
    try:
        if _is_stream(path):
            return
        target = _target(path)
        if target.is_dir() or path.endswith("/"):
            raise InputError(f"cannot write {quoted(path, 200)}: it is a folder.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {quoted(path, 200)}: it is read-only.")
        tempfile.TemporaryFile(dir=target.parent).close()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {quoted(path, 200)}: {getattr(error, 'strerror', None) or error}.") from None


@contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` only once the block has ended well."""
    check_writable(path)
    target = _target(path)
    temporary = target.with_name(f".epiterm-{secrets.token_hex(6)}.tmp")
    try:
        if _is_stream(path):
            with open(os.path.expanduser(path), "wb") as stream:
                yield stream
            return
        _temporary_paths.add(temporary)
        try:
            with open(temporary, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            os.replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
            _temporary_paths.discard(temporary)
    except OSError as error:
        raise EpitermError(f"cannot write {quoted(path, 200)}: {error.strerror or error}.") from None


def write_atomically(path: str, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def refuse_overwriting(output: str | None, source: str | None, what: str, option: str = "--output") -> None:
    """Refuse an output that is the very file being read."""
    with suppress(OSError):
        if output and source and os.path.samefile(os.path.expanduser(output), os.path.expanduser(source)):
            raise InputError(f"{option} {quoted(output, 200)} would overwrite {what}.")
