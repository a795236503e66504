"""The same process with less to work out at each event. A filter has millions of them.

A sum of counts that never changes, as N mostly is, becomes a parameter. A species that nothing reads is dropped. And if
every rate is a constant times some counts, the constants are multiplied out and checked once, not at every event.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache, reduce
from itertools import accumulate
from operator import mul

from epiterm.core.markov.evaluate import Evaluator
from epiterm.core.markov.expressions import ONE, TIME, Expr, parameter, species, substitute, walk
from epiterm.core.markov.network import Inputs, Move, Network, Transition

_FASTEST = 1e12  # a constant past which a rate is left to the kernel's own checks

Shift = tuple[tuple[str, float], ...]  # what something adds to each species, or a multiple of that


def _sums(roots: Iterable[Expr]) -> dict[Expr, list[str]]:
    """The nodes that are a species or a sum of species, with their terms."""
    terms: dict[Expr, list[str]] = {}
    for node in walk(roots):
        if node.op == "species":
            terms[node] = [node.value]
        elif node.op == "sum" and all(arg in terms for arg in node.args):
            terms[node] = [name for arg in node.args for name in terms[arg]]
    return terms


def _is_conserved(terms: list[str], shifts: Collection[Shift]) -> bool:
    return all(sum(amount * terms.count(name) for name, amount in shift) == 0 for shift in shifts)


def _factors(node: Expr, varying: Collection[Expr]) -> tuple[Expr, list[Expr]]:
    """A constant, and the factors that vary."""
    constant, factors, waiting = ONE, [], [node]
    while waiting:
        part = waiting.pop()
        if part not in varying:
            constant = constant * part
        elif part.op == "multiply":
            waiting += part.args
        elif part.op == "divide" and part.args[1] not in varying:
            constant = constant / part.args[1]
            waiting.append(part.args[0])
        else:
            factors.append(part)
    return constant, factors


class _Leaner:
    def __init__(self, network: Network, events: frozenset[Shift]) -> None:
        rates = [transition.rate for transition in network.transitions]
        shifts = {*events, *(transition.change for transition in network.transitions)}
        sums = {node: terms for node, terms in _sums(rates).items() if node.args and _is_conserved(terms, shifts)}
        rows = {name: row for row, name in enumerate(network.species)}
        self._totals = {f"total {place}": [rows[name] for name in terms] for place, terms in enumerate(sums.values())}
        rates = substitute(rates, dict(zip(sums, map(parameter, self._totals), strict=True)))
        used = {node.value for node in walk([*rates, *network.recorded]) if node.op == "species"}
        used |= {name for shift in (*events, *(each.needs for each in network.transitions)) for name, _ in shift}
        self._kept = [row for name, row in rows.items() if name in used]
        transitions = tuple(
            replace(each, rate=rate, change=tuple(pair for pair in each.change if pair[0] in used))
            for each, rate in zip(network.transitions, rates, strict=True)
        )
        names = tuple(network.species[row] for row in self._kept)
        self._checked = replace(network, species=names, transitions=transitions)
        self._unchecked, self._constants = self._multiplied_out(self._checked)

    @staticmethod
    def _multiplied_out(network: Network) -> tuple[Network | None, Evaluator]:
        """None unless each rate is sure to be finite, not negative, and 0 when its transition lacks people."""
        rates = [transition.rate for transition in network.transitions]
        scheduled, sums = set(map(parameter, network.scheduled)), _sums(rates)
        varying = {TIME, *scheduled, *sums}
        for node in walk(rates):
            if varying.intersection(node.args):
                varying.add(node)
        lowered = {name for each in network.transitions for name, amount in each.change if amount < 0}
        real = lowered.union(*sums.values())
        constants, transitions = [], list[Transition]()
        for place, each in enumerate(network.transitions):
            constant, factors = _factors(each.rate, varying)
            is_plain = all(factor in sums or factor in scheduled for factor in factors)
            runs_dry = all(count == 1 and species(name) in factors for name, count in each.needs)
            gives_birth = sum(amount for name, amount in each.change if name in real) > 0
            if gives_birth or not (is_plain and runs_dry):
                return None, Evaluator([])
            constants.append(constant)
            transitions.append(replace(each, rate=reduce(mul, factors, parameter(f"constant {place}")), needs=()))
        totals = tuple(accumulate(each.rate for each in transitions))
        return replace(network, transitions=tuple(transitions), running_totals=totals or None), Evaluator(constants)

    def applied(self, inputs: Inputs) -> tuple[Network, Inputs]:
        parameters = dict(inputs.parameters)
        parameters |= {name: math.fsum(inputs.start[row] for row in rows) for name, rows in self._totals.items()}
        inputs = replace(inputs, start=tuple(inputs.start[row] for row in self._kept), parameters=parameters)
        if self._unchecked is None:
            return self._checked, inputs
        constants = self._constants(_leaves(parameters))
        levels = [level for schedule in inputs.schedules.values() for level in schedule.values]
        if not all(0 <= number < _FASTEST for number in (*constants, *levels)):
            return self._checked, inputs
        parameters |= {f"constant {place}": number for place, number in enumerate(constants)}
        return self._unchecked, inputs


_parameter = lru_cache(maxsize=4096)(parameter)
_leaner = lru_cache(maxsize=32)(_Leaner)


def _leaves(parameters: Mapping[str, float]) -> dict[Expr, float]:
    return {_parameter(name): value for name, value in parameters.items()}


def lean(network: Network, inputs: Inputs) -> tuple[Network, Inputs]:
    """Its transitions keep their places, and it records the same. One with triggers is left as it is."""
    if network.triggers or network.held or network.running_totals:
        return network, inputs
    events: frozenset[Shift] = frozenset(
        ((each.source, -1), (each.target, 1)) if isinstance(each, Move) else ((each.target, 1),)
        for each in inputs.events
    )
    return _leaner(network, events).applied(inputs)
