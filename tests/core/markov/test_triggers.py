"""Triggers, against the master equation of a chain that has their memory in its state."""

import numpy as np
import pytest
from scipy.linalg import expm

from epiterm.core.markov.elementary import if_less
from epiterm.core.markov.expressions import species
from epiterm.core.markov.failures import TriggerError
from epiterm.core.markov.network import Action, Inputs, Trigger
from support.examples.networks import X, fit_of, network, runs, step

OPEN = species("open")
LEVELS = {"no": 0.0, "yes": 1.0}


def gate(high, low, arrivals):
    """Arrivals stop when X reaches `high`, and start again when it is down to `low`."""
    triggers = (
        Trigger("shut", if_less(X, high, 0, 1), "full", (Action("set", "no", "open"),)),
        Trigger("open", if_less(low, X, 0, 1), "empty", (Action("set", "yes", "open"),)),
    )
    steps = step("", "X", arrivals * OPEN), step("X", "", X)
    return network("X open full empty", *steps, held=("open", "full", "empty"), triggers=triggers)


def law_of_gate(high, low, arrivals, time):
    """Of X and `open`, from an empty and open start."""
    generator = np.zeros((high + 1, 2, high + 1, 2))
    for count in range(high + 1):
        if count < high:
            generator[count, 1, count + 1, int(count + 1 < high)] = arrivals
        if count:
            generator[count, 1, count - 1, 1] = count
            generator[count, 0, count - 1, int(count - 1 <= low)] = count
    flat = generator.reshape(2 * (high + 1), -1)
    return np.maximum(expm((flat - np.diag(flat.sum(axis=1))) * time)[1], 0).reshape(high + 1, 2)


@pytest.mark.parametrize(("method", "high", "low", "arrivals"), [("direct", 6, 2, 8), ("leap", 300, 150, 2000)])
def test_law_with_two_thresholds_is_the_master_equations(method, high, low, arrivals):
    made = runs(20_000, gate(high, low, arrivals), Inputs((0, 1, 0, 0), LEVELS), np.array([1.5]), method=method)
    ends = made.paths[:, :2, 0]
    assert ends[:, 0].max() <= high
    assert fit_of(ends, law_of_gate(high, low, arrivals, 1.5)) > 1e-3
    assert fit_of(ends, law_of_gate(high, low, 1.1 * arrivals, 1.5)) < 1e-6


def test_run_does_not_depend_on_its_lane():
    arguments = gate(6, 2, 8), Inputs((0, 1, 0, 0), LEVELS), np.linspace(0, 5, 11)
    assert np.array_equal(runs(40, *arguments).paths, runs(40, *arguments, width=1).paths)


def test_triggers_that_set_each_other_off_are_refused():
    triggers = (
        Trigger("off", if_less(0, OPEN, 1, 0), "a", (Action("set", "no", "open"),)),
        Trigger("on", if_less(0, OPEN, 0, 1), "b", (Action("set", "yes", "open"),)),
    )
    chain = network("X open a b", step("", "X", OPEN), held=("open", "a", "b"), triggers=triggers)
    with pytest.raises(TriggerError, match="without end at time 0"):
        runs(1, chain, Inputs((0, 1, 0, 0), LEVELS), np.array([1.0]))
