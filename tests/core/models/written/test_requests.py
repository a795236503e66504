"""A model file wherever a model's name goes."""

import inspect
import json
import pickle
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from epiterm.core import InputError, run, stream
from epiterm.core.declare.model import load
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.engine.session import Session
from epiterm.core.models import find_model, shipped_models
from epiterm.core.models.request import Request
from epiterm.core.models.written.building.setting import setting_of
from epiterm.core.models.written.fitting import Fitting
from epiterm.core.models.written.reading import shipped_source
from epiterm.core.models.written.syntax.names import OPTIONS
from support.examples.written import limit_curve, request_of, text_of, warnings_of
from support.marks import mostly_long


def four_runs(job):
    return load(job.simulate)(new_batch(1, 0, 0, 4), *job.arguments)["paths"]


@pytest.mark.parametrize("view", ["paths", "outbreak", "convergence"])
def test_result_is_the_same_on_any_workers_and_when_streamed(view):
    options = {"replicates": 37, "seed": 0, "population": 600, "initial_infected": 30, "cover": "0,0.2,0.5"}
    one, two = (run("ages", view, workers=workers, **options) for workers in (1, 2))
    first, *_, last = stream("ages", view, **options)
    assert json.dumps(one.to_dict(), allow_nan=False) == json.dumps(two.to_dict()) == json.dumps(last.to_dict())
    assert (first.replicates, last.replicates) == (0, 37)
    assert set(one.quantities) == set(find_model("ages").view(view).quantities)


@pytest.mark.parametrize("model", mostly_long(*shipped_models(), usual=3), ids=lambda model: model.name)
def test_shipped_file_needs_no_warning(model):
    result = run(model.name, replicates=16, seed=1)
    assert not warnings_of(result)
    assert not result.approximate
    assert all(parameter.help != "A parameter of the file." for parameter in model.parameters)


def test_request_outlives_its_file_and_a_worker_needs_none():
    Path("own.toml").write_text(shipped_source("seir").text)
    request = Request.create("own.toml", None, {"population": 500}, 1, 5)
    job = load(request.model.trajectories)(request.values, np.array([50.0])).job
    Path("own.toml").write_text(shipped_source("sir").text)
    assert Request.create("own.toml", None, {"population": 500}, 1, 5) != request
    Path("own.toml").unlink()
    assert pickle.loads(pickle.dumps(request)).changed({"r0": 3}).changed({"r0": None}) == request
    code = "import pickle, sys; from epiterm.core.engine.replicates.job import *; job = pickle.load(sys.stdin.buffer)\n"
    code += "print(load(job.simulate)(new_batch(1, 0, 0, 4), *job.arguments)['paths'].tolist())"
    elsewhere = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(job), capture_output=True, check=True)
    assert json.loads(elsewhere.stdout) == four_runs(job).tolist()


def test_help_loads_no_numpy():
    code = "import sys; from epiterm.cli.main import execute; execute(['run', 'ages', '--help'])\n"
    code += "assert 'numpy' not in sys.modules"
    assert b"--vaccine-day" in subprocess.check_output([sys.executable, "-c", code])


def test_turning_a_knob_leaves_the_network_as_it_is():
    changes = {"r0": "1,2,3", "cover": 0.5, "contact": "9:0.5", "population": 999, "horizon": 5}
    first, turned = (setting_of(Request.create("ages", None, each).values) for each in ({}, changes))
    assert first.expansion is turned.expansion


def test_every_option_beside_the_parameters_is_reserved(epiterm):
    own = {parameter.name for parameter in find_model("sir").parameters} - {"horizon", "method"}
    for command in ("run", "explore", "sweep", "size", "simulate"):
        flags = re.findall(r"^  (?:-\w, )?--([\w-]+)", epiterm(f"{command} sir --help"), re.MULTILINE)
        assert {flag.replace("-", "_") for flag in flags} - own <= set(OPTIONS)
    for function in (run, stream):
        assert set(inspect.signature(function).parameters) <= set(OPTIONS)


