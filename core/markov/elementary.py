"""exp, log, sin, cos and powers, rewritten in operations that IEEE 754 defines to the last bit.

The system's versions differ between processors, and cannot run in vector lanes. These are good to about one unit in
the last place, and a power to that times the size of its logarithm.

What is left after `lower` is sum, subtract, multiply, negate, sqrt, abs, min and max (which keep a NaN), and:

    quotient(a, b)          plain division
    if_less(a, b, x, y)     x if a < b, otherwise y
    if_equal(a, b, x, y)
    floor(x)
    two_to(k)               2^k, for a whole k from −1022 to 1023
    exponent(x)             floor(log2 x), for a positive x that is not subnormal
"""

import math
from collections.abc import Callable, Sequence

from epiterm.core.markov.expressions import ONE, Expr, apply, fold, number, with_args

Operand = Expr | float

LONG = ("exp", "log", "sin", "cos", "power")

# Each constant is split so that a whole multiple of its first parts is exact.
_LOG_2 = (6.93147180369123816490e-01, 1.90821492927058770002e-10)
_HALF_PI = (1.57079632673412561417e00, 6.07710050630396597660e-11, 2.02226624879595063154e-21)
_POWER_BITS = 4  # whole exponents below 16 are multiplied out, so that 2^3 is 8


def if_less(a: Operand, b: Operand, then: Operand, otherwise: Operand) -> Expr:
    return apply("if_less", a, b, then, otherwise)


def if_equal(a: Operand, b: Operand, then: Operand, otherwise: Operand) -> Expr:
    return apply("if_equal", a, b, then, otherwise)


def quotient(a: Operand, b: Operand) -> Expr:
    return apply("quotient", a, b)


def floor(x: Expr) -> Expr:
    return apply("floor", x)


def lower(roots: Sequence[Expr], keep_long: bool = False) -> list[Expr]:
    """With `keep_long`, those of LONG that would take dozens of operations are left as they are."""

    def rewrite(node: Expr, args: list[Expr]) -> Expr:
        is_kept = keep_long and node.op in LONG and not _is_small_power(node)
        return _RULES[node.op](*args) if node.op in _RULES and not is_kept else with_args(node, args)

    return fold(roots, rewrite)


def _is_small_power(node: Expr) -> bool:
    return node.op == "power" and _is_small_and_whole(node.args[1])


def _is_small_and_whole(node: Expr) -> bool:
    return node.op == "number" and node.value in range(2**_POWER_BITS)


def _clamp(x: Expr, low: float, high: float) -> Expr:
    return if_less(x, low, low, if_less(high, x, high, x))


def _polynomial(x: Expr, coefficients: Sequence[float]) -> Expr:
    """By Estrin's scheme, whose terms do not wait for each other. The constant comes first."""
    terms = [number(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        unpaired = terms[len(terms) & ~1 :]
        terms = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)] + unpaired
        x = x * x
    return terms[0]


def _divide(a: Expr, b: Expr) -> Expr:
    if b.op == "number" and b.value != 0:
        return quotient(a, b)
    return if_equal(a, 0, 0, quotient(a, b))


def _exp(x: Expr) -> Expr:
    x = _clamp(x, -746, 710)
    twos = floor(x * 1.4426950408889634 + 0.5)
    rest = x - twos * _LOG_2[0] - twos * _LOG_2[1]
    series = _polynomial(rest, [1 / math.factorial(k) for k in range(2, 14)])
    half = floor(twos * 0.5)
    return (1 + (rest + rest * rest * series)) * apply("two_to", half) * apply("two_to", twos - half)


def _log(x: Expr) -> Expr:
    """With x = 2^twos (1 + f) and s = f / (2 + f), log(1 + f) is 2 atanh s."""
    tiny = 2.0**-1000
    normal = if_less(x, tiny, x * 2.0**100, x)
    twos = apply("exponent", normal * math.sqrt(2))
    f = normal * apply("two_to", 2 - twos) * 0.25 - 1
    twos = if_less(x, tiny, twos - 100, twos)
    s = quotient(f, 2 + f)
    series = s * s * _polynomial(s * s, [2 / (2 * k + 1) for k in range(1, 11)])
    finite = twos * _LOG_2[0] + (f - (s * (f - series) - twos * _LOG_2[1]))
    return if_less(0, x, if_equal(x, math.inf, x, finite), if_equal(x, 0, -math.inf, math.nan))


def _wave(x: Expr, quarters_ahead: int) -> Expr:
    """The sine of x plus so many quarter turns."""
    quarters = floor(x * (2 / math.pi) + 0.5)
    rest = _clamp(x - quarters * _HALF_PI[0] - quarters * _HALF_PI[1] - quarters * _HALF_PI[2], -0.8, 0.8)
    square = rest * rest
    sine = rest - rest * square * _polynomial(square, [(-1) ** k / math.factorial(2 * k + 3) for k in range(8)])
    cosine = 1 - square * _polynomial(square, [(-1) ** k / math.factorial(2 * k + 2) for k in range(8)])
    quadrant = _modulo(quarters + quarters_ahead, 4)
    size = if_equal(_modulo(quadrant, 2), 0, sine, cosine)
    return if_less(quadrant, 2, size, -size)


def _modulo(whole: Expr, power_of_two: int) -> Expr:
    return whole - power_of_two * floor(whole * (1 / power_of_two))


def _power(base: Expr, power: Expr) -> Expr:
    squares = [base]
    while len(squares) < _POWER_BITS:
        squares.append(squares[-1] * squares[-1])
    multiplied = ONE
    if _is_small_and_whole(power):
        for bit, square in enumerate(squares):
            if int(power.value) >> bit & 1:
                multiplied = square if multiplied is ONE else multiplied * square
        return multiplied
    size = apply("abs", power)
    for bit, square in enumerate(squares):
        multiplied = multiplied * if_less(_modulo(size, 2 << bit), 1 << bit, 1, square)
    multiplied = if_less(power, 0, quotient(1, multiplied), multiplied)
    general = _exp(power * _log(apply("abs", base)))
    signed = if_less(base, 0, if_equal(_modulo(size, 2), 0, general, -general), general)
    whole = if_less(size, 2**_POWER_BITS, multiplied, signed)
    return if_equal(floor(power), power, whole, if_less(base, 0, math.nan, general))


_RULES: dict[str, Callable[..., Expr]] = {
    "divide": _divide,
    "exp": _exp,
    "log": _log,
    "sin": lambda x: _wave(x, 0),
    "cos": lambda x: _wave(x, 1),
    "power": _power,
}
