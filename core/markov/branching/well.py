"""The population without infection: how it moves, and where it settles."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.markov.expressions import TIME, ZERO, substitute, walk
from epiterm.core.markov.network import Event, Inputs, Move, Network
from epiterm.core.markov.theory.limit import solve
from epiterm.core.markov.theory.system import System, system_of

_SETTLED = 1e-8  # the change over a whole stretch of time, as a share of the largest count
_GONE = 1e-6  # of the people at the start
_LONGER = 4  # each stretch, against the one before
_MOST_STRETCHES = 12
_MOST_GROWTH = 5  # e-foldings of the population in one stretch
_MOST_RESCALINGS = 40


@lru_cache(maxsize=8)
def well_network(network: Network, infected: frozenset[str], people: frozenset[str]) -> Network:
    """The transitions that involve no case, and so no import either. Mere counters stand still."""
    read = {node.value for node in walk(each.rate for each in network.transitions) if node.op == "species"}
    read |= {name for each in network.transitions for name, _ in each.needs} | people
    transitions = []
    for transition in network.transitions:
        involves_cases = any(name in infected for name, _ in (*transition.change, *transition.needs))
        change = tuple(pair for pair in transition.change if pair[0] in read)
        if change and not involves_cases:
            transitions.append(replace(transition, change=change))
    triggers = [
        replace(each, actions=tuple(act for act in each.actions if infected.isdisjoint((act.source, act.target))))
        for each in network.triggers
    ]
    return replace(network, transitions=tuple(transitions), triggers=tuple(triggers))


def touches(event: Event, names: Collection[str]) -> bool:
    return event.target in names or (isinstance(event, Move) and event.source in names)


def well_inputs(inputs: Inputs, start: Array, infected: Collection[str]) -> Inputs:
    """From a start without cases, and with no event that involves any."""
    events = tuple(event for event in inputs.events if not touches(event, infected))
    return replace(inputs, start=tuple(start), events=events)


@lru_cache(maxsize=8)
def _at_time_zero(network: Network) -> Network:
    rates = substitute([each.rate for each in network.transitions], {TIME: ZERO})
    transitions = (replace(each, rate=rate) for each, rate in zip(network.transitions, rates, strict=True))
    return replace(network, transitions=tuple(transitions), triggers=())


class _Settling:
    def __init__(self, system: System, parameters: Mapping[str, float], people: Array) -> None:
        self._system, self._parameters, self._people = system, parameters, people

    def rates(self, state: Array) -> Array:
        return self._system.rates(state[:, None], self._parameters, np.zeros(1))[:, 0]

    def _after(self, state: Array, length: float) -> Array:
        return solve(self._system.network, Inputs(tuple(state), self._parameters), np.array([length]))[:, 0]

    def _size(self, state: Array) -> float:
        return float(state[self._people].sum())

    def _scaled(self, state: Array, factor: float) -> Array:
        return np.where(np.isin(self._system.network.species, self._system.network.held), state, factor * state)

    def has_no_size(self, state: Array) -> bool:
        """Whether people are born in proportion to their number, so that only their shares can settle."""
        rates = self.rates(state)
        has_births = (rates * self._system.changes[self._people].sum(axis=0) > 0).any()
        return bool(has_births and np.allclose(self.rates(self._scaled(state, 2)), 2 * rates, rtol=1e-9, atol=0))

    def counts(self, start: Array, length: float, read: Array) -> Array | None:
        state = start
        for _ in range(_MOST_STRETCHES):
            earlier, state = state, self._after(state, length)
            if self._size(state) < _GONE * self._size(start):
                return None
            if _is_close(earlier[read], state[read]):
                return state
            length *= _LONGER
        return None

    def shares(self, state: Array, length: float, read: Array) -> Array | None:
        """At the size of the start."""
        size = self._size(state)
        growth = abs(self._size(self._system.changes @ self.rates(state))) / size
        for _ in range(_MOST_RESCALINGS):
            length = min(length, _MOST_GROWTH / growth) if growth else length
            earlier, later = state, self._after(state, length)
            if not self._size(later) > 0:
                return None
            state = self._scaled(later, size / self._size(later))
            if _is_close(earlier[read], state[read]):
                return state
            growth = abs(math.log(self._size(later) / size)) / length
            length *= _LONGER
        return None


def _is_close(earlier: Array, later: Array) -> bool:
    return bool(np.abs(later - earlier).max(initial=0.0) <= _SETTLED * later.max(initial=0.0))


def settled(
    well: Network, start: Array, parameters: Mapping[str, float], people: Array, read: Array, length: float
) -> Array | None:
    """Where a well network comes to rest if its rates stay those of time 0; None if it never does, or dies out.

    `people` and `read` are rows: only those that are `read` need to settle. `length` is a long time in this model.
    """
    system = system_of(_at_time_zero(well))
    settling = _Settling(system, parameters, people)
    try:
        if not (system.changes @ settling.rates(start))[read].any():
            return start
        settle = settling.shares if settling.has_no_size(start) else settling.counts
        state = settle(start, length, read)
    except InputError:  # it grows without bound, or swings for ever
        return None
    if state is None:
        return None
    has_emptied = (state < _SETTLED * start) & (state < _SETTLED * state.max())
    return np.where(has_emptied, 0.0, state)
