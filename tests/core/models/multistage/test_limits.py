"""Which limit is shown, and what is said beside it."""

import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from epiterm.core import InputError, run
from epiterm.core.declare.model import STATED_SIZE
from epiterm.core.declare.notes import Caution
from epiterm.core.models.multistage import orders
from epiterm.core.models.multistage.caveats import dies_out_early
from epiterm.core.models.multistage.regimes import depletion, setting_of
from epiterm.core.models.multistage.setting import MultistageSetting
from epiterm.core.models.request import Request
from support.models import quantities
from support.stats import assert_agrees

measure = partial(quantities, "multistage")


def values(**parameters):
    return Request.create("multistage", parameters=parameters).values


def warnings(result):
    return [note for note in result.notes if isinstance(note, Caution)]


@st.composite
def epidemics(draw):
    stages, population = draw(st.integers(1, 6)), round(10 ** draw(st.floats(1, 10)))
    per_stage = partial(st.lists, min_size=stages, max_size=stages)
    cases = st.floats(0, 0.99).map(lambda power: int(population**power / stages))
    rates = st.sampled_from([1.0, 1.0, 1.001, 0.99, 1.03, 0.9, 1.1, 1.25, 2.0, 0.3, 0.0])
    return {
        "stages": stages,
        "population": population,
        "initial_infected": draw(st.just("auto") | cases | per_stage(cases)),
        "infection_rate": draw(rates.map(lambda rate: [rate]) | per_stage(rates)),
        "progression_rate": draw(st.just([1.0]) | per_stage(rates)),
    }


@pytest.mark.parametrize(("initial", "rate"), [(1000, 1.1), (1000, 1.05), (300, 1.08), (20_000, 1.06), (5000, 0.93)])
def test_drift_and_depletion_hand_over_to_the_final_size_equation(initial, rate):
    share = optimize.brentq(lambda z: 1 - z - (1 - initial / 1e6) * math.exp(-rate * z), 0, 1, xtol=1e-14)
    found = measure("outbreak", stages=1, initial_infected=initial, infection_rate=rate)
    assert found["outbreak_size"].theory == pytest.approx(1e6 * share, rel=1e-6)


def test_same_rate_is_critical_or_not_by_the_size():
    near, far = (setting_of(values(stages=1, infection_rate=1.05, population=size)) for size in (10**4, 10**8))
    assert (near.regime, far.regime) == ("intermediate", "mean-field")


@pytest.mark.parametrize("regime", ["auto", "intermediate", "large"])
def test_limit_that_would_infect_more_than_everyone_is_said_to_be_out_of_reach(regime):
    result = run("multistage", "outbreak", replicates=30, seed=1, stages=10, population=10_000, regime=regime)
    size = result.quantities["outbreak_size"]
    assert size.theory == pytest.approx(size.simulated, rel=0.05)
    assert any("out of reach" in note for note in warnings(result))


@settings(max_examples=25)
@given(epidemic=epidemics(), regime=st.sampled_from(["auto", "small", "intermediate", "large"]))
def test_no_prediction_passes_the_population(epidemic, regime):
    try:
        result = run("multistage", replicates=0, seed=1, scale="raw", regime=regime, **epidemic)
    except InputError:
        assert regime == "small"
        return
    sizes = [each.theory for each in result.quantities.values()]
    curves = [getattr(each, "y", None) if not hasattr(each, "high") else each.high for each in result.charts[-1].series]
    assert np.nanmax([*sizes, *np.concatenate(curves)]) <= epidemic["population"] * (1 + 1e-12)


@settings(max_examples=25)
@given(epidemic=epidemics(), unit=st.sampled_from([1e-15, 1 / 7, 24.0, 365.0]))
def test_unit_of_time_changes_no_prediction(epidemic, unit):
    rescaled = {name: [unit * rate for rate in epidemic[name]] for name in ("infection_rate", "progression_rate")}
    one, other = (run("multistage", replicates=0, seed=1, **{**epidemic, **rates}) for rates in ({}, rescaled))
    assert one.quantities.keys() == other.quantities.keys()
    for name, quantity in one.quantities.items():
        assert other.quantities[name].theory == pytest.approx(quantity.theory, rel=1e-5)
    assert len(warnings(one)) == len(warnings(other))


@pytest.mark.parametrize("view", ["paths", "collapse", "outbreak"])
def test_unit_of_time_changes_no_run(view):
    one, other = (measure(view, 20, population=3000, infection_rate=rate, progression_rate=rate) for rate in (1, 1e-15))
    assert one.keys() == other.keys()
    for name in one:
        assert other[name].to_dict() == pytest.approx(one[name].to_dict(), rel=1e-6)


