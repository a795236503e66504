"""Steps of Gillespie's direct method, in every lane at once and with no branch for an ordinary event.

A step draws one exponential and then one uniform, as the scalar kernels do. Where rates depend on time, it proposes a
time from their upper bounds over a window, and the uniform may then choose no transition (thinning).
"""

import math
from dataclasses import replace

from epiterm.core.engine.compiling.code import VOID, Variable
from epiterm.core.engine.compiling.values import REAL, Memory, Value
from epiterm.core.markov.expressions import Expr
from epiterm.core.markov.kernels.computing import Computed
from epiterm.core.markov.kernels.graph import Graph
from epiterm.core.markov.kernels.lanes import Lanes, fire, note_peaks
from epiterm.core.markov.kernels.layout import Fault, Layout, Row, Status
from epiterm.core.markov.kernels.streams import Stream
from epiterm.core.markov.network import LARGEST_COUNT

_IN_REGISTERS = 16  # the most species, scheduled parameters and peaks that are worth keeping out of memory
STALLING = 2.0**48  # the total rate times the time, at which waits are lost in the clock's last bits
# As shares of the whole run: the shortest window, and the shortest that is tried to rule out a negative rate.
SHORTEST_WINDOW, _SHORTEST_DOUBT = 2.0**-44, 2.0**-14


def summed(layout: Layout) -> list[Expr]:
    """The rates, or the network's own running totals of them."""
    return list(layout.network.running_totals or layout.rates.exact)


def step_graph(layout: Layout) -> Graph:
    network = layout.network
    stop = [] if network.stop is None else [network.stop]
    return layout.graph([*summed(layout), *network.peaks, *stop, *layout.rates.unsettled])


