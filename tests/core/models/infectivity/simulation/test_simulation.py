import heapq
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, optimize, special, stats

from epiterm.core import run
from epiterm.core.engine.compiling.jit import kernel
from epiterm.core.engine.compiling.pointers import bare
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.engine.replicates.random import new_rng, start_stream
from epiterm.core.models.infectivity.simulation.kernel import simulate
from epiterm.core.models.infectivity.simulation.room import room_for
from epiterm.core.models.request import Request
from epiterm.core.renewal import agenda
from epiterm.core.renewal.agenda_room import Room
from epiterm.core.renewal.cases import laws
from epiterm.core.renewal.cases.drawing import IMMUNITY, duration, pack_cases
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory.volterra import solve
from support.models import generator, quantities
from support.stats import assert_agrees

measure = partial(quantities, "infectivity")
KERNEL = "epiterm.core.models.infectivity.simulation.kernel"


def setting(**parameters):
    return InfectivitySetting.of(Request.create("infectivity", parameters=parameters).values)


@kernel
def _durations(key, packed, out):
    cases, rng = bare(packed), new_rng()
    start_stream(rng, key, 0)
    for index in range(len(out)):
        out[index] = duration(rng, cases.laws, cases.general, IMMUNITY)


SHAPE = optimize.brentq(lambda k: stats.weibull_min(k).std() / stats.weibull_min(k).mean() - 0.4, 1, 10)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("exp(5)", stats.expon(scale=5)),
        ("gamma(5,2)", stats.gamma(6.25, scale=0.8)),
        ("gamma(2,4)", stats.gamma(0.25, scale=8)),
        ("lognormal(5,2)", stats.lognorm(math.log(1.16) ** 0.5, scale=5 / 1.16**0.5)),
        ("weibull(5,2)", stats.weibull_min(SHAPE, scale=5 / special.gamma(1 + 1 / SHAPE))),
        ("uniform(2,7)", stats.uniform(2, 5)),
        ("beta(2,4,2,2)", stats.beta(2, 2, 2, 2)),
        ("beta(1,9,0.7,3)", stats.beta(0.7, 3, 1, 8)),
    ],
)
def test_duration_is_sampled_and_tabulated_with_its_law(text, law):
    chosen, sample = setting(immunity=text), np.empty(100_000)
    _durations(new_batch(1, 0, 0, 1).key, pack_cases(chosen), sample)
    assert stats.kstest(sample, law.cdf).pvalue > 1e-4
    chances = np.linspace(0.01, 0.99, 30)
    assert laws.table(chosen.immunity).cdf(law.ppf(chances)) == pytest.approx(chances, abs=1e-5)
    assert chosen.immunity.mean == pytest.approx(law.mean())


@kernel
def _serve(packed, firsts, delays, served):
    queue = bare(packed)
    agenda.clear(queue, 0.0)
    for time in firsts:
        agenda.push(queue, time, 0.0)
    for index in range(len(served)):
        served[index] = agenda.pop(queue)[0]
        if index < len(delays):
            agenda.push(queue, served[index] + delays[index], 0.0)


TIMES = st.lists(st.one_of(st.floats(0, 5), st.floats(0, 1e6), st.just(1.0)), min_size=1, max_size=150)


@given(TIMES, TIMES, st.integers(1, 40))
def test_calendar_queue_serves_events_as_a_heap_does(firsts, delays, buckets):
    served, heap, expected = np.empty(len(firsts) + len(delays)), sorted(firsts), []
    room = Room(events=400, at_once=400, crowded=400, kept=0, buckets=buckets, span=10.0)
    _serve(agenda.new_agenda(room), np.array(firsts), np.array(delays), served)
    for delay in delays:
        expected.append(heapq.heapreplace(heap, heap[0] + delay))
    assert served.tolist() == expected + sorted(heap)