def test_outbreak_in_a_far_slower_stage_is_waited_for():
    slow, plain = (
        measure("outbreak", initial_infected=100, infection_rate=[0, 2 * rate], progression_rate=[1, rate])
        for rate in (1e-15, 1)
    )
    assert slow["outbreak_size"].theory == pytest.approx(plain["outbreak_size"].theory, rel=1e-6)
    assert plain["outbreak_size"].theory == pytest.approx(796_846, abs=1)


def test_fast_stage_that_is_seeded_by_a_far_slower_one_is_solved():
    found = measure("outbreak", population=600, infection_rate="0,1000", progression_rate=1e-9)
    assert found["outbreak_size"].theory == pytest.approx(600)


def test_early_extinction_is_that_of_the_runs_and_is_warned_of():
    parameters = {"population": 3000, "initial_infected": "1,1", "infection_rate": "0.5,2"}
    result = run("multistage", "outbreak", replicates=3000, seed=1, **parameters)
    chance = dies_out_early(setting_of(values(**parameters)))
    bars = result.charts[1].series[0]
    assert bars.heights[bars.edges[1:] < 1000].sum() == pytest.approx(chance, abs=4 * math.sqrt(chance / 3000))
    assert "die out early" in result.verdict.text
    assert dies_out_early(MultistageSetting(100, (3,), (2.0,), (1.0,))) == pytest.approx(1 / 8)


@pytest.mark.parametrize("stages", [1, 2, 5, 10])
def test_rough_depletion_is_near_that_of_the_large_limit(stages):
    parameters = {"stages": stages, "population": 10**10, "initial_infected": 10, "regime": "large"}
    size = measure("outbreak", **parameters)["outbreak_size"].theory
    assert depletion(setting_of(values(**parameters))) == pytest.approx(size / 1e10, rel=0.035)


def test_small_regime_gives_way_before_depletion_sets_in():
    early, late = (setting_of(values(stages=1, initial_infected=10, horizon=horizon)) for horizon in (30, 300))
    assert (early.regime, late.regime) == ("small", "intermediate")
    forced = run("multistage", replicates=0, stages=1, initial_infected=10, horizon=300, regime="small")
    assert "run short" in warnings(forced)[0]


@pytest.mark.parametrize("horizon", [0.5, 10])
def test_size_at_an_early_horizon_counts_those_still_infected(horizon):
    # Before depletion, 32 cases stay 32 on average, stage 2 holds 32 t, and 16 t² have been removed.
    size = measure(replicates=2000, horizon=horizon)["outbreak_size"]
    assert_agrees(size, 32 + 32 * horizon + 16 * horizon**2, within=0.06)
    assert size.theory == pytest.approx(32 + 32 * horizon + 16 * horizon**2, rel=0.05)


def test_start_in_a_later_stage_is_the_epidemic_with_fewer_stages():
    later = measure("outbreak", 50, population=8000, stages=3, initial_infected="0,0,20", infection_rate="9,0,1")
    alone = measure("outbreak", 50, population=8000, stages=1, initial_infected=20)
    assert later == alone


def test_start_in_both_stages_is_followed_by_the_random_limit_and_rebuilt():
    parameters = {"population": 10**6, "initial_infected": "16,1500"}
    size = measure("outbreak", 400, **parameters)["outbreak_size"]
    # The limit is off by about a third of its depletion of 7%; stage 1 alone would give half as much.
    assert_agrees(size, size.theory, within=0.09, bias=0.025 * size.theory)
    assert measure("collapse", 16, **parameters)["collapse_error"].simulated < 0.6


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ("1,000", "write a thousand as 1000"),
        ("1,2,3", "3 counts are given"),
        ("60,60", "120 is more than"),
        ("1,", "''"),
    ],
)
def test_bad_list_of_index_cases_is_refused(start, words):
    with pytest.raises(InputError, match=f"initial_infected: .*{words}"):
        run("multistage", population=100, initial_infected=start)


def test_study_across_sizes_keeps_one_limit_and_the_shares_of_a_list():
    listed, automatic = values(population=1000, initial_infected="5,20"), values(population=1000)
    larger = setting_of({**listed, "population": 4000, STATED_SIZE: 1000})
    assert (larger.start, larger.regime) == ((20, 80), "mean-field")
    assert setting_of({**automatic, "population": 200, STATED_SIZE: 1000}).regime == "intermediate"
    assert [orders(each, "outbreak", "outbreak_size").bias for each in (listed, automatic)] == [1, 1 / 4]
