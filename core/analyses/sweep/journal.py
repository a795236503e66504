"""The finished cells of a sweep, kept beside its output until that is written.

A header says what the cells depend on. Each further line is a cell with its parameters, in the order of finishing.
Format 1, which 0.1.0 wrote, has its cells in the order of the grid and without parameters.
"""

import fcntl
import hashlib
import json
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import IO, Any, Self

from epiterm.core.base.errors import EpitermError, InputError
from epiterm.core.base.text import listed, quoted
from epiterm.core.base.version import VERSION
from epiterm.core.declare.parameter_types import spelled_value
from epiterm.core.models.written import present_digest
from epiterm.core.output.files import write_atomically

FORMAT = 2
Entry = dict[str, Any]
_SYNC_SECONDS = 1.0
_NUMBERS = ("theory", "exact", "simulated", "stderr", "gap", "gap_stderr", "gap_scale", "bound", "replicates")


def _lines(*entries: Entry) -> bytes:
    return "".join(f"{json.dumps(entry)}\n" for entry in entries).encode()


def _parsed(line: bytes) -> Entry | None:
    with suppress(ValueError, RecursionError):
        if isinstance(entry := json.loads(line), dict):
            return entry
    return None


def _is_cell(entry: Entry) -> bool:
    if "refused" in entry:
        return isinstance(entry["refused"], str)
    caveats, verdict = entry.get("caveats"), entry.get("verdict", {"state": "", "text": ""})
    return (
        all(isinstance(entry.get(key, 0.0), int | float) for key in (*_NUMBERS, "horizon", "end_time"))
        and isinstance(caveats, list)
        and all(isinstance(caveat, str) for caveat in caveats)
        and isinstance(verdict, dict)
        and all(isinstance(verdict.get(key), str) for key in ("state", "text"))
    )


def _until_repeated(entries: Sequence[Entry | None]) -> Iterator[Entry]:
    """Format 1 had no lock, so a repeated line may be a second sweep's, and all after it out of place."""
    seen = set()
    for entry in entries:
        if entry is None or (line := _lines(entry)) in seen:
            return
        seen.add(line)
        yield entry


def _settings(header: Entry) -> Entry:
    """By the names that a user knows them by."""
    model, view, parameters, replicates, quantity = header["run"]
    varied = [name for name, _ in header["vary"]]
    named = {"the model": model, "--view": view, "--replicates": replicates, "--quantity": quantity}
    source = header.get("source") and present_digest(header["source"])
    named |= {"--vary": header["vary"], "--seed": header["seed"], "the model's file": source}
    if "tolerance" in header:
        named["--tolerance"] = header["tolerance"]
    return named | {name: value for name, value in parameters.items() if name not in varied}


