"""Small two-column files: an infectivity profile, and household sizes."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from epiterm.core.base import limits
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import listed, quoted
from epiterm.core.declare.notes import Caution
from epiterm.core.tables.columns.cells import is_missing, kind_of, number, tidy
from epiterm.core.tables.columns.column_values import numbers_in
from epiterm.core.tables.columns.names import unit_named
from epiterm.core.tables.columns.numbers import NumberColumn, not_a_number, settle
from epiterm.core.tables.columns.table import Table, find_table
from epiterm.core.tables.formats.source import Row, open_source
from epiterm.core.tables.options import UNIT_DAYS

Pairs = tuple[list[tuple[float, float]], list[str]]
_MOST_ROWS = 10_000  # the values travel in scenarios and on command lines
_TOTAL = re.compile(r"total|all\b|sum|(?:ins)?gesamt|ensemble")
_UNNAMED = re.compile(r"column \d+|Unnamed: 0|\.\.\.1")  # the last two are what pandas and readr write
_PERCENT_NAME = re.compile(r"percent|share|fraction|proportion|%")
_CLASS = re.compile(
    r"(?P<above>>=|≥)? ?(?P<size>\d+)[- ]?(?:persons?|people|members?)? ?"
    r"(?P<top>\+|(?:or|and) (?:more|over|above))?(?: ?(?:persons?|people|members?))?"
)


def _column(table: Table, rows: list[Row], column: int, whole: bool = False) -> Array:
    texts = [row[column].strip().removesuffix("%") for row in rows]
    readings, unreadable = NumberColumn().read(texts)
    if unreadable:
        raise not_a_number(texts[unreadable[0]], f"in {quoted(table.names[column])}")
    try:
        return settle(readings, whole)[0]
    except InputError:
        return settle(readings, False)[0]


def _key_and_value(table: Table, key_name: str, sizes: bool) -> tuple[int, int]:
    """The key is the column that is named as one, or else the first that only rises."""
    columns = table.of_kind("number")
    if len(columns) == 3 and table.names[0] == "column 1" and table.names[1] != "column 2":
        columns = columns[1:]  # an unnamed index
    if sizes and len(columns) == 3:
        columns = [each for each in columns if not _PERCENT_NAME.search(tidy(table.names[each]))]  # beside counts
    if len(columns) != 2:
        names = listed([quoted(table.names[column]) for column in table.of_kind("number")[:6]], "and") or "none"
        raise InputError(f"it needs exactly two columns of numbers, and has {names}.")

    def likeness(column: int) -> tuple[bool, bool]:
        values = [value for row in table.sample if (value := number(row[column], ".")) is not None]
        return bool(re.search(key_name, tidy(table.names[column]))), all(a < b for a, b in pairwise(values))

    key, value = sorted(columns, key=likeness, reverse=True)
    return key, value


def _weights_alone(table: Table) -> int | None:
    """The column of a list that has no ages: it is the only one, or stands beside the row numbers that R writes."""
    columns = table.of_kind("number")
    if len(table.names) == 1 and columns:
        return columns[0]
    unnamed = [column for column in columns if _UNNAMED.fullmatch(table.names[column])]
    if len(columns) != 2 or len(unnamed) != 1:
        return None
    numbers = numbers_in(table, unnamed[0])
    columns.remove(unnamed[0])
    return columns[0] if numbers == list(range(1, len(numbers) + 1)) else None


def _from_day_zero(table: Table, column: int, path: str) -> Pairs:
    rows = [row for row in table.sample if not _TOTAL.match(tidy(row[0]))]
    numbered = [place for place, row in enumerate(rows) if "number" in map(kind_of, row)]
    rows = rows[numbered[0] : numbered[-1] + 1]  # without a row of units, or a footnote
    rows = [row for row in rows if "".join(row).strip()]
    weights = _column(table, rows, column)
    if len(rows) > _MOST_ROWS or np.isnan(weights).any():
        raise InputError(f"it needs from 1 to {_MOST_ROWS} rows, each with a number.")
    if weights[0]:
        raise InputError(
            f"it has no column of days, so its first weight, {weights[0]:g}, could be day 0's or day 1's. "
            "If it is day 1's, put a 0 before it; if day 0's, add a column of days."
        )
    note = f"{quoted(path, 200)} has no column of days, so its first weight was taken as day 0's."
    how = f"Read {quoted(path, 200)} as {table.description}: {quoted(table.names[column])} for each day."
    return [(float(day), float(weight)) for day, weight in enumerate(weights)], [how, note]


def _two_columns(path: str, key_name: str, sizes: bool) -> Pairs:
    notes: list[str] = []

    def plain_size(cell: str) -> str:
        match = _CLASS.fullmatch(tidy(cell)) if sizes else None
        if match and (match["above"] or match["top"]):
            notes.append(f"The top class {quoted(cell.strip())} counts as exactly {match['size']}.")
        return match["size"] if match else cell

    with open_source(path, limits.SCENARIO_BYTES) as source:
        rows = [[plain_size(cell) for cell in row] for chunk in source.chunks for row in chunk]
        table = find_table(replace(source, chunks=iter([rows])))
        if table.misshapen:
            raise table.refusal(table.misshapen[0])
        if not sizes and (column := _weights_alone(table)) is not None:
            return _from_day_zero(table, column, path)
        key, value = _key_and_value(table, key_name, sizes)
        listing = [row for row in table.sample if not _TOTAL.match(tidy(row[key]))]
        filled = [row for row in listing if not is_missing(row[key]) and not is_missing(row[value])]
        if not 0 < len(filled) <= _MOST_ROWS:
            raise InputError(f"it needs from 1 to {_MOST_ROWS} rows with both numbers.")
        if unclear := [row[key] for row in filled if kind_of(row[key]) != "number"]:
            example = "size, such as 2 or 6+" if sizes else "age, such as 2.5"
            raise InputError(f"{quoted(unclear[0])} in {quoted(table.names[key])} is not one {example}.")
        keys, values = _column(table, filled, key), _column(table, filled, value, sizes)
        if np.isnan(keys + values).any():
            raise InputError("a row has only a sign or a unit where a number should be.")
    if left := sum("number" in (kind_of(row[key]), kind_of(row[value])) for row in listing) - len(filled):
        notes.append(Caution(f"left out of {quoted(path)}: {left} of its rows, for want of a number."))
    columns = f"{quoted(table.names[value])} for each {quoted(table.names[key])}"
    if not sizes:
        unit = unit_named(table.names[key]) or "days"
        keys = keys * UNIT_DAYS[unit]
        columns += f", in {unit}"
    pairs = list(zip(keys.tolist(), values.tolist(), strict=True))
    return pairs, [f"Read {quoted(path, 200)} as {table.description}: {columns}.", *notes]


def read_profile(path: str) -> Pairs:
    """(age, infectivity) pairs, and notes on how they were read."""
    return _two_columns(path, r"\bage|day|time|hour", sizes=False)


def read_sizes(path: str) -> Pairs:
    """(size, weight) pairs; the weights may be counts, fractions or percents."""
    return _two_columns(path, r"size|person|people|members", sizes=True)
