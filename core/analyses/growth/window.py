"""Whether counts grow exponentially over a window, and the window in which they most clearly do."""

import math

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.numerics.regression import Fit, fit
from epiterm.core.tables.series import Counts

_FEWEST_ROWS = 5
_ENDS_TRIED = 24


def fit_of(counts: Counts, degree: int = 1) -> Fit | None:
    return fit(counts.starts, counts.values, degree, counts.lengths)


def _is_curved(counts: Counts, line: Fit) -> bool:
    """Return whether a quadratic term is both significant and large enough to matter."""
    curve = fit_of(counts, degree=2) if len(counts.days) > 5 else None
    if curve is None or abs(curve.rate) < 2 * curve.stderr:
        return False
    span = np.ptp(counts.days)
    return bool(abs(curve.rate) * span**2 / 4 >= 0.1 and 2 * abs(curve.rate) * span >= abs(line.rate) / 3)


def compute_smoothed_logs(counts: Counts) -> Array:
    """Of the counts in a usual interval, over about a week. Two more keep the first few cases from seeming a surge."""
    reach = max(round(3 / counts.step), 0)
    kernel = np.ones(2 * reach + 1)
    cases, days = (np.convolve(each, kernel)[reach : reach + len(each)] for each in (counts.values, counts.lengths))
    offset = 0.002 * counts.values.max() if counts.measure else 2  # rates have an arbitrary scale
    return np.log(cases / days * counts.step + max(min(offset, 2), 1e-300))


def _strays(window: Counts, line: Fit) -> bool:
    """The fit heeds the largest counts, and so may be far from a long, low start without showing a bend."""
    seen, fitted = compute_smoothed_logs(window), compute_smoothed_logs(window.with_values(line.fitted))
    chance = 3 / np.sqrt(np.exp(fitted) * max(4 / window.step, 1))
    return bool((np.abs(seen - fitted) > 0.3 + chance).any())


def find_greatest_rise(logs: Array) -> tuple[int, int] | None:
    """Return the indices of the trough and the peak between which the log counts rise most, without halving."""
    best, best_rise = None, math.log(1.5)
    trough = peak = 0
    for row, level in enumerate(logs):
        if level <= logs[trough] or level < logs[peak] - math.log(2):
            trough = peak = row
        elif level > logs[peak]:
            peak = row
        if logs[peak] - logs[trough] > best_rise:
            best, best_rise = (trough, peak), logs[peak] - logs[trough]
    return best


def proposed_window(counts: Counts) -> tuple[float, float] | None:
    """Within the greatest rise, the stretch with no bend whose growth is surest; None if the counts never grow."""
    usable = counts.rows(counts.values >= 0)
    rise = find_greatest_rise(compute_smoothed_logs(usable)) if len(usable.days) > _FEWEST_ROWS else None
    if rise is None:
        return None
    trough, peak = rise
    peak = min(peak + round(3 / usable.step), len(usable.days) - 1)  # smoothing may put the peak early
    ends = np.unique(np.linspace(trough, peak, _ENDS_TRIED).round().astype(int))
    best, most_growth = None, 0.0
    for first in ends[: 2 * len(ends) // 3 : 2]:
        checkpoint()
        for last in ends[ends >= first + _FEWEST_ROWS - 1][::-1]:
            window = usable.rows(slice(first, last + 1))
            line = fit_of(window)
            if line is None or _strays(window, line) or _is_curved(window, line):
                continue
            growth = (line.rate - line.margin) * np.ptp(window.days)
            if growth > most_growth:
                best, most_growth = (window.days[0], window.days[-1]), growth
    return best
