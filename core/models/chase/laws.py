"""The laws of the final S, I and R: exact for finite N, and in the limit."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.engine.session import current_control

NAMES = ("S", "I", "R")
WORDS = {"S": "susceptible", "I": "infected", "R": "recovered"}
GOLDEN = (math.sqrt(5) - 1) / 2
EXACT_BUDGET = 2.5e8  # states that the sweep may visit: about a second's work
_EXACT_PEOPLE = 2 * 10**6  # beyond this the law's arrays alone are too slow to handle


@dataclass(frozen=True)
class ExactLaw:
    spread: float
    chances: Array  # a row for each of S, I and R, over 0 … N + 2

    @property
    def means(self) -> Array:
        return np.sum(self.chances * np.arange(self.chances.shape[1]), axis=1)

    def cdf(self, which: int, x: Array) -> Array:
        cumulative = np.append(0.0, np.cumsum(self.chances[which]))
        return cumulative[np.clip(np.floor(x) + 1, 0, len(cumulative) - 1).astype(int)]


def telling_counts(population: int) -> Array:
    """Counts from 0 to N + 2, closest together at both ends, where the laws have their detail."""
    near = np.geomspace(1, population + 2, 200)
    return np.unique(np.round(np.concatenate([[0], near, population + 2 - near])))


def exact_cost(population: int, rate: float) -> float:
    """The states that the sweep visits: it follows R to 50 times its mean, which is near (N/S)^(1/λ)."""
    if population > _EXACT_PEOPLE:
        return math.inf
    susceptible = np.geomspace(1, population, 200)
    reach = np.exp(np.minimum(math.log(50) + np.log(population / susceptible) / max(rate, 1e-3), 50))
    return float(np.trapezoid(np.minimum(reach, population + 2 - susceptible), susceptible))


@lru_cache(4)
def exact_law(population: int, rate: float) -> ExactLaw:
    from epiterm.core.models.chase.kernel import sweep

    died, spread = np.zeros(population + 1), np.zeros(population + 3)
    sweep(current_control(), float(rate), died, spread)
    checkpoint()
    susceptible = np.append(died, [0.0, 0.0])
    chances = np.array([susceptible, spread[::-1], spread + susceptible[::-1]])
    chances[0, 0], chances[1, 0] = spread.sum(), died.sum()
    return ExactLaw(float(spread.sum()), chances)


@dataclass(frozen=True)
class Limit:
    """Theorems 1 to 7, with the Γ factor of 6(iii) and 7(iii) the right way up."""

    population: int
    rate: float

    def _rare(self, power: float) -> float:
        """Γ(1 + 1/λ) N^(power − 1/λ)."""
        if self.rate < 1e-6:
            return math.nan
        return math.exp(min(math.lgamma(1 + 1 / self.rate) + (power - 1 / self.rate) * math.log(self.population), 700))

    @property
    def spread(self) -> float:
        """NaN where N is so small that the asymptotic form is not a probability; likewise `means`."""
        if self.rate >= 1:
            return 0.5 if self.rate == 1 else 1.0
        chance = self._rare(1)
        return chance if chance <= 1 else math.nan

    @property
    def means(self) -> Array:
        n, rate = self.population, self.rate
        if rate < 1:
            susceptible, infected = math.gamma(1 + rate) * n ** (1 - rate), self._rare(2) / 2
            means = np.array([susceptible, infected, n - susceptible - infected])
        elif rate == 1:
            means = np.array([2, (1 - math.log(2)) * n, math.log(2) * n])
        else:
            recovered = math.gamma(1 - 1 / rate) * n ** (1 / rate)
            means = np.array([1 / rate, n - recovered, recovered])
        return np.where((means >= 0) & (means <= n), means, np.nan)

    @property
    def exponents(self) -> tuple[float, float, float]:
        """Of N in the three means."""
        if self.rate < 1:
            return 1 - self.rate, 2 - 1 / self.rate if self.rate else math.nan, 1.0 if self.rate else 0.0
        return 0.0, 1.0, 1 / self.rate

    def cdf(self, which: int, x: Array) -> Array:
        """The limit's distribution function for S, I or R, in people."""
        n, rate, size = self.population, self.rate, np.maximum(x, 0)
        if (rate < 1 and which == 1) or (rate > 1 and which == 0):
            return (x >= 0).astype(float)
        if rate < 1:
            scaled = (size if which == 0 else np.maximum(n - x, 0)) / n ** (1 - rate)
            beyond = np.exp(-np.exp(np.minimum(np.log(np.maximum(scaled, 1e-300)) / max(rate, 1e-6), 50)))
            return 1 - beyond if which == 0 else beyond
        if rate == 1:
            share = np.minimum(size / n, 1)
            inside = (1 - 0.5 ** (np.floor(size) + 1), 1 / (2 - share), np.where(share < 1, share / (1 + share), 1.0))
            return np.where(x >= 0, inside[which], 0.0)
        # P(E′/E^(1/λ) > y) = E exp(−y E^(1/λ)), by the trapezoid rule in log E.
        logs = np.arange(-30, 4, 0.25)
        scaled = (size if which == 2 else np.maximum(n - x, 0)) / n ** (1 / rate)
        beyond = np.exp(logs - np.exp(logs) - np.outer(scaled, np.exp(logs / rate))).sum(axis=1) * 0.25
        return 1 - beyond if which == 2 else beyond
