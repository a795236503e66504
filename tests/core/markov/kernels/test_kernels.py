"""What must not change a run, what must stop one, and what holds for any network."""

import dataclasses
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiterm.core.base.errors import InputError
from epiterm.core.engine.control import PROGRESS, STOP
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.markov import compiled
from epiterm.core.markov.expressions import TIME, apply, number, parameter, species, total
from epiterm.core.markov.failures import RateError
from epiterm.core.markov.kernels import graph
from epiterm.core.markov.methods import crowd_of, faster_method
from epiterm.core.markov.network import Add, Inputs, Move, Schedule, Set
from epiterm.core.markov.simulate import simulate
from support.examples.networks import SIR, I, R, S, X, forget_kernels, network, outbreak, runs, step

TIMES = np.linspace(0, 10, 21)
FORCE = parameter("contact") * (1 + apply("cos", TIME) / 2) * apply("exp", -I / 1e5) * S * I**0.9 / (S + I + R)
RICH = network("S I R", step("S", "I", FORCE), step("I", "R", I), scheduled=("contact",), peaks=(I,), stop=I)


def rich(population):
    schedules, events = {"contact": Schedule((0, 2), (3, 5))}, (Move(1, 0.3, "S", "R"), Add(6, 2, "I"))
    return Inputs((population, 3, 0), {}, schedules, events)


def everything(found):
    return np.hstack([array.reshape(len(array), -1) for array in dataclasses.astuple(found)]).tobytes()


def groups(count):
    infected = [species(f"I{group}") for group in range(count)]
    transitions = []
    for group in range(count):
        force = total(number(1 / (1 + abs(group - other))) * each for other, each in enumerate(infected))
        transitions.append(step(f"S{group}", f"I{group}", species(f"S{group}") * force / 50))
        transitions.append(step(f"I{group}", "", infected[group]))
    names = " ".join(f"{kind}{group}" for group in range(count) for kind in "SI")
    return network(names, *transitions, peaks=(total(infected),)), Inputs((40, 1) * count)


@pytest.mark.parametrize(("chain", "inputs"), [(SIR, outbreak(500, 2)), (RICH, rich(300))])
def test_a_run_is_the_same_at_any_width_in_any_batch_on_any_processor(chain, inputs):
    expected = everything(runs(50, chain, inputs, TIMES, width=1))
    assert everything(runs(50, chain, inputs, TIMES)) == expected
    assert everything(runs(50, chain, inputs, TIMES, width=4, cpu="x86-64")) == expected
    pieces = [runs(count, chain, inputs, TIMES, first=first) for first, count in ((0, 1), (1, 17), (18, 32))]
    assert b"".join(map(everything, pieces)) == expected


@pytest.mark.parametrize(("method", "population"), [("leap", 10**5), ("sparse", 300)])
def test_other_methods_are_the_same_in_any_batch_on_any_processor(method, population):
    inputs = rich(population)
    pieces = [runs(count, RICH, inputs, TIMES, method=method, first=first) for first, count in ((0, 1), (1, 5))]
    assert b"".join(map(everything, pieces)) == everything(runs(6, RICH, inputs, TIMES, method=method, cpu="x86-64"))


@pytest.mark.parametrize(("chain", "inputs"), [groups(9), (RICH, rich(300))])
def test_loops_over_tables_give_the_bits_of_straight_code(chain, inputs, monkeypatch):
    expected = everything(runs(20, chain, inputs, TIMES))
    monkeypatch.setattr(graph, "LONGEST_LINE", 0)
    forget_kernels()
    assert everything(runs(20, chain, inputs, TIMES)) == expected
    assert everything(runs(20, chain, inputs, TIMES, width=1)) == expected
    forget_kernels()


@pytest.mark.parametrize("method", ["direct", "sparse"])
def test_a_path_does_not_depend_on_the_output_times(method):
    coarse, fine = (runs(20, RICH, rich(300), times, method=method).paths for times in (TIMES[::4], TIMES))
    np.testing.assert_array_equal(coarse, fine[:, :, ::4])


def test_knobs_and_numbers_compile_nothing():
    runs(1, SIR, outbreak(500, 2), TIMES)
    runs(1, network("X", step("X", "", 2 * X)), Inputs((5,)), TIMES)
    before = compiled._address.cache_info().misses
    runs(1, SIR, outbreak(90, 7, beta=0.3), TIMES[:3])
    runs(1, network("X", step("X", "", 3 * X)), Inputs((5,)), TIMES)
    assert compiled._address.cache_info().misses == before


def test_threads_do_not_disturb_each_other():
    def work(beta):
        return everything(runs(40, SIR, outbreak(2000, 5, beta), TIMES))

    betas = [1.5, 2, 3, 4] * 3
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, betas)) == list(map(work, betas))


def test_numba_is_not_loaded():
    check = "import sys, epiterm.core.markov.simulate; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


@pytest.mark.parametrize(("count", "method"), [(1, "direct"), (16, "direct"), (1, "leap"), (1, "sparse")])
def test_an_endless_run_reports_progress_and_can_be_stopped(count, method):
    batch = new_batch(1, 0, 0, count)
    chain = network("X", step("", "X", 1e4), step("X", "", X))
    worker = threading.Thread(target=simulate, args=(batch, chain, Inputs((0,)), np.array([1e9]), None, method))
    worker.daemon = True
    worker.start()
    while batch.control[PROGRESS] == 0 and worker.is_alive():
        worker.join(0.01)
    batch.control[STOP] = 1
    worker.join(30)
    assert not worker.is_alive()
    assert 0 < batch.control[PROGRESS] < count


