"""A contact matrix in a table: a row for each group, with its name, its size, and its contacts with each group."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import plain, quoted
from epiterm.core.models.written.building.groups import MOST_COMPARTMENTS, Dimension, Matrix
from epiterm.core.models.written.tables.carried import Rows, is_total
from epiterm.core.models.written.tables.long_contacts import read_long_matrix
from epiterm.core.tables.columns.cells import number, tidy

_LAYOUT = "Under a header, each row needs a group's name, its size, and its contacts with each group."
_MARKS = (".", ",")
_SIZES = re.compile("pop|size|people|persons|demography")
_PLACEHOLDER_LABEL = re.compile(r"(?:v|x|var|col|column|row|unnamed)?\d*")  # as R, pandas and spreadsheets write

Column = Sequence[str]  # its heading, and then a cell for each group


def _label(cell: str) -> str:
    """A name as it is compared. R turns `0-19` into `X0.19` in a header."""
    return "".join(letter for letter in tidy(cell) if letter.isalnum()).removeprefix("x")


def _is_number(cell: str) -> bool:
    values = (number(cell, mark) for mark in _MARKS)
    return any(value is not None and math.isfinite(value) for value in values)


def _columns(rows: Rows) -> list[Column]:
    """The table's columns, without titles, footnotes, totals and what is empty."""
    rows = [row for row in rows if sum(bool(cell.strip()) for cell in row) > 1]
    while len(rows) > 1 and sum(map(_is_number, rows[1])) < 2:
        del rows[0]
    if len(rows) > 2 and is_total(rows[-1]):
        del rows[-1]
    if len(rows) < 2:
        raise InputError(f"it has no contact matrix. {_LAYOUT}")
    if len(rows) > MOST_COMPARTMENTS + 1:
        raise InputError(f"it has too many groups: the limit is {MOST_COMPARTMENTS} compartments in all.")
    if len(rows[0]) == len(rows[1]) - 1:  # R gives its row names no heading
        rows[0].insert(0, "")
    return [column for column in zip_longest(*rows, fillvalue="") if "".join(column[1:]).strip()]


def _by_headings(columns: list[Column]) -> tuple[Column, Column, list[Column]] | None:
    """The roles, if the headings name the groups of some column. Any other column but the sizes is ignored."""
    headings = [_label(column[0]) for column in columns]
    for names in columns[:3] + columns[-3:]:
        labels = [_label(name) for name in names[1:]]
        if len(set(labels)) < len(labels) or any(headings.count(label) != 1 for label in labels):
            continue
        spare = [column for column, heading in zip(columns, headings, strict=True) if heading not in labels]
        sizes = [column for column in spare if column is not names and any(map(_is_number, column[1:]))]
        if len(sizes) > 1:
            sizes = [column for column in sizes if _SIZES.search(tidy(column[0]))]
        if len(sizes) == 1:
            return names, sizes[0], [columns[headings.index(label)] for label in labels]
    return None


def _roles(columns: list[Column]) -> tuple[Column, Column, list[Column]]:
    """The names, the sizes, and the contacts in the order of the rows."""
    if roles := _by_headings(columns):
        return roles
    count = len(columns[0]) - 1
    if len(columns) != count + 2:
        raise InputError(f"it has {count} groups, so it needs {count + 2} columns, not {len(columns)}. {_LAYOUT}")
    names, sizes, *contacts = columns
    headings = [_label(column[0]) for column in columns]
    for place, name in enumerate(names[1:], 2):
        if _label(name) in headings[1:] and headings[place] != _label(name):
            raise InputError(f"its rows and its columns do not name the same groups, near {quoted(name)}. {_LAYOUT}")
    return names, sizes, contacts


def _readings(columns: Sequence[Column]) -> list[list[list[float]]]:
    """The columns' numbers, under each decimal mark that suits them all."""
    readings = [[[number(cell, mark) for cell in column[1:]] for column in columns] for mark in _MARKS]
    valid = [each for each in readings if all(value is not None and value >= 0 for row in each for value in row)]
    if valid:
        return [[[value or 0.0 for value in column] for column in reading] for reading in valid]
    for column in columns:
        for cell in column[1:]:
            if not _is_number(cell) or tidy(cell).startswith("-"):
                raise InputError(f"{quoted(cell)} under {quoted(column[0])} is not a number of 0 or more.")
    raise InputError("some of its numbers have a decimal point, and others a decimal comma.")


def _total(reading: list[list[float]]) -> float:
    return sum(map(sum, reading))


