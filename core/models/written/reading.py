"""From a file, a shipped name or a text to a ModelSource that needs no other file."""

import json
import os
import stat
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.deadline import require_small_input
from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import exactly, listed, plain, quoted
from epiterm.core.models.written import SHIPPED, shipped_text
from epiterm.core.models.written.building.groups import Dimension
from epiterm.core.models.written.syntax.dimensions import (
    check_file_alone,
    contact_layers,
    dimension_tables,
    names_a_table,
    orient_dimension,
)
from epiterm.core.models.written.syntax.document import Document, Item
from epiterm.core.models.written.syntax.grammar import ALONG
from epiterm.core.models.written.syntax.source import Flaw, ModelSource
from epiterm.core.models.written.tables.carried import CarriedFiles, Rows, get_table_name, split_table_name, written_out
from epiterm.core.tables.formats.decoding import decoded
from epiterm.core.tables.questions import Question

MOST_BYTES = 10**7

_MOST_LETTERS = 4 * MOST_BYTES  # of a text that has its tables written out
# What word processors and web pages leave in pasted text. Expressions know arrows and the like themselves.
_PASTED = str.maketrans("−\u00a0\u2009\u202f", "-   ", "\ufeff\u200b\u2060")


def _tidied(text: str) -> str:
    lines = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    return unicodedata.normalize("NFC", lines.translate(_PASTED))


def source_from_text(name: str, text: str) -> ModelSource:
    """A model that came in a scenario or from a program. Its tables must be in it, under [files]."""
    if len(text) > _MOST_LETTERS:
        raise InputError(f"the text of {quoted(name)} is past the limit of {_MOST_LETTERS / 1e6:g} MB.")
    return ModelSource(name, _tidied(text))


@cache
def shipped_source(name: str) -> ModelSource:
    if name not in SHIPPED:
        raise unknown("model file", name, SHIPPED)
    return ModelSource(name, shipped_text(name))


def _content(path: str) -> bytes:
    if "\0" in path:
        raise InputError("that is not a file name.")
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise InputError("it is not an ordinary file.")
        with open(path, "rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{error.strerror or error}.") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"it is past the limit of {MOST_BYTES / 1e6:g} MB for a model file.")
    return content


def _written_out(groups: Dimension) -> str:
    def numbers(row: Any) -> str:
        return f"[{', '.join(map(exactly, row))}]"

    rows = "".join(f"  {numbers(row)},\n" for row in groups.layers[""])
    names = json.dumps(groups.names, ensure_ascii=False)
    return f"[groups]\nnames = {names}\nsizes = {numbers(groups.sizes)}\ncontacts = [\n{rows}]\n"


def _commented_out(text: str, items: list[Item]) -> str:
    """Every line keeps its number, so that errors still point into the user's file."""
    lines = text.split("\n")
    places = [item.place for item in items]
    spans = [range(text.count("\n", 0, place.key), text.count("\n", 0, place.end) + 1) for place in places]
    for number in set().union(*spans):
        lines[number] = f"# {lines[number]}"
    return "\n".join(lines)


class _Named(NamedTuple):
    """A table that the text names."""

    name: str
    at: int
    encoding: str | None = None

    @classmethod
    def of(cls, item: Item, owner: Item) -> _Named:
        encoding = owner.table().get("encoding")
        return cls(get_table_name(item, owner), item.place.start, encoding.text() if encoding else None)


def _named_tables(top: Mapping[str, Item]) -> Iterator[_Named]:
    for table in dimension_tables(top["groups"]).values() if "groups" in top else ():
        entries = table.table()
        if "file" in entries:
            yield _Named.of(entries["file"], table)
        layers = contact_layers(entries["contacts"]).values() if "contacts" in entries else ()
        yield from (_Named.of(layer, table) for layer in layers if names_a_table(layer))
    for entry in top["parameters"].table().values() if "parameters" in top else ():
        if isinstance(entry.value, dict) and "file" in entry.value:
            yield _Named.of(entry.table()["file"], entry)
    for line in top["transitions"].elements() if "transitions" in top else ():
        if isinstance(line.value, str) and (along := ALONG.search(line.value)):
            yield _Named(along[1].strip("'\""), line.offsets()[along.start(1)])


def _resolve_table_path(model_path: str, table: _Named) -> str:
    return os.path.join(os.path.dirname(model_path), os.path.expanduser(split_table_name(table.name)[0]))


def _describe_table_error(error: InputError, file_name: str, sheet: str | None) -> str:
    """Replace the advice about `--sheet` with the model file's own syntax."""
    if not (isinstance(error, Question) and error.option == "sheet" and sheet is None):
        return str(error)
    choices = listed([f'"{plain(choice)}"' for choice in error.choices[:6]])
    return f'{error.problem} Add sheet = {choices} beside it, or write "{plain(file_name)}#{plain(error.choices[0])}".'


