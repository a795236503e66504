"""The shapes in which one cell writes a time. What a shape leaves open, the whole column decides."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal, NamedTuple

from epiterm.core.tables.times.almanac import day_of, week_start
from epiterm.core.tables.times.month_names import month_named

DATES_KEPT = 4096  # every region of a file has the same ones
ORDERS = ("dmy", "mdy", "ymd")
TIME_OF_DAY = re.compile(
    r"(?:T|,? +)\d\d?:\d\d[\d:.]* ?(?:[AaPp][Mm])? ?(?:Z|[A-Z]{3,4})?(?:[+-]\d\d:?\d{0,2})? *$", re.M
)
Shape = Literal["date", "week", "month", "quarter", "year and number", "no year", "month and number", "numbered"]


class Written(NamedTuple):
    """The parts of a time as they were written; those that were not are empty."""

    shape: Shape
    year: str = ""
    month: str = ""  # a number or a name
    day: str = ""
    number: str = ""  # of a week or a quarter, or one whose meaning is open
    unit: str = ""  # the word before a numbered time, as in `day 3`
    one: str = ""  # with `two`: the day and the month, in an order that is open
    two: str = ""


_PARTS = {
    "YEAR": r"(?P<year>[0-9]{4}|[0-9]{2})",
    "FULL": r"(?P<year>(?:1[5-9]|2[01])[0-9]{2})",
    "NAME": r"(?:de |d['’]|of )?(?P<month>[^\W\d_]{2,12})\.?",
    "DAY": r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th|er|º|o|\.)?",
    "WEEK": r"(?:k?w|wk|cw|se?|(?:epi ?)?week|woche|semaine|semana|settimana)[-_. ]?(?P<number>[0-9]{1,2})",
    "ONE": r"(?P<one>[0-9]{1,2})",
    "TWO": r"(?P<two>[0-9]{1,2})",
}


def _shapes(*templates: tuple[Shape, str]) -> list[tuple[Shape, re.Pattern[str]]]:
    return [
        (shape, re.compile(re.sub("|".join(_PARTS), lambda part: _PARTS[part[0]], template)))
        for shape, template in templates
    ]


_WHOLE = _shapes(
    ("date", r"(?P<year>[0-9]{4})([-/.]) ?(?P<month>[0-9]{1,2})\2 ?(?P<day>[0-9]{1,2})\.?"),
    ("date", r"ONE([-/.]) ?TWO\2 ?YEAR\.?"),
    ("date", r"(?P<year>(?:19|20)[0-9]{2})(?P<month>[0-9]{2})(?P<day>[0-9]{2})"),
    ("week", r"(?P<year>[0-9]{4})[-_/ ]?WEEK(?:-(?P<day>[1-7]))?"),
    ("week", r"WEEK(?:[-_/ ]|, | of | de )FULL"),
    ("date", r"(?:[^\W\d_][-\w]+\.?,? )?DAY[- /]?NAME,?(?: del?)?[- /]?YEAR ?[rгр]?\.?"),
    ("date", r"NAME[- /]DAY,?[- /]YEAR"),
    ("date", r"(?P<year>[0-9]{4})\.?(?: m\.)?[- /]NAME[- /]DAY(?: d\.)?"),
    ("date", r"(?P<year>[0-9]{4})\. gada DAY NAME"),
)
_PARTIAL = _shapes(
    ("year and number", r"FULL[-/_ ](?P<number>[0-9]{1,2})"),
    ("year and number", r"(?P<number>[0-9]{1,2})[-/_ ]FULL"),
    ("month", r"FULL[- ]?m(?P<month>[0-9]{1,2})"),
    ("quarter", r"FULL[-/ ]?[qt](?P<number>[1-4])"),
    ("quarter", r"[qt](?P<number>[1-4])[-/ ]FULL"),
    ("numbered", r"(?P<unit>k?w|wk|se|week|woche|semaine|semana|day|tag|jour|d[ií]a|month|q)[-_. ]?(?P<number>[0-9]+)"),
    ("no year", r"ONE[-/.] ?TWO\.?"),
    ("month", r"NAME,?(?: del?)?[- /]?FULL"),
    ("month", r"FULL\.?[- /]?NAME"),
    ("month", r"NAME ?['’](?P<year>[0-9]{2})"),
    ("month and number", r"NAME[- /]?DAY"),
    ("month and number", r"DAY[- /]?NAME"),
    ("month", r"NAME"),
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_RANGE = re.compile(r" (?:-|–|—|to|bis|au|al?) |–|\.\.|(?<=-[0-9]{2})/(?=[0-9]{4}-)")


def _matched(shapes: list[tuple[Shape, re.Pattern[str]]], text: str) -> Written | None:
    text = _WEEKDAY.sub("", text)
    for shape, pattern in shapes:
        if match := pattern.fullmatch(text):
            written = Written(shape, **match.groupdict(""))
            if not written.month.isalpha() or month_named(written.month):
                return written
    return None


@lru_cache(DATES_KEPT)
def whole_date(text: str) -> Written | None:
    """A day or a week, with its year. `text` is tidy, and has no time of day."""
    return _matched(_WHOLE, text)


def partial_date(text: str) -> Written | None:
    """A month, a quarter or a date with no year. Labels such as the ages `5-9` have these shapes too."""
    return _matched(_PARTIAL, text)


def date_range(text: str) -> tuple[Written, Written] | None:
    """Two dates, such as `2020-03-02/2020-03-08`."""
    halves = _RANGE.split(text)
    if len(halves) != 2:
        return None
    first, last = (whole_date(half.strip()) for half in halves)
    return (first, last) if first and last and first.shape == last.shape == "date" else None


def full_year(year: str) -> int:
    if len(year) > 2:
        return int(year)
    return int(year) + (2000 if int(year) < 70 else 1900)


def month_of(written: Written, months: Mapping[str, int]) -> int:
    if written.month.isdigit():
        return int(written.month)
    return months.get(written.month) or month_named(written.month) or 0


def day_written(written: Written, order: str, weeks: str, months: Mapping[str, int]) -> int | None:
    """The day of a whole date, or the first of a week; None if there is no such day."""
    if written.shape == "week":
        start = week_start(int(written.year), int(written.number), weeks)
        return None if start is None else start + int(written.day or 1) - 1
    if not written.one:
        return day_of(full_year(written.year), month_of(written, months), int(written.day))
    if order == "ymd":
        two_digits = len(written.one) == len(written.year)
        return day_of(full_year(written.one), int(written.two), int(written.year)) if two_digits else None
    day, month = (written.one, written.two) if order == "dmy" else (written.two, written.one)
    return day_of(full_year(written.year), int(month), int(day))


def is_real(written: Written) -> bool:
    """Whether a whole date exists under any reading."""
    if written.shape == "week":
        return 1 <= int(written.number) <= 53
    return any(day_written(written, order, "iso", {}) is not None for order in ORDERS)
