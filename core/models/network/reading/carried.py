"""A graph in a scenario. A small one is written out, as it stands once read; a large one is named with its checksum.

The text is a line that names it, and then a line for each edge or lone person, with tabs between the cells.
"""

import numpy as np

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import exactly, grouped, plain, quoted
from epiterm.core.declare.model import Values
from epiterm.core.declare.parameter_types import CHECKSUM_MARK
from epiterm.core.models.network.graphs.graph import Graph
from epiterm.core.models.network.notation import CARRIED, GivenGraph, Origin
from epiterm.core.models.network.reading.files import file_bytes, given_graph
from epiterm.core.models.network.reading.merging import Listing, merged, tidy_name
from epiterm.core.models.network.reading.objects import checksum_of

_MOST_EDGES = 20_000
_MOST_BYTES = 400_000  # so that a scenario has room for a pin on a second graph
_QUICKLY_READ = 20 * 10**6  # bytes of a file that may prove to hold a small graph


def _written(graph: Graph, title: str) -> str:
    names = graph.named(np.arange(graph.people))
    owners = np.repeat(np.arange(graph.people), graph.degrees)
    lines = [f"{CARRIED}{plain(title)}", *(names[person] for person in np.flatnonzero(graph.degrees == 0))]
    for arc in np.flatnonzero(owners < graph.neighbours):
        weight = [] if graph.weights is None else [exactly(graph.weights[arc])]
        lines.append("\t".join([names[owners[arc]], names[graph.neighbours[arc]], *weight]))
    return "\n".join(lines) + "\n"


def saved_text(value: GivenGraph, values: Values) -> str:
    origin = value.origin
    named = f"{origin.path}{CHECKSUM_MARK}{origin.checksum}"
    if origin.path and file_bytes(origin) > _QUICKLY_READ:
        return named
    graph = given_graph(origin, values["columns"])
    if graph.edges <= _MOST_EDGES and len((text := _written(graph, value)).encode()) <= _MOST_BYTES:
        return text
    if not origin.path:
        raise InputError(f"a graph of {grouped(graph.edges)} edges is too large for a scenario: put it in a file.")
    return named


def given_text(text: str) -> GivenGraph:
    title, *lines = text.removeprefix(CARRIED).split("\n")
    places: dict[str, int] = {}
    edges = []
    for line in filter(str.strip, lines):
        cells = [tidy_name(cell) for cell in line.split("\t")]
        people = [places.setdefault(name, len(places)) for name in cells[:2]]
        try:
            (weight,) = map(float, cells[2:] or ["1"])
        except ValueError:
            raise InputError(f"the edge {quoted(line)} is not two people and perhaps a weight.") from None
        if len(people) == 2:
            edges.append((*people, weight))
    first, second, weights = np.array(edges, float).reshape(-1, 3).T
    title = plain(title).strip()
    name = title.partition(CHECKSUM_MARK)[0]
    listing = Listing(np.array(list(places), object), first.astype(int), second.astype(int), weights, "it was saved")
    graph = merged(listing, name)
    return GivenGraph.of(Origin(name, checksum_of(graph), graph=graph), title)
