"""From the dated totals of a table to one series of counts, with notes on how it was read."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted, short
from epiterm.core.declare.notes import Caution
from epiterm.core.tables.columns import names
from epiterm.core.tables.columns.cells import tidy
from epiterm.core.tables.columns.column_values import numbers_in
from epiterm.core.tables.columns.count_columns import count_columns
from epiterm.core.tables.columns.numbers import settle
from epiterm.core.tables.columns.table import Table
from epiterm.core.tables.counting import flaws, gaps, reports
from epiterm.core.tables.counting.dating import Dated
from epiterm.core.tables.counting.gathering import Sums
from epiterm.core.tables.counting.sums import check_rates_are_additive, find_total_row, get_labels
from epiterm.core.tables.questions import Question, ask_for_region, raise_or_warn
from epiterm.core.tables.series import Counts, LabelColumn
from epiterm.core.tables.times import almanac, intervals

_MAX_LABELS = 100


def _check_line_list(counts: Counts, dated: Dated) -> str:
    """Refuse rows that look like the same regions on every date, and return a warning about uneven dates."""
    first_rows = dated.totals.twins
    may_be_regions = not dated.reading.line_list and 1 < len(first_rows) == len(set(map(tuple, first_rows)))
    if may_be_regions and len(counts.days) >= 5 and np.ptp(counts.values) == 0:
        problem = f"every date has {counts.values[0]:.0f} rows, so a row may be a case or a region."
        advice = "Add --line-list if each row is a case, or name the counts with --column."
        return raise_or_warn(Question(problem, advice, "line_list"), dated.reading.is_stored)
    if not counts.clock.calendar or counts.step != 1 or len(counts.days) < 15 or counts.values.sum() < 20:
        return ""
    weekdays = counts.days.astype(int) % 7
    days_of_month = (counts.days - almanac.month_starts(almanac.months_of(counts.days))).astype(int)
    for positions, period in ((weekdays, "week"), (days_of_month, "month")):
        if np.bincount(positions, counts.values).max() > 0.7 * counts.values.sum():
            return Caution(f"most cases fall on one day of the {period}, but not all, so each date was taken as a day.")
    return ""


def build_line_list_counts(dated: Dated) -> Counts:
    """If the totals have a column of sums, it marks the imported cases."""
    rows, reading = dated.by_day(dated.totals.rows), dated.reading
    is_small_region = 2 * len(dated.days) < len(dated.file_days)
    if rows.max() == 1 and not (reading.line_list or is_small_region):
        problem = "it has one row a date but no column of counts."
        raise Question(problem, "Name it with --column, or use --line-list.", "line_list")
    if reading.cumulative:
        raise InputError("it has no column of counts, so they cannot be running totals.")
    days, covered, places = gaps.unbroken(dated)
    counts = Counts("cases", days, *covered, np.bincount(places, rows, len(days)), dated.times.clock, [], stated=True)
    counts = replace(counts, reading=replace(reading, rows=None))
    notes = [_check_line_list(counts.rows(slice(places[0], places[-1] + 1)), dated)]
    notes += [] if reading.since_last else [gaps.outlasted_note(dated, days, places)]
    counts = replace(counts, notes=notes, flaws=tuple(flaws.of_rows(dated)))
    for marks in dated.totals.sums:
        imported = np.bincount(places, dated.by_day(marks.by_mark[marks.numbers.marks[0]]), len(days))
        unclear = (*counts.flaws, *flaws.of_cells(dated, marks))
        counts = replace(counts, values=counts.values - imported, imported=imported, flaws=unclear)
    if reading.since_last:
        counts = reports.since_last(replace(counts.rows(np.unique(places)), stated=False))
    return _finalize_counts(dated, replace(counts, is_line_list=True), "one case a row (so 0 where there is no row)")


def _compute_intervals(dated: Dated) -> intervals.Intervals:
    if dated.times.lasts is None:
        return dated.in_their_weeks(intervals.regular(dated.days, dated.times.clock, dated.is_ending))
    lasts = np.full(len(dated.days), -np.inf)
    np.maximum.at(lasts, dated.places, dated.times.lasts[dated.used])
    return intervals.stated(dated.days, lasts)


def _find_label_columns(dated: Dated, sums: Sums) -> Iterator[LabelColumn]:
    """Yield the columns whose labels divide a series with one row for each date into a few groups."""
    if dated.reading.sum or dated.table.date_headers or not dated.totals.label_columns:
        return
    labels = get_labels(dated, sums)
    is_labelled = np.array([bool(row_labels) for row_labels in labels])
    for position, column in enumerate(dated.totals.label_columns):
        name = dated.table.names[column]
        texts = [row_labels[position].strip() for row_labels in labels if row_labels]
        distinct = list(dict.fromkeys(texts))
        has_groups = not names.names_time(name) and 1 < len(set(distinct) - {""}) <= len(texts) / 2
        if has_groups and not dated.time.parts and not dated.reading.is_stored:
            raise ask_for_region(name, distinct)  # the order of the rows is the time, so regions cannot share one
        is_region = names.is_region_name(name)
        # Notes are blank on most rows, and weekdays change on every row.
        is_grouping = is_region or ("" not in distinct and not names.names_time(name))
        if is_grouping and 1 < len(distinct) <= min(len(texts) / 3, _MAX_LABELS):
            spellings = list(map(tidy, distinct))
            codes = {text: spellings.index(tidy(text)) for text in distinct}
            yield LabelColumn(
                name, distinct, dated.days[is_labelled], np.array([codes[text] for text in texts]), is_region
            )


def _build_raw_counts(dated: Dated, name: str, sums: Sums, taken: Sequence[int]) -> Counts:
    """A count for each of the file's times: NaN where it is blank, flawed, or a sum that lacks a part."""
    filled = dated.by_day(sums.filled)
    found = (*flaws.of_rows(dated), *flaws.of_cells(dated, sums), *flaws.of_repeats(dated, filled, taken))
    by_mark = {mark: dated.by_day(sums.by_mark[mark]) for mark in sums.numbers.marks}
    values, note = settle(by_mark, whole=not names.names_rate(name))
    notes, level_question = [note], None
    partial = gaps.PartialSums(filled < 0, filled < 0, [])
    if dated.reading.sum:
        if sums.numbers.has_percents or names.names_rate(name):
            notes.append(check_rates_are_additive(dated, sums, name, values, filled))
        total = find_total_row(dated, sums, values, filled)
        has_total = filled < 0
        if total and total.is_certain:
            values, has_total = total.values, total.is_present
            notes.append(f"The count of {total.label} is the total of the others, and so was not added to them.")
        elif total:
            problem = f"{total.label} is nearly the sum of the other rows, so it may be their total or a region."
            level_question = Question(problem, "Add --total-row or --no-total-row.", "total_row")
        partial = gaps.partial_sums(dated, sums, filled, has_total)
    is_set_aside = partial.is_unknown | np.isin(dated.days, [flaw.day for flaw in found])
    return Counts(
        name,
        dated.days,
        *_compute_intervals(dated),
        np.where((filled > 0) & ~is_set_aside, values, np.nan),
        dated.times.clock,
        [*notes, *partial.notes],
        stated=dated.times.lasts is not None,
        flaws=found,
        set_aside=dated.days[is_set_aside],
        reading=replace(dated.reading, rows=None),
        incomplete_sums=dated.days[partial.is_doubtful],
        label_columns=tuple(_find_label_columns(dated, sums)),
        level_question=level_question,
    )


