"""Who the names in an edge list stand for: several people in one cell, nobody, or two sets with the same numbers."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped, listed, quoted
from epiterm.core.models.network.reading.header import BLANKS
from epiterm.core.models.network.reading.merging import Listing, tidy_name
from epiterm.core.tables.questions import Question

_LIST_SEPARATOR = re.compile(r"[,;|]")
_NEGATIVE_INTEGER = re.compile(r"-\d+")
_GROUPED_NUMBER = re.compile(r"\d{1,3}(?:,\d{3})+")
_MARKUP = re.compile(r"</?[a-z]+ ?/?>|\*\*|`")
_MAX_MISSING_CODES = 3
_MIN_VARIANT_SHARE = 0.01  # of the people; in a large graph of case-sensitive ids, a few collide by chance


def _replace_edges(listing: Listing, names: Array, first: Array, second: Array, rows: Array, note: str) -> Listing:
    """`rows` selects the weights of the new edges from those of `listing`."""
    weights = None if listing.weights is None else listing.weights[rows]
    return replace(listing, names=names, first=first, second=second, weights=weights, notes=[*listing.notes, note])


def _split_list(cell: str) -> list[str]:
    """Split `Bo, Cy` or `['Bo', 'Cy']`."""
    parts = (tidy_name(part.strip(" '\"")) for part in _LIST_SEPARATOR.split(cell.strip("[]{}")))
    return [part for part in parts if part not in BLANKS]


def split_lists(listing: Listing, is_list_column: bool) -> Listing:
    """Make an edge to each person in a cell of the second column, if its cells list people.

    They do if the column is named so, if their parts are all numbers, or if most of their parts are also names.
    `Smith, Ann` is one person.
    """
    if listing.names.dtype != object:
        return listing
    names = listing.names.tolist()
    lists = {index: _split_list(name) for index, name in enumerate(names) if re.search(r"[,;|]|^\[", name)}
    if not lists or np.isin(list(lists), listing.first).any() or any(names[index][0] == "(" for index in lists):
        return listing
    indices = {name: index for index, name in enumerate(name for old, name in enumerate(names) if old not in lists)}
    parts = [part for members in lists.values() for part in members]
    are_ids = all(map(str.isdigit, parts)) and not all(_GROUPED_NUMBER.fullmatch(names[index]) for index in lists)
    if not (is_list_column or are_ids) and 2 * sum(part in indices for part in parts) <= len(parts):
        return listing
    edges = [
        (indices[names[first]], indices.setdefault(name, len(indices)), row)
        for row, (first, second) in enumerate(zip(listing.first.tolist(), listing.second.tolist(), strict=True))
        for name in lists.get(second, [names[second]])
    ]
    first, second, rows = np.array(edges, int).reshape(-1, 3).T
    note = f"A cell such as {quoted(names[next(iter(lists))], 40)} was read as a list of contacts."
    return _replace_edges(listing, np.array(list(indices), object), first, second, rows, note)


def drop_missing_codes(listing: Listing) -> Listing:
    """Drop the few negative numbers, such as -1 and -99, that surveys and sensors write for nobody."""
    names = listing.names
    if names.dtype == object:
        is_code = np.array([bool(_NEGATIVE_INTEGER.fullmatch(name)) for name in names], bool)
    else:
        is_code = names < 0
    code_count = int(is_code.sum())
    if not 0 < code_count <= min(_MAX_MISSING_CODES, len(names) / 3):
        return listing
    rows = ~(is_code[listing.first] | is_code[listing.second])
    indices = np.cumsum(~is_code) - 1
    codes = listed([quoted(name) for name in names[is_code]], "and")
    note = f"Rows left out because {codes} was taken to stand for nobody: {grouped(int((~rows).sum()))}."
    first, second = indices[listing.first[rows]], indices[listing.second[rows]]
    return _replace_edges(listing, names[~is_code], first, second, rows, note)


def separate_modes(listing: Listing, second_mode: str) -> Listing:
    """Keep the names of the second column apart from those of the first, by prefixing them with `second_mode`."""
    names = listing.names.astype(str).tolist()
    second_indices, second = np.unique(listing.second, return_inverse=True)
    is_first_mode = ~np.isin(np.arange(len(names)), np.setdiff1d(second_indices, listing.first))
    first_names = [name for name, is_kept in zip(names, is_first_mode, strict=True) if is_kept]
    new_names = np.array([*first_names, *(f"{second_mode} {names[index]}" for index in second_indices)], object)
    first = (np.cumsum(is_first_mode) - 1)[listing.first]
    note = (
        f"It is a two-mode graph: {grouped(len(first_names))} nodes of one kind and {grouped(len(second_indices))} of "
        "another, all of which are taken as people."
    )
    return _replace_edges(listing, new_names, first, second + len(first_names), np.arange(len(first)), note)


def add_isolated_people(listing: Listing, people_count: int) -> Listing:
    """Add the numbered people that the file's totals count and that are in no row."""
    if people_count <= len(listing.names):
        return listing
    numbers = listing.names.astype(int)
    lowest = min(numbers.min(), 1)
    unused = np.setdiff1d(np.arange(lowest, lowest + people_count), numbers)[: people_count - len(numbers)]
    return replace(listing, names=np.append(numbers, unused))


def _normalize_spelling(name: str) -> str:
    """Drop case, leading zeros, a final full stop and markup. Single letters, such as a and A, stay distinct."""
    if len(name) == 1 and not name.isdigit():
        return name
    return _MARKUP.sub("", name).casefold().lstrip("0").rstrip(".")


def check_spelling_variants(listing: Listing, columns: str) -> None:
    """Refuse names that differ only in spelling, unless they are plainly different people."""
    if listing.names.dtype != object:
        return
    keys = list(map(_normalize_spelling, listing.names))
    variants = [key for key, count in Counter(keys).items() if count > 1]
    if not variants or len(variants) < _MIN_VARIANT_SHARE * len(keys):
        return
    pair = [index for index, key in enumerate(keys) if key == variants[0]][:2]
    if (np.isin(listing.first, pair) & np.isin(listing.second, pair) & (listing.first != listing.second)).any():
        return  # they meet each other
    problem = f"{listed([quoted(name) for name in listing.names[pair]], 'and')} could be one person or two."
    advice = (
        f"If one, spell the name one way. If two, add --columns {quoted(columns, 200)}, which takes names as written."
    )
    raise Question(problem, advice, "columns", [columns])
