"""Keeping work within the memory that is free: fewer batches run at once, and what cannot fit is refused first."""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from epiterm.core.base.errors import EpitermError
from epiterm.core.base.text import short
from epiterm.core.engine.workers.free_memory import Room, free_memory

SLIGHT = 16 * 10**6  # bytes that are not worth a look at the system's figures
_COMPILER_BYTES = 150 * 10**6
_USABLE = 0.95


class TooLarge(EpitermError):
    """The work needs more memory than is free. Another machine, or another moment, may do."""


@dataclass(frozen=True)
class Need:
    """In bytes."""

    each: float = 0  # for every batch that is running
    once: float = 0  # in each process that runs any
    kept: float = 0  # in the process that gathers the results


def spelled_bytes(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9)):
        if size >= scale:
            return f"{short(size / scale, 3)} {unit}"
    return f"{max(size, 0) / 1e6:.0f} MB"


def too_large(need: Need, room: Room) -> TooLarge:
    if need.kept > need.each + need.once:
        advice = "Most of that is for the runs that are kept whole: ask for fewer replicates."
    else:
        advice = "That is with one worker: try a smaller population, or --replicates 0 for the theory alone."
    total = spelled_bytes(need.each + need.once + need.kept)
    return TooLarge(
        f"this needs about {total} of memory, and {spelled_bytes(room.size)} is free {room.where}. {advice}"
    )


class Ledger:
    """The memory promised to the batches that run in this process, whichever request they belong to.

    The system counts a page only once it is written, so its figure is read while no large batch runs, and then held.
    """

    def __init__(self) -> None:
        self.ceiling = math.inf
        self._changed = threading.Condition()
        self._claims: list[float] = []
        self._held = Room(0, "")

    def room(self) -> Room:
        with self._changed:
            if not self._claims:
                free = free_memory(self.ceiling)
                compiler = 0 if "numba" in sys.modules else _COMPILER_BYTES
                self._held = Room(_USABLE * free.size - compiler, free.where)
            return self._held

    def places(self, need: Need, most: int) -> int:
        """How many such batches fit at once, up to `most`; raises TooLarge if none does."""
        if most * need.each + need.once + need.kept < SLIGHT:
            return most
        room = self.room()
        spare = room.size - need.once - need.kept
        if spare >= need.each:
            return int(min(most, spare / max(need.each, 1)))
        if need.each + need.once + need.kept < SLIGHT:
            return 1
        raise too_large(need, room)

    @contextmanager
    def claim(self, need: Need, check: Callable[[], None]) -> Iterator[None]:
        """Wait until a batch fits beside those that are running. `check` raises if it is no longer wanted."""
        if need.each < SLIGHT:
            yield
            return
        with self._changed:
            spare = self.room().size - need.once - need.kept
            while self._claims and sum(self._claims) + need.each > spare:
                check()
                self._changed.wait(0.02)
            self._claims.append(need.each)
        try:
            yield
        finally:
            with self._changed:
                self._claims.remove(need.each)
                self._changed.notify_all()


LEDGER = Ledger()
os.register_at_fork(after_in_child=lambda: Ledger.__init__(LEDGER))
