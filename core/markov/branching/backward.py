"""The chance that all cases' lines die out while rates change: along schedules, events, seasons and births.

The backward equation of `lines` is solved from a late time to time 0. At the late time, a line has the chance that it
would have if the rates then never changed again.
"""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress

import numpy as np
from scipy.integrate import BDF

from epiterm.core.base.arrays import Array
from epiterm.core.markov.branching.lines import lines_of
from epiterm.core.markov.branching.per_case import PerCase
from epiterm.core.markov.branching.radius import FEW_TYPES
from epiterm.core.markov.branching.well import touches
from epiterm.core.markov.network import Add, Event, Inputs, Move, Network
from epiterm.core.markov.theory.limit import Course
from epiterm.core.markov.theory.spans import Span, after_event, parameters_at, spans
from epiterm.core.markov.theory.system import system_of
from epiterm.core.numerics.ode import SolverFailed, at_once, steps

_RELATIVE = 1e-8
_ABSOLUTE = 1e-14  # going back through a lockdown, a tiny chance may grow again
_STEPS_A_CHECK = 50  # of the longest, between the times by which the solver must show that it is getting on


class _Backward:
    """`survival` is each type's chance at the time reached, and `log_dying` is for the cases that arrive later."""

    def __init__(self, per_case: PerCase, inputs: Inputs, well: Course, until: float) -> None:
        self._per_case, self._lines, self._well = per_case, lines_of(per_case), well
        self.survival = self._lines.survival(self._rates(well.at(np.array([until])), inputs, until))
        self.log_dying = 0.0

    def _rates(self, states: Array, inputs: Inputs, time: float) -> Array:
        slopes = self._per_case.slopes(states, parameters_at(inputs, time), np.array([time]))
        return self._lines.rates(slopes[:, 0])

    def _rates_over(self, span: Span) -> Callable[[float], Array]:
        """As a function of the time before the span's end."""
        last = np.nextafter(span.end, span.start)
        three = self._well.at(np.array([span.start, (span.start + last) / 2, last]))
        stands_still = (three == three[:, :1]).all()

        def rates(before: float) -> Array:
            times = np.array([min(max(span.end - before, span.start), last)])
            states = three[:, :1] if stands_still else self._well.at(times)
            return self._lines.rates(self._per_case.slopes(states, span.parameters, times)[:, 0])

        if stands_still and not self._per_case.depends_on_time:
            constant = rates(0.0)
            return lambda _: constant
        return rates

    def through(self, span: Span) -> None:
        lines, rates, length = self._lines, self._rates_over(span), span.end - span.start

        def change(before: float, survival: Array) -> Array:
            return lines.change(rates(before), survival)

        def jacobian(before: float, survival: Array) -> Array:
            return lines.jacobian(rates(before), survival)

        tolerances = {"rtol": _RELATIVE, "atol": _ABSOLUTE}
        if lines.count <= FEW_TYPES:
            times = np.linspace(0.0, length, 2 + int(length / span.longest_step / _STEPS_A_CHECK))
            longest = span.longest_step if math.isfinite(span.longest_step) else 0.0
            survival = at_once(change, self.survival, times, tcrit=[length], hmax=longest, **tolerances)[-1]
        else:
            solver = BDF(change, 0.0, self.survival, length, jac=jacobian, max_step=span.longest_step, **tolerances)
            for _ in steps(solver):
                pass
            survival = solver.y
        self.survival = np.clip(survival, 0.0, 1.0)

    def arrive(self, counts: Array | float, chances: Array | float) -> None:
        """So many people, each of whom starts a line that survives with that chance."""
        self.log_dying += float(np.sum(counts * np.log1p(-np.minimum(chances, 1 - 2.0**-53))))

    def _chance(self, name: str) -> float:
        return self.survival[self._per_case.types[name]] if name in self._per_case.types else 0.0

    def before(self, event: Event, state: Array) -> None:
        """Go back past an event that involves cases. `state` is that of the well just before it."""
        types, target = self._per_case.types, self._chance(event.target)
        if not isinstance(event, Move):
            self.arrive(event.count, target)
            if not isinstance(event, Add):
                self.survival[types[event.target]] = 0.0
        elif event.source in types:
            self.survival[types[event.source]] += event.share * (target - self._chance(event.source))
        else:
            self.arrive(state[self._well.system.rows[event.source]], event.share * target)


def _case_events(well: Course, span: Span, types: Collection[str]) -> Iterator[tuple[Event, Array]]:
    """Those at the start of a span that involve cases, each with the state of the well before it."""
    if not any(touches(event, types) for event in span.events):
        return
    state = well.at(np.array([np.nextafter(span.start, 0.0)]))[:, 0] if span.start else well.pieces[0].before
    for event in span.events:
        if touches(event, types):
            yield event, state
        else:
            state = after_event(well.system, state, event)


def dying_out(network: Network, per_case: PerCase, inputs: Inputs, well: Course, until: float) -> float:
    """For the cases at the start and all that events bring up to `until`; NaN if it cannot be solved.

    `well` is the course of the population without infection.
    """
    backward = _Backward(per_case, inputs, well, until)
    with suppress(SolverFailed):
        for span in reversed(list(spans(system_of(network), inputs, until))):
            if span.end > span.start:
                backward.through(span)
            for event, state in reversed(list(_case_events(well, span, per_case.types))):
                backward.before(event, state)
        backward.arrive(np.array(inputs.start, float)[per_case.rows], backward.survival)
        return math.exp(backward.log_dying)
    return math.nan
