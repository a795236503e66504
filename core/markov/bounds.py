"""Interval arithmetic: from an expression, two more that bound it while its leaves stay within given ranges.

A bound may be loose, infinite or NaN, which all only cost time. It is never wrong by more than rounding.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce

from epiterm.core.markov.elementary import floor, if_equal, if_less
from epiterm.core.markov.expressions import Expr, apply, total, walk, with_args


@dataclass(frozen=True)
class Range:
    low: Expr
    high: Expr
    never_negative: bool = False  # known from the form alone; it spares the cases of other signs

    @property
    def is_point(self) -> bool:
        return self.low is self.high

    @property
    def ends(self) -> tuple[Expr, ...]:
        return (self.low,) if self.is_point else (self.low, self.high)


def bound(roots: Sequence[Expr], given: Mapping[Expr, Range]) -> list[Range]:
    """`given` holds the ranges of the leaves that vary, and of any other node for which a tighter one is known."""
    ranges = dict(given)
    for node in walk(roots):
        if node in ranges:
            continue
        args = [ranges[arg] for arg in node.args]
        if all(arg.is_point for arg in args):
            low = high = with_args(node, [arg.low for arg in args])
        else:
            low, high = _RULES[node.op](*args)
        ranges[node] = Range(low, high, _never_negative(node, args))
    return [ranges[root] for root in roots]


def _never_negative(node: Expr, args: Sequence[Range]) -> bool:
    signs = [arg.never_negative for arg in args]
    if node.op == "number":
        return node.value >= 0
    if node.op in ("sum", "multiply", "divide", "min"):
        return all(signs)
    if node.op == "max":
        return any(signs)
    if node.op in ("power", "floor"):
        return signs[0]
    if node.op in ("if_less", "if_equal"):
        return all(signs[2:])
    return node.op in ("species", "time", "exp", "sqrt", "abs")


Ends = tuple[Expr, Expr]


def _hull(values: Sequence[Expr]) -> Ends:
    return reduce(partial(apply, "min"), values), reduce(partial(apply, "max"), values)


def _if_holds_zero(x: Range, then: Expr | float, otherwise: Expr) -> Expr:
    return if_less(0, x.low, otherwise, if_less(x.high, 0, otherwise, then))


def _increasing(op: str, *args: Range) -> Ends:
    return apply(op, *(arg.low for arg in args)), apply(op, *(arg.high for arg in args))


def _sum(*terms: Range) -> Ends:
    return total(term.low for term in terms), total(term.high for term in terms)


def _multiply(a: Range, b: Range) -> Ends:
    if a.never_negative and (b.never_negative or a.is_point):
        return a.low * b.low, a.high * b.high
    if a.never_negative:
        return if_less(b.low, 0, a.high, a.low) * b.low, if_less(b.high, 0, a.low, a.high) * b.high
    if b.never_negative or (b.is_point and not a.is_point):
        return _multiply(b, a)
    if a.is_point:
        return a.low * if_less(a.low, 0, b.high, b.low), a.low * if_less(a.low, 0, b.low, b.high)
    return _hull([x * y for x in a.ends for y in b.ends])


def _divide(a: Range, b: Range) -> Ends:
    if a.never_negative and b.never_negative:
        # abs, since −0 would turn an infinite bound upside down.
        return a.low / apply("abs", b.high), a.high / apply("abs", b.low)
    low, high = _hull([x / y for x in a.ends for y in b.ends])
    if b.is_point:
        return low, high
    return _if_holds_zero(b, -math.inf, low), _if_holds_zero(b, math.inf, high)


def _power(base: Range, power: Range) -> Ends:
    """x^y is monotone in y, and in x on each side of 0."""
    low, high = _hull([x**y for x in base.ends for y in power.ends])
    if base.never_negative:
        return low, high
    if not power.is_point:
        return if_less(base.low, 0, math.nan, low), if_less(base.low, 0, math.nan, high)
    at_zero = 0**power.low
    lowest = if_less(power.low, 0, -math.inf, apply("min", low, at_zero))
    return _if_holds_zero(base, lowest, low), _if_holds_zero(base, apply("max", high, at_zero), high)


def _abs(x: Range) -> Ends:
    return apply("max", 0, apply("max", x.low, -x.high)), apply("max", x.high, -x.low)


def _wave(op: str, crest: float, x: Range) -> Ends:
    """`crest` is where the wave is 1, in turns."""

    def if_passes(phase: float, then: float, otherwise: Expr) -> Expr:
        first, last = (floor(end * (0.5 / math.pi) - phase) for end in (x.low, x.high))
        return if_less(first, last, then, otherwise)

    low, high = _hull([apply(op, end) for end in x.ends])
    return if_passes(crest + 0.5, -1, low), if_passes(crest, 1, high)


def _either(then: Range, otherwise: Range) -> Ends:
    return apply("min", then.low, otherwise.low), apply("max", then.high, otherwise.high)


def _if_less(a: Range, b: Range, then: Range, otherwise: Range) -> Ends:
    def end(if_true: Expr, if_false: Expr, if_unsure: Expr) -> Expr:
        if a.is_point and b.is_point:
            return if_less(a.low, b.low, if_true, if_false)
        unless_true = if_less(b.high, a.low, if_false, if_equal(b.high, a.low, if_false, if_unsure))
        return if_less(a.high, b.low, if_true, unless_true)

    lowest, highest = _either(then, otherwise)
    return end(then.low, otherwise.low, lowest), end(then.high, otherwise.high, highest)


def _if_equal(a: Range, b: Range, then: Range, otherwise: Range) -> Ends:
    if a.is_point and b.is_point:
        return if_equal(a.low, b.low, then.low, otherwise.low), if_equal(a.low, b.low, then.high, otherwise.high)
    return _either(then, otherwise)


_RULES: dict[str, Callable[..., Ends]] = {
    **{op: partial(_increasing, op) for op in ("exp", "log", "sqrt", "min", "max", "floor")},
    "if_less": _if_less,
    "if_equal": _if_equal,
    "sum": _sum,
    "subtract": lambda a, b: (a.low - b.high, a.high - b.low),
    "negate": lambda x: (-x.high, -x.low),
    "multiply": _multiply,
    "divide": _divide,
    "power": _power,
    "abs": _abs,
    "sin": partial(_wave, "sin", 0.25),
    "cos": partial(_wave, "cos", 0.0),
}
