"""How a long loop, in any layer, reports its progress and learns that nobody waits for it any more."""

from contextvars import ContextVar
from typing import Any, Protocol

from epiterm.core.base.progress import Progress


class Watcher(Protocol):
    @property
    def control(self) -> Any:
        """The array that kernels poll."""

    def check(self) -> None:
        """Raise Cancelled if the work is no longer wanted."""

    def tell(self, progress: Progress) -> None: ...


WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def checkpoint(progress: Progress | None = None) -> None:
    """Call this in any long loop, so that a newer request need not wait for it."""
    if watcher := WATCHER.get():
        watcher.check()
        if progress:
            watcher.tell(progress)
