"""Refusal of a series that has two plausible readings whose answers differ materially.

Readings are compared by Poisson regression over the window. An analysis that also depends on the latest rows, or on
the level of the counts, says so in its `Sensitivity`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtr

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import quoted
from epiterm.core.numerics.regression import Fit, fit
from epiterm.core.tables.counting.alternatives import Alternative, find_alternatives
from epiterm.core.tables.questions import Question, ask_for_region, raise_or_warn
from epiterm.core.tables.series import Counts

_RELATIVE_TOLERANCE = 0.05
_MIN_LOG_CHANGE = 0.02  # that a difference in growth rate makes over the window
_MIN_STDERRS = 0.5  # a smaller shift leaves a 95% interval covering at least 92% of the time
_MIN_INDEPENDENT_STDERRS = 2.5  # for two estimates whose noise is not shared
_MIN_RECENT_ROWS = 4
_MAX_DEGREE = 6
_MIN_EVIDENCE_ROWS, _MAX_EVIDENCE_ROWS = 12, 40
_MIN_NOISE_ROWS = 6
_UNDERDISPERSION_LEVEL = 0.005  # the probability that new counts with Poisson noise are taken for too smooth

type _Diagnostic = Question | Counts | str


@dataclass(frozen=True)
class Sensitivity:
    """What an analysis depends on, besides the growth rate over its window."""

    is_flow: bool = True  # the values are new counts, and not levels such as prevalence
    recent_days: float = 0.0  # the span before the window's end that determines its main answer
    uses_level: bool = False
    uses_imported: bool = False
    max_incomplete_days: float = 0.0  # of final rows that the analysis itself leaves out when they are too low


GROWTH = Sensitivity(max_incomplete_days=3)
RT = Sensitivity(recent_days=14, uses_level=True, uses_imported=True, max_incomplete_days=3)
FLOW_FIT = Sensitivity(uses_level=True)
LEVEL_FIT = Sensitivity(is_flow=False, uses_level=True)


def _select_rows(counts: Counts, low: float, high: float) -> Counts:
    return counts.rows(counts.inside(low, high) & (counts.values >= 0))


def _fit_line(counts: Counts) -> Fit | None:
    return fit(counts.starts, counts.values, 1, counts.lengths) if len(counts.days) else None


def _exceeds_tolerance(first: Fit, second: Fit, span_days: float) -> bool:
    difference = abs(first.rate - second.rate)
    scale = max(abs(first.rate), abs(second.rate))
    return difference > _RELATIVE_TOLERANCE * scale and difference * span_days > _MIN_LOG_CHANGE


def _differ_in_value(first: Counts, second: Counts, uses_level: bool) -> bool:
    """Compare two readings that share most of their rows, and so most of their noise."""
    first_line, second_line = _fit_line(first), _fit_line(second)
    if first_line is None or second_line is None:
        return 2 * len(second.days) < len(first.days)  # most rows are in doubt, and the rest too few to compare
    stderr = min(first_line.stderr, second_line.stderr)
    is_shifted = abs(first_line.rate - second_line.rate) > _MIN_STDERRS * stderr
    if is_shifted and _exceeds_tolerance(first_line, second_line, np.ptp(first.days)):
        return True
    first_level, second_level = (counts.values.sum() / counts.lengths.sum() for counts in (first, second))
    level_stderr = math.sqrt(min(first_line.dispersion, second_line.dispersion) / first.values.sum())
    threshold = max(_RELATIVE_TOLERANCE, _MIN_STDERRS * level_stderr)
    return uses_level and abs(math.log(first_level / second_level)) > threshold


def _differ_in_growth(whole: Counts, derived: Counts) -> bool:
    """Compare a series with a noisier one derived from it: its differences, or some of its rows."""
    whole_line, derived_line = _fit_line(whole), _fit_line(derived)
    if whole_line is None or derived_line is None:
        return whole_line is not None and len(derived.days) >= 3
    stderr = derived_line.stderr
    if not derived.measure:  # whole counts are at least as noisy as Poisson's
        stderr = max(
            stderr,
            1 / math.sqrt(derived_line.fitted.sum() * np.cov(derived.days, aweights=derived_line.fitted, ddof=0)),
        )
    difference = abs(whole_line.rate - derived_line.rate)
    min_stderrs = 1.5 if difference > 0.75 * abs(whole_line.rate) else _MIN_INDEPENDENT_STDERRS
    return difference > min_stderrs * stderr and _exceeds_tolerance(whole_line, derived_line, np.ptp(whole.days))


def _is_underdispersed(counts: Counts) -> bool:
    """Return whether the values stray from a quadratic trend significantly less than Poisson counts would."""
    curve = fit(counts.starts, counts.values, 2, counts.lengths)
    freedom = len(counts.days) - 3
    return curve is not None and bool(chdtr(freedom, freedom * curve.dispersion) < _UNDERDISPERSION_LEVEL)


def _has_noise_of_totals(counts: Counts, differences: Counts) -> bool:
    """Return whether a series' differences vary like counts, which is evidence that it holds running totals.

    New counts have at least Poisson's variance, and differences with a lag-1 autocorrelation near -0.5. The
    differences of a smooth curve have no noise.
    """
    curve = (
        fit(differences.starts, differences.values, 2, differences.lengths)
        if len(differences.days) >= _MIN_NOISE_ROWS
        else None
    )
    if curve is None or differences.measure:
        return False
    residuals = (differences.values - curve.fitted) / np.sqrt(curve.fitted + 0.5)
    is_noisy = np.median(np.abs(np.diff(residuals, 2))) > 0.8  # 1.65 for Poisson counts
    is_uncorrelated = (
        len(residuals) >= _MIN_EVIDENCE_ROWS and residuals[1:] @ residuals[:-1] > -0.2 * residuals @ residuals
    )
    # A rounded exponential curve is underdispersed too, but its differences grow at its own rate.
    line, difference_line = _fit_line(counts), _fit_line(differences)
    is_slowing = line is not None and difference_line is not None and difference_line.rate < line.rate / 2
    return bool(is_noisy and (is_uncorrelated or (is_slowing and _is_underdispersed(counts))))


def _compute_evidence(counts: Counts, max_dispersion: float = math.inf, squared_cv: float = 0.0) -> float:
    """Return the log density of `counts` under the best polynomial trend, with Schwarz's penalty for its degree.

    A count of mean m has variance m (1 + `squared_cv` m), times a fitted dispersion from 1 to `max_dispersion`.
    """
    row_count, evidence = len(counts.days), -math.inf
    for degree in range(1, min(row_count // 3, _MAX_DEGREE) + 1):
        if curve := fit(counts.starts, np.maximum(counts.values, 0), degree, counts.lengths):
            variances = (curve.fitted + 0.5) * (1 + squared_cv * curve.fitted)
            squares = (counts.values - curve.fitted) ** 2
            variances *= np.clip(np.sum(squares / variances) / (row_count - degree - 1), 1, max_dispersion)
            penalty = degree * np.log1p(np.sum(curve.fitted**2 / variances))
            evidence = max(evidence, -0.5 * (np.sum(np.log(variances) + squares / variances) + penalty))
    return evidence


def _has_noise_of_new_counts(counts: Counts, differences: Counts) -> bool:
    """Return whether the noise is in the values themselves, as in new counts, and not in their differences.

    The rising limb of an epidemic has the shape of running totals, so only the noise can tell them apart.
    """
    days = counts.days[(counts.values > 0) & np.isin(counts.days, differences.days)][:_MAX_EVIDENCE_ROWS]
    if counts.measure or len(days) < _MIN_EVIDENCE_ROWS:
        return False
    values, changes = (series.rows(np.isin(series.days, days)) for series in (counts, differences))
    # New counts that hardly ever fall cannot be much noisier than Poisson's; the increments of totals can.
    as_totals = max(_compute_evidence(changes), _compute_evidence(changes, squared_cv=0.05))
    return _compute_evidence(values, max_dispersion=1.5) > as_totals


def _list_spans(
    counts: Counts, low: float, high: float, sensitivity: Sensitivity
) -> Iterator[tuple[float, float, bool]]:
    """Yield the first and last stamp of each span to compare, and whether the level matters in it."""
    yield low, high, sensitivity.uses_level and not sensitivity.recent_days
    if sensitivity.recent_days:
        length = max(sensitivity.recent_days, _MIN_RECENT_ROWS * counts.step)
        yield high - length + counts.step / 2, high, sensitivity.uses_level


def _is_material(counts: Counts, alternative: Alternative, low: float, high: float, sensitivity: Sensitivity) -> bool:
    window, other_window = _select_rows(counts, low, high), _select_rows(alternative.counts, low, high)
    if alternative.kind == "running totals" and _has_noise_of_totals(window, other_window):
        return True
    for start, end, uses_level in _list_spans(counts, low, high, sensitivity):
        if alternative.kind == "accumulated":
            start = max(start, alternative.counts.days[0])
        first, second = _select_rows(counts, start, end), _select_rows(alternative.counts, start, end)
        if alternative.kind == "running totals":
            if _differ_in_growth(first, second):
                return True
        elif _differ_in_value(first, second, uses_level):
            return True
    return False


def _has_jump(window: Counts, codes: Array) -> bool:
    """Return whether the counts change far more where the label changes than from row to row."""
    logs = np.log(window.values / window.lengths * window.step + 1)
    steps, is_boundary = np.diff(logs), np.diff(codes) != 0
    if is_boundary.all():
        return False
    jump = np.median(np.abs(steps[is_boundary] - np.median(steps[~is_boundary])))
    return bool(jump > max(math.log(1.5), 4 * np.std(steps[~is_boundary])))


def _find_region_changes(counts: Counts, low: float, high: float) -> Iterator[Question]:
    """Yield the refusal of a window whose rows belong to several regions, one after another."""
    window = _select_rows(counts, low, high)
    for column in counts.label_columns:
        codes = column.codes[np.searchsorted(column.days, window.days).clip(max=len(column.days) - 1)]
        found_codes = np.unique(codes).tolist()
        if len(found_codes) < 2:
            continue
        regions = (window.rows(codes == code) for code in found_codes)
        if _has_jump(window, codes) or (column.is_region and any(_differ_in_growth(window, rows) for rows in regions)):
            yield ask_for_region(column.name, [column.labels[code] for code in found_codes])


def _list_diagnostics(counts: Counts, low: float, high: float, sensitivity: Sensitivity) -> Iterator[_Diagnostic]:
    """Yield a `Question` for each second reading that changes the answer, and a note for each that does not.

    A second reading that changes the answer and is known to be right is yielded as its series.
    """
    yield from _find_region_changes(counts, low, high)
    if sensitivity.uses_level and counts.level_question:
        yield counts.level_question
    if not sensitivity.is_flow:
        return
    if (column := counts.imported_column) and sensitivity.uses_imported:
        problem = f"{quoted(column)} seems to hold imported cases, which lower R if they are counted as such."
        advice = f"Add --imported {quoted(column)} if the counts are local cases only, or --imported none."
        yield Question(problem, advice, "imported", [column])
    elif column:
        yield f"{quoted(column)} was not used: every case is taken to be infected by the cases counted here."
    earliest = min(start for start, _, _ in _list_spans(counts, low, high, sensitivity))
    max_incomplete_rows = math.ceil(sensitivity.max_incomplete_days / counts.step)
    for alternative in find_alternatives(counts):
        if alternative.kind == "running totals" and _has_noise_of_new_counts(counts, alternative.counts):
            continue
        is_incomplete_tail = alternative.kind == "final zeros" and len(alternative.days) <= max_incomplete_rows
        if not is_incomplete_tail and ((alternative.days >= earliest) & (alternative.days <= high)).any():
            is_material = _is_material(counts, alternative, low, high, sensitivity)
            yield (alternative.question or alternative.counts) if is_material else alternative.assumption


def check_reading(counts: Counts, first: str | None, last: str | None, sensitivity: Sensitivity) -> Counts:
    """Return the series with notes on what was assumed, or raise a `Question` if the answer depends on that."""
    if not sensitivity.is_flow:
        counts = counts.undifferenced or counts
    counts = counts.checked(first, last)
    notes = list(counts.notes)
    for diagnostic in _list_diagnostics(counts, *counts.limits(first, last), sensitivity):
        if isinstance(diagnostic, Counts):
            return check_reading(diagnostic, first, last, sensitivity)
        notes.append(diagnostic if isinstance(diagnostic, str) else raise_or_warn(diagnostic, counts.reading.is_stored))
    return replace(counts, notes=notes)
