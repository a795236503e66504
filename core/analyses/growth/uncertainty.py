"""The 95% interval of a fitted growth rate, for rows that need not be independent.

The Poisson regression's error is linear in the residuals, so its variance follows from their covariance. That is
unknown. Each candidate covariance is that of counting noise, of a linearised renewal process, in which extra cases
infect further cases, or of both. It may add a day-of-week effect or a moving average. Each gives a standard error, and
has a posterior weight: its prior times its restricted likelihood. The interval uses an upper quantile of those errors.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from epiterm.core.base.arrays import Array
from epiterm.core.numerics.regression import Fit
from epiterm.core.numerics.variance_components import fit_covariances
from epiterm.core.tables.series import Counts

# Longer series are summed into blocks, since the cost is cubic. Fewer than 12 weeks could not identify the covariance.
_MAX_ROWS = 84
_MAX_TIME_STEPS = 140
# The quantile and the priors were calibrated on simulations. benchmarks/rt.py checks them on other seeds.
_STDERR_QUANTILE = 0.8
_COUNTING_PRIOR, _TRANSMISSION_PRIOR = 0.6, 0.25  # the second is for each generation time and offspring variance
_GENERATION_TIMES = (2.5, 5.0)  # days. A longer one lies between these and counting noise.
_GENERATION_SHAPE = 5.0  # of its gamma distribution
_EXTRA_OFFSPRING_VARIANCES = (0.0, 4.0)  # superspreading, relative to the Poisson variance
_MAX_SUPERSPREADING_SCALE = 4.0
_MIN_MASKING_DISPERSION = 2.0  # above it, counting noise can hide the noise of Poisson offspring
# The following tables map a candidate value to its prior weight.
_QUADRATIC_TERMS = {0.0: 0.6, 10.0: 0.4}  # c, for a variance proportional to μ + c·μ² / mean(μ)
_WEEKDAY_VARIANCES = {0.0: 0.7, 2.0: 0.15, 30.0: 0.15}  # relative to the noise of a row with the mean count
_AVERAGE_WIDTHS = {7: 0.03, 14: 0.005}  # days
_STATED_AVERAGE_ODDS = 300  # multiplies those weights if the reader found the values to be averages
_ROUNDING_VARIANCE = 0.002  # relative to a row's noise


class _Candidate(NamedTuple):
    covariance: Array  # of the rows' relative residuals, up to a scale
    prior: float
    has_superspreading: bool


@lru_cache(8)
def _compute_impulse_response(generation_steps: float, step_count: int) -> Array:
    """Return H, where H[t, s] is the relative excess of cases at step t that a unit excess at step s causes."""
    ages = special.gammaincinv(_GENERATION_SHAPE, (np.arange(40) + 0.5) / 40) * generation_steps / _GENERATION_SHAPE
    weights = np.maximum(1 - np.abs(ages - np.arange(step_count)[:, None]), 0).mean(axis=1)
    identity = np.eye(step_count)
    return linalg.solve_triangular(identity - linalg.toeplitz(weights, np.zeros(step_count)), identity, lower=True)


def _generate_noise_models(
    row_weights: Array, deviations: Array, step: float, poisson_deviations: Array | None
) -> Iterator[_Candidate]:
    """Yield the rows' covariance and its prior for each source of noise.

    `row_weights` averages time steps of `step` days into rows. `deviations` is each step's relative noise, and
    `poisson_deviations` that of Poisson offspring on the same scale, if counting noise may hide it.
    """
    direct = row_weights * deviations
    yield _Candidate(direct @ direct.T, _COUNTING_PRIOR, False)
    for generation_time in _GENERATION_TIMES:
        response = row_weights @ _compute_impulse_response(generation_time / step, len(deviations))
        if poisson_deviations is not None:
            hidden = response * poisson_deviations
            yield _Candidate(direct @ direct.T + hidden @ hidden.T, _TRANSMISSION_PRIOR, False)
        total = response * deviations
        infection, offspring = total @ total.T, (total - direct) @ (total - direct).T
        for variance in _EXTRA_OFFSPRING_VARIANCES:
            yield _Candidate(infection + variance * offspring, _TRANSMISSION_PRIOR, variance > 0)


def _generate_candidates(starts: Array, ends: Array, means: Array, line: Fit, measure: str) -> Iterator[_Candidate]:
    """Yield each covariance of the rows' relative residuals, with its prior weight."""
    is_daily = np.abs(ends - starts - 1).max() < 0.01
    duration = ends.max() - starts[0]
    step = max(min((ends - starts).min(), 1.0), duration / _MAX_TIME_STEPS)
    # The grid starts early, for the days that the first moving average covers.
    grid = starts[0] + step * np.arange(-max(_AVERAGE_WIDTHS), math.ceil(duration / step))
    grid_means = np.exp(np.maximum(line.rate * grid - (line.rate * grid).max(), -20))
    poisson_variances = grid_means.mean() / grid_means
    is_same_weekday = np.subtract.outer(starts, starts).round() % 7 == 0
    odds = _STATED_AVERAGE_ODDS if measure == "averages" else 1
    widths = {width: odds * prior for width, prior in _AVERAGE_WIDTHS.items() if is_daily and step == 1}
    for width, width_prior in {1: 1.0, **widths}.items():
        overlaps = np.minimum(ends[:, None], grid + step) - np.maximum(starts[:, None] + 1 - width, grid)
        row_weights = np.maximum(overlaps, 0) * grid_means
        row_weights /= row_weights.sum(axis=1, keepdims=True)
        row_variance = width * np.median((row_weights**2).sum(axis=1))
        rounding = np.diag(_ROUNDING_VARIANCE * row_variance * means.mean() / means)
        weekday_variances = _WEEKDAY_VARIANCES if is_daily and width == 1 else {0.0: 1.0}
        dispersion = 0 if measure else width * line.dispersion  # of the counts before any averaging
        poisson_deviations = np.sqrt(poisson_variances / dispersion) if dispersion > _MIN_MASKING_DISPERSION else None
        for term, term_prior in _QUADRATIC_TERMS.items():
            deviations = np.sqrt((poisson_variances + term) / (1 + term))
            noise_models = _generate_noise_models(row_weights, deviations, step, poisson_deviations)
            for covariance, noise_prior, has_superspreading in noise_models:
                for variance, weekday_prior in weekday_variances.items():
                    prior = width_prior * term_prior * noise_prior * weekday_prior
                    yield _Candidate(covariance + rounding + variance * is_same_weekday, prior, has_superspreading)


