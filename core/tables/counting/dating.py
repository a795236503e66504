"""A table's totals, put in the order of time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.declare.notes import Caution
from epiterm.core.tables.columns import cells, names
from epiterm.core.tables.columns.split_dates import TimeColumn, settled
from epiterm.core.tables.columns.table import Table
from epiterm.core.tables.counting.gathering import MOST_TIMES, Totals
from epiterm.core.tables.options import UNIT_DAYS, Reading
from epiterm.core.tables.questions import Question, raise_or_warn
from epiterm.core.tables.times import almanac, intervals, years
from epiterm.core.tables.times.timeline import Times, UnrealTime, read_times
from epiterm.core.tables.times.week_dates import lag_behind_week

_MOST_UNREAL = 200
_WEEKEND = {5: "Saturdays", 6: "Sundays"}


@dataclass(frozen=True)
class Dated:
    table: Table
    reading: Reading
    time: TimeColumn
    totals: Totals
    texts: list[str]  # the different ones in the column of times
    times: Times  # of each text
    used: Array  # the texts that are times
    days: Array  # the different times
    places: Array  # of the used texts among them
    unreal: dict[int, InputError]  # the texts that look like times and are none, such as 30 February
    file_days: Array = field(default_factory=lambda: np.zeros(0))  # those of every region, where they are needed

    def within(self, file_days: Array) -> Dated:
        """Times with no year may be read otherwise among all the rows, and then say nothing of these."""
        is_same_calendar = 2 * np.isin(self.days, file_days).sum() > len(self.days)
        return replace(self, file_days=file_days) if is_same_calendar else self

    def by_day(self, sums: Array) -> Array:
        return np.bincount(self.places, sums[self.used])

    @property
    def is_ending(self) -> bool:
        """Whether the user or the header says that a row is dated by the end of its interval."""
        if self.reading.dated:
            return self.reading.dated == "end"
        return len(self.time.parts) == 1 and names.names_end(self.time.name)

    @property
    def _has_open_weeks(self) -> bool:
        """Whether the rows are weeks with one date each, and nothing has said where in its week that falls."""
        reading = self.reading
        if reading.dated or reading.cumulative or reading.since_last or self.times.lasts is not None:
            return False
        if len(self.time.parts) == 1 and (self.is_ending or names.names_start(self.time.name)):
            return False
        is_weekly = len(self.days) > 1 and not (np.diff(self.days) % 7).any() and np.diff(self.days).min() == 7
        return self.times.clock.grain == "day" and bool(is_weekly)

    @cached_property
    def _lag(self) -> tuple[int, str] | None:
        if not self._has_open_weeks or len(self.time.parts) != 1:
            return None
        days = {cells.date_text(self.texts[index]): float(self.times.days[index]) for index in self.used}
        return lag_behind_week(self.table, self.totals.sample, self.time.parts[0], days, self.reading.weeks)

    def in_their_weeks(self, covered: intervals.Intervals) -> intervals.Intervals:
        """Intervals that start at their dates, moved back to the weeks that a column beside them names."""
        lag = self._lag[0] if self._lag else 0
        return intervals.Intervals(covered.starts - lag, covered.ends - lag)

    def _week_notes(self) -> Iterator[str]:
        if self._lag and self._lag[0]:
            lag, column = self._lag
            place = "the last day" if lag == 6 else f"{lag} days after the start"
            yield f"Each date is {place} of its week, as {quoted(column)} shows."
        weekend = _WEEKEND.get(almanac.date_of(self.days[0]).weekday())
        if self._has_open_weeks and not self._lag and weekend:
            yield (
                f"The dates are all {weekend}, and were taken as the starts of their weeks. "
                "If they are the ends, use --dated end."
            )

    def _left_out(self) -> Iterator[str]:
        rows = self.totals.rows[: len(self.texts)]
        undated = [index for index in np.flatnonzero(np.isnan(self.times.days)) if index not in self.unreal]
        if undated:
            like_dates = [self.texts[index] for index in undated if any(map(str.isdigit, self.texts[index][:12]))]
            example = quoted((like_dates or [self.texts[undated[0]]])[0].strip())
            sentence = f"{rows[undated].sum():.0f} rows with no date, such as {example}."
            is_grave = like_dates or rows[undated].sum() > max(3, 0.1 * rows.sum())
            yield Caution(f"left out: {sentence}") if is_grave else f"Left out: {sentence}"
        if (misshapen := self.table.misshapen) and not self.totals.misshapen:
            example = self.table.shown(misshapen[0])
            yield f"{len(misshapen)} of the rows that were not asked for do not fit the header, such as {example}."

    def _find_option_errors(self) -> Iterator[InputError]:
        reading, clock, name = self.reading, self.times.clock, self.time.name
        step = intervals.usual_step(self.days)
        has_unit = reading.time_unit or reading.usual_unit or names.unit_named(name) or names.names_date(name)
        if clock.description == "day numbers" and not has_unit and step not in (7, 14):
            problem = f"the times in {quoted(name)} have no unit, so they could be days, weeks or another unit."
            yield Question(problem, "Add --time-unit days or --time-unit weeks, for example.", "time_unit", UNIT_DAYS)
        for flag, value in (("--date-order", reading.date_order), ("--weeks", reading.weeks)):
            if value and not clock.calendar:
                yield InputError(f"{flag} {value} does not apply: the times in {quoted(name)} are plain numbers.")
        first_year = almanac.date_of(self.days[0]).year if clock.calendar else None
        valid_years = {first_year, almanac.date_of(self.days[0] + 6).year} if clock.grain == "week" else {first_year}
        if (
            reading.year
            and not reading.where
            and int(reading.year) not in valid_years
            and not clock.description.endswith(reading.year)
        ):
            reason = f"the file's times start in {first_year}" if first_year else "the times are plain numbers"
            yield InputError(f"--year {reading.year} does not apply: {reason}.")
        has_dates = clock.description.endswith("dates") and len(self.time.parts) != 2 and len(self.days) > 1
        if reading.time_unit and has_dates and abs(step / UNIT_DAYS[reading.time_unit] - 1) > 0.1:
            yield InputError(
                f"--time-unit {reading.time_unit} does not apply: the file has dates, {step:g} days apart."
            )

    def check_options(self) -> list[Caution]:
        """Refuse numbered times of no known unit, and options that contradict the file's times; or return warnings."""
        return [raise_or_warn(error, self.reading.is_stored) for error in self._find_option_errors()]

    def notes(self) -> list[str]:
        return [*self.check_options(), *self._left_out(), *self._week_notes()]


