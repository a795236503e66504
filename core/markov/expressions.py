"""Arithmetic on counts, parameters and time, as a graph in which equal subexpressions are one object.

So `==` and `hash` cost nothing, and a subexpression that is used twice is computed once. Nothing here recurses or
rearranges: floating-point operations happen in the order written, and `total` adds from left to right.
"""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any
from weakref import WeakValueDictionary

from epiterm.core.base.checkpoint import checkpoint

FUNCTIONS = {"exp": 1, "log": 1, "sqrt": 1, "sin": 1, "cos": 1, "abs": 1, "min": 2, "max": 2}  # and their arities

_NODES: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()
_LOCK = threading.Lock()


class Expr:
    """One node. Build it with the functions below and + - * / **, and never change it.

    A leaf's `op` is number (`value` is a float), parameter or species (`value` is its name), or time. Any other is sum
    (of two or more `args`), subtract, multiply, divide (where 0/0 is 0), power, negate, one of FUNCTIONS,
    or if_less, if_equal or floor, which `elementary` describes.
    """

    __slots__ = ("__weakref__", "args", "op", "value")
    op: str
    args: tuple[Expr, ...]
    value: Any

    def __add__(self, other: Expr | float) -> Expr:
        return apply("sum", self, other)

    def __radd__(self, other: float) -> Expr:
        return apply("sum", other, self)

    def __sub__(self, other: Expr | float) -> Expr:
        return apply("subtract", self, other)

    def __rsub__(self, other: float) -> Expr:
        return apply("subtract", other, self)

    def __mul__(self, other: Expr | float) -> Expr:
        return apply("multiply", self, other)

    def __rmul__(self, other: float) -> Expr:
        return apply("multiply", other, self)

    def __truediv__(self, other: Expr | float) -> Expr:
        return apply("divide", self, other)

    def __rtruediv__(self, other: float) -> Expr:
        return apply("divide", other, self)

    def __pow__(self, other: Expr | float) -> Expr:
        return apply("power", self, other)

    def __rpow__(self, other: float) -> Expr:
        return apply("power", other, self)

    def __neg__(self) -> Expr:
        return apply("negate", self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (_flatten(self),)

    def __repr__(self) -> str:
        return f"Expr({_flatten(self)})"


def _node(op: str, args: tuple[Expr, ...] = (), value: Any = None) -> Expr:
    # A node keeps its arguments alive, so their ids are safe in its key. repr tells 0.0 from -0.0.
    key = (op, repr(value), *map(id, args))
    with _LOCK:
        node = _NODES.get(key)
        if node is None:
            node = _NODES[key] = Expr()
            node.op, node.args, node.value = op, args, value
        return node


def number(value: float) -> Expr:
    return _node("number", value=float(value))


def parameter(name: str) -> Expr:
    return _node("parameter", value=name)


def species(name: str) -> Expr:
    return _node("species", value=name)


def local(name: str) -> Expr:
    """A leaf of the engine's own, which no name in a model can be mistaken for."""
    return _node("local", value=name)


TIME = _node("time")
ZERO = number(0)
ONE = number(1)


def apply(op: str, *args: Expr | float) -> Expr:
    """An operation or function by its name: `apply("max", x, 0)`."""
    return _node(op, tuple(arg if isinstance(arg, Expr) else number(arg) for arg in args))


def total(terms: Iterable[Expr]) -> Expr:
    """The sum of any number of terms, as one node."""
    args = tuple(terms)
    if len(args) > 1:
        return _node("sum", args)
    return args[0] if args else ZERO


def walk(roots: Iterable[Expr]) -> list[Expr]:
    """Every node under `roots`, once, and after its arguments."""
    done: dict[Expr, None] = {}
    for root in roots:
        if root in done:
            continue
        checkpoint()
        stack = [(root, iter(root.args))]
        while stack:
            node, pending = stack[-1]
            for arg in pending:
                if arg in done:
                    continue
                if arg.args:
                    stack.append((arg, iter(arg.args)))
                    break
                done[arg] = None
            else:
                done[node] = None
                stack.pop()
    return list(done)


def fold[Result](roots: Sequence[Expr], visit: Callable[[Expr, list[Result]], Result]) -> list[Result]:
    """The result for each root, where `visit(node, its arguments' results)` is called once for each node."""
    results: dict[Expr, Result] = {}
    for node in walk(roots):
        results[node] = visit(node, [results[arg] for arg in node.args])
    return [results[root] for root in roots]


def with_args(node: Expr, args: Sequence[Expr]) -> Expr:
    """The same operation on other arguments."""
    return node if tuple(args) == node.args else _node(node.op, tuple(args), node.value)


def substitute(roots: Sequence[Expr], replacements: Mapping[Expr, Expr]) -> list[Expr]:
    return fold(roots, lambda node, args: replacements.get(node) or with_args(node, args))


def _flatten(root: Expr) -> list[tuple[str, tuple[int, ...], Any]]:
    places = {node: place for place, node in enumerate(walk([root]))}
    return [(node.op, tuple(places[arg] for arg in node.args), node.value) for node in places]


def _rebuild(flat: list[tuple[str, tuple[int, ...], Any]]) -> Expr:
    nodes: list[Expr] = []
    for op, places, value in flat:
        nodes.append(_node(op, tuple(nodes[place] for place in places), value))
    return nodes[-1]
