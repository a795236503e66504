"""Generated code for the random limits, and for ODE (3.1), which rebuilds the later stages from the first.

This is a time-stepping approximation. Over a step the depletion D is frozen at its midpoint value; A₁ then makes its
exact move, and the other stages follow by the exponential trapezoid rule.
"""

import ctypes
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from epiterm.core.engine.compiling.code import Code, Module
from epiterm.core.engine.compiling.native import machine_code
from epiterm.core.engine.compiling.status import compiling
from epiterm.core.engine.compiling.values import POINTER, REAL, WORD, Memory, Value
from epiterm.core.markov.kernels.arithmetic import exp, log
from epiterm.core.markov.kernels.samplers import gamma, poisson
from epiterm.core.markov.kernels.streams import Stream

_C_TYPES = {POINTER: ctypes.c_void_p, REAL: ctypes.c_double, WORD: ctypes.c_int64}
_LOCK = threading.Lock()
_NOISELESS = 1e15  # past this mean the noise is below the rounding of a count


def feller_step(stream: Stream, value: Value, drift: Value, step: Value) -> Value:
    """The exact move of dA = drift·A dt + √(2A) dB over `step`: never negative, and absorbed at 0."""
    code = stream.code
    code.give_if(value.equals(0), value)
    growth = exp(code, drift * step)
    # This is (growth − 1) / drift. Dividing by the logarithm undoes the rounding of a growth near 1.
    scale = growth.equals(1).choose(step, step * (growth - 1) / log(code, growth))
    mean = value * growth / scale
    code.give_if(~(mean < _NOISELESS), scale * mean)
    families = stream.call(poisson, mean)
    code.give_if(families.equals(0), code.constant(0))
    return scale * stream.call(gamma, families)


@dataclass(frozen=True)
class _System:
    """A_1 … A_(K+1) in `state`. `depletes` is 1, or 0 in the small regime."""

    code: Code
    state: Memory
    drifts: Memory
    stages: Value
    depletes: Value

    @property
    def removed(self) -> Value:
        return self.state[self.stages]

    def copy(self, source: Memory, target: Memory) -> None:
        with self.code.count(self.stages + 1) as stage:
            target[stage] = source[stage]

    def depletion(self, step: Value) -> Value:
        return self.depletes * (self.removed + step / 2 * self.state[self.stages - 1])

    def follow(self, first_stage: Value, depletion: Value, step: Value) -> None:
        """Advance all of the state, given where its first stage goes."""
        code, state = self.code, self.state
        before = code.variable(state[0])
        state[0] = first_stage
        with code.count(self.stages, 1) as stage:
            growth, was = exp(code, (self.drifts[stage] - depletion) * step), state[stage]
            state[stage] = growth * was + step / 2 * (growth * before.value + state[stage - 1])
            before.value = was
        state[self.stages] = self.removed + step / 2 * (before.value + state[self.stages - 1])

    def is_running(self) -> Value:
        running = self.code.variable(self.state[0] > 0)
        with self.code.count(self.stages, 1) as stage:
            running.value |= self.state[stage] > 1e-7 * self.removed
        return running.value


def _write_sample(module: Module) -> Code:
    """`times` ends with infinity, after its `outputs` times, and `work` has room for two states."""
    code = module.define("sample", [POINTER] * 8 + [WORD] * 3 + [REAL] * 4)
    control, streams, start, drifts, times, paths, ends, work = (Memory(pointer) for pointer in code.args[:8])
    count, stages, outputs, depletes, longest_step, pace, until = code.args[8:]
    system, last = _System(code, work, drifts, stages, depletes), work.after(stages + 1)
    stream = Stream(code, code.scratch(WORD, 4))
    with code.count(count) as row:
        stream.copy_from(streams.as_words().after(4 * row))
        system.copy(start, work)
        path = paths.after(row * (stages + 1) * outputs)
        now, recorded = code.variable(0.0), code.variable(0, WORD)
        with code.loop() as steps:
            steps.leave_if(~((now.value <= until) & (system.removed < 1e100)))
            code.give_if(code.interrupted(control, row.to_real(), work=1e-4))
            step = longest_step / (depletes * system.removed / 4).at_least(pace)
            system.copy(work, last)
            depletion = system.depletion(step)
            system.follow(stream.call(feller_step, work[0], drifts[0] - depletion, step), depletion, step)
            running = system.is_running()
            with code.loop() as recording:
                time = times[recorded.value]
                recording.leave_if(~(time < running.choose(now.value + step, math.inf)))
                along = ((time - now.value) / step).at_most(1.0)
                with code.count(stages + 1) as stage:
                    path[stage * outputs + recorded.value] = last[stage] + along * (work[stage] - last[stage])
                recorded.value += 1
            now.value += step
            steps.leave_if(~running)
        ends[row] = system.removed
    code.give()
    return code


def _write_rebuild(module: Module) -> Code:
    """`states` has a state for each run and point; the first of each run, and every first stage, is given."""
    code = module.define("rebuild", [POINTER] * 2 + [WORD] * 3 + [REAL] * 2)
    states, drifts = map(Memory, code.args[:2])
    count, stages, points, depletes, step = code.args[2:]
    with code.count(count) as row, code.count(points, 1) as point:
        before = states.after((row * points + point - 1) * (stages + 1))
        system = _System(code, before.after(stages + 1), drifts, stages, depletes)
        first_stage = system.state[0]
        system.copy(before, system.state)
        system.follow(first_stage, system.depletion(step), step)
    code.give()
    return code


@cache
def _compile(name: str) -> Callable[..., None]:
    module = Module()
    code = {"sample": _write_sample, "rebuild": _write_rebuild}[name](module)
    with compiling():
        address = machine_code(str(module)).address(name)
    return ctypes.CFUNCTYPE(None, *(_C_TYPES[arg.kind] for arg in code.args))(address)


def compiled(name: str) -> Callable[..., None]:
    """`sample` or `rebuild`, which run without the GIL."""
    with _LOCK:
        return _compile(name)
