"""scipy's solvers of ordinary differential equations, driven in one of two ways. Both can be cancelled.

`steps` goes a step at a time, so its caller can keep or drop what it likes. `at_once` leaves the loop to compiled code,
which is several times quicker for a small problem.

scipy warns when a solver fails. Python's warning filters belong to the whole program, so none is set here: a solver is
stopped before it runs out of steps, and the rare warning that is left counts as a failure if a filter raises it.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.errors import EpitermError
from epiterm.core.base.progress import Progress
from epiterm.core.numerics.lsoda_workspace import borrow_work_arrays

_CALLS_BETWEEN_TIMES = 10_000  # of the drift, after which `at_once` is taken to be stuck


class SolverFailed(EpitermError):
    def __init__(
        self, message: str = "the limit could not be solved; try less extreme rates or a shorter horizon."
    ) -> None:
        super().__init__(message)


def steps(solver: Any) -> Iterator[float]:
    """Advance one of scipy's solvers to its end, and give the time after each step. Raises SolverFailed."""
    from scipy.integrate import LSODA

    with borrow_work_arrays(solver) if isinstance(solver, LSODA) else nullcontext():
        while solver.status == "running":
            try:
                solver.step()
            except Warning:
                raise SolverFailed from None
            if solver.status == "failed":
                raise SolverFailed
            checkpoint()
            yield solver.t


def at_once(drift: Callable[[float, Array], Any], start: Array, times: Array, **options: Any) -> Array:
    """A row for each of `times`, from `start` at the first. `options` are those of `odeint`. Raises SolverFailed."""
    from scipy.integrate import odeint

    calls, passed = 0, 1

    def watched(now: float, state: Array) -> Any:
        nonlocal calls, passed
        calls += 1
        if calls % _CALLS_BETWEEN_TIMES == 0:
            checkpoint()
            before, passed = passed, int(np.searchsorted(times, now, side="right"))
            if passed <= before:
                raise SolverFailed
        return drift(now, state)

    enough = 3 * _CALLS_BETWEEN_TIMES  # steps, so that `watched` gives up first
    try:
        rows, report = odeint(watched, start, times, tfirst=True, mxstep=enough, full_output=True, **options)
    except Warning:
        raise SolverFailed from None
    if report["message"] != "Integration successful.":
        raise SolverFailed
    return rows


def integrate(
    rates: Callable[[Array], Array],
    start: Array,
    times: Array,
    *,
    tolerance: float = 1e-12,
    tridiagonal: Callable[[Array], Array] | None = None,
    read: Callable[[Array], Array] = lambda states: states,
) -> Array:
    """Solve y′ = rates(y) from time 0 with LSODA, giving a column for each of `times`.

    `tolerance` is absolute. `tridiagonal` gives the Jacobian's three diagonals, upper first, as LAPACK stores them.
    `read` turns columns of states into the columns to keep.
    """
    from scipy.integrate import LSODA

    banded = {"jac": lambda _, state: tridiagonal(state), "lband": 1, "uband": 1} if tridiagonal else {}
    solver = LSODA(lambda _, state: rates(state), 0.0, start, times[-1], rtol=1e-8, atol=tolerance, **banded)
    done = int(np.searchsorted(times, 0.0, side="right"))
    columns = [read(start[:, None])] * done
    started = reported = time.monotonic()
    for reached_time in steps(solver):
        reached = int(np.searchsorted(times, reached_time, side="right"))
        if reached > done:
            interpolant, chunk = solver.dense_output(), max(10**6 // len(start), 1)
            columns += [read(interpolant(times[at : min(at + chunk, reached)])) for at in range(done, reached, chunk)]
            done = reached
        if (now := time.monotonic()) - reported > 0.2:
            checkpoint(Progress.after(now - started, done, len(times), "times of the limit"))
            reported = now
    return np.concatenate(columns, axis=1)
