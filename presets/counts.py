"""The counts that a scenario keeps, to draw on its model."""

from collections.abc import Mapping, Sequence
from typing import Any

from epiterm.core.analyses.fit.fitted import Plausible
from epiterm.core.analyses.with_counts import CountedCurve
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import plain, quoted
from epiterm.core.declare.parameter_types import read_number
from epiterm.core.models.request import Request
from epiterm.presets import keys


def _numbers(table: Mapping[str, Any], key: str) -> tuple[float, ...]:
    keys.require(table, key, "[1, 2, 3]")
    numbers = [read_number(each) for each in table[key]] if isinstance(table[key], list) else []
    if not numbers or None in numbers:
        raise InputError(f"{key}: {quoted(table[key])} is not allowed: expected a list of numbers.")
    return tuple(float(number or 0) for number in numbers)


def _plausible(raw: object) -> Plausible:
    table = keys.checked(raw, keys.PLAUSIBLE)
    keys.require(table, "names", '["r0"]')
    keys.require(table, "rows", "[[2.4], [2.6]]")
    names, estimates = tuple(plain(str(name)) for name in table["names"]), _numbers(table, "estimates")
    rows = tuple(_numbers({"rows": row}, "rows") for row in table["rows"])
    if not rows or any(len(row) != len(names) for row in (estimates, *rows)):
        raise InputError("plausible: the estimates and each row must have a number for each name.")
    (infections,) = _numbers({"infections": [table.get("infections", 0)]}, "infections")
    return Plausible(names, estimates, rows, infections)


def _counted_curve(raw: object) -> CountedCurve:
    """Rows end at 1, 2, 3 … and each starts where the one before it ends, unless the table says otherwise."""
    table = keys.checked(raw, keys.COUNTS)
    keys.require(table, "curve", '"incidence"')
    counts = _numbers(table, "counts")
    ends = _numbers(table, "ends") if "ends" in table else tuple(map(float, range(1, len(counts) + 1)))
    starts = _numbers(table, "starts") if "starts" in table else (min(ends[0], 0.0), *ends[:-1])
    if not len(starts) == len(ends) == len(counts):
        raise InputError("starts, ends and counts must be of one length.")
    if any(start > end for start, end in zip(starts, ends, strict=True)):
        raise InputError("a row ends before it starts: the times must rise.")
    plausible = _plausible(table["plausible"]) if "plausible" in table else None
    label = plain(table.get("label", "counts"))
    return CountedCurve(plain(table["curve"]), label, starts, ends, counts, table.get("share", 1.0), plausible)


def read_counts(tables: Sequence[object], request: Request) -> tuple[CountedCurve, ...]:
    if tables and request.model.fitting is None:
        raise InputError(f"counts: {request.model.name} cannot be fitted, so it has no curve to draw them on.")
    curves = []
    for number, raw in enumerate(tables, 1):
        with keys.within(f"counts {number}"):
            curves.append(_counted_curve(raw))
    return tuple(curves)
