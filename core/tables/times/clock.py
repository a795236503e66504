"""How times are written in one file. Inside, a time is a number of days."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import exactly, listed, quoted
from epiterm.core.declare.charts import Axis
from epiterm.core.tables.columns import cells
from epiterm.core.tables.options import UNIT_DAYS, YEAR
from epiterm.core.tables.times import almanac, dates

SPREADSHEET = "spreadsheet day numbers"
SPREADSHEET_1970 = 25569


@dataclass(frozen=True)
class Clock:
    description: str
    grain: Literal["day", "week", "month", "number"] = "day"  # what one of the file's times names
    order: str | None = None
    unit_name: str = "days"  # of the file's numbers
    weeks: str = "iso"
    of_a_year: bool = False  # the numbers are the months of some year, and as long as those

    @property
    def calendar(self) -> bool:
        """Whether days count from 1970; otherwise they are the file's own numbers times `unit`."""
        return self.grain != "number"

    @property
    def unit(self) -> float:
        """The days in one of the file's numbers; 1 for dates."""
        return UNIT_DAYS[self.unit_name]

    def axis(self) -> Axis:
        """For a chart whose x is days divided by `unit`."""
        return Axis("date" if self.calendar else self.unit_name, dates=self.calendar)

    def write(self, day: float) -> str:
        return almanac.iso_date(day) if self.calendar else exactly(round(day / self.unit, 9))

    def write_some(self, days: Array, most: int = 4) -> str:
        """The first few times and the last, for a sentence."""
        if len(days) <= most:
            return listed([self.write(day) for day in days], "and")
        firsts = ", ".join(self.write(day) for day in days[: most - 1])
        return f"{firsts} and {len(days) - most + 1} more up to {self.write(days[-1])}"

    def read(self, text: str, option: str, last: bool = False) -> float:
        """A time that the user gives. A week, month or year is its first day, or its `last`, as it is after `--to`."""
        value = cells.number(text, ".")
        if not self.calendar:
            if value is None or math.isnan(value):
                raise InputError(f"{option}: {quoted(text)} is not allowed: this file's times are plain numbers.")
            return value * self.unit
        period = self._period(cells.date_text(text), value)
        if period is None:
            raise InputError(
                f"{option}: {quoted(text)} is not a clear date: write it as 2020-03-31, 2020-W14 or 2020-03."
            )
        return period[1] if last or option == "--to" else period[0]

    def _period(self, text: str, value: float | None) -> tuple[float, float] | None:
        """The first and last days of what `text` names."""
        if written := dates.whole_date(text):
            orders = [self.order] if self.order else ["dmy", "mdy"]
            readings = {dates.day_written(written, order, self.weeks, {}) for order in orders}
            days = [day for day in readings if day is not None]
            length = 7 if written.shape == "week" and not written.day else 1
            return (days[0], days[0] + length - 1) if len(days) == 1 else None
        if value is not None and value >= 9000 and self.description == SPREADSHEET:
            day = min(value, 10**6) // 1 - SPREADSHEET_1970
            return day, day
        if value is not None and 1000 <= value < 9000:
            if value.is_integer():
                return _months(int(value), 1, 12)
            day = float(np.round(days_of_years(np.array([value]))[0]))
            return day, day
        written = dates.partial_date(text)
        if written is None or not written.year:
            return None
        year = dates.full_year(written.year)
        if written.shape == "quarter":
            return _months(year, 3 * int(written.number) - 2, 3)
        if written.shape == "year and number" and self.grain == "week":
            start = almanac.week_start(year, int(written.number), self.weeks)
            return None if start is None else (start, start + 6)
        return _months(year, int(written.number or dates.month_of(written, {})), 1)


def _months(year: int, month: int, count: int) -> tuple[float, float] | None:
    start, end = almanac.month_starts(12 * (year - 1970) + month - 1 + np.array([0, count]))
    return (start, end - 1) if 1 <= month <= 12 else None


def whole_months(years: Array) -> Array | None:
    """The months, counted from 1970, whose starts or whose middles these decimal years are; None if they are not."""
    months = 12 * (years - 1970)
    for shift in (0, 0.5):
        if np.abs(months - shift - np.round(months - shift)).max() < 0.09:
            return np.round(months - shift)
    return None


def days_of_years(years: Array) -> Array:
    months = whole_months(years)
    return (years - 1970) * (YEAR - 0.0075) if months is None else almanac.month_starts(months)
