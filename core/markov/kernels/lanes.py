"""What happens to one lane between its events: starting, outputs, schedules, events, triggers, stopping and failing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate

from epiterm.core.engine.compiling.code import Code
from epiterm.core.engine.compiling.values import REAL, SMALL, WORD, Memory, Operand, Value
from epiterm.core.markov.expressions import Expr, parameter, species
from epiterm.core.markov.kernels.computing import Computed, compute
from epiterm.core.markov.kernels.graph import Graph
from epiterm.core.markov.kernels.layout import Break, Fault, Fields, Layout, Row, Status
from epiterm.core.markov.kernels.samplers import binomial
from epiterm.core.markov.kernels.streams import Stream
from epiterm.core.markov.network import MOST_ROUNDS

MOST_STALLS = 2_000_000  # a very quick transition may empty a compartment; a runaway never ends
FIRST_REACH = 32


@dataclass(frozen=True)
class Lanes:
    """The rows of one lane, or of all, inside one function."""

    code: Code
    layout: Layout
    rows: Memory
    context: Fields

    @property
    def words(self) -> Memory:
        return self.rows.as_words()

    @property
    def stream(self) -> Stream:
        return Stream(self.code, self.words.after(Row.STREAM))

    def compute(self, graph: Graph) -> Computed:
        return compute(self.code, self.layout, self.rows, self.context.array("constants"), graph)


def note_peaks(lanes: Lanes, computed: Computed | Mapping[Expr, Value]) -> None:
    layout, rows = lanes.layout, lanes.rows
    peaks, times = rows.after(layout.first_peak), rows.after(layout.first_peak_time)
    for place, root in enumerate(layout.network.peaks):
        higher = computed[root] > peaks[place]
        times[place] = higher.choose(rows[Row.NOW], times[place])
        peaks[place] = higher.choose(computed[root], peaks[place])


def fire(lane: Lanes, transition: Value, times: Operand) -> None:
    """Apply a transition so many times. The one after the last changes nothing."""
    code, layout = lane.code, lane.layout
    changes = [*layout.rates.changes, {}]
    starts = code.table(SMALL, [0, *accumulate(map(len, changes))])
    places = code.table(SMALL, [layout.rows[leaf] for change in changes for leaf in change])
    amounts = code.table(REAL, [amount for change in changes for amount in change.values()])
    with code.count(starts[transition + 1], starts[transition]) as entry:
        lane.rows[places[entry]] += amounts[entry] * times


def start(lane: Lanes, has_breaks: bool) -> None:
    code, layout, rows, context = lane.code, lane.layout, lane.rows, lane.context
    replicate = context["started"]
    context["started"] = replicate + 1
    lane.stream.copy_from(Memory(context["streams"], WORD).after(4 * replicate))
    for row, word in {Row.STATUS: Status.RUNNING, Row.NEXT_OUTPUT: 0, Row.NEXT_BREAK: 0}.items():
        lane.words[row] = word
    lane.words[Row.REPLICATE] = replicate
    for row in (Row.NOW, Row.STALLS, Row.STOP_LEVEL, Row.PROGRESS):
        rows[row] = 0.0
    rows[Row.STOPPED], rows[Row.REACH] = math.inf, FIRST_REACH
    rows[Row.WINDOW] = context["until"] / 1024
    with code.count(layout.kept - layout.first_species) as place:
        rows[layout.first_species + place] = context.array("start")[place]
    rows[Row.LIMIT] = context["until"]
    if has_breaks:
        _apply_breaks(lane, rows[Row.NOW])
    _set_due(lane)


def attend(lane: Lanes, has_breaks: bool) -> None:
    """See to a lane whose coming step has raised an alarm. That step is called off by an infinite MARK."""
    code, rows, words, context = lane.code, lane.rows, lane.words, lane.context
    if lane.layout.network.triggers:
        _attend_triggers(lane)
    if lane.layout.network.running_totals is None:
        rows[Row.STALLS] += rows[Row.FAULT].equals(Fault.STALLED).choose(1, 0)
        with code.when(rows[Row.FAULT].equals(Fault.INVALID) | (rows[Row.STALLS] > MOST_STALLS), rare=True):
            words[Row.STATUS] = Status.FAILED
            _call_off(lane)
    limit = rows[Row.LIMIT]
    arrives = ~(rows[Row.NEXT] < limit)
    ends = code.variable(arrives)
    if has_breaks:
        ends.value &= _next_break(lane)[Break.TIME].equals(math.inf)
    _record(lane, before=ends.value.choose(math.inf, rows[Row.NEXT].at_most(limit)))
    if lane.layout.network.stop is not None:
        with code.when(rows[Row.STOP_VALUE] <= rows[Row.STOP_LEVEL]):
            rows[Row.STOPPED], rows[Row.STOP_LEVEL] = rows[Row.NOW], -math.inf
        nothing_left = words[Row.NEXT_OUTPUT].equals(context["outputs"]) & ~_events_remain(lane)
        ends.value |= nothing_left & (rows[Row.STOP_LEVEL] < 0)
    with code.when(ends.value):
        _finish(lane)
        code.give()
    if has_breaks:
        with code.when(arrives):
            rows[Row.NEXT], rows[Row.MARK] = limit, math.inf
            _apply_breaks(lane, limit)
    _set_due(lane)


def _call_off(lane: Lanes) -> None:
    """Return, and let the coming step take no time and change nothing."""
    lane.rows[Row.MARK], lane.rows[Row.NEXT] = math.inf, lane.rows[Row.NOW]
    lane.code.give()


def _attend_triggers(lane: Lanes) -> None:
    """The step that was drawn from the old rates is called off. Whether it is depends on the state alone."""
    code, (unsettled,) = lane.code, lane.layout.rates.unsettled
    rounds = code.variable(0, WORD)
    with code.loop() as loop:
        loop.leave_if(lane.compute(lane.layout.graph([unsettled]))[unsettled] <= 0)
        with code.when(rounds.value >= MOST_ROUNDS, rare=True):
            lane.words[Row.STATUS] = Status.FAILED
            _call_off(lane)
        _fire_triggers(lane)
        rounds.value += 1
    with code.when(rounds.value > 0):
        _call_off(lane)


def _fire_triggers(lane: Lanes) -> None:
    code, layout, rows, triggers = lane.code, lane.layout, lane.rows, lane.layout.network.triggers
    conditions = [trigger.condition for trigger in triggers]
    memories = code.table(SMALL, [layout.rows[species(trigger.memory)] for trigger in triggers])
    rises = rows.after(layout.new_rows(len(triggers)))
    for place, (holds,) in lane.compute(layout.graph(conditions)).each(conditions):
        rises[place] = holds - rows[memories[place]]
        rows[memories[place]] = holds
    actions = [action for trigger in triggers for action in trigger.actions]
    owners = code.table(SMALL, [place for place, trigger in enumerate(triggers) for _ in trigger.actions])
    sources = code.table(SMALL, [layout.rows[species(action.source)] if action.source else 0 for action in actions])
    targets = code.table(SMALL, [layout.rows[species(action.target)] for action in actions])
    kept = code.table(REAL, [action.kind != "set" for action in actions])
    amounts = lane.context.array("constants").after(layout.new_constants([parameter(each.amount) for each in actions]))
    with code.count(len(actions)) as place, code.when(rises[owners[place]] > 0):
        _change(lane, sources[place], targets[place], amounts[place], kept[place], 0.0)


def _set_due(lane: Lanes) -> None:
    lane.rows[Row.DUE] = lane.context.array("times")[lane.words[Row.NEXT_OUTPUT]].at_most(lane.rows[Row.LIMIT])


def _record(lane: Lanes, before: Value) -> None:
    """The output times end with an infinite one."""
    code, context, recorded = lane.code, lane.context, lane.layout.network.recorded
    times, outputs = context.array("times"), context["outputs"]
    own = context.array("paths").after(lane.words[Row.REPLICATE] * len(recorded) * outputs)
    output = code.variable(lane.words[Row.NEXT_OUTPUT])
    with code.loop() as loop:
        time = times[output.value]
        loop.leave_if(time >= before)
        lane.rows[Row.TIME] = time
        for curve, (value,) in lane.compute(lane.layout.graph(recorded)).each(recorded):
            own[outputs * curve + output.value] = value
        output.value += 1
    lane.words[Row.NEXT_OUTPUT] = output.value


def _finish(lane: Lanes) -> None:
    """Write the time of stopping, and the rows from the species on."""
    layout, context = lane.layout, lane.context
    size = layout.kept - layout.first_species
    ends = context.array("ends").after(lane.words[Row.REPLICATE] * (1 + size))
    ends[0] = lane.rows[Row.STOPPED]
    with lane.code.count(size) as place:
        ends[1 + place] = lane.rows[layout.first_species + place]
    context["finished"] += 1
    lane.words[Row.STATUS], lane.rows[Row.MARK] = Status.IDLE, math.inf


def _next_break(lane: Lanes) -> Memory:
    return lane.context.array("breaks").after(lane.words[Row.NEXT_BREAK] * len(Break))


def _events_remain(lane: Lanes) -> Value:
    return lane.words[Row.NEXT_BREAK] < lane.context["events_end"]


def _change(lane: Lanes, source: Value, target: Value, given: Value, kept: Value, least: Operand) -> None:
    """Apply one event. The arguments are the columns of a Break."""
    code, rows = lane.code, lane.rows
    amount = code.variable(given)
    with code.when(source > 0):
        amount.value = lane.stream.call(binomial, rows[source], amount.value)
        rows[source] -= amount.value
    rows[target] = ((kept > 0).choose(rows[target], 0.0) + amount.value).at_least(least)
    with code.when(target < lane.layout.first_species + len(lane.layout.network.species)):
        rows[Row.STOPPED], rows[Row.STOP_LEVEL] = math.inf, 0.0


def _apply_breaks(lane: Lanes, time: Value) -> None:
    code, rows = lane.code, lane.rows
    with code.loop() as loop:
        entry = _next_break(lane)
        loop.leave_if(entry[Break.TIME] > time)
        source, target = entry[Break.SOURCE].to_word(), entry[Break.TARGET].to_word()
        _change(lane, source, target, entry[Break.AMOUNT], entry[Break.KEPT], entry[Break.LEAST])
        lane.words[Row.NEXT_BREAK] += 1
    rows[Row.LIMIT] = entry[Break.TIME].at_most(lane.context["until"])