def _is_sum_of_other_columns(table: Table, name: str) -> bool:
    """Return whether the column `name` is the sum of other columns of numbers, over the table's first rows."""
    totals = {table.names[column]: sum(numbers_in(table, column)) for column in count_columns(table, ())}
    return name in totals and len(totals) > 2 and math.isclose(2 * totals[name], sum(totals.values()))


def _is_cumulative_by_name(dated: Dated, written: Counts) -> bool:
    """Return whether the header says that the values are running totals, and the values agree."""
    if dated.reading.cumulative is not None or dated.reading.blank == "zero":
        return False
    if names.is_cumulative_name(written.name):
        return int(np.isfinite(written.values).sum()) > 1 and not reports.falls_often(written.values)
    is_rising_total = names.is_total_name(written.name) and reports.is_nondecreasing(written.values, reports.MIN_RISES)
    return is_rising_total and not _is_sum_of_other_columns(dated.table, written.name)


def _convert_to_flows(dated: Dated, counts: Counts) -> Counts:
    reading = dated.reading
    if counts.flaws and np.count_nonzero(~np.isnan(counts.values)) < 2:
        raise counts.flaws[0].refusal
    if reading.absent == "zero":
        counts = gaps.with_absent_as_zero(dated, counts)
    if reading.cumulative:
        return reports.differenced(counts, reading.zeros == "unknown" if reading.zeros else bool(reading.since_last))
    if reading.blank == "unknown":
        counts = replace(counts, set_aside=counts.days[np.isnan(counts.values)])
    return reports.since_last(counts) if reading.since_last else counts


