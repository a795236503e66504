"""Where errands run: on this machine's cores, unless a cluster stands in."""

import os
import threading
from concurrent.futures import Future
from functools import cache, partial
from typing import Any, Protocol

from epiterm.core.base.progress import COMPILING
from epiterm.core.engine.compiling.status import is_compiling
from epiterm.core.engine.workers.errand import Errand
from epiterm.core.engine.workers.memory import LEDGER, Need
from epiterm.core.engine.workers.pool import Pool
from epiterm.core.engine.workers.processes import Interpreters


class Workers(Protocol):
    count: int
    batch_seconds: float  # long enough to hide the cost of sending a batch

    def submit(self, errand: Errand) -> Future[Any]: ...

    def places(self, need: Need) -> int:
        """How many errands with this need can run at once; raises TooLarge if none can."""

    def check(self) -> None:
        """Raise EpitermError if submitted work can no longer finish."""

    def waiting(self) -> str:
        """What holds the work up, if anything does."""


@cache
def _shared(count: int) -> tuple[Pool, Interpreters]:
    # Shared between requests: while one waits for the compiler, later ones must not pile up threads of their own.
    return Pool(count), Interpreters(count)


os.register_at_fork(after_in_child=_shared.cache_clear)


class Threads:
    """A thread for each core. One whose errand holds the GIL passes it to a process of its own."""

    batch_seconds = 0.04

    def __init__(self, count: int | None = None) -> None:
        self.count = count or os.process_cpu_count() or 1

    def submit(self, errand: Errand) -> Future[Any]:
        pool, interpreters = _shared(self.count)
        return pool.submit(partial(_perform, errand, interpreters), errand.stop)

    def places(self, need: Need) -> int:
        return LEDGER.places(need, self.count)

    def check(self) -> None:
        pass

    def waiting(self) -> str:
        return COMPILING if is_compiling() else ""


class _OneThread(Threads):
    def __init__(self) -> None:
        super().__init__(1)
        self._pool = Pool(1)

    def submit(self, errand: Errand) -> Future[Any]:
        return self._pool.submit(partial(_perform, errand, None), errand.stop)


_own = threading.local()


def one_worker() -> Workers:
    """For an errand that runs jobs of its own: a thread that the calling one has to itself."""
    if not hasattr(_own, "worker"):
        _own.worker = _OneThread()
    return _own.worker


def _perform(errand: Errand, interpreters: Interpreters | None) -> Any:
    with LEDGER.claim(errand.need, errand.check):
        return interpreters.run(errand) if interpreters and errand.holds_gil else errand.run()
