"""Each window's R with all that is uncertain about it. The interval, the chance and the sentence all come from here.

Poisson noise gives a gamma posterior. Any further doubt is a spread of log R, below and above, which is added to the
gamma's own in quadrature. So it widens the interval and leaves the estimate where it is.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from epiterm.core.analyses.rt.method import Windows
from epiterm.core.base.arrays import Array

SIGMAS = 1.959963984540054  # to either end of a 95% interval
_FARTHEST = 6.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Posterior:
    windows: Windows
    below: Array  # the further standard deviation of log R, on either side
    above: Array

    @classmethod
    def poisson(cls, windows: Windows) -> Posterior:
        none = np.zeros(len(windows.ends))
        return cls(windows, none, none)

    def widened(self, below: Array, above: Array) -> Posterior:
        return replace(self, below=np.hypot(self.below, below), above=np.hypot(self.above, above))

    def overdispersed(self, dispersions: Array) -> Posterior:
        """For counts with this many times a Poisson's variance."""
        spread = np.sqrt((dispersions - 1) / self.windows.shapes)
        return self.widened(spread, spread)

    def between(self, one: Windows, other: Windows) -> Posterior:
        """For something that is assumed, given the same windows at either end of its own 95% interval."""
        shifts = np.log([one.means, other.means]) - np.log(self.windows.means)
        return self.widened(-shifts.min(axis=0, initial=0) / SIGMAS, shifts.max(axis=0, initial=0) / SIGMAS)

    def latest(self) -> Posterior:
        last = slice(-1, None)
        return Posterior(self.windows.only(last), self.below[last], self.above[last])

    def quantiles(self, sigmas: float) -> Array:
        """Those that a normal law has at so many standard deviations from its mean."""
        medians = self.windows.quantiles(0.5)
        own = np.log(self.windows.quantiles(special.ndtr(sigmas)) / medians)
        further = sigmas * (self.above if sigmas > 0 else self.below)
        return medians * np.exp(np.sign(sigmas) * np.hypot(own, further))

    def interval(self) -> tuple[Array, Array]:
        return self.quantiles(-SIGMAS), self.quantiles(SIGMAS)

    @property
    def deviations(self) -> Array:
        return np.hypot(self.windows.deviations, self.windows.means * (self.below + self.above) / 2)

    def chance_growing(self) -> float:
        """That the latest R is above 1."""
        latest = self.latest()

        def excess(sigmas: float) -> float:
            return float(latest.quantiles(sigmas)[0] - 1)

        if excess(-_FARTHEST) >= 0:
            return 1.0
        if excess(_FARTHEST) <= 0:
            return 0.0
        return float(special.ndtr(-optimize.brentq(excess, -_FARTHEST, _FARTHEST, xtol=1e-8)))

    def is_in_doubt(self) -> bool:
        """Whether the latest interval holds 1."""
        low, high = self.latest().interval()
        return bool(low[0] <= 1 <= high[0])
