"""Expressions' values in Python, with the same bits as in a kernel. What is undefined is NaN or infinite."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce

from epiterm.core.markov.elementary import lower
from epiterm.core.markov.expressions import Expr, walk


def _quotient(a: float, b: float) -> float:
    return a / b if b else a * math.copysign(math.inf, b)


_OPERATIONS: dict[str, Callable[..., float]] = {
    "sum": lambda *terms: reduce(operator.add, terms),  # the built-in sum rounds differently in some Pythons
    "subtract": operator.sub,
    "multiply": operator.mul,
    "quotient": _quotient,
    "negate": operator.neg,
    "abs": abs,
    "sqrt": lambda x: math.sqrt(x) if x >= 0 else math.nan,
    "min": lambda a, b: a if a < b or math.isnan(a) else b,
    "max": lambda a, b: a if a > b or math.isnan(a) else b,
    "if_less": lambda a, b, then, otherwise: then if a < b else otherwise,
    "if_equal": lambda a, b, then, otherwise: then if a == b else otherwise,
    "floor": lambda x: math.copysign(math.floor(x), x) if math.isfinite(x) else x,
    "two_to": lambda k: math.ldexp(1.0, int(k)) if -1022 <= k <= 1023 else math.nan,
    "exponent": lambda x: math.frexp(x)[1] - 1.0 if math.isfinite(x) else 1024.0,
}


class Evaluator:
    """Expressions made ready to be evaluated many times."""

    def __init__(self, roots: Sequence[Expr]) -> None:
        lowered = lower(roots)
        places = {node: place for place, node in enumerate(walk(lowered))}
        self._numbers = [node.value if node.op == "number" else math.nan for node in places]
        self._leaves = [(place, node) for node, place in places.items() if not node.args and node.op != "number"]
        self._steps = [
            (place, _OPERATIONS[node.op], [places[arg] for arg in node.args])
            for node, place in places.items()
            if node.args
        ]
        self._results = [places[root] for root in lowered]

    def __call__(self, leaves: Mapping[Expr, float]) -> list[float]:
        values = self._numbers.copy()
        for place, leaf in self._leaves:
            values[place] = float(leaves[leaf])
        for place, operation, args in self._steps:
            values[place] = operation(*[values[arg] for arg in args])
        return [values[place] for place in self._results]


def evaluate(roots: Sequence[Expr], leaves: Mapping[Expr, float]) -> list[float]:
    """`leaves` holds the value of each parameter and species under `roots`, and of TIME if it is there."""
    return Evaluator(roots)(leaves)