def _times(table: Table, reading: Reading, time: TimeColumn, texts: list[str]) -> Times:
    try:
        return read_times(texts, time.name, time.numbered, reading)
    except Question as question:
        if question.option == "date_order" and len(time.parts) == 1:
            # Rows that --where leaves out may still settle the order of day and month.
            others = [row[time.parts[0]] for row in table.sample]
            with suppress(InputError):
                order = read_times(texts + others, time.name, time.numbered, reading).clock.order
                return read_times(texts, time.name, time.numbered, replace(reading, date_order=order))
        raise


def _real_times(
    table: Table, reading: Reading, time: TimeColumn, texts: list[str]
) -> tuple[Times, dict[int, InputError]]:
    """A few times that do not exist are set aside. If there are many, the whole column has been misunderstood."""
    remaining = list(texts)
    unreal: dict[int, InputError] = {}
    while True:
        try:
            return _times(table, reading, time, remaining), unreal
        except InputError as error:
            has_room = len(unreal) < min(1 + len(texts) // 20, _MOST_UNREAL)
            if not (isinstance(error, UnrealTime) and has_room and error.text in remaining):
                raise next(iter(unreal.values()), error) from None
            index = remaining.index(error.text)
            unreal[index], remaining[index] = InputError(str(error)), ""


def in_order_of_time(table: Table, reading: Reading, time: TimeColumn, totals: Totals) -> Dated:
    if len(time.parts) == 2:
        totals.time = time = settled(table, time, totals.keys(), reading)
    texts = totals.texts()
    if time.join is years.day_of_year:
        texts, are_dates = years.settle_days(texts)
        if not are_dates:
            day = time.parts[1]
            time = TimeColumn((day,), table.names[day], numbered=True)
    times, unreal = _real_times(table, reading, time, texts)
    used = np.flatnonzero(~np.isnan(times.days))
    days, places = np.unique(times.days[used], return_inverse=True)
    if not len(days) or days[-1] - days[0] > MOST_TIMES:
        raise InputError(f"the times in {quoted(time.name)} are missing, or span more than {MOST_TIMES} days.")
    return Dated(table, reading, time, totals, texts, times, used, days, places, unreal)
