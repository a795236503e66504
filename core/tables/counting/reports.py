"""Counts that cover the time since the report before, whether given as they are or as running totals."""

from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.tables.counting.padding import find_accumulated_zeros
from epiterm.core.tables.questions import raise_or_warn
from epiterm.core.tables.series import Counts
from epiterm.core.tables.times import intervals

MIN_RISES = 6  # noisy counts seldom rise this often with no fall


def _compute_changes(values: Array) -> Array:
    return np.diff(values[~np.isnan(values)])


def is_nondecreasing(values: Array, min_rises: int) -> bool:
    """Return whether `values` rise at least `min_rises` times, and fall only as rare or small corrections would."""
    changes = _compute_changes(values)
    rises, falls = changes[changes > 0], -changes[changes < 0]
    are_rare = len(falls) <= max(0.05 * len(changes), len(rises) >= 2 * MIN_RISES) and falls.sum() <= 0.25 * rises.sum()
    are_small = len(changes) >= 40 and len(falls) <= 0.15 * len(changes) and falls.sum() <= 0.05 * rises.sum()
    return bool(len(rises) >= min_rises and (are_rare or are_small))


def falls_often(values: Array) -> bool:
    """Return whether `values` fall too often to be running totals with corrections."""
    changes = _compute_changes(values)
    return bool(np.count_nonzero(changes < 0) > max(0.25 * len(changes), 2))


def _closes(counts: Counts) -> Array:
    """Quarters and years are stamped with their first month, so only their intervals say when they are over."""
    if counts.stated or (counts.clock.grain == "month" and counts.clock.description != "months"):
        return counts.ends
    return intervals.closes(counts.days, counts.clock)


def _from_row_to_row(counts: Counts) -> Counts:
    """The first row has none before it, so its interval is unknown."""
    closes = _closes(counts)
    note = f"The first row, {counts.clock.write(counts.days[0])}, only marks where the second's interval starts."
    later = counts.rows(slice(1, None))
    return replace(later, starts=closes[:-1], ends=closes[1:], stated=True, notes=[*counts.notes, note])


def _without(counts: Counts, silent: Array, what: str, otherwise: str = "") -> Counts:
    if not silent.any():
        return counts
    note = f"{np.count_nonzero(silent)} {what} were taken as no report, so the next count covers their time."
    return replace(counts.rows(~silent), notes=[*counts.notes, f"{note} {otherwise}".strip()])


def since_last(counts: Counts) -> Counts:
    """A row that was set aside still ends an interval, whose count is unknown."""
    is_blank = np.isnan(counts.values) & ~np.isin(counts.days, counts.set_aside)
    reported = _without(counts, is_blank, "blank rows", "If their counts were lost, use --blank unknown.")
    is_known = ~np.isnan(reported.values)
    if np.count_nonzero(is_known) < 2:
        raise InputError("--since-last needs at least two rows with a number.")
    is_padding = np.zeros(len(is_known), bool)
    if not counts.reading.zeros:
        is_padding[is_known] = find_accumulated_zeros(reported.values[is_known])
    reported = _without(reported, is_padding, "zeros")
    first_report = float(reported.days[0]), float(_closes(reported)[0]), float(reported.values[0])
    return replace(_from_row_to_row(reported), first_report=first_report)


def differenced(counts: Counts, skip_repeats: bool) -> Counts:
    """With `skip_repeats`, a total that is improbably repeated is no report, and the next increase covers its time."""
    reported = counts.rows(~np.isnan(counts.values))
    if len(reported.days) < 2:
        raise InputError("running totals need at least two rows with a number.")
    if skip_repeats:
        repeats = find_accumulated_zeros(np.diff(reported.values))
        # A first row that is repeated may itself repeat an earlier report.
        reported = _without(reported, np.insert(repeats, 0, repeats[0]), "repeated totals")
    changes, notes = np.diff(reported.values), list(reported.notes)
    if falls_often(reported.values):
        falls = f"{np.count_nonzero(changes < 0)} of its {len(changes)} changes are falls"
        error = InputError(f"--cumulative does not apply to {quoted(counts.name)}: {falls}, and running totals rise.")
        notes.append(raise_or_warn(error, counts.reading.is_stored))
    return replace(_from_row_to_row(reported), values=changes, notes=notes)
