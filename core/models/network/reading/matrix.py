"""A square table whose cell (i, j) is the weight between two people, with or without their names around it."""

from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.models.network import limits
from epiterm.core.models.network.reading.header import filled_width
from epiterm.core.models.network.reading.merging import Listing, distinct_names, refuse_past, tidy_name
from epiterm.core.models.network.reading.rows import Row, Sheet
from epiterm.core.tables.columns.cells import kind_of, number

_NARROW = 5  # people: a list of so few contacts, in as many columns, is square by chance
_WIDE = 30  # columns of numbers, which no list of contacts has
_MOST_TITLES = 4
_TRUTHS = {"true": "1", "false": "0"}


def matrix_listing(matrix: Any, how: str, names: Array | None = None) -> Listing:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a matrix of who meets whom is square, and this is {' by '.join(map(str, matrix.shape))}.")
    refuse_past(matrix.shape[0], limits.PEOPLE, "people")
    entries = sparse.coo_array(matrix)
    if entries.dtype.kind not in "biuf":
        raise InputError("a matrix of who meets whom holds real numbers.")
    names = np.arange(matrix.shape[0]) if names is None else names
    return Listing(names, entries.row, entries.col, entries.data.astype(float), how, unit="cell")


def _values(cells: Row, size: int) -> Array | None:
    """A blank is no contact. None if a cell is no number, or if there are too many."""
    cells = cells[: filled_width(cells)]
    if len(cells) > size:
        return None
    try:
        values = np.array(cells, float)
    except ValueError:
        read = {cell: number(_TRUTHS.get(cell.lower(), cell), "," if "," in cell else ".") for cell in set(cells)}
        if None in read.values():
            return None
        values = np.array([read[cell] for cell in cells], float)
    return np.pad(np.nan_to_num(values, posinf=np.inf), (0, size - len(cells)))


def _spellings(header: Row) -> set[str]:
    """R puts an X before a column's name that is a number, and a full stop in place of a space."""
    names = {name.casefold() for name in header}
    return names | {name.removeprefix("x") for name in names} | {name.replace(".", " ") for name in names}


def _refuse_a_flawed_matrix(rows: list[Row]) -> None:
    """Where the same names head the rows and the columns, it is no list of contacts either."""
    for place, header in enumerate(rows[:_MOST_TITLES]):
        names = {tidy_name(cell) for cell in header if kind_of(cell) == "text"}
        labels = {tidy_name(row[0]) for row in rows[place + 1 :]}
        inside = {tidy_name(cell) for row in rows[place + 1 :] for cell in row[1:] if kind_of(cell) == "text"}
        if len(inside & labels) > len(labels) / 2:
            break  # the cells hold people, as in a short list of each person's friends
        is_cut_short = len(names) > _NARROW and bool(labels) and labels <= names
        if is_cut_short or len(names & labels) > max(2, len(names) / 2):
            raise InputError(
                "it looks like a matrix, but is not a square of numbers with the same names on its rows and "
                "columns. Remove any totals, notes or other columns."
            )
    cells = [cell.strip() for row in rows[:_WIDE] for cell in row]
    if len(rows[0]) > 2 * _NARROW and 2 * cells.count("0") > len(cells):
        raise InputError(
            f"it looks like a matrix, but has {len(rows)} rows and {len(rows[0])} columns. It needs one of each for "
            "every person. If it is a list of contacts, name its columns with --columns."
        )


def _is_a_weight(cell: str) -> bool:
    return kind_of(cell) == "number" or cell.lower() in _TRUTHS


def _is_plausible(matrix: Array, are_names_alike: bool) -> bool:
    if are_names_alike or len(matrix) > _NARROW:
        return True
    diagonal = np.diag(matrix)
    is_symmetric = np.array_equal(matrix, matrix.T) and np.ptp(diagonal) == 0
    return len(matrix) > 2 and (is_symmetric or not diagonal.any())


def _shape(rows: list[Row], is_whole: bool) -> tuple[Row | None, bool, int] | None:
    """The header, whether rows start with a name, and the number of people; None if this is no matrix."""
    width = max(map(filled_width, rows))
    for has_header, has_names in ((True, True), (False, False), (True, False), (False, True)):
        body = rows[has_header:]
        size = len(body) if is_whole else max(width, filled_width(rows[0]) + (has_header and has_names) - 1) - has_names
        header = [tidy_name(cell) for cell in rows[0][: filled_width(rows[0])]] if has_header else None
        if header and has_names:
            header = header[1:] if len(header) > size else header
        if size < 2 or (not is_whole and size < _WIDE) or (header is not None and len(header) != size):
            continue
        if max(map(len, body)) - has_names < size:
            continue
        names = [tidy_name(row[0]) for row in body if row]
        if header and has_names and _is_a_weight(rows[0][0]) and filled_width(rows[0]) > size:
            continue  # in a symmetric matrix, the first row and column are alike without being names
        if header and has_names and not set(map(str.casefold, names)) <= _spellings(header):
            continue
        values = [_values(row[has_names:], size) for row in body[:_WIDE]]
        if any(each is None for each in values) or (has_names and len(set(names)) < len(names)):
            continue
        if _is_plausible(np.array(values), has_header and has_names) or not is_whole:
            return header, has_names, size
    return None


def table_matrix(sheet: Sheet) -> Listing | None:
    """None if the table is not a matrix."""
    sample = [row for row in sheet.sample if filled_width(row)]
    if not sample or (not sheet.is_whole and max(map(len, sample)) < _WIDE):
        return None
    titles = next((place for place, row in enumerate(sample[:_MOST_TITLES]) if sum(map(bool, row)) > 1), 0)
    if len(sample) > max(map(len, sample)) + _MOST_TITLES:
        return None
    shape = _shape(sample[titles:], sheet.is_whole)
    if shape is None:
        _refuse_a_flawed_matrix(sample)
        return None
    header, has_names, size = shape
    rows, names = [], []
    for row in islice(filter(filled_width, sheet.rows()), titles + (header is not None), None):
        checkpoint()
        values = _values(row[has_names:], size)
        if values is None:
            raise InputError(f"the row {quoted(' '.join(row))} is not {size} numbers, as the matrix's others are.")
        rows.append(sparse.csr_array(values[None]))
        names.append(tidy_name(row[0]))
    matrix = sparse.vstack(rows, "csr")
    if header and has_names and len(names) == size:
        places = {spelling: place for place, name in enumerate(header) for spelling in _spellings([name])}
        places |= {name: place for place, name in enumerate(header)}
        if strangers := [name for name in names if name not in places and name.casefold() not in places]:
            raise InputError(f"the matrix has a row for {quoted(strangers[0])}, and no column.")
        matrix = matrix[:, [places[name if name in places else name.casefold()] for name in names]]
    people = distinct_names(names if has_names else header or range(1, size + 1))
    return matrix_listing(matrix, f"a square matrix, in {sheet.description}", people)
