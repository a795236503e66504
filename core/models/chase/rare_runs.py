"""Means that rest on rare runs, whose error a sample cannot measure.

Above λ = 1 the mean of S comes from the one run in λN whose first case recovers at once. Below it the mean of I comes
from the few runs that spread. Just above it R has a heavy tail. A sample that holds none of those runs looks precise.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.result import Measurement
from epiterm.core.engine.replicates.tally import Summary
from epiterm.core.models.chase.laws import ExactLaw, Limit, telling_counts
from epiterm.core.numerics.summaries import measured

_FEWEST_EXPECTED = 5  # an outcome is rare if a sample should hold fewer runs of it than this,
_RAREST = 0.01  # and its chance is below this
_HEAVY = 0.1  # the share of a mean that such outcomes carry, for it to rest on them
_NOBODY = 0.01  # people: a mean below this is 0 for every purpose
_LOPSIDED = 3  # a count whose standard deviation is more times its mean than this is judged against that deviation


@dataclass(frozen=True, eq=False)
class CountLaw:
    """The law of one final count, with its rare outcomes."""

    values: Array  # ascending
    chances: Array

    @classmethod
    def of(cls, limit: Limit, exact: ExactLaw | None, which: int) -> CountLaw:
        if exact:
            return cls(np.arange(exact.chances.shape[1], dtype=float), exact.chances[which])
        values = telling_counts(limit.population)
        chances = np.diff(limit.cdf(which, values[:-1]), prepend=0, append=1).clip(0)
        # The limit laws leave out the first case's recovering at once, and below λ = 1 the runs that spread.
        if which == 0:
            chances[-1] += 1 / (limit.rate * limit.population + 1)
        if which == 1 and limit.rate < 1:
            chances[np.searchsorted(values, limit.population / 2)] += np.nan_to_num(limit.spread)
        return cls(values, chances / chances.sum())

    @property
    def mean(self) -> float:
        return float(np.sum(self.values * self.chances))

    @property
    def deviation(self) -> float:
        return math.sqrt(np.sum((self.values - self.mean) ** 2 * self.chances))

    def rests_on_rare_runs(self, runs: int) -> bool:
        at_least = np.cumsum(self.chances[::-1])[::-1]
        rare = at_least <= min(_FEWEST_EXPECTED / runs, _RAREST)
        return bool(np.sum((self.values * self.chances)[rare]) > _HEAVY * self.mean)

    def error_of(self, summary: Summary) -> float:
        """The standard error of a mean of runs, or NaN if they cannot tell it.

        Runs that show under half of the law's spread have missed its tail, and the law's own is given instead.
        """
        if not summary.count or self.deviation == 0:
            return float(summary.stderr)
        if not summary.stderr > 0 or self.rests_on_rare_runs(summary.count):
            return math.nan
        expected = self.deviation / math.sqrt(summary.count)
        return expected if summary.stderr < expected / 2 else float(summary.stderr)


def measured_count(summary: Summary, law: CountLaw, theory: float, exact: float) -> Measurement:
    """A final count, which is not compared where both the law and the runs say that it is nobody."""
    is_nobody = law.mean < _NOBODY and not summary.mean >= _NOBODY
    # A mean of 2 people, half of it from one run in a thousand, says little about the bars that are drawn.
    floor = max(law.deviation if law.deviation > _LOPSIDED * law.mean else 0.0, _NOBODY)
    return replace(measured(summary, theory, exact), stderr=law.error_of(summary), compared=not is_nobody, floor=floor)
