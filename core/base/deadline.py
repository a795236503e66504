"""A limit on the CPU time that the explorer's own process spends on a user's file.

The explorer sets a deadline while it handles an event. Work that the compute process can do instead runs in an
`abandon_after_deadline` block, which ends at its first `checkpoint` after the deadline. Without a deadline, as in the
commands and the API, such a block always runs to its end.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from epiterm.core.base.checkpoint import WATCHER
from epiterm.core.base.errors import Cancelled
from epiterm.core.base.progress import Progress

MAX_INLINE_BYTES = 2**16  # parsing this much takes at most about 0.2 s


@dataclass(frozen=True)
class _Deadline:
    thread_time: float
    control: Any = None  # no kernel runs under a deadline

    def check(self) -> None:
        if time.thread_time() > self.thread_time:
            raise Cancelled

    def tell(self, progress: Progress) -> None:
        pass


_DEADLINE: ContextVar[_Deadline | None] = ContextVar("deadline", default=None)


@contextmanager
def set_deadline(cpu_seconds: float) -> Iterator[None]:
    """Abandon deferrable work once this thread has used `cpu_seconds` more."""
    with _DEADLINE.set(_Deadline(time.thread_time() + cpu_seconds)):
        yield


@contextmanager
def abandon_after_deadline() -> Iterator[None]:
    """Leave the block silently if the deadline passes, or if it calls `require_small_input` with too large a size."""
    deadline = _DEADLINE.get()
    try:
        with WATCHER.set(deadline or WATCHER.get()):
            yield
    except Cancelled:
        if deadline is None:
            raise


def require_small_input(byte_count: int) -> None:
    """Call this before a library call that has no checkpoints, and whose time grows with `byte_count`."""
    if byte_count > MAX_INLINE_BYTES and isinstance(WATCHER.get(), _Deadline):
        raise Cancelled
