"""Expressions as straight-line code."""

from collections.abc import Callable
from functools import reduce
from operator import add, mul, neg, sub, truediv

from epiterm.core.engine.compiling.code import Code
from epiterm.core.engine.compiling.values import Value
from epiterm.core.markov.elementary import lower
from epiterm.core.markov.expressions import Expr, apply, fold, local

_TWO_TO_52 = 0x4330000000000000  # added to this, a small whole number stands in a real's low bits


def _exponent(x: Value) -> Value:
    biased = x.reinterpreted() >> 52 & 2047
    return (biased | _TWO_TO_52).reinterpreted() - (2.0**52 + 1023)


OPERATIONS: dict[str, Callable[..., Value]] = {
    "sum": lambda *terms: reduce(add, terms),
    "subtract": sub,
    "multiply": mul,
    "quotient": truediv,
    "negate": neg,
    "abs": abs,
    "sqrt": Value.sqrt,
    "min": lambda a, b: a.equals(a).choose(a.at_most(b), a),
    "max": lambda a, b: a.equals(a).choose(a.at_least(b), a),
    "if_less": lambda a, b, then, otherwise: (a < b).choose(then, otherwise),
    "if_equal": lambda a, b, then, otherwise: a.equals(b).choose(then, otherwise),
    "floor": Value.floor,
    "two_to": lambda k: ((k + (2.0**52 + 1023)).reinterpreted() << 52).reinterpreted(),
    "exponent": _exponent,
}


def inline(function: str, *args: Value) -> Value:
    """One of `elementary.LONG`, written out where it is used."""
    leaves = {local(str(place)): arg for place, arg in enumerate(args)}

    def write(node: Expr, values: list[Value]) -> Value:
        if values:
            return OPERATIONS[node.op](*values)
        return leaves[node] if node in leaves else args[0].like(node.value)

    return fold(lower([apply(function, *leaves)]), write)[0]


def exp(code: Code, x: Value) -> Value:
    return code.call(lambda code, x: inline("exp", x), x, name="exp")


def log(code: Code, x: Value) -> Value:
    return code.call(lambda code, x: inline("log", x), x, name="log")


def log1p(code: Code, x: Value) -> Value:
    """log(1 + x). The ratio undoes the rounding of 1 + x (Goldberg, What every computer scientist should know…)."""
    rounded = 1 + x
    return rounded.equals(1).choose(x, log(code, rounded) * (x / (rounded - 1)))
