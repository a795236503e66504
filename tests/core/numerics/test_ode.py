from itertools import zip_longest

import numpy as np
import pytest
from scipy.integrate import LSODA

from epiterm.core.numerics.ode import SolverFailed, at_once, integrate, steps
from support.examples.repeated_solves import count_retained_blocks

pytestmark = pytest.mark.filterwarnings("error")


def spring(state):
    return np.array([state[1], -state[0]])


def test_both_ways_follow_a_closed_form_through_many_steps():
    times, start = np.linspace(0, 1000, 101), np.array([1.0, 0.0])
    quick = at_once(lambda _, state: spring(state), start, times, rtol=1e-10, atol=1e-12)
    assert quick[:, 0] == pytest.approx(np.cos(times), abs=1e-6)
    assert integrate(spring, start, times)[0] == pytest.approx(np.cos(times), abs=1e-4)


def test_solver_that_would_never_finish_is_stopped_before_scipy_warns(recwarn):
    with pytest.raises(SolverFailed):
        at_once(lambda _, state: spring(state), np.array([1.0, 0.0]), np.array([0, 1e9]))
    assert not recwarn.list


def test_warning_that_a_filter_raises_is_a_failure():
    with pytest.raises(SolverFailed):
        at_once(lambda _, state: -state, np.ones(1), np.array([0, 1.0]), rtol=1e-30, atol=0)
    with pytest.raises(SolverFailed):
        integrate(lambda state: 1 - state, np.zeros(1), np.array([0, 1.0]), tolerance=0)


def test_lsoda_solvers_leave_no_memory_behind():
    def solve_many():
        for _ in range(200):
            integrate(np.negative, np.ones(100), np.array([0, 1e-3]))

    solve_many()
    assert count_retained_blocks(solve_many) < 100  # scipy alone leaks two arrays for each solver


def test_interleaved_lsoda_solvers_do_not_share_work_arrays():
    solvers = [LSODA(lambda _, state, rate=rate: -rate * state, 0, np.ones(rate), 1, rtol=1e-9) for rate in (1, 3)]
    list(zip_longest(*map(steps, solvers)))
    assert [solver.y[0] for solver in solvers] == pytest.approx(np.exp([-1, -3]), rel=1e-4)
