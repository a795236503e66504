"""The app's handle on a compute process. It imports nothing heavy, so the process can be started first."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from epiterm.core.engine.compute.launching import ChildProcess


class ComputeProcess:
    def __init__(self, workers: int | None = None, preload: Sequence[str] = (), idle: str = "") -> None:
        """`preload` are modules to import at once, and `idle` names a function to run while there is no task."""
        self.workers = workers
        self._child = ChildProcess("epiterm.core.engine.compute.server", str(workers or 0), idle, *preload)
        self.process = self._child.process

    def submit(self, ticket: int, task: object) -> None:
        """Replace whatever is running with `task`, or with nothing. Its replies will carry `ticket`."""
        self._child.send((ticket, task))

    def replies(self) -> Iterator[tuple[int, Any]]:
        """Blocks between replies, and ends when the process does."""
        with self._child.output, suppress(EOFError):
            while True:
                yield self._child.answer()

    def close(self) -> None:
        self._child.end()
