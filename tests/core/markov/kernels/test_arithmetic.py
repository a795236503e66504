import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiterm.core.markov.bounds import Range, bound
from epiterm.core.markov.evaluate import Evaluator, evaluate
from epiterm.core.markov.expressions import FUNCTIONS, TIME, apply, number, parameter, substitute, total
from epiterm.core.markov.network import Inputs, Network
from support.examples.networks import X, by_numpy, network, runs, step

A, B = parameter("a"), parameter("b")
SPECIAL = [0.0, 1.0, -1.0, 2.0, -3.0, 0.5, 17.0, -20.5, 5e-324, 1e-310, 1.7e308, math.inf, -math.inf, math.nan]


def test_equal_expressions_are_one_object_even_after_pickling():
    assert A * X + 1 is A * X + 1.0
    assert A * X is not X * A
    assert pickle.loads(pickle.dumps(A * X + 1)) is A * X + 1


def test_deep_and_wide_expressions_do_not_overflow_the_stack():
    deep = X
    for _ in range(3000):
        deep = (deep + deep) / 2
    deep = pickle.loads(pickle.dumps(deep))
    wide = total(k * X for k in range(1000))
    assert evaluate([deep, wide], {X: 3}) == [3, 3 * 499_500]
    assert evaluate(substitute([deep], {X: A}), {A: 5}) == [5]
    chain = network("X", step("X", "", deep), step("X", "", wide))
    assert runs(1, chain, Inputs((5,)), np.array([100.0])).last[0, 0] == 0


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("exp", np.linspace(-700, 709, 1001)),
        ("exp", np.linspace(-1, 1, 1001)),
        ("log", np.geomspace(1e-320, 1e308, 1001)),
        ("log", np.linspace(0.5, 2, 1001)),
        ("sin", np.linspace(-1e5, 1e5, 1001)),
        ("cos", np.linspace(-7, 7, 1001)),
    ],
)
def test_functions_are_good_to_two_units_in_the_last_place(name, points):
    function = Evaluator([apply(name, A)])
    np.testing.assert_array_max_ulp([function({A: x})[0] for x in points], getattr(np, name)(points), 2)


@pytest.mark.parametrize("root", [apply("exp", A), apply("log", A), apply("sqrt", A), A / B, apply("max", A, B)])
def test_special_values_are_numpys(root):
    function = Evaluator([root])
    cases = [{A: np.float64(a), B: np.float64(b)} for a in SPECIAL for b in SPECIAL]
    np.testing.assert_allclose([function(case)[0] for case in cases], [by_numpy(root, case) for case in cases], 1e-15)


def test_powers_are_numpys_and_small_whole_ones_are_exact():
    power = Evaluator([A**B])
    cases = [{A: np.float64(a), B: np.float64(b)} for a in [*SPECIAL[:8], 1e10] for b in SPECIAL[:8]]
    np.testing.assert_allclose([power(case)[0] for case in cases], [by_numpy(A**B, case) for case in cases], 1e-13)
    assert evaluate([A**B, A**3, A**0, 10**B], {A: -7, B: 13}) == [(-7) ** 13, -343, 1, 1e13]


@pytest.mark.parametrize("cpu", [None, "x86-64"])
def test_kernels_compute_pythons_bits(cpu):
    x = TIME - 40
    roots = (*(apply(name, x) for name, arity in FUNCTIONS.items() if arity == 1), x**x, 1.5**x, x / (x - 1), x / x)
    times = np.arange(0, 80, 0.25)
    paths = runs(1, Network(("X",), (step("X", "", 1),), roots), Inputs((0,)), times, cpu=cpu).paths[0]
    in_python = Evaluator(roots)
    np.testing.assert_array_equal(paths.T, [in_python({TIME: time}) for time in times])


def operations(inner):
    unary = st.builds(apply, st.sampled_from(["negate", "exp", "log", "sqrt", "sin", "cos", "abs"]), inner)
    binary = st.sampled_from(["sum", "subtract", "multiply", "divide", "power", "min", "max"])
    return unary | st.builds(apply, binary, inner, inner)


LEAVES = st.sampled_from([X, A, B, X, A, *map(number, (0, 0.5, 2, 3, -1, -2))])
ENDS = st.lists(st.integers(-12, 12).map(lambda quarters: quarters / 4), min_size=2, max_size=2).map(sorted)


@settings(max_examples=500)
@given(operations(st.recursive(LEAVES, operations, max_leaves=3)), ENDS, ENDS, st.sampled_from([-2, -0.5, 0, 1.5, 3]))
def test_bounds_hold_everywhere_in_the_box(root, x_ends, a_ends, b):
    x_ends = sorted(map(abs, x_ends))
    given = {X: Range(*map(number, x_ends), never_negative=True), A: Range(*map(number, a_ends))}
    (found,) = bound([root], given)
    low, high = evaluate([found.low, found.high], {B: b})
    x, a = np.meshgrid(np.linspace(*x_ends, 25), np.linspace(*a_ends, 25))
    values = np.asarray(by_numpy(root, {X: x, A: a, B: np.float64(b)}))
    values = values[np.isfinite(values)]
    slack = 1e-9 * (1 + abs(values))
    assert not (values + slack < low).any()
    assert not (values - slack > high).any()
