"""What a view calls to simulate: keeps the workers fed with batches, and yields the totals or the rows."""

import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import dataclass, replace

from epiterm.core.base.arrays import Array
from epiterm.core.base.progress import COMPILING, Progress
from epiterm.core.declare.settings import TOLERANCE
from epiterm.core.engine.control import PROGRESS
from epiterm.core.engine.replicates.batching import Batching
from epiterm.core.engine.replicates.job import Block, Job, new_batch, run_batch
from epiterm.core.engine.replicates.tally import Accumulator, Tally
from epiterm.core.engine.session import PROGRESS_SECONDS, Pace, Session
from epiterm.core.engine.workers.errand import Errand


@dataclass(frozen=True)
class _Flight:
    """A batch that has been submitted, and whose block has not been passed on."""

    index: int  # of its job
    count: int
    errand: Errand
    future: Future[Block]

    def done(self) -> float:
        """In replicates."""
        return self.count if self.future.done() else min(float(self.errand.control[PROGRESS]), self.count)


class Run:
    def __init__(
        self, session: Session, seed: int, replicates: int, tolerance: float = float(TOLERANCE.default)
    ) -> None:
        self.session = session
        self.seed = seed
        self.replicates = replicates
        self.tolerance = tolerance  # of the verdict, for an answer that says what fits
        self.completed = 0  # of the replicates asked for, the most that any job has finished

    def simulate(self, job: Job) -> Iterator[Tally]:
        """An empty tally, for showing the theory, and then ever fuller ones. Only the last is sure to come."""
        for tallies in self.simulate_all([job]):
            yield tallies[0]

    def simulate_all(self, jobs: Sequence[Job]) -> Iterator[list[Tally]]:
        """Like `simulate` for several jobs, which are worked through in order."""
        totals = [Accumulator(self._total(job), job.keep) for job in jobs]
        if self.session.live and any(each.total for each in totals):
            yield self._tallies(jobs, totals)
        pace = Pace()
        try:
            with closing(self._blocks(jobs, whole=False)) as arrivals:
                for blocks in arrivals:
                    for index, block in blocks:
                        totals[index].add(block)
                    unfinished = any(each.count < each.total for each in totals)
                    if self.session.live and unfinished and pace.is_due():
                        with pace.frame():
                            yield self._tallies(jobs, totals)
        except KeyboardInterrupt:
            if self.session.salvages and any(each.count for each in totals):
                yield self._tallies(jobs, totals)
            raise
        yield self._tallies(jobs, totals)

    def rows(self, job: Job) -> Iterator[dict[str, Array]]:
        """Every replicate's outputs, in order, a batch at a time. The workers wait for a slow reader."""
        with closing(self._blocks([replace(job, keep=0)], whole=True)) as arrivals:
            for blocks in arrivals:
                for _, block in blocks:
                    self.completed += block.count
                    yield block.rows

    def _total(self, job: Job) -> int:
        return self.replicates if job.replicates is None else job.replicates

    def _tallies(self, jobs: Sequence[Job], totals: list[Accumulator]) -> list[Tally]:
        counts = [each.count for job, each in zip(jobs, totals, strict=True) if job.replicates is None]
        self.completed = max([self.completed, *counts])
        return [each.tally() for each in totals]

    def _blocks(self, jobs: Sequence[Job], whole: bool) -> Generator[list[tuple[int, Block]]]:
        """Run every replicate. Blocks come in order, each with the index of its job."""
        session = self.session
        plans = [Batching(job, self._total(job), session.workers, session.live) for job in jobs]
        schedule = _Schedule(session, self.seed, plans, whole)
        try:
            schedule.fill()
            while schedule.flying:
                blocks = schedule.collect()
                schedule.fill()
                schedule.report()
                if blocks:
                    yield blocks
        finally:
            for flight in schedule.flying:
                flight.errand.stop()
                flight.future.cancel()


class _Schedule:
    def __init__(self, session: Session, seed: int, plans: list[Batching], whole: bool) -> None:
        self._session, self._seed, self._plans, self._whole = session, seed, plans, whole
        self._waiting = deque(index for index, plan in enumerate(plans) if plan.total)
        self._started = self._reported = time.monotonic()
        self._at_start = 0.0  # the fraction that was done when the clock started
        self.flying: deque[_Flight] = deque()
        for index in self._waiting:
            plans[index].admit()

    def _running(self) -> list[Future[Block]]:
        return [flight.future for flight in self.flying if not flight.future.done()]

    def fill(self) -> None:
        workers = self._session.workers
        # Blocks are passed on in order, so finished ones may wait behind a slow one; but not without bound.
        backlog = 4 if self._whole else 16
        vacant = min(2 * workers.count + 1 - len(self._running()), backlog * workers.count - len(self.flying))
        while self._waiting and vacant > 0:
            index = self._waiting[0]
            plan = self._plans[index]
            count = plan.next_count()
            errand = self._errand(plan, count)
            self.flying.append(_Flight(index, count, errand, workers.submit(errand)))
            plan.submitted += count
            vacant -= 1
            if plan.submitted == plan.total:
                self._waiting.popleft()

    def _errand(self, plan: Batching, count: int) -> Errand:
        job, first = plan.job, plan.submitted
        return Errand(
            run_batch,
            (job, new_batch(self._seed, job.stream, first, count), self._whole),
            about=f"{job.unit} {first + 1} to {first + count}" if count > 1 else f"replicate {first + 1}",
            need=plan.need(count),
            holds_gil=job.holds_gil,
            imports=job.simulate.partition(":")[0],
        )

    def collect(self) -> list[tuple[int, Block]]:
        """Wait a moment, and take the blocks whose turn has come."""
        running = self._running()
        if self.flying[0].future in running:
            wait([*running, self._session.cancelled], PROGRESS_SECONDS, FIRST_COMPLETED)
        self._session.check()
        self._session.workers.check()
        blocks = []
        while self.flying and self.flying[0].future.done():
            flight = self.flying.popleft()
            block = flight.future.result()
            self._plans[flight.index].learn(block)
            self._session.effort.seconds += block.seconds
            blocks.append((flight.index, block))
        return blocks

    def report(self) -> None:
        now = time.monotonic()
        if now - self._reported < PROGRESS_SECONDS:
            return
        self._reported = now
        plans, waiting = self._plans, self._session.workers.waiting()
        done = [float(plan.done) for plan in plans]
        for flight in self.flying:
            done[flight.index] += flight.done()
        work = sum(plan.job.cost * plan.total for plan in plans)
        fraction = min(sum(plan.job.cost * each for plan, each in zip(plans, done, strict=True)) / work, 1.0)
        if waiting == COMPILING:  # which says nothing of how long the rest will take
            self._started, self._at_start = now, min(fraction, 0.99)
        since = max(fraction - self._at_start, 0) / (1 - self._at_start)
        total = sum(plan.total for plan in plans)
        progress = Progress.after(now - self._started, int(sum(done)), total, plans[-1].job.unit, since)
        self._session.report(replace(progress, fraction=fraction, waiting=waiting))