class Steps:
    """Writes the loop that takes steps. It calls the module's `attend` for a lane that needs more than a move."""

    def __init__(self, lanes: Lanes, graph: Graph) -> None:
        self._stored, self._graph = lanes, graph
        self._code, self._layout, self._width = lanes.code, lanes.layout, lanes.rows.width
        self._checked = lanes.layout.network.running_totals is None
        layout = lanes.layout
        self._window_bounds = layout.rates.in_window if layout.rates.depend_on_time else []
        self._window_graph = layout.graph([end for each in self._window_bounds for end in (each.low, each.high)])
        self._stream = Stream(self._code, replace(lanes.words, pointer=self._scratch(4)))
        few = layout.kept - layout.first_species <= _IN_REGISTERS
        self._cached = few and graph.is_short and self._window_graph.is_short
        self._lanes = lanes
        if self._cached:
            self._lanes = replace(lanes, rows=replace(lanes.rows, pointer=self._scratch(layout.kept)))

    def _scratch(self, rows: int) -> Value:
        return self._code.scratch(REAL, rows * self._width).pointer

    def take(self, steps: Value, running: Value) -> None:
        """Take so many steps, or fewer if a lane ends. `running` has a bit for each lane in use."""
        left = self._code.variable(steps)
        self._fetch()
        with self._code.loop() as loop:
            loop.leave_if(left.value <= 0)
            left.value -= 1
            self._step(left, running)
        self._put_back()

    def _copy(self, source: Memory, target: Memory) -> None:
        """The rows that a step changes, between memory and registers."""
        if not self._cached:
            return
        layout = self._layout
        clock = [Row.NOW, Row.WINDOW] if layout.rates.depend_on_time else [Row.NOW]
        for row in [*clock, *range(layout.first_species, layout.kept)]:
            target[row] = source[row]

    def _fetch(self) -> None:
        self._stream.copy_from(self._stored.stream.state)
        self._copy(self._stored.rows, self._lanes.rows)

    def _put_back(self) -> None:
        self._stored.stream.copy_from(self._stream.state)
        self._copy(self._lanes.rows, self._stored.rows)

    def _step(self, left: Variable, running: Value) -> None:
        code, rows, stored, stop = self._code, self._lanes.rows, self._stored.rows, self._layout.network.stop
        wait, share = self._exponentials(), self._stream.uniform()
        now = rows[Row.NOW]
        if self._window_bounds:
            time, mark, grows = self._propose(wait, share)
        computed = self._lanes.compute(self._graph)
        totals, total, least = self._add_up(computed)
        if self._window_bounds:
            self._adapt_window(grows, rejected=(mark >= total) & (mark < math.inf))
        else:
            time, mark = now + wait / total, share * total
        note_peaks(self._lanes, computed)

        alarm = ~(time < stored[Row.DUE])
        if stop is not None:
            alarm |= computed[stop] <= stored[Row.STOP_LEVEL]
        for unsettled in self._layout.rates.unsettled:
            alarm |= computed[unsettled] > 0
        if self._checked:
            invalid, stalled = self._invalid(least), ~(total * now < STALLING)
            alarm |= invalid | stalled
        alarms = alarm.packed() & running
        next_time, next_mark = code.variable(time), code.variable(mark)
        with code.when(~alarms.equals(0), rare=True):
            stored[Row.NEXT], stored[Row.MARK] = time, mark
            if stop is not None:
                stored[Row.STOP_VALUE] = computed[stop]
            if self._checked:
                milder = stalled.choose(Fault.STALLED, Fault.NONE)
                stored[Row.FAULT] = (invalid | ~(total < math.inf)).choose(Fault.INVALID, milder)
            self._attend(alarms, left)
            next_time.value, next_mark.value = stored[Row.NEXT], stored[Row.MARK]
        rows[Row.NOW] = next_time.value
        if self._graph.is_short:
            self._move_together(totals, next_mark.value)
        else:
            self._move_each(computed, next_mark.value)

    def _attend(self, alarms: Value, left: Variable) -> None:
        code, stored = self._code, self._stored
        self._put_back()
        with code.each_bit(alarms) as lane:
            own = stored.words.lane(lane)
            code.call_defined("attend", own.pointer, stored.context.pointer, returns=VOID)
            left.value = own[Row.STATUS].equals(Status.RUNNING).choose(left.value, 0)
        self._fetch()

    def _exponentials(self) -> Value:
        """The ziggurat's quick test is made in all lanes, and the few that fail it are finished one by one."""
        code, stream = self._code, self._stream
        candidates, passed, layers = stream.try_exponential()
        waits, failed = code.variable(candidates), (~passed).packed()
        with code.when(~failed.equals(0), rare=True):
            stored = self._stored
            spare = stored.rows.after(self._layout.new_rows(2))
            stored.stream.copy_from(stream.state)
            spare[0], spare.as_words()[1] = candidates, layers
            with code.each_bit(failed) as lane:
                own = spare.lane(lane)
                own[0] = Stream(code, stored.stream.state.lane(lane)).finish_exponential(own[0], own.as_words()[1])
            stream.copy_from(stored.stream.state)
            waits.value = spare[0]
        return waits.value

    def _add_up(self, computed: Computed) -> tuple[list[Value], Value, Value]:
        """The running totals, where the code is unrolled; their last; and the least rate."""
        total, least = self._code.variable(-0.0, width=self._width), self._code.variable(0.0, width=self._width)
        totals = []
        for _, (value,) in computed.each(summed(self._layout)):
            total.value = total.value + value if self._checked else value
            least.value = least.value.at_most(value)
            totals.append(total.value)
        return totals, abs(total.value), least.value

    def _invalid(self, least_rate: Value) -> Value:
        code, layout = self._code, self._layout
        invalid = least_rate < 0
        if counts := layout.rates.unbounded:
            largest = code.variable(0.0, width=self._width)
            for _, (count,) in self._lanes.compute(layout.graph(counts)).each(counts):
                largest.value = largest.value.at_least(count)
            invalid |= largest.value >= LARGEST_COUNT
        return invalid

    def _propose(self, wait: Value, share: Value) -> tuple[Value, Value, Value]:
        """The next time, its mark, and the factor for the window if that is not rejected."""
        code, rows, until = self._code, self._lanes.rows, self._lanes.context["until"]
        now, window = rows[Row.NOW], rows[Row.WINDOW]
        end = rows[Row.WINDOW_END] = (now + window).at_most(self._stored.rows[Row.LIMIT])
        ceiling, least = code.variable(0.0, width=self._width), code.variable(0.0, width=self._width)
        lows, highs = [each.low for each in self._window_bounds], [each.high for each in self._window_bounds]
        for _, (low, high) in self._lanes.compute(self._window_graph).each(lows, highs):
            ceiling.value += high
            least.value += (low >= 0).choose(0.0, -1.0)
        bounded = ceiling.value < math.inf
        # Where even the shortest window has no bound, it is stepped over, and the rates at its end are checked.
        again = ~bounded & (window > until * SHORTEST_WINDOW) | (least.value < 0) & (window > until * _SHORTEST_DOUBT)
        rate = bounded.choose(ceiling.value.at_least(0), 0.0)
        proposed = now + wait / rate
        inside = proposed < end
        time = rows[Row.TIME] = again.choose(now, inside.choose(proposed, end))
        if self._cached:
            self._stored.rows[Row.TIME] = time  # for the message, if a rate is invalid
        mark = (inside & ~again).choose(share * rate, math.inf)
        return time, mark, again.choose(0.5, inside.choose(1.0, 2.0))

    def _adapt_window(self, factor: Value, rejected: Value) -> None:
        rows, until = self._lanes.rows, self._lanes.context["until"]
        window = rows[Row.WINDOW] * rejected.choose(0.5, factor)
        rows[Row.WINDOW] = window.at_least(until * SHORTEST_WINDOW).at_most(until)

    def _move_together(self, totals: list[Value], mark: Value) -> None:
        """The differences of neighbouring comparisons are 1 for the chosen transition, and 0 for the others."""
        layout, rows = self._layout, self._lanes.rows
        counts = {leaf: rows[layout.rows[leaf]] for change in layout.rates.changes for leaf in change}
        reached = mark.like(1.0)
        for total, change in zip(totals, layout.rates.changes, strict=True):
            passed = (total > mark).choose(0.0, 1.0)  # so that a lane which has failed by a NaN stays as it is
            chosen, reached = reached - passed, passed
            for leaf, amount in change.items():
                counts[leaf] += chosen * amount
        for leaf, count in counts.items():
            rows[layout.rows[leaf]] = count

    def _move_each(self, computed: Computed, mark: Value) -> None:
        code, lanes = self._code, self._lanes
        total, passed = code.variable(-0.0, width=self._width), code.variable(0.0, width=self._width)
        for _, (value,) in computed.each(summed(self._layout)):
            total.value = total.value + value if self._checked else value
            passed.value += (total.value > mark).choose(0.0, 1.0)
        chosen = lanes.rows.after(self._layout.new_rows(1))
        chosen[0] = passed.value
        with code.count(self._width) as lane:
            fire(replace(lanes, rows=lanes.rows.lane(lane)), chosen.lane(lane)[0].to_word(), 1.0)
