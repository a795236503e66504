"""Which columns hold counts, and which label the rows. A column's values speak first, and its name second."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from epiterm.core.base.text import listed, quoted
from epiterm.core.tables.columns import cells, names
from epiterm.core.tables.columns.column_values import (
    are_consecutive,
    calendar_part,
    filled_cells,
    numbers_in,
)
from epiterm.core.tables.columns.table import Table
from epiterm.core.tables.formats.source import Row
from epiterm.core.tables.options import Reading
from epiterm.core.tables.questions import Question

_SUPPRESSED = re.compile(r"(?:[<>]=?|[≤≥]) ?\d+|\*+|suppressed")
_CODE = re.compile(r"0\d+")


def which_column(table: Table, columns: Sequence[int], what: str, option: str, advice: str) -> Question:
    shown = [quoted(table.names[column], 30) for column in columns[:8]]
    if len(columns) > 8:
        shown.append("others")
    problem = f"it has several {what} columns: {listed(shown, 'and')}."
    return Question(problem, advice, option, [table.names[column] for column in columns])


def _is_code(table: Table, column: int) -> bool:
    """Such as 01 and 02, or the rows' own numbers."""
    if names.names_count(table.names[column]):
        return False
    values = numbers_in(table, column)
    is_serial = len(values) >= 10 and all(later - earlier == 1 for earlier, later in pairwise(values))
    return is_serial or any(_CODE.fullmatch(cell) for cell in filled_cells(table, column))


def _tells_time(table: Table, column: int) -> bool:
    name = table.names[column]
    if names.names_only_time(name) or calendar_part(table, column):
        return True
    return names.names_time(name) and not names.names_count(name) and are_consecutive(numbers_in(table, column))


def _holds_counts(table: Table, column: int) -> bool:
    name = table.names[column]
    if names.names_label(name) and len(table.names) > 1:
        return False
    if table.kinds[column] == "number":
        return not _tells_time(table, column) and not _is_code(table, column)
    if table.kinds[column] != "text":
        return False
    filled = filled_cells(table, column)
    suppressed = sum(bool(_SUPPRESSED.fullmatch(cells.tidy(cell))) for cell in filled)
    numbers = len(numbers_in(table, column))
    if names.names_count(name):
        return suppressed + numbers > 0
    if all(cell.startswith("*") for cell in filled):
        return False  # a line list's names, masked
    return suppressed > 0 and suppressed + numbers > 0.9 * len(filled)


def count_columns(table: Table, time: Sequence[int]) -> list[int]:
    if table.date_headers:
        return []
    others = [column for column in range(len(table.names)) if column not in time]
    found = [column for column in others if _holds_counts(table, column)]
    # A column that is blank at first, or has words for numbers, still keeps a table from being a line list.
    return found or [column for column in others if _may_hold_counts(table, column)]


def _may_hold_counts(table: Table, column: int) -> bool:
    name, kind = table.names[column], table.kinds[column]
    if not names.names_count(name) or names.names_label(name) or names.names_date(name):
        return False
    return kind == "missing" or (kind == "text" and any(cell[0].isdigit() for cell in filled_cells(table, column)))


def find_region_columns(table: Table, time: Sequence[int]) -> list[int]:
    """Return the columns of counts if they hold one measure for several regions, as `cases_north, cases_south` do."""
    columns = count_columns(table, time)
    if len(columns) < 2:
        return []
    word_lists = [names.words(table.names[column]).split() for column in columns]
    shared_words = set.intersection(*map(set, word_lists))
    labels = [" ".join(word for word in word_list if word not in shared_words) for word_list in word_lists]
    region_labels = [label for label in labels if not names.is_total_label(label)]
    return columns if len(region_labels) > 1 and not any(map(names.is_measure_name, region_labels)) else []


def find_count(table: Table, reading: Reading, time: Sequence[int]) -> int | None:
    """None for one row a case."""
    if reading.column:
        return table.find(reading.column)
    found = count_columns(table, time)
    if reading.line_list or not found:
        return None
    picked = {table.find(name) for name, _ in reading.where}
    found = [column for column in found if column not in picked] or found
    if len(found) > 1:
        can_sum = not reading.sum and find_region_columns(table, time)
        addition = ", add them with --sum if they count different people" if can_sum else ""
        advice = f"Pick one with --column{addition}, or use --line-list if each row is a case."
        raise which_column(table, found, "count", "column", advice)
    return found[0]


def label_columns(table: Table, taken: Sequence[int], rows: Sequence[Row] = ()) -> list[int]:
    """The columns that may name a region or a group: text first, and then numbers that are codes or that recur."""
    skipped = {*taken, *table.date_headers, *table.of_kind("date")}
    others = [column for column in range(len(table.names)) if column not in skipped]
    worded = [column for column in others if table.kinds[column] != "number" and not _holds_counts(table, column)]
    coded = [column for column in others if table.kinds[column] == "number" and _recurs(table, column, rows)]
    return worded + coded


def _recurs(table: Table, column: int, rows: Sequence[Row]) -> bool:
    name = table.names[column]
    if names.names_count(name) or names.names_time(name) or re.search(r"\b(?:lat|lon)", names.words(name)):
        return False
    if names.names_label(name) or any(_CODE.fullmatch(cell) for cell in filled_cells(table, column)):
        return name != "column 1"
    times_seen = Counter(row[column] for row in rows or table.sample)
    return len(times_seen) > 1 and "0" not in times_seen and min(times_seen.values()) >= 2
