"""Detection of a day-of-week pattern in daily counts."""

import numpy as np
from scipy import special

from epiterm.core.base.arrays import Array
from epiterm.core.tables.series import Counts

WEEKS_FOR_PATTERN = 12
_MIN_DAY_COUNT = 20


def estimate_weekday_factors(counts: Counts) -> Array | None:
    """Return each weekday's counts over the week's mean, indexed from the first row, or None if they do not differ.

    `counts` has no missing or negative value.
    """
    days = np.round(counts.starts - counts.starts[0]).astype(int)
    if np.round(counts.lengths).max() != 1 or days[-1] + 1 < _MIN_DAY_COUNT:
        return None
    cases = np.expm1(np.interp(np.arange(days[-1] + 1), days, np.log1p(counts.values)))
    trend = np.convolve(cases, np.ones(7) / 7, "valid")
    centres = np.arange(3, len(cases) - 3)
    usable = np.flatnonzero(np.isin(centres, days) & (trend >= 3))[-7 * WEEKS_FOR_PATTERN :]
    centres, trend = centres[usable], trend[usable]
    weekdays = centres % 7
    sizes = np.bincount(weekdays, minlength=7)
    if sizes.min() < 2:
        return None
    # An analysis of variance. Square roots limit the influence of a day with no report.
    roots = np.sqrt(cases[centres] / trend)
    means = np.bincount(weekdays, roots) / sizes
    between = sizes @ (means - roots.mean()) ** 2 / 6
    within = np.sum((roots - means[weekdays]) ** 2) / (len(roots) - 7)
    p_value = special.fdtrc(6, len(roots) - 7, between / max(within, 1e-12))
    factors = means**2 / np.mean(means**2)
    return factors if p_value < 0.002 and factors.max() > 1.25 * factors.min() else None
