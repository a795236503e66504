"""One pass over a table's rows, whose memory grows only with the number of different times."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, reduce
from itertools import chain, count
from operator import itemgetter
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError, unknown
from epiterm.core.tables.columns import cells
from epiterm.core.tables.columns.count_columns import label_columns
from epiterm.core.tables.columns.numbers import MARKS, NumberColumn
from epiterm.core.tables.columns.split_dates import TimeColumn
from epiterm.core.tables.columns.table import Table
from epiterm.core.tables.formats.source import Row
from epiterm.core.tables.options import Reading
from epiterm.core.tables.questions import Question
from epiterm.core.tables.times import east_asian
from epiterm.core.tables.times.dates import TIME_OF_DAY
from epiterm.core.tables.times.years import with_year

MOST_TIMES = 200_000
MOST_REGIONS = 5000
_SAMPLE_ROWS = 200
_MAX_LABEL_COLUMNS = 8
LabelGetter = Callable[[int], tuple[str, ...]]  # from the index of a cell to the labels of its row


def is_same(cell: str, value: str) -> bool:
    return cells.tidy(cell) == cells.tidy(value)


def _selected(table: Table, where: Sequence[tuple[str, str]], totals: Totals) -> Iterator[list[Row]]:
    tests = [(table.find(name), value, dict[str, bool]()) for name, value in where]
    matched = False
    for chunk in table.chunks:
        for column, value, verdicts in tests:
            present = set(map(itemgetter(column), chunk))
            fresh = {cell: is_same(cell, value) for cell in present - verdicts.keys()}
            wanted = {cell for cell in present if fresh.get(cell) or verdicts.get(cell)}
            if len(verdicts) < MOST_REGIONS or wanted:
                verdicts.update(fresh)
            chunk = [row for row in chunk if row[column] in wanted] if wanted else []
        if chunk:
            matched = True
            yield chunk
    for row in table.misshapen:
        if all(_may_hold(row, column, len(table.names), value) for column, value, _ in tests):
            refusal = table.refusal(row)
            if labels := not tests and [table.names[column] for column in label_columns(table, ())]:
                refusal = Question(str(refusal), "", "where", labels)
            totals.set_aside(row, refusal)
    if matched:
        return
    for refusal in totals.misshapen.values():
        raise refusal
    for column, value, verdicts in tests:
        if not any(verdicts.values()):
            raise unknown(
                f"{table.names[column]} value", value, sorted({cell.strip()[:60] for cell in verdicts} - {""})
            )
    raise InputError("it has no rows of data.")


def _may_hold(row: Row, column: int, width: int, value: str) -> bool:
    """Whether a misshapen row could have `value` in this column, wherever its cells have slipped to."""
    slip = len(row) - width
    nearby = row[max(column + min(slip, 0), 0) : column + max(slip, 0) + 1]
    return any(is_same(cell, value) for cell in nearby) or is_same(", ".join(nearby), value)


def _part_text(cell: str) -> str:
    """A year, month, week or day, however a whole number was spelled."""
    value = cells.number(cell, ",") if "," in cell else cells.number(cell, ".")
    return f"{value:.0f}" if value is not None and value.is_integer() else east_asian.respelled(cell.strip())


class Sums:
    """One column of counts: for each time, the rows that have a number and their sum under each decimal mark."""

    def __init__(self, mark: str | None) -> None:
        self.numbers = NumberColumn(mark)
        self.filled = np.zeros(MOST_TIMES)
        self.by_mark = {each: np.zeros(MOST_TIMES) for each in self.numbers.marks}
        self.smallest = np.full(MOST_TIMES, np.inf)
        self.unreadable: dict[int, str] = {}  # a cell that is no number, for each time that has one
        self.largest = np.zeros(MOST_TIMES)  # taking a mark before three digits as a thousands separator
        self.largest_labels: dict[int, tuple[str, ...]] = {}

    def _update_largest(self, places: Array, values: Array, get_labels: LabelGetter) -> None:
        (indices,) = np.nonzero((values > self.largest[places]) | ((values == 0) & (self.filled[places] == 0)))
        np.maximum.at(self.largest, places[indices], values[indices])
        indices = indices[values[indices] == self.largest[places[indices]]]
        self.largest_labels.update(zip(places[indices].tolist(), map(get_labels, indices.tolist()), strict=True))

    def add(self, places: Array, cells: Sequence[str], blank_is_zero: bool, get_labels: LabelGetter) -> None:
        readings, unreadable = self.numbers.read(cells)
        for index in unreadable:
            self.unreadable.setdefault(int(places[index]), cells[index])
        self._update_largest(places, reduce(np.maximum, readings.values()), get_labels)
        is_blank = np.isnan(next(iter(readings.values())))
        if is_blank.any() and blank_is_zero:
            readings = {mark: np.nan_to_num(values) for mark, values in readings.items()}
        elif is_blank.any():
            places, readings = places[~is_blank], {mark: values[~is_blank] for mark, values in readings.items()}
        for mark, values in readings.items():
            np.add.at(self.by_mark[mark], places, values)
        np.minimum.at(self.smallest, places, values)
        np.add.at(self.filled, places, 1.0)


class Totals:
    """The rows of each different text in the column of times, and the sums of their counts."""

    def __init__(self, time: TimeColumn, columns: int, reading: Reading) -> None:
        self.time = time
        self._blank_is_zero = reading.blank == "zero"
        self._places: defaultdict[Any, int] = defaultdict(count().__next__)
        self._within: defaultdict[str, dict[str, int]] = defaultdict(dict)
        self.rows = np.zeros(MOST_TIMES)
        self.sums = [Sums(MARKS.get(reading.decimal or "")) for _ in range(columns)]
        self.sample: list[Row] = []  # the first rows that were selected
        self.twins: list[Row] = []  # rows that share their time with the first
        self.misshapen: dict[int, InputError] = {}  # the refusal, for each time that has a row that does not fit
        self.label_columns: list[int] = []  # whose cells `Sums.largest_labels` holds

    @property
    def is_full(self) -> bool:
        return len(self._places) > MOST_TIMES

    def keys(self) -> list[list[str]]:
        """The parts of each different time, where there are several."""
        spelled = cache(_part_text)
        return [[spelled(cell) for cell in key] for key in self._places]

    def texts(self) -> list[str]:
        if len(self.time.parts) < 2:
            return [str(key) for key in self._places]
        return [self.time.join(*parts) if all(parts) else " ".join(parts) for parts in self.keys()]

    def set_aside(self, row: Row, refusal: InputError) -> None:
        """Keeps a misshapen row's refusal under its time, if that is still sure to be in its own cells."""
        parts = self.time.parts
        if not parts or max(parts) >= len(row):
            raise refusal
        if max(parts) >= len(parts) and cells.kind_of(row[parts[0]]) != "date":
            raise refusal
        self.misshapen.setdefault(int(self.place([itemgetter(*parts)(row)])[0]), refusal)

    def place(self, keys: Sequence[Any]) -> Array:
        if len(self.time.parts) == 1:
            joined = "\n".join(keys)
            if ":" in joined and joined.count("\n") == len(keys) - 1:
                keys = TIME_OF_DAY.sub("", joined).split("\n")
        places = np.fromiter(map(self._places.__getitem__, keys), int, len(keys))
        if self.is_full:
            raise InputError(f"it has more than {MOST_TIMES} different times.")
        return places

    def place_within(self, year: str, parts: Sequence[str]) -> Array:
        """As `place`, for rows that share the first of two parts; it saves making a pair for each."""
        places = self._within[year]
        try:
            return np.fromiter(map(places.__getitem__, parts), int, len(parts))
        except KeyError:
            found = self.place([(year, part) for part in parts])
            places.update(zip(parts, found.tolist(), strict=True))
            return found

    def get_labels(self, row: Row) -> tuple[str, ...]:
        return tuple(row[column] for column in self.label_columns)

    def add_rows(self, places: Array, rows: Sequence[Row], columns: Sequence[int]) -> None:
        """Add each of `columns` to its own `Sums`."""
        texts = [list(map(itemgetter(column), rows)) for column in columns]
        self.add(places, texts, lambda index: self.get_labels(rows[index]))

    def add_cells(self, places: Array, rows: Sequence[Row], columns: Sequence[int], header: Sequence[str] = ()) -> None:
        """Add all `columns` to one `Sums`, row by row. With a `header`, a cell's label is its column's name."""

        def get_labels(index: int) -> tuple[str, ...]:
            row_index, position = divmod(index, len(columns))
            return (header[columns[position]],) if header else self.get_labels(rows[row_index])

        self.add(places, [list(chain.from_iterable(map(itemgetter(*columns), rows)))], get_labels)

    def add(self, places: Array, columns: Sequence[Sequence[str]], get_labels: LabelGetter) -> None:
        np.add.at(self.rows, places, 1.0)
        for sums, column in zip(self.sums, columns, strict=True):
            sums.add(places, column, self._blank_is_zero, get_labels)


