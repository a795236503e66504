"""What the kernels compute of a network: its rates, and their bounds over a window of time or a leap."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from epiterm.core.markov.bounds import Range, bound
from epiterm.core.markov.elementary import floor, if_less, quotient
from epiterm.core.markov.expressions import TIME, Expr, apply, local, species, total, walk
from epiterm.core.markov.network import Network, Transition

NOW, WINDOW_END = local("now"), local("window end")
DUE = local("due")  # a time that no leap may pass
REACH = local("reach")  # about how many events a leap should allow for

Change = dict[Expr, int]


@dataclass(frozen=True)
class Leap:
    """Bounds that hold from NOW, which TIME must equal, to `end`, while no transition fires more than its allowance."""

    total_rate: Expr  # at the start
    end: Expr
    allowances: list[Expr]
    lows: list[Expr]  # of the rates
    highs: list[Expr]
    least_stop: list[Expr]  # of the stop rule, if there is one
    unsettled: list[Expr]  # the most that Rates.unsettled could become, if there are triggers
    largest_counts: list[Expr]  # of Rates.unbounded


class Rates:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.changes = [_net_change(transition) for transition in network.transitions]
        self._plain = [transition.rate for transition in network.transitions]
        self._read = set(walk(self._plain))
        self.depend_on_time = TIME in self._read
        self.exact = [_guarded(transition, transition.rate, {}) for transition in network.transitions]

    @cached_property
    def unsettled(self) -> list[Expr]:
        """How many triggers' conditions have changed since they were last attended to; nothing if there are none."""
        changes = [apply("abs", trigger.condition - species(trigger.memory)) for trigger in self.network.triggers]
        return [total(changes)] if changes else []

    @cached_property
    def unbounded(self) -> list[Expr]:
        """The species that births can raise without limit. Counters never fall, so they are checked at the end."""
        lowered = {leaf for change in self.changes for leaf, amount in change.items() if amount < 0}
        real = lowered | self._read
        raised: dict[Expr, None] = {}
        for change in self.changes:
            if sum(amount for leaf, amount in change.items() if leaf in real) > 0:
                raised.update((leaf, None) for leaf, amount in change.items() if amount > 0 and leaf in real)
        return list(raised)

    @cached_property
    def in_window(self) -> list[Range]:
        """The bounds of the rates that hold while the state does not change, from NOW to WINDOW_END."""
        return self._bounds({TIME: Range(NOW, WINDOW_END, never_negative=True)}, [])

    @cached_property
    def leap(self) -> Leap:
        total_rate = total(self.exact)
        end = apply("min", NOW + quotient(REACH, total_rate), DUE)
        allowances = [_allowance(rate * (end - NOW)) for rate in self.exact]
        stop = [] if self.network.stop is None else [self.network.stop]
        others = [*stop, *self.unsettled, *self.unbounded]
        given = self._reachable([*self._plain, *others], allowances)
        ranges = self._bounds(given | {TIME: Range(NOW, end, never_negative=True)}, others)
        count = len(allowances)
        highs_after_stop = [each.high for each in ranges[count + len(stop) :]]
        return Leap(
            total_rate,
            end,
            allowances,
            lows=[each.low for each in ranges[:count]],
            highs=[each.high for each in ranges[:count]],
            least_stop=[each.low for each in ranges[count : count + len(stop)]],
            unsettled=highs_after_stop[: len(self.unsettled)],
            largest_counts=highs_after_stop[len(self.unsettled) :],
        )

    def _bounds(self, given: dict[Expr, Range], others: Sequence[Expr]) -> list[Range]:
        """Of the rates, and then of `others`."""
        ranges = bound([*self._plain, *others], given)
        lows = {leaf: each.low for leaf, each in given.items()}
        highs = {leaf: each.high for leaf, each in given.items()}
        for place, transition in enumerate(self.network.transitions):
            rate = ranges[place]
            ranges[place] = Range(_guarded(transition, rate.low, lows), _guarded(transition, rate.high, highs))
        return ranges

    def _reachable(self, roots: Sequence[Expr], allowances: Sequence[Expr]) -> dict[Expr, Range]:
        """Each species' range. A sum of species gets its own, since a move within it leaves it as it is."""
        steps = {species(name): Counter[int]() for name in self.network.species}  # what each transition adds
        for place, change in enumerate(self.changes):
            for leaf, amount in change.items():
                steps[leaf][place] = amount
        for node in walk(roots):
            if node.op == "sum" and all(arg in steps for arg in node.args):
                steps[node] = Counter()
                for arg in node.args:
                    steps[node].update(steps[arg])
        return {node: _after_steps(node, amounts, allowances) for node, amounts in steps.items()}


@lru_cache(maxsize=4)
def rates_of(network: Network) -> Rates:
    return Rates(network)


def _net_change(transition: Transition) -> Change:
    change: Counter[Expr] = Counter()
    for name, amount in transition.change:
        change[species(name)] += amount
    return {leaf: amount for leaf, amount in change.items() if amount}


def _guarded(transition: Transition, rate: Expr, counts: dict[Expr, Expr]) -> Expr:
    for name, needed in transition.needs:
        leaf = species(name)
        rate = if_less(counts.get(leaf, leaf), needed, 0, rate)
    return rate


def _allowance(expected: Expr) -> Expr:
    """Seldom exceeded, and 0 for a transition that is very unlikely to fire. Any whole number would be exact."""
    return floor(expected + 2 * apply("sqrt", expected) + 0.8)


def _after_steps(count: Expr, amounts: Mapping[int, int], allowances: Sequence[Expr]) -> Range:
    def most(sign: int) -> list[Expr]:
        sizes = {place: sign * amount for place, amount in amounts.items() if sign * amount > 0}
        return [allowances[place] if size == 1 else size * allowances[place] for place, size in sizes.items()]

    falls, rises = most(-1), most(1)
    low = apply("max", 0, count - total(falls)) if falls else count
    return Range(low, total([count, *rises]), never_negative=True)