def _aggregate_rows(counts: Counts, fitted: Array) -> tuple[Array, Array, Array, Array]:
    """Return the starts, ends, counts and fitted means of at most `_MAX_ROWS` blocks. Days form whole weeks."""
    block_size = math.ceil(len(fitted) / _MAX_ROWS)
    if block_size > 1 and abs(counts.step - 1) < 0.01:
        block_size = 7 * math.ceil(block_size / 7)
    indices = np.arange(0, len(fitted) - block_size + 1, block_size)
    ends = np.maximum.reduceat(counts.ends, indices)
    return counts.starts[indices], ends, np.add.reduceat(counts.values, indices), np.add.reduceat(fitted, indices)


def adjust_for_correlation(counts: Counts, line: Fit) -> Fit:
    """Return `line`, the log-linear fit to `counts`, with a `stderr` and `margin` that allow for correlated rows."""
    starts, ends, values, fitted = _aggregate_rows(counts, line.fitted)
    means = np.maximum(fitted, 1e-8 * fitted.max())
    residuals = (values - fitted) / means
    if np.abs(residuals).max() < 1e-9:
        return line
    times = (starts + ends) / 2
    times -= np.average(times, weights=means)
    candidates = _generate_candidates(starts, ends, means, line, counts.measure)
    covariances, priors, has_superspreading = map(np.array, zip(*candidates, strict=True))
    fits = fit_covariances(residuals, np.column_stack([np.ones(len(times)), times]), covariances)
    degrees_of_freedom = len(times) - 2
    scales = np.maximum(fits.sums_of_squares, 1e-300) / degrees_of_freedom
    if not counts.measure:
        # Superspreading multiplies the scale, so a scale far above the Poisson one would need an implausibly small k.
        dispersions = scales * means.sum() / min(np.sum(ends - starts), _MAX_TIME_STEPS)
        priors = priors / (1 + has_superspreading * (dispersions / _MAX_SUPERSPREADING_SCALE) ** 2)
    posterior = special.softmax(np.log(priors) - (fits.log_determinants + degrees_of_freedom * np.log(scales)) / 2)
    influence = means * times / (means @ times**2)
    variances = scales * (covariances @ influence @ influence)
    stderr = math.sqrt(np.quantile(variances, _STDERR_QUANTILE, weights=posterior, method="inverted_cdf"))
    return replace(line, stderr=stderr, margin=float(special.stdtrit(degrees_of_freedom, 0.975)) * stderr)
