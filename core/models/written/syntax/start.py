"""Reading [start]: who is where at time 0."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.models.written.building.groups import Groups, Pick
from epiterm.core.models.written.syntax.document import Item
from epiterm.core.models.written.syntax.formulas import Formula
from epiterm.core.models.written.syntax.grammar import read_formula
from epiterm.core.models.written.syntax.parameters import check_one_each, read_axes
from epiterm.core.models.written.syntax.source import Flaw

_INDEXED = re.compile(r"(\w+) *\[(.*)\]")


class Placed(NamedTuple):
    """A count of people, to be shared out among some groups. A later one takes the place of an earlier."""

    pick: Pick
    formula: Formula


def _count(item: Item) -> Formula:
    if isinstance(item.value, float) and not item.value.is_integer():
        raise item.expected('a whole number of people, or a share such as "0.01 * population"')
    return read_formula(item)


def _placed(item: Item, groups: Groups) -> Iterator[Placed]:
    axes = groups.axes
    if isinstance(item.value, dict):
        if item.value.keys() != {"by", "value"}:
            raise item.expected('a count, a list, or { by = "age", value = […] }')
        axes, item = read_axes(item.table()["by"], groups), item.table()["value"]
    elif not isinstance(item.value, list):
        yield Placed((), _count(item))
        return
    check_one_each(item, groups, axes)
    yield from map(Placed, groups.picks(axes), map(_count, item.elements()), strict=False)


def read_start(
    entries: Mapping[str, Item], compartments: Collection[str], groups: Groups
) -> tuple[dict[str, list[Placed]], str | None]:
    """Each compartment's counts, and the one that has the rest."""
    start: dict[str, list[Placed]] = {}
    rest = None
    for key, item in entries.items():
        indexed = _INDEXED.fullmatch(key)
        name = indexed[1] if indexed else key
        if name not in compartments:
            raise Flaw(item.place.key, str(unknown("compartment", name, compartments)))
        is_rest = isinstance(item.value, str) and item.value.strip() == "rest"
        if name == rest or (is_rest and (indexed or name in start)):
            raise item.flaw(f'"rest" is for {name} in every group, so {name} can have no other start.')
        if is_rest:
            if rest:
                raise item.flaw(f'only one compartment can be "rest", and {rest} already is.')
            rest = name
        elif indexed:
            try:
                start.setdefault(name, []).append(Placed(groups.pick(indexed[2]), _count(item)))
            except InputError as error:
                raise Flaw(item.place.key, str(error)) from None
        else:
            start[name] = [*_placed(item, groups), *start.get(name, [])]
    return start, rest
