"""Detection of a day-of-week reporting pattern in daily counts.

Left to the noise, a periodic pattern counts as independent errors, although it averages out over each week. That
inflates the overdispersion and the intervals.
"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from epiterm.core.analyses.fit.fitted import WEEK_DAYS, Observed
from epiterm.core.analyses.fit.noise import NOISES, Normal
from epiterm.core.analyses.fit.preparing.preparation import Prepared
from epiterm.core.analyses.fit.search import TIGHT, Optimum, assessed, climb, means_at
from epiterm.core.base.arrays import Array
from epiterm.core.base.text import quoted, short

_MIN_ROWS = 2 * WEEK_DAYS
_SIGNIFICANCE = 1e-3


def _is_daily_flow(observed: Observed, unit_days: float) -> bool:
    lengths = (observed.ends - observed.starts) * unit_days
    return observed.is_flow and len(lengths) >= _MIN_ROWS and bool(np.allclose(lengths, 1))


def _has_weekday_pattern(observed: Observed, means: Array) -> bool:
    """Likelihood-ratio test at fixed `means`, under negative binomial noise, with Bartlett's correction."""
    noise, row_count = NOISES["negbin"], len(means)
    without_pattern, with_pattern = (
        noise.log_likelihood(observed.counts, fitted, noise.best_spread(observed.counts, fitted))
        for fitted in (means, means * observed.estimate_weekday_factors(means))
    )
    statistic = 2 * (with_pattern - without_pattern) * (row_count - WEEK_DAYS) / row_count
    return bool(chdtrc(WEEK_DAYS - 1, max(statistic, 0.0)) < _SIGNIFICANCE)


def fit_weekday_patterns(prepared: Prepared, optima: list[Optimum]) -> tuple[Prepared, list[Optimum]]:
    """Refit with a factor for each weekday in the series that have a pattern; return the arguments if none has."""
    problem, best = prepared.problem, optima[0]
    if not (problem.unknowns and best.solved) or isinstance(problem.noise, Normal):
        return prepared, optima
    observed = tuple(
        replace(series, has_weekday_pattern=True)
        if _is_daily_flow(series, prepared.timing.unit) and _has_weekday_pattern(series, means)
        else series
        for series, means in zip(problem.observed, problem.by_curve(best.means), strict=True)
    )
    if not any(series.has_weekday_pattern for series in observed):
        return prepared, optima
    problem = replace(problem, observed=observed)
    best = climb(problem, best.point, best.spread, TIGHT)
    others = [assessed(problem, other.point, means_at(problem, other.point)) for other in optima[1:]]
    notes = [
        f"{quoted(series.column)} has a weekly pattern, which is fitted: by weekday, from {short(factors.min(), 2)} "
        f"to {short(factors.max(), 2)} times the mean."
        for series, factors in zip(observed, problem.by_curve(problem.compute_weekday_factors(best.point)), strict=True)
        if series.has_weekday_pattern
    ]
    return replace(prepared, problem=problem, notes=(*notes, *prepared.notes)), [best, *others]
