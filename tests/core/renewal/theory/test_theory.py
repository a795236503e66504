import json
import math
from functools import partial

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from epiterm.core import InputError, run
from epiterm.core.analyses.growth.r0 import convert
from epiterm.core.models.request import Request
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory import growth
from epiterm.core.renewal.theory.volterra import solve
from support.models import digits, quantities, series

theory = partial(quantities, "infectivity")
SIR = {"profile": "constant", "latent": 0, "infectious": "exp(5)", "initial_infected": 100}


def request(**parameters):
    return Request.create("infectivity", parameters=parameters)


def setting(**parameters):
    return InfectivitySetting.of(request(**parameters).values)


@pytest.mark.parametrize(
    ("rate", "r0", "lowest", "highest"),
    [(0.277, "3.858924", "3.29", "5.90"), (-0.06, "0.723215", "0.650", "0.767"), (0.032, "1.181909", "1.151", "1.249")],
)
def test_r0_of_the_french_growth_rates(rate, r0, lowest, highest):
    found = theory("r0-map", growth_rate=rate)
    assert [found[name].theory for name in ("r0", "lowest_r0", "highest_r0")] == [*map(digits, (r0, lowest, highest))]


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({}, {"growth_rate": "0.183624"}),
        ({"initial_infected": 500}, {"peak_infected": "0.36051", "peak_time": "18.24", "final_size": "0.899828"}),
        (
            {"initial_infected": 10, "contact": "12:0.25,50:0.8", "horizon": 300},
            {"final_size": "0.7904", "peak_infected": "0.2083", "peak_time": "109.5"},
        ),
        ({**SIR, "horizon": 200}, {"growth_rate": "0.300000", "peak_infected": "0.237504", "final_size": "0.894106"}),
    ],
)
def test_reference_epidemics(parameters, expected):
    found = theory(**parameters)
    assert {name: found[name].theory for name in expected} == {name: digits(text) for name, text in expected.items()}


def test_reference_susceptible_curve():
    curve = series(run("infectivity", replicates=0, initial_infected=500, horizon=100), "S", "theory")
    assert curve.y[[20, 40, 60]].tolist() == [digits("0.72549"), digits("0.27487"), digits("0.11991")]


@pytest.mark.parametrize(("parameters", "chance"), [({}, "0.140098"), (SIR, "0.400000")])
def test_reference_extinction_probability(parameters, chance):
    found = theory("outbreak", **{**parameters, "initial_infected": 1})
    assert found["extinction_probability"].theory == digits(chance)


@pytest.mark.parametrize("rate", [-0.19, -0.05, 1e-6, 0.277, 3])
@pytest.mark.parametrize(
    ("parameters", "formula"),
    [
        ({"profile": "constant", "latent": "exp(3)", "infectious": "exp(5)"}, lambda r: (1 + 3 * r) * (1 + 5 * r)),
        (
            {"profile": "constant", "latent": 3, "infectious": 5},
            lambda r: -5 * r * math.exp(3 * r) / math.expm1(-5 * r),
        ),
        (
            {"profile": "generation", "generation": "uniform(3,8)"},
            lambda r: -5 * r * math.exp(3 * r) / math.expm1(-5 * r),
        ),
        ({"profile": "3:1,8:1"}, lambda r: -5 * r * math.exp(3 * r) / math.expm1(-5 * r)),
    ],
)
def test_r0_has_its_closed_form_and_inverts(parameters, formula, rate):
    profile = setting(**parameters).profile
    assert growth.reproduction_number(profile, rate) == pytest.approx(formula(rate), rel=1e-8)
    assert growth.growth_rate(profile, formula(rate)) == pytest.approx(rate, rel=1e-6)


def test_generation_profile_matches_quadrature():
    density = stats.gamma((5.5 / 2.14) ** 2, scale=2.14**2 / 5.5).pdf
    discounted = integrate.quad(lambda age: density(age) * math.exp(-0.2 * age), 0, np.inf)[0]
    found = growth.reproduction_number(setting(profile="generation").profile, 0.2)
    assert found == pytest.approx(1 / discounted, rel=1e-5)


def test_decline_faster_than_the_tail_has_no_r0():
    with pytest.raises(InputError, match=r"cannot fall faster than 0\.2 a day"):
        convert(request(**SIR), -0.25)


def test_conversion_shows_what_simpler_profiles_would_claim():
    found = convert(request(profile="triangle", latent=3, infectious=5), 0.2).quantities
    assert found["r0_constant_infectivity"].theory == pytest.approx(math.exp(0.6) / -math.expm1(-1))
    assert found["r0_exponential_periods"].theory == pytest.approx(1.6 * 2)


