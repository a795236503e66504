"""Which dates have no count: those on which a sum lacks a part, and those that the user skips or calls zero."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.tables.counting import padding
from epiterm.core.tables.counting.dating import Dated
from epiterm.core.tables.counting.gathering import MOST_TIMES, Sums
from epiterm.core.tables.series import Counts
from epiterm.core.tables.times import intervals

_HARDLY_ZERO = 5  # a part that is this large on one day is seldom 0 on the next
_SHOWS_ITS_STEP = 5  # rows; fewer may be whole weeks apart by chance


class PartialSums(NamedTuple):
    is_unknown: Array  # for each date: its sum lacks a part, and is left out
    is_doubtful: Array  # its sum is kept, though a part that is large elsewhere has no row
    notes: list[str]


def _classify_absent_rows(dated: Dated, sums: Sums, filled: Array) -> tuple[Array, Array]:
    """Return for each date whether an absent row is an unknown part, and whether a 0 in its place is unlikely.

    Many files have no row for a 0, so by default an absent row is unknown only where a 0 is unlikely.
    """
    if dated.reading.absent == "zero":
        # A running total is 0 before its first row, and not after it.
        return bool(dated.reading.cumulative) & (filled < np.maximum.accumulate(filled)), filled < 0
    if dated.reading.absent == "unknown":
        return filled > 0, filled < 0
    smallest = np.full(len(filled), np.inf)
    np.minimum.at(smallest, dated.places, sums.smallest[dated.used])
    rows, full = np.arange(len(filled)), np.flatnonzero(filled == filled.max())
    full_before = full[np.maximum(np.searchsorted(full, rows) - 1, 0)]
    were_all_large = smallest[full_before] >= _HARDLY_ZERO
    have_all_begun = rows > full[0]
    is_seldom_full = 2 * len(full) < np.count_nonzero(filled)
    if is_seldom_full:
        return were_all_large & have_all_begun, were_all_large
    writes_its_zeros = bool((smallest == 0).any())
    return were_all_large | (writes_its_zeros & have_all_begun), were_all_large


def partial_sums(dated: Dated, sums: Sums, filled: Array, has_total: Array) -> PartialSums:
    """Find the dates whose sum lacks a part that other dates have. A date that `has_total` lacks nothing."""
    short = (filled > 0) & (filled < filled.max()) & ~has_total
    blanks = dated.by_day(dated.totals.rows) - filled
    always_blank = blanks[filled > 0].min() if filled.any() else 0
    has_blank = short & (blanks > always_blank)
    is_unknown, is_zero_unlikely = _classify_absent_rows(dated, sums, filled)
    has_no_row = short & ~has_blank & is_unknown
    notes: list[str] = []
    for lacking, what, cure in ((has_blank, "is blank", "--blank"), (has_no_row, "has no row", "--absent")):
        if lacking.any():
            named = dated.times.clock.write_some(dated.days[lacking])
            advice = "" if dated.reading.cumulative else f" If that means 0, use {cure} zero."
            notes.append(f"Left out: {named}, when a part of the sum {what}.{advice}")
    if always_blank:
        notes.append("Every date has a blank among the rows that were added, and it adds nothing.")
    kept_short = short & ~has_blank & ~has_no_row
    if (kept_short & ~is_zero_unlikely).any() and dated.reading.absent != "zero":
        notes.append("A small part of the sum has no row for some dates, and was taken as 0 there.")
    return PartialSums(has_blank | has_no_row, kept_short & is_zero_unlikely, notes)


def _days_spanned(dated: Dated, from_file_start: bool) -> Array:
    """The series' own times with the rest of the file's, unless it plainly has a longer step than they have."""
    others = dated.file_days if from_file_start else dated.file_days[dated.file_days > dated.days[0]]
    steps = np.diff(dated.days)
    if len(dated.days) >= _SHOWS_ITS_STEP and not (steps % 7).any():
        others = others[(others - dated.days[0]) % 7 == 0]
    elif len(dated.days) >= _SHOWS_ITS_STEP and intervals.are_monthly(dated.days, dated.times.clock):
        others = others if intervals.are_monthly(np.union1d(dated.days, others), dated.times.clock) else others[:0]
    return np.union1d(dated.days, others)


def unbroken(dated: Dated) -> tuple[Array, intervals.Intervals, Array]:
    """Every time up to the file's last, its interval, and the place among them of each time that the series has.

    A line list starts with its first case, and a running total with its first row, before which it is unknown.
    """
    clock, reading = dated.times.clock, dated.reading
    spanned = _days_spanned(dated, from_file_start=reading.absent == "zero" and not reading.cumulative)
    if np.ptp(spanned) / clock.unit > MOST_TIMES:
        raise InputError(f"its times span more than {MOST_TIMES} {clock.unit_name}.")
    days, covered, places = intervals.grid(spanned, clock, dated.is_ending)
    return days, dated.in_their_weeks(covered), places[np.searchsorted(spanned, dated.days)]


def outlasted_note(dated: Dated, days: Array, places: Array) -> str:
    """For what `unbroken` gave."""
    if places[-1] == len(days) - 1:
        return ""
    own, last = (dated.times.clock.write(day) for day in (dated.days[-1], days[-1]))
    return f"These rows stop at {own}, and the file goes on to {last}: the time between was taken to have no case."


def with_absent_as_zero(dated: Dated, counts: Counts) -> Counts:
    """A running total stands still instead."""
    if dated.reading.since_last:
        raise InputError("--absent zero and --since-last say different things of a date with no row: use one.")
    days, covered, places = unbroken(dated)
    if counts.stated or len(set(places)) < len(places):
        raise InputError("--absent zero needs rows that are whole days, weeks or months apart, with one date each.")
    if dated.reading.cumulative:
        values = counts.values[np.searchsorted(places, np.arange(len(days)), side="right") - 1]
    else:
        values = np.zeros(len(days))
        values[places] = counts.values
    filled = f"{len(days) - len(places)} dates with no row were taken to have no case."
    notes = [*counts.notes, filled, outlasted_note(dated, days, places)]
    return replace(counts, days=days, starts=covered.starts, ends=covered.ends, values=values, notes=notes)


def drop_suspect_zeros(counts: Counts) -> Counts:
    """Make the zeros that are unlikely beside their neighbours unknown."""
    known = counts.rows(~np.isnan(counts.values))
    days = known.days[padding.find_suspect_zeros(known.values)]
    if not len(days):
        return counts
    return replace(
        counts,
        values=np.where(np.isin(counts.days, days), np.nan, counts.values),
        notes=[*counts.notes, f"The count of 0 for {counts.clock.write_some(days)} was taken as unknown."],
        set_aside=np.union1d(counts.set_aside, days),
    )


def _rows_named(counts: Counts, text: str, file_days: Array) -> Array:
    """By a time, or by two with `..` between. Any day of a longer interval names its row."""
    first, _, last = text.partition("..")
    low = counts.clock.read(first.strip(), "--skip")
    high = counts.clock.read((last or first).strip(), "--skip", last=True)
    named = counts.inside(low, high)
    if not named.any():
        named = (counts.starts <= high) & (low < counts.ends)
    every_day = np.union1d(counts.days, file_days)
    if not named.any() and not every_day[0] <= low <= high <= every_day[-1]:
        raise InputError(f"--skip: {quoted(text)} is not in the series, which runs from {counts.span()}.")
    return named


def with_skipped(counts: Counts, skip: tuple[str, ...], file_days: Array) -> Counts:
    """A date that only other regions have is no slip, and changes nothing here."""
    if not skip:
        return counts
    skipped = np.any([_rows_named(counts, text, file_days) for text in skip], axis=0)
    days = set(counts.days[skipped])
    notes = [f"Skipped, and so taken as unknown: {counts.clock.write_some(counts.days[skipped])}."] if days else []
    return replace(
        counts,
        values=np.where(skipped, np.nan, counts.values),
        notes=[*counts.notes, *notes],
        flaws=tuple(flaw for flaw in counts.flaws if flaw.day not in days),
        set_aside=np.union1d(counts.set_aside, counts.days[skipped]),
    )
