"""From a list of contacts, as any format gives it, to a graph. The notes say what was merged or dropped."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import sparse

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import grouped, listed, plain, quoted, short
from epiterm.core.declare.notes import Caution
from epiterm.core.models.network import limits
from epiterm.core.models.network.graphs.graph import Graph

_RESPELLED = re.compile(r"\d{1,18}\.0+|\d(?:\.\d+)?[eE]\+[01]\d", re.ASCII)
_INVISIBLE = re.compile("[\ufeff\u200b\0]|\x1b\\[[0-9;]*m")  # including NUL padding and terminal colour codes
_WIDEST_WEIGHTS = 1e100  # from the lightest to 1, and from 1 to the heaviest


@dataclass(frozen=True, eq=False)
class Listing:
    """Contacts as they were listed. People are places in `names`, which also holds those with no contact."""

    names: Array  # whole numbers, or text
    first: Array
    second: Array
    weights: Array | None
    how: str  # completes "Read 'file' as …"
    notes: Sequence[str] = ()
    unit: str = "row"  # what one entry is called


def tidy_name(raw: object) -> str:
    """On one line and safe to show. A spreadsheet's 7.0 is person 7, and R's 1e+05 is person 100000."""
    name = plain(" ".join(_INVISIBLE.sub("", unicodedata.normalize("NFKC", str(raw))).split()))
    if _RESPELLED.fullmatch(name) and (number := Decimal(name)) == int(number):
        return str(int(number))
    return name


def distinct_names(raws: Iterable[object]) -> Array:
    """For formats in which people are told apart by something else than their names."""
    names = [tidy_name(raw) for raw in raws]
    if "" in names or len(set(names)) < len(names):
        names = [f"{name} ({place})".strip() for place, name in enumerate(names, 1)]
    return np.array(names, object)


def refuse_past(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"it has {grouped(count)} {what}, past the limit of {short(limit)}.")


def _count(number: int, noun: str) -> str:
    return f"{grouped(number)} {noun}{'' if number == 1 else 's'}"


def _natural_order(names: Array) -> Array:
    """So that the order of the rows has no bearing on what a seed gives."""
    if names.dtype != object:
        return np.argsort(names)
    keys = [(0, len(name), name) if name.isdigit() else (1, 0, name) for name in names]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), int)


def _check_weights(listing: Listing, weights: Array) -> None:
    is_bad = ~((weights == 0) | ((weights >= 1 / _WIDEST_WEIGHTS) & (weights <= _WIDEST_WEIGHTS)))
    if is_bad.any():
        place = int(np.argmax(is_bad))
        pair = listed([quoted(listing.names[ends[place]]) for ends in (listing.first, listing.second)], "and")
        raise InputError(f"the weight between {pair} is {short(weights[place])}: a weight is a number from 0.")


def _undirected(directed: Any, entries: int, unit: str) -> tuple[Any, list[str]]:
    one_way = sparse.csr_array(directed)
    other_way = one_way.T.tocsr()
    said = []
    if repeats := entries - one_way.nnz:
        said.append(f"added {_count(repeats, f'repeated {unit}')} to the weights")
    if (one_way != other_way).nnz == 0:
        return one_way, [*said, "took each edge once, as all are listed in both directions"]
    both_ways = one_way + other_way
    if twice := one_way.nnz - both_ways.nnz // 2:
        said.append(f"added up the two directions of {_count(twice, 'pair')}")
    return both_ways, said


def _remarks(graph: Graph, names: Array) -> list[str]:
    notes = []
    if len(alone := np.flatnonzero(graph.degrees == 0)):
        examples = ", ".join(quoted(name, 24) for name in names[alone[:3]]) + (", …" if len(alone) > 3 else "")
        notes.append(f"Kept with no contacts: {grouped(len(alone))} of the people ({examples}).")
    if names.dtype == object:
        seen: dict[str, str] = {}
        for name in names:
            if (twin := seen.setdefault(name.casefold().lstrip("0").rstrip("."), name)) != name:
                notes.append(f"{quoted(twin)} and {quoted(name)} are taken for two people.")
                break
        if damaged := next((name for name in names if "\ufffd" in name), None):
            notes.append(Caution(f"the name {quoted(damaged)} has a damaged letter, so it may be somebody else's."))
    return notes


def merged(listing: Listing, name: str) -> Graph:
    people = len(listing.names)
    refuse_past(people, limits.PEOPLE, "people")
    weights = np.ones(len(listing.first)) if listing.weights is None else listing.weights
    _check_weights(listing, weights)
    order = _natural_order(listing.names)
    places = np.empty(people, np.int32)
    places[order] = np.arange(people)
    is_loop = listing.first == listing.second
    is_kept = ~is_loop & (weights > 0)
    loops, kept = int(is_loop.sum()), int(is_kept.sum())
    if kept == 0:
        raise InputError("it has no contact between two people.")
    ends = places[listing.first[is_kept]], places[listing.second[is_kept]]
    matrix, done = _undirected(sparse.coo_array((weights[is_kept], ends), shape=(people, people)), kept, listing.unit)
    if loops:
        done.append(f"dropped {_count(loops, 'self-loop')}")
    if weightless := len(weights) - loops - kept:
        done.append(f"dropped {_count(weightless, listing.unit)} of weight 0")
    names = listing.names[order]
    graph = Graph.of_matrix(matrix)
    refuse_past(graph.edges, limits.EDGES, "edges")
    kind = "edge" if graph.weights is None else "weighted edge"
    notes = [f"Read {quoted(name, 200)} as {listing.how}: {grouped(people)} people and {_count(graph.edges, kind)}."]
    if done:
        notes.append(f"In reading it, epiterm {listed(done, 'and')}.")
    notes += [*listing.notes, *_remarks(graph, names)]
    return Graph(graph.starts, graph.neighbours, graph.weights, names, tuple(notes))
