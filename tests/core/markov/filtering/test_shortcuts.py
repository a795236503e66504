"""What a filter does to save work must not change its process."""

import ctypes
import math

import numpy as np
import pytest

from epiterm.core.engine.compiling.code import Module
from epiterm.core.engine.compiling.native import machine_code
from epiterm.core.engine.compiling.values import REAL
from epiterm.core.markov.expressions import TIME, parameter, species
from epiterm.core.markov.filtering.inversion import minus_log
from epiterm.core.markov.filtering.lean import lean
from epiterm.core.markov.network import Add, Inputs, Move, Network
from support.examples.networks import I, R, S, by_numpy, step

BETA = parameter("beta")
INFECTION, RECOVERY = step("S", "I", S * (BETA / 2 * I / (S + I + R))), step("I", "R", I)
START = Inputs((90, 7, 3), {"beta": 3.0})


def sir(*transitions):
    return Network(("S", "I", "R"), transitions or (INFECTION, RECOVERY), (I,))


def rates_at(network, inputs, **counts):
    leaves = {parameter(name): value for name, value in inputs.parameters.items()} | {TIME: 0.7}
    leaves |= {species(name): float(counts[name]) for name in network.species}
    return [by_numpy(each.rate, leaves) for each in network.transitions]


@pytest.mark.parametrize(
    ("network", "inputs", "kept", "is_checked"),
    [
        (sir(), START, "SI", False),
        (sir(), Inputs(START.start, START.parameters, events=(Move(1, 0.5, "S", "R"),)), "SIR", False),
        (sir(), Inputs(START.start, START.parameters, events=(Add(1, 5, "R"),)), "SIR", True),
        (sir(INFECTION, step("I", "", I)), START, "SIR", True),
        (sir(INFECTION, step("I", "R", 3)), START, "SI", True),
        (sir(INFECTION, step("I", "R", TIME * I)), START, "SI", True),
        (sir(step("I", "I I", I), RECOVERY), START, "I", True),
        (sir(), Inputs(START.start, {"beta": -1.0}), "SI", True),
    ],
    ids=["closed", "a move", "arrivals", "deaths", "doses", "time", "births", "a negative rate"],
)
def test_lean_network_has_the_same_rates_and_drops_checks_only_where_that_is_safe(network, inputs, kept, is_checked):
    leaner, its_inputs = lean(network, inputs)
    assert ("".join(leaner.species), leaner.running_totals is None) == (kept, is_checked)
    assert its_inputs.start == tuple(inputs.start["SIR".index(name)] for name in kept)
    later = {"S": 50, "I": 30, "R": 20}
    assert rates_at(leaner, its_inputs, **later) == pytest.approx(rates_at(network, inputs, **later))


def test_quick_logarithm_has_thirteen_digits():
    module = Module()
    code = module.define("wait", [REAL], REAL)
    code.give(minus_log(code.args[0]))
    wait = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(machine_code(str(module)).address("wait"))
    uniforms = np.random.default_rng(1).random(2000)
    for x in (1.0, 2.0**-53, 1 - 2.0**-53, 0.5, 0.5**0.5, *uniforms, *2.0 ** (-53 * uniforms)):
        assert wait(x) == pytest.approx(-math.log(x), rel=1e-13, abs=0)
