"""The lists that a sparse kernel works through, and the code that reads each kind.

They are one table of whole numbers, which is data: so the code is short, and as quick to compile for any size. The
table opens with a Head for each transition. A list is its length and then its entries.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum

import numpy as np

from epiterm.core.engine.compiling.values import SMALL, WORD, Memory, Operand, Value
from epiterm.core.markov.expressions import Expr, number
from epiterm.core.markov.kernels.lanes import Lanes
from epiterm.core.markov.kernels.layout import Layout
from epiterm.core.markov.kernels.loops import Task, TaskWriter
from epiterm.core.markov.rates import NOW
from epiterm.core.markov.sparse.dependence import dependence_of


class Head(IntEnum):
    """Where a transition's lists are, and the rows of its rate and its weight."""

    CHANGES = 0  # each a row, and the place of the constant to add to it
    TASKS = 1  # each a routine, the row to fill, the number of further entries, and those
    WEIGHTS = 2  # each a transition, and the row of its weight
    TIMED_TASKS = 3
    RATE = 4
    WEIGHT = 5


class Lists:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._dependence = dependence = dependence_of(layout.network)
        nodes = [NOW, *dependence.tallies, *(task.results[0] for task in dependence.tasks)]
        first = layout.new_rows(len(nodes))
        # The weights are bounded from the start of the window, whatever the time is when one is worked out again.
        self.rows = layout.rows | {node: first + place for place, node in enumerate(nodes)}
        self._routines = {each: place for place, each in enumerate(dict.fromkeys(t.formula for t in dependence.tasks))}
        self._entries = [self._entry(task) for task in dependence.tasks]
        count = len(dependence.changes)
        self._table = [0] * (len(Head) * count)
        self._known: dict[Hashable, int] = {}
        for transition in range(count):
            self._table[len(Head) * transition : len(Head) * (transition + 1)] = self._head(transition)
        self.all_tasks = self._tasks(None)
        self.all_weights = self._weights(range(count))
        terms = [(tally, term) for tally, terms in dependence.tallies.items() for term in terms]
        self._terms = self._listed([[self.rows[tally], self.rows[term]] for tally, term in terms])
        layout.table = np.array(self._table, np.int32)

    def row_of(self, root: Expr) -> int:
        """Of a peak, the stop rule or the triggers' alarm."""
        return self.rows[self._dependence.nodes[root]]

    def _entry(self, task: Task) -> list[int]:
        places = task.places(self.rows, self._layout)
        return [self._routines[task.formula], self.rows[task.results[0]], len(places), *places]

    def _listed(self, entries: Sequence[Iterable[int]]) -> int:
        start = len(self._table)
        self._table += [len(entries), *(each for entry in entries for each in entry)]
        return start

    def _tasks(self, places: frozenset[int] | None) -> int:
        if places not in self._known:
            chosen = self._entries if places is None else [self._entries[place] for place in sorted(places)]
            self._known[places] = self._listed(chosen)
        return self._known[places]

    def _weights(self, transitions: Sequence[int]) -> int:
        key = transitions if isinstance(transitions, range) else tuple(transitions)
        if key not in self._known:
            self._known[key] = self._listed([(each, self.rows[self._dependence.weights[each]]) for each in transitions])
        return self._known[key]

    def _head(self, transition: int) -> list[int]:
        dependence, change = self._dependence, self._dependence.changes[transition]
        return [
            self._listed([(self.rows[leaf], self._layout.constant(number(amount))) for leaf, amount in change.items()]),
            self._tasks(dependence.updates[transition]),
            self._weights(dependence.reweighed(transition)),
            self._tasks(dependence.timed_tasks(transition)),
            self.rows[dependence.rates[transition]],
            self.rows[dependence.weights[transition]],
        ]

    def count_tallies(self, lane: Lanes) -> None:
        """Write the code that adds them up from the counts."""
        first = self.rows[NOW] + 1
        with lane.code.count(len(self._dependence.tallies)) as place:
            lane.rows[first + place] = 0.0
        with each_pair(lane, self._terms) as (tally, term):
            lane.rows[tally] += lane.rows[term]

    def do_tasks(self, lane: Lanes, start: Operand) -> None:
        """Write the code that works through the list of tasks at `start`."""
        code, table = lane.code, table_of(lane)
        writer = TaskWriter(code, lane.rows, lane.context.array("constants"))
        cursor = code.variable(start + 1, WORD)
        with code.count(table[start]):
            entry = table.after(cursor.value)
            routine, result, length, places = entry[0], lane.rows.after(entry[1]), entry[2], entry.after(3)
            for formula, _ in zip(self._routines, code.cases(routine, len(self._routines)), strict=True):
                if formula:
                    result[0] = writer.formula(formula, places)
                    # Known here, so that the next entry can be read before this one's length has been.
                    cursor.value += 3 + sum(not arity for _, arity in formula)
                else:
                    writer.sums(1, length - 1, places, result)
                    cursor.value += 3 + length


def table_of(lane: Lanes) -> Memory:
    return Memory(lane.context["table"], SMALL)


@contextmanager
def each_pair(lane: Lanes, start: Operand) -> Iterator[tuple[Value, Value]]:
    """A loop over a list whose entries are two numbers."""
    entries = table_of(lane).after(start)
    with lane.code.count(entries[0]) as place:
        yield entries[2 * place + 1], entries[2 * place + 2]
