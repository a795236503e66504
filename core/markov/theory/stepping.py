"""The limit's ODE over one span, and the choice of a solver for it.

LSODA turns to a stiff method by itself, and is given the exact Jacobian. It holds that as a whole matrix, so a large
system takes explicit steps instead, or BDF's with a sparse Jacobian if it is stiff. Time is counted from the span's
start, so that the first steps after an event can be as short as they need to be.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import BDF, DOP853, LSODA, OdeSolution

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import listed, short
from epiterm.core.markov.network import LARGEST_COUNT
from epiterm.core.markov.theory.shortage import RAMP
from epiterm.core.markov.theory.spans import Span
from epiterm.core.markov.theory.system import System
from epiterm.core.markov.theory.triggers import Watch
from epiterm.core.numerics.ode import SolverFailed, at_once, steps

MOST_STEPS = 200_000

_RELATIVE = 1e-9
_QUICK_RELATIVE = 1e-8
_INSTANT = 1e-100  # no solver can step across so short a span
_STEPS_BEFORE_BDF = 5000
_STUCK = 200  # steps of one length
# Triggers are checked in batches, whenever the steps have grown by this factor: one check costs more than a step.
_TRIGGER_BATCH_GROWTH = 1.2
_LARGE = 1000  # species
_STIFF = 5000  # times that the quickest compartment would empty in what is left of a span
_KEPT_GRIDS, _KEPT_NUMBERS = 3, 20_000  # of an interpolant's results
_LEAK = 1e-4  # of all the counts: the most by which the solver may miss a conserved sum


class Unsolved(InputError):
    """The solver gave up."""


class SpanProblem:
    """What both ways of solving hand to a solver."""

    def __init__(self, system: System, span: Span, absolute: float, watch: Watch | None = None) -> None:
        self.watch = watch
        self.is_cut_short = False  # by a trigger's condition that changed
        self.system = system
        self.span = span
        self.drift = system.drift(span.parameters, span.start)
        self.length = span.end - span.start
        self.longest_step = span.longest_step
        self.absolute = np.full(system.size, absolute)
        self.absolute[system.tapered_rows] = span.parameters[RAMP] / 1000

    def jacobian(self, elapsed: float, state: Array) -> Any:
        # The drift takes a count that has overshot as 0. What is held must gain no rounding error from the others.
        is_read = (state >= 0) & ~self.system.is_held
        if self.system.size > _LARGE:
            matrix = self.system.sparse_jacobian(state, self.span.parameters, self.span.start + elapsed)
            return matrix @ sparse.diags_array(1.0 * is_read)
        (jacobian,) = self.system.jacobians(state[:, None], self.span.parameters, np.array([self.span.start + elapsed]))
        return jacobian * is_read

    def is_stiff(self, elapsed: float, state: Array) -> bool:
        """Whether explicit steps would be too many: they are no longer than the shortest stay in a compartment."""
        rates = self.system.rates(state[:, None], self.span.parameters, np.array([self.span.start + elapsed]))[:, 0]
        outflows = -self.system.changes.minimum(0) @ rates
        quickest = (outflows / np.maximum(state, self.absolute)).max()
        return bool(quickest * (self.length - elapsed) > _STIFF)

    def truncate_at_crossing(self, times: list[float], interpolants: list[Any], first_step: int) -> None:
        """End both lists where a trigger's condition first changes in the steps from `first_step`, if one does."""
        watch, parameters = self.watch, self.span.parameters
        if watch is None:
            return
        if len(interpolants) > first_step + 1 and not watch.has_changed(
            interpolants[first_step:], times[first_step:], parameters
        ):
            return
        for index in range(first_step, len(interpolants)):
            crossing = watch.crossing(interpolants[index], parameters, self.span.start, times[index : index + 2])
            if crossing is not None:
                times[index + 1 :], self.is_cut_short = [crossing], True
                del interpolants[index + 1 :]
                return

    def check_size(self, state: Array, elapsed: float) -> None:
        if not state.max() < LARGEST_COUNT:
            name = self.system.network.species[int(np.argmax(state))]
            raise InputError(
                f"{name} grows past the limit of 2^53 by time {short(self.span.start + elapsed)}: "
                "try a shorter horizon or lower rates."
            )

    def check_sums(self, first: Array, last: Array) -> None:
        """Of the states at the ends of the span. A count that has overshot is shown as 0, which may break a sum."""
        last = np.maximum(last, 0.0)
        leaks = np.abs(self.system.conserved.impossible_part(last - first))
        if leaks.sum() > _LEAK * max(first.sum(), 1.0) + _RELATIVE * last.sum():
            names = [self.system.network.species[row] for row in np.flatnonzero(leaks >= leaks.max() / 2)[:3]]
            raise Unsolved(
                f"the limit could not be solved: by time {short(self.span.end)} it has changed a sum of counts that "
                f"the transitions keep fixed, which includes {listed(names, 'and')}. Try less extreme rates."
            )

    def failure(self, elapsed: float) -> Unsolved:
        return Unsolved(
            f"the limit could not be solved past time {short(self.span.start + elapsed)}: a count grows without "
            "bound there, or the rates change too fast for this horizon."
        )


