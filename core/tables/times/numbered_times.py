"""Times that look like numbers: counts of some unit, decimal years, computers' clocks, and dates in disguise."""

import math
import re
from collections.abc import Sequence

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.tables.columns import cells, names
from epiterm.core.tables.options import UNIT_DAYS, Reading
from epiterm.core.tables.questions import Question
from epiterm.core.tables.times import almanac, cycles
from epiterm.core.tables.times.clock import SPREADSHEET, SPREADSHEET_1970, Clock, days_of_years, whole_months

_YEAR_AND_NUMBER = re.compile(r"((?:19|20)[0-9]{2})(0[1-9]|[1-4][0-9]|5[0-3])(?:\.0)?")
_YEAR_DOT_NUMBER = re.compile(r"((?:19|20)[0-9]{2})\.(0[1-9]|[1-4][0-9]|5[0-3])")
_NUMBER_DOT_YEAR = re.compile(r"([0-9]{1,2})\.((?:19|20)[0-9]{2})")
_DAY_AND_MONTH = re.compile(r"(0?[1-9]|[12][0-9]|3[01])\.(0?[1-9]|[12][0-9]|3[01])(\.?)")
_LAST_OF_CYCLE = {"days": (28, 31), "weeks": (52, 53), "fortnights": (26, 27), "months": (12, 12), "quarters": (4, 4)}


def _values(texts: Sequence[str]) -> Array:
    return np.array([cells.number(text, "," if "," in text else ".") for text in texts], float)


def _all_match(pattern: re.Pattern[str], texts: Sequence[str]) -> list[re.Match[str]]:
    """The matches, if every text that is a number has one."""
    matches = []
    for text in texts:
        if match := pattern.fullmatch(text.strip()):
            matches.append(match)
        elif cells.kind_of(text) == "number":
            return []
    return matches


def are_years_and_numbers(texts: Sequence[str]) -> bool:
    return bool(_all_match(_YEAR_AND_NUMBER, texts))


def are_days_and_months(texts: Sequence[str], name: str) -> bool:
    """Such as 25.01, which as a number of days would be a strange time to count at."""
    matches = _all_match(_DAY_AND_MONTH, texts)
    if not matches or min(max(int(match[part]) for match in matches) for part in (1, 2)) > 12:
        return False
    padded = any(match[2].startswith("0") or match[3] for match in matches)
    halves = all(match[2] in ("5", "25") for match in matches)
    return padded or names.names_date(name) or not halves


def _unit_of(values: Array, name: str, reading: Reading) -> str | None:
    """The user's word comes first, then the values', and last the name's."""
    if reading.time_unit:
        return reading.time_unit
    return "weeks" if cycles.are_weeks(values.tolist()) else names.unit_named(name)


def as_dates(texts: Sequence[str], name: str, reading: Reading) -> list[str] | None:
    """The texts spelled as the dates that they stand for, or None if they are plain numbers."""
    unit = reading.time_unit or names.unit_named(name)
    stripped = [text.strip() for text in texts]
    if are_years_and_numbers(texts) and unit not in ("hours", "days"):
        return [_YEAR_AND_NUMBER.sub(r"\1-\2", text) for text in stripped]
    if _all_match(_NUMBER_DOT_YEAR, texts):
        return [_NUMBER_DOT_YEAR.sub(r"\2-\1", text) for text in stripped]
    dotted = _all_match(_YEAR_DOT_NUMBER, texts)
    if dotted and unit != "years" and (unit in ("weeks", "months") or _count_up(dotted)):
        return [_YEAR_DOT_NUMBER.sub(r"\1-\2", text) for text in stripped]
    if reading.time_unit is None and are_days_and_months(texts, name):
        return stripped
    if reading.year is None:
        return None
    values = _values(texts)
    present = ~np.isnan(values)
    unit = _unit_of(values[present], name, reading)
    if unit != "weeks" and unit != "months":
        return None
    last = _LAST_OF_CYCLE[unit][1]
    if not present.any() or not np.isin(values[present], np.arange(1, last + 1)).all():
        raise InputError(f"with a year, the {unit} in {quoted(name)} must be whole numbers from 1 to {last}.")
    years = np.zeros(len(texts), int)
    years[present] = int(reading.year) + almanac.years_passed(values[present], last)
    return [f"{year}-{unit[0]}{value:.0f}" if year else "" for year, value in zip(years, values, strict=True)]


