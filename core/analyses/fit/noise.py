"""How counts scatter round a curve. Each law has at most one parameter of its own, its `spread`."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import optimize, special

from epiterm.core.base.arrays import Array

LEAST_MEAN = 1e-9  # so that a count where the curve is 0 is very unlikely, but the search can still move


class Noise(ABC):
    name: str
    spread_name: str | None = None
    spread_moves_fit = False  # whether the best curve depends on the spread

    @abstractmethod
    def residuals(self, counts: Array, means: Array, spread: float) -> Array:
        """Signed roots of the deviance, so that least squares on them is maximum likelihood."""

    @abstractmethod
    def best_spread(self, counts: Array, means: Array) -> float: ...

    @abstractmethod
    def log_likelihood(self, counts: Array, means: Array, spread: float) -> float: ...

    @abstractmethod
    def draw(self, means: Array, spread: float, generator: np.random.Generator) -> Array: ...


class Normal(Noise):
    """The spread is the standard deviation, which all counts share."""

    name = "normal"
    spread_name = "noise_sd"

    def residuals(self, counts: Array, means: Array, spread: float) -> Array:
        return (counts - means) / spread

    def best_spread(self, counts: Array, means: Array) -> float:
        # The floor is the solver's own error, below which a perfect fit says nothing more.
        return max(math.sqrt(np.mean((counts - means) ** 2)), 1e-7 * float(np.abs(counts).max()), LEAST_MEAN)

    def log_likelihood(self, counts: Array, means: Array, spread: float) -> float:
        squares = float(np.sum(self.residuals(counts, means, spread) ** 2))
        return -0.5 * (squares + len(counts) * math.log(2 * math.pi * spread**2))

    def draw(self, means: Array, spread: float, generator: np.random.Generator) -> Array:
        return generator.normal(means, spread)


def _signed_root(counts: Array, means: Array, half_deviance: Array) -> Array:
    return np.sign(counts - means) * np.sqrt(2 * np.maximum(half_deviance, 0))


class Poisson(Noise):
    name = "Poisson"

    def residuals(self, counts: Array, means: Array, spread: float) -> Array:
        means = np.maximum(means, LEAST_MEAN)
        return _signed_root(counts, means, special.kl_div(counts, means))

    def best_spread(self, counts: Array, means: Array) -> float:
        return 0.0

    def log_likelihood(self, counts: Array, means: Array, spread: float) -> float:
        means = np.maximum(means, LEAST_MEAN)
        return float(np.sum(special.xlogy(counts, means) - means - special.gammaln(counts + 1)))

    def draw(self, means: Array, spread: float, generator: np.random.Generator) -> Array:
        return generator.poisson(np.maximum(means, 0)).astype(float)


class NegativeBinomial(Poisson):
    """The variance of a count of mean m is m + spread · m². At a spread of 0 it is Poisson."""

    name = "negative binomial"
    spread_name = "overdispersion"
    spread_moves_fit = True
    _SPREADS = (1e-7, 1e3)

    def __init__(self, fixed: float | None = None) -> None:
        self._fixed = fixed

    def residuals(self, counts: Array, means: Array, spread: float) -> Array:
        if spread == 0:
            return super().residuals(counts, means, spread)
        means, size = np.maximum(means, LEAST_MEAN), 1 / spread
        growth = np.log1p((counts - means) / (means + size))
        return _signed_root(counts, means, special.xlogy(counts, counts / means) - (counts + size) * growth)

    def best_spread(self, counts: Array, means: Array) -> float:
        if self._fixed is not None:
            return self._fixed
        found = optimize.minimize_scalar(
            lambda log: -self.log_likelihood(counts, means, math.exp(log)),
            bounds=np.log(self._SPREADS),
            options={"xatol": 1e-4},
        )
        return math.exp(found.x) if -found.fun > self.log_likelihood(counts, means, 0) else 0.0

    def log_likelihood(self, counts: Array, means: Array, spread: float) -> float:
        if spread == 0:
            return super().log_likelihood(counts, means, spread)
        means, size = np.maximum(means, LEAST_MEAN), 1 / spread
        ways = -special.betaln(counts + 1, size) - np.log(counts + size)
        chances = special.xlogy(counts, means / (means + size)) - size * np.log1p(means / size)
        return float(np.sum(ways + chances))

    def draw(self, means: Array, spread: float, generator: np.random.Generator) -> Array:
        if spread:
            means = means * generator.gamma(1 / spread, spread, means.shape)
        return super().draw(means, spread, generator)


NOISES = {"normal": Normal(), "poisson": Poisson(), "negbin": NegativeBinomial()}
