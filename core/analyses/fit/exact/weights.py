"""Importance weights, which are kept as logarithms."""

import math

import numpy as np

from epiterm.core.base.arrays import Array


def normalised(log_weights: Array) -> Array:
    """At least one must be finite."""
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_count(log_weights: Array) -> float:
    """How many independent draws would give a mean as precisely (Kong, Liu and Wong 1994)."""
    if not np.isfinite(log_weights).any():
        return 0.0
    return float(1 / np.sum(normalised(log_weights) ** 2))


def tempering(log_weights: Array, wanted: float) -> float:
    """The highest power, up to 1, of the weights that leaves so many effective draws, or half of the possible ones."""
    wanted = min(wanted, np.isfinite(log_weights).sum() / 2)
    power = 1.0
    while effective_count(power * log_weights) < wanted and power > 1e-12:
        power *= 0.85
    return power


def log_mean(log_weights: Array) -> tuple[float, float]:
    """The log of the weights' mean, and its standard error."""
    weights = np.exp(log_weights - log_weights.max())
    error = weights.std(ddof=1) / weights.mean() / math.sqrt(len(weights)) if len(weights) > 1 else math.inf
    return float(log_weights.max() + math.log(weights.mean())), float(error)


def resampled(log_weights: Array, count: int, generator: np.random.Generator) -> Array:
    """The places of `count` draws of equal weight, by systematic resampling, in random order."""
    totals = np.cumsum(normalised(log_weights))
    marks = (generator.random() + np.arange(count)) / count * totals[-1]
    return generator.permutation(totals.searchsorted(marks, side="right"))
