"""Computes expressions of the rows: a few as straight-line code, and many by loops over tables.

LLVM's time grows faster than the length of straight-line code, and the loops are the same for any size. Both do the
same operations in the same order. Whatever depends on the parameters alone is left to Python.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

from epiterm.core.engine.compiling.code import Code
from epiterm.core.engine.compiling.values import SMALL, Memory, Operand, Value
from epiterm.core.markov.expressions import Expr, walk
from epiterm.core.markov.kernels.arithmetic import OPERATIONS
from epiterm.core.markov.kernels.graph import Graph
from epiterm.core.markov.kernels.layout import Layout
from epiterm.core.markov.kernels.loops import fill_rows


class Computed(Protocol):
    def __getitem__(self, root: Expr) -> Value: ...

    def each(self, *columns: Sequence[Expr]) -> Iterator[tuple[Operand, list[Value]]]:
        """A place and the columns' values there, for each place: unrolled, or once inside a generated loop."""


def compute(code: Code, layout: Layout, rows: Memory, constants: Memory, graph: Graph) -> Computed:
    kind = _StraightLine if graph.is_short else _Tables
    return kind(code, layout, rows, constants, graph)


class _StraightLine:
    """Writes a value where it is first asked for, which keeps few alive at once; so ask outside any branch."""

    def __init__(self, code: Code, layout: Layout, rows: Memory, constants: Memory, graph: Graph) -> None:
        self._layout, self._rows, self._constants, self._graph = layout, rows, constants, graph
        self._values: dict[Expr, Value] = {}

    def __getitem__(self, root: Expr) -> Value:
        lowered = self._graph.lowered[root]
        for node in walk([lowered]):
            if node.args and node in self._graph.depths and node not in self._values:
                self._values[node] = OPERATIONS[node.op](*map(self._value, node.args))
        return self._value(lowered)

    def _value(self, node: Expr) -> Value:
        if node in self._values:
            return self._values[node]
        if node in self._layout.rows:
            return self._rows[self._layout.rows[node]]
        return self._constants[self._layout.constant(node)].widened(self._rows.width)

    def each(self, *columns: Sequence[Expr]) -> Iterator[tuple[Operand, list[Value]]]:
        for place, roots in enumerate(zip(*columns, strict=True)):
            yield place, [self[root] for root in roots]


class _Tables:
    def __init__(self, code: Code, layout: Layout, rows: Memory, constants: Memory, graph: Graph) -> None:
        self._code, self._rows, self._lowered = code, rows, graph.lowered
        self._places = fill_rows(code, layout, rows, constants, graph)

    def __getitem__(self, root: Expr) -> Value:
        return self._rows[self._places[self._lowered[root]]]

    def each(self, *columns: Sequence[Expr]) -> Iterator[tuple[Operand, list[Value]]]:
        places = [[self._places[self._lowered[root]] for root in column] for column in columns]
        tables = [self._code.table(SMALL, column) for column in places]
        with self._code.count(len(columns[0])) as place:
            yield place, [self._rows[table[place]] for table in tables]
