"""JSON as rows: a list of records at any depth, columns side by side, values keyed by date, or one record a line."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, Any

from epiterm.core.base.errors import InputError
from epiterm.core.tables.columns.cells import cell_text, kind_of

Record = dict[str, Any]
START = re.compile(r'\s*(?:\[\s*(?:[{\[]|[-0-9.]+\s*,)|\{\s*")')
_RECORDS_FOR_NAMES = 20_000


def _is_plain(value: object) -> bool:
    return not isinstance(value, dict | list)


def _fields(node: Record, prefix: str = "") -> Record:
    """The plain values of a record, with those of the records inside it under names such as `cases.new`."""
    fields = {}
    for name, value in node.items():
        if _is_plain(value):
            fields[prefix + name] = value
        elif isinstance(value, dict) and not _is_keyed_by_time(value):
            fields |= _fields(value, f"{prefix}{name}.")
    return fields


def _is_keyed_by_time(node: Record) -> bool:
    first_keys = list(islice(node, 3))
    return len(first_keys) == 3 and all(key.isdigit() or kind_of(key) == "date" for key in first_keys)


def _from_list(items: list[Any], names: list[str]) -> list[Record]:
    if all(map(_is_plain, items)):
        return []
    if all(isinstance(item, list) and all(map(_is_plain, item)) for item in items):
        if not names and all(isinstance(cell, str) and kind_of(cell) == "text" for cell in items[0]):
            names, items = items[0], items[1:]
        names = names or [f"column {index + 1}" for index in range(len(items[0]))]
        return [dict(zip(names, item, strict=False)) for item in items]
    return [record for item in items for record in _with_own_fields(item)]


def _with_own_fields(node: Any) -> list[Record]:
    """One of several: a record, or a region whose fields go with each of the records that it holds."""
    if not isinstance(node, dict):
        return _records(node)
    if all(map(_is_plain, node.values())):
        return [node]
    own = _fields(node)
    inner = _records(node)
    if inner and (_has_date(inner[0]) or not _has_date(own)):
        return [own | record for record in inner]
    return [own]


def _has_date(record: Record) -> bool:
    return any(isinstance(value, str) and kind_of(value) == "date" for value in record.values())


def _side_by_side(node: Record) -> list[Record]:
    """Columns as lists of one length, or as mappings from a date or a row's number."""
    lists = {name: each for name, each in node.items() if isinstance(each, list) and all(map(_is_plain, each))}
    longest = max(map(len, lists.values()), default=0)
    lists = {name: each for name, each in lists.items() if len(each) == longest}
    if longest >= 3:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    records: dict[str, Record] = {}
    for name, column in node.items():
        if isinstance(column, dict) and _is_keyed_by_time(column) and all(map(_is_plain, column.values())):
            for key, value in column.items():
                records.setdefault(key, {_key_name(key): key})[name] = value
    return list(records.values())


def _key_name(key: str) -> str:
    return "index" if key.isdigit() and len(key) < 8 else "date"


def _records(node: Any) -> list[Record]:
    if isinstance(node, list):
        return _from_list(node, [])
    if not isinstance(node, dict):
        return []
    if _is_keyed_by_time(node):
        return [
            {_key_name(key): key} | record
            for key, value in node.items()
            for record in ([{"count": value}] if _is_plain(value) else _with_own_fields(value))
        ]
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        return _from_list(node["data"], [str(name) for name in node["columns"]])
    branches = {name: found for name, value in node.items() if (found := _records(value))}
    largest = max(branches.values(), key=len, default=[])
    if len(columns := _side_by_side(node)) >= len(largest):
        return columns
    # Several branches of one shape are regions under their names; of unlike ones, the dated or longest is the table.
    alike = [name for name, found in branches.items() if found[0].keys() & largest[0].keys() and _has_date(found[0])]
    if len(alike) > 1:
        return [{"key": name} | record for name in alike for record in _with_own_fields(node[name])]
    return max(branches.values(), key=lambda found: (_has_date(found[0]), len(found)))


def _parsed(text: str, line: int = 0) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {line or error.lineno} is not valid JSON ({error.msg}).") from None
    except ValueError:
        raise InputError("it holds a number too long to read.") from None


def _is_one_a_line(text: IO[str]) -> bool:
    lines = list(islice((line for line in text if line.strip()), 2))
    text.seek(0)
    if len(lines) < 2 or not lines[1].startswith("{"):
        return False
    return lines[0].startswith("{") and lines[0].rstrip().endswith("}")


def _all_records(text: IO[str]) -> Iterator[Record]:
    if _is_one_a_line(text):
        for number, line in enumerate(text, 1):
            if line.strip():
                yield from _with_own_fields(_parsed(line, number))
        return
    document = _parsed(text.read())
    if isinstance(document, list) and all(map(_is_plain, document)):
        document = {"count": document}
    yield from _records(document)


def json_rows(text: IO[str]) -> Iterator[list[str]]:
    """The header, and then the rows."""
    records = _all_records(text)
    try:
        first = list(islice(records, _RECORDS_FOR_NAMES))
        if not first:
            raise InputError("its JSON holds no list of records.")
        names = list(dict.fromkeys(chain.from_iterable(first)))
        yield names
        for record in chain(first, records):
            yield [cell_text(record.get(name)) for name in names]
    except RecursionError:
        raise InputError("its JSON is nested too deeply.") from None
