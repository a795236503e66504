"""The rate at which one case sets off each transition.

While cases are few they do not get in each other's way, so a rate such as β S I / N is I times a rate per case. That
is its derivative with respect to I, with the I inside N held still. Held like this, it is also right in the middle of
an epidemic, where it gives R over time.
"""

from collections.abc import Collection, Sequence
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.markov.expressions import ZERO, Expr, fold, species, with_args
from epiterm.core.markov.network import Network
from epiterm.core.markov.theory.system import system_of
from epiterm.core.markov.theory.tape import Parameters, Tape, ranges

# Derivatives are taken with a trace of each type present, since a share such as I₁ / (I₁ + I₂) has none at 0 itself.
TRACE = 1e-30

_LEFT_BY_TRACE = 1e-20  # of the largest rate per case: what a product of two traces gives
_SOME = 1e-6  # events in a unit of time, below which a rate is not compared with its parts


class _NearZero(Enum):
    """What an expression does as the cases fall to 0."""

    VANISHES = auto()
    STAYS = auto()
    UNDEFINED = auto()  # it depends on how they fall, as I₁ / (I₁ + I₂) does


def _near_zero(node: Expr, args: Sequence[_NearZero]) -> _NearZero:
    vanishing = [each is _NearZero.VANISHES for each in args]
    if _NearZero.UNDEFINED in args or (node.op in ("divide", "log") and vanishing[-1]):
        return _NearZero.UNDEFINED
    if node.op in ("multiply", "min"):
        vanishes = any(vanishing)
    elif node.op in ("sum", "subtract", "max", "negate", "abs", "sqrt"):
        vanishes = all(vanishing)
    elif node.op in ("if_less", "if_equal"):
        vanishes = all(vanishing[2:])
    else:
        vanishes = vanishing[0] if node.op in ("divide", "power") else node is ZERO
    return _NearZero.VANISHES if vanishes else _NearZero.STAYS


def _acting(name: str) -> str:
    return f"{name}, acting"


def _with_acting_cases(rates: Sequence[Expr], infected: Collection[str]) -> list[Expr]:
    """The rates, with a new leaf for each infected count, but for those in a factor such as S / N."""

    def visit(node: Expr, args: list[tuple[Expr, _NearZero]]) -> tuple[Expr, _NearZero]:
        if node.op == "species" and node.value in infected:
            return species(_acting(node.value)), _NearZero.VANISHES
        operands, kinds = [each for each, _ in args], [kind for _, kind in args]
        kind = _near_zero(node, kinds)
        if kind is _NearZero.VANISHES and node.op in ("multiply", "divide") and _NearZero.STAYS in kinds:
            held = kinds.index(_NearZero.STAYS)
            operands[held] = node.args[held]
        return with_args(node, operands), kind

    return [rate for rate, _ in fold(rates, visit)]


class PerCase:
    """Types are the infected species, in the order given. A *cause* is a type together with a transition that it sets
    off, and a *slope* is the rate of that for one case. Only transitions that change the cases are counted."""

    def __init__(self, network: Network, infected: Sequence[str]) -> None:
        system = system_of(network)
        self.count = len(infected)
        self.types = {name: place for place, name in enumerate(infected)}
        self.rows = np.array([system.rows[name] for name in infected], int)
        changes = system.changes[self.rows].tocsc()
        touching = np.flatnonzero(np.diff(changes.indptr))
        transitions = [network.transitions[place] for place in touching]
        self.changes = changes[:, touching]  # what each transition (a column) adds to each type
        self.needs_cases = np.array([any(name in self.types for name, _ in each.needs) for each in transitions], bool)
        rates = _with_acting_cases([each.rate for each in transitions], self.types)
        self._tape = Tape(rates, [*map(_acting, infected), *network.species], differentiated=self.count)
        self.depends_on_time = self._tape.reads_time
        self.transitions, self.parents = self._tape.pattern  # of each cause

        # An *effect* is a cause together with one of the types that its transition changes.
        lengths = np.diff(self.changes.indptr)[self.transitions]
        self.effect_changes = ranges(self.changes.indptr[self.transitions], lengths)  # its place in `changes.data`
        self.effect_causes = np.repeat(np.arange(len(lengths)), lengths)
        self.effect_cells = self.changes.indices[self.effect_changes], self.parents[self.effect_causes]
        self.effect_amounts = self.changes.data[self.effect_changes]

    def _with_trace(self, states: Array, trace: float) -> Array:
        return np.vstack([np.full((self.count, states.shape[1]), trace), states])

    def slopes(self, states: Array, parameters: Parameters, times: Array, trace: float = TRACE) -> Array:
        """A row for each cause, and a column for each of the states."""
        slopes = self._tape.derivatives(self._with_trace(states, trace), parameters, times)
        sizes = np.abs(slopes)
        return np.where(sizes > _LEFT_BY_TRACE * sizes.max(axis=0, initial=0.0), slopes, 0.0)

    def idle_rates(self, states: Array, parameters: Parameters, times: Array, trace: float = TRACE) -> Array:
        """Each transition's rate with only a trace of cases acting."""
        return self._tape.values(self._with_trace(states, trace), parameters, times)

    def average_slopes(self, states: Array, parameters: Parameters, times: Array) -> Array:
        """Among many cases: the slopes, scaled so that all the cases together give each transition its true rate."""
        slopes, cases = self.slopes(states, parameters, times), states[self.rows]
        caused = self._tape.values(np.vstack([cases, states]), parameters, times)
        parts = slopes * cases[self.parents]
        expected = np.column_stack([np.bincount(self.transitions, each, len(caused)) for each in parts.T])
        with np.errstate(all="ignore"):
            factors = (caused - self.idle_rates(states, parameters, times)) / expected
        return slopes * np.where((expected > _SOME) & (factors >= 0), factors, 1.0)[self.transitions]


@lru_cache(maxsize=8)
def per_case_of(network: Network, infected: tuple[str, ...]) -> PerCase:
    return PerCase(network, infected)
