"""Detection of windows that no single growth rate describes: a rise and a fall, or a change of rate."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from epiterm.core.analyses.growth.uncertainty import adjust_for_correlation
from epiterm.core.analyses.growth.window import compute_smoothed_logs, find_greatest_rise, fit_of, proposed_window
from epiterm.core.numerics.regression import Fit
from epiterm.core.tables.series import Counts

_MIN_LOG_CHANGE, _LARGE_LOG_CHANGE = math.log(1.5), math.log(4)
_MIN_SEGMENT_ROWS = 4
_SPLIT_FRACTIONS = (0.2, 0.35, 0.5, 0.65, 0.8, 0.9)
# Segments are selected for being extreme, so the thresholds are far above 1.96.
_MIN_INDEPENDENT_Z, _MIN_TREND_Z, _MIN_DIFFERENCE_Z = 4.0, 2.5, 4.0


class Phase(NamedTuple):
    counts: Counts
    line: Fit

    @property
    def stderr(self) -> float:
        """The quasi-Poisson standard error, which for counts is at least the Poisson one."""
        is_underdispersed = not self.counts.measure and 0 < self.line.dispersion < 1
        return max(self.line.stderr / (math.sqrt(self.line.dispersion) if is_underdispersed else 1), 1e-12)

    @property
    def small_sample_stderr(self) -> float:
        """The standard error scaled by Student's t at 3 sigma, since few rows can underestimate the dispersion."""
        return self.line.stderr * float(special.stdtrit(len(self.counts.days) - 2, special.ndtr(3))) / 3

    def compute_adjusted_stderr(self) -> float:
        return max(self.stderr, adjust_for_correlation(self.counts, self.line).stderr)


def _fit_phase(counts: Counts, rows: slice) -> Phase | None:
    segment = counts.rows(rows)
    line = fit_of(segment) if len(segment.days) >= 3 else None
    return Phase(segment, line) if line else None


def _is_significant(phase: Phase, log_change: float) -> bool:
    """Return whether `phase`, over which the smoothed log counts change by `log_change`, has a trend of that sign."""
    rate = math.copysign(1, log_change) * phase.line.rate
    if abs(log_change) >= _LARGE_LOG_CHANGE and rate >= _MIN_TREND_Z * phase.stderr:
        return True
    return rate >= _MIN_INDEPENDENT_Z * phase.stderr and rate >= _MIN_TREND_Z * phase.compute_adjusted_stderr()


def find_rise_and_fall(counts: Counts) -> tuple[Phase, Phase] | None:
    """Return the greatest rise and the greatest fall, in time order, if both are significant."""
    logs = compute_smoothed_logs(counts)
    rise, reversed_fall = find_greatest_rise(logs), find_greatest_rise(logs[::-1])
    if rise is None or reversed_fall is None:
        return None
    rising = _fit_phase(counts, slice(rise[0], rise[1] + 1))
    falling = _fit_phase(counts, slice(len(logs) - 1 - reversed_fall[1], len(logs) - reversed_fall[0]))
    if rising is None or falling is None:
        return None
    changes = logs[rise[1]] - logs[rise[0]], logs[::-1][reversed_fall[1]] - logs[::-1][reversed_fall[0]]
    if not (_is_significant(rising, changes[0]) and _is_significant(falling, -changes[1])):
        return None
    return (rising, falling) if rising.counts.days[0] < falling.counts.days[0] else (falling, rising)


def _compute_z_score(phases: tuple[Phase, Phase]) -> float:
    early, late = phases
    return abs(early.line.rate - late.line.rate) / math.hypot(early.stderr, late.stderr)


def find_rate_change(counts: Counts) -> tuple[Phase, Phase] | None:
    """Return an earlier and a later part of `counts` whose growth rates differ significantly and materially."""
    row_count = len(counts.days)
    splits = []
    for index in sorted({round(fraction * row_count) for fraction in _SPLIT_FRACTIONS}):
        if _MIN_SEGMENT_ROWS <= index <= row_count - _MIN_SEGMENT_ROWS:
            early, late = _fit_phase(counts, slice(index + 1)), _fit_phase(counts, slice(index, None))
            if early and late:
                splits.append((early, late))
    phases = max(splits, key=_compute_z_score, default=None)
    if phases is None or _compute_z_score(phases) < _MIN_DIFFERENCE_Z:
        return None
    rates = [phase.line.rate for phase in phases]
    difference = abs(rates[0] - rates[1])
    shorter_duration = min(np.ptp(phase.counts.days) for phase in phases)
    if difference * shorter_duration < _MIN_LOG_CHANGE or difference < max(map(abs, rates)) / 3:
        return None
    stderr = math.hypot(*(max(phase.compute_adjusted_stderr(), phase.small_sample_stderr) for phase in phases))
    return phases if difference > _MIN_DIFFERENCE_Z * stderr else None


@lru_cache(4)
def propose_window(series: Counts) -> tuple[float, float] | None:
    """Return the first and last day of the straightest rise; without one, of the later phase if there are two."""
    if window := proposed_window(series):
        return window
    counts = series.rows(series.values >= 0)
    phases = (find_rise_and_fall(counts) or find_rate_change(counts)) if len(counts.days) else None
    return (phases[1].counts.days[0], phases[1].counts.days[-1]) if phases else None
