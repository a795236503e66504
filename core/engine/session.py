"""The setting of one piece of work: its workers, who hears of its progress, and how it is cancelled."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Protocol

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import WATCHER
from epiterm.core.base.errors import Cancelled
from epiterm.core.base.progress import Progress
from epiterm.core.declare.settings import WORKERS
from epiterm.core.engine.control import STOP, new_control
from epiterm.core.engine.workers.local import Threads, Workers

PROGRESS_SECONDS = 0.1
_FRAME_SECONDS = 0.15


class Task[Answer](Protocol):
    """Work that can be pickled and sent to the compute process."""

    def stream(self, session: Session) -> Iterator[Answer]: ...


class Pace:
    """Making a frame takes a core from the simulation, so slow frames come more rarely."""

    def __init__(self) -> None:
        self._due = 0.0

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    @contextmanager
    def frame(self) -> Iterator[None]:
        started = time.monotonic()
        yield
        now = time.monotonic()
        self._due = now + max(_FRAME_SECONDS, 6 * (now - started))


@dataclass
class Effort:
    seconds: float = 0.0  # that workers have spent on batches


@dataclass
class Session:
    workers: Workers = field(default_factory=Threads)
    live: bool = False  # whether anybody looks at results before the last
    report: Callable[[Progress], None] = lambda progress: None
    salvages: bool = False  # on Ctrl-C, a task yields what it has reached before it lets the interrupt go on
    control: Array = field(default_factory=new_control)
    effort: Effort = field(default_factory=Effort)
    cancelled: Future[Any] = field(default_factory=Future)  # to wait for beside the work

    def cancel(self) -> None:
        """Stop the work; safe to call from any thread."""
        self.control[STOP] = 1
        with suppress(InvalidStateError):
            self.cancelled.set_result(None)

    def check(self) -> None:
        if self.control[STOP]:
            raise Cancelled

    def tell(self, progress: Progress) -> None:
        self.report(progress)

    def watch[Item](self, steps: Iterator[Item]) -> Iterator[Item]:
        """Advance `steps` with this session as the one that `checkpoint` consults."""
        while True:
            self.check()
            token = WATCHER.set(self)
            try:
                item = next(steps)
            except StopIteration:
                return
            finally:
                WATCHER.reset(token)
            self.check()
            yield item

    def finish[Item](self, task: Task[Item]) -> Item:
        """A task's final answer."""
        return deque(task.stream(self), maxlen=1)[0]


def current_control() -> Array:
    """What a kernel of the theory passes to `interrupted`; follow it with `checkpoint`."""
    return (WATCHER.get() or Session()).control


@contextmanager
def open_session(workers: object = None, scheduler: str | None = None, live: bool = False) -> Iterator[Session]:
    count = None if workers is None else int(WORKERS.parse(workers))
    if scheduler is None:
        yield Session(Threads(count), live)
        return
    from epiterm.core.engine.cluster.connecting import connect

    with connect(scheduler) as cluster:
        yield Session(cluster, live)
