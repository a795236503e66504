"""Where compiled kernels are kept. Nothing here may fail a run: without a cache, kernels are compiled each time."""

import hashlib
import os
import re
import secrets
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import platformdirs

_UNUSED_SECONDS = 30 * 86400
_ABANDONED_SECONDS = 3600  # for a temporary file, whose writer was killed
_FOLDER = re.compile(r"kernels-[0-9a-f]{12}(-[0-9a-f]{12})?")
_CHECKSUM_BYTES = 32


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _homes() -> list[Path]:
    preferred = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("epiterm"))
    try:
        return [preferred, Path(tempfile.gettempdir(), f"epiterm-{os.getuid()}")]
    except OSError:  # no temporary folder can be written to
        return [preferred]


def _is_own(folder: Path) -> bool:
    return folder.lstat().st_uid == os.getuid()


class CacheFolder:
    """One for each installation and processor, so that those which share a home do not undo each other's work.

    A loaded kernel lives in memory, and a missing one is compiled, so any file may be removed at any time.
    """

    def __init__(self, processor: object, versions: object) -> None:
        self._family = f"kernels-{digest(sys.prefix, __file__, processor)[:12]}"
        self._name = f"{self._family}-{digest(versions)[:12]}"
        self.path = self._find()
        self.is_full = False  # the last entry could not be written
        if self.path:
            with suppress(OSError):
                os.utime(self.path)
                self._tidy(self.path)

    def _find(self) -> Path | None:
        for index, home in enumerate(_homes()):
            with suppress(OSError):
                home.mkdir(mode=0o700, parents=True, exist_ok=True)
                # Cached kernels are executed, so a folder that somebody else made will not do.
                if index and not _is_own(home):
                    continue
                folder = home / self._name
                folder.mkdir(mode=0o700, exist_ok=True)
                if _is_own(folder) and os.access(folder, os.W_OK):
                    return folder
        return None

    def _tidy(self, own: Path) -> None:
        """Remove what this installation used before an upgrade, and whatever nobody has used for a month."""
        now = time.time()
        for other in own.parent.iterdir():
            if other != own and _FOLDER.fullmatch(other.name) and _is_own(other):
                superseded = other.name.startswith(f"{self._family}-")
                if superseded or now - other.lstat().st_mtime > _UNUSED_SECONDS:
                    shutil.rmtree(other, ignore_errors=True)
        for entry in own.iterdir():
            longest = _ABANDONED_SECONDS if entry.suffix == ".tmp" else _UNUSED_SECONDS
            if now - entry.lstat().st_mtime > longest:
                entry.unlink()

    def read(self, name: str, key: str) -> bytes | None:
        """What was written under this name with this key, if every byte of it is still there."""
        if self.path is None:
            return None
        try:
            stored = (self.path / name).read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != _checksum(key, content):
            return None
        with suppress(OSError):
            os.utime(self.path / name)
        return content

    def write(self, name: str, key: str, content: bytes) -> None:
        """Replaces what the name held under any key."""
        self.is_full = True
        folder = self._find()  # it may have been removed since
        if folder is None:
            return
        self.path = folder
        temporary = self.path / f"{secrets.token_hex(6)}.tmp"
        try:
            temporary.write_bytes(_checksum(key, content) + content)
            temporary.replace(self.path / name)
        except OSError:
            with suppress(OSError):
                temporary.unlink()
        else:
            self.is_full = False


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()