def _loaded(source: ModelSource, table: _Named) -> tuple[Rows, ModelSource]:
    """The rows of a table beside the model, and the source with its path and the notes on how it was read."""
    from epiterm.core.tables.formats.source import Row, open_source

    file_name, sheet = split_table_name(table.name)
    path = _resolve_table_path(source.files[0], table)
    try:
        require_small_input(os.path.getsize(path) if os.path.isfile(path) else 0)
        with open_source(path, MOST_BYTES, encoding=table.encoding, sheet=sheet) as opened:
            if opened.candidate_sheets:
                raise Question("it has a table on several sheets.", "", "sheet", opened.candidate_sheets)
            rows: list[Row] = []
            for chunk in opened.chunks:
                checkpoint()
                rows += chunk
    except InputError as error:
        raise Flaw(table.at, _describe_table_error(error, file_name, sheet)) from None
    notes = opened.encoding.notes(quoted(table.name), 'save it as UTF-8, or add encoding = "cp1250" beside its name')
    return rows, replace(source, files=(*source.files, path), notes=(*source.notes, *notes))


def _with_contacts(source: ModelSource, groups: Item) -> ModelSource:
    """With the matrix of a plain [groups] written out at the end, as saved sweeps of such files have it."""
    from epiterm.core.models.written.tables.contacts import read_contacts

    check_file_alone(groups)
    entries = groups.table()
    table = _Named.of(entries["file"], groups)
    rows, source = _loaded(source, table)
    try:
        dimension = read_contacts(rows)
    except InputError as error:
        raise Flaw(table.at, f"{quoted(table.name, 200)}: {error}") from None
    dimension = orient_dimension(dimension, groups)
    if dimension.ambiguities:
        raise Flaw(*dimension.ambiguities[0])
    orientation = 'orientation = "rows"\n' if "orientation" in entries else ""
    text = _commented_out(source.text, [groups, *entries.values()]).rstrip()
    return replace(
        source,
        text=f"{text}\n\n# Read from {plain(os.path.basename(table.name))}\n{_written_out(dimension)}{orientation}",
    )


def _with_tables(source: ModelSource) -> ModelSource:
    """With every table that it names at its end, so that each line keeps its number."""
    require_small_input(len(source.text))
    top = Document(source.text).root.table()
    carried = CarriedFiles(top.get("files"))
    whole_file = top["groups"].table().get("file") if "groups" in top else None
    if whole_file and get_table_name(whole_file, top["groups"]) not in carried:
        return _with_tables(_with_contacts(source, top["groups"]))
    tables = {table.name: table for table in _named_tables(top) if table.name not in carried}
    for table in tables.values():
        rows, source = _loaded(source, table)
        source = replace(source, text=f"{source.text.rstrip()}\n\n{_tidied(written_out(table.name, rows))}")
        if len(source.text) > _MOST_LETTERS:
            raise Flaw(table.at, f"with its tables, the model is past the limit of {_MOST_LETTERS / 1e6:g} MB.")
    return source


@contextmanager
def _name_file_in_errors(path: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"cannot read {quoted(path, 200)}: {error}") from None


def read_bytes(path: str) -> bytes:
    with _name_file_in_errors(path):
        return _content(os.path.expanduser(path))


def _decoded(path: str) -> tuple[str, tuple[str, ...]]:
    content = read_bytes(path)
    require_small_input(len(content))
    with _name_file_in_errors(path):
        text, encoding = decoded(content)
    return text, tuple(encoding.notes(quoted(path, 200), "save it as UTF-8"))


def read_text(path: str) -> str:
    """As it is written, for an editor; only the ends of its lines are made alike."""
    return _decoded(path)[0].replace("\r\n", "\n").replace("\r", "\n")


def read_source(path: str, unsaved: str | None = None) -> ModelSource:
    """Read the file afresh, with its tables. An editor's `unsaved` text takes the place of the file's own."""
    require_small_input(len(unsaved or ""))
    text, notes = _decoded(path) if unsaved is None else (unsaved, ())
    source = ModelSource(path, _tidied(text), (os.path.abspath(os.path.expanduser(path)),), notes)
    with source.locating():
        return _with_tables(source)


def list_table_paths(path: str, unsaved: str | None = None) -> tuple[str, ...]:
    """Return the paths of the tables that the model names, without reading them; none if its TOML is invalid."""
    with suppress(InputError, Flaw):
        top = Document(_tidied(_decoded(path)[0] if unsaved is None else unsaved)).root.table()
        model_path = os.path.abspath(os.path.expanduser(path))
        return tuple(_resolve_table_path(model_path, table) for table in _named_tables(top))
    return ()
