"""A year that is kept in a column of its own, apart from the day or the header that it belongs to."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.tables.columns import cells, names
from epiterm.core.tables.columns.column_values import calendar_part, filled_cells
from epiterm.core.tables.columns.table import Table
from epiterm.core.tables.formats.source import Row
from epiterm.core.tables.times import almanac, dates

_YEAR = re.compile(r"(?:1[5-9]|2[01])[0-9]{2}")
_DAY_OF_YEAR = re.compile(rf"({_YEAR.pattern}) day ([0-9]+)")
_BEFORE_DAY = re.compile(rf"^(?:.* day |{_YEAR.pattern} $)")


def year_column(table: Table) -> int | None:
    for column in table.of_kind("number"):
        if calendar_part(table, column) == "years" and not names.names_birth(table.names[column]):
            return column
    return None


def with_year(year: str, text: str) -> str:
    """A time that lacks its year, such as `Jan`, `W14` or `25/01`, spelled with it."""
    text = cells.date_text(text)
    if separator := re.fullmatch(r"[0-9]+([-/.]) ?[0-9]+\.?", text):
        return f"{text.removesuffix('.')}{separator[1]}{year}"
    return f"{text} {year}"


def lacks_only_year(table: Table, column: int, years: int) -> bool:
    """Such as `25 Jan`; but `Jan-23` beside 2023 is a month that has its year."""
    rows = [row for row in table.sample[:100] if row[column].strip() and row[years].strip()]
    written = [dates.partial_date(cells.date_text(row[column])) for row in rows]
    days = [(each, row) for each, row in zip(written, rows, strict=True) if each]
    if not days or any(each.shape not in ("no year", "month and number") for each, _ in days):
        return False
    return not all(row[years].strip()[2:4] in (each.day, each.two) for each, row in days)


def years_of_header(table: Table) -> int | None:
    """The column of years, in a table that has a row for each and the months, weeks or quarters as columns."""
    places = []
    for header in table.date_headers:
        written = dates.partial_date(cells.date_text(table.names[header]))
        if written is None or written.year:
            return None
        if written.shape != "month" and names.unit_named(written.unit) not in ("weeks", "quarters"):
            return None
        places.append(dates.month_of(written, {}) if written.month else int(written.number))
    column = year_column(table)
    if column is None and 0 not in table.date_headers:
        firsts = [cell for cell in filled_cells(table, 0) if cell.isdecimal()]
        if firsts and all(map(_YEAR.fullmatch, firsts)) and table.names[0] == "column 1":
            column = 0
    is_in_order = places in (sorted(places), sorted(places, reverse=True))
    return column if is_in_order else None


def day_of_year(year: str, day: str) -> str:
    return f"{year} day {day}"


def settle_days(texts: Sequence[str]) -> tuple[list[str], bool]:
    """From what `day_of_year` wrote: dates if the days start again with a new year, and else the days' own numbers.

    The second value says that they are dates.
    """
    matches = [_DAY_OF_YEAR.fullmatch(text) for text in texts]
    by_year: defaultdict[int, list[int]] = defaultdict(list)
    for match in matches:
        if match:
            by_year[int(match[1])].append(int(match[2]))
    in_order = [by_year[year] for year in sorted(by_year)]
    starts_again = any(min(later) < max(earlier) for earlier, later in pairwise(in_order))
    if not starts_again:
        return [_BEFORE_DAY.sub("", text) for text in texts], False
    first = min(1, *map(min, in_order))  # some programs count from 0
    spelled = list(texts)
    for index, match in enumerate(matches):
        if match:
            year = int(match[1])
            day = (almanac.day_of(year, 1, 1) or 0) + int(match[2]) - first
            if almanac.date_of(day).year != year:
                raise InputError(f"its days start again with each year, but {year} has no day {match[2]}.")
            spelled[index] = almanac.iso_date(day)
    return spelled, True


def is_written_on_change(table: Table, column: int) -> bool:
    written = [row[column].strip() for row in table.sample if "".join(row).strip()]
    if not written or not written[0] or 2 * written.count("") < len(written):
        return False
    return not any(earlier == later != "" for earlier, later in pairwise(written))


def _carried(chunks: Iterator[list[Row]], column: int) -> Iterator[list[Row]]:
    last = ""
    for chunk in chunks:
        for row in chunk:
            if row[column].strip():
                last = row[column]
            elif "".join(row).strip():
                row[column] = last
        yield chunk


def filled_down(table: Table, column: int) -> Table:
    sample = next(_carried(iter([table.sample]), column))
    description = f"{table.description}, carrying {quoted(table.names[column])} down over blanks"
    return replace(table, sample=sample, chunks=_carried(table.chunks, column), description=description)
