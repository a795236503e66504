"""The times of a whole file, of which one region was picked. A region with no new case may have no row for them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from operator import itemgetter

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.tables.columns import names
from epiterm.core.tables.columns.split_dates import TimeColumn
from epiterm.core.tables.columns.table import Table
from epiterm.core.tables.counting.dating import in_order_of_time
from epiterm.core.tables.counting.gathering import MOST_TIMES, Totals
from epiterm.core.tables.formats.source import Row
from epiterm.core.tables.options import Reading

_PERIOD = re.compile(r"\b(?:season|saison|wave|period|phase)\b")
_MOST_STRAYS = 3
_FAR_DAYS, _FAR_STEPS = 60, 10


def picks_region(table: Table, reading: Reading, time: TimeColumn) -> bool:
    """Whether `--where` picks some of the rows of each time. One that picks a year says where the series ends."""

    def is_period(column: int) -> bool:
        name = table.names[column]
        is_time = column in time.parts or table.kinds[column] == "date"
        return is_time or names.names_time(name) or bool(_PERIOD.search(names.words(name)))

    picked = [table.find(name) for name, _ in reading.where]
    return bool(time.parts and picked) and not any(map(is_period, picked))


def _without_strays(days: Array) -> Array:
    """A mistyped year in one region must not add a year of zeros to all the others."""
    steps = np.diff(days)
    if not len(steps):
        return days
    after_leaps = 1 + np.flatnonzero(steps > max(_FAR_DAYS, _FAR_STEPS * np.median(steps)))
    first = after_leaps[after_leaps <= _MOST_STRAYS].max(initial=0)
    end = after_leaps[after_leaps >= len(days) - _MOST_STRAYS].min(initial=len(days))
    return days[first:end]


class FileTimes:
    def __init__(self, table: Table, reading: Reading, time: TimeColumn) -> None:
        self._table, self._reading, self._time = table, reading, time
        self._totals = Totals(time, 0, reading)
        self._hours: set[str] = set()

    def add(self, rows: list[Row]) -> None:
        if self._totals.is_full:
            return
        keys = list(map(itemgetter(*self._time.parts), rows))
        if len(self._time.parts) == 1 and ":" in "".join(keys[:10]):
            keys = self._of_new_hours(keys)
        with suppress(InputError):  # there are too many times
            self._totals.place(list(dict.fromkeys(keys)))

    def _of_new_hours(self, stamps: list[str]) -> list[str]:
        """One stamp for each hour will do, and taking the time of day off all of them would be slow."""
        by_hour = {stamp.partition(":")[0]: stamp for stamp in stamps}
        fresh = [stamp for hour, stamp in by_hour.items() if hour not in self._hours]
        if len(self._hours) < MOST_TIMES:
            self._hours.update(by_hour)
        return fresh

    def watching(self, chunks: Iterable[list[Row]]) -> Iterator[list[Row]]:
        for chunk in chunks:
            self.add(chunk)
            yield chunk

    def days(self) -> Array:
        """In order; none if the other regions' times cannot be read, since their flaws stop nothing."""
        if not self._totals.is_full:
            with suppress(InputError):
                return _without_strays(in_order_of_time(self._table, self._reading, self._time, self._totals).days)
        return np.zeros(0)
