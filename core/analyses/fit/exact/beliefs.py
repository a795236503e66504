"""The priors as numbers.

The sampler moves each free number's `place`: the log odds that its prior gives to lower values. Places have no bounds,
and under any prior each follows the same logistic law.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

from epiterm.core.analyses.fit.options import FitOptions
from epiterm.core.analyses.fit.preparing.unknowns import free_spread, stated_prior
from epiterm.core.analyses.fit.problem import Problem, Unknown
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.declare.priors import Prior

_SLIDER_HALF_WIDTH = 1.28  # standard deviations: a slider spans the central 80% of the default prior
_LOG_SD_WITHOUT_SLIDER = 2.0  # 95% of the default prior is then within a factor of 50 of the stated value
_OVERDISPERSION = Prior("exp", (0.25,))
_LEAST_SD = 0.5  # people
_FURTHEST = 36.0  # a place beyond which a chance rounds to 1


@dataclass(frozen=True)
class Belief:
    """The prior of one free number."""

    name: str
    prior: Prior
    ends: tuple[float, float]  # to which a normal law is cut
    origin: str  # given, range (uniform between the bounds), default, or noise (the default for the noise's own number)
    movable: bool = False

    @cached_property
    def law(self) -> Any:
        first, second = (*self.prior.numbers, 0.0)[:2]
        match self.prior.law:
            case "uniform":
                return stats.uniform(first, second - first)
            case "loguniform":
                return stats.loguniform(first, second)
            case "normal":
                return stats.truncnorm(*((end - first) / second for end in self.ends), first, second)
            case "lognormal":
                variance = math.log1p((second / first) ** 2)
                return stats.lognorm(math.sqrt(variance), scale=first * math.exp(-variance / 2))
            case "gamma":
                return stats.gamma((first / second) ** 2, scale=second**2 / first)
            case "exp":
                return stats.expon(scale=first)
        return stats.beta(first, second)

    def values(self, places: Array) -> Array:
        """Each tail is reached from its own end, where small chances are exact."""
        tail = special.expit(-np.minimum(np.abs(places), _FURTHEST))
        return np.where(places < 0, self.law.ppf(tail), self.law.isf(tail))

    def place(self, value: float) -> float:
        return float(np.clip(special.logit(self.law.cdf(value)), -_FURTHEST, _FURTHEST))


def log_prior(places: Array) -> Array:
    """Of each row."""
    return np.sum(-np.abs(places) - 2 * np.log1p(np.exp(-np.abs(places))), axis=1)


def values_at(beliefs: Sequence[Belief], places: Array) -> Array:
    values = np.empty(places.shape)
    for column, belief in enumerate(beliefs):
        values[:, column] = belief.values(places[:, column])
    return values


def _create_rounded_prior(distribution: str, mean: float, sd: float) -> Prior:
    """Round for display: `sd` to two significant digits, and `mean` to at least as many decimals, and two digits."""
    decimals = 1 - math.floor(math.log10(min(abs(mean) or sd, sd)))
    return Prior(distribution, (round(mean, decimals), float(f"{sd:.2g}")))


def _create_lognormal_prior(median: float, log_sd: float) -> Prior:
    mean = median * math.exp(log_sd**2 / 2)
    return _create_rounded_prior("lognormal", mean, mean * math.sqrt(math.expm1(log_sd**2)))


def _create_unbounded_prior(unknown: Unknown) -> Prior:
    """Return a weakly informative prior with the scale of the slider, or else of the stated value."""
    if unknown.slider is None:
        if unknown.floor < 0 or unknown.guess <= 0:
            example = f"--prior '{unknown.name}=normal(0, 1)'"
            raise InputError(f"{unknown.name} has no range, so it needs a prior, such as {example}.")
        return _create_lognormal_prior(unknown.guess, _LOG_SD_WITHOUT_SLIDER)
    low, high = min(unknown.slider[0], unknown.guess), max(unknown.slider[1], unknown.guess)
    if low > 0:
        return _create_lognormal_prior(math.sqrt(low * high), math.log(high / low) / 2 / _SLIDER_HALF_WIDTH)
    if low == 0:
        return Prior("exp", (high / 2,))
    return _create_rounded_prior("normal", (low + high) / 2, (high - low) / 2 / _SLIDER_HALF_WIDTH)


def _belief(unknown: Unknown, given: Prior | None) -> Belief:
    name, bounds = unknown.name, (unknown.floor, unknown.ceiling)
    if not (given or unknown.default_prior) and math.isfinite(unknown.ceiling - unknown.floor):
        return Belief(name, Prior("uniform", bounds), bounds, "range", unknown.movable)
    prior = given or unknown.default_prior or _create_unbounded_prior(unknown)
    ends = bounds if prior.law == "normal" else prior.ends
    return Belief(name, prior, ends, "given" if given else "default", unknown.movable)


def _spread_belief(name: str, priors: Mapping[str, Prior], problem: Problem) -> Belief:
    if given := priors.get(name):
        if given.ends[0] < 0 and (given.law != "normal" or given.numbers[0] < 0):
            raise InputError(f"{name} cannot be negative, but its prior is {given}.")
        return Belief(name, given, (max(given.ends[0], 0.0), given.ends[1]), "given")
    largest = float(problem.counts.max())
    # Whole people can match the counts exactly, so a normal density would grow without bound as its sd fell to 0.
    least = min(_LEAST_SD, largest / 100)
    prior = _OVERDISPERSION if name == "overdispersion" else Prior("loguniform", (least, largest))
    return Belief(name, prior, prior.ends, "noise")


def beliefs_of(problem: Problem, options: FitOptions) -> tuple[Belief, ...]:
    """One for each unknown, and then one for the noise's own number if that is free."""
    beliefs = [_belief(each, stated_prior(each.name, problem.model.knobs, options)) for each in problem.unknowns]
    if spread := free_spread(options):
        if spread in [each.name for each in beliefs]:
            raise InputError(f"{spread} names both a free parameter and the noise's own number: rename the parameter.")
        beliefs.append(_spread_belief(spread, dict(options.priors), problem))
    return tuple(beliefs)
