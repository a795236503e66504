"""The ODE that a network follows when its counts are large (Kurtz), solved piece by piece between its timed changes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.markov.network import Inputs, Network
from epiterm.core.markov.theory.spans import LEAST_STEPS, Span, after_event, spans
from epiterm.core.markov.theory.stepping import MOST_STEPS, SpanProblem, states_at, step_by_step
from epiterm.core.markov.theory.system import System, system_of
from epiterm.core.markov.theory.triggers import Watch

_ABSOLUTE = 1e-12  # people: an epidemic that comes back from a deep trough depends on what was left
_QUICK_ABSOLUTE = 1e-9
_LEAST_ONE_WAY_STEPS = 16  # where no rate can both rise and fall with time


def solve(network: Network, inputs: Inputs, times: Array, compiled: bool = False) -> Array:
    """The state at each of the rising `times`, as quickly as can be. A negative rate is taken as 0, unchecked.

    `compiled` spends a moment on generated code, which pays if the network is solved many times.
    """
    if network.triggers:
        return course(network, inputs, float(times[-1])).at(times)
    system = system_of(network)
    states = np.empty((system.size, len(times)))
    state = np.array(inputs.start, float)
    least_steps = LEAST_STEPS if system.turns_with_time else _LEAST_ONE_WAY_STEPS
    for span in spans(system, inputs, float(times[-1]), least_steps):
        checkpoint()
        state = span.opened(system, state)
        first, last = np.searchsorted(times, (span.start, span.end))
        if span.end > span.start:
            elapsed = np.concatenate([[span.start], times[first:last], [span.end]]) - span.start
            rows = _in_generated_code(system, span, state, elapsed) if compiled else None
            if rows is None:
                problem = SpanProblem(system, span, _QUICK_ABSOLUTE)
                rows = states_at(problem, state, elapsed)
                problem.check_sums(state, rows[-1])
            states[:, first:last] = rows[1:-1].T
            state = rows[-1]
    states[:, times == times[-1]] = state[:, None]
    return np.maximum(states, 0.0)


def _in_generated_code(system: System, span: Span, state: Array, elapsed: Array) -> Array | None:
    """None where that cannot be done. A shortage is stiff."""
    from epiterm.core.markov.theory.quick import quick_states

    if system.tapered_rows:
        return None
    return quick_states(system.network, span.parameters, state, span.start, elapsed, span.longest_step)


@dataclass(frozen=True)
class Piece:
    """The solution over one span."""

    span: Span
    before: Array  # the state before the span's events
    steps: Array  # the solver's own times, which crowd where things change fast
    interpolant: Any  # of the time since the span's start
    states: Array  # at each of `steps`

    def at(self, times: Array) -> Array:
        return np.maximum(self.interpolant(times - self.span.start), 0.0)


@dataclass(frozen=True)
class Course:
    """The whole solution, from time 0 to a horizon."""

    system: System
    pieces: tuple[Piece, ...]
    firings: Array  # about how often each transition fires
    triggered: tuple[tuple[float, int], ...] = ()  # each time that a trigger changed anything, and which it was

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        # A time of change belongs to the later piece, so the earlier one's last state stands just before it.
        pieces = [piece for piece in self.pieces[:-1] if piece.span.end > piece.span.start]
        times = [np.minimum(piece.steps, np.nextafter(piece.span.end, 0.0)) for piece in pieces]
        steps, indices = np.unique(np.concatenate([*times, self.pieces[-1].steps]), return_index=True)
        return steps, np.concatenate([piece.states for piece in (*pieces, self.pieces[-1])], axis=1)[:, indices]

    @property
    def steps(self) -> Array:
        """The solver's times, with the last moment before each timed change."""
        return self._samples[0]

    @property
    def states(self) -> Array:
        """At each of `steps`."""
        return self._samples[1]

    def owners(self, times: Array) -> Array:
        """The index of the piece of each time. A time of change belongs to the piece that it opens."""
        return np.searchsorted([piece.span.start for piece in self.pieces], times, side="right") - 1

    def at(self, times: Array) -> Array:
        states = np.empty((self.system.size, len(times)))
        owners = self.owners(times)
        for index in np.unique(owners):
            states[:, owners == index] = self.pieces[index].at(times[owners == index])
        return states

    def peak(self, weights: Array) -> tuple[float, float]:
        """The largest value of a weighted sum of the counts, and when it is first reached."""
        return self.find_maximum(lambda times: weights @ self.at(times), weights @ self.states)

    def find_maximum(self, evaluate: Callable[[Array], Array], heights: Array) -> tuple[float, float]:
        """Return the maximum of `evaluate(times)` and its first time. `heights` are its values at `steps`."""
        times = self.steps
        for refinement in range(3):
            heights = evaluate(times) if refinement else heights
            best = int(np.argmax(np.where(np.isnan(heights), -np.inf, heights)))
            height, time = float(heights[best]), float(times[best])
            around = np.linspace(times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)], 200)
            times = np.union1d(around, time)
        return height, time


class LimitSolver:
    """Solves the limit from time 0, and can continue to a later horizon."""

    def __init__(self, network: Network) -> None:
        self._system = system_of(network)
        self._pieces: list[Piece] = []
        self._state = np.empty(0)
        self._firings = np.zeros(len(network.transitions))
        self._allowed_steps = MOST_STEPS
        self._watch: Watch | None = None

    def _solve_span(self, span: Span) -> Span | None:
        """Append one piece. Return the rest of `span` if a trigger's condition changed before its end."""
        system, state, watch = self._system, self._state, self._watch
        if watch:
            fired = watch.fire(span.opened(system, state), span.parameters, span.start, partial(after_event, system))
            span = replace(span, events=(*span.events, *fired))
        opened = span.opened(system, state)
        problem = SpanProblem(system, span, _ABSOLUTE, watch)
        elapsed, interpolant = step_by_step(problem, opened, self._allowed_steps)
        self._allowed_steps -= max(len(elapsed) - 2 * LEAST_STEPS, 0)
        end = min(span.start + float(elapsed[-1]), span.end) if problem.is_cut_short else span.end
        states = np.maximum(interpolant(elapsed), 0.0)
        piece = Piece(replace(span, end=end), state, np.minimum(span.start + elapsed, end), interpolant, states)
        rates = system.rates(states, span.parameters, piece.steps, strict=True)
        self._firings = self._firings + np.trapezoid(rates, piece.steps)
        problem.check_sums(opened, states[:, -1])
        self._pieces.append(piece)
        self._state = states[:, -1]
        return replace(span, start=end, events=()) if problem.is_cut_short else None

    def advance(self, inputs: Inputs, horizon: float) -> Course:
        """Return the solution up to `horizon`. `inputs` must agree with those of earlier calls up to their horizons.

        Raises RateError if a rate is negative or undefined on the way.
        """
        network = self._system.network
        solved_until = self._pieces[-1].span.end if self._pieces else -np.inf
        if not self._pieces:
            self._state = np.array(inputs.start, float)
            self._watch = Watch(network, horizon) if network.triggers else None
        for span in spans(self._system, inputs, horizon):
            if span.end <= solved_until:
                continue
            rest: Span | None = span if span.start > solved_until else replace(span, start=solved_until, events=())
            while rest:
                rest = self._solve_span(rest)
        triggered = tuple(self._watch.firings) if self._watch else ()
        return Course(self._system, tuple(self._pieces), self._firings, triggered)


def course(network: Network, inputs: Inputs, horizon: float) -> Course:
    """Raises RateError if a rate is negative or undefined on the way."""
    return LimitSolver(network).advance(inputs, horizon)
