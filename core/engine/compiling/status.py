"""Whether any thread of this process is compiling, so that progress can say why nothing moves."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from epiterm.core.base.checkpoint import WATCHER
from epiterm.core.base.progress import COMPILING, Progress

_depths: dict[int, int] = {}  # by thread; compiling a kernel compiles its helpers


def is_compiling() -> bool:
    return bool(_depths)


def _tell(waiting: str) -> None:
    # The theory's kernels compile in the thread that would otherwise be reporting.
    if watcher := WATCHER.get():
        watcher.tell(Progress(0, 0, "runs", 0.0, waiting=waiting))


def begin() -> None:
    thread = threading.get_ident()
    _depths[thread] = _depths.get(thread, 0) + 1
    if _depths[thread] == 1:
        _tell(COMPILING)


def end() -> None:
    thread = threading.get_ident()
    if _depths.get(thread, 0) > 1:
        _depths[thread] -= 1
    else:
        _depths.pop(thread, None)
        _tell("computing the theory")


@contextmanager
def compiling() -> Iterator[None]:
    begin()
    try:
        yield
    finally:
        end()
