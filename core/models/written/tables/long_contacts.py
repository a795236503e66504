"""A contact matrix in long format: a row for each pair of groups."""

import re
from collections.abc import Callable, Sequence
from itertools import product

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import listed, quoted
from epiterm.core.models.written.building.groups import Matrix
from epiterm.core.models.written.tables.carried import Rows, amounts_in, is_total
from epiterm.core.tables.columns.cells import kind_of, words

_PERSON_HEADER = re.compile(r"\b(?:contactor|from|participant|part|respondent|ego|source)\b")
_CONTACT_HEADER = re.compile(r"\b(?:contactee|to|contact|contacted|cnt|alter|target)\b")
_VALUE_HEADER = re.compile(r".*\bcontacts\b.*|mean|rate|value")
_INDEX_HEADER = re.compile(r"|unnamed: 0|\.\.\.1")  # as pandas and R write
_CAMEL_CASE_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])")


def _order_group_columns(header: Sequence[str], first: int, second: int) -> tuple[int, int]:
    """Return the column of the person's group, then that of the contact's. If the headers do not say, in file order."""

    def score_as_person(column: int) -> int:
        name = words(_CAMEL_CASE_BOUNDARY.sub(" ", header[column])).replace(".", " ")
        return 1 if _PERSON_HEADER.search(name) else -1 if _CONTACT_HEADER.search(name) else 0

    return (second, first) if score_as_person(second) > score_as_person(first) else (first, second)


def _find_value_column(header: Sequence[str], body: Rows, group_columns: Sequence[int]) -> int:
    others = [column for column in range(len(header)) if column not in group_columns]
    numeric = [column for column in others if any(kind_of(row[column]) == "number" for row in body)]
    if len(numeric) > 1:
        numeric = [column for column in numeric if not _INDEX_HEADER.fullmatch(words(header[column]))]
    if len(numeric) > 1:
        numeric = [column for column in numeric if _VALUE_HEADER.fullmatch(words(header[column]))] or numeric
    if len(numeric) != 1:
        found = listed([quoted(header[column]) for column in numeric], "and") or "none"
        raise InputError(f"beside its two columns of groups it needs one column of contacts, and has {found}.")
    return numeric[0]


def read_long_matrix(rows: Rows, names: Sequence[str], normalize: Callable[[str], str]) -> Matrix | None:
    """Return None unless exactly two columns hold group `names`."""
    indices = {normalize(name): index for index, name in enumerate(names)}
    rows = [row for row in rows if sum(bool(cell.strip()) for cell in row) > 1 and not is_total(row)]
    if len(indices) < len(names) or len(rows) < 2:
        return None
    width = max(map(len, rows))
    header, *body = (row + [""] * (width - len(row)) for row in rows)
    match_counts = [sum(normalize(row[column]) in indices for row in body) for column in range(width)]
    # A table of a matrix's height is taken for one, unless both columns match in every row.
    min_match_count = len(body) if len(body) <= len(names) + 1 else len(body) // 2 + 1
    group_columns = [column for column in range(width) if match_counts[column] >= min_match_count]
    could_be_wide = len(body) <= len(names) and any(kind_of(name) == "number" for name in names)
    could_be_wide |= indices.keys() <= {normalize(header[column]) for column in {*range(width)} - {*group_columns}}
    if len(group_columns) != 2 or could_be_wide:
        return None
    for label in (row[column] for row in body for column in group_columns if normalize(row[column]) not in indices):
        raise unknown("group", label, names)
    if all(normalize(header[column]) in indices for column in group_columns):
        header, body = [""] * width, [header, *body]
    elif not header[-1] and len(rows[0]) < width:  # R gives its row names no heading
        header = ["", *header[:-1]]
    person, contact = _order_group_columns(header, *group_columns)
    value_column = _find_value_column(header, body, group_columns)
    entries: dict[tuple[int, int], float] = {}
    for row, value in zip(body, amounts_in([row[value_column] for row in body], "contacts"), strict=True):
        pair = indices[normalize(row[person])], indices[normalize(row[contact])]
        if pair in entries:
            raise InputError(
                f"the contacts of {quoted(row[person])} with {quoted(row[contact])} are in several rows: "
                "keep those of one country and one setting."
            )
        entries[pair] = value
    for first, second in product(names, repeat=2):
        if (indices[normalize(first)], indices[normalize(second)]) not in entries:
            raise InputError(
                f"it has no row for the contacts of {quoted(first)} with {quoted(second)}: add one, even if 0."
            )
    return tuple(tuple(entries[row, column] for column in range(len(names))) for row in range(len(names)))
