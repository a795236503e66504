"""A simulation to repeat, and the running of one batch of its replicates."""

import time
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import Cancelled
from epiterm.core.declare.model import load
from epiterm.core.engine.control import STOP, new_control
from epiterm.core.engine.replicates.moments import Subtree, fold

BAND_SAMPLE = 2000  # replicates kept whole for bands
LAW_SAMPLE = 100_000  # replicates kept whole for histograms, where each gives only a few numbers


@dataclass(frozen=True)
class Memory:
    """The most that a job takes, in bytes. It is compared with what is free before any batch starts."""

    worker: float = 0  # for each running batch, besides its outputs
    shared: float = 0  # once in each process
    row: float = 0  # one replicate's outputs; 0 to measure them on the first batch


@dataclass(frozen=True)
class Job:
    """`simulate` names a function `(batch, *arguments) -> {name: array}`, each array with a row for each replicate.

    It is imported on a worker, so the theory shows while numba loads. NaN in an array means "not defined in this run".
    """

    simulate: str
    arguments: tuple[Any, ...]
    _: KW_ONLY
    keep: int = BAND_SAMPLE
    replicates: int | None = None  # None for as many as the user asked for; a limit that is sampled fixes its own
    stream: int = 0  # jobs of one view whose results must be independent take different streams
    cost: float = 1.0  # of a replicate, relative to the view's other jobs; for the estimate of time left
    memory: Memory = field(default_factory=Memory)
    lanes: int = 1  # replicates that the kernel runs side by side, a power of two; it must still take any count
    holds_gil: bool = False  # it is mostly Python, so other cores need processes; it calls `checkpoint` to be stopped
    unit: str = "runs"  # what progress calls the replicates


@dataclass(frozen=True)
class Trajectories:
    """A job whose output `paths` holds, for each replicate, a row for each of `curves`: the people at `times`."""

    job: Job
    curves: tuple[str, ...]
    times: Array
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Batch:
    """Replicates `first` … `first + count − 1`."""

    key: Array  # for random.start_stream
    first: int
    count: int
    control: Array  # for jit.interrupted


@dataclass(frozen=True)
class Block:
    """What is left of a finished batch: its moments, and the rows that are wanted whole."""

    count: int
    moments: list[Subtree]  # over the outputs' columns, side by side
    rows: dict[str, Array]
    row_bytes: int
    seconds: float


@lru_cache(64)
def _key(seed: int, stream: int) -> Array:
    return np.random.SeedSequence(seed, spawn_key=(stream,)).generate_state(4, np.uint64)


def new_batch(seed: int, stream: int, first: int, count: int) -> Batch:
    return Batch(_key(seed, stream).copy(), first, count, new_control())


def run_batch(control: Array, job: Job, batch: Batch, whole: bool = False) -> Block:
    """Reduce a batch to its moments and its part of the kept sample, or with `whole` give every row and no moments."""
    simulate = load(job.simulate)
    started = time.perf_counter()
    outputs = simulate(replace(batch, control=control), *job.arguments)
    if control[STOP]:
        raise Cancelled
    arrays = {name: np.ascontiguousarray(rows, float) for name, rows in outputs.items()}
    row_bytes = sum(rows[0].nbytes for rows in arrays.values())
    if whole:
        return Block(batch.count, [], arrays, row_bytes, time.perf_counter() - started)
    moments = fold([rows.reshape(batch.count, rows[0].size) for rows in arrays.values()], batch.first)
    kept = {name: rows[: max(job.keep - batch.first, 0)].copy() for name, rows in arrays.items()}
    return Block(batch.count, moments, kept, row_bytes, time.perf_counter() - started)
