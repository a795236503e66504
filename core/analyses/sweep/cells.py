"""Computing a sweep's cells so that no worker stands idle.

A cell that is mostly simulation is *spread*: a thread here does its theory, and its batches go to all the workers. The
next one starts when they are about to run dry. A cell that is mostly theory, or is over in a moment, goes *whole* to
one worker. The last cell to finish says which kind to expect, and a whole one that proves long is then spread.
"""

import os
import threading
import time
from collections import deque
from collections.abc import Generator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError, NotHere
from epiterm.core.base.progress import Progress
from epiterm.core.declare.model import load
from epiterm.core.declare.notes import Caveat
from epiterm.core.engine.session import PROGRESS_SECONDS, Session
from epiterm.core.engine.workers.errand import Errand
from epiterm.core.engine.workers.local import Workers, one_worker
from epiterm.core.engine.workers.memory import Need, TooLarge
from epiterm.core.engine.workers.pool import Pool
from epiterm.core.models.request import Request

Place = Mapping[str, float]
# A quantity's numbers, with `caveats`, `approximate` and perhaps a `verdict`; or `refused`, with the reason.
# A view over time adds the `horizon` that truncates it, or else the `end_time` by which the epidemic is over.
Cell = dict[str, Any]

_MOST_SPREAD = 256  # cells at once, each with a thread
_LEAST_PATIENCE = 0.5  # seconds that a whole cell may simulate


@dataclass(frozen=True)
class _Outcome:
    cell: Cell
    theory_seconds: float = 0.0
    simulation_seconds: float = 0.0


class _TooLong(Exception):
    pass


def _compute(request: Request, place: Place, quantity: str, session: Session) -> _Outcome:
    load(request.view.compute)  # importing is no part of a cell's time
    started = time.thread_time()
    try:
        result = session.finish(request.changed(place))
    except (TooLarge, NotHere) as error:
        return _Outcome({"refused": str(error), "for_now": True})
    except InputError as error:
        return _Outcome({"refused": str(error)})
    cell: Cell = dict(result.quantities[quantity].to_dict()) if quantity in result.quantities else {}
    if result.horizon:
        cell["horizon" if result.horizon.truncates_quantity(quantity) else "end_time"] = result.horizon.time
    if result.verdict:
        cell["verdict"] = result.verdict.to_dict()
    if result.verdict and result.verdict.bound:
        cell["bound"] = result.verdict.bound
    if request.rounds:
        cell["replicates"] = result.replicates
    cell["caveats"] = [str(note) for note in result.notes if isinstance(note, Caveat)]
    cell["approximate"] = result.approximate
    return _Outcome(cell, time.thread_time() - started, session.effort.seconds)


def _compute_whole(control: Array, request: Request, place: Place, quantity: str, patience: float) -> _Outcome | None:
    def report(progress: Progress) -> None:
        if progress.unit == "runs" and not progress.waiting:
            simulating.append(time.monotonic())
            if simulating[-1] - simulating[0] > patience and progress.fraction < 0.5:
                raise _TooLong

    simulating: list[float] = []
    try:
        outcome = _compute(request, place, quantity, Session(one_worker(), report=report, control=control))
    except _TooLong:
        return None
    return None if "for_now" in outcome.cell else outcome  # another worker may have the memory, or the file


@dataclass
class _Started:
    """A cell under way. To its session it stands in for the workers, so as to count what it has given them."""

    index: int
    workers: Workers
    changed: threading.Event
    errands: set[Future[Any]] = field(default_factory=set)
    fraction: float = 0.0

    def __post_init__(self) -> None:
        self.count, self.batch_seconds = self.workers.count, self.workers.batch_seconds
        self.session = Session(self, report=self._hear)

    def _hear(self, progress: Progress) -> None:
        self.fraction = progress.fraction

    def _forget(self, future: Future[Any]) -> None:
        self.errands.discard(future)
        self.changed.set()

    def submit(self, errand: Errand) -> Future[Any]:
        future = self.workers.submit(errand)
        self.errands.add(future)
        future.add_done_callback(self._forget)
        self.changed.set()
        return future

    def places(self, need: Need) -> int:
        return self.workers.places(need)

    def check(self) -> None:
        self.count = self.workers.count

    def waiting(self) -> str:
        return self.workers.waiting()


@cache
def _threads() -> Pool:
    return Pool(_MOST_SPREAD)


os.register_at_fork(after_in_child=_threads.cache_clear)


class Cells:
    def __init__(self, request: Request, places: Mapping[int, Place], quantity: str, session: Session) -> None:
        self._request, self._places, self._quantity, self._session = request, places, quantity, session
        self._waiting = deque(places)
        self._returned: deque[int] = deque()  # tried whole, and to be spread
        self._started: dict[Future[_Outcome | None], _Started] = {}
        self._changed = threading.Event()
        self._go_whole = request.replicates == 0
        self._theory_seconds = 0.0

    def under_way(self) -> float:
        """The cells' worth of work done on those that have not finished."""
        return sum(started.fraction for started in self._started.values())

    def finished(self) -> Generator[dict[int, Cell]]:
        """Several times a second, the cells that have finished since, in any order."""
        self._session.cancelled.add_done_callback(lambda _: self._changed.set())
        try:
            while self._waiting or self._returned or self._started:
                while (self._waiting or self._returned) and self._is_hungry():
                    self._start()
                self._changed.wait(PROGRESS_SECONDS)
                self._changed.clear()
                ended = [future for future in self._started if future.done()]
                failed = [future for future in ended if future.exception()]
                yield self._collect([future for future in ended if future not in failed])
                self._session.check()
                for future in failed:
                    future.result()
                self._session.workers.check()
        finally:
            for future, started in self._started.items():
                started.session.cancel()
                future.cancel()

    def _is_hungry(self) -> bool:
        given = [len(started.errands) for started in self._started.values()]
        count = self._session.workers.count
        if self._go_whole and not self._returned:
            return len(given) < 2 * count and sum(given) < 2 * count
        # A spread cell with nothing out is at its theory, and a second one would only share the GIL with it.
        return all(given) and sum(given) <= count and len(given) <= min(count, _MOST_SPREAD - 1)

    def _start(self) -> None:
        whole = self._go_whole and not self._returned
        index = (self._returned or self._waiting).popleft()
        workers = self._session.workers
        started = _Started(index, workers, self._changed)
        task = self._request, self._places[index], self._quantity
        if whole:
            # Spread, this cell and those beside it would have their theory done one after another.
            patience = max(_LEAST_PATIENCE, self._theory_seconds * min(workers.count, len(self._waiting)))
            errand = Errand(
                _compute_whole,
                (*task, patience),
                about=f"cell {index + 1}",
                holds_gil=True,
                imports=self._request.view.compute.partition(":")[0],
                control=started.session.control,
            )
            future = started.submit(errand)
        else:
            future = _threads().submit(partial(_compute, *task, started.session), started.session.cancel)
            future.add_done_callback(lambda _: self._changed.set())
        self._started[future] = started

    def _collect(self, futures: list[Future[_Outcome | None]]) -> dict[int, Cell]:
        cells, workers = {}, self._session.workers
        for future in futures:
            index, outcome = self._started.pop(future).index, future.result()
            if outcome is None:
                self._returned.append(index)
                self._go_whole = False
                continue
            cells[index] = outcome.cell
            if "refused" not in outcome.cell:
                self._theory_seconds = outcome.theory_seconds
                bearable = max(workers.batch_seconds, workers.count * outcome.theory_seconds)
                self._go_whole = workers.count > 1 and outcome.simulation_seconds < bearable
        return cells
