"""Fitting exact runs at the estimate as if they were the counts, so that the epidemic's own randomness is measured."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from epiterm.core.analyses.fit.fitted import EARLY
from epiterm.core.analyses.fit.intervals.sandwich import compute_gradients, compute_sandwich_errors
from epiterm.core.analyses.fit.options import FEWEST_REFITS
from epiterm.core.analyses.fit.problem import Problem
from epiterm.core.analyses.fit.search import Optimum, climb, means_at
from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.declare.model import load
from epiterm.core.engine.control import STOP
from epiterm.core.engine.replicates.job import LAW_SAMPLE, Batch, Job, Trajectories
from epiterm.core.engine.replicates.streams import generator
from epiterm.core.engine.replicates.tally import Tally
from epiterm.core.engine.run import Run
from epiterm.core.engine.session import Session
from epiterm.core.engine.workers.local import Threads, one_worker
from epiterm.core.numerics.summaries import occurrences

_KEPT_NUMBERS = 10**7
_WANTED_SURVIVORS = 200  # where too few runs survived, and more are drawn
_MOST_FURTHER_RUNS = 50_000
_SOLVES_AN_UNKNOWN = 12  # that a refit takes as long as
_WORTH_PROCESSES = 5.0  # seconds; with less work, another process spends most of its time loading and compiling


@dataclass(frozen=True, eq=False)
class Refits:
    """The arrays have a row for each run that was refitted."""

    runs: int = 0
    died: int = 0  # early
    failed: int = 0
    estimates: Array = field(default_factory=lambda: np.empty((0, 0)))  # of each unknown, and then of log R0
    standard_errors: Array = field(default_factory=lambda: np.empty((0, 0)))  # likewise
    counts: Array = field(default_factory=lambda: np.empty((0, 0)))
    finished: bool = False

    def __len__(self) -> int:
        return len(self.estimates)

    @classmethod
    def of(cls, rows: Mapping[str, Array]) -> Refits:
        kept, died = np.isfinite(rows["estimates"][:, 0]), int(rows["died"].sum())
        failed = len(kept) - int(kept.sum()) - died
        return cls(len(kept), died, failed, rows["estimates"][kept], rows["errors"][kept], rows["counts"][kept])

    @classmethod
    def tallied(cls, tally: Tally) -> Refits:
        if not tally.count:
            return cls()
        kept = cls.of({name: each.sample for name, each in tally.outputs.items()})
        return replace(kept, runs=tally.count, died=occurrences(tally["died"]))

    def joined(self, later: Refits) -> Refits:
        return Refits(
            self.runs + later.runs,
            self.died + later.died,
            self.failed + later.failed,
            np.concatenate([self.estimates, later.estimates]),
            np.concatenate([self.standard_errors, later.standard_errors]),
            np.concatenate([self.counts, later.counts]),
        )


def _seconds_a_refit(problem: Problem, best: Optimum) -> float:
    """Roughly. It decides only where the refits are made, which does not change them."""
    started = time.thread_time()
    for _ in range(3):
        means_at(problem, best.point)
    return (time.thread_time() - started) / 3 * _SOLVES_AN_UNKNOWN * (len(best.point) + 1)


def refits(problem: Problem, best: Optimum, session: Session, seed: int, replicates: int) -> Iterator[Refits]:
    """Ever more of them. Where so many runs die out that too few are left, more are drawn."""
    job, so_far = refit_job(problem, best), Refits()
    if isinstance(session.workers, Threads) and replicates * _seconds_a_refit(problem, best) < _WORTH_PROCESSES:
        session = replace(session, workers=one_worker())
    for tally in Run(session, seed, replicates).simulate(job):
        so_far = Refits.tallied(tally)
        is_short = len(so_far) < FEWEST_REFITS <= len(so_far) + so_far.died
        yield replace(so_far, finished=tally.finished and not is_short)
    if not is_short:
        return
    wanted = min(replicates, _WANTED_SURVIVORS)
    for rows in Run(session, seed, _MOST_FURTHER_RUNS).rows(replace(job, stream=1)):
        # It ends with the very run that makes up the number, so that the batches leave no mark on the result.
        survivors = np.cumsum(rows["died"] == 0)
        used = np.searchsorted(survivors, wanted - len(so_far) - so_far.failed) + 1
        so_far = so_far.joined(Refits.of({name: each[:used] for name, each in rows.items()}))
        if len(so_far) + so_far.failed >= wanted:
            break
    yield replace(so_far, finished=True)


def refit_job(problem: Problem, best: Optimum) -> Job:
    numbers, times = problem.numbers(best.point), problem.times(best.point)
    runs = problem.model.runs(numbers, times)
    infections = problem.model.limit(numbers, times).get("incidence", np.zeros(1))[-1]
    keep = min(LAW_SAMPLE, _KEPT_NUMBERS // len(problem.counts))
    arguments = (problem, best, runs, EARLY * infections, compute_gradients(problem, best))
    return Job(f"{__name__}:refit", arguments, keep=keep, memory=runs.job.memory, holds_gil=True, unit="refits")


def _died_early(curves: Mapping[str, Array], fewest: float) -> bool:
    if "infected" not in curves or "incidence" not in curves:
        return False
    return bool(curves["infected"][-1] == 0 and curves["incidence"][-1] < fewest)


def refit(
    batch: Batch, problem: Problem, best: Optimum, runs: Trajectories, fewest: float, gradients: Array
) -> dict[str, Array]:
    """For each run: its noisy counts and their estimates, or NaN if it died out early or could not be fitted."""
    paths = load(runs.job.simulate)(batch, *runs.job.arguments)["paths"]
    estimates, errors = np.full((2, batch.count, len(gradients)), np.nan)
    counts = np.full((batch.count, len(problem.counts)), np.nan)
    died, weekday_factors = np.zeros(batch.count), problem.compute_weekday_factors(best.point)
    for row, path in enumerate(paths):
        checkpoint()
        curves = dict(zip(runs.curves, path, strict=True))
        died[row] = _died_early(curves, fewest)
        if died[row] or batch.control[STOP]:
            continue
        means = problem.seen(best.point, runs.times, curves) * weekday_factors
        counts[row] = problem.noise.draw(means, best.spread, generator(batch, row))
        simulated = problem.with_counts(counts[row])
        found = climb(simulated, best.point, best.spread)
        if found.solved:
            estimates[row] = np.append(found.point, problem.compute_log_r0(found.point))
            errors[row] = compute_sandwich_errors(simulated, found, gradients)
    return {"estimates": estimates, "errors": errors, "counts": counts, "died": died}