def _by_steps(problem: SpanProblem, state: Array, elapsed: Array) -> Array:
    _, interpolant = step_by_step(problem, state, MOST_STEPS // 10)
    return interpolant(elapsed).T


def states_at(problem: SpanProblem, state: Array, elapsed: Array) -> Array:
    if problem.system.size > _LARGE:
        return _by_steps(problem, state, elapsed)
    try:
        rows = at_once(
            problem.drift,
            state,
            elapsed,
            Dfun=problem.jacobian,
            rtol=_QUICK_RELATIVE,
            atol=problem.absolute,
            tcrit=[problem.length],
            hmax=0.0 if np.isinf(problem.longest_step) else problem.longest_step,
        )
    except SolverFailed:
        return _by_steps(problem, state, elapsed)
    problem.check_size(rows.max(axis=0), problem.length)
    return rows


def _solver_steps(method: Any, problem: SpanProblem, state: Array) -> Iterator[Any]:
    """The solver after each step, up to the end of the span. Raises SolverFailed.

    LSODA guesses a limit for its steps early on, and may keep a far too short one for good. It is then started afresh.
    """
    options = {"rtol": _RELATIVE, "atol": problem.absolute, "max_step": problem.longest_step}
    if method is not DOP853:
        options["jac"] = problem.jacobian
    now = 0.0
    while now < problem.length:
        solver = method(problem.drift, now, state, problem.length, **options)
        size, alike = 0.0, 0
        for _ in steps(solver):
            yield solver
            alike = alike + 1 if math.isclose(solver.step_size, size, rel_tol=1e-6) else 0
            size, now, state = solver.step_size, solver.t, solver.y
            if method is LSODA and alike > _STUCK and 0 < size < problem.longest_step / 2:
                break


def _stepped(method: Any, problem: SpanProblem, state: Array, allowed_steps: int) -> tuple[Array, Any]:
    times, states = [0.0], [state]
    interpolants, checked_step_count = [], 0
    with suppress(SolverFailed):
        for solver in islice(_solver_steps(method, problem, state), max(allowed_steps, 0)):
            problem.check_size(solver.y, solver.t)
            if method is DOP853 and len(times) % 20 == 1 and problem.is_stiff(solver.t, solver.y):
                break
            if solver.t > times[-1]:
                times.append(solver.t)
                if len(times) * len(state) < _KEPT_NUMBERS:
                    states.append(solver.y.copy())
                interpolants.append(solver.dense_output())
            if solver.status == "finished" or len(interpolants) > _TRIGGER_BATCH_GROWTH * checked_step_count:
                problem.truncate_at_crossing(times, interpolants, checked_step_count)
                checked_step_count = len(interpolants)
            if solver.status == "finished" or problem.is_cut_short:
                elapsed, interpolant = np.array(times), _Interpolant(OdeSolution(times, interpolants), state)
                if len(states) == len(times) and not problem.is_cut_short:
                    interpolant.keep(elapsed, np.stack(states, axis=1))
                return elapsed, interpolant
    raise problem.failure(times[-1])


def step_by_step(problem: SpanProblem, state: Array, allowed_steps: int) -> tuple[Array, Any]:
    """The times of the steps, and the solution as a function of the time since the start."""
    if problem.length < _INSTANT:
        return np.zeros(1), lambda elapsed: np.repeat(state[:, None], len(elapsed), axis=1)
    with np.errstate(all="ignore"):
        is_large = problem.system.size > _LARGE
        if not (is_large or problem.system.tapered_rows):
            return _stepped(LSODA, problem, state, allowed_steps)
        # A shortage sets in so abruptly that LSODA may not notice the stiffness. BDF is slower, but assumes it.
        with suppress(Unsolved):
            return _stepped(DOP853 if is_large else LSODA, problem, state, _STEPS_BEFORE_BDF)
        return _stepped(BDF, problem, state, allowed_steps)


@dataclass(frozen=True)
class _Interpolant:
    """scipy's, but exact at the start, where whole numbers must stay whole."""

    solution: Any
    start: Array
    _known: dict[bytes, Array] = field(default_factory=dict)  # a view asks for the same few grids again and again

    def keep(self, elapsed: Array, states: Array) -> None:
        if len(self._known) < _KEPT_GRIDS and len(elapsed) > 1 and states.size < _KEPT_NUMBERS:
            self._known[elapsed.tobytes()] = states

    def __call__(self, elapsed: Array) -> Array:
        states = self._known.get(elapsed.tobytes())
        if states is None:
            states = self.solution(elapsed)
            self.keep(elapsed, states)
        return np.where(elapsed <= 0, self.start[:, None], states)
