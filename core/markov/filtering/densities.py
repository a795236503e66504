"""The log of the chance of a count, given a particle's people.

Each law is split in two: the part that differs between particles, which is generated code for a vector of them, and
the rest, which Python adds once. `spread` is negbin's φ, or the normal law's standard deviation.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling.values import Value
from epiterm.core.markov.kernels.arithmetic import inline

LEAST_DISPERSION = 1e-9  # below it, log-gamma's rounding outweighs the difference from Poisson's law
_WHOLE = 1e-6  # people: an output's rounding
_SHIFT = 8  # from here on, four terms of Stirling's series are good to 1e-11


@dataclass(frozen=True)
class Sighting:
    """One count, and a vector of particles."""

    people: Value
    count: Value
    share: Value
    background: Value
    spread: Value

    @property
    def mean(self) -> Value:
        return self.people.at_least(0) * self.share + self.background


def _times_log(factor: Value, x: Value) -> Value:
    return factor.widened(x.width).equals(0).choose(0.0, factor * inline("log", x))


def _log_factorial(n: Value) -> Value:
    x, skipped = n + (_SHIFT + 1), n + 1
    for step in range(2, _SHIFT + 1):
        skipped = skipped * (n + step)
    inverse = 1 / x
    square = inverse * inverse
    series = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680))))
    return (x - 0.5) * inline("log", x) - x + 0.5 * math.log(2 * math.pi) + series - inline("log", skipped)


def varying_part(law: str, seen: Sighting) -> Value:
    if law == "poisson":
        mean = seen.mean
        return _times_log(seen.count, mean) - mean
    if law == "negbin":
        mean, size = seen.mean, 1 / seen.spread
        return _times_log(seen.count, mean / (mean + size)) - size * inline("log", 1 + mean * seen.spread)
    if law == "normal":
        errors = (seen.count - seen.people * seen.share - seen.background) / seen.spread
        return -0.5 * (errors * errors)
    missed = seen.people - seen.count
    if law == "none":
        return (abs(missed) < _WHOLE).choose(0.0, -math.inf)
    possible, missed = missed > -_WHOLE, missed.at_least(0)
    ways = _log_factorial(missed + seen.count) - _log_factorial(missed)
    return possible.choose(ways + _times_log(missed, missed.like(1 - seen.share)), -math.inf)


def constant_part(law: str, counts: Array, shares: Array, spread: float) -> Array:
    """scipy's functions, unlike numpy's logarithm, do not change their last bit with the processor's vector units."""
    if law == "poisson":
        return -gammaln(counts + 1)
    if law == "negbin":
        return gammaln(counts + 1 / spread) - gammaln(1 / spread) - gammaln(counts + 1)
    if law == "normal":
        return np.full(len(counts), -0.5 * math.log(2 * math.pi * spread * spread))
    if law == "none":
        return np.zeros(len(counts))
    return xlogy(counts, shares) - gammaln(counts + 1)
