"""What a transition does in the limit when its left side runs out.

Most rates fall to 0 with the people that they need. One that does not, such as doses a day, is tapered off over the
last RAMP of them: a sudden stop would make the solver chatter where a trickle refills what is being emptied.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

from epiterm.core.markov.expressions import ONE, ZERO, Expr, fold, local, parameter, species, walk, with_args
from epiterm.core.markov.network import Network

RAMP = "ramp of a shortage"  # a parameter: a count far below anything that matters

_LONG = 100  # operations in a sum
_FEW = 16  # species, whose vanishing leaves a sum of over twice as many standing


def _degree(root: Expr, of_leaf: Callable[[Expr], float]) -> float:
    """The power at which an expression falls to 0 as its leaves do, near enough to tell its sign."""

    def visit(node: Expr, degrees: list[float]) -> float:
        if node.op in ("sum", "subtract", "max"):
            return min(degrees)
        if node.op in ("if_less", "if_equal"):
            return min(degrees[2:])
        if node.op == "min":
            return max(degrees)
        if node.op == "multiply":
            return sum(degrees)
        if node.op == "divide":
            return degrees[0] - degrees[1]
        if node.op in ("negate", "abs", "sqrt", "power"):
            return degrees[0]
        return math.inf if node is ZERO else 0.0 if node.args else of_leaf(node)

    return fold([root], visit)[0]


class _Outlines:
    """Rates with a leaf in place of each long sum, so that a sum which thousands share is read only once."""

    def __init__(self) -> None:
        self._sums: dict[Expr, Expr] = {}
        self.species_in = cache(self._species_in)
        self._degree_of_sum = cache(lambda leaf, vanishing: self.degree(self._sums[leaf], vanishing))

    def of(self, rates: Sequence[Expr]) -> list[Expr]:
        return [outline for outline, _ in fold(rates, self._outline)]

    def _outline(self, node: Expr, args: list[tuple[Expr, int]]) -> tuple[Expr, int]:
        """With its length. A weighted sum, as of contacts with every group, does not fall with any one count."""
        is_weighted = node.op == "sum" and all(arg.op == "multiply" and arg.args[0].op == "number" for arg in node.args)
        if is_weighted and len(args) > 4:
            return ONE, 1
        outline, length = with_args(node, [each for each, _ in args]), 1 + sum(length for _, length in args)
        if node.op == "sum" and length > _LONG and len(self.species_in(outline)) > 2 * _FEW:
            leaf = local(f"long sum {len(self._sums)}")
            self._sums[leaf] = outline
            return leaf, 1
        return outline, length

    def _species_in(self, root: Expr) -> frozenset[Expr]:
        if root in self._sums:
            return self.species_in(self._sums[root])
        nodes = walk([root])
        hidden = (self.species_in(node) for node in nodes if node in self._sums)
        return frozenset(node for node in nodes if node.op == "species").union(*hidden)

    def degree(self, root: Expr, vanishing: frozenset[Expr]) -> float:
        def of_leaf(leaf: Expr) -> float:
            if leaf in self._sums and len(vanishing) > _FEW:
                return self._degree_of_sum(leaf, vanishing)
            return float(leaf in vanishing)

        return _degree(root, of_leaf)

    def falls(self, outline: Expr, needed: Expr) -> bool:
        """A share such as S / (S + R) does not fall: it keeps its size however few are left."""
        denominators = {self.species_in(node.args[1]) for node in walk([outline]) if node.op == "divide"}
        together = [each for each in denominators if needed in each]
        return all(self.degree(outline, vanishing) > 0 for vanishing in [frozenset([needed]), *together])


def _softened(rates: Sequence[Expr]) -> list[Expr]:
    """Lets a share of a count fall to 0 with that count."""

    @cache
    def is_count(node: Expr) -> bool:
        return _degree(node, lambda leaf: float(leaf.op == "species")) == 1

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "divide" and is_count(node.args[1]):
            return args[0] / (args[1] + parameter(RAMP))
        return with_args(node, args)

    return fold(rates, visit)


def tapered_rates(network: Network) -> tuple[list[Expr], set[str]]:
    """The rates that the limit follows, and the species over whose last RAMP any is tapered."""
    outlines = _Outlines()
    rates = [transition.rate for transition in network.transitions]
    sudden: dict[int, list[Expr]] = {}  # the species that each transition needs, but does not fall with
    for place, outline in enumerate(outlines.of(rates)):
        needs = (species(name) for name, _ in network.transitions[place].needs)
        if unheeded := [each for each in needs if not outlines.falls(outline, each)]:
            sudden[place] = unheeded
    softened = _softened([rates[place] for place in sudden])
    for place, rate, outline in zip(sudden, softened, outlines.of(softened), strict=True):
        for needed in (each for each in sudden[place] if not outlines.falls(outline, each)):
            rate = rate * (needed / (needed + parameter(RAMP)))
        rates[place] = rate
    return rates, {each.value for unheeded in sudden.values() for each in unheeded}
