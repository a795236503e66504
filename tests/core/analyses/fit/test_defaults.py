"""What a fit does with the settings that the user leaves out."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy import stats

from epiterm.core import InputError, fit
from epiterm.core.analyses.fit.exact.beliefs import _belief
from epiterm.core.analyses.fit.preparing.defaults import list_unspecified_initial_parameters
from epiterm.core.analyses.fit.problem import Unknown
from epiterm.core.declare.fitting import Knob
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request
from epiterm.core.models.written import SHIPPED
from epiterm.core.models.written.fitting import Fitting
from epiterm.core.output.chart_parts import opening
from epiterm.core.output.table import quantity_table
from epiterm.presets.scenario import load_scenario
from support.examples.outbreaks import sir_file
from support.examples.written import text_of, warnings_of

COUNTS = Path(__file__).parent / "counts"
TOWN = {"population": 10_000, "initial_infected": 50}


def fit_r0(model, data, **options):
    return fit(model, data, **{"observe": "incidence", "free": "r0", "replicates": 0, **options})


def compute_limit(model, day_count, curve="incidence", **parameters):
    values = Fitting(Request.typed(model, None, parameters).values, day_count).limit({}, np.arange(day_count + 1.0))
    return np.diff(values[curve]) if curve == "incidence" else values[curve][:-1]


def get_estimates(result):
    return {name: quantity.estimate for name, quantity in result.quantities.items()}


@pytest.mark.parametrize("likelihood", ["limit", pytest.param("exact", marks=pytest.mark.long)])
@pytest.mark.parametrize(
    ("name", "options", "expected_r0"),
    [
        ("five_first_cases", {"population": 10**6}, 2.5),
        ("whole_outbreak", TOWN | {"first": 7}, 2.5),
        ("r0_7", TOWN, 7),
    ],
)
def test_simulated_outbreak_gives_its_r0(name, options, expected_r0, likelihood):
    method = {"likelihood": "exact", "replicates": 100, "seed": 1} if likelihood == "exact" else {}
    r0 = fit_r0("sir", COUNTS / f"{name}.csv", **options, **method).quantities["r0"]
    assert r0.low < expected_r0 < r0.high
    assert r0.estimate == pytest.approx(expected_r0, rel=0.02)


@pytest.mark.parametrize(("population", "initial_cases"), [pytest.param(10**6, 3000, marks=pytest.mark.long), (40, 2)])
def test_unspecified_initial_cases_are_estimated(population, initial_cases):
    counts = compute_limit("sir", 20, r0=2.2, population=population, initial_infected=initial_cases)
    estimates = get_estimates(fit_r0("sir", counts, population=population, cumulative=False))
    assert (estimates["r0"], estimates["initial_infected"]) == pytest.approx((2.2, initial_cases), rel=1e-3)


@pytest.mark.parametrize("model", SHIPPED)
def test_every_shipped_model_has_a_parameter_for_its_initial_cases(model):
    assert list_unspecified_initial_parameters(Request.typed(model))


@pytest.mark.long
def test_unspecified_initial_share_is_estimated():
    counts = compute_limit("sirs", 25, population=10**5, initial_share=2e-4, r0=2.2)
    estimates = get_estimates(fit_r0("sirs", counts, population=10**5))
    assert (estimates["r0"], estimates["initial_share"]) == pytest.approx((2.2, 2e-4), rel=1e-3)


def test_initial_cases_stay_fixed_if_given_or_in_the_user_s_file_or_with_nothing_free(tmp_path):
    counts = compute_limit("sir", 20)
    results = [
        fit_r0("sir", counts, **TOWN),
        fit_r0(sir_file(tmp_path, 10_000, 50, gamma=0.2), counts, free="beta"),
        fit_r0("sir", counts, population=10_000, free=None),
    ]
    assert [result.parameters["free"] for result in results] == ["r0", "beta", "nothing"]


@pytest.mark.parametrize(
    ("model", "start"),
    [pytest.param("sir", -30, marks=pytest.mark.long), ("seir", -40), pytest.param("sir", 25, marks=pytest.mark.long)],
)
def test_file_that_begins_far_from_the_index_case_gets_a_fitted_start(model, start):
    counts = compute_limit(model, 80, population=50_000, initial_infected=1)
    counts = counts[-start:] if start < 0 else np.append(np.zeros(start), counts)
    estimates = get_estimates(fit_r0(model, counts, population=50_000))
    assert (estimates["r0"], estimates["start"]) == pytest.approx((2.5, start), rel=5e-3)


@pytest.mark.long
def test_start_stays_at_the_first_row_if_a_schedule_is_tied_to_it():
    counts = compute_limit("sir", 80, population=50_000, initial_infected=1)[30:]
    result = fit_r0("sir", counts, population=50_000, contact="0:1,45:0.5")
    assert result.parameters["free"] == "r0,initial_infected"


@pytest.mark.parametrize("options", [pytest.param({"contact": "0:1,60:0.9"}, marks=pytest.mark.long), {"start": 0}])
def test_time_zero_that_is_long_before_the_outbreak_and_cannot_move_is_refused(options):
    counts = np.append(np.zeros(25), compute_limit("sir", 30, initial_infected=1))
    with pytest.raises(InputError, match=r"the outbreak began later\. Give its date with --start"):
        fit_r0("sir", counts, population=10_000, cumulative=False, **options)


@pytest.mark.long
def test_start_that_the_first_case_bounds_gets_no_warning():
    counts = np.append(np.zeros(20), [1, 0, 2, 3, 2, 6, 8, 9, 14, 17, 22, 25, 30, 27, 29, 24, 20, 18, 11, 9, 7, 5])
    result = fit_r0("sir", counts, population=330)
    assert (result.quantities["start"].high, warnings_of(result)) == (pytest.approx(20.5), "")


@pytest.mark.parametrize("curve", ["incidence", "I"])
def test_window_does_not_move_time_zero(curve):
    counts = compute_limit("sir", 40, curve, r0=3)
    result = fit_r0("sir", counts, observe=curve, first=9, **TOWN)
    assert (get_estimates(result)["r0"], result.parameters["start"]) == (pytest.approx(3, rel=1e-4), "0")
    assert warnings_of(result) == ""


@pytest.mark.parametrize(("name", "value"), [("r0", 12), ("r0", 0.3), ("infectious_days", 35), ("contact", 3)])
def test_slider_does_not_bound_the_estimate(name, value):
    counts = compute_limit("sir", 20, **{name: value})
    assert get_estimates(fit_r0("sir", counts, free=name, **TOWN))[name] == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "name", "expected_high"),
    [
        ("hospital", "severe", 1),
        ("hospital", "fatal", 1),
        ("ages", "cover[65+]", 1),
        ("trigger", "cut", 1),
        ("cholera", "shedding", np.inf),
    ],
)
def test_only_a_proportion_has_an_upper_bound(model, name, expected_high):
    bounds = {scalar.name: (scalar.low, scalar.high) for scalar in Fitting(Request.typed(model).values, 1).knobs}
    assert bounds[name] == (0, expected_high)


@pytest.mark.parametrize("model", [*SHIPPED, "infectivity"])
def test_builtin_model_without_a_population_is_refused(model):
    with pytest.raises(InputError, match="with --population, or estimate it by adding population to --free"):
        fit_r0(model, np.arange(1, 20), free=None, cumulative=False)


@pytest.mark.long
def test_free_population_is_estimated():
    counts = compute_limit("sir", 50, population=300_000, initial_infected=20)
    estimates = get_estimates(fit_r0("sir", counts, free="r0,population"))
    assert (estimates["r0"], estimates["population"]) == pytest.approx((2.5, 300_000), rel=1e-3)


def test_assumed_defaults_are_named():
    assert "Assumed, as the model's defaults: infectious_days 5." in fit_r0("sir", COUNTS / "r0_7.csv", **TOWN).notes


@pytest.mark.parametrize(("replicates", "heading"), [(0, "profile interval"), (40, "95% interval")])
def test_only_an_interval_from_refits_is_called_95_percent(replicates, heading):
    result = fit_r0("sir", COUNTS / "r0_7.csv", replicates=replicates, seed=1, workers=1, **TOWN)
    assert heading in result.answer
    assert quantity_table(result)[0][-1] == heading
    assert any("95%" in note for note in result.notes) == bool(replicates)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("sir", {"horizon": 30}, "horizon has no effect on a fit"),
        ("infectivity", {"observe": "I", "generation": "gamma(3,1)"}, "does not say how long a case is ill"),
        ("sir", {"replicates": 39}, "39 refits cannot give a 95% interval"),
        ("infectivity", {"infectious_share": 0.2, "parameters": {"start": "new"}}, "infectious_share has no effect"),
    ],
)
def test_option_that_cannot_apply_is_refused(model, options, message):
    with pytest.raises(InputError, match=message):
        fit_r0(model, COUNTS / "r0_7.csv", **TOWN, **options)


def test_weekday_pattern_is_fitted_and_not_left_to_the_noise():
    means = compute_limit("sir", 42)
    factors = np.tile([1.5, 1.3, 1.2, 1.0, 1.0, 0.6, 0.4], 6)
    result = fit_r0("sir", means * factors, **TOWN)
    estimates = get_estimates(result)
    assert (estimates["r0"], estimates["overdispersion"]) == pytest.approx((2.5, 0), abs=1e-3)
    assert any("from 0.4 to 1.5 times the mean" in note for note in result.notes)
    noisy_counts = np.random.default_rng(1).negative_binomial(10, 10 / (10 + means))
    assert not any("weekly pattern" in note for note in fit_r0("sir", noisy_counts, **TOWN).notes)


def test_json_parameters_reproduce_the_fit(epiterm):
    totals = np.cumsum(np.random.default_rng(1).poisson(compute_limit("sir", 40)))
    rows = [{"day": day, "town": town, "total": total} for town in "AB" for day, total in enumerate(totals)]
    pandas.DataFrame(rows).to_csv("towns.csv", index=False)
    options = "--observe incidence=total --free r0 --population 1e4 --replicates 0"
    original = epiterm.json(f"fit sir towns.csv {options} --where town=B --cumulative --from 3 --to 30 --skip 12")
    parameters = dict(original["parameters"])
    arguments = [parameters.pop("file")]
    for name, value in parameters.items():
        arguments.append(f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}"))
    repeated = epiterm.json(f"fit sir {shlex.join(arguments)}")
    assert repeated["quantities"]["r0"] == pytest.approx(original["quantities"]["r0"], rel=1e-3)
    assert repeated["quantities"]["log_likelihood"] == pytest.approx(original["quantities"]["log_likelihood"])


@pytest.mark.parametrize("options", [{}, {"likelihood": "exact", "free": None, "replicates": 10, "seed": 1}])
def test_every_observed_curve_is_drawn_by_default(options):
    village = {"population": 200, "initial_infected": 5}
    table = {"day": np.arange(10)} | {name: compute_limit("sir", 10, name, **village).round() for name in "SIR"}
    result = fit_r0("sir", table, observe={name: name for name in "SIR"}, **village, **options)
    assert [result.charts[index].title[0] for index in opening(result)] == list("SIR")


@pytest.mark.parametrize(("low", "high"), [(0.5, 5), (273.1, 275), (1.02e-5, 1.06e-5), (-275, -273.1), (-1, 1)])
def test_slider_is_the_central_80_percent_of_the_default_prior(low, high):
    unknown = Unknown.of(Knob("x", "x", high, 0 if low > 0 else -np.inf, np.inf, slider=(low, high)))
    mean, sd = _belief(unknown, None).prior.numbers
    log_variance = np.log1p((sd / (mean or 1)) ** 2)
    prior = stats.lognorm(log_variance**0.5, scale=mean / np.exp(log_variance / 2)) if low > 0 else stats.norm(mean, sd)
    assert prior.cdf([low, high]) == pytest.approx([0.1, 0.9], abs=0.02)


def play_fit_step(directory, model, table, step_options, settings=""):
    """Return the result of a scenario's step that fits `model` to `table`."""
    pandas.DataFrame(table).to_csv(directory / "counts.csv", index=False)
    step = {"analysis": "fit", "file": "counts.csv", "replicates": 0, **step_options}
    lines = [f"{name} = {json.dumps(value)}" for name, value in step.items()]
    path = directory / "scenario.toml"
    path.write_text(
        "\n".join([f'format = 2\ntitle = "T"\nmodel = "{model}"', "[[steps]]", settings, "[steps.data]", *lines])
    )
    return Session().finish(load_scenario(str(path)).steps[0].analysis)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"start": "2024-01-03"}, 'give each table start = "2024-01-03"'), ({"free": "start"}, "in place of start")],
)
def test_start_that_would_shift_a_dated_table_is_refused_except_in_a_scenario(tmp_path, options, message):
    (tmp_path / "rain.csv").write_text("date,rain\n2024-01-01,0.1\n2024-01-05,0.3\n2024-02-01,0.3\n")
    path = tmp_path / "rain.toml"
    parameters = {"rain": {"file": "rain.csv"}, "scale": 1}
    path.write_text(text_of("I R", "I -> R each scale * rain", parameters=parameters, start={"I": 100}, format=2))
    table = {"date": [f"2024-01-0{day}" for day in range(3, 9)], "ill": [82, 74, 67, 50, 37, 27]}
    options = {"observe": "I", "free": "scale", **options}
    with pytest.raises(InputError, match=message):
        fit_r0(path, table, **options)
    result = play_fit_step(tmp_path, path.name, table, options)
    assert options["free"] in result.quantities
    assert message in warnings_of(result)


def test_scenario_fits_a_level_with_a_generation_time_and_warns(tmp_path):
    table = {"day": range(6), "ill": [50, 70, 95, 130, 170, 215]}
    settings = 'set = { profile = "generation", generation = "gamma(3,1)", population = 10000, initial_infected = 50 }'
    result = play_fit_step(tmp_path, "infectivity", table, {"observe": "infected", "free": "r0"}, settings)
    assert result.quantities["r0"].estimate > 1
    assert "does not say how long a case is ill" in warnings_of(result)


def test_scenario_with_too_few_counts_to_estimate_the_initial_cases_takes_the_default(tmp_path):
    table = {"day": range(3), "new_cases": compute_limit("sir", 3, r0=3)}
    result = play_fit_step(tmp_path, "sir", table, {"observe": "incidence", "free": "r0"})
    assert result.quantities["r0"].estimate == pytest.approx(3, rel=1e-3)
    assert "the first cases are the model's default, since 3 counts cannot" in warnings_of(result)
