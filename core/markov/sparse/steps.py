"""Steps of the sparse method, for one lane. docs/engine.md says why they are exact.

A step draws a wait from the total weight, and a mark that picks a transition from the tree. Firing it redoes only the
tasks and weights that it touches. After anything else, such as a timed event, everything is worked out afresh.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

from epiterm.core.engine.compiling.code import VOID, Module, Variable
from epiterm.core.engine.compiling.values import WORD, Value
from epiterm.core.markov.kernels.direct import SHORTEST_WINDOW, STALLING
from epiterm.core.markov.kernels.lanes import Lanes, note_peaks
from epiterm.core.markov.kernels.layout import Fault, Layout, Row, Status
from epiterm.core.markov.kernels.program import Variant, keep_filled, new_function, write_attend
from epiterm.core.markov.network import LARGEST_COUNT
from epiterm.core.markov.rates import NOW
from epiterm.core.markov.sparse.dependence import dependence_of
from epiterm.core.markov.sparse.lists import Head, Lists, each_pair, table_of
from epiterm.core.markov.sparse.tree import LEAST_TOTAL, MOST_TOTAL, USUAL_TOTAL, Tree

_OPERATIONS_A_POLL = 2**18  # if every event were of the costliest kind
_LARGEST_SCALE = 1e300
_LONGEST_WINDOW = 2.0**-8  # of the whole run, since all the rates are checked once a window


class _Own(IntEnum):
    """The method's own rows."""

    FRESH_FOR = 0  # one more than the replicate whose state the tasks and the tree agree with; 0 for none
    SCALE = 1  # of the weights in the tree
    INVALID = 2  # 1 if a rate or a count is
    REFUSALS = 3  # of proposed transitions, in this window, that a tighter bound might have spared


@dataclass(frozen=True)
class Sparse(Variant):
    def write(self, module: Module, layout: Layout) -> None:
        write_attend(module, layout, self)
        method = _Method(layout)
        lane = new_function(module, layout, self, "renew", 1)
        method.renew(lane)
        lane.code.give()
        lane = new_function(module, layout, self, "run", 1)
        costliest = max(dependence_of(layout.network).costs, default=0)
        with keep_filled(lane, self):
            method.take(lane, 1 + int(_OPERATIONS_A_POLL / (costliest + 64)))


