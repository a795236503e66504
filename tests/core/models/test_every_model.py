"""What must hold for every view, including those yet to be written."""

import json

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from epiterm.core import InputError, run, stream
from epiterm.core.base.errors import Cancelled
from epiterm.core.declare.parameter_types import Number
from epiterm.core.models import all_models
from epiterm.core.models.request import Request
from epiterm.core.output.as_csv import result_rows
from epiterm.tui.plot.look import Look
from epiterm.tui.plot.report import report
from support.budget import results_within, usual_work
from support.models import FIRST_VIEWS, VIEWS, check_answer, series, small

PARAMETERS = [pytest.param(each, id=f"{model.name}-{each.name}") for model in all_models() for each in model.parameters]


@pytest.mark.parametrize(("model", "view"), VIEWS)
def test_result_is_the_same_on_any_workers_and_when_streamed(model, view):
    options = {"replicates": 37, "seed": 0, **small(view)}
    one, two = (run(model.name, view.name, workers=workers, **options) for workers in (1, 2))
    streamed = list(stream(model.name, view.name, **options))
    first, last = streamed[0], streamed[-1]
    assert json.dumps(one.to_dict(), allow_nan=False) == json.dumps(two.to_dict()) == json.dumps(last.to_dict())
    assert (first.replicates, last.replicates) == (0, 37 if view.replicates else 0)
    assert one.charts
    for result in streamed:
        check_answer(result)
    assert set(one.quantities) <= set(view.quantities)
    if view.replicates:
        assert run(model.name, view.name, **{**options, "seed": 1}).to_dict()["charts"] != one.to_dict()["charts"]


@pytest.mark.parametrize("parameter", PARAMETERS)
@given(
    raw=st.one_of(st.text(max_size=12), st.text("0123456789.,:-e()gamxp k", max_size=14), st.floats(), st.integers())
)
def test_any_entry_is_refused_by_name_or_parses_to_a_fixed_point(parameter, raw):
    try:
        value = parameter.parse(raw)
    except InputError as error:
        assert str(error).startswith(f"{parameter.name}: ")
        assert str(error).isprintable() or not str(raw).isascii()
    else:
        assert parameter.parse(value) == parameter.parse(str(value)) == value
        for steps in (-1, 5):
            assert parameter.parse(nudged := parameter.kind.nudge(value, steps)) == nudged


def extremes(parameter):
    kind, own = (
        parameter.kind,
        {
            "latent": [0, "0.001", "exp(1e5)", "lognormal(3,15)", "beta(0,9,0.1,0.1)"],
            "infectious": ["0.001", "1e5", "gamma(5,25)", "weibull(5,0.005)"],
            "generation": ["exp(0.001)", "lognormal(5,25)", "uniform(900,900.01)"],
            "immunity": ["0.001", "exp(1e5)"],
            "contact": ["0:0", "1e-9:100", "1e9:2"],
            "profile": ["0:1,1e-5:0", "0:0,1e5:1e-300"],
            "sizes": [1, "1:1,40:1e-100", "geometric(1)"],
            "infection_rate": [0, 1e-300, 1000],
            "progression_rate": [0, 1e-300, 1000],
        }.get(parameter.name, []),
    )
    ends = (
        [kind.low, max(kind.low, kind.nearest(1e-300)), kind.nearest(1), kind.high] if isinstance(kind, Number) else []
    )
    return st.sampled_from([*own, *ends, *kind.suggestions()])


