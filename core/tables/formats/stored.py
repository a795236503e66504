"""A table kept in memory, so that a file is read once however many choices or regions follow."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, count, takewhile

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.tables.columns.cells import tidy
from epiterm.core.tables.columns.count_columns import count_columns, label_columns
from epiterm.core.tables.columns.split_dates import TimeColumn
from epiterm.core.tables.columns.table import Table
from epiterm.core.tables.columns.time_columns import find_time, time_columns
from epiterm.core.tables.counting.file_times import FileTimes
from epiterm.core.tables.counting.gathering import MOST_REGIONS, is_same
from epiterm.core.tables.counts import open_table, series_in
from epiterm.core.tables.formats.source import Row, chunk_rows
from epiterm.core.tables.options import Reading, Survey
from epiterm.core.tables.series import Counts

_MOST_LABELS = 20


@dataclass(frozen=True, eq=False)
class StoredTable:
    """Each different text is kept once, and a cell is its number."""

    table: Table  # its chunks are spent
    texts: Array
    cells: Array
    _masks: dict[tuple[str, str], Array] = field(default_factory=dict)
    _days: dict[Reading, Array] = field(default_factory=dict)

    @classmethod
    def read(cls, reading: Reading) -> StoredTable:
        numbers: defaultdict[str, int] = defaultdict(count().__next__)
        with open_table(reading) as table:
            blocks = [
                np.fromiter(map(numbers.__getitem__, chain.from_iterable(chunk)), np.int32) for chunk in table.chunks
            ]
        cells = np.concatenate(blocks).reshape(-1, len(table.names))
        return cls(table, np.array(list(numbers), object), cells)

    def _mask(self, name: str, value: str) -> Array:
        if (name, value) not in self._masks:
            if len(self._masks) > _MOST_LABELS:
                self._masks.clear()
            column = self.cells[:, self.table.find(name)]
            wanted = [each for each in np.unique(column) if is_same(str(self.texts[each]), value)]
            self._masks[name, value] = np.isin(column, wanted)
        return self._masks[name, value]

    def _matching(self, where: Sequence[tuple[str, str]]) -> Array:
        chosen = np.ones(len(self.cells), bool)
        for name, value in where:
            chosen &= self._mask(name, value)
        return np.flatnonzero(chosen)

    def _chunks(self, rows: Array) -> Iterator[list[Row]]:
        size = chunk_rows(len(self.table.names))
        for start in range(0, len(rows), size):
            checkpoint()
            yield self.texts[self.cells[rows[start : start + size]]].tolist()

    def _file_days(self, reading: Reading, time: TimeColumn) -> Array:
        """Read once for all the regions, from one row of each time."""
        reading = replace(reading, where=(), rows=None)
        if reading not in self._days:
            self._days.clear()
            codes = np.zeros(len(self.cells), np.int64)
            for part in time.parts:
                codes = codes * len(self.texts) + self.cells[:, part]
            whole = FileTimes(self.table, reading, time)
            for chunk in self._chunks(np.sort(np.unique(codes, return_index=True)[1])):
                whole.add(chunk)
            self._days[reading] = whole.days()
        return self._days[reading]

    def _series_of(self, rows: Array, reading: Reading, wanted: Sequence[str] = ()) -> list[Counts]:
        return series_in(replace(self.table, chunks=self._chunks(rows)), reading, wanted, self._file_days)

    def series(self, reading: Reading, wanted: Sequence[str] = ()) -> list[Counts]:
        rows = self._matching(reading.where)
        if not len(rows):
            rows = np.arange(len(self.cells))  # so that the refusal can list the values that there are
        return self._series_of(rows, reading, wanted)

    def regions(self, reading: Reading, name: str) -> Iterator[tuple[str, Counts | InputError]]:
        """For each value of a column, the series that `--where` would give, or its refusal."""
        column = self.table.find(name)
        name = self.table.names[column]
        if column in [self.table.find(each) for each, _ in reading.where]:
            raise InputError(f"--where has already picked one {quoted(name)}, so --by has nothing to compare.")
        rows = self._matching(reading.where)
        if not len(rows):
            self.series(reading)  # refuses, and lists the values that there are
        for value, own in self._grouped(rows, column).items():
            narrowed = replace(reading, where=(*reading.where, (name, value)))
            try:
                yield value, self._series_of(own, narrowed)[0]
            except InputError as refusal:
                yield value, refusal

    def _grouped(self, rows: Array, column: int) -> dict[str, Array]:
        """The rows of each value, in the file's order. Spellings that `--where` takes as one are one."""
        is_blank = np.array([not text.strip() for text in self.texts])
        header = self.table.names[column]
        found, firsts, places = np.unique(self.cells[rows, column], return_index=True, return_inverse=True)
        if len(found) > MOST_REGIONS:
            raise InputError(f"{quoted(header)} has more than {MOST_REGIONS} values: pick some rows with --where.")
        each_text = np.split(rows[np.argsort(places, kind="stable")], np.cumsum(np.bincount(places))[:-1])
        spellings: dict[str, str] = {}
        groups: defaultdict[str, list[Array]] = defaultdict(list)
        for place in np.argsort(firsts):
            text, own = self.texts[found[place]].strip(), each_text[place]
            # Blank lines, footnotes and a repeated header belong to no region.
            is_no_data = not text and (~is_blank[self.cells[own]]).sum(axis=1).max() <= 1
            if not is_no_data and text != header:
                groups[spellings.setdefault(tidy(text), text)].append(own)
        return {text: np.sort(np.concatenate(parts)) for text, parts in groups.items()}

    def _values(self, column: int, where: Sequence[tuple[str, str]]) -> tuple[str, ...]:
        """Those left by the choices that were made before this column's."""
        name = self.table.names[column]
        rows = self._matching(list(takewhile(lambda choice: choice[0] != name, where)))
        found = np.unique(self.cells[rows, column])
        return tuple(sorted({text.strip() for text in self.texts[found]})) if len(found) <= MOST_REGIONS else ()

    def survey(self, reading: Reading) -> Survey:
        table = self.table
        times = time_columns(table, Reading(reading.path))
        taken: Sequence[int] = times
        with suppress(InputError):
            taken = find_time(table, reading).parts
        picked = dict(reading.where)
        regions = {}
        for column in label_columns(table, [*taken, *times])[:_MOST_LABELS]:
            name = table.names[column]
            values = self._values(column, reading.where)
            if (len(values) > 1 or name in picked or table.misshapen) and table.names.count(name) == 1:
                regions[name] = values
        if table.date_headers:
            return Survey(regions=regions, sheets=table.sheets)
        counts = count_columns(table, taken)
        numbers = [column for column in table.of_kind("number") if column not in taken]
        return Survey(
            date_columns=self._names([*times, *range(len(table.names))]),
            count_columns=self._names([*counts, *numbers]),
            regions=regions,
            sheets=table.sheets,
        )

    def _names(self, places: Sequence[int]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.table.names[place] for place in places))
