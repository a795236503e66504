"""Expressions and their exact derivatives, on arrays.

Nodes of one operation and depth are computed in one numpy call, so the cost in Python follows the depth of the graph
and not its size. Derivatives go forward by the chain rule, and only those that can be other than 0 are stored.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from epiterm.core.base.arrays import Array
from epiterm.core.markov.expressions import TIME, Expr, species, walk

Parameters = Mapping[str, Any]  # each a number, or an array with one for each column of states

_CELLS = 2**19  # the most numbers to work on at once


def _divide(top: Array, bottom: Array) -> Array:
    return np.where((top == 0) & (bottom == 0), 0.0, top / bottom)


def _chosen(holds: Array, then: Array, otherwise: Array) -> Array:
    return np.where(holds, then, otherwise)


_VALUES: dict[str, Callable[..., Array]] = {
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": _divide,
    "power": np.power,
    "negate": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "floor": np.floor,
    "if_less": lambda a, b, then, otherwise: _chosen(a < b, then, otherwise),
    "if_equal": lambda a, b, then, otherwise: _chosen(a == b, then, otherwise),
}
# The derivative with respect to each operand, from the result r and the operands.
_SLOPES: dict[str, Callable[..., tuple[Any, ...]]] = {
    "subtract": lambda r, a, b: (1.0, -1.0),
    "multiply": lambda r, a, b: (b, a),
    "divide": lambda r, a, b: (np.where(b == 0, 0.0, 1 / b), -_divide(r, b)),
    "power": lambda r, a, b: (np.where(b == 0, 0.0, b * a ** (b - 1)), np.where(r == 0, 0.0, r * np.log(a))),
    "negate": lambda r, a: (-1.0,),
    "exp": lambda r, a: (r,),
    "log": lambda r, a: (1 / a,),
    "sqrt": lambda r, a: (0.5 / r,),
    "sin": lambda r, a: (np.cos(a),),
    "cos": lambda r, a: (-np.sin(a),),
    "abs": lambda r, a: (np.where(a < 0, -1.0, 1.0),),
    "min": lambda r, a, b: (a <= b, a > b),
    "max": lambda r, a, b: (a >= b, a < b),
    "floor": lambda r, a: (0.0,),
    "if_less": lambda r, a, b, then, otherwise: (0.0, 0.0, a < b, ~(a < b)),
    "if_equal": lambda r, a, b, then, otherwise: (0.0, 0.0, a == b, a != b),
}


def _adder(firsts: Array, count: int) -> Any:
    """The matrix that adds up `count` rows in runs, which start at `firsts`."""
    return sparse.csr_array((np.ones(count), np.arange(count), np.append(firsts, count)), shape=(len(firsts), count))


@dataclass(frozen=True)
class _Layer:
    """Nodes of one operation that need only earlier layers. An edge joins a node to one of its operands."""

    op: str
    nodes: Array
    operands: Array  # of each edge, node by node
    first_edges: Array  # of each node

    @cached_property
    def _adder(self) -> Any:
        return _adder(self.first_edges, len(self.operands))

    def values(self, known: Array) -> Array:
        if self.op == "sum":
            return self._adder @ known[self.operands]
        return _VALUES[self.op](*self._operand_values(known))

    def slopes(self, known: Array) -> Array:
        """The derivative along each edge, for any operation but a sum."""
        slopes = np.empty((len(self.operands), known.shape[1]))
        for place, slope in enumerate(_SLOPES[self.op](known[self.nodes], *self._operand_values(known))):
            slopes[self.first_edges + place] = slope
        slopes[~np.isfinite(slopes)] = 0.0
        return slopes

    def _operand_values(self, known: Array) -> list[Array]:
        arity = len(self.operands) // len(self.nodes)
        return [known[self.operands[place::arity]] for place in range(arity)]


@dataclass(frozen=True)
class _Link:
    """How a layer's derivatives are made: products of an edge's slope and an earlier derivative, added in runs."""

    layer: _Layer
    edges: Array
    earlier: Array
    adder: Any
    stored: slice


def ranges(starts: Array, lengths: Array) -> Array:
    """The ranges with these starts and lengths, one after another."""
    ends = np.cumsum(lengths)
    return np.repeat(starts - ends + lengths, lengths) + np.arange(lengths.sum())


class _Chain:
    """Which derivatives each node has. Those of the variables themselves are stored first."""

    def __init__(self, layers: Sequence[_Layer], roots: Array, node_count: int, variable_count: int) -> None:
        first = np.arange(node_count)
        count = (first < variable_count).astype(int)
        variable = np.arange(variable_count)
        self.links = []
        for layer in layers:
            lengths = count[layer.operands]
            if not lengths.any():
                continue
            edges = np.repeat(np.arange(len(lengths)), lengths)
            earlier = ranges(first[layer.operands], lengths)
            owners = np.searchsorted(layer.first_edges, edges, side="right") - 1
            keys = owners * variable_count + variable[earlier]
            order = np.argsort(keys, kind="stable")
            distinct, first_products = np.unique(keys[order], return_index=True)
            count[layer.nodes] = np.bincount(distinct // variable_count, minlength=len(layer.nodes))
            first[layer.nodes] = len(variable) + np.cumsum(count[layer.nodes]) - count[layer.nodes]
            stored = slice(len(variable), len(variable) + len(distinct))
            self.links.append(_Link(layer, edges[order], earlier[order], _adder(first_products, len(keys)), stored))
            variable = np.concatenate([variable, distinct % variable_count])
        self.size = len(variable)
        self.wanted = ranges(first[roots], count[roots])
        self.roots = np.repeat(np.arange(len(roots)), count[roots])
        self.variables = variable[self.wanted]


class Tape:
    """`roots` as functions of the named species. States have a row for each of those, and any number of columns.

    Derivatives are with respect to all the variables, or to the first `differentiated` of them.
    """

    def __init__(self, roots: Sequence[Expr], variables: Sequence[str], differentiated: int | None = None) -> None:
        nodes = walk([*map(species, variables), TIME, *roots])
        places = {node: place for place, node in enumerate(nodes)}
        depths: dict[Expr, int] = {}
        alike = defaultdict(list)
        for node in nodes:
            depths[node] = 1 + max((depths[arg] for arg in node.args), default=0)
            if node.args:
                alike[depths[node], node.op].append(node)
        self.layers = [
            _Layer(
                op,
                np.array([places[node] for node in members]),
                np.array([places[arg] for node in members for arg in node.args]),
                np.cumsum([0, *(len(node.args) for node in members[:-1])]),
            )
            for (_, op), members in sorted(alike.items())
        ]
        self.size = len(nodes)
        self.reads_time = TIME in roots or any(TIME in node.args for node in nodes)
        self._variable_count = len(variables)
        self._differentiated = len(variables) if differentiated is None else differentiated
        self._numbers = np.array([node.value if node.op == "number" else np.nan for node in nodes])
        self._parameters = [(places[node], node.value) for node in nodes if node.op == "parameter"]
        self._roots = np.array([places[root] for root in roots], int)

    def _known(self, states: Array, parameters: Parameters, times: Array, columns: slice) -> Array:
        known = np.repeat(self._numbers[:, None], len(times[columns]), axis=1)
        known[: self._variable_count] = states[:, columns]
        known[self._variable_count] = times[columns]
        for place, name in self._parameters:
            value = parameters[name]
            known[place] = value[columns] if isinstance(value, np.ndarray) else value
        for layer in self.layers:
            known[layer.nodes] = layer.values(known)
        return known

    def values(self, states: Array, parameters: Parameters, times: Array) -> Array:
        """A row for each root. What is undefined is NaN or infinite."""
        results = np.empty((len(self._roots), len(times)))
        with np.errstate(all="ignore"):
            for columns in in_chunks(len(times), self.size):
                results[:, columns] = self._known(states, parameters, times, columns)[self._roots]
        return results

    @cached_property
    def _chain(self) -> _Chain:
        return _Chain(self.layers, self._roots, self.size, self._differentiated)

    @cached_property
    def most_derivatives(self) -> int:
        """A bound on the length of `pattern`, which is quick to find even where that is not."""
        counts = (np.arange(self.size) < self._differentiated).astype(int)
        for layer in self.layers:
            found = np.add.reduceat(counts[layer.operands], layer.first_edges)
            counts[layer.nodes] = np.minimum(found, self._differentiated)
        return int(counts[self._roots].sum())

    @property
    def pattern(self) -> tuple[Array, Array]:
        """The root and the variable of each row of `derivatives`. All other derivatives are 0."""
        return self._chain.roots, self._chain.variables

    def derivatives(self, states: Array, parameters: Parameters, times: Array) -> Array:
        """A row for each pair of `pattern`. One that is undefined, as that of √x at 0, is given as 0."""
        chain = self._chain
        results = np.empty((len(chain.wanted), len(times)))
        with np.errstate(all="ignore"):
            for columns in in_chunks(len(times), self.size + chain.size):
                known = self._known(states, parameters, times, columns)
                found = np.ones((chain.size, known.shape[1]))
                for link in chain.links:
                    products = found[link.earlier]
                    if link.layer.op != "sum":
                        products *= link.layer.slopes(known)[link.edges]
                    found[link.stored] = link.adder @ products
                results[:, columns] = found[chain.wanted]
        results[~np.isfinite(results)] = 0.0
        return results


def in_chunks(columns: int, rows: int) -> list[slice]:
    """Slices of the columns, each small enough to hold with so many rows."""
    width = max(_CELLS // max(rows, 1), 1)
    return [slice(start, min(start + width, columns)) for start in range(0, columns, width)]
