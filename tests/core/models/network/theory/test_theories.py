"""The three theories against published values, the master equation, an ODE, and dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from epiterm.core.models.network.theory.course import NetworkCourse
from epiterm.core.models.network.theory.ending import Ending
from support.examples.contact_graphs import MARKOV, MasterEquation, on, setting_of, weights_of
from support.models import digits, series

TREE = weights_of([(0, 1, 1), (1, 2, 4), (1, 3, 0.5), (3, 4, 2), (3, 5, 1), (5, 6, 8)], 8)


@pytest.mark.parametrize(
    ("graph", "parameters", "values"),
    [
        (
            "regular(4)",
            {"r0": 4},
            {"transmission": "0.500000", "final_size": "0.858079", "peak_infected": "0.19677", "peak_time": "3.68"},
        ),
        ("poisson(10)", {"r0": 2.5}, {"degree_size": "0.800204"}),
        ("poisson(10)", {"r0": 2.5, "infectious": 1}, {"degree_size": "0.848444"}),
        ("negbin(10,15)", {"r0": 0.8}, {"network_r0": "2.3333", "degree_size": "0.288825"}),
    ],
)
def test_reference_values(graph, parameters, values):
    found = on(graph, population=500, **{**MARKOV, **parameters}).quantities
    assert {name: found[name].theory for name in values} == {name: digits(text) for name, text in values.items()}


@pytest.mark.parametrize("initial", [1, 3, 7])
def test_message_passing_is_exact_on_a_tree(initial):
    risks = Ending(setting_of(TREE, r0=3, initial_infected=initial, **MARKOV)).risks
    assert risks == pytest.approx(MasterEquation(TREE, 3, initial).risks(), abs=1e-9)


@pytest.mark.parametrize("cut", [(0.0, 1.0), (0.43, 0.2), (0.43, 2.0)])
def test_message_passing_has_the_curves_of_a_tree(cut):
    result = on(TREE, r0=3, initial_infected=1, horizon=4, contact=f"{cut[0]}:{cut[1]}", **MARKOV)
    exact = MasterEquation(TREE, 3, 1)
    infected, ever = series(result, "infected", "theory"), series(result, "ever", "theory", 1)
    for place in (20, 60, 200):
        chances = exact.at(infected.x[place], cut)
        assert infected.y[place] == pytest.approx(chances @ (exact.states == 1).mean(axis=1), abs=3e-4)
        assert ever.y[place] == pytest.approx(chances @ (exact.states > 0).mean(axis=1), abs=3e-4)


@pytest.mark.parametrize(
    "disease",
    [{"profile": "covid", "contact": "6:0.3,12:1.5"}, {"profile": "generation"}, {"profile": "triangle", "latent": 2}],
    ids=["covid", "generation", "triangle"],
)
def test_mean_curve_on_a_tree_is_the_theorys_for_any_profile(disease):
    result = on(TREE, replicates=20_000, r0=3, initial_infected=2, horizon=30, **disease)
    for chart, name in enumerate(("infected", "ever")):
        runs, theory = (series(result, name, role, chart) for role in ("simulated", "theory"))
        assert (np.abs(runs.y - theory.y) < 4.5 * runs.stderr + 1e-3).all()
    assert result.verdict.state == "agrees"


@settings(max_examples=25)
@given(
    cells=st.lists(st.sampled_from([0, 0, 1, 1, 0.2, 6]), min_size=15, max_size=15).filter(any),
    r0=st.floats(0.2, 12),
    initial=st.integers(1, 4),
)
def test_message_passing_is_never_below_the_master_equation(cells, r0, initial):
    weights = np.zeros((6, 6))
    weights[np.triu_indices(6, 1)] = cells
    weights += weights.T
    risks = Ending(setting_of(weights, r0=r0, initial_infected=initial, **MARKOV)).risks
    assert (risks >= MasterEquation(weights, r0, initial).risks() - 1e-7).all()


@pytest.mark.parametrize("graph", ["school", "small-world(6,0.1)", "households(4,1.5)", "power(2.5,2)"])
def test_message_passing_is_above_the_runs_where_there_are_loops(graph):
    people = {} if graph == "school" else {"population": 500}
    size = on(graph, "risk", replicates=1500, r0=2, **people).quantities["final_size"]
    assert size.theory > size.simulated + 2 * size.stderr


def test_peak_on_a_regular_graph_is_the_odes():
    def change(_, state):
        theta, recovered = state
        return [0.99 * theta**3 - theta + 1 - theta, 1 - 0.99 * theta**4 - recovered]

    times = np.linspace(3.6, 3.8, 2001)
    theta, recovered = solve_ivp(change, (0, 4), [1, 0], t_eval=times, rtol=1e-12, atol=1e-14).y
    found = on("regular(4)", population=500, r0=4, **MARKOV).quantities["peak_time"].theory
    assert found == pytest.approx(times[np.argmax(1 - 0.99 * theta**4 - recovered)], abs=2e-4)


def test_degree_theory_follows_the_edge_based_ode():
    def change(_, state):
        theta, recovered = state
        well = 0.99 * np.exp(10 * (theta - 1))
        return [-0.25 * (theta - well) + 1 - theta, 1 - well - recovered]

    course = NetworkCourse(Ending(setting_of("poisson(10)", population=200, r0=2.5, **MARKOV)), until=10)
    times = np.linspace(0, 10, 201)
    infected = course.by_degrees.at(times).infected
    theta, recovered = solve_ivp(change, (0, 10), [1, 0], t_eval=times, rtol=1e-10, atol=1e-12).y
    assert infected == pytest.approx(1 - 0.99 * np.exp(10 * (theta - 1)) - recovered, abs=3e-4)


def test_curves_of_a_large_random_graph_are_those_that_its_messages_would_give(monkeypatch):
    given = {"population": 4000, "horizon": 60, "contact": "15:0.5"}
    passed = series(on("poisson(6)", **given), "infected", "theory").y
    monkeypatch.setattr("epiterm.core.models.network.theory.course._LARGE", 1000)
    result = on("poisson(6)", **given)
    assert series(result, "infected", "theory").y == pytest.approx(passed, abs=0.01 * passed.max())
    assert any("final size come from contact counts alone" in note for note in result.notes)
    said = [result.answer, *result.charts[0].captions.values(), *(mark.label for mark in result.charts[2].marks)]
    assert "whole network" not in " ".join(said)


@pytest.mark.parametrize("is_bipartite", [False, True])
def test_network_r0_is_the_non_backtracking_eigenvalue(is_bipartite):
    rng = np.random.default_rng(3)
    weights = np.triu(rng.exponential(size=(14, 14)) * (rng.random((14, 14)) < 0.5), 1)
    if is_bipartite:
        weights[:7, :7] = weights[7:, 7:] = 0
    weights += weights.T
    rates = 2 * weights / weights.sum(axis=1).mean()
    tails, heads = np.nonzero(weights)
    follows = (heads[:, None] == tails) & (tails[:, None] != heads)
    leading = np.abs(np.linalg.eigvals(follows * (rates / (1 + rates))[tails, heads])).max()
    assert on(weights, r0=2, **MARKOV).quantities["network_r0"].theory == pytest.approx(leading, rel=1e-5)


@pytest.mark.parametrize(
    ("graph", "vaccinate", "expected"),
    [("regular(4)", 0, 2.0), ("poisson(10)", 0, 10 / 9), ("poisson(10)", 0.5, 2.5), ("small-world(4,0)", 0, 2.0)],
)
def test_threshold_is_where_a_case_causes_one(graph, vaccinate, expected):
    found = on(graph, "threshold", population=100, vaccinate=vaccinate, **MARKOV).quantities
    assert found["threshold"].theory == pytest.approx(expected, rel=1e-5)
    assert found["well_mixed_threshold"].theory == pytest.approx(1 / (1 - vaccinate))


def test_a_tree_has_no_threshold():
    result = on(TREE, "threshold")
    assert "threshold" not in result.quantities
    assert result.answer.startswith("No R0 up to 100")


def test_messages_settle_at_the_threshold_from_one_case():
    ending = Ending(setting_of("regular(4)", population=5000, initial_infected=1, r0=2.0, **MARKOV))
    assert ending.final_size == pytest.approx(ending.degree_size, rel=1e-4)
    assert not ending.size_notes()
