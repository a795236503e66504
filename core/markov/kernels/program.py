"""A network's whole kernel: `run(rows, context)` keeps its lanes filled until the batch is done or must be left."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from epiterm.core.engine.compiling.code import VOID, Code, Module
from epiterm.core.engine.compiling.values import POINTER, WORD, Memory, Value
from epiterm.core.markov.kernels import lanes as one_lane
from epiterm.core.markov.kernels.direct import Steps, step_graph
from epiterm.core.markov.kernels.graph import Graph
from epiterm.core.markov.kernels.lanes import Lanes
from epiterm.core.markov.kernels.layout import Fields, Layout, Row, Status
from epiterm.core.markov.kernels.leaps import Leaps

_OPERATIONS_A_POLL = 2**17  # well under a millisecond


@dataclass(frozen=True)
class Variant:
    width: int
    leaps: bool  # only at width 1
    has_breaks: bool

    def write(self, module: Module, layout: Layout) -> None:
        """Define `run(rows, context)`. A particle filter and the sparse method are variants that write another."""
        write_kernel(module, layout, self)


def new_function(module: Module, layout: Layout, variant: Variant, name: str, width: int, returns: str = VOID) -> Lanes:
    """One that takes the rows, of which it sees `width` lanes, and the context."""
    code = module.define(name, [POINTER, POINTER], returns)
    return Lanes(code, layout, Memory(code.args[0], width=width, stride=variant.width), Fields(code.args[1]))


def write_attend(module: Module, layout: Layout, variant: Variant) -> None:
    lane = new_function(module, layout, variant, "attend", 1)
    one_lane.attend(lane, variant.has_breaks)
    lane.code.give()


def write_kernel(module: Module, layout: Layout, variant: Variant) -> None:
    write_attend(module, layout, variant)
    if variant.leaps:
        lane = new_function(module, layout, variant, "leap", 1, WORD)
        lane.code.give(Leaps(lane).take())
    _run(new_function(module, layout, variant, "run", variant.width), variant)


def steps_a_poll(graph: Graph) -> int:
    return 1 + _OPERATIONS_A_POLL // (graph.size + 16)


@contextmanager
def keep_filled(lanes: Lanes, variant: Variant) -> Iterator[Value]:
    """The loop of `run`. Its body takes some steps, and is given a bit for each lane in use."""
    code, context = lanes.code, lanes.context
    with code.loop():
        code.give_if(~lanes.words[Row.STATUS].equals(Status.FAILED).packed().equals(0))
        _fill(lanes, variant)
        running = lanes.words[Row.STATUS].equals(Status.RUNNING).packed()
        code.give_if(code.intrinsic("ctpop", running) < context["fewest"])
        code.give_if(code.interrupted(context.array("control"), _progress(code, lanes, running)))
        yield running


def _run(lanes: Lanes, variant: Variant) -> None:
    code, context = lanes.code, lanes.context
    graph = step_graph(lanes.layout)
    steps = Steps(lanes, graph)
    with keep_filled(lanes, variant) as running:
        if variant.leaps:
            count = code.call_defined("leap", lanes.rows.pointer, context.pointer, returns=WORD)
        else:
            count = code.constant(steps_a_poll(graph), WORD)
        steps.take(count, running)


def _fill(lanes: Lanes, variant: Variant) -> None:
    code, context = lanes.code, lanes.context
    idle = lanes.words[Row.STATUS].equals(Status.IDLE).packed()
    with code.when(~idle.equals(0)), code.each_bit(idle) as lane, code.when(context["started"] < context["count"]):
        one_lane.start(replace(lanes, rows=lanes.rows.lane(lane)), variant.has_breaks)


def _progress(code: Code, lanes: Lanes, running: Value) -> Value:
    """The replicates that are finished, and the shares of those that are running."""
    rows, own = lanes.rows, lanes.layout.network.progress
    shares = rows[Row.NOW] / lanes.context["until"]
    if own is not None:
        shares = lanes.compute(lanes.layout.graph([own]))[own].at_least(shares)
    rows[Row.PROGRESS] = shares.at_least(0).at_most(1)
    done = code.variable(lanes.context["finished"].to_real() + lanes.context["waiting"])
    with code.each_bit(running) as lane:
        done.value += rows.lane(lane)[Row.PROGRESS]
    return done.value
