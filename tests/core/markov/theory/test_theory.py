from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, sparse

from epiterm.core.base.errors import InputError
from epiterm.core.markov.evaluate import evaluate
from epiterm.core.markov.expressions import TIME, apply, number, parameter, species, total
from epiterm.core.markov.network import Inputs, Move, Network, Transition
from epiterm.core.markov.theory.conserved import Conserved
from epiterm.core.markov.theory.limit import course, solve
from epiterm.core.markov.theory.noise import TooLarge, covariances
from epiterm.core.markov.theory.straight_line import straight_line
from epiterm.core.markov.theory.system import System
from epiterm.core.markov.theory.tape import Tape

A, B, C = map(species, "ABC")


def network(names, *transitions):
    """Each transition is a rate and a dict of changes, and needs what it takes away."""
    made = []
    for rate, change in transitions:
        needs = tuple((name, -count) for name, count in change.items() if count < 0)
        made.append(Transition("", rate, tuple(change.items()), needs))
    return Network(tuple(names), tuple(made), ())


def combined(inner):
    def positive(x):
        return 1 + x * x

    return st.one_of(
        st.builds(apply, st.sampled_from(["sum", "subtract", "multiply", "min", "max"]), inner, inner),
        st.builds(apply, st.sampled_from(["negate", "sin", "cos", "abs"]), inner),
        st.builds(apply, st.sampled_from(["log", "sqrt"]), inner.map(positive)),
        st.builds(lambda x, y: x / positive(y), inner, inner),
        st.builds(lambda x, y: positive(x) ** apply("sin", y), inner, inner),
        inner.map(lambda x: apply("exp", apply("cos", x))),
        st.lists(inner, min_size=3, max_size=4).map(total),
    )


EXPRESSIONS = st.recursive(st.sampled_from([A, B, TIME, parameter("k"), number(0.83)]), combined, max_leaves=8)


@given(st.lists(EXPRESSIONS, min_size=1, max_size=3))
def test_values_and_derivatives_match_another_evaluation(roots):
    def reference(a, b):
        return np.array(evaluate(roots, {A: a, B: b, TIME: 0.41, parameter("k"): -1.37}))

    tape = Tape(roots, ["A", "B"])
    where = np.array([[0.67], [1.29]]), {"k": -1.37}, np.array([0.41])
    assert tape.values(*where)[:, 0] == pytest.approx(reference(0.67, 1.29))
    drift = straight_line(["A", "B"], roots[:1], [[(0, 1)], [(0, -2)]])({"k": -1.37}, 0.4)
    assert drift(0.01, where[0][:, 0]) == pytest.approx(max(reference(0.67, 1.29)[0], 0) * np.array([1, -2]))
    found = np.zeros((len(roots), 2))
    found[tape.pattern] = tape.derivatives(*where)[:, 0]
    differences = [(reference(0.67 + a, 1.29 + b) - reference(0.67 - a, 1.29 - b)) / 2e-6 for a, b in 1e-6 * np.eye(2)]
    assert found == pytest.approx(np.transpose(differences), abs=1e-6)


def test_robertson_s_stiff_problem():
    size = 1e12
    kinetics = network(
        "ABC",
        (0.04 * A, {"A": -1, "B": 1}),
        (3e7 / size * B * B, {"B": -1, "C": 1}),
        (1e4 / size * B * C, {"B": -1, "A": 1}),
    )

    def slope(time, y):
        first, second, third = 0.04 * y[0], 3e7 * y[1] ** 2, 1e4 * y[1] * y[2]
        return [third - first, first - second - third, second]

    times = np.array([40.0, 4e5])
    expected = integrate.solve_ivp(slope, (0, 4e5), [1, 0, 0], "Radau", times, rtol=1e-8, atol=1e-14).y
    limit = course(kinetics, Inputs((size, 0, 0)), 4e5)
    assert limit.at(times) / size == pytest.approx(expected, rel=1e-5)
    assert solve(kinetics, Inputs((size, 0, 0)), times) / size == pytest.approx(expected, rel=1e-5)
    assert len(limit.steps) < 3000