class Journal:
    """A context manager, which holds a lock on the file. The system frees it however the process ends."""

    def __init__(self, output: str, resume: bool) -> None:
        self.path = f"{os.path.expanduser(output)}.partial"
        self.resume = resume
        self.count = 0  # of the cells that it holds
        self._name = quoted(self.path, 200)
        self._mark = ""
        self._synced = 0.0

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise EpitermError(f"cannot use {self._name}: {error.strerror or error}.") from None

    def _locked(self) -> IO[bytes]:
        while True:
            file = open(self.path, "a+b")  # noqa: SIM115
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.close()
                raise InputError(
                    f"another sweep is running with this --output, and has locked {self._name}: "
                    "wait for it to end, or choose another file."
                ) from None
            except OSError:
                pass  # a file system without locks; each line's mark still keeps two sweeps apart
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(file.fileno()), os.stat(self.path)):
                    return file
            file.close()  # its last holder removed it meanwhile

    def __enter__(self) -> Self:
        with self._reporting():
            self._file = self._locked()
            self._file.seek(0)
            self._content = self._file.read()
        self._is_ours = not self._content
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError), self._file:
            if self._is_ours and not self.count:
                os.unlink(self.path)

    def _damaged(self) -> InputError:
        return InputError(f"{self._name} is damaged or not a sweep's; move it away to start afresh.")

    def _read(self) -> tuple[Entry | None, list[Entry | None]]:
        """The header and the lines. A last line that an interruption cut short is dropped."""
        if not self._content:
            return None, []
        header, *entries = [_parsed(line) for line in self._content.split(b"\n")[:-1]] or [None]
        if header is None or header.get("format") not in (1, FORMAT):
            raise self._damaged()
        return header, entries

    def seed(self) -> object:
        """The seed of the sweep being resumed, which may have been drawn."""
        header, _ = self._read()
        return header.get("seed") if header and self.resume else None

    def get_horizon(self) -> object:
        """Return the horizon of the sweep being resumed, which may have been the default of an earlier version."""
        header, _ = self._read()
        with suppress(KeyError, TypeError, ValueError, AttributeError):  # `start` reports a damaged header
            return _settings(header).get("horizon") if header and self.resume else None
        return None

    def _require_same(self, before: Entry, header: Entry, defaults: Mapping[str, object]) -> None:
        try:
            then, now = _settings(before), _settings(header)
        except KeyError, TypeError, ValueError, AttributeError:
            raise self._damaged() from None
        # A setting that an earlier version lacked was, in effect, at its default.
        then = {**defaults, "--tolerance": now["--tolerance"], **then}
        changed = [name for name in now if then.get(name) != now[name]]
        if changed:
            hidden = ("--vary", "the model's file")
            spelled = [
                name if name in hidden or name not in then else f"{name} {spelled_value(then[name])[:60]}"
                for name in changed[:4]
            ]
            raise InputError(
                f"{self._name} is from a sweep with other settings ({listed(spelled, 'and')}): "
                "repeat those, or delete it."
            )

    def _placed(self, before: Entry, entries: list[Entry | None], places: Sequence[Entry]) -> dict[int, Entry]:
        version = str(before.get("version"))
        if before["format"] == 1:
            trusted = list(_until_repeated(entries))
            if len(trusted) > len(places) or not all(map(_is_cell, trusted)):
                raise self._damaged()
            return {index: {**entry, "version": version} for index, entry in enumerate(trusted)}
        indices = {json.dumps(place, sort_keys=True): index for index, place in enumerate(places)}
        cells = {}
        for entry in entries:
            if entry is None or not _is_cell(entry):
                continue  # a crash garbled it, so its cell is computed again
            index = indices.get(json.dumps(entry.pop("parameters", None), sort_keys=True))
            if index is None or entry.pop("sweep", None) != before.get("sweep"):
                raise InputError(f"{self._name} holds a cell of another sweep; move it away to start afresh.")
            cells[index] = {"version": version, **entry}
        return cells

    def start(self, identity: Entry, places: Sequence[Entry], defaults: Mapping[str, object]) -> dict[int, Entry]:
        """The cells that are already finished, by their index in `places`, each with the version that computed it."""
        self._mark = hashlib.sha256(_lines(identity)).hexdigest()[:8]
        header = {"format": FORMAT, "version": VERSION, **identity, "sweep": self._mark}
        before, entries = self._read()
        cells = {}
        if before and entries:
            if not self.resume:
                raise InputError(f"{self._name} holds an unfinished sweep: add --resume, or delete it.")
            self._require_same(before, header, defaults)
            cells = self._placed(before, entries, places)
        write_atomically(self.path, _lines(header, *(self._entry(places[index], cells[index]) for index in cells)))
        with self._reporting(), self._file:
            self._is_ours = False  # until the file that has taken its place is locked too
            self._file = self._locked()
        self._is_ours, self.count = True, len(cells)
        return cells

    def _entry(self, place: Entry, cell: Entry) -> Entry:
        entry = {"parameters": place, **cell, "sweep": self._mark}
        if entry.get("version") == VERSION:
            del entry["version"]
        return entry

    def add(self, place: Entry, cell: Entry) -> None:
        with self._reporting():
            self._file.write(_lines(self._entry(place, cell)))
            self._file.flush()
            self.count += 1
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def discard(self) -> None:
        """The cells are no longer needed: the file goes when the lock does."""
        self.count = 0
