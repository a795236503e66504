"""Events that start with `when`: exact in runs, and located in the limit."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from epiterm.core.models.written.syntax.description import describe
from epiterm.core.models.written.syntax.source import ModelFileError
from epiterm.core.models.written.views.forms import threshold_caution
from support.examples.written import limit_curve, request_of, result_of, runs_of, text_of, theory_of, warnings_of

SIR = "S I* R", "infection: S -> I each 0.5 * open * I / N", "I -> R each 0.25"
TOWN = {"population": 10_000, "horizon": 120, "start": {"I": 20, "S": "rest"}, "parameters": {"open": 1}}
LOCKDOWN = text_of(*SIR, events=["when I >= 200: set open to 0.2", "when I <= 50: set open to 1"], **TOWN)


def lockdowns_by_scipy():
    """The susceptible at the horizon, and the times of the switches."""
    time, state, is_open, switches = 0.0, [9980, 20], True, []
    while True:

        def drift(_, counts, contact=1 if is_open else 0.2):
            infections = 0.5 * contact * counts[0] * counts[1] / 10_000
            return [-infections, infections - 0.25 * counts[1]]

        def threshold(_, counts, level=200 if is_open else 50):
            return counts[1] - level

        threshold.terminal = True
        solution = solve_ivp(drift, (time, 120), state, events=threshold, rtol=1e-11, atol=1e-11)
        time, state, is_open = solution.t[-1], solution.y[:, -1], not is_open
        if time == 120:
            return state[0], switches
        switches.append(time)


def test_limit_switches_where_another_solver_does_and_its_band_ends_there():
    susceptible, switches = lockdowns_by_scipy()
    result = result_of(LOCKDOWN)
    assert len(switches) > 6
    assert result.quantities["last_S"].theory == pytest.approx(susceptible, rel=1e-6)
    assert result.quantities["peak_infected"].theory == pytest.approx(0.02, rel=1e-8)
    bands = [each for chart in result.charts for each in chart.series if each.label == "linear noise"]
    assert all(switches[0] - 1 < band.x[-1] < switches[0] for band in bands)
    assert any(f"line 6 at time {switches[0]:.4g}" in note for note in result.notes)


def test_extinction_says_that_it_does_not_hold_past_a_threshold():
    assert "does not hold past any 'when'" in warnings_of(result_of(LOCKDOWN, "outbreak"))


@pytest.mark.parametrize("method", ["direct", "leap"])
def test_each_group_stops_at_its_own_threshold_to_the_person(method):
    groups = {"names": ["a", "b"], "sizes": [1, 1]}
    parameters = {"on": 1, "full": {"value": [5000, 70]}}
    events = ["when X >= full: set on to 0"]
    text = text_of(
        "X", "-> X total 2000 * on", groups=groups, parameters=parameters, events=events, outputs={"o": "on"}
    )
    runs = runs_of(text, [1, 10], 5, method=method)
    assert (runs["X[a]"][:, 1].tolist(), runs["X[b]"][:, 1].tolist()) == ([5000] * 5, [70] * 5)
    assert runs["o"].tolist() == [[0.5, 0]] * 5
    assert theory_of(text)["last_X"] == pytest.approx(5070)


def test_condition_acts_each_time_that_it_turns_true_and_not_while_it_stays_so():
    events = ["when X >= 10: move 1 of X to Y", "when Y >= 0: add 7 to Z", "when Y > 25 and t > 8: add 100 to Z"]
    text = text_of("X Y Z", "-> X total 10", events=events, horizon=9.5)
    runs = runs_of(text, [7.9, 8, 9.5], 20)
    assert (runs["Y"] % 10 == 0).all()
    assert (runs["X"] < 10).all()
    assert runs["Z"].tolist() == [[7, 107, 107]] * 20
    theory = theory_of(text)
    assert [theory[f"last_{name}"] for name in "XYZ"] == pytest.approx([5, 90, 107])


def test_cases_that_a_when_brings_are_counted_but_are_not_its_transitions():
    text = text_of(*SIR, events=["when R >= 100: add 30 to I"], **TOWN)
    quantities = result_of(text, replicates=4).quantities
    for side in ("theory", "simulated"):
        ever, passed_on = (getattr(quantities[name], side) for name in ("ever_infected", "total_infection"))
        assert ever == pytest.approx(20 + 30 + passed_on)


def test_held_parameter_stays_exact_in_a_stiff_limit():
    transitions = "-> X total if(on == 1, 1e6 * on, 0)", "X -> Y each 1e6 * on"
    text = text_of("X Y", *transitions, parameters={"on": 0}, events=["at 1: set on to 1"])
    assert limit_curve(result_of(text), "Y")[1][-1] == pytest.approx(9e6 - 1)


def test_fixed_threshold_is_warned_of_across_sizes():
    assert "does not grow with the population" in threshold_caution(describe(request_of(LOCKDOWN).source))
    shares = LOCKDOWN.replace("200", "0.02 * population").replace("I <= 50", "I / N <= 0.005")
    assert not threshold_caution(describe(request_of(shares).source))


def test_thresholds_without_a_gap_are_refused_and_do_not_hang():
    with pytest.raises(ModelFileError, match=r"line 6.*Leave a gap"):
        result_of(LOCKDOWN.replace("<= 50", "< 200"))


def test_runs_alone_can_follow_thresholds_without_a_gap():
    ill = runs_of(LOCKDOWN.replace("<= 50", "< 200"), range(20, 60), 8, method="direct")["I"]
    assert 200 <= ill.max() < 215  # closed, each case is a step up with chance under 0.29
    assert ill[:, -1].mean() > 190


def test_threshold_on_a_growing_count_is_met_at_the_known_time():
    text = text_of("X T", "X -> 2 X each 1", "-> T total on", parameters={"on": 1}, start={"X": 1}, horizon=8)
    theory = theory_of(text + 'events = ["when X > 1000: set on to 0"]')
    assert np.isclose(theory["last_T"], math.log(1000), rtol=1e-7)