def read_contacts(rows: Rows) -> Dimension:
    names, sizes, contacts = _roles(_columns(rows))
    labels = tuple(" ".join(plain(name).replace("\ufeff", "").split()) for name in names[1:])
    if len(set(labels)) < len(labels) or "" in labels:
        raise InputError("each group needs a name of its own.")
    # Where 1.234 could be either, a contact rate is the small number and a group's size the whole one.
    matrix = min(_readings(contacts), key=_total)
    (people,) = max(_readings([sizes]), key=lambda each: (all(size.is_integer() for size in each[0]), _total(each)))
    if not any(people):
        raise InputError("every group's size is 0.")
    return Dimension("", labels, tuple(people), {"": tuple(zip(*matrix, strict=True))})


def _places(cells: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """Where each of the names stands among the cells, if all do, once."""
    for spelling in (tidy, _label):
        labels = Counter(map(spelling, cells))
        wanted = list(map(spelling, names))
        if len(set(wanted)) == len(wanted) and all(labels[name] == 1 for name in wanted):
            places = {spelling(cell): place for place, cell in enumerate(cells)}
            return [places[name] for name in wanted]
    return None


def _check_unnamed(cells: Sequence[str], names: Sequence[str], what: str) -> None:
    """Rows or columns are taken in order only if none of them claims to be a certain group."""
    labels = set(map(_label, cells))
    if any(_label(name) in labels and not _is_number(name) for name in names):
        missing = next((name for name in names if _label(name) not in labels), names[0])
        raise InputError(f"its {what} do not name each group once: look for {quoted(missing)}.")


def _is_descriptive(label: str) -> bool:
    """Return whether `label` says which group it is, unlike a blank, a number or a generated name such as V1."""
    is_age_band = bool(re.search(r"\d\W+\d|\d\+", label)) and not _is_number(label)
    return is_age_band or not _PLACEHOLDER_LABEL.fullmatch(_label(label))


def _holds_values(column: Column) -> bool:
    """As against labels, or the rows' numbers."""
    cells = [cell.strip() for cell in column[1:]]
    is_index = any(cells == [str(first + row) for row in range(len(cells))] for first in (0, 1))
    return all(map(_is_number, cells)) and not is_index


def read_layer(rows: Rows, names: Sequence[str]) -> tuple[Matrix, list[str]]:
    """Return the matrix for known groups, and the labels of its rows or columns if none of those names a group.

    Rows and columns are matched by name, or else taken in order.
    """
    if matrix := read_long_matrix(rows, names, _label):
        return matrix, []
    count = len(names)
    rows = [row for row in rows if sum(bool(cell.strip()) for cell in row) >= min(count, 2)]
    if len(rows) > count and is_total(rows[-1]):
        del rows[-1]
    while len(rows) > count + 1 and not any(map(_is_number, rows[1])):
        del rows[0]
    if len(rows) not in (count, count + 1):
        raise InputError(
            f"it has {len(rows)} rows, but needs one for each of the {count} groups, and perhaps a header."
        )
    header, body = (rows[0], rows[1:]) if len(rows) > count else ([], rows)
    header = [""] * (len(body[0]) - len(header)) + header  # R gives its row names no heading
    columns = [column for column in zip_longest(header, *body, fillvalue="") if "".join(column[1:]).strip()]
    labels = columns[: max(len(columns) - count, 0)] + columns[count:]
    order = next(filter(None, (_places(column[1:], names) for column in labels)), None)
    if order is None:
        _check_unnamed([cell for column in labels for cell in column[1:]], names, "rows")
    if places := _places([column[0] for column in columns], names):
        chosen = [columns[place] for place in places]
    elif len(columns) in (count, count + 1):
        _check_unnamed(header, names, "columns")
        chosen = [columns[-count:][place] for place in order or range(count)]
        if len(columns) > count and not order and _holds_values(columns[0]):
            raise InputError(
                f"it has {count + 1} columns of numbers for {count} groups: name the groups in its header."
            )
    else:
        raise InputError(
            f"it needs a column for each of the {count} groups, under their names: {quoted(', '.join(names))}."
        )
    matrix = tuple(zip(*min(_readings(chosen), key=_total), strict=True))
    label_lists = [] if order else [column[1:] for column in labels if len(set(column[1:])) == count]
    label_lists += [] if places else [tuple(column[0] for column in chosen)]
    unmatched_labels = list(
        dict.fromkeys(cell.strip() for cells in label_lists for cell in cells if _is_descriptive(cell))
    )
    if order is None and places:  # unnamed rows stand in the order of the columns
        ranks = {place: rank for rank, place in enumerate(sorted(places))}
        order = [ranks[place] for place in places]
    return tuple(matrix[place] for place in order or range(count)), unmatched_labels
