"""From a table of any shape to series of counts, with notes on how it was read and on all that was left out."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from epiterm.core.base import limits
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import listed, quoted
from epiterm.core.tables.columns import names
from epiterm.core.tables.columns.count_columns import find_count, find_region_columns, which_column
from epiterm.core.tables.columns.split_dates import TimeColumn
from epiterm.core.tables.columns.table import Table, find_table
from epiterm.core.tables.columns.time_columns import (
    find_time,
    time_in_header,
    with_blanks_filled,
    with_periods_as_columns,
)
from epiterm.core.tables.counting.building import build_counts, build_line_list_counts
from epiterm.core.tables.counting.dating import Dated, in_order_of_time
from epiterm.core.tables.counting.file_times import FileTimes, picks_region
from epiterm.core.tables.counting.gathering import gather
from epiterm.core.tables.counting.imported import find_imported_column, with_imported, with_marks_as_counts
from epiterm.core.tables.formats.source import Source, open_source
from epiterm.core.tables.options import NO_IMPORTED, Reading
from epiterm.core.tables.questions import Question, about
from epiterm.core.tables.series import Counts

FileDays = Callable[[Reading, TimeColumn], Array]


def _series_across(table: Table, reading: Reading, wanted: Sequence[str]) -> Counts:
    if len(wanted) > 1 or reading.imported:
        raise InputError("it has dates as columns, so it gives one series at a time.")
    dated = _dated(table, reading, time_in_header(table), ())
    return build_counts(dated, "count", "", dated.totals.sums[0], ())


def _dated(table: Table, reading: Reading, time: TimeColumn, taken: Sequence[int], adds_columns: bool = False) -> Dated:
    dated = in_order_of_time(table, reading, time, gather(table, reading, time, taken, adds_columns))
    dated.check_options()
    return dated


def _add_region_columns(table: Table, reading: Reading, time: TimeColumn, columns: Sequence[int]) -> Counts:
    dated = _dated(table, reading, time, columns, adds_columns=True)
    if 2 * np.count_nonzero(dated.by_day(dated.totals.rows) > len(columns)) > len(dated.days):
        # The regions are the rows, so the columns may be different measures.
        raise which_column(table, columns, "count", "column", "Pick one with --column.")
    first_name, *other_names = (table.names[column] for column in columns)
    shared_words = [
        word
        for word in names.words(first_name).split()
        if all(word in names.words(name).split() for name in other_names)
    ]
    source = f"{len(columns)} columns from {quoted(first_name)} to {quoted(other_names[-1])}"
    return build_counts(dated, " ".join(shared_words) or "count", source, dated.totals.sums[0], columns)


def _dated_within_file(
    table: Table, reading: Reading, time: TimeColumn, taken: Sequence[int], file_days: FileDays | None
) -> Dated:
    if file_days:
        return _dated(table, reading, time, taken).within(file_days(reading, time))
    whole = FileTimes(table, reading, time)
    dated = _dated(replace(table, chunks=whole.watching(table.chunks)), reading, time, taken)
    return dated.within(whole.days())


def series_in(
    table: Table, reading: Reading, wanted: Sequence[str] = (), file_days: FileDays | None = None
) -> list[Counts]:
    """A series for each of the `wanted` columns; with none, the one that the reading or the table points to.

    Rows that cannot be read are gaps, until `Counts.checked` is told the window. A table that has only some of
    its file's rows comes with `file_days`, which gives the times of them all.
    """
    if reading.line_list and (reading.column or reading.cumulative or wanted):
        raise InputError("--line-list counts rows, so it cannot go with --column or --cumulative.")
    if reading.blank == "zero" and reading.cumulative and not reading.sum:
        raise InputError("a blank among running totals cannot be 0: leave out --blank zero.")
    if not reading.sum and (reading.total_row is not None or reading.same_denominator):
        raise InputError("--total-row, --no-total-row and --same-denominator apply only with --sum.")
    may_have_imported = reading.imported is None
    if reading.imported == NO_IMPORTED:
        reading = replace(reading, imported=None)
    if table.date_headers:
        return [_series_across(table, reading, wanted)]
    time = find_time(table, reading)
    imported = [table.find(reading.imported)] if reading.imported else []
    may_add_columns = reading.sum and time.parts and not (wanted or imported or reading.column or reading.line_list)
    if may_add_columns and (columns := find_region_columns(table, time.parts)):
        return [_add_region_columns(table, reading, time, columns)]
    chosen: list[int | None] = [table.find(name) for name in wanted]
    chosen = chosen or [find_count(table, reading, [*time.parts, *imported])]
    taken = [column for column in (*chosen, *imported) if column is not None]
    if chosen == [None] and imported:
        table = with_marks_as_counts(table, imported[0])
    needs_file_days = chosen == [None] or reading.absent == "zero" or reading.is_delayed or reading.skip
    if needs_file_days and picks_region(table, reading, time):
        dated = _dated_within_file(table, reading, time, taken, file_days)
    else:
        dated = _dated(table, reading, time, taken)
    if chosen == [None]:
        series = [build_line_list_counts(dated)]
    else:
        series = [
            build_counts(dated, table.names[column], quoted(table.names[column]), sums, taken)
            for column, sums in zip(taken, dated.totals.sums, strict=True)
        ]
        series = [with_imported(*series)] if imported else series
    if may_have_imported and len(series) == 1:
        return [replace(series[0], imported_column=find_imported_column(table, dated.totals.sample, chosen[0]))]
    return series


def _table_in(source: Source, is_stored: bool = False) -> Table:
    if (sheets := source.candidate_sheets) and not is_stored:
        problem = f"several sheets hold a table: {listed([quoted(name) for name in sheets[:8]], 'and')}."
        raise Question(problem, "Pick one with --sheet.", "sheet", sheets)
    return with_blanks_filled(with_periods_as_columns(find_table(source)))


@contextmanager
def open_table(reading: Reading) -> Iterator[Table]:
    """Errors raised inside gain the file's name."""
    if reading.rows is None:
        with open_source(
            reading.path,
            limits.DATA_FILE_BYTES,
            streams=reading.streams,
            encoding=reading.encoding,
            sheet=reading.sheet,
            is_stored=reading.is_stored,
        ) as source:
            yield _table_in(source, reading.is_stored)
        return
    rows = [list(row) for row in reading.rows]
    source = Source(reading.path, iter([rows[:200], rows[200:]]), has_header=True)
    try:
        yield _table_in(source)
    except InputError as error:
        raise about(reading.path, error) from None


def read_columns(
    reading: Reading, wanted: Sequence[str], first: str | None = None, last: str | None = None
) -> list[Counts]:
    """Several columns from one pass over the file, which may be a pipe. Only a flaw in the window is refused."""
    with open_table(reading) as table:
        return [counts.checked(first, last) for counts in series_in(table, reading, wanted)]


def read_counts(reading: Reading, first: str | None = None, last: str | None = None) -> Counts:
    return read_columns(reading, (), first, last)[0]
