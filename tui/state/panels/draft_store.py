"""Unsaved editor text on disk, so that it survives a crash or a lost connection.

Each editor writes a recovery file of its own, and holds an `flock` on a lock file beside it. The kernel releases that
lock however the process ends, so a recovery file whose lock is free has no editor, and the next editor may adopt it.
"""

import fcntl
import hashlib
import json
import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import platformdirs

from epiterm.core.output.files import write_atomically


class RecoveredText(NamedTuple):
    base_text: str  # the file's text when the editing began
    text: str


def _get_drafts_directory() -> Path:
    return Path(platformdirs.user_state_dir("epiterm")) / "drafts"


def _hash_path(model_path: str) -> str:
    return hashlib.sha256(os.fsencode(os.path.realpath(os.path.expanduser(model_path)))).hexdigest()[:24]


class DraftStore:
    """One editor's recovery file for the model at `model_path`."""

    def __init__(self, model_path: str) -> None:
        self._model_path = model_path
        self._lock_file: BinaryIO | None = None

    def _acquire_lock(self, recovery_path: Path) -> None:
        """Raise OSError if another editor owns `recovery_path`."""
        lock_file = recovery_path.with_suffix(".lock").open("ab")
        try:
            fcntl.flock(lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            lock_file.close()
            raise
        self._lock_file = lock_file

    @property
    def _recovery_path(self) -> Path:
        assert self._lock_file
        return Path(self._lock_file.name).with_suffix(".json")

    def _list_recovery_paths(self) -> list[Path]:
        """Return this model's recovery files, newest first."""
        modification_times = {}
        for path in _get_drafts_directory().glob(f"{_hash_path(self._model_path)}*.json"):
            with suppress(OSError):
                modification_times[path] = path.stat().st_mtime_ns
        return sorted(modification_times, key=modification_times.__getitem__, reverse=True)

    def has_orphan(self) -> bool:
        """Return whether there is a recovery file that no editor owns."""
        for path in self._list_recovery_paths():
            with suppress(OSError):
                self._acquire_lock(path)
                self.close()
                return True
        return False

    def adopt_orphan(self, disk_text: str) -> RecoveredText | None:
        """Take the newest recovery file that no editor owns. Those that equal `disk_text` are deleted."""
        for path in self._list_recovery_paths():
            with suppress(OSError, ValueError, KeyError, TypeError):
                self._acquire_lock(path)
                record = json.loads(path.read_bytes())
                if record["text"] != disk_text:
                    return RecoveredText(str(record["saved"]), str(record["text"]))
                self.delete()
            self.close()
        return None

    def write(self, base_text: str, text: str) -> None:
        if self._lock_file is None:
            directory = _get_drafts_directory()
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._acquire_lock(directory / f"{_hash_path(self._model_path)}-{secrets.token_hex(6)}.json")
        record = {"file": os.path.abspath(self._model_path), "saved": base_text, "text": text}
        write_atomically(str(self._recovery_path), json.dumps(record, indent=1).encode())

    def delete(self) -> None:
        if self._lock_file:
            self._recovery_path.unlink(missing_ok=True)
            Path(self._lock_file.name).unlink(missing_ok=True)
            self.close()

    def close(self) -> None:
        """Release the recovery file, which stays on disk for the next editor."""
        if self._lock_file:
            self._lock_file.close()
            self._lock_file = None