def _across(table: Table, reading: Reading, totals: Totals) -> None:
    places = totals.place([table.names[column] for column in table.date_headers])
    for chunk in _selected(table, reading.where, totals):
        totals.sample += chunk[: _SAMPLE_ROWS - len(totals.sample)]
        totals.add_cells(np.tile(places, len(chunk)), chunk, table.date_headers)
    totals.twins = totals.sample


def _across_years(table: Table, reading: Reading, year: int, totals: Totals) -> None:
    """Blank cells are passed over, since a week 53 is there for every year."""
    spelled = cache(lambda cell, column: with_year(_part_text(cell), table.names[column]))
    for chunk in _selected(table, reading.where, totals):
        totals.sample += chunk[: _SAMPLE_ROWS - len(totals.sample)]
        found = [(row, column) for row in chunk for column in table.date_headers if not cells.is_missing(row[column])]
        if found:
            places = totals.place([spelled(row[year], column) for row, column in found])
            labels = [totals.get_labels(row) for row, _ in found]
            totals.add(places, [[row[column] for row, column in found]], labels.__getitem__)
    totals.twins = totals.sample


def _in_order(table: Table, reading: Reading, counts: Sequence[int], totals: Totals) -> None:
    rows: list[Row] = []
    for chunk in _selected(table, reading.where, totals):
        rows += chunk
        if len(rows) > 2 * MOST_TIMES:
            break
    while rows and not "".join(rows[-1]).strip():
        rows.pop()
    if not any("".join(row).strip() for row in rows[1::2]):
        rows = rows[::2]  # double spaced
    totals.sample = rows[:_SAMPLE_ROWS]
    places = totals.place(range(1, len(rows) + 1))
    totals.add_rows(places, rows, counts)


