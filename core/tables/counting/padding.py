"""Zeros that stand for days with no report, told from true zeros by the counts on either side of them."""

import numpy as np

from epiterm.core.base.arrays import Array

_LONGEST_SILENCE = 31  # rows
_UNLIKELY = 5  # cases expected in a run of zeros; a Poisson count is then 0 less than once in a hundred
_TELLING = 20  # cases expected in all such runs together
_MIN_NEIGHBOUR_COUNT = 10
_NEIGHBOURHOOD_ROWS = 7
_MAX_ZERO_PROBABILITY = 1e-3


def _extrapolate_decline(values: Array) -> float:
    """Return the count after the last of `values` if their last two steps' decline goes on. A rise does not go on."""
    if len(values) < 3 or not 0 < values[-1] < values[-3]:
        return float(values[-1])
    return float(values[-1] * np.sqrt(values[-1] / values[-3]))


def unreported(values: Array) -> Array:
    """Which of these counts, none of them blank, are zeros that pad the time between reports."""
    padding = np.zeros(len(values), bool)
    reports = np.flatnonzero(values)
    if len(reports) < 3:
        return padding
    # One run of zeros, which may be empty, comes before each report, and one after the last.
    runs = np.diff(reports, prepend=-1, append=len(values)) - 1
    rates = values[reports] / (runs[:-1] + 1)
    between = runs[1:-1] * np.minimum(rates[:-1], rates[1:])
    # An outbreak may well end, though not at once.
    expected = np.append(between, min(runs[-1], 2) * _extrapolate_decline(rates))
    unlikely = np.flatnonzero((expected >= _UNLIKELY) & (runs[1:] <= _LONGEST_SILENCE))
    lengths = runs[1:][unlikely]
    if lengths.sum() < 2 or expected[unlikely].sum() < _TELLING:
        return padding
    # Counts that are merely noisy are 1 or 2 about as often as they are 0.
    nearby = values[max(reports[unlikely[0]] - 14, 0) : reports[unlikely[-1]] + 15]
    if lengths.sum() < 3 * np.count_nonzero((nearby > 0) & (nearby <= 2)):
        return padding
    is_silence = runs <= _LONGEST_SILENCE
    is_silence[0] = runs[0] <= lengths.max() or unlikely[0] == 0
    is_silence[-1] = runs[-1] <= lengths.max()
    padding[values == 0] = np.repeat(is_silence, runs)
    return padding


def _is_improbable_run(values: Array, start: int, stop: int) -> bool:
    """Test the zeros in `values[start:stop]` against a negative binomial with the moments of the nearby counts."""
    neighbour = min(values[start - 1], values[stop]) if stop < len(values) else _extrapolate_decline(values[:start])
    if neighbour < _MIN_NEIGHBOUR_COUNT:
        return False
    nearby = np.append(values[max(start - _NEIGHBOURHOOD_ROWS, 0) : start], values[stop : stop + _NEIGHBOURHOOD_ROWS])
    nearby = np.maximum(nearby, 0)
    mean = min(nearby.mean(), neighbour)
    overdispersion = max((nearby.var() - nearby.mean()) / nearby.mean() ** 2, 1e-9)
    log_probability = -(stop - start) * np.log1p(overdispersion * mean) / overdispersion
    return bool(log_probability < np.log(_MAX_ZERO_PROBABILITY))


def find_suspect_zeros(values: Array) -> Array:
    """Return which of `values`, none of them NaN, are zeros that may stand for no report.

    They are regular padding, a zero or a run of zeros among large counts, or an abrupt end.
    """
    is_suspect = unreported(values)
    edges = np.flatnonzero(np.diff(values == 0, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in edges.tolist():
        if start > 0 and not is_suspect[start] and _is_improbable_run(values, start, stop):
            is_suspect[start:stop] = True
    return is_suspect


def find_accumulated_zeros(values: Array) -> Array:
    """Return the zeros whose cases a later count includes, given that each count covers the time since the last."""
    has_later_report = np.arange(len(values)) < np.flatnonzero(values).max(initial=0)
    return unreported(values) | (find_suspect_zeros(values) & has_later_report)


def find_reporting_gaps(values: Array) -> Array:
    """Return the suspect zeros, except a final run that is longer than any before it, and so may be a halt."""
    is_gap = find_suspect_zeros(values)
    runs = np.flatnonzero(np.diff(is_gap, prepend=False, append=False)).reshape(-1, 2)
    if len(runs) and is_gap[-1] and np.ptp(runs[-1]) > np.ptp(runs[:-1], axis=1).max(initial=0):
        is_gap[runs[-1, 0] :] = False
    return is_gap
