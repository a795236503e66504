"""The solver in generated code against closed forms, and which rates are searched for pulses."""

import numpy as np
import pytest

from epiterm.core.markov.expressions import TIME, apply, parameter
from epiterm.core.markov.network import Add, Inputs, Schedule
from epiterm.core.markov.theory.limit import solve
from epiterm.core.markov.theory.pulses import sharp_parts, turning_nodes
from epiterm.core.markov.theory.quick import quick_states
from support.examples.networks import X, network, step

TIMES = np.array([0, 0.3, 1, 2.5, 7, 20])
K = parameter("k")


def test_logistic_growth_is_solved_to_eight_digits():
    logistic = network("X", step("X", "X X", K * X), step("X", "", K * X * X / 1000))
    found = quick_states(logistic, {"k": 0.9}, np.array([2.0]), 0.0, TIMES, np.inf)[:, 0]
    assert found == pytest.approx(1000 / (1 + 499 * np.exp(-0.9 * TIMES)), rel=1e-8)


def test_time_schedules_and_events_are_followed():
    fading = network("X", step("X", "X X", K * apply("exp", -TIME / 4) * X), scheduled=("k",))
    inputs = Inputs((3,), {}, {"k": Schedule((0, 2), (1, 0.5))}, (Add(2, 5, "X"),))

    def grown(start, end, k):
        return np.exp(4 * k * (np.exp(-start / 4) - np.exp(-end / 4)))

    exact = np.where(TIMES < 2, 3 * grown(0, TIMES, 1), (3 * grown(0, 2, 1) + 5) * grown(2, TIMES, 0.5))
    assert solve(fading, inputs, TIMES, compiled=True)[0] == pytest.approx(exact, rel=1e-8)
    assert solve(fading, inputs, TIMES)[0] == pytest.approx(exact, rel=1e-6)


def test_stiff_network_is_left_to_lsoda():
    stiff = network("X", step("", "X", 5 * K), step("X", "", K * X))
    assert quick_states(stiff, {"k": 1e7}, np.zeros(1), 0.0, TIMES, np.inf) is None
    assert solve(stiff, Inputs((0,), {"k": 1e7}), TIMES, compiled=True)[0, -1] == pytest.approx(5)


def test_short_pulse_is_not_stepped_over():
    pulse = network("X", step("", "X", 100 * apply("exp", -(((TIME - 7.07) / 0.001) ** 2))))
    assert solve(pulse, Inputs((0,)), TIMES, compiled=True)[0, -1] == pytest.approx(0.1 * np.pi**0.5, rel=1e-6)


@pytest.mark.parametrize(
    ("part", "turns"),
    [
        (apply("exp", -K * apply("max", TIME - 30, 0)), False),
        (1 / (1 + apply("exp", K * (TIME - 9))), False),
        (K**TIME, False),
        (apply("if_less", TIME, 5, 1, K), False),
        (apply("exp", -((TIME - 9) ** 2)), True),
        (1 / (TIME - 9), True),
        (TIME * apply("exp", -TIME), True),
        (apply("max", 0, 1 - apply("abs", TIME - 3)), True),
        (apply("if_less", TIME, 5, 0, apply("if_less", TIME, 5.01, K, 0)), True),
    ],
)
def test_only_what_can_turn_is_searched_for_pulses(part, turns):
    assert bool(turning_nodes([part * X])) == turns
    assert sharp_parts([part * X]) == ((part,) if turns else ())