@pytest.mark.parametrize(("immunity", "waning"), [("lifelong", 0), ("exp(4)", 0.25)])
def test_small_markov_population_follows_its_master_equation(immunity, waning):
    def moves(state):
        s, e, i, r = state
        yield 0.5 * s * i / 8, (s - 1, e + 1, i, r)
        yield e / 3, (s, e - 1, i + 1, r)
        yield i / 5, (s, e, i - 1, r + 1)
        yield waning * r, (s + 1, e, i, r - 1)

    states, matrix = generator((6, 2, 0, 0), moves)
    chosen = setting(profile="constant", latent="exp(3)", infectious="exp(5)", immunity=immunity)
    last = simulate(new_batch(1, 0, 0, 100_000), chosen, 8, 2, np.array([0, 12.0]))["paths"][:, :4, -1]
    error = last.std(axis=0) / math.sqrt(len(last))
    assert np.all(np.abs(last.mean(axis=0) - linalg.expm(12 * matrix)[0] @ states) < 4 * error)
    assert error.max() < 0.01


def test_small_population_with_a_fixed_period_is_a_reed_frost_chain():
    escape = math.exp(-2.5 / 10)

    def mean_size(susceptible, infected):
        chances = stats.binom(susceptible, 1 - escape**infected).pmf(np.arange(susceptible + 1))
        return infected + sum(chances[new] * mean_size(susceptible - new, new) for new in range(1, susceptible + 1))

    found = measure(replicates=40_000, population=10, initial_infected=1, profile="triangle", infectious=4, horizon=300)
    assert_agrees(found["final_size"], mean_size(9, 1) / 10, within=0.012)


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"start": "infectious", "profile": "triangle", "infectious": "weibull(5,2)"},
        {"start": "mixed", "infectious_share": 0.3},
        {"start": "growing"},
        {"start": "growing", "r0": 0.8, "profile": "constant"},
        {"start": "growing", "profile": "generation"},
        {"profile": "1:0,2:3,4:1,9:0"},
        {"profile": "constant", "latent": 2.13, "infectious": 4.3, "contact": "9:0.2,21:1.5"},
        {"immunity": "none", "profile": "constant", "latent": 0},
        {"immunity": "lognormal(10,4)", "contact": "15:0.5"},
    ],
    ids=str,
)
def test_large_population_follows_the_volterra_limit(parameters):
    chosen, times, people = setting(**parameters), np.linspace(0, 30, 7), 50_000
    shares = simulate(new_batch(1, 0, 0, 40), chosen, people, people // 10, times)["paths"][:, :5, 1:] / people
    limit = solve(chosen, 0.1, times)
    curves = np.array([limit.susceptible, limit.exposed, limit.infectious, limit.recovered, limit.force])[:, 1:]
    # The mean of a finite population differs from the limit by a few people.
    tolerance = 4.5 * shares.std(axis=0, ddof=1) / math.sqrt(len(shares)) + 3 / people
    assert tolerance.max() < 0.005
    assert np.all(np.abs(shares.mean(axis=0) - curves) < tolerance)


def test_path_does_not_depend_on_the_output_grid_or_the_horizon():
    def cases(horizon, points):
        return simulate(new_batch(5, 0, 0, 4), setting(), 500, 5, np.linspace(0, horizon, points))["paths"][:, :4]

    assert np.array_equal(cases(40, 41)[:, :, ::10], cases(40, 5))
    assert np.array_equal(cases(40, 41)[:, :, :21], cases(20, 21))


def test_grid_time_between_two_jumps_has_the_earlier_state():
    chosen = setting(r0=0, profile="constant", latent=1.5, infectious=2)
    _, exposed, infectious, recovered, *_ = simulate(new_batch(1, 0, 0, 1), chosen, 9, 3, np.arange(6.0))["paths"][0]
    assert [exposed.tolist(), infectious.tolist()] == [[3, 3, 0, 0, 0, 0], [0, 0, 3, 3, 0, 0]]
    assert recovered.tolist() == [0, 0, 0, 0, 3, 3]


def count_agendas(monkeypatch):
    rooms = []
    monkeypatch.setattr(f"{KERNEL}.new_agenda", lambda room: rooms.append(room) or agenda.new_agenda(room))
    return rooms


@pytest.mark.parametrize("cramp", [{"events": 1}, {"at_once": 2}], ids=str)
def test_queue_that_overflows_is_rerun_to_the_same_result(monkeypatch, cramp):
    def outputs():
        return simulate(new_batch(1, 0, 0, 8), setting(r0=20), 3000, 1, np.linspace(0, 30, 4), (5, 2000))

    roomy, rooms = outputs(), count_agendas(monkeypatch)
    monkeypatch.setattr(f"{KERNEL}.room_for", lambda *extent: replace(room_for(*extent), **cramp))
    np.testing.assert_equal(outputs(), roomy)
    assert len(rooms) > 1


@pytest.mark.parametrize("parameters", [{}, {"contact": "4:0.1,9:1", "profile": "constant", "latent": 0}], ids=str)
def test_dropping_doomed_contacts_changes_no_path_and_bounds_the_queue(monkeypatch, parameters):
    def outputs():
        return simulate(new_batch(1, 0, 0, 4), setting(r0=60, **parameters), 3000, 10, np.linspace(0, 30, 31))

    whole, rooms = outputs(), count_agendas(monkeypatch)
    pruned = {"events": 5000, "crowded": 4000, "kept": 3000}  # of some 80 000 contacts
    monkeypatch.setattr(f"{KERNEL}.room_for", lambda *extent: replace(room_for(*extent), **pruned))
    np.testing.assert_equal(outputs(), whole)
    assert len(rooms) == 1


@pytest.mark.parametrize(
    ("parameters", "initial", "horizon", "targets"),
    [
        ({}, 50, 120, ()),
        ({}, 1, 1, (math.inf,)),
        ({}, 5, 25, (1000,)),
        ({"r0": 0.5, "start": "infectious"}, 50_000, 60, ()),
        ({"r0": 40}, 5, 60, ()),
        ({"r0": 6, "immunity": "exp(100)"}, 50, 100, ()),
        ({"r0": 30, "profile": "constant", "latent": 0, "infectious": "exp(5)"}, 5, 20, ()),
    ],
    ids=str,
)
def test_estimated_room_is_enough(monkeypatch, parameters, initial, horizon, targets):
    rooms = count_agendas(monkeypatch)
    simulate(new_batch(1, 0, 0, 2), setting(**parameters), 100_000, initial, np.array([0.0, horizon]), targets)
    assert len(rooms) == 1


def test_room_follows_what_a_run_can_use():
    assert room_for(setting(r0=100), 10**6, 50, 120).bytes < 60e6
    assert room_for(setting(), 5 * 10**7, 5, 40, 500_000).bytes < 40e6
    assert room_for(setting(r0=100, immunity="none"), 10**6, 50, 120).bytes > 16 * 50e6


@pytest.mark.parametrize("profile", ["covid", "constant", "triangle", "generation", "0:0,1:4,6:0"])
def test_sampled_cases_have_the_profile_s_area_and_centre(profile):
    found = measure("profile", 100_000, profile=profile)
    assert_agrees(found["r0"], 2.5, within=0.015)
    assert_agrees(found["generation_time"], found["generation_time"].theory, within=0.01)


@pytest.mark.long
def test_early_phase_dies_out_or_grows_as_predicted():
    # Between a thousandth and a hundredth of the people, depletion takes about 0.3% off the rate.
    assert_agrees(measure("early", 400, horizon=10)["growth_rate"], 0.183624, within=0.015, bias=0.0007)
    found = measure("outbreak", 40_000, population=400)
    assert_agrees(found["extinction_probability"], 0.140098, within=0.06, bias=0.5 / 400)


@pytest.mark.long
def test_takeoff_and_convergence_have_their_slopes():
    found = measure("takeoff", 300, initial_infected=10, takeoff_exponent=0.65)
    assert_agrees(found["slope"], 1 / 0.183624, within=0.025)
    assert_agrees(found["power_slope"], 0.65 / 0.183624, within=0.04)
    assert_agrees(measure("convergence", 400, population=30_000)["slope"], -0.5, within=0.08)


def test_own_curve_is_kept_as_values_and_says_how_it_was_read(tmp_path):
    (tmp_path / "curve.csv").write_text("Infectivity;Age\n0;1\n2,5;3\n0;8\n")
    result = run("infectivity", "profile", replicates=0, profile=tmp_path / "curve.csv")
    assert result.parameters["profile"] == "1:0,3:2.5,8:0"
    assert result.quantities["generation_time"].theory == pytest.approx(4, rel=1e-6)
    assert "semicolons" in result.notes[-1]


def test_no_takeoff_is_fitted_below_the_threshold():
    result = run("infectivity", "takeoff", r0=0.9)
    assert not result.quantities
    assert "none takes off" in result.notes[0]
