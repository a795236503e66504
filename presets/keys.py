"""The keys that a scenario may hold, and the checking of their types."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import quoted
from epiterm.core.declare.model import Parameter
from epiterm.core.declare.parameter_types import CHECKSUM_MARK, Count, Number, names_a_file

SETTINGS = {"seed": int, "replicates": int, "tolerance": float}
_MODEL = {"model": str, "model_text": str}
_RUNNING = {"view": str, **SETTINGS}
_SHOWING = {"chart": int, "log": bool, "band": int}
TOP = {
    "format": int,
    "title": str,
    "source": str,
    **_MODEL,
    **_RUNNING,
    **_SHOWING,
    "parameters": dict,
    "pins": list,
    "counts": list,
    "steps": list,
}
PIN = {**_MODEL, "parameters": dict, **_RUNNING}
COUNTS = {"curve": str, "label": str, "share": float, "starts": object, "ends": object, "counts": object}
COUNTS |= {"plausible": dict}
PLAUSIBLE = {"names": list, "estimates": list, "rows": list, "infections": object}
STEP = {
    "caption": str,
    "seconds": float,
    "reveal": bool,
    "set": dict,
    "glide": dict,
    "data": dict,
    "pin": bool,
    "unpin": bool,
    **_RUNNING,
    **_SHOWING,
}
_TYPE_NAMES = {str: "text in quotes", bool: "true or false", dict: "a table", list: "a list of tables"}
_NUMBERS = {
    "seconds": Number(0, 3600),
    "chart": Count(1, 100),
    "band": Count(0, 1000),
    "format": Count(1, 10**9),
    "share": Number(1e-9, 1),
}


def checked(table: object, known: Mapping[str, type]) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"expected a table, not {quoted(table)}.")
    values = dict(table)
    for key, value in table.items():
        if key not in known:
            raise unknown("key", key, known)
        if key in _NUMBERS:
            values[key] = Parameter(key, 0, _NUMBERS[key], "").parse(value)
        elif known[key] in _TYPE_NAMES and not isinstance(value, known[key]):
            raise InputError(f"{key}: {quoted(value)} is not allowed: expected {_TYPE_NAMES[known[key]]}.")
    return values


def require(table: Mapping[str, object], key: str, example: object) -> None:
    if key not in table:
        raise InputError(f"the key '{key}' is missing: add a line such as {key} = {example}.")


@contextmanager
def within(place: str) -> Iterator[None]:
    """Puts the place in front of any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def beside(raw: Any, folder: str) -> Any:
    """A file that a scenario names is looked for beside it. One with a checksum may have moved there with it."""
    if not isinstance(raw, str) or "\n" in raw:
        return raw
    path, mark, checksum = raw.partition(CHECKSUM_MARK)
    for name in (path, os.path.basename(path)) if mark else (path,):
        if names_a_file(name) and os.path.isfile(os.path.join(folder, name)):
            return os.path.join(folder, name) + mark + checksum
    return raw