@pytest.mark.parametrize("fast", [1, 30, 1e4, 1e9])
def test_independent_people_have_a_multinomial_covariance_however_stiff(fast):
    chain = network(
        "ABC", (fast * A, {"A": -1, "B": 1}), (2 * fast * B, {"B": -1, "A": 1}), (0.1 * B, {"B": -1, "C": 1})
    )
    limit = course(chain, Inputs((1000, 0, 0), events=(Move(20.0, 0.4, "C", "A"),)), 50.0)
    times = np.linspace(0, 50, 201)
    for shares, found in zip(limit.at(times).T / 1000, covariances(limit, times, [0, 1, 2]), strict=True):
        assert found == pytest.approx(1000 * (np.diag(shares) - np.outer(shares, shares)), abs=0.1)


def test_short_pulse_is_not_stepped_over():
    pulse = network("A", (100 * apply("exp", -(((TIME - 70) / 0.1) ** 2)), {"A": 1}))
    end = np.array([100.0])
    for found in (course(pulse, Inputs((0,)), 100.0).at(end), solve(pulse, Inputs((0,)), end)):
        assert found[0, 0] == pytest.approx(10 * np.sqrt(np.pi), rel=1e-6)


def test_large_network_is_solved_but_refuses_its_covariance():
    names = [f"X{place}" for place in range(600)]
    rates = np.linspace(0.1, 1, len(names))
    decays = network(names, *((rate * species(name), {name: -1}) for rate, name in zip(rates, names, strict=True)))
    limit = course(decays, Inputs((100,) * len(names)), 3.0)
    assert limit.at(np.array([3.0]))[:, 0] == pytest.approx(100 * np.exp(-3 * rates))
    with pytest.raises(TooLarge):
        next(covariances(limit, np.linspace(0, 3, 201), range(len(names))))


def test_large_stiff_network_is_solved():
    names = [f"X{place}" for place in range(1100)]
    pairs = list(zip(names[::2], names[1::2], strict=True))
    swaps = [(1e5 * species(a), {a: -1, b: 1}) for pair in pairs for a, b in (pair, pair[::-1])]
    stiff = network(names, *swaps, *((species(a), {a: -1}) for a, _ in pairs))
    end = np.array([4.0])
    limit = course(stiff, Inputs((100,) * len(names)), 4.0)
    for found in (limit.at(end), solve(stiff, Inputs((100,) * len(names)), end)):
        assert found[:, 0] == pytest.approx(100 * np.exp(-2), rel=1e-4)
    assert len(limit.steps) < 500


@pytest.mark.parametrize("size", [5, 3000])
def test_what_no_firings_could_make_is_found(size):
    """Neighbours in a chain swap two for one, in turn, so the conserved sum has weights 1, 2, 1, 2, …"""
    weights = 1.0 + np.arange(size) % 2
    changes = sparse.diags_array([-weights[1:], weights[:-1]], offsets=[0, -1], shape=(size, size - 1)).tocsr()
    possible = changes @ np.random.default_rng(1).uniform(0, 1e6, size - 1)
    assert Conserved(changes).impossible_part(possible + 3 * weights) == pytest.approx(3 * weights, abs=1e-3)


def test_limit_that_breaks_a_conserved_sum_is_refused(monkeypatch):
    chain = network("AB", (A, {"A": -1, "B": 1}))
    monkeypatch.setattr(System, "drift", lambda *_: lambda time, state: [-state[0], 0.99 * state[0]])
    for solver, until in ((course, 5.0), (solve, np.array([5.0]))):
        with pytest.raises(InputError, match="keep fixed, which includes A and B"):
            solver(chain, Inputs((1000, 0)), until)


def test_covariance_of_many_quick_stages_is_declined_before_any_is_worked_out():
    names = [f"X{place}" for place in range(100)]
    stages = ((30 * species(one), {one: -1, other: 1}) for one, other in pairwise([*names, names[0]]))
    limit = course(network(names, *stages), Inputs((10,) * 100), 300.0)
    with pytest.raises(TooLarge):
        next(covariances(limit, np.linspace(0, 300, 201), range(100)))
