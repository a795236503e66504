"""The mathematics of each family of durations. scipy.stats is avoided: it takes a second to import."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from epiterm.core.base.arrays import Array
from epiterm.core.numerics.roots import find_root
from epiterm.core.renewal.cases.notation import Law
from epiterm.core.renewal.cases.tables import Table

FIXED, EXPONENTIAL, GAMMA, LOGNORMAL, WEIBULL, UNIFORM, BETA = range(7)
_NEGLIGIBLE = 1e-12  # what a table leaves out of an unbounded tail


@dataclass(frozen=True)
class Standard:
    """A law as `shift + scale × X`, where X has a standard law with shapes `a` and `b`."""

    code: int
    shift: float
    scale: float
    a: float = 1.0
    b: float = 1.0

    def cdf(self, x: Array) -> Array:
        if self.code == LOGNORMAL:
            return special.ndtr(np.log(np.maximum(x, 1e-300)) / self.a)
        if self.code == WEIBULL:
            return -np.expm1(-(x**self.a))
        return special.betainc(self.a, self.b, x) if self.code in (UNIFORM, BETA) else special.gammainc(self.a, x)

    def quantile(self, logit: Any) -> Array:
        """X's quantile at the chance with this logit, which keeps both tails accurate."""
        lower, tail = logit < 0, special.expit(-np.abs(logit))
        if self.code == LOGNORMAL:
            return np.exp(-self.a * np.sign(logit) * special.ndtri(tail))
        if self.code == WEIBULL:
            return np.logaddexp(0, logit) ** (1 / self.a)
        if self.code in (UNIFORM, BETA):
            return special.betaincinv(self.a, self.b, special.expit(np.clip(logit, -36, 36)))
        return np.where(lower, special.gammaincinv(self.a, tail), special.gammainccinv(self.a, tail))

    @property
    def tail_rate(self) -> float:
        """E e^(rX) is finite for r below this."""
        if self.code in (EXPONENTIAL, GAMMA) or (self.code == WEIBULL and abs(self.a - 1) < 1e-9):
            return 1 / self.scale
        return 0.0 if self.code == LOGNORMAL or (self.code == WEIBULL and self.a < 1) else math.inf


@lru_cache(64)
def standard(law: Law) -> Standard:
    first, second = (*law.numbers, 0.0)[:2]
    if law.family == "fixed":
        return Standard(FIXED, first, 0.0)
    if law.family == "exp":
        return Standard(EXPONENTIAL, 0.0, first)
    if law.family in ("uniform", "beta"):
        return Standard(UNIFORM if law.family == "uniform" else BETA, first, second - first, *law.numbers[2:])
    variation = (second / first) ** 2
    if law.family == "gamma":
        return Standard(GAMMA, 0.0, first * variation, 1 / variation)
    if law.family == "lognormal":
        return Standard(LOGNORMAL, 0.0, first / math.sqrt(1 + variation), math.sqrt(math.log1p(variation)))
    inverse = find_root(lambda k: math.lgamma(1 + 2 * k) - 2 * math.lgamma(1 + k) - math.log1p(variation), 1e-4, 10)
    return Standard(WEIBULL, 0.0, first / math.gamma(1 + inverse), 1 / inverse)


def upper_end(law: Law, tail: float) -> float:
    """The duration that is outlasted with chance `tail`; for a bounded law, its bound."""
    form = standard(law)
    return form.shift + form.scale * (
        1.0 if form.code in (FIXED, UNIFORM, BETA) else float(form.quantile(-math.log(tail)))
    )


@lru_cache(64)
def table(law: Law, tail: float = _NEGLIGIBLE) -> Table:
    """The law, given that it is not in its last `tail`."""
    form = standard(law)
    if form.code == FIXED:
        return Table.fixed(form.shift)
    end = (upper_end(law, tail) - form.shift) / form.scale
    coarse = form.quantile(np.sinh(np.linspace(-4, 4, 129)))
    coarse = np.concatenate([[0.0], coarse[coarse < end], [end]])
    x = np.unique(np.interp(np.arange(48 * len(coarse)) / 48, np.arange(len(coarse)), coarse))
    p = form.cdf(x)
    return Table(form.shift + form.scale * x, p / p[-1])


@lru_cache(64)
def _standard_nodes(form: Standard) -> tuple[Array, Array]:
    t = np.arange(-4, 6, 1 / 16)
    logit = np.pi * np.sinh(t)
    log_weights = np.log(np.pi * np.cosh(t) / 16) + special.log_expit(logit) + special.log_expit(-logit)
    return form.quantile(logit), log_weights


def nodes(law: Law, rate: float = 0.0) -> tuple[Array, Array]:
    """Durations and log weights of a tanh-sinh rule for E f(X), where f is smooth and may grow like e^(−rate·X)."""
    form = standard(law)
    if form.code == FIXED:
        return np.array([form.shift]), np.zeros(1)
    x, log_weights = _standard_nodes(Standard(form.code, 0.0, 1.0, form.a, form.b))
    if rate < 0 and form.code in (EXPONENTIAL, GAMMA):
        # Near the tail rate the integral comes from far out; a tilted gamma law is another, wider, gamma law.
        stretch = 1 / (1 + rate * form.scale)
        x, log_weights = x * stretch, log_weights + form.a * math.log(stretch) + x * (1 - stretch)
    return form.shift + form.scale * x, log_weights