def test_any_name_is_a_flag(epiterm):
    parameters = {"lambda": 1, "β": 1, "R0": 1, "r0": 1, "from": 1, "a_b": 1}
    Path("names.toml").write_text(
        text_of("X", parameters=parameters, outputs={"x": "lambda * β * R0 * r0 * from * a_b"})
    )
    found = epiterm.json("run names.toml --replicates 0 --lambda 2 --β 3 --R0 5 --r0 7 --from 11 --a-b 13")
    assert found["quantities"]["last_x"]["theory"] == 30030


@pytest.mark.parametrize(
    ("name", "typed", "value", "nudged"),
    [
        ("r0", "2.5", 2.5, 2.6),
        ("r0", 9, 9.0, 9.0),
        ("cover", [0, 0.5, 1], "0,0.5,1", "0.05,0.55,1"),
        ("contact", "60:0.6", "0:1,60:0.6", "0:1,60:0.7"),
        ("contact", "0.5", 0.5, "0:0.6"),
        ("initial_infected", "10", 10.0, 12.0),
    ],
)
def test_parameter_is_read_and_nudged(name, typed, value, nudged):
    parameter = find_model("ages").parameter(name)
    assert parameter.parse(typed) == parameter.parse(value) == value
    assert parameter.kind.nudge(value, 1) == nudged


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"cover": "0,1"}, "cover: .* 2 values, but there are 3 groups"),
        ({"cover": 2}, "from 0 to 1"),
        ({"r0": "nan"}, "r0: 'nan'"),
        ({"r0": -1}, "negative"),
        ({"initial_infected": 10**6}, "more than"),
        ({"covr": 0}, "Did you mean 'cover'"),
    ],
)
def test_bad_value_is_refused(parameters, words):
    with pytest.raises(InputError, match=words):
        run("ages", replicates=0, **parameters)


def test_method_follows_the_request_and_is_stated():
    def note(**parameters):
        return next(each for each in run("sir", replicates=2, seed=1, **parameters).notes if "method" in each)

    assert "direct" in note()
    assert "leap" in note(population=10**9, initial_infected=10**5)
    assert "leap" in note(method="leap")


def test_across_sizes_the_start_and_events_keep_their_share():
    text = text_of("A B", population=1000, start={"A": 10, "B": "rest"}, events=["at 1: add 5 to A"])
    request = replace(request_of(text, population=30_000), stated_size=1000)
    assert Session().finish(request).quantities["last_A"].theory == 450
    assert request.model.scaling.fewest(request_of(text).values) == 10


def test_fit_gets_smooth_curves_for_any_level_or_group():
    request = Request.create("ages", None, {"contact": "0:1,30:0.5"}, 1, 0)
    fitting = pickle.loads(pickle.dumps(Fitting(request.values, 250)))
    numbers = {"contact[30]": 0.8, "cover[65+]": 0.4, "r0": 2.2}
    assert numbers.keys() <= {knob.name for knob in fitting.knobs}
    assert fitting.parameters(numbers) == {"r0": 2.2, "cover": "0,0,0.4", "contact": "0:1,30:0.8"}
    result = Session().finish(request.changed(fitting.parameters(numbers)))
    times, infected, _ = limit_curve(result, "infected")
    curves = fitting.limit(numbers, times)
    assert curves["infected"] == pytest.approx(infected, rel=1e-5, abs=1e-6)
    assert curves["onset[65+]"][-1] == pytest.approx(result.quantities["total_onset[65+]"].theory, rel=1e-6)
    assert fitting.r0(numbers) == pytest.approx(2.2)
    assert fitting.limit({"initial_infected": 0.25}, times[:1])["I"] == pytest.approx([0.25])

    made = fitting.runs({"initial_infected": 0.25}, times[:3])
    assert set(made.curves) == set(curves) == {*fitting.levels, *fitting.flows}
    assert four_runs(made.job)[0, made.curves.index("I"), 0] == 1


def test_fit_sums_an_output_that_is_a_flow():
    fitting = Fitting(Request.create("hospital").values, 100)
    curves = fitting.limit({}, np.array([10.0, 17.0, 100.0]))
    assert "admissions" in fitting.flows
    assert curves["admissions"] == pytest.approx(curves["admission"])
