"""A network's bootstrap filter (Gordon, Salmond and Smith 1993), as one kernel: `run(rows, plan)`.

Between stops the particles take the exact steps or leaps of any run. A lane whose particle has reached the stop parks
it and takes the next, without leaving the loop of steps. Each place in the swarm has a stream of its own, which stays
there when the particles are resampled; so the result depends on neither the lanes nor the processor.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from epiterm.core.engine.compiling.code import VOID, Module
from epiterm.core.engine.compiling.values import POINTER, SMALL, WORD, Memory, Operand, Value
from epiterm.core.markov.expressions import species, walk
from epiterm.core.markov.filtering.inversion import InvertingSteps
from epiterm.core.markov.filtering.plan import LAST_STOP, Plan, Stop, carried_rows, state_size
from epiterm.core.markov.filtering.weighing import Swarm
from epiterm.core.markov.kernels import lanes as one_lane
from epiterm.core.markov.kernels.direct import step_graph
from epiterm.core.markov.kernels.lanes import Lanes
from epiterm.core.markov.kernels.layout import Fields, Layout, Row, Status
from epiterm.core.markov.kernels.leaps import Leaps
from epiterm.core.markov.kernels.program import Variant, steps_a_poll

_UNROLLED = 24  # rows; more are copied by a loop


@dataclass(frozen=True, kw_only=True)
class FilterVariant(Variant):
    law: str  # of the counts
    counters: tuple[str, ...]  # the species that start again from 0 at each stop

    def write(self, module: Module, layout: Layout) -> None:
        def define(name: str, width: int, returns: str = VOID) -> Lanes:
            code = module.define(name, [POINTER, POINTER], returns)
            rows = Memory(code.args[0], width=width, stride=self.width)
            return Lanes(code, layout, rows, Fields(code.args[1], Plan))

        if LAST_STOP in walk(layout.network.recorded):
            layout.rows[LAST_STOP] = layout.new_rows(1)
        lane = define("attend_to_run", 1)
        one_lane.attend(lane, self.has_breaks)
        lane.code.give()
        _admit(define("admit", 1), self)
        _attend(define("attend", 1), self)
        if self.leaps:
            lane = define("leap", 1, WORD)
            lane.code.give(Leaps(lane).take())
        _advance(define("advance", self.width, WORD), self)
        _run(define("run", self.width), self)


def _call(lanes: Lanes, name: str, returns: str = VOID) -> Value:
    return lanes.code.call_defined(name, lanes.rows.pointer, lanes.context.pointer, returns=returns)


def _swarm(lanes: Lanes) -> Swarm:
    return Swarm(lanes.code, lanes.context, len(lanes.layout.network.recorded))


def _state_rows(lane: Lanes, variant: Variant) -> Iterator[tuple[Operand, Operand]]:
    """Each place in a particle's state, with the lane's row for it."""
    layout, carried = lane.layout, carried_rows(lane.layout, variant)
    later = range(layout.first_species, layout.kept)
    if len(later) <= _UNROLLED:
        yield from enumerate([*carried, *later])
        return
    yield from enumerate(carried)
    with lane.code.count(len(later)) as place:
        yield place + len(carried), place + later.start


def _admit(lane: Lanes, variant: FilterVariant) -> None:
    """Give the lane the next particle that has yet to reach this stop, if there is one."""
    code, layout, rows, words, plan = lane.code, lane.layout, lane.rows, lane.words, lane.context
    particle, stop = plan["started"], plan["stop"]
    rows[Row.MARK], rows[Row.NEXT] = math.inf, plan["last_stop"]
    if LAST_STOP in layout.rows:
        rows[layout.rows[LAST_STOP]] = plan["last_stop"]
    with code.when(particle >= plan["count"]):
        words[Row.STATUS] = Status.IDLE
        code.give()
    with code.when(stop.equals(0)):
        one_lane.start(lane, variant.has_breaks)
        code.give()
    plan["started"] = particle + 1
    lane.stream.copy_from(Memory(plan["streams"], WORD).after(4 * particle))
    state = Memory(plan["before"], WORD).after(_swarm(lane).parents(stop)[particle] * state_size(layout, variant))
    for place, row in _state_rows(lane, variant):
        words[row] = state[place]
    if variant.counters:
        counters = code.table(SMALL, [layout.rows[species(name)] for name in variant.counters])
        with code.count(len(variant.counters)) as place:
            rows[counters[place]] = 0.0
    words[Row.STATUS], words[Row.REPLICATE], words[Row.NEXT_OUTPUT] = Status.RUNNING, particle, 0
    rows[Row.NOW] = plan["last_stop"]
    rows[Row.DUE] = plan.array("times")[Stop.TIME].at_most(rows[Row.LIMIT])
    code.give()


def _attend(lane: Lanes, variant: FilterVariant) -> None:
    """A step that would pass the stop is called off, which is exact because waiting times have no memory."""
    code, rows, words, plan = lane.code, lane.rows, lane.words, lane.context
    stop = plan.array("times")
    with code.when(~(rows[Row.NEXT] < stop[Stop.TIME])):
        rows[Row.NEXT], rows[Row.MARK] = stop[Stop.JUST_AFTER], math.inf
    _call(lane, "attend_to_run")
    code.give_if(words[Row.NEXT_OUTPUT].equals(0) | words[Row.STATUS].equals(Status.FAILED))
    particle = words[Row.REPLICATE]
    state = Memory(plan["after"], WORD).after(particle * state_size(lane.layout, variant))
    for place, row in _state_rows(lane, variant):
        state[place] = words[row]
    home = replace(lane.stream, state=Memory(plan["streams"], WORD).after(4 * particle))
    home.copy_from(lane.stream.state)
    _call(lane, "admit")
    code.give()


def _advance(lanes: Lanes, variant: FilterVariant) -> None:
    """Bring every particle to the stop. Gives 1 if that was done, and 0 if a lane failed or the work was stopped."""
    code, plan, graph = lanes.code, lanes.context, step_graph(lanes.layout)
    steps = InvertingSteps(lanes, graph)
    given_up, done = code.constant(0, WORD), code.constant(1, WORD)
    with code.count(variant.width) as lane:
        _call(replace(lanes, rows=lanes.rows.lane(lane)), "admit")
    with code.loop():
        status = lanes.words[Row.STATUS]
        code.give_if(~status.equals(Status.FAILED).packed().equals(0), given_up)
        running = status.equals(Status.RUNNING).packed()
        code.give_if(running.equals(0), done)
        code.give_if(code.interrupted(plan.array("control"), plan["progress"]), given_up)
        count = _call(lanes, "leap", WORD) if variant.leaps else code.constant(steps_a_poll(graph), WORD)
        steps.take(count, running)


def _run(lanes: Lanes, variant: FilterVariant) -> None:
    """It ends early, with `stop` short of `stop_count`, at a collapse, below a floor, or if it cannot go on."""
    code, plan, swarm = lanes.code, lanes.context, _swarm(lanes)
    so_far = code.variable(0.0)
    with code.count(plan["stop_count"]) as stop:
        row = swarm.stop_row(stop)
        plan["stop"], plan["started"], plan["count"] = stop, 0, row[Stop.PARTICLES].to_word()
        plan["times"], plan["paths"] = row.pointer, swarm.history(stop).pointer
        code.give_if(_call(lanes, "advance", WORD).equals(0))
        wanted = swarm.stop_row(stop + 1)[Stop.PARTICLES].to_word()
        is_counted = row[Stop.FIRST_COUNT] < row[Stop.END_COUNT]
        with code.when(is_counted):
            swarm.weigh(variant.law, stop)
            highest = swarm.highest()
            code.give_if(highest.equals(-math.inf))
            swarm.resample(stop, swarm.add_up(stop, highest), wanted)
            so_far.value += plan.array("log_means")[stop]
            code.give_if(so_far.value < row[Stop.FLOOR])
        with code.when(~is_counted):
            swarm.keep_all(stop, wanted)
        plan["before"], plan["after"] = plan["after"], plan["before"]
        plan["last_stop"] = row[Stop.TIME]
    plan["stop"] = plan["stop_count"]
    swarm.trace()
    code.give()
