"""Checks on the rows that `--sum` adds: one may be the total of the others, and rates may not be additive."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import quoted
from epiterm.core.tables.columns import names
from epiterm.core.tables.counting.dating import Dated
from epiterm.core.tables.counting.gathering import Sums
from epiterm.core.tables.questions import Question, raise_or_warn

_MIN_DATE_COUNT = 3
_MIN_CASE_COUNT = 20  # fewer may add up by chance
_MAX_UNASSIGNED_SHARE = 0.05  # of a total whose cases are not all in a region
_MAX_SHARE_RATIO = 1.1


class TotalRow(NamedTuple):
    """A row that is, or may be, the total of the other rows of its date."""

    label: str
    values: Array  # the count of each date, with nobody counted twice
    is_present: Array  # whether each date has that row
    is_certain: bool


def _find_largest(dated: Dated, sums: Sums) -> Array:
    largest = np.zeros(len(dated.days))
    np.maximum.at(largest, dated.places, sums.largest[dated.used])
    return largest


def get_labels(dated: Dated, sums: Sums) -> list[tuple[str, ...]]:
    """Return the labels of each date's largest row; empty for a date with no number."""
    labels: list[tuple[str, ...]] = [()] * len(dated.days)
    for position in np.argsort(sums.largest[dated.used], kind="stable").tolist():
        if found := sums.largest_labels.get(int(dated.used[position])):
            labels[dated.places[position]] = found
    return labels


def find_total_row(dated: Dated, sums: Sums, values: Array, row_counts: Array) -> TotalRow | None:
    """Find a total among the rows whose sums are `values`. A total is the largest row of its date.

    A file with totals at k - 1 levels, such as a nation and its states above its counties, counts each case k times.
    """
    largest = _find_largest(dated, sums)
    is_informative = (largest > 0) & (row_counts > 1)
    if dated.reading.total_row is False or not is_informative.any():
        return None
    labels = get_labels(dated, sums)
    label = Counter(labels[index] for index in np.flatnonzero(is_informative)).most_common(1)[0][0]
    is_present = np.array([candidate == label for candidate in labels])
    multiple = max(round(float(np.median(values[is_informative] / largest[is_informative]))), 2)
    residuals = np.abs(values - multiple * largest)
    is_exact = residuals <= 1e-9 * largest
    is_tested = is_informative & (row_counts > multiple)
    has_evidence = is_tested.sum() >= _MIN_DATE_COUNT and largest[is_tested].sum() >= _MIN_CASE_COUNT
    is_named = any(map(names.is_total_label, label)) and is_present[is_informative].mean() > 0.5
    is_certain = bool(dated.reading.total_row or is_named or (has_evidence and is_exact[is_tested].mean() >= 0.8))
    is_close = is_present & (residuals <= _MAX_UNASSIGNED_SHARE * largest)
    if not (is_certain or (has_evidence and is_close[is_tested].mean() >= 0.9)):
        return None
    # A negative correction can make the total smaller than one of its parts.
    others = np.where(row_counts == row_counts.max(), values / multiple, values)
    text = ", ".join(filter(None, map(str.strip, label)))
    return TotalRow(
        quoted(text) if text else "the largest row", np.where(is_present, largest, others), is_present, is_certain
    )


def check_rates_are_additive(dated: Dated, sums: Sums, name: str, values: Array, row_counts: Array) -> str:
    """Refuse a sum of rates whose parts grow differently, since its growth then depends on unknown populations.

    Return the warning for a stored reading, or else "".
    """
    is_complete = (row_counts == row_counts.max()) & (values > 0)
    if dated.reading.same_denominator or row_counts.max() < 2 or not is_complete.any():
        return ""
    smallest = np.full(len(dated.days), np.inf)
    np.minimum.at(smallest, dated.places, sums.smallest[dated.used])
    blocks = [block for block in np.array_split(np.flatnonzero(is_complete), 3) if len(block)]
    for part in (_find_largest(dated, sums), smallest):
        shares = [part[block].sum() / values[block].sum() for block in blocks]
        if max(shares) > _MAX_SHARE_RATIO * min(shares):
            problem = f"{quoted(name)} holds rates, whose sum is a rate only if the rows share one population."
            advice = "If they do, add --same-denominator. If each has its own, use --where or --by, or sum counts."
            return raise_or_warn(Question(problem, advice, "same_denominator"), dated.reading.is_stored)
    return ""
