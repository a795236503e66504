"""Cases that were infected elsewhere: a second column of counts, or a line list's column that says yes or no."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.tables.columns.cells import is_missing, number, tidy
from epiterm.core.tables.columns.names import is_imported_name
from epiterm.core.tables.columns.table import Table
from epiterm.core.tables.formats.source import Row
from epiterm.core.tables.series import Counts

_MIN_IMPORTED_SHARE = 0.05
_YES = {"1", "1.0", "y", "yes", "t", "true", "imported", "import", "ja", "oui", "sí", "si", "sim", "是"}
_NO = {"0", "0.0", "n", "no", "f", "false", "local", "domestic", "nein", "non", "não", "否"}


def with_marks_as_counts(table: Table, column: int) -> Table:
    """Each case's yes becomes 1, so that the column can be added up. A word that is neither stays, and is refused."""

    @cache
    def counted(cell: str) -> str:
        if tidy(cell) in _YES:
            return "1"
        return "0" if tidy(cell) in _NO or is_missing(cell) else f"{cell} (not yes or no)"

    def chunks() -> Iterator[list[Row]]:
        for chunk in table.chunks:
            yield [[*row[:column], counted(row[column]), *row[column + 1 :]] if any(row) else row for row in chunk]

    return replace(table, chunks=chunks())


def find_imported_column(table: Table, rows: Sequence[Row], count_column: int | None) -> str:
    """Return the name of a column that seems to hold over 5% of the cases of `rows` as imported ones, or ""."""

    def add_up(column: int) -> float:
        cells = [tidy(row[column]) for row in rows]
        return float(np.nansum([1 if cell in _YES else number(cell, ".") or 0 for cell in cells]))

    for column, name in enumerate(table.names):
        is_candidate = column != count_column and is_imported_name(name)
        if not is_candidate or (count_column is not None and table.kinds[column] != "number"):
            continue
        if add_up(column) > _MIN_IMPORTED_SHARE * (len(rows) if count_column is None else add_up(count_column)):
            return name
    return ""


def with_imported(local: Counts, imported: Counts) -> Counts:
    """The two columns may have different blanks, and so different intervals: each count goes to the row it ends in."""
    if local.name == imported.name:
        raise InputError(f"{quoted(local.name)} cannot hold both the local cases and the imported ones.")
    known = imported.rows(imported.values >= 0)
    rows = np.searchsorted(local.ends, known.ends - 1e-6)
    within = rows < len(local.days)
    notes = [f"{quoted(local.name)} was taken as the local cases only, and {quoted(imported.name)} as the imported."]
    if unknown := np.count_nonzero(~(imported.values >= 0)):
        notes.append(f"{unknown} blank or negative counts of imported cases were taken as 0.")
    return replace(
        local,
        imported=np.bincount(rows[within], known.values[within], len(local.days)),
        flaws=(*local.flaws, *imported.flaws),
        notes=[*local.notes, *notes],
    )