class _Method:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._count = len(layout.network.transitions)
        self._has_windows = layout.rates.depend_on_time
        self._lists = Lists(layout)
        self._tree = Tree(layout, self._count)
        self._first_own = layout.new_rows(len(_Own))

    def renew(self, lane: Lanes) -> None:
        """Work everything out from the counts, for a window that starts now."""
        code, rows, own = lane.code, lane.rows, lane.rows.after(self._first_own)
        self._lists.count_tallies(lane)
        total = self._bound(lane)
        is_valid = code.variable((total < math.inf) | self._has_windows)
        with code.count(self._count) as transition:
            rate = rows[table_of(lane)[len(Head) * transition + Head.RATE]]
            is_valid.value &= (rate >= 0) & (rate < math.inf)
        own[_Own.INVALID] = is_valid.value.choose(own[_Own.INVALID], 1.0)
        own[_Own.FRESH_FOR], own[_Own.REFUSALS] = lane.words[Row.REPLICATE].to_real() + 1, 0.0
        own[_Own.SCALE] = ((total > 0) & (total < math.inf)).choose((USUAL_TOTAL / total).at_most(_LARGEST_SCALE), 1.0)
        self._tree.clear(lane)
        # Where even the shortest window has no bound, it is stepped over, and the rates at its end are checked.
        with code.when(is_valid.value & (total < math.inf)), each_pair(lane, self._lists.all_weights) as (each, row):
            self._tree.weigh(lane, each, rows[row].at_least(0) * own[_Own.SCALE])

    def _bound(self, lane: Lanes) -> Value:
        """Do all the tasks, and give the total weight. The window is halved until that is finite."""
        code, rows = lane.code, lane.rows
        total = code.variable(0.0)
        with code.loop() as loop:
            rows[self._lists.rows[NOW]] = rows[Row.TIME] = rows[Row.NOW]
            rows[Row.WINDOW_END] = (rows[Row.NOW] + rows[Row.WINDOW]).at_most(rows[Row.LIMIT])
            self._lists.do_tasks(lane, self._lists.all_tasks)
            total.value = 0.0
            with each_pair(lane, self._lists.all_weights) as (_, row):
                total.value += rows[row]
            can_shrink = rows[Row.WINDOW] > lane.context["until"] * SHORTEST_WINDOW
            loop.leave_if((total.value < math.inf) | ~(can_shrink & self._has_windows))
            self._stretch_window(lane, 0.5)
        return total.value

    def _stretch_window(self, lane: Lanes, factor: float) -> None:
        until = lane.context["until"]
        window = lane.rows[Row.WINDOW] * factor
        lane.rows[Row.WINDOW] = window.at_least(until * SHORTEST_WINDOW).at_most(until * _LONGEST_WINDOW)

    def take(self, lane: Lanes, steps: int) -> None:
        """Take so many steps, or fewer if the run ends."""
        code, rows, own = lane.code, lane.rows, lane.rows.after(self._first_own)
        left = code.variable(steps, WORD)
        replicate = lane.words[Row.REPLICATE].to_real() + 1
        with code.loop() as loop:
            loop.leave_if(left.value <= 0)
            left.value -= 1
            with code.when(~own[_Own.FRESH_FOR].equals(replicate), rare=True):
                code.call_defined("renew", rows.pointer, lane.context.pointer, returns=VOID)
            mark = self._advance(lane, left)
            with code.when(mark.equals(math.inf), rare=True):
                own[_Own.FRESH_FOR] = 0.0
                self._stretch_window(lane, 2.0)
            with code.when(mark < math.inf):
                self._try(lane, mark)

    def _advance(self, lane: Lanes, left: Variable) -> Value:
        """Move the clock to the next step, and give its mark: infinite if something else comes first."""
        code, rows, own, layout = lane.code, lane.rows, lane.rows.after(self._first_own), self._layout
        wait, share = lane.stream.exponential(), lane.stream.uniform()
        now, total, scale = rows[Row.NOW], rows[self._tree.total], own[_Own.SCALE]
        time, mark = now + wait * (scale / total), share * total
        if self._has_windows:
            inside = time < rows[Row.WINDOW_END]
            time, mark = inside.choose(time, rows[Row.WINDOW_END]), inside.choose(mark, math.inf)
        note_peaks(lane, {root: rows[self._lists.row_of(root)] for root in layout.network.peaks})

        invalid, stalled = own[_Own.INVALID] > 0, ~(total * now < STALLING * scale)
        alarm = ~(time < rows[Row.DUE]) | invalid | stalled
        if layout.network.stop is not None:
            rows[Row.STOP_VALUE] = rows[self._lists.row_of(layout.network.stop)]
            alarm |= rows[Row.STOP_VALUE] <= rows[Row.STOP_LEVEL]
        for unsettled in layout.rates.unsettled:
            alarm |= rows[self._lists.row_of(unsettled)] > 0
        next_time, next_mark = code.variable(time), code.variable(mark)
        with code.when(alarm, rare=True):
            rows[Row.NEXT], rows[Row.MARK], own[_Own.INVALID] = time, mark, 0.0
            rows[Row.FAULT] = invalid.choose(Fault.INVALID, stalled.choose(Fault.STALLED, Fault.NONE))
            code.call_defined("attend", rows.pointer, lane.context.pointer, returns=VOID)
            left.value = lane.words[Row.STATUS].equals(Status.RUNNING).choose(left.value, 0)
            next_time.value, next_mark.value = rows[Row.NEXT], rows[Row.MARK]
        rows[Row.NOW] = next_time.value
        return next_mark.value

    def _try(self, lane: Lanes, mark: Value) -> None:
        """Fire the transition that the mark falls on, if it falls within the true rate."""
        code, rows, own = lane.code, lane.rows, lane.rows.after(self._first_own)
        transition, rest = self._tree.find(lane, mark)
        head = table_of(lane).after(len(Head) * transition)
        if not self._has_windows:
            with code.when(rest < rows[head[Head.RATE]] * own[_Own.SCALE]):
                self._fire(lane, head[Head.CHANGES], head[Head.TASKS], head[Head.WEIGHTS])
            return
        rows[Row.TIME] = rows[Row.NOW]
        self._lists.do_tasks(lane, head[Head.TIMED_TASKS])
        rate = rows[head[Head.RATE]]
        fires = (rest < rate * own[_Own.SCALE]) & (rate < math.inf)
        with code.when(fires):
            self._fire(lane, head[Head.CHANGES], head[Head.TASKS], head[Head.WEIGHTS])
        with code.when(~fires):
            own[_Own.REFUSALS] += (rest < rows[head[Head.WEIGHT]] * own[_Own.SCALE]).choose(1.0, 0.0)
            # A new window costs about as much as this many refusals.
            is_loose = own[_Own.REFUSALS] > 8 + self._count // 2
            with code.when(is_loose | ~((rate >= 0) & (rate < math.inf))):
                own[_Own.FRESH_FOR] = 0.0
                self._stretch_window(lane, 0.5)

    def _fire(self, lane: Lanes, changes: Value, tasks: Value, weights: Value) -> None:
        code, rows, own = lane.code, lane.rows, lane.rows.after(self._first_own)
        with each_pair(lane, changes) as (row, amount):
            count = rows[row] = rows[row] + lane.context.array("constants")[amount]
            with code.when(count >= LARGEST_COUNT, rare=True):
                own[_Own.INVALID] = 1.0
        self._lists.do_tasks(lane, tasks)
        scale = own[_Own.SCALE]
        with each_pair(lane, weights) as (transition, row):
            scaled = rows[row] * scale
            with code.when(~self._tree.fits(lane, transition, scaled), rare=True):
                self._tree.weigh(lane, transition, scaled)
                total = rows[self._tree.total]
                in_range = (total < MOST_TOTAL) & ((total >= LEAST_TOTAL) | total.equals(0))
                own[_Own.FRESH_FOR] = (in_range & (scaled >= 0)).choose(own[_Own.FRESH_FOR], 0.0)