def _classify_values(counts: Counts, sums: Sums) -> str:
    """What the numbers are, if they are not counts."""
    if sums.numbers.has_percents or names.names_rate(counts.name):
        return "rates"
    if names.names_average(counts.name):
        return "averages"
    has_fractions = (np.abs(counts.values - np.round(counts.values)) > 1e-6).any()
    return "fractional numbers" if has_fractions else ""


def _build_flows(dated: Dated, written: Counts, sums: Sums, source: str) -> Counts:
    counts = _convert_to_flows(dated, written)
    measure = _classify_values(counts, sums)
    what = f"{measure or 'counts'} in {source}" if source else "dates as columns"
    if sums.numbers.marks == [","]:
        what += " with a decimal comma"
    if dated.reading.sum and (max_value_count := dated.by_day(sums.filled).max()) > 1:
        what += f", adding up to {max_value_count:.0f} values a date"
    if dated.reading.blank == "zero":
        what += ", taking blanks as 0"
    return _finalize_counts(dated, replace(counts, measure=measure), what)


def build_counts(dated: Dated, name: str, source: str, sums: Sums, taken: Sequence[int]) -> Counts:
    """Build the series `name`. `source` describes its columns, and is empty if the dates are the columns."""
    written = _build_raw_counts(dated, name, sums, taken)
    counts = _build_flows(dated, written, sums, source)
    if not _is_cumulative_by_name(dated, written):
        return counts
    cumulative = replace(dated, reading=replace(dated.reading, cumulative=True))
    differences = _build_flows(cumulative, _build_raw_counts(cumulative, name, sums, taken), sums, source)
    note = f"{quoted(name)} was taken as running totals, by its name. If it holds new counts, use --no-cumulative."
    return replace(differences, notes=[*differences.notes, note], undifferenced=counts)


def _finalize_counts(dated: Dated, counts: Counts, what: str) -> Counts:
    reading = dated.reading
    if not len(counts.days):
        raise InputError("there are no counts in this series.")
    counts = gaps.with_skipped(counts, reading.skip, dated.file_days)
    if reading.zeros == "unknown":
        counts = gaps.drop_suspect_zeros(counts)
    time_source = quoted(dated.time.name) if dated.time.parts else dated.time.name
    how = [f"Read as {dated.table.description}: {counts.clock.description} in {time_source}", what]
    how += [f"{name.strip()} = {quoted(value)}" for name, value in reading.where]
    if reading.cumulative:
        how.append("cumulative and so differenced")
    if not counts.is_even:
        how.append(f"in intervals of {short(counts.lengths.min(), 3)} to {short(counts.lengths.max(), 3)} days")
    elif counts.step != 1:
        how.append(f"in intervals of {short(counts.step, 3)} days")
    notes = [", ".join(how) + ".", *dated.notes(), *counts.notes]
    last_of_file = dated.file_days.max(initial=dated.days[-1])
    return replace(counts, notes=[note for note in notes if note], last_of_file=float(last_of_file))
