"""Exact runs of a network. A replicate's result depends on its stream alone: not on its lane, its batch or the CPU."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.engine.control import STOP
from epiterm.core.engine.replicates.job import Batch
from epiterm.core.engine.replicates.streams import start_states
from epiterm.core.markov.breaks import breaks_until
from epiterm.core.markov.compiled import Kernel, kernel_for
from epiterm.core.markov.expressions import TIME, parameter
from epiterm.core.markov.failures import explain_failure, too_many
from epiterm.core.markov.kernels.layout import Context, Layout, Row, Status
from epiterm.core.markov.kernels.program import Variant
from epiterm.core.markov.methods import LANES
from epiterm.core.markov.network import LARGEST_COUNT, METHODS, Inputs, Network
from epiterm.core.markov.sparse.steps import Sparse

_WORTH_LANES = 4  # a step in all lanes costs about as much as a step of width 1 for every four of them


@dataclass(frozen=True)
class Runs:
    """Each array has a row for each replicate."""

    paths: Array  # each of Network.recorded, at each output time
    last: Array  # each species, when the run ended
    stopped: Array  # when Network.stop was met; infinite if it was not
    peaks: Array
    peak_times: Array


def simulate(
    batch: Batch,
    network: Network,
    inputs: Inputs,
    times: Array,
    until: float | None = None,
    method: str = "direct",
    *,
    width: int | None = None,
    cpu: str | None = None,
) -> Runs:
    """Run to `until` or the last of the increasing `times`, whichever is later.

    It may be infinite if no rate depends on time. `width` and `cpu` override choices that change only the speed.
    If the batch's stop flag is set, this returns at once, with rubbish.
    """
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}")
    until = float(max(until or 0.0, times[-1] if len(times) else 0.0))
    if width is None:
        width = best_width(network, batch.count)
    leaps, has_breaks = method == "leap", bool(network.scheduled or inputs.events)
    variant = Sparse(1, False, has_breaks) if method == "sparse" else Variant(1 if leaps else width, leaps, has_breaks)
    kernel = kernel_for(network, variant, cpu)
    work = _Work(batch, kernel.layout, inputs, times, until)
    rows = kernel.new_rows()
    work.run(kernel, rows)
    # In order, so that the failure which is reported is that of the first replicate to have one.
    columns = sorted(rows[: kernel.layout.kept].T, key=lambda column: column.view(np.int64)[Row.REPLICATE])
    columns = [column for column in columns if _status(column) != Status.IDLE]
    for place, column in enumerate(columns):
        if _status(column) == Status.RUNNING and not batch.control[STOP]:
            narrow = kernel_for(network, replace(variant, width=1), cpu)
            column = work.carry_on(narrow, column, waiting=sum(later[Row.PROGRESS] for later in columns[place + 1 :]))
        if _status(column) == Status.FAILED and not batch.control[STOP]:
            raise work.failure(column)
    return work.runs()


def best_width(network: Network, replicates: int) -> int:
    # Unrolled code for more than a few transitions has too few registers for all the lanes.
    width = LANES // 2 if 2 < len(network.transitions) <= 30 else LANES
    return width if replicates * _WORTH_LANES >= width else 1


def _status(column: Array) -> int:
    return int(column.view(np.int64)[Row.STATUS])


class _Work:
    """The arrays of one batch, which must outlive the context that points to them."""

    def __init__(self, batch: Batch, layout: Layout, inputs: Inputs, times: Array, until: float) -> None:
        network = layout.network
        if layout.rates.depend_on_time and math.isinf(until):
            raise ValueError("rates that depend on time need a finite end")
        self._batch, self._layout, self._parameters = batch, layout, inputs.parameters
        breaks, start = breaks_until(until, layout, inputs), first_rows(network, inputs)
        self._arrays = {
            "control": batch.control,
            "streams": start_states(batch.key, batch.first, batch.count),
            "start": start,
            "times": np.append(np.asarray(times, float), math.inf),
            "breaks": breaks.table,
            "paths": np.empty((batch.count, len(network.recorded), len(times))),
            "ends": np.zeros((batch.count, 1 + len(start))),
        }
        addresses = {name: array.ctypes.data for name, array in self._arrays.items()}
        sizes = {"count": batch.count, "outputs": len(times), "events_end": breaks.events_end}
        self._context = Context(**addresses, **sizes, until=until)

    def run(self, kernel: Kernel, rows: Array) -> None:
        self._context.fewest = max(min(kernel.width // _WORTH_LANES, self._batch.count), 1)
        kernel.run(rows, self._context, self._parameters)

    def carry_on(self, narrow: Kernel, column: Array, waiting: float) -> Array:
        """Finish one lane's run, and start no other."""
        self._context.count = self._context.started
        self._context.waiting = waiting
        rows = narrow.new_rows()
        rows[: len(column), 0] = column
        self.run(narrow, rows)
        return rows[:, 0]

    def failure(self, column: Array) -> InputError:
        return lane_failure(self._layout, self._parameters, column)

    def runs(self) -> Runs:
        network = self._layout.network
        sizes = 1, len(network.species), len(network.scheduled), len(network.peaks)
        stopped, last, _, peaks, peak_times = np.split(self._arrays["ends"], np.cumsum(sizes), axis=1)
        if (last >= LARGEST_COUNT).any():
            _, place = np.argwhere(last >= LARGEST_COUNT)[0]
            raise too_many(network.species[place], "before the run ends")
        return Runs(self._arrays["paths"], last, stopped[:, 0], peaks, peak_times)


def lane_failure(layout: Layout, parameters: Mapping[str, float], column: Array) -> InputError:
    """Why the lane with these rows could not go on."""
    leaves = {parameter(name): value for name, value in parameters.items()}
    leaves |= {leaf: float(column[row]) for leaf, row in layout.rows.items()}
    if not layout.rates.depend_on_time:
        leaves[TIME] = float(column[Row.NOW])
    return explain_failure(layout.rates, leaves)


def first_rows(network: Network, inputs: Inputs) -> Array:
    """The species, the scheduled parameters (which the first breaks set), the peaks and their times."""
    for name, count in zip(network.species, inputs.start, strict=True):
        if not count >= 0:
            raise InputError(f"{name} cannot start at {count}.")
        if count >= LARGEST_COUNT:
            raise too_many(name, "at the start")
    peaks = len(network.peaks)
    return np.concatenate([inputs.start, np.zeros(len(network.scheduled)), np.full(peaks, -math.inf), np.zeros(peaks)])