@pytest.mark.parametrize("method", ["direct", "leap", "sparse"])
def test_outputs_come_after_the_events_of_their_time_which_keep_their_order(method):
    events = (Set(1, 7, "X"), Add(0, 2, "X"), Add(1, 1, "X"), Add(2, -20, "X"), Add(3, 4, "X"), Add(3.5, 9, "X"))
    found = runs(5, network("X", step("X", "", 0), stop=X), Inputs((0,), events=events), np.arange(4.0), None, method)
    assert (found.paths == [2, 8, 0, 4]).all()
    assert (found.last == 4).all()
    assert (found.stopped == np.inf).all()


def test_a_stopped_run_waits_for_a_timed_event():
    chain = network("X", step("X", "", X), stop=X)
    found = runs(20, chain, Inputs((0,), events=(Add(50, 1, "X"),)), np.empty(0), np.inf)
    assert ((found.stopped > 50) & (found.stopped < 70)).all()


def test_nobody_over_nobody_is_no_infection():
    chain = network("S I", step("", "I", I / (S + I)))
    assert not runs(1, chain, Inputs((0, 0)), TIMES).paths.any()


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (1 - X / 4.5, r"'-> X' is negative \(-0.1111\) at time [\d.]+, with X = 5\.$"),
        (apply("sqrt", 4.5 - X), r"undefined \(not a number\) at time [\d.]+, with X = 5"),
        (1 / (5 - X), r"undefined \(infinite\) at time [\d.]+, with X = 5"),
        ((TIME - 3) ** 2 - 0.001, r"negative .* at time (2\.9[6-9]|3)"),
        (TIME - 0.01, r"negative .* at time 0"),
    ],
)
def test_a_bad_rate_is_reported_alike_at_any_width(rate, message):
    chain = network("X", step("X", "", 0.05 * X), step("", "X", rate))
    errors = set()
    for width in (1, 16):
        with pytest.raises(RateError, match=message) as caught:
            runs(200, chain, Inputs((0,)), TIMES, width=width)
        errors.add((str(caught.value), caught.value.transition))
    assert [transition for _, transition in errors] == [1]
    with pytest.raises(RateError, match=message):
        runs(200, chain, Inputs((0,)), TIMES, method="sparse")


def test_leaps_do_not_hide_a_negative_rate():
    chain = network("X", step("", "X", 1e6), step("", "X", 1e6 - X))
    with pytest.raises(RateError, match=r"negative .* with X = 100\d{4}\."):
        runs(1, chain, Inputs((0,)), TIMES, method="leap")


def test_a_rate_may_turn_negative_after_the_end():
    chain = network("X", step("", "X", 10 - TIME))
    assert runs(4000, chain, Inputs((0,)), TIMES).last.mean() == pytest.approx(50, abs=0.45)


@pytest.mark.parametrize("method", ["direct", "leap", "sparse"])
def test_counts_past_two_to_the_53_are_refused(method):
    chain = network("X", step("", "X", 1000), step("X", "", 1))
    with pytest.raises(InputError, match=r"X reaches 2\^53 .* at time 0\.\d"):
        runs(1, chain, Inputs((2**53 - 500,)), TIMES, method=method)
    with pytest.raises(InputError, match=r"X reaches 2\^53 .* at the start"):
        runs(1, chain, Inputs((2**53,)), TIMES, method=method)


@pytest.mark.parametrize("method", ["direct", "sparse"])
def test_an_explosion_is_refused_but_a_very_quick_transition_is_not(method):
    with pytest.raises(RateError, match="runs away"):
        runs(1, network("X", step("", "X", X**3)), Inputs((1,)), TIMES, method=method)
    quick = network("X", step("", "X", 5), step("X", "", 1e18 * X))
    assert not runs(1, quick, Inputs((0,)), TIMES, method=method).paths.any()


def test_leaps_are_chosen_for_crowds_and_not_for_long_runs_of_a_few():
    def method(events, largest):
        return faster_method(SIR, events, 200, crowd_of(SIR, [events / 2, events / 2], [largest] * 3))

    assert [method(1e4, 1e4), method(1e8, 1e7), method(1e8, 1e3)] == ["direct", "leap", "direct"]


NAMES = st.sampled_from("SIR")
SIDES = st.integers(1, 2).flatmap(lambda size: st.tuples(*2 * [st.lists(NAMES, min_size=size, max_size=size)]))
SHAPES = st.sampled_from([number(40), S, I * R / (S + I + R), apply("sqrt", I), R * (1 + apply("sin", TIME))])


@settings(max_examples=20)
@given(
    st.lists(st.tuples(SIDES, SHAPES), min_size=1, max_size=4),
    st.tuples(*3 * [st.sampled_from([0, 1, 7, 3000])]),
    st.lists(st.builds(Move, st.floats(0, 10), st.floats(0, 1), NAMES, NAMES), max_size=2),
    st.sampled_from(["direct", "leap", "sparse"]),
)
def test_counts_stay_whole_and_non_negative_and_people_are_conserved(arrows, start, events, method):
    chain = network("S I R", *(step(" ".join(left), " ".join(right), rate) for (left, right), rate in arrows))
    paths = runs(4, chain, Inputs(start, events=tuple(events)), TIMES, method=method, width=1).paths
    assert (paths == np.round(paths)).all()
    assert (paths >= 0).all()
    assert (paths.sum(axis=1) == sum(start)).all()
