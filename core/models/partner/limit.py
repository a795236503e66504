"""The diffusion dX = (θX − μX²) dt + σ√X dB, absorbed at 0.

Rescaled, every such diffusion is dZ = (κZ − Z²) ds + √(2Z) dB. Its generator is replaced by that of a birth-and-death
chain with the same drift and variance on a fine grid, which is of second order in the spacing. One solve of the chain's
equation gives both the bands and the law of the extinction time. Above _TOP the descent is taken as deterministic.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from epiterm.core.base.arrays import Array
from epiterm.core.numerics.ode import integrate

WIDEST_TILT = 8.0  # the largest |κ| that the grid holds
_TOP = 20.0
_GRID = 24 * np.linspace(0, 1, 601) ** 1.5
_EDGES = np.append(0, (_GRID[2:] + _GRID[1:-1]) / 2)


def _clock(tilt: float) -> Array:
    """The times at which the law is kept. By the last, all but 1e-8 of the mass is absorbed, or 1e9 has passed."""
    early = 16 * np.linspace(0, 1, 801) ** 2
    if tilt <= 0:
        return early
    e_folds = min(tilt + tilt**2 / 2, 18.0)
    return np.append(early, 16 * np.exp(np.arange(0.01, e_folds + 0.01, 0.01)))


@lru_cache(8)
def _standard_law(start: float, tilt: float) -> Array:
    """P(Z ≤ node) for each node of _GRID and time of the clock."""
    z, below, above = _GRID[1:-1], np.diff(_GRID)[:-1], np.diff(_GRID)[1:]
    pull = z**2 - tilt * z
    up = np.concatenate([[0], (2 * z - pull * below) / (above * (above + below)), [0]])
    down = np.concatenate([[0], (2 * z + pull * above) / (below * (above + below)), [_GRID[-1] ** 2 / above[-1]]])
    diagonals = np.array([down, -up - down, up])

    def rates(masses: Array) -> Array:
        change = diagonals[1] * masses
        change[:-1] += (down * masses)[1:]
        change[1:] += (up * masses)[:-1]
        return change

    place = float(np.interp(start, _GRID, np.arange(len(_GRID))))
    masses = np.maximum(1 - np.abs(np.arange(len(_GRID)) - place), 0)
    law = integrate(rates, masses, _clock(tilt), tolerance=1e-7, tridiagonal=lambda _: diagonals)
    return np.cumsum(np.maximum(law, 0), axis=0)


@dataclass(frozen=True)
class Diffusion:
    drift: float  # μ
    variance: float  # σ²
    start: float  # may be infinite
    growth: float = 0.0  # θ

    @property
    def _size(self) -> float:
        return math.sqrt(self.variance / (2 * self.drift))

    @property
    def _speed(self) -> float:
        return self.drift * self._size

    @property
    def tilt(self) -> float:
        """κ: how many widths of the critical window the rate lies above the threshold."""
        return self.growth / self._speed

    def _elapsed(self, times: Array) -> Array:
        """The places of `times` on the standard law's clock; negative while Z is still above _TOP."""
        inverse = self._size / max(self.start, self._size * _TOP)
        gap = (1 / _TOP - inverse) / (1 - self.tilt / _TOP)
        delay = math.log1p(self.tilt * gap) / self.tilt if self.tilt else gap
        return times * self._speed - max(delay, 0.0)

    def _descent(self, elapsed: Array) -> Array:
        """Z before it reaches _TOP, where 1/Z follows u′ = 1 − κu; NaN at a start from infinity."""
        before = np.minimum(elapsed, 0)
        inverse = np.exp(-self.tilt * before) / _TOP + before * special.exprel(-self.tilt * before)
        return 1 / np.where(inverse > 1e-9, inverse, np.nan)

    @property
    def _law(self) -> Array:
        return _standard_law(min(self.start / self._size, _TOP), self.tilt)

    def extinct_by(self, times: Array) -> Array:
        return np.where(times < 0, 0.0, np.interp(self._elapsed(times), _clock(self.tilt), self._law[0]))

    def cdf(self, time: float, values: Array) -> Array:
        """P(X ≤ value) at one time."""
        elapsed, clock = self._elapsed(np.array([time])), _clock(self.tilt)
        if elapsed[0] < 0:
            return (values >= self._size * self._descent(elapsed)[0]).astype(float)
        chances = np.array([np.interp(elapsed[0], clock, row) for row in self._law])
        return np.interp(values / self._size, _EDGES, chances[:-1], left=0)

    def quantiles_and_mean(self, times: Array, levels: tuple[float, ...]) -> Array:
        elapsed, clock, law = self._elapsed(times), _clock(self.tilt), self._law
        curves = np.array([np.interp(levels, column[:-1], _EDGES) for column in law.T]).T
        mean = _GRID @ np.diff(law, axis=0, prepend=0)
        rows = [np.interp(elapsed, clock, row) for row in (*curves, mean)]
        return self._size * np.where(elapsed < 0, self._descent(elapsed), rows)

    @property
    def mean_extinction_time(self) -> float:
        """For Z from z, ∫₀ᶻ dy ∫₀^∞ exp((κ − y)s − s²/2) / (y + s) ds, by the trapezoid rule in log s and logit y/z."""
        step = 0.25
        places = np.arange(-30, 30, step)
        if math.isinf(self.start):
            y = widths = np.exp(places)
        else:
            y = self.start / self._size * special.expit(places)
            widths = y * special.expit(-places)
        s = np.exp(np.arange(-55, 3.5, 0.1))[:, None]
        heights = 0.1 * np.sum(np.exp((self.tilt - y) * s - s**2 / 2) * s / (y + s), axis=0)
        return float(step * np.sum(heights * widths)) / self._speed

    def mean_time_until(self, cut: float) -> float:
        """The mean of the extinction time or `cut`, whichever comes first."""
        if self.extinct_by(np.array([cut]))[0] > 1 - 1e-5:
            return self.mean_extinction_time
        times = cut * np.linspace(0, 1, 4001) ** 2
        alive = 1 - self.extinct_by(times)
        return float(np.sum((alive[1:] + alive[:-1]) / 2 * np.diff(times)))