@pytest.mark.parametrize(("immunity", "waning"), [("lifelong", 0), ("exp(20)", 1 / 20)])
def test_exponential_periods_give_the_seirs_ode(immunity, waning):
    def rates(time, state):
        s, e, i, r = state
        infections = 0.5 * (1 if time < 21.3 else 0.6) * s * i
        return [waning * r - infections, infections - e / 3, e / 3 - i / 5, i / 5 - waning * r]

    times = np.linspace(0, 100, 51)
    exact = integrate.solve_ivp(rates, (0, 100), [0.99, 0.01, 0, 0], t_eval=times, rtol=1e-11, atol=1e-13).y
    chosen = setting(profile="constant", latent="exp(3)", infectious="exp(5)", immunity=immunity, contact="21.3:0.6")
    limit = solve(chosen, 0.01, times)
    assert np.array([limit.susceptible, limit.exposed, limit.infectious, limit.recovered]) == pytest.approx(
        exact, abs=2e-5
    )


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"profile": "constant", "latent": 2.17, "infectious": 4.31},
        {"profile": "constant", "latent": 2.17, "infectious": 4.31, "contact": "11.37:0.3,23.71:1"},
        {"profile": "constant", "latent": 0, "infectious": 4.31, "immunity": "none"},
    ],
    ids=["smooth", "jumping kernel", "jumping contact", "SIS"],
)
def test_solver_is_of_second_order(parameters):
    chosen, times, accuracies = setting(**parameters), np.linspace(0, 40, 81), 2.0 ** np.arange(-4, 0.1, 0.5)
    finest = solve(chosen, 0.02, times, accuracy=8).cases
    errors = [np.abs(solve(chosen, 0.02, times, accuracy).cases - finest).max() for accuracy in accuracies]
    assert -np.polyfit(np.log(accuracies), np.log(errors), 1)[0] > 1.8


@pytest.mark.parametrize(("immunity", "days"), [("none", 0), ("exp(30)", 30)])
def test_limit_settles_at_the_endemic_level(immunity, days):
    level = (1 - 1 / 2.5) * 7.8 / (7.8 + days)
    assert solve(setting(immunity=immunity), 0.01, np.array([0, 1000.0])).infected[-1] == pytest.approx(level, rel=1e-4)
    assert theory(immunity=immunity)["long_run_infected"].theory == pytest.approx(level)


@pytest.mark.parametrize("r0", [0.7, 2.5])
def test_growing_start_is_exponential_from_day_zero(r0):
    chosen, times = setting(start="growing", r0=r0), np.linspace(0, 20, 11)
    expected = 1e-9 * np.exp(chosen.growth_rate * times)
    assert solve(chosen, 1e-9, times).infected == pytest.approx(expected, rel=1e-3)


def test_subcritical_epidemic_ends_above_its_index_cases():
    size = optimize.brentq(lambda z: 1 - z - 0.99 * math.exp(-0.9 * z), 0.01, 1)
    assert size > 0.01
    assert theory(r0=0.9, initial_infected=100, horizon=600)["final_size"].theory == pytest.approx(size, rel=1e-5)


def test_horizon_too_long_to_resolve_is_labelled():
    assert run("infectivity", replicates=0, horizon=1e5).notes[0].startswith("Approximate:")


@pytest.mark.parametrize("parameters", [{}, SIR, {"profile": "generation", "contact": "9:0.3"}, {"r0": 8, **SIR}])
def test_solving_in_blocks_agrees_with_solving_step_by_step(parameters):
    # Immunity that outlasts the horizon changes nothing but the method.
    times = np.linspace(0, 30, 16)
    blocks, steps = (solve(setting(immunity=each, **parameters), 0.01, times) for each in ("lifelong", "exp(1e5)"))
    assert blocks.hazard == pytest.approx(steps.hazard, rel=2e-3)
    assert blocks.infected_at(times[:4]) == pytest.approx(steps.infected_at(times[:4]), rel=1e-3)


def test_mixed_start_gives_the_seir_ode_from_both_states():
    def rates(_, state):
        s, e, i = state
        return [-0.5 * s * i, 0.5 * s * i - e / 3, e / 3 - i / 5]

    times = np.linspace(0, 40, 21)
    exact = integrate.solve_ivp(rates, (0, 40), [0.9, 0.07, 0.03], t_eval=times, rtol=1e-11, atol=1e-13).y
    chosen = setting(profile="constant", latent="exp(3)", infectious="exp(5)", start="mixed", infectious_share=0.3)
    limit = solve(chosen, 0.1, times)
    assert np.array([limit.susceptible, limit.exposed, limit.infectious]) == pytest.approx(exact, abs=2e-5)


def test_generation_interval_of_exponential_periods_is_their_sum():
    profile = setting(profile="constant", latent="exp(3)", infectious="exp(5)").profile
    ages = np.arange(60.0)
    assert profile.generation_cdf(ages) == pytest.approx(
        1 - 2.5 * np.exp(-ages / 5) + 1.5 * np.exp(-ages / 3), abs=1e-5
    )
    assert 1 - profile.generation_cdf(np.array([profile.generation_end(1e-3)])) < 1e-3


def test_typed_parameter_selects_its_profile_unless_one_is_typed(epiterm):
    def r0(words):
        return json.loads(epiterm.outcome(f"r0 --growth-rate 0.1 --format json {words}")[1])["quantities"]["r0"][
            "theory"
        ]

    assert r0("--generation gamma(15.3,9.3)") == digits("3.3627")
    assert "generation has no effect" in epiterm.refusal("r0 --growth-rate 0.1 --generation exp(4) --profile covid")
    assert run("infectivity", replicates=0, generation="exp(4)").parameters["profile"] == "generation"
    # A saved file or a panel remembers the values of other profiles.
    assert request(generation="exp(4)").values["profile"] == "covid"
