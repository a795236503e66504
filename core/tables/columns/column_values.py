"""What the first values of a column look like: steady, consecutive, or a part of a date."""

from collections.abc import Sequence
from itertools import pairwise

from epiterm.core.tables.columns import cells, names
from epiterm.core.tables.columns.table import Table
from epiterm.core.tables.times import dates

_RANGES = {"days": (0, 366), "weeks": (0, 53), "fortnights": (0, 27), "months": (1, 12), "quarters": (1, 4)}


def filled_cells(table: Table, column: int) -> list[str]:
    return [row[column].strip() for row in table.sample[:1000] if not cells.is_missing(row[column])]


def numbers_in(table: Table, column: int) -> list[float]:
    readings = (cells.number(cell, "," if "," in cell else ".") for cell in filled_cells(table, column))
    return [value for value in readings if value is not None]


def is_steady(values: Sequence[float], slack: float = 0.1) -> bool:
    """Whether values move by one step whenever they move, as times do and counts do not."""
    steps = [later - earlier for earlier, later in pairwise(values) if later != earlier]
    if len(steps) < 2:
        return False
    usual = sorted(steps)[len(steps) // 2]
    return sum(abs(step - usual) <= slack * abs(usual) for step in steps) >= 0.7 * len(steps)


def makes_calendar(table: Table, column: int) -> bool:
    """Whether numbers could be times: they are a date's part, or nearly in order, or leave few gaps."""
    if calendar_part(table, column):
        return True
    values = numbers_in(table, column)
    steps = [later - earlier for earlier, later in pairwise(values) if later != earlier]
    rises = sum(step > 0 for step in steps)
    return max(rises, len(steps) - rises) >= 0.85 * len(steps) or are_consecutive(values)


def calendar_part(table: Table, column: int) -> str | None:
    """The unit, if this column is named for a part of a date and has such values."""
    name = table.names[column]
    unit = names.unit_named(name)
    if unit is None or unit == "hours":
        return None
    if table.kinds[column] == "text":
        return unit_written(table, column)
    values = numbers_in(table, column)
    low, high = _RANGES.get(unit, (1000, 2200))
    fitting = sum(low <= value <= high and value.is_integer() for value in values)
    if not values or fitting < 0.75 * len(values):
        return None
    if names.names_only_time(name) or unit == "years" or is_steady(values, slack=0):
        return unit
    return unit if not names.names_count(name) and are_consecutive(values) else None


def repeats(table: Table, column: int) -> bool:
    values = numbers_in(table, column)
    return 2 * len(set(values)) < len(values)


def are_consecutive(values: Sequence[float]) -> bool:
    return len(set(values)) < 3 or is_steady(sorted(values))


def unit_written(table: Table, column: int) -> str | None:
    """The part of a date that cells such as `March` or `W14` are."""
    units = set()
    for cell in filled_cells(table, column)[:3]:
        written = dates.partial_date(cells.date_text(cell))
        if written is None or written.year or written.shape not in ("month", "numbered"):
            return None
        units.add("months" if written.month else names.unit_named(written.unit))
    return units.pop() if len(units) == 1 else None