def _down(table: Table, reading: Reading, time: TimeColumn, counts: Sequence[int], totals: Totals) -> None:
    key_of = itemgetter(*time.parts)
    lead_of = itemgetter(time.parts[0])
    header = key_of(table.names)
    first_place = None
    for chunk in _selected(table, reading.where, totals):
        leads = list(map(lead_of, chunk))
        share_lead = leads[0] == leads[-1] and leads.count(leads[0]) == len(leads)
        different = leads[:1] if share_lead else leads
        if "" in different or lead_of(table.names) in different:
            chunk = [row for row in chunk if "".join(row).strip() and key_of(row) != header]
            leads = list(map(lead_of, chunk))
        if not chunk:
            continue
        if len(time.parts) == 1:
            places = totals.place(leads)
        elif len(time.parts) == 2 and share_lead:
            places = totals.place_within(leads[0], list(map(itemgetter(time.parts[1]), chunk)))
        else:
            places = totals.place(list(map(key_of, chunk)))
        first_place = places[0] if first_place is None else first_place
        totals.sample += chunk[: _SAMPLE_ROWS - len(totals.sample)]
        if len(totals.twins) < _SAMPLE_ROWS:
            totals.twins += [chunk[index] for index in np.flatnonzero(places == first_place)[:_SAMPLE_ROWS]]
        if len(totals.sums) < len(counts):
            totals.add_cells(np.repeat(places, len(counts)), chunk, counts, table.names)
        else:
            totals.add_rows(places, chunk, counts)


def gather(
    table: Table, reading: Reading, time: TimeColumn, counts: Sequence[int], adds_columns: bool = False
) -> Totals:
    """With `adds_columns`, the columns in `counts` are added into one series."""
    totals = Totals(time, 1 if table.date_headers or adds_columns else len(counts), reading)
    if totals.sums:
        year_columns = [] if time.year is None else [time.year]
        totals.label_columns = label_columns(table, [*time.parts, *counts, *year_columns])[:_MAX_LABEL_COLUMNS]
    if time.year is not None:
        _across_years(table, reading, time.year, totals)
    elif table.date_headers:
        _across(table, reading, totals)
    elif time.parts:
        _down(table, reading, time, counts, totals)
    else:
        _in_order(table, reading, counts, totals)
    return totals
