"""The ODE of a small network as one Python function, which is twenty times quicker than arrays at that size.

Its source is made of the templates below and of whole numbers. No name or other text of a model goes into it.
"""

import math
from collections.abc import Callable, Mapping, Sequence

from epiterm.core.base.arrays import Array
from epiterm.core.markov.expressions import TIME, Expr, species, walk

Drift = Callable[[float, Array], Sequence[float] | Array]

_TEMPLATES = {
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "divide": "{0} / {1} if {0} or {1} else 0.0",
    "power": "pow({0}, {1})",
    "negate": "-{0}",
    "exp": "exp({0})",
    "log": "log({0})",
    "sqrt": "sqrt({0})",
    "sin": "sin({0})",
    "cos": "cos({0})",
    "abs": "fabs({0})",
    "min": "{1} if {1} < {0} else {0}",
    "max": "{1} if {1} > {0} else {0}",
    "floor": "{0} // 1.0",
    "if_less": "{2} if {0} < {1} else {3}",
    "if_equal": "{2} if {0} == {1} else {3}",
}


def _floored(rate: float) -> float:
    if not math.isfinite(rate):
        raise ArithmeticError
    return 0.0


def _added(terms: Sequence[str]) -> str:
    # Python's compiler recurses along a chain of additions.
    return " + ".join(terms or ["0.0"]) if len(terms) < 50 else f"sum(({', '.join(terms)}))"


def straight_line(
    variables: Sequence[str], rates: Sequence[Expr], changes: Sequence[Sequence[tuple[int, int]]]
) -> Callable[[Mapping[str, float], float], Drift]:
    """A function from the parameters and a starting time to the drift, as a function of the time since then.

    `changes` has, for each variable, its (transition, change) pairs. Negative counts and rates are taken as 0. Either
    function raises ArithmeticError or ValueError where something is undefined.
    """
    counts = [species(name) for name in variables]
    nodes = walk([*counts, TIME, *rates])
    slot = {node: f"v{place}" for place, node in enumerate(nodes)}
    given = [node for node in nodes if node.op in ("number", "parameter")]
    varying = {*counts, TIME}
    once = [f"{slot[node]} = given[{place}]" for place, node in enumerate(given)]
    always = [f"[{', '.join(slot[count] for count in counts)}] = state.tolist()", f"{slot[TIME]} = origin + elapsed"]
    read = {arg for node in nodes for arg in node.args}
    always += [f"if {slot[count]} < 0.0: {slot[count]} = 0.0" for count in counts if count in read]
    for node in (node for node in nodes if node.args):
        operands = [slot[arg] for arg in node.args]
        value = _added(operands) if node.op == "sum" else _TEMPLATES[node.op].format(*operands)
        if varying.intersection(node.args):
            varying.add(node)
        (always if node in varying else once).append(f"{slot[node]} = {value}")
    for index, rate in enumerate(rates):
        always.append(f"r{index} = {slot[rate]} if 0.0 <= {slot[rate]} < inf else floored({slot[rate]})")
    drifts = [_added([f"{int(change)}.0 * r{int(index)}" for index, change in pairs]) for pairs in changes]
    always.append(f"return [{', '.join(drifts)}]")
    lines = [
        "def bind(given, origin):",
        *(f" {line}" for line in once),
        " def drift(elapsed, state):",
        *(f"  {line}" for line in always),
        " return drift",
    ]
    scope = {name: getattr(math, name) for name in ("pow", "exp", "log", "sqrt", "sin", "cos", "fabs", "inf")}
    scope |= {"floored": _floored, "sum": sum, "__builtins__": {}}
    exec("\n".join(lines), scope)

    def bind(parameters: Mapping[str, float], origin: float) -> Drift:
        numbers = [node.value if node.op == "number" else float(parameters[node.value]) for node in given]
        return scope["bind"](numbers, origin)

    return bind
