"""Arrays and pandas objects as rows of text, so that they are read by the same rules as files."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from epiterm.core.base.errors import InputError
from epiterm.core.tables.columns.cells import cell_text

Columns = list[tuple[str | None, list[Any]]]
_UNNAMED_TIMES = None  # in place of the name of a column of times that the data leave unnamed
_FORMS = "a path, an array of counts, a pair of times and counts, a mapping of columns, or a pandas Series or DataFrame"


def _values(column: Any) -> list[Any]:
    if isinstance(column, str) or not np.iterable(column):
        raise InputError(f"the counts must be {_FORMS}.")
    return list(column)


def _index_columns(index: Any, needed: bool) -> Columns:
    """An index of bare numbers with no name is taken as the times only if it is `needed`."""
    columns: Columns = []
    for level in range(index.nlevels):
        values = index.get_level_values(level)
        if values.name is not None:
            columns.append((str(values.name), list(values)))
        elif values.dtype.kind not in "iuf":
            columns.append(("date" if index.nlevels == 1 else f"level {level}", list(values)))
        elif needed:
            columns.append((_UNNAMED_TIMES, list(values)))
    return columns


def _columns(data: Any) -> Columns:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(data, pandas.DataFrame):
        return _index_columns(data.index, needed=False) + [(str(name), list(each)) for name, each in data.items()]
    if pandas and isinstance(data, pandas.Series):
        if data.dtype.kind == "M":
            return [("date", list(data))]
        name = data.name if isinstance(data.name, str) else "count"
        return [*_index_columns(data.index, needed=True), (name, list(data))]
    if isinstance(data, Mapping):
        if not any(np.iterable(each) for each in data.values()):
            return [(_UNNAMED_TIMES, list(data)), ("count", list(data.values()))]
        return [(str(name), _values(each)) for name, each in data.items()]
    if isinstance(data, np.ndarray) and data.dtype.names:
        return [(name, _values(data[name])) for name in data.dtype.names]
    items = _values(data)
    if items and all(isinstance(item, Mapping) for item in items):
        return [(str(name), [item.get(name) for item in items]) for name in items[0]]
    if not any(np.iterable(item) and not isinstance(item, str) for item in items):
        return [(_UNNAMED_TIMES, list(range(len(items)))), ("count", items)]
    parts = [_values(item) for item in items]
    if len(parts) == 2:
        return [(_UNNAMED_TIMES, parts[0]), ("count", parts[1])]
    if all(len(part) == 2 for part in parts):
        return [(_UNNAMED_TIMES, [part[0] for part in parts]), ("count", [part[1] for part in parts])]
    raise InputError(f"the counts must be {_FORMS}.")


def rows_of(data: object) -> tuple[tuple[tuple[str, ...], ...], bool]:
    """Return the rows, header first, and whether the times had no name."""
    columns = _columns(data)
    lengths = sorted({len(values) for _, values in columns})
    if len(lengths) > 1:
        raise InputError(f"the columns differ in length, from {lengths[0]} to {lengths[-1]}.")
    texts = (["time" if name is _UNNAMED_TIMES else name, *map(cell_text, values)] for name, values in columns)
    return tuple(zip(*texts, strict=True)), any(name is _UNNAMED_TIMES for name, _ in columns)
