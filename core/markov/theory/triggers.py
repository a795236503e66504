"""Triggers in the limit: the moment at which a condition changes is located on the solver's own interpolant."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import quoted, short
from epiterm.core.markov.failures import TriggerError, endless_triggers
from epiterm.core.markov.network import MOST_ROUNDS, Event, Network
from epiterm.core.markov.theory.tape import Tape

_SHARES = np.linspace(0.0, 1.0, 17)[1:]  # of a step, at which the conditions are looked at
_REFINEMENTS = 11  # each sixteen times finer
_AT_ONCE = 1e-7  # of the horizon
_MOST_AT_ONCE = 20  # crossings of one threshold
_MOST_CROSSINGS = 2000


@lru_cache(maxsize=8)
def _conditions(network: Network) -> Tape:
    return Tape([trigger.condition for trigger in network.triggers], network.species)


class Watch:
    """Follows a network's triggers along one solution. It remembers their conditions itself, and not in the state."""

    def __init__(self, network: Network, horizon: float) -> None:
        self._network, self._horizon = network, horizon
        self._held = np.zeros(len(network.triggers), bool)
        self._latest = np.full(len(network.triggers), -np.inf)
        self._crossings, self._at_once = np.zeros((2, len(network.triggers)), int)
        self.firings: list[tuple[float, int]] = []  # the time and the trigger, of those that changed anything

    def _hold(self, states: Array, parameters: Mapping[str, float]) -> Array:
        """A row for each trigger."""
        return _conditions(self._network).values(np.maximum(states, 0.0), parameters, np.zeros(states.shape[1])) > 0

    def fire(
        self, state: Array, parameters: Mapping[str, float], time: float, after: Callable[[Array, Event], Array]
    ) -> list[Event]:
        """The events of all that have turned true, and of those that they set off. `after` applies one."""
        events: list[Event] = []
        for _ in range(MOST_ROUNDS + 1):
            holds = self._hold(state[:, None], parameters)[:, 0]
            changed = np.flatnonzero(holds != self._held)
            if not len(changed):
                return events
            self._held = holds
            for place in changed[holds[changed]].tolist():
                before = state
                for action in self._network.triggers[place].actions:
                    events.append(action.at(time, parameters[action.amount]))
                    state = after(state, events[-1])
                if (state != before).any():
                    self.firings.append((time, place))
        raise endless_triggers(self._network, int(changed[0]), time)

    def has_changed(
        self, solutions: Sequence[Callable[[Array], Array]], times: Sequence[float], parameters: Mapping[str, float]
    ) -> bool:
        """Whether a condition changes in any of the consecutive steps between `times`, each with its own solution."""
        samples = np.array(times[:-1])[:, None] + np.diff(times)[:, None] * _SHARES
        samples[:, -1] = times[1:]
        states = np.hstack([solution(row) for solution, row in zip(solutions, samples, strict=True)])
        return bool((self._hold(states, parameters) != self._held[:, None]).any())

    def crossing(
        self, solution: Callable[[Array], Array], parameters: Mapping[str, float], origin: float, step: list[float]
    ) -> float | None:
        """The first moment of a step at which a condition has changed. Times are counted from `origin`."""
        first, last = step
        changed = None
        for _ in range(_REFINEMENTS):
            times = np.append(first + (last - first) * _SHARES[:-1], last)
            differs = self._hold(solution(times), parameters) != self._held[:, None]
            if not differs.any():
                break
            column = int(np.argmax(differs.any(axis=0)))
            changed = differs[:, column]
            first, last = times[column - 1] if column else first, times[column]
        if changed is None:
            return None
        self._count(changed, origin + last)
        return max(float(last), math.nextafter(step[0], math.inf))

    def _count(self, changed: Array, time: float) -> None:
        is_at_once = time - self._latest[changed] < _AT_ONCE * self._horizon
        self._at_once[changed] = (self._at_once[changed] + 1) * is_at_once
        self._crossings[changed] += 1
        self._latest[changed] = time
        for place in np.flatnonzero((self._at_once > _MOST_AT_ONCE) | (self._crossings > _MOST_CROSSINGS))[:1]:
            raise TriggerError(
                f"the limit cannot follow {quoted(self._network.triggers[place].name)}: from time {short(time)} it is "
                "switched on and off without end. Leave a gap between the two thresholds, such as 200 and 150.",
                int(place),
            )
