"""Exact samplers in generated code, for one lane, in constant expected time. Use them as `stream.call(gamma, shape)`.

Counts are whole numbers in reals.
"""

import math

from epiterm.core.engine.compiling.code import Code
from epiterm.core.engine.compiling.values import REAL, Value
from epiterm.core.markov.kernels.arithmetic import exp, log, log1p
from epiterm.core.markov.kernels.streams import Stream

_INVERSION_MEAN = 10  # below it the rejection methods do not hold
_TABULATED = 32


def normal(stream: Stream) -> Value:
    """Standard normal, by rejection from an exponential."""
    with stream.code.loop() as loop:
        x = stream.exponential()
        loop.leave_if(2 * stream.exponential() > (x - 1) * (x - 1))
    return (stream.bits() < 0).choose(x, -x)


def gamma(stream: Stream, shape: Value) -> Value:
    """With scale 1, for a shape of at least 1 (Marsaglia and Tsang, A simple method for generating gamma variables)."""
    code = stream.code
    d = shape - 1 / 3
    c = 1 / (9 * d).sqrt()
    with code.loop() as loop:
        x = stream.call(normal)
        root, square = 1 + c * x, x * x
        v = root * root * root
        with code.when(v > 0):
            u = 1 - stream.uniform()
            loop.leave_if(u < 1 - 0.0331 * (square * square))
            loop.leave_if(log(code, u) < 0.5 * square + d * (1 - v + log(code, v)))
    return d * v


def beta(stream: Stream, a: Value, b: Value) -> Value:
    """For shapes of at least 1."""
    first = stream.call(gamma, a)
    return first / (first + stream.call(gamma, b))


def poisson(stream: Stream, mean: Value) -> Value:
    """PTRS (Hörmann, The transformed rejection method for generating Poisson random variables), in its letters."""
    code = stream.code
    with code.when(mean < _INVERSION_MEAN):
        code.give(_poisson_by_inversion(stream, mean))
    b = 0.931 + 2.53 * mean.sqrt()
    a = -0.059 + 0.02483 * b
    with code.loop() as loop:
        u, v = stream.uniform() - 0.5, 1 - stream.uniform()
        edge = 0.5 - abs(u)
        k = ((2 * a / edge + b) * u + mean + 0.43).floor()
        loop.leave_if((edge >= 0.07) & (v <= 0.9277 - 3.6224 / (b - 2)))
        with code.when((k >= 0) & ((edge >= 0.013) | (v <= edge))):
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
            # The mass at k by Stirling's series, arranged so that no large terms cancel.
            gap = k + 1 - mean
            exponent = gap - (k + 0.5) * log1p(code, gap / mean) - code.call(stirling_error, k)
            loop.leave_if(log(code, height * (2 * math.pi * mean).sqrt()) <= exponent)
    return k


def _poisson_by_inversion(stream: Stream, mean: Value) -> Value:
    code = stream.code
    count, term = code.variable(0.0), code.variable(exp(code, -mean))
    left = code.variable(stream.uniform() - term.value)
    with code.loop() as loop:
        loop.leave_if((left.value <= 0) | (term.value <= 0))
        count.value += 1
        term.value *= mean / count.value
        left.value -= term.value
    return count.value


def binomial(stream: Stream, trials: Value, chance: Value) -> Value:
    code = stream.code
    code.give_if(chance >= 1, trials)
    code.give_if(~(trials * chance > 0), code.constant(0))
    rarer = chance.at_most(1 - chance)
    count = code.variable(0.0)
    few = trials * rarer < _INVERSION_MEAN
    with code.when(few):
        count.value = _binomial_by_inversion(stream, trials, rarer)
    with code.when(~few):
        count.value = _binomial_by_rejection(stream, trials, rarer)
    return (chance > 0.5).choose(trials - count.value, count.value)


def _binomial_by_inversion(stream: Stream, trials: Value, chance: Value) -> Value:
    code = stream.code
    odds = chance / (1 - chance)
    count, term = code.variable(0.0), code.variable(exp(code, trials * log1p(code, -chance)))
    left = code.variable(stream.uniform())
    with code.loop() as loop:
        left.value -= term.value
        term.value *= odds * (trials - count.value) / (count.value + 1)
        loop.leave_if((left.value < 0) | (term.value <= 0))
        count.value += 1
    return count.value


def _binomial_by_rejection(stream: Stream, n: Value, p: Value) -> Value:
    """BTRS (Hörmann, The generation of binomial random variates), in the paper's letters."""
    code = stream.code
    spread = (n * p * (1 - p)).sqrt()
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    mode = ((n + 1) * p).floor()
    # Measured from the mode, so that a candidate keeps its fractional part however large n is.
    centre = n * p - mode + 0.5
    with code.loop() as loop:
        u, v = stream.uniform() - 0.5, 1 - stream.uniform()
        edge = 0.5 - abs(u)
        k = mode + ((2 * a / edge + b) * u + centre).floor()
        loop.leave_if((edge >= 0.07) & (v <= 0.92 - 4.2 / b))
        with code.when((k >= 0) & (k <= n)):
            height = v * (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b)
            loop.leave_if(log(code, height) <= _log_mass_ratio(code, n, p, k, mode))
    return k


def _log_mass_ratio(code: Code, n: Value, p: Value, k: Value, mode: Value) -> Value:
    """log P(k) − log P(mode), by Stirling's series, arranged so that no large terms cancel."""
    gap = k - mode
    below = (mode + 0.5) * log1p(code, gap / (mode + 1))
    above = (n - mode + 0.5) * log1p(code, gap / (n - k + 1))
    slope = gap * log(code, p * (n - k + 1) / ((1 - p) * (k + 1)))
    errors = [code.call(stirling_error, count) for count in (mode, n - mode, k, n - k)]
    return above - below + slope + (errors[0] + errors[1] - errors[2] - errors[3])


def stirling_error(code: Code, k: Value) -> Value:
    """log k! less (k + ½) log(k + 1) − (k + 1) + ½ log 2π."""
    with code.when(k < _TABULATED):
        exact = [
            math.lgamma(count + 1) - (count + 0.5) * math.log(count + 1) + count + 1 - 0.5 * math.log(2 * math.pi)
            for count in range(_TABULATED)
        ]
        code.give(code.table(REAL, exact)[k.to_word()])
    inverse = 1 / (k + 1)
    square = inverse * inverse
    return inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680))))
