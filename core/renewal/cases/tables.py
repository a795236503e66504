"""Laws of durations as finely tabulated distribution functions, which can be added and integrated."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array

NODES = 4096


def convolve(first: Array, second: Array, length: int) -> Array:
    """The first `length` terms of a convolution."""
    size = 1 << (max(len(first) + len(second) - 1, length) - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[:length]


def running_integral(x: Array, y: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2)])


def log_mean_decay(z: Array) -> Array:
    """log((1 − e^−z)/z), for z of any sign and size."""
    size = np.maximum(np.abs(z), 1e-300)
    return np.maximum(-z, 0) + np.log(-np.expm1(-size) / size)


@dataclass(frozen=True, eq=False)
class Table:
    """A distribution function that is linear between the nodes `x`, where it takes the values `p`."""

    x: Array
    p: Array

    @classmethod
    def fixed(cls, value: float) -> Table:
        return cls(np.array([value, value], float), np.array([0.0, 1.0]))

    @property
    def is_fixed(self) -> bool:
        return bool(self.x[0] == self.x[-1])

    def cdf(self, t: Any) -> Array:
        return np.interp(t, self.x, self.p)

    @cached_property
    def _areas(self) -> Array:
        return running_integral(self.x, self.p)

    def cell_means(self, grid: Array) -> Array:
        """The mean of the distribution function over each cell of `grid`, exact also across a jump."""
        means = np.full(len(grid) - 1, self.p[-1])
        grid = grid[: np.searchsorted(grid, self.x[-1]) + 1]  # the cells after these lie past the end
        inside = np.clip(grid, self.x[0], self.x[-1])
        node = np.searchsorted(self.x, inside, side="right") - 1
        areas = self._areas[node] + (inside - self.x[node]) * (self.p[node] + self.cdf(inside)) / 2
        beyond = np.diff(np.maximum(grid, self.x[-1])) * self.p[-1]
        means[: len(grid) - 1] = (np.diff(areas) + beyond) / np.diff(grid)
        return means

    def plus(self, other: Table, until: float, nodes: int = NODES) -> Table:
        """The law of the sum of two independent durations, valid up to `until`."""
        start = self.x[0] + other.x[0]
        if self.is_fixed or other.is_fixed:
            spread = other if self.is_fixed else self
            return Table(spread.x - spread.x[0] + start, spread.p)
        if until <= start:
            return Table.fixed(start + 1)
        return _sum(self, other, float(min(self.x[-1] + other.x[-1], until)), nodes)

    def _from_zero(self) -> tuple[Array, Array]:
        """Nodes that reach back to 0, and the chance of outlasting each."""
        lead = np.linspace(0, self.x[0], NODES, endpoint=False) if self.x[0] else np.empty(0)
        return np.concatenate([lead, self.x]), np.concatenate([np.ones(len(lead)), np.maximum(1 - self.p, 0)])

    def residual(self, rate: float) -> tuple[float, Table]:
        """Where such periods have been starting at rate e^(rate·t): how many are running at time 0, and the law of
        what is left of one."""
        x, alive = self._from_zero()
        widths = np.diff(x)
        with np.errstate(divide="ignore"):
            cells = np.log(widths * (alive[1:] + alive[:-1]) / 2) - rate * x[:-1] + log_mean_decay(rate * widths)
        left = np.append(np.exp(np.logaddexp.accumulate(cells[::-1])[::-1] + rate * x[:-1]), 0.0)
        return (float(left[0]), Table(x, 1 - left / left[0])) if left[0] > 0 else (0.0, Table.fixed(0))

    def running(self, rate: float) -> Table:
        """In the setting of `residual`, the law of the whole length of a period that is running."""
        if self.is_fixed:
            return self
        middles = np.maximum((self.x[1:] + self.x[:-1]) / 2, 1e-300)
        logs = np.log(middles) + log_mean_decay(rate * middles)
        masses = np.cumsum(np.diff(self.p) * np.exp(logs - logs.max()))
        return Table(self.x, np.concatenate([[0.0], masses / masses[-1]]))


@lru_cache(32)  # turning a knob seldom changes the periods
def _sum(first: Table, second: Table, end: float, nodes: int) -> Table:
    start = first.x[0] + second.x[0]
    grid = np.linspace(0, end - start, nodes)
    # Sharing each bit of `second` between its two nearest nodes keeps its mean, so the error is of second order.
    masses = np.diff(second.cell_means(second.x[0] + np.append(grid, grid[-1] + grid[1])), prepend=0.0)
    chances = convolve(first.cdf(first.x[0] + grid), masses, nodes)
    return Table(start + grid, np.maximum.accumulate(np.clip(chances, 0, 1)))
