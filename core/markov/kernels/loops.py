"""Computes many expressions by loops over tables, in code whose length does not grow with their number.

Groups and stages repeat a few formulas. Each formula is written once, and a table says which rows and constants it is
applied to. Long sums over the same rows, as a contact matrix makes, are worked out several at a time.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from epiterm.core.engine.compiling.code import Code
from epiterm.core.engine.compiling.values import SMALL, WORD, Memory, Value
from epiterm.core.markov.elementary import LONG
from epiterm.core.markov.expressions import ONE, Expr
from epiterm.core.markov.kernels.arithmetic import OPERATIONS, inline
from epiterm.core.markov.kernels.graph import Graph
from epiterm.core.markov.kernels.layout import Layout

_LONGEST_FORMULA = 32  # instructions
_SHORT_SUM = 6  # terms; a longer one is given a loop
_ALL_FORMULAS = 800  # instructions; where formulas do not repeat, each is cut down to one operation

Formula = tuple[tuple[str, int], ...]  # in postfix: each operation, or "row" or "constant", and its number of arguments
_ROW, _CONSTANT = (("row", 0),), (("constant", 0),)


@dataclass(frozen=True)
class Task:
    """Fills the rows of `results`: one by its formula, or else one or more with weighted sums of the operands."""

    results: tuple[Expr, ...]
    formula: Formula
    operands: tuple[Expr, ...]
    weights: tuple[Expr, ...] = ()  # for each operand, one for each result

    @property
    def routine(self) -> tuple[Formula, int]:
        return self.formula, len(self.results)

    def places(self, rows: Mapping[Expr, int], layout: Layout) -> list[int]:
        """The row or the constant of each operand, and then the first of the weights if there are any."""
        kinds = [op for op, arity in self.formula if not arity] or len(self.operands) * ["row"]
        pairs = zip(kinds, self.operands, strict=True)
        places = [rows[node] if kind == "row" else layout.constant(node) for kind, node in pairs]
        return [*places, layout.new_constants(self.weights)] if self.weights else places


def tasks_of(graph: Graph, tile: int) -> list[Task]:
    """Each after those that it reads. Up to `tile` long sums are worked out together."""
    return _Planner(graph).steps(tile)


def fill_rows(code: Code, layout: Layout, rows: Memory, constants: Memory, graph: Graph) -> dict[Expr, int]:
    """Write the code, and give the row in which each root is then found."""
    # As many running sums as there are registers for.
    tile = max((64 if code.module.avx512 else 32) // rows.width, 1) if rows.width > 1 else 8
    steps = tasks_of(graph, tile)
    results = [result for step in steps for result in step.results]
    first = layout.new_rows(len(results))
    places = layout.rows | {node: first + place for place, node in enumerate(results)}
    table = [place for step in steps for place in step.places(places, layout)]
    TaskWriter(code, rows, constants).write(steps, code.table(SMALL, table), first)
    return places


class _Planner:
    def __init__(self, graph: Graph) -> None:
        self._depths = graph.depths
        self._roots = dict.fromkeys(graph.lowered.values())
        self._sums: dict[Expr, list[tuple[Expr, Expr]]] = {}
        self._uses = Counter(dict.fromkeys(self._roots, 2))  # a node that is used twice needs a row
        for node in reversed(graph.depths):
            if node not in self._uses:
                continue
            if node.op == "sum" and len(node.args) > _SHORT_SUM:
                self._sums[node] = [self._weighted(term) for term in node.args]
                self._uses.update(2 * [operand for _, operand in self._sums[node]])
            else:
                self._uses.update(arg for arg in node.args if arg in graph.depths)

    def _weighted(self, term: Expr) -> tuple[Expr, Expr]:
        """A term as a constant weight and what it multiplies."""
        if term.op == "multiply":
            for weight, operand in (term.args, reversed(term.args)):
                if weight not in self._depths and operand in self._depths:
                    return weight, operand
        return ONE, term

    def steps(self, tile: int) -> list[Task]:
        """Each after those that it reads, and beside others of its kind."""
        formulas = self._formulas(_LONGEST_FORMULA)
        if sum(map(len, {step.formula for step in formulas})) > _ALL_FORMULAS:
            formulas = self._formulas(0)
        constants = [Task((node,), _CONSTANT, (node,)) for node in self._uses if node not in self._depths]
        steps = [*constants, *formulas, *self._tiles(tile)]
        return sorted(steps, key=lambda step: (self._depths.get(step.results[0], 0), step.routine))

    def _formulas(self, longest: int) -> list[Task]:
        steps: dict[Expr, Task] = {}
        for node in self._depths:
            if not node.args or node not in self._uses or node in self._sums:
                continue
            formula: Formula = ()
            operands: tuple[Expr, ...] = ()
            for arg in node.args:
                joins = self._uses[arg] == 1 and arg in steps and arg.op not in LONG and node.op not in LONG
                if joins and len(formula) + len(steps[arg].formula) < longest:
                    inner = steps.pop(arg)
                    formula, operands = formula + inner.formula, operands + inner.operands
                else:
                    formula, operands = formula + (_ROW if arg in self._depths else _CONSTANT), (*operands, arg)
            steps[node] = Task((node,), (*formula, (node.op, len(node.args))), operands)
        return list(steps.values())

    def _tiles(self, tile: int) -> Iterator[Task]:
        alike: dict[tuple[int, tuple[Expr, ...]], list[Expr]] = defaultdict(list)
        for node, terms in self._sums.items():
            alike[self._depths[node], tuple(operand for _, operand in terms)].append(node)
        for (_, operands), nodes in alike.items():
            while nodes:
                size = tile if len(nodes) >= tile else 1
                results, nodes = tuple(nodes[:size]), nodes[size:]
                weights = tuple(self._sums[node][term][0] for term in range(len(operands)) for node in results)
                yield Task(results, (), operands, weights)


@dataclass(frozen=True)
class TaskWriter:
    code: Code
    rows: Memory
    constants: Memory

    def write(self, steps: Sequence[Task], table: Memory, first_row: int) -> None:
        code = self.code
        numbers = {routine: number for number, routine in enumerate(dict.fromkeys(step.routine for step in steps))}
        runs = groupby(steps, lambda step: (numbers[step.routine], len(step.operands)))
        headers = [each for header, alike in runs for each in (*header, len(list(alike)))]
        row, cursor = code.variable(first_row, WORD), code.variable(0, WORD)
        with code.count(len(headers) // 3) as run:
            wanted, arity, length = (code.table(SMALL, headers)[3 * run + column] for column in range(3))
            for (formula, size), number in numbers.items():
                with code.when(wanted.equals(number)), code.count(length):
                    places, results = table.after(cursor.value), self.rows.after(row.value)
                    if formula:
                        results[0] = self.formula(formula, places)
                    else:
                        self.sums(size, arity, places, results)
                    cursor.value += arity if formula else arity + 1
                    row.value += size

    def formula(self, formula: Formula, places: Memory) -> Value:
        stack: list[Value] = []
        operands = 0
        for op, arity in formula:
            if op in LONG:
                stack[-arity:] = [inline(op, *stack[-arity:])]
            elif arity:
                stack[-arity:] = [OPERATIONS[op](*stack[-arity:])]
            else:
                source = self.rows if op == "row" else self.constants
                stack.append(source[places[operands]].widened(self.rows.width))
                operands += 1
        return stack[0]

    def sums(self, size: int, terms: Value, places: Memory, results: Memory) -> None:
        """The sums start from −0, to which anything can be added without change."""
        code, weights = self.code, self.constants.after(places[terms])
        if self.rows.width == 1 and size > 1:
            # With one lane, the vector holds the tile's sums.
            together = code.variable(-0.0, width=size)
            with code.count(terms) as term:
                together.value += replace(weights, width=size, stride=size)[term] * self.rows[places[term]]
            for place in range(size):
                results[place] = together.value.lane(place)
            return
        totals = [code.variable(-0.0, width=self.rows.width) for _ in range(size)]
        with code.count(terms) as term:
            operand, own = self.rows[places[term]], weights.after(term * size)
            for place, total in enumerate(totals):
                total.value += own[place] * operand
        for place, total in enumerate(totals):
            results[place] = total.value
