"""Single runs of any model, a block at a time or all together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from epiterm.core.base import limits
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted, short
from epiterm.core.declare.charts import Axis, Line, Plot
from epiterm.core.declare.model import RUN_SEED, Model, load
from epiterm.core.declare.notes import Approximation
from epiterm.core.declare.parameter_types import read_number
from epiterm.core.declare.result import Result
from epiterm.core.engine.replicates.job import Job
from epiterm.core.engine.run import Run
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request
from epiterm.core.output.runs import Runs

_MOST_BYTES = 4 * 10**9  # of runs kept in memory
_DRAWN_RUNS = 20


def paths_view(model: Model) -> str:
    """The view whose parameters and defaults a simulation takes."""
    return next((view.name for view in model.views if view.name == "paths"), model.views[0].name)


def _spaced(text: str) -> Array:
    """From LO:HI:COUNT."""
    numbers = [read_number(part) for part in text.split(":")]
    if len(numbers) != 3 or None in numbers:
        raise InputError(f"times: {quoted(text)} is not allowed: expected LO:HI:COUNT, such as 0:100:101.")
    low, high, count = (float(number or 0) for number in numbers)
    if not (1 <= count <= limits.TIMES and count.is_integer()):
        raise InputError(f"times: {quoted(text)} is not allowed: COUNT is a whole number from 1 to {limits.TIMES}.")
    if count == 1 and low != high:
        raise InputError(f"times: {quoted(text)} is not allowed: for one time, LO and HI are the same.")
    # Rounded, so that a time which reads as an event's is that event's.
    return np.array([float(f"{time:.15g}") for time in np.linspace(low, high, int(count))])


def read_times(given: ArrayLike) -> Array:
    if isinstance(given, str):
        given = _spaced(given)
    try:
        times = np.array(given, float, ndmin=1)
    except TypeError, ValueError:
        raise InputError("times: expected numbers.") from None
    if times.ndim != 1 or not 1 <= len(times) <= limits.TIMES:
        raise InputError(f"times: expected a list of 1 to {limits.TIMES} numbers.")
    if not (np.isfinite(times).all() and times[0] >= 0 and times[-1] <= limits.LATEST_TIME):
        raise InputError(f"times: each must be from 0 to {limits.LATEST_TIME:g}.")
    if (np.diff(times) <= 0).any():
        raise InputError("times: each must be later than the one before.")
    return times


@dataclass(frozen=True, eq=False)
class Simulation:
    request: Request
    job: Job
    curves: tuple[str, ...]
    times: Array
    notes: tuple[str, ...]

    @classmethod
    def create(cls, request: Request, times: ArrayLike | None) -> Simulation:
        model = request.model
        if model.trajectories is None:
            raise InputError(f"{model.name} has no paths to simulate.")
        if request.view.replicates == 0:
            raise InputError(f"the {request.view_name} view simulates nothing: leave the view out.")
        if request.replicates == 0:
            raise InputError("replicates: 0 runs give no rows; 'epiterm run' has the theory.")
        values = {**request.values, RUN_SEED: request.seed}
        planned = load(model.trajectories)(values, None if times is None else read_times(times))
        notes = tuple(filter(None, [*planned.notes, *request.reading_notes()]))
        return cls(request, planned.job, planned.curves, planned.times, notes)

    def blocks(self, session: Session) -> Iterator[Array]:
        """The runs in order, as arrays over run, curve and time."""
        run = Run(session, self.request.seed, self.request.replicates)
        for rows in session.watch(run.rows(self.job)):
            yield rows["paths"]

    def gathered(self, session: Session) -> Runs:
        shape = self.request.replicates, len(self.curves), len(self.times)
        if (needed := 8 * math.prod(shape)) > _MOST_BYTES:
            raise InputError(
                f"these runs would take {short(needed / 1e9, 2)} GB, past the limit of {_MOST_BYTES // 10**9} GB: ask "
                "for fewer runs or times, or let 'epiterm simulate' stream them to a file."
            )
        people, done = np.empty(shape), 0
        for block in self.blocks(session):
            people[done : done + len(block)] = block
            done += len(block)
        return Runs(self.curves, self.times, people)

    def result(self, runs: Runs) -> Result:
        """The mean of every curve, and then a chart of each curve's first runs."""
        request, axes = self.request, (Axis("time"), Axis("people"))
        means = [
            Line(name, "simulated", runs.times, mean)
            for name, mean in zip(runs.curves, runs.people.mean(0), strict=True)
        ]
        charts = [Plot("The mean of the runs", *axes, means)]
        for name, paths in zip(runs.curves, runs.people[:_DRAWN_RUNS].swapaxes(0, 1), strict=True):
            charts.append(
                Plot(f"{name} in single runs", *axes, [Line(name, "run", runs.times, path) for path in paths])
            )
        return Result(
            model=request.model_name,
            view="simulate",
            parameters=request.in_effect(),
            seed=request.seed,
            replicates=request.replicates,
            quantities={},
            charts=tuple(charts),
            notes=self.notes,
            approximate=any(isinstance(note, Approximation) for note in self.notes),
        )
