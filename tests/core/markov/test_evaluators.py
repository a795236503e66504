"""Expressions are worked out in four ways, each for a job of its own, and all must give one answer."""

import numpy as np
import pytest

from epiterm.core.markov.evaluate import evaluate
from epiterm.core.markov.expressions import FUNCTIONS, TIME, apply, parameter
from epiterm.core.markov.network import Inputs, Network
from epiterm.core.markov.theory.straight_line import straight_line
from epiterm.core.markov.theory.tape import Tape
from support.examples.networks import runs, step

ARITIES = FUNCTIONS | {"negate": 1, "if_less": 4, "if_equal": 4, "floor": 1}
ARITIES |= dict.fromkeys(("sum", "subtract", "multiply", "divide", "power"), 2)
OPERANDS = TIME + 0.25, parameter("a"), 3 * TIME, 1 - TIME
# 100 is added since the drift takes a negative rate as 0.
ROOTS = tuple(100 + apply(name, *OPERANDS[:arity]) for name, arity in ARITIES.items())
TIMES = np.arange(0, 4, 0.25)
A = 1.5


def by_tape():
    return Tape(ROOTS, ["X"]).values(np.zeros((1, len(TIMES))), {"a": A}, TIMES)


def by_straight_line():
    names = [f"X{index}" for index in range(len(ROOTS))]
    drift = straight_line(names, ROOTS, [[(index, 1)] for index in range(len(ROOTS))])({"a": A}, 0.0)
    return np.transpose([drift(time, np.zeros(len(ROOTS))) for time in TIMES.tolist()])


def by_kernel():
    return runs(1, Network(("X",), (step("X", "", 1),), ROOTS), Inputs((0,), {"a": A}), TIMES).paths[0]


@pytest.mark.parametrize("way", [by_tape, by_straight_line, by_kernel])
def test_every_operation_has_one_value(way):
    expected = np.transpose([evaluate(ROOTS, {TIME: time, parameter("a"): A}) for time in TIMES])
    np.testing.assert_allclose(way(), expected, rtol=1e-14)
