"""Reading [groups]: one table of names, sizes and contacts, or such a table for each dimension."""

from collections.abc import Mapping
from dataclasses import replace
from math import prod

from epiterm.core.base.errors import nearest, unknown
from epiterm.core.base.text import listed, plain, quoted, short
from epiterm.core.models.written.building.groups import MOST_COMPARTMENTS, Ambiguity, Contacts, Dimension, Groups
from epiterm.core.models.written.syntax.document import Item
from epiterm.core.models.written.syntax.names import check_new_name
from epiterm.core.models.written.syntax.source import Flaw
from epiterm.core.models.written.tables.carried import CarriedFiles, get_table_name

GROUP_KEYS = ("file", "encoding", "sheet", "names", "sizes", "contacts", "orientation")

_ORIENTATIONS = ("rows", "columns")
_MOST_DIMENSIONS = 5
_TOO_MANY = f"there are too many groups: the limit is {MOST_COMPARTMENTS} compartments in all."
_CONTACTS = 'a matrix, "even", "none", or the name of a file'


def dimension_tables(item: Item) -> dict[str, Item]:
    """The table of each dimension, by its name, which is empty for a plain [groups]."""
    entries = item.table()
    named = {name: entry for name, entry in entries.items() if name not in GROUP_KEYS and isinstance(entry.value, dict)}
    for name, entry in entries.items():
        if named and name not in named:
            raise Flaw(entry.place.key, f"{quoted(name)} belongs under a dimension, such as [groups.{min(named)}].")
    return named or {"": item}


def contact_layers(item: Item) -> dict[str, Item]:
    return item.table() if isinstance(item.value, dict) else {"": item}


def names_a_table(item: Item) -> bool:
    """Whether some contacts are the name of a file."""
    return isinstance(item.value, str) and "." in item.value


def _one_each(item: Item, count: int, what: str, expected: str = "a list in square brackets") -> list[Item]:
    elements = item.elements(expected)
    if len(elements) != count:
        raise item.flaw(f"{item.name}: {len(elements)} {what} are given, but there are {count} groups.")
    return elements


def _amount(item: Item, what: str) -> float:
    number = item.number()
    if not 0 <= number < 1e18:
        raise item.flaw(f"{what} cannot be {'negative' if number < 0 else short(number)}.")
    return number


def _names(item: Item) -> tuple[str, ...]:
    names: dict[str, None] = {}
    for element in item.elements():
        if len(names) == MOST_COMPARTMENTS:
            raise element.flaw(_TOO_MANY)
        name = plain(element.text()).strip()
        if not name or name in names:
            raise element.flaw(f"each group needs a name of its own, and {quoted(name)} is not one.")
        names[name] = None
    return tuple(names)


def _contacts(item: Item, names: tuple[str, ...], owner: Item, files: CarriedFiles) -> tuple[Contacts, list[Ambiguity]]:
    if item.value in ("even", "none"):
        return item.value, []
    if names_a_table(item):
        from epiterm.core.models.written.tables.contacts import read_layer

        with files.reading(get_table_name(item, owner), item.place.start) as rows:
            matrix, labels = read_layer(rows, names)
        message = (
            f"{quoted(item.value, 200)} has the labels {quoted(', '.join(labels))}, but the groups are "
            f"{quoted(', '.join(names))}. Use the same names in both, or remove the labels to take the table in order."
        )
        return matrix, [Ambiguity(item.place.start, message)] if labels else []
    if isinstance(item.value, str) and (guess := nearest(item.value, ("even", "none"))):
        raise item.flaw(f"{item.expected(_CONTACTS).cause} Did you mean '{guess}'?")
    matrix = tuple(
        tuple(_amount(cell, "a number of contacts") for cell in _one_each(row, len(names), "numbers in a row"))
        for row in _one_each(item, len(names), "rows", _CONTACTS)
    )
    return matrix, []


def _read_orientations(item: Item, dimension: Dimension) -> dict[str, str]:
    """Return the orientation of each layer that `item` names; a single value is for all of them."""
    layers = [layer for layer, contacts in dimension.layers.items() if not isinstance(contacts, str)]
    if not layers:
        raise item.flaw("orientation applies only to a matrix of contacts.")
    entries = item.table(layers) if isinstance(item.value, dict) else dict.fromkeys(layers, item)
    for entry in entries.values():
        if entry.text() not in _ORIENTATIONS:
            raise entry.flaw(str(unknown("orientation", entry.text(), _ORIENTATIONS)))
    return {layer: entry.text() for layer, entry in entries.items()}


