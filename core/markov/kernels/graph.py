"""Expressions made ready for a kernel."""

from dataclasses import dataclass
from functools import lru_cache

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.markov.elementary import lower
from epiterm.core.markov.expressions import Expr, walk

LONGEST_LINE = 600  # operations that are written out one by one


@dataclass(frozen=True)
class Graph:
    lowered: dict[Expr, Expr]  # for each root; wholly so if the graph is short
    depths: dict[Expr, int]  # of the nodes that change during a run, each after its arguments
    size: int  # in operations

    @property
    def is_short(self) -> bool:
        return self.size <= LONGEST_LINE


@lru_cache(maxsize=8)  # for the kernel of another width
def graph_of(roots: tuple[Expr, ...], changing: tuple[Expr, ...]) -> Graph:
    checkpoint()
    graph = long_graph(roots, changing)
    return _measured(roots, lower(roots), changing) if graph.is_short else graph


def long_graph(roots: tuple[Expr, ...], changing: tuple[Expr, ...]) -> Graph:
    """For loops over tables, in which `exp` and the like are each one operation."""
    return _measured(roots, lower(roots, keep_long=True), changing)


def _measured(roots: tuple[Expr, ...], lowered: list[Expr], changing: tuple[Expr, ...]) -> Graph:
    depths, size = dict.fromkeys(changing, 0), len(roots)
    for node in walk(lowered):
        if below := [depths[arg] for arg in node.args if arg in depths]:
            depths[node] = 1 + max(below)
            size += len(node.args) - 1 if node.op == "sum" else 1
    return Graph(dict(zip(roots, lowered, strict=True)), depths, size)
