"""Time, cut into spans at each change of a schedule and each event."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.markov.network import Add, Event, Inputs, Move
from epiterm.core.markov.theory.pulses import pulse_times
from epiterm.core.markov.theory.shortage import RAMP
from epiterm.core.markov.theory.system import System

_RAMP_SHARE = 1e-9  # of the largest count at the start
_WIDEST_RAMP = 1e-3  # people, so that a small compartment in a large population is not slowed
LEAST_STEPS = 500  # where rates depend on time, so that only the pulses that `pulse_times` finds could be missed


def parameters_at(inputs: Inputs, time: float) -> dict[str, float]:
    parameters = dict(inputs.parameters)
    for name, schedule in inputs.schedules.items():
        parameters[name] = schedule.values[max(bisect_right(schedule.times, time) - 1, 0)]
    parameters[RAMP] = min(_RAMP_SHARE * max(*inputs.start, 1000), _WIDEST_RAMP)
    return parameters


def after_event(system: System, state: Array, event: Event) -> Array:
    state = state.copy()
    target = system.rows[event.target]
    if isinstance(event, Move):
        moved = event.share * state[system.rows[event.source]]
        state[system.rows[event.source]] -= moved
        state[target] += moved
    elif isinstance(event, Add):
        state[target] = max(state[target] + event.count, 0.0)
    else:
        state[target] = event.count
    return state


@dataclass(frozen=True)
class Span:
    """A stretch of time with no timed change inside it. It opens with its `events`, and may have no length."""

    start: float
    end: float
    parameters: Mapping[str, float]
    events: tuple[Event, ...]
    longest_step: float

    def opened(self, system: System, state: Array) -> Array:
        for event in self.events:
            state = after_event(system, state, event)
        return state


def spans(system: System, inputs: Inputs, horizon: float, least_steps: int = LEAST_STEPS) -> Iterator[Span]:
    """A span also ends on top of each short pulse in a rate, where the solver cannot but see it."""
    inputs.check_known(horizon)
    changes = {time for schedule in inputs.schedules.values() for time in schedule.times}
    events_at = defaultdict(list)
    for event in inputs.events:
        events_at[event.time].append(event)
    starts = sorted({0.0, *(time for time in (*changes, *events_at) if 0 < time <= horizon)})
    longest_step = horizon / least_steps if system.depends_on_time and horizon else np.inf
    for start, end in zip(starts, [*starts[1:], horizon], strict=True):
        events = tuple(events_at.get(start, ()))
        parameters = parameters_at(inputs, start)
        cells = max(math.ceil(LEAST_STEPS * (end - start) / (horizon or 1.0)), 4)
        pulses = pulse_times(system.sharp_parts, parameters, start, end, cells)
        for first, last in pairwise([start, *pulses, end]):
            yield Span(first, last, parameters, events if first == start else (), longest_step)