@pytest.mark.parametrize(("model", "view"), FIRST_VIEWS)
@settings(max_examples=settings().max_examples // 6)
@given(data=st.data())
def test_extreme_values_give_a_result_or_a_refusal(model, view, data):
    choices = {name: extremes(model.parameter(name)) for name in view.parameters}
    chosen = data.draw(st.fixed_dictionaries({}, optional=choices))
    checked = 0
    try:
        request = Request.create(model.name, view.name, small(view) | chosen, 1, 3)
        # Some of these would run for years, so they are stopped as a user would stop them.
        for result in results_within(request, 60 + 2 * usual_work(model.name, view.name, 3)):
            assert json.dumps(result.to_dict(), allow_nan=False)
            assert report(result, Look(), 60, only=1)
            assert next(result_rows(result))
            check_answer(result)
            checked += 1
    except InputError:
        assert chosen, "the defaults were refused"
    except Cancelled:
        assume(checked)  # or else another example takes its place


@pytest.mark.parametrize(("model", "size"), [("chase", 1e10), ("partner", 1e10)], ids=["numba", "generated"])
def test_bound_on_the_work_stops_a_kernel_in_the_middle_of_a_run(model, size):
    results = results_within(Request.create(model, "paths", {"population": size}, 1, 1), 200)
    assert next(results).replicates == 0
    with pytest.raises(Cancelled):
        list(results)


@pytest.mark.parametrize(
    ("model", "parameters", "words"),
    [
        ("infectivity", {"initial_infected": 0.5}, "initial_infected: '0.5'"),
        ("infectivity", {"initial_infected": 10_001}, "initial_infected: 10001 is more than the population"),
        ("infectivity", {"r0": -1}, "r0: '-1'"),
        ("infectivity", {"r0": float("nan")}, "r0: 'nan'"),
        ("infectivity", {"r0": True}, "r0: 'True'"),
        ("infectivity", {"horizon": -5}, "horizon: '-5'"),
        ("infectivity", {"profile": "covd"}, "Did you mean 'covid'"),
        ("infectivity", {"latent": "gama(3,1)"}, "latent: .*Did you mean 'gamma'"),
        ("infectivity", {"contact": "50:1,12:0.2"}, "contact: .*must rise"),
        ("infectivity", {"population": 10**8 + 1}, "population: .*limit of 1e8"),
        ("infectivity", {"population": 10**10 + 1, "replicates": 0}, "population: .*limit of 1e10"),
        ("infectivity", {"replicates": 10**8 + 1}, "replicates: .*limit of 1e8"),
        ("infectivity", {"popluation": 5}, "Did you mean 'population'"),
        ("multistage", {"infection_rate": "1,1,1"}, "infection_rate: 3 rates are given, but stages is 2"),
        ("multistage", {"progression_rate": [1, -1]}, "progression_rate: '-1'"),
        ("multistage", {"stages": 51}, "stages: .*limit of 50"),
        ("partner", {"initial_infected": 5000}, "initial_infected: 5000 infected singles is more than the 3904"),
        ("partner", {"formation_rate": 1.5}, r"formation_rate > 1 \+ 1/breakup_rate = 1.5"),
        ("chase", {"side": 4001}, "side: .*limit of 4000"),
        ("chase", {"population": 2e10}, "population: .*limit of 1e10"),
        ("household", {"sizes": 501}, "sizes: .*limit of 500"),
        ("household", {"sizes": "0:1,2:1"}, "sizes: a size of 0"),
        ("household", {"sizes": -2}, "sizes: a size of -2"),
        ("household", {"sizes": 2.5}, "sizes: a size of 2.5"),
        ("household", {"sizes": "1:0,2:0"}, "sizes: every weight is 0"),
        ("household", {"sizes": "1:-1,2:3"}, "sizes: .*negative weight"),
        ("household", {"households": 10**10}, "households: .*limit of 1e10"),
    ],
)
def test_bad_input_is_refused_by_name(model, parameters, words):
    with pytest.raises(InputError, match=words):
        run(model, **parameters)


@pytest.mark.parametrize(
    ("model", "name", "parameters"),
    [
        ("infectivity", "S", {"initial_infected": 0}),
        ("infectivity", "S", {"r0": 0}),
        ("multistage", "removed", {"initial_infected": 0}),
        ("multistage", "stage 1", {"infection_rate": 0, "progression_rate": 0}),
        ("multistage", "stage 1", {"infection_rate": 0, "progression_rate": 0, "stages": 1}),
        ("partner", "I", {"initial_infected": 0}),
        ("partner", "II", {"formation_rate": 0, "breakup_rate": 0, "transmission_rate": 0}),
        ("household", "people", {"initial_share": 0}),
        ("household", "people", {"local_rate": 0, "global_rate": 0, "recovery_rate": 0}),
    ],
)
def test_no_cases_or_no_rates_give_a_flat_result(model, name, parameters):
    result = run(model, replicates=3, seed=1, horizon=0.5, **parameters)
    for role in ("theory", "simulated"):
        assert np.ptp(series(result, name, role).y) < 1e-12


@pytest.mark.parametrize(
    ("model", "view", "name", "chart", "start", "parameters"),
    [
        ("multistage", "paths", "stage 1", 0, 0.6, {"population": 5e9, "initial_infected": 3e9, "horizon": 1e-5}),
        ("partner", "paths", "S", 1, 0.390388, {"population": 1e10, "horizon": 1e-5}),
        ("chase", "paths", "S", 0, 5e9, {"population": 5e9, "horizon": 1e-10}),
        ("household", "prevalence", "people", 0, 0.9, {"households": 5e9, "sizes": 1, "initial_share": 0.9}),
    ],
)
def test_billions_of_people_do_not_wrap(model, view, name, chart, start, parameters):
    slow = {"local_rate": 0, "global_rate": 0, "recovery_rate": 1e-6} if model == "household" else {}
    result = run(model, view, replicates=2, seed=1, **parameters, **slow)
    assert series(result, name, "simulated", chart).y == pytest.approx(start, rel=1e-3)


def test_run_without_a_seed_reports_the_one_that_it_drew():
    first = run("chase", population=50, replicates=20)
    assert run("chase", population=50, replicates=20, seed=first.seed).to_dict() == first.to_dict()
    assert len({run("chase", population=5, replicates=0).seed for _ in range(4)}) > 1


def test_bands_say_when_they_use_fewer_runs_than_the_means():
    result = run("infectivity", population=100, replicates=2500, seed=1)
    assert "Bands use the first 2000 runs; means use all 2500." in result.notes