def _count_up(matches: list[re.Match[str]]) -> bool:
    """Whether what follows the point goes 01, 02, 03, as weeks and months do and fractions of a year do not."""
    steps = np.abs(np.diff([int(match[2]) for match in matches]))
    return bool(2 * np.count_nonzero(steps == 1) > len(steps))


def _starts_again(values: Array, unit: str) -> bool:
    """Whether numbers in the file's order count up to the end of a year or month, and then from 1."""
    if unit not in _LAST_OF_CYCLE:
        return False
    least, most = _LAST_OF_CYCLE[unit]
    steps = np.diff(values)
    if np.sum(steps < 0) > np.sum(steps > 0):
        steps = -steps
    return bool(np.sum(steps < 0) == 1 and least <= 1 - steps.min() <= values.max() <= most)


def are_event_days(values: Sequence[float] | Array, name: str) -> bool:
    """A spreadsheet's day numbers under a name such as `onset`. Counts called `reported` would lie further apart."""
    days = np.unique(np.floor(values))
    days = days[~np.isnan(days)]
    if not names.names_event(name) or len(days) < 3:
        return False
    is_in_living_memory = 30_000 < days[0] <= days[-1] < 60_000
    return bool(is_in_living_memory and np.median(np.diff(days)) <= 7)


def _computer_times(values: Array, name: str) -> tuple[Array, Clock] | None:
    low, high = np.nanmin(values), np.nanmax(values)
    for ticks in (1, 1e3):  # in a second
        if 1e8 * ticks < low <= high < 1e10 * ticks:
            return values // (86400 * ticks), Clock("Unix times")
    # Nobody counts that many weeks or months.
    may_be_dates = names.names_date(name) or "dat" in name.lower() or names.unit_named(name) in ("weeks", "months")
    if (20_000 < low <= high < 80_000 and may_be_dates) or are_event_days(values, name):
        return np.floor(values) - SPREADSHEET_1970, Clock(SPREADSHEET)
    return None


def read_numbers(texts: Sequence[str], name: str, reading: Reading) -> tuple[Array, Clock]:
    values = _values(texts)
    present = values[~np.isnan(values)]
    if not len(present):
        return values, Clock("numbers", "number")
    if reading.time_unit is None and (found := _computer_times(values, name)):
        return found
    unit = _unit_of(present, name, reading)
    like_years = 1500 <= present.min() <= present.max() < 2200
    if like_years and unit is None and not (present % 1).any():
        problem = f"the times in {quoted(name)}, such as {present[0]:.0f}, could be years or days."
        raise Question(problem, "Add --time-unit years or --time-unit days.", "time_unit", ("years", "days"))
    if like_years and (unit in (None, "years") or (reading.time_unit is None and (present % 1).any())):
        days = np.full(len(values), math.nan)
        days[~np.isnan(values)] = days_of_years(present)
        what = "decimal years" if (present % 1).any() else "years"
        return days, Clock(what, "day" if whole_months(present) is None else "month")
    unit = unit or reading.usual_unit or "days"
    if _starts_again(present, unit):
        problem = f"the {unit} in {quoted(name)} start again from 1"
        if unit in ("weeks", "months"):
            raise Question(f"{problem}: add the year.", "Give the first one's with --year.", "year")
        raise InputError(f"{problem}: add the {'year and month' if unit == 'days' else 'year'} beside them.")
    if reading.year and unit == "days":
        return values - 1 + almanac.day_of(int(reading.year), 1, 1), Clock(f"days of {reading.year}")
    of_a_year = unit == names.unit_named(name) == "months" and bool(np.isin(present, np.arange(1, 13)).all())
    description = "months of a year" if of_a_year else f"{unit[:-1]} numbers"
    return UNIT_DAYS[unit] * values, Clock(description, "number", unit_name=unit, of_a_year=of_a_year)