def orient_dimension(dimension: Dimension, item: Item) -> Dimension:
    """Apply the `orientation` key of the table `item`. Without it, a matrix that looks transposed is ambiguous."""
    entries = item.table()
    orientations = _read_orientations(entries["orientation"], dimension) if "orientation" in entries else {}
    dimension = dimension.transpose_layers(layer for layer in orientations if orientations[layer] == "columns")
    for layer in dimension.layers:
        if layer not in orientations and (message := dimension.describe_if_transposed(layer)):
            offset = entries["file" if "file" in entries else "contacts"].place.start
            return replace(dimension, ambiguities=(*dimension.ambiguities, Ambiguity(offset, message)))
    return dimension


def _dimension(name: str, item: Item, files: CarriedFiles) -> Dimension:
    entries = item.table(GROUP_KEYS)
    if "file" in entries:
        from epiterm.core.models.written.tables.contacts import read_contacts

        check_file_alone(item)
        with files.reading(get_table_name(entries["file"], item), entries["file"].place.start) as rows:
            return replace(read_contacts(rows), name=name)
    for key in ("names", "sizes"):
        if key not in entries:
            raise item.flaw(f"{item.name}: '{key}' is missing. Give a file, or names, sizes and contacts.")
    names = _names(entries["names"])
    sizes = tuple(_amount(size, "a group's size") for size in _one_each(entries["sizes"], len(names), "sizes"))
    if not any(sizes):
        raise entries["sizes"].flaw("sizes: at least one group must have people.")
    layers = contact_layers(entries["contacts"]) if "contacts" in entries else {}
    if "contacts" in entries and isinstance(entries["contacts"].value, dict):
        for layer, entry in layers.items():
            if layer == "file":
                raise Flaw(entry.place.key, 'name a file of contacts directly, as in contacts = "contacts.csv".')
            check_new_name(layer, entry.place.key, "a layer", {})
    if "sheet" in entries and not any(map(names_a_table, layers.values())):
        raise entries["sheet"].flaw("sheet applies only where contacts names a workbook.")
    readings = {layer: _contacts(entry, names, item, files) for layer, entry in layers.items()}
    ambiguities = tuple(ambiguity for _, found in readings.values() for ambiguity in found)
    return Dimension(name, names, sizes, {layer: contacts for layer, (contacts, _) in readings.items()}, ambiguities)


def check_file_alone(item: Item) -> None:
    if item.table(GROUP_KEYS).keys() - {"file", "encoding", "sheet", "orientation"}:
        raise item.flaw(f"{item.name}: give either a file, or names, sizes and contacts, but not both.")


def _check_together(tables: Mapping[str, Item], dimensions: list[Dimension]) -> None:
    """A group's name must say which dimension it is in, and a layer's must mean the same in all."""
    homes: dict[str, str] = {}
    layers: set[str] = set()
    for dimension in dimensions:
        table = tables[dimension.name]
        for name in dimension.names:
            if set(name) & set(",[]"):
                raise table.flaw(f"{quoted(name)} cannot name a group: leave out commas and square brackets.")
            if homes.setdefault(name, dimension.name) != dimension.name:
                raise table.flaw(f"{quoted(name)} names a group of both {homes[name]} and {dimension.name}.")
        own = dimension.layers.keys() - {""}
        if own and layers and own != layers:
            raise table.flaw(f"{dimension.name} needs the layers {listed(sorted(layers), 'and')} too, or no layers.")
        layers |= own
    if not any(Groups(tuple(dimensions)).sizes):
        raise table.flaw("the sizes are too small to multiply.")


def read_groups(item: Item, files: CarriedFiles) -> Groups:
    tables = dimension_tables(item)
    if len(tables) > _MOST_DIMENSIONS:
        raise item.flaw(f"the groups have too many dimensions: the limit is {_MOST_DIMENSIONS}.")
    for name, table in tables.items():
        if table is not item:
            check_new_name(name, table.place.key, "a dimension", {})
    dimensions = [orient_dimension(_dimension(name, table, files), table) for name, table in tables.items()]
    if prod(map(len, dimensions)) > MOST_COMPARTMENTS:
        raise item.flaw(_TOO_MANY)
    if len(dimensions) > 1:
        _check_together(tables, dimensions)
    return Groups(tuple(dimensions))
