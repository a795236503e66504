"""Graphs as Python holds them: networkx's, matrices, data frames and lists of pairs."""

import csv
import hashlib
import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import listed, quoted
from epiterm.core.models.network.graphs.graph import Graph
from epiterm.core.models.network.notation import GivenGraph, Origin
from epiterm.core.models.network.reading.header import name_kind
from epiterm.core.models.network.reading.matrix import matrix_listing
from epiterm.core.models.network.reading.merging import Listing, distinct_names, merged
from epiterm.core.tables.questions import Question

_ENDPOINT_NAMES = ({"source", "target"}, {"from", "to"}, {"1", "2"})


def _select_weight_key(keys: list[str], columns: str) -> str | None:
    """Return the edge attribute that `columns` names, or else `weight`, or else the only one named like a weight."""
    if columns != "auto":
        first, second, *weight = (name.casefold() for name in columns.split(","))
        if {first, second} not in _ENDPOINT_NAMES:
            raise InputError(
                f"columns {quoted(columns)} does not apply: this graph's are source,target and an attribute."
            )
        by_name = {key.casefold(): key for key in keys}
        if weight and weight[0] not in by_name:
            raise unknown("edge attribute", weight[0], keys)
        return by_name[weight[0]] if weight else None
    likely = ["weight"] if "weight" in keys else [key for key in keys if name_kind(key) == "weight"]
    if len(likely) > 1:
        choices = [*(f"source,target,{key}" for key in likely), "source,target"]
        problem = f"the edges' {listed([quoted(key) for key in likely[:4]])} could be the weight."
        raise Question(problem, f"Choose with --columns {listed(choices[:5])}.", "columns", choices)
    return likely[0] if likely else None


@dataclass(frozen=True, eq=False)
class AttributedGraph:
    """The nodes and edges of a networkx graph, before `columns` has chosen the attribute that is the weight."""

    names: Array
    ends: Array  # of shape (2, edges)
    attributes: dict[str, list[Any]]  # each attribute's value for each edge

    @classmethod
    def from_networkx(cls, graph: Any) -> AttributedGraph:
        indices = {node: index for index, node in enumerate(graph)}
        edges = list(graph.edges(data=True))
        keys = sorted({key for _, _, data in edges for key in data} - {"id"}, key=str)
        defaults = graph.graph.get("edge_default", {})
        attributes = {str(key): [data.get(key, defaults.get(key, 1)) for _, _, data in edges] for key in keys}
        ends = np.array([(indices[first], indices[second]) for first, second, _ in edges], int).reshape(-1, 2).T
        labels = [data.get("name", data.get("label", node)) for node, data in graph.nodes(data=True)]
        return cls(distinct_names(labels if len(set(map(str, labels))) == len(labels) else graph), ends, attributes)

    def compute_checksum(self) -> str:
        text = repr((self.names.tolist(), self.attributes))
        return hashlib.sha256(text.encode(errors="replace") + self.ends.tobytes()).hexdigest()

    def build_listing(self, how: str, columns: str) -> Listing:
        key = _select_weight_key(list(self.attributes), columns)
        try:
            weights = np.array([float(value) for value in self.attributes[key]]) if key else None
        except TypeError, ValueError:
            raise InputError(f"an edge's {quoted(key)} is not a number.") from None
        notes = []
        if unused := [quoted(name) for name in self.attributes if name != key]:
            notes.append(
                f"Not used: the edges' {listed(unused[:5], 'and')}. --columns source,target,NAME weighs by one."
            )
        how += f", with weights in {quoted(key)}" if key else ""
        return Listing(self.names, self.ends[0], self.ends[1], weights, how, notes, unit="edge")


@dataclass(frozen=True, eq=False)
class MatrixGraph:
    """A graph that was passed as a matrix, and so has no columns to choose."""

    graph: Graph


def checksum_of(graph: Graph) -> str:
    digest = hashlib.sha256("\t".join(graph.named(np.arange(graph.people))).encode())
    for array in (graph.starts, graph.neighbours, graph.weights):
        digest.update(b"" if array is None else np.ascontiguousarray(array).data)
    return digest.hexdigest()


def _as_csv(raw: Any) -> str:
    """A table goes the way of a file, so that its columns are found, or named, as a file's are."""
    if hasattr(raw, "to_csv"):
        return raw.to_csv(index=list(raw.index) == list(raw.columns))
    text = io.StringIO()
    try:
        csv.writer(text, quoting=csv.QUOTE_ALL).writerows(raw)
    except csv.Error, TypeError:
        expected = "a name, a file, a networkx graph, a matrix, a data frame or a list of pairs"
        raise InputError(f"a {type(raw).__name__} is not allowed: expected {expected}.") from None
    return text.getvalue()


def given_object(raw: Any) -> GivenGraph:
    if hasattr(raw, "adj") and hasattr(raw, "edges"):
        attributed = AttributedGraph.from_networkx(raw)
        return GivenGraph.of(Origin("networkx graph", attributed.compute_checksum(), graph=attributed))
    if sparse.issparse(raw) or (isinstance(raw, np.ndarray) and raw.ndim == 2 and len(raw) == raw.shape[1] > 3):
        graph = merged(matrix_listing(raw, "it stands"), "matrix")
        return GivenGraph.of(Origin("matrix", checksum_of(graph), graph=MatrixGraph(graph)))
    content = _as_csv(raw).encode(errors="replace")
    return GivenGraph.of(Origin("table", hashlib.sha256(content).hexdigest(), content=content))
