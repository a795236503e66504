"""A small network's ODE in generated code, for the thousands of solves that a fit makes.

The method is Dormand and Prince's explicit pair of orders 5 and 4, with scipy's coefficients. It steps onto each
output time. It gives up on what is stiff or undefined, and LSODA then solves that, or says what is wrong.
"""

import ctypes
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.integrate import RK45

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling.code import VOID, Code, Module
from epiterm.core.engine.compiling.values import POINTER, REAL, Memory, Operand, Value
from epiterm.core.markov.compiled import kernel_for
from epiterm.core.markov.expressions import parameter, species
from epiterm.core.markov.kernels.computing import compute
from epiterm.core.markov.kernels.layout import Context, Fields, Layout, Row
from epiterm.core.markov.kernels.program import Variant
from epiterm.core.markov.network import LARGEST_COUNT, Network

_RELATIVE, _ABSOLUTE = 1e-9, 1e-10  # far below the step of a fit's finite differences
_MOST_STEPS = 20_000  # besides one for each output time: about a millisecond
_MOST_TRANSITIONS = 64  # more take longer to compile than they save
_STAGES = 7  # the last is the slope at the step's end, and so the first of the next step
_WEIGHTS = np.zeros((_STAGES, _STAGES))
_WEIGHTS[:6, :5], _WEIGHTS[6, :6] = RK45.A[:, :5], RK45.B
_NODES = [*RK45.C, 1.0]
_WIDEST_GAP = float(np.diff(_NODES).max())  # between two looks at the rates, as a share of a step


class _Task(Context):
    """`paths` holds the first state, and gets a row for each later one of the `outputs` `times`."""

    _fields_ = [("origin", ctypes.c_double), ("longest_step", ctypes.c_double)]  # noqa: RUF012 (ctypes' own form)


@dataclass(frozen=True)
class _Solver(Variant):
    def write(self, module: Module, layout: Layout) -> None:
        _write_drift(module.define("drift", [POINTER, POINTER, POINTER]), layout)
        _Stepper(module.define("run", [POINTER, POINTER]), layout).write()


def _write_drift(code: Code, layout: Layout) -> None:
    """`drift(rows, task, slopes)`. A negative rate is taken as 0, and an undefined one spoils the slopes."""
    rows, task, slopes = Memory(code.args[0]), Fields(code.args[1]), Memory(code.args[2])
    rates = [transition.rate for transition in layout.network.transitions]
    computed = compute(code, layout, rows, task.array("constants"), layout.graph(rates))
    sums = {species(name): code.constant(0.0) for name in layout.network.species}
    for rate, change in zip(rates, layout.rates.changes, strict=True):
        floored = (computed[rate] < 0).choose(0.0, computed[rate])
        for leaf, amount in change.items():
            sums[leaf] += floored * amount
    for place, slope in enumerate(sums.values()):
        slopes[place] = slope
    code.give()


class _Stepper:
    def __init__(self, code: Code, layout: Layout) -> None:
        self._code, self._size = code, len(layout.network.species)
        self._rows, self._task = Memory(code.args[0]), Fields(code.args[1], _Task)
        self._counts = self._rows.after(layout.first_species)
        self._state, self._trial = code.scratch(REAL, self._size), code.scratch(REAL, self._size)
        self._slopes = code.scratch(REAL, _STAGES * self._size)

    def _copy(self, source: Memory, target: Memory) -> None:
        with self._code.count(self._size) as place:
            target[place] = source[place]

    def _combined(self, weights: Memory, stages: Operand, place: Value) -> Value:
        total = self._code.variable(0.0)
        with self._code.count(stages) as stage:
            total.value += weights[stage] * self._slopes[stage * self._size + place]
        return total.value

    def _take_slopes(self, stage: Operand, elapsed: Value) -> None:
        """At the trial state. A count that has overshot is read as 0."""
        with self._code.count(self._size) as place:
            self._counts[place] = self._trial[place].at_least(0)
        self._rows[Row.TIME] = self._task["origin"] + elapsed
        slopes = self._slopes.after(stage * self._size)
        self._code.call_defined("drift", self._rows.pointer, self._task.pointer, slopes.pointer, returns=VOID)

    def _try_step(self, now: Value, step: Value) -> Value:
        """Leave the next state in `trial`, and give its error as a multiple of what is allowed."""
        code, state, trial = self._code, self._state, self._trial
        with code.count(_STAGES, 1) as stage:
            weights = code.table(REAL, _WEIGHTS.ravel().tolist()).after(stage * _STAGES)
            with code.count(self._size) as place:
                trial[place] = state[place] + step * self._combined(weights, stage, place)
            self._take_slopes(stage, now + step * code.table(REAL, _NODES)[stage])
        squares = code.variable(0.0)
        with code.count(self._size) as place:
            allowed = _ABSOLUTE + _RELATIVE * abs(trial[place]).at_least(abs(state[place]))
            error = step * self._combined(code.table(REAL, RK45.E.tolist()), _STAGES, place) / allowed
            squares.value += (trial[place] < LARGEST_COUNT).choose(error * error, math.inf)
        return (squares.value / self._size).sqrt()

    def write(self) -> None:
        code, task = self._code, self._task
        times, paths = task.array("times"), task.array("paths")
        self._copy(paths, self._state)
        self._copy(paths, self._trial)
        self._take_slopes(0, times[0])
        now, wanted = code.variable(times[0]), code.variable(times[task["outputs"] - 1] / 1024)
        steps_left = code.variable(task["outputs"] + _MOST_STEPS)
        with code.count(task["outputs"], 1) as output:
            with code.loop() as loop:
                left = times[output] - now.value
                loop.leave_if(left <= 0)
                step = wanted.value.at_most(task["longest_step"]).at_most(left)
                error = self._try_step(now.value, step)
                steps_left.value -= 1
                code.give_if(~(error < math.inf) | (steps_left.value < 0))
                # Roots give the power 3/16, near enough to the ideal 1/5.
                eighth = error.sqrt().sqrt().sqrt()
                next_step = step * (0.9 / (eighth * eighth.sqrt())).at_least(0.2).at_most(5)
                is_cut_short = (error <= 1) & (step < wanted.value)
                wanted.value = is_cut_short.choose(wanted.value.at_least(next_step), next_step)
                with code.when(error <= 1):
                    now.value = (step < left).choose(now.value + step, times[output])
                    self._copy(self._trial, self._state)
                    self._copy(self._slopes.after((_STAGES - 1) * self._size), self._slopes)
            self._copy(self._state, paths.after(output * self._size))
        task["finished"] = 1
        code.give()


_SOLVER = _Solver(width=1, leaps=False, has_breaks=False)


def quick_states(
    network: Network, parameters: Mapping[str, float], state: Array, origin: float, elapsed: Array, longest_step: float
) -> Array | None:
    """A row for each of the times `elapsed` since `origin`, of which the first is 0; None if LSODA must do it."""
    if len(network.transitions) > _MOST_TRANSITIONS:
        return None
    kernel = kernel_for(network, _SOLVER)
    rows, paths = np.zeros(kernel.layout.size), np.empty((len(elapsed), len(state)))
    paths[0] = state
    for name in network.scheduled:
        rows[kernel.layout.rows[parameter(name)]] = parameters[name]
    arrays = {"times": elapsed.ctypes.data, "paths": paths.ctypes.data}
    task = _Task(**arrays, outputs=len(elapsed), origin=origin, longest_step=longest_step / _WIDEST_GAP)
    kernel.run(rows, task, parameters)
    return paths if task.finished else None
