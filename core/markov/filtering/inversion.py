"""Waiting times for a filter's particles."""

import math

from epiterm.core.engine.compiling.values import Value
from epiterm.core.markov.kernels.direct import Steps

# The bits of some reals.
_ONE, _ROOT_OF_HALF, _TWO_TO_52 = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x4330000000000000
_EXPONENT = 0x7FF0000000000000


def minus_log(x: Value) -> Value:
    """−log x to 13 digits, for an x from 2^−53 to 1, in half the steps of the general logarithm.

    With x = 2^k m and m near 1, log m is 2 atanh((m − 1) / (m + 1)).
    """
    bits = x.reinterpreted()
    twos = (bits + (_ONE - _ROOT_OF_HALF)) & _EXPONENT
    near_one = (bits - twos + _ONE).reinterpreted()
    power = (twos >> 52 | _TWO_TO_52).reinterpreted() - (2.0**52 + 1023)
    ratio = (near_one - 1) / (near_one + 1)
    square = ratio * ratio
    fourth = square * square
    first, second, third, last = (2 / (4 * k + 1) + square * (2 / (4 * k + 3)) for k in range(4))
    series = (first + fourth * second) + (fourth * fourth) * (third + fourth * last)
    return power * -math.log(2) - ratio * series


class InvertingSteps(Steps):
    """Waits by inversion, which has no branch and no table."""

    def _exponentials(self) -> Value:
        return minus_log(1 - self._stream.uniform())
