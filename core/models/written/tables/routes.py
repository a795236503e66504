"""A table of moves between groups: rows of from, to and rate."""

import re
from typing import NamedTuple

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.models.written.building.groups import Groups, Pick
from epiterm.core.models.written.tables.carried import Rows, amounts_in, is_total

_LAYOUT = "Each row needs a group to move from, a group to move to, and the rate for each person."
_HEADINGS = ("from|origin|source", "to|dest|destination|target", "rate|flow|weight")


class Route(NamedTuple):
    origin: Pick
    destination: Pick
    rate: float


def _headed_columns(row: list[str]) -> list[int] | None:
    """Where from, to and rate are, if this row says."""
    headings = [re.split(r"[\W_]+", cell.strip().lower()) for cell in row]
    origin, destination, rate = (
        next((column for column, words in enumerate(headings) if re.fullmatch(pattern, words[0])), None)
        for pattern in _HEADINGS
    )
    if origin is None or destination is None:
        return None
    others = sorted(set(range(len(row))) - {origin, destination})
    if rate is None and len(others) == 1:
        (rate,) = others
    return None if rate is None else [origin, destination, rate]


def _filled(rows: Rows) -> Rows:
    """Without titles, footnotes, a total, and empty columns."""
    rows = [row for row in rows if sum(bool(cell.strip()) for cell in row) > 1]
    if rows and is_total(rows[-1]) and not all(cell.strip() for cell in rows[-1]):
        del rows[-1]
    used = sorted({column for row in rows for column, cell in enumerate(row) if cell.strip()})
    return [[row[column] for column in used if column < len(row)] for row in rows]


def _triples(rows: Rows) -> Rows:
    rows = _filled(rows)
    columns = _headed_columns(rows[0]) if rows else None
    if columns is None:
        if any(len(row) != 3 for row in rows):
            raise InputError(f"it needs three columns, or a header with from, to and rate. {_LAYOUT}")
        has_header = bool(rows) and not re.match(r"\s*[-+.,]?\d", rows[0][2])
        return rows[has_header:]
    for row in rows[1:]:
        if len(row) <= max(columns) or "".join(row[len(rows[0]) :]).strip():
            raise InputError(f"the row {quoted(','.join(row))} does not fit the header. {_LAYOUT}")
    return [[row[column] for column in columns] for row in rows[1:]]


def read_routes(rows: Rows, groups: Groups) -> tuple[Route, ...]:
    """Rows that move nobody are left out."""
    triples = _triples(rows)
    if not triples:
        raise InputError(f"it has no moves. {_LAYOUT}")
    routes: dict[tuple[Pick, Pick], Route] = {}
    for (first, second, _), rate in zip(triples, amounts_in([row[2] for row in triples], "rates"), strict=True):
        origin, destination = groups.pick(first), groups.pick(second)
        if dict(origin).keys() != dict(destination).keys():
            raise InputError(f"{quoted(first)} and {quoted(second)} are not groups of the same kind.")
        if (origin, destination) in routes:
            raise InputError(f"the move from {quoted(first)} to {quoted(second)} is there twice.")
        routes[origin, destination] = Route(origin, destination, rate)
    return tuple(route for route in routes.values() if route.rate and route.origin != route.destination)
