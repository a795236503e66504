"""Adjacency lists: a row for each person, who is followed by all their contacts."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import count, islice

import numpy as np

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.models.network.reading.header import BLANKS, name_kind
from epiterm.core.models.network.reading.identities import drop_missing_codes
from epiterm.core.models.network.reading.merging import Listing, tidy_name
from epiterm.core.models.network.reading.rows import Row, Sheet

_Splitter = Callable[[Row], list[str]]  # gives a row's person, and then their contacts

_MOST_TITLES = 6
_NOMINATION = re.compile(r"(?i).*(friend|alter|nomin|neighbo|contact|partner)[a-z_ .]*\d+")


def _names(cells: Iterable[str]) -> list[str]:
    return [name for cell in cells if (name := tidy_name(cell).removesuffix(":")) not in BLANKS]


def _in_cells(row: Row) -> list[str]:
    """The first cell may be `Ann: Bo`."""
    return _names([*row[0].split(": ", 1), *row[1:]]) if row else []


def _from_survey(header: Row) -> _Splitter | None:
    """For columns such as `id, age, friend1, friend2`. Two alone that are called `partner` are an edge's ends."""
    matches = (_NOMINATION.fullmatch(cell.strip()) for cell in header)
    found = {place: match[1].lower() for place, match in enumerate(matches) if match}
    fewest = 3 if {"contact", "partner"} & set(found.values()) else 2
    owners = [place for place, cell in enumerate(header) if place not in found and name_kind(cell) == "person"]
    if len(found) < fewest or not owners or owners[0] > min(found):
        return None
    places = [owners[0], *found]

    def people(row: Row) -> list[str]:
        cells = [row[place] for place in places if place < len(row)]
        return _names(cells) if _names(cells[:1]) else []

    return people


def _has_header(rows: list[list[str]]) -> bool:
    others = {name for row in rows[1:] for name in row}
    return len(rows[0]) > 1 and all(len(cell) > 1 and name_kind(cell) and cell not in others for cell in rows[0])


def _are_lists(rows: list[list[str]], is_whole: bool) -> bool:
    """Each row starts with somebody new, and its later cells are people too."""
    owners, later = {row[0] for row in rows}, {name for row in rows for name in row[2:]}
    are_people = not is_whole or 2 * len(later & (owners | {row[1] for row in rows if row[1:]})) > len(later)
    return len(owners) == len(rows) and are_people and 10 * sum(len(row) > 2 for row in rows) > len(rows)


def _layout(sheet: Sheet) -> tuple[_Splitter, int] | None:
    """How to split the rows, and how many come before the first person."""
    for place, row in enumerate(sheet.sample[:_MOST_TITLES]):
        if survey := _from_survey(row):
            return survey, place + 1
    lengths = {sum(map(bool, row)) for row in sheet.sample} - {0, 1}
    has_colons = all(re.search(r":( |$)", row[0]) for row in sheet.sample if row)
    if len(lengths) < 3 and not has_colons:
        return None
    rows = list(filter(None, map(_in_cells, sheet.sample)))
    if not rows:
        return None
    has_header = _has_header(rows)
    skipped = next(place for place, row in enumerate(sheet.sample, 1) if _in_cells(row)) if has_header else 0
    return (_in_cells, skipped) if _are_lists(rows[has_header:], sheet.is_whole) else None


def adjacency_listing(sheet: Sheet) -> Listing | None:
    """None if the table is anything else."""
    layout = _layout(sheet)
    if layout is None:
        return None
    split, skipped = layout
    places: dict[str, int] = defaultdict(count().__next__)
    first, second = [], []
    for people in filter(None, map(split, islice(sheet.rows(), skipped, None))):
        checkpoint()
        owner, *others = (places[name] for name in people)
        first += [owner] * len(others)
        second += others
    where = "on each row after the header" if skipped else "on each row"
    how = f"{sheet.description}; {where}, a person and then all their contacts"
    names = np.array(list(places), object)
    return drop_missing_codes(Listing(names, np.array(first, int), np.array(second, int), None, how, unit="contact"))
