"""A network's rates, drift and Jacobian in the limit, where counts are real numbers."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import short
from epiterm.core.markov.expressions import walk
from epiterm.core.markov.failures import RateError
from epiterm.core.markov.network import Network
from epiterm.core.markov.theory.conserved import Conserved
from epiterm.core.markov.theory.pulses import sharp_parts, turning_nodes
from epiterm.core.markov.theory.shortage import tapered_rates
from epiterm.core.markov.theory.straight_line import Drift, straight_line
from epiterm.core.markov.theory.tape import Parameters, Tape, ranges

_NODES_PER_ARRAY_CALL = 120  # plain Python works out about this many nodes in the time of one layer of a tape
_ROUNDING = 1e-6  # a rate this far below 0, against its largest size, is the solver's error


class System:
    """States have a row for each species and a column for each time."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.size = len(network.species)
        self.rows = {name: row for row, name in enumerate(network.species)}
        held = set(network.held)
        self.is_held = np.array([name in held for name in network.species], bool)
        self.changes = self._matrix([transition.change for transition in network.transitions])
        self.conserved = Conserved(self.changes)
        self._needs = self._matrix([transition.needs for transition in network.transitions]).tocoo()
        self._rates, tapered = tapered_rates(network)
        self.tapered_rows = [self.rows[name] for name in tapered]
        self.tape = Tape(self._rates, network.species)
        self.depends_on_time = self.tape.reads_time
        self.turns_with_time = self.depends_on_time and bool(turning_nodes(self._rates))
        self.sharp_parts = sharp_parts(self._rates) if self.depends_on_time else ()

    def _matrix(self, columns: list[tuple[tuple[str, int], ...]]) -> Any:
        """A row for each species and a column for each transition."""
        entries = [(self.rows[name], column, count) for column, pairs in enumerate(columns) for name, count in pairs]
        rows, places, counts = np.array(entries, int).reshape(-1, 3).T
        matrix = sparse.csr_array((counts.astype(float), (rows, places)), shape=(self.size, len(columns)))
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def untapered_tape(self) -> Tape:
        """The rates as they were written."""
        if not self.tapered_rows:
            return self.tape
        return Tape([transition.rate for transition in self.network.transitions], self.network.species)

    def rates(self, states: Array, parameters: Parameters, times: Array, *, strict: bool = False) -> Array:
        """A row for each transition. Raises RateError for one that is undefined or, if `strict`, negative."""
        states = np.maximum(states, 0.0)
        rates = self.tape.values(states, parameters, times)
        bad = ~np.isfinite(rates)
        if strict:
            largest = np.abs(np.where(bad, 0.0, rates)).max(axis=1, keepdims=True, initial=0.0)
            bad |= rates < -_ROUNDING * largest
        if bad.any():
            rates = self._excused(rates, bad, states, times)
        return np.maximum(rates, 0.0)

    def _excused(self, rates: Array, bad: Array, states: Array, times: Array) -> Array:
        """A bad rate is 0 where its transition is short of people, and an error elsewhere."""
        is_short = np.zeros_like(bad)
        np.logical_or.at(is_short, self._needs.col, states[self._needs.row] < self._needs.data[:, None])
        for column, index in np.argwhere((bad & ~is_short).T)[:1]:
            raise self._bad_rate(int(index), rates[index, column], times[column], states[:, column])
        return np.where(bad, 0.0, rates)

    def _bad_rate(self, index: int, rate: float, time: float, state: Array) -> RateError:
        transition = self.network.transitions[index]
        read = [node.value for node in walk([transition.rate]) if node.op == "species"]
        named = list(dict.fromkeys([*(name for name, _ in transition.needs), *read])) or self.network.species[:4]
        counts = ", ".join(f"{name} = {short(state[self.rows[name]])}" for name in named[:8])
        fault = f"negative ({short(rate)})" if np.isfinite(rate) else "undefined"
        return RateError(f"the rate of '{transition.name}' is {fault} at time {short(time)}, with {counts}.", index)

    @cached_property
    def _straight_line(self) -> Callable[[Mapping[str, float], float], Drift] | None:
        if self.tape.size > _NODES_PER_ARRAY_CALL * (len(self.tape.layers) + 3):
            return None
        bounds = self.changes.indptr
        pairs = list(zip(self.changes.indices.tolist(), self.changes.data.tolist(), strict=True))
        by_species = [pairs[bounds[row] : bounds[row + 1]] for row in range(self.size)]
        return straight_line(self.network.species, self._rates, by_species)

    def drift(self, parameters: Mapping[str, float], origin: float) -> Drift:
        """The right-hand side of the ODE, as a function of the time since `origin` and one state."""

        def careful(elapsed: float, state: Array) -> Array:
            return self.changes @ self.rates(state[:, None], parameters, np.array([origin + elapsed]))[:, 0]

        quick: Drift = careful
        if self._straight_line:
            with suppress(ArithmeticError, ValueError):
                quick = self._straight_line(parameters, origin)
        if quick is careful:
            return careful

        def either(elapsed: float, state: Array) -> Any:
            try:
                return quick(elapsed, state)
            except ArithmeticError, ValueError:
                return careful(elapsed, state)

        return either

    @cached_property
    def _assembly(self) -> Any:
        """The matrix that turns the rates' derivatives into the Jacobian's entries, row after row."""
        transitions, variables = self.tape.pattern
        changes = self.changes.tocsc()
        lengths = np.diff(changes.indptr)[transitions]
        entries = ranges(changes.indptr[transitions], lengths)
        cells = changes.indices[entries].astype(np.int64) * self.size + np.repeat(variables, lengths)
        derivatives = np.repeat(np.arange(len(transitions)), lengths)
        return sparse.csc_array((changes.data[entries], (cells, derivatives)), shape=(self.size**2, len(transitions)))

    def jacobians(self, states: Array, parameters: Parameters, times: Array) -> Array:
        """The drift's Jacobian at each time, indexed by time first."""
        derivatives = self.tape.derivatives(np.maximum(states, 0.0), parameters, times)
        return (self._assembly @ derivatives).T.reshape(len(times), self.size, self.size)

    def sparse_jacobian(self, state: Array, parameters: Parameters, time: float) -> Any:
        derivatives = self.tape.derivatives(np.maximum(state, 0.0)[:, None], parameters, np.array([time]))[:, 0]
        return self.changes @ sparse.csr_array((derivatives, self.tape.pattern), shape=self.changes.shape[::-1])


@lru_cache(maxsize=8)
def system_of(network: Network) -> System:
    return System(network)
