"""An expression of a model file, and its meaning in the engine's terms. Nothing is handed to Python."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import pairwise
from typing import Literal, NamedTuple

from epiterm.core.markov.elementary import floor, if_equal, if_less
from epiterm.core.markov.expressions import Expr, apply, number

# A condition is 1 where it is true, and 0 elsewhere.
COMPARISONS: dict[str, Callable[[Expr, Expr], Expr]] = {
    "<": lambda a, b: if_less(a, b, 1, 0),
    ">": lambda a, b: if_less(b, a, 1, 0),
    "<=": lambda a, b: if_less(b, a, 0, 1),
    ">=": lambda a, b: if_less(a, b, 0, 1),
    "==": lambda a, b: if_equal(a, b, 1, 0),
    "!=": lambda a, b: if_equal(a, b, 0, 1),
}
_COMPOSED: dict[str, Callable[..., Expr]] = {
    "if": lambda condition, then, otherwise: if_less(0, condition, then, otherwise),
    "not": lambda condition: 1 - condition,
    "mod": lambda a, b: a - b * floor(a / b),
}
_RENAMED = {"+": "sum", "-": "subtract", "*": "multiply", "/": "divide", "^": "power", "negative": "negate"}
_RENAMED |= {"and": "min", "or": "max"}


class Step(NamedTuple):
    """One of these kinds.

    number       its `text`
    name         with the group in its square brackets as `qualifier`
    operation    on the `arity` values before it: + - * / ^, `negative`, and, or, not, or a function
    comparison   of those values, each with the next; `text` has the signs between them, as in `<= <`
    across       mix or sum of `inner` over the groups, with a layer or a dimension as `qualifier`
    """

    kind: Literal["number", "name", "operation", "comparison", "across"]
    text: str
    at: int
    arity: int = 0
    qualifier: str = ""
    qualifier_at: int = 0
    inner: Formula | None = None


@dataclass(frozen=True, eq=False)
class Formula:
    """An expression in postfix order, so that a long one needs no deep recursion."""

    steps: tuple[Step, ...]
    at: int

    @classmethod
    def constant(cls, value: float, at: int) -> Formula:
        return cls((Step("number", repr(value), at),), at)

    @cached_property
    def key(self) -> str:
        """The same for two that say the same, wherever they stand."""
        parts = ((step.text, step.arity, step.qualifier, step.inner.key if step.inner else "") for step in self.steps)
        return " ".join("{}/{}[{}]({})".format(*part) for part in parts)

    def every_step(self) -> Iterator[Step]:
        """With those inside mix and sum."""
        for step in self.steps:
            if step.inner:
                yield from step.inner.every_step()
            yield step

    def names(self) -> Iterator[Step]:
        return (step for step in self.every_step() if step.kind == "name")

    def fold[Value](
        self, constant: Callable[[float], Value], leaf: Callable[[Step], Value], operate: Callable[..., Value]
    ) -> Value:
        """Work it out in any kind of value. `leaf` takes a name, mix or sum; `operate` a step and its operands."""
        stack: list[Value] = []
        for step in self.steps:
            if step.arity:
                stack[-step.arity :] = [operate(step, *stack[-step.arity :])]
            elif step.kind == "number":
                stack.append(constant(float(step.text)))
            else:
                stack.append(constant(math.pi) if step.text == "pi" else leaf(step))
        return stack[0]

    def expression(self, leaf: Callable[[Step], Expr]) -> Expr:
        return self.fold(number, leaf, _operated)


def _operated(step: Step, *operands: Expr) -> Expr:
    if step.kind == "comparison":
        signs = zip(step.text.split(), pairwise(operands), strict=True)
        return reduce(partial(apply, "min"), (COMPARISONS[sign](*pair) for sign, pair in signs))
    if step.text in _COMPOSED:
        return _COMPOSED[step.text](*operands)
    return apply(_RENAMED.get(step.text, step.text), *operands)
