import math

import numpy as np
import pytest

from epiterm.core.declare.model import load
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.models.infectivity.counts import CURVES, LimitCurves, trajectories
from epiterm.core.models.infectivity.fitting import Fitting
from epiterm.core.models.request import Request


def values(**parameters):
    return Request.create("infectivity", parameters=parameters).values


def paths(runs, count):
    return load(runs.job.simulate)(new_batch(1, 0, 0, count), *runs.job.arguments)["paths"]


@pytest.mark.parametrize("parameters", [{"start": "mixed"}, {"profile": "constant", "immunity": "exp(9)"}], ids=str)
def test_runs_at_uneven_times_follow_the_limit_s_curves(parameters):
    chosen = values(population=40_000, initial_infected=4000, **parameters)
    times = np.array([0.3, 2.5, 2.51, 2.52, 9, 25.7])
    people, limit = paths(trajectories(chosen, times), 32), LimitCurves(chosen, times)
    tolerance = 4.5 * people.std(axis=0, ddof=1) / math.sqrt(len(people)) + 3
    assert tolerance.max() < 300
    assert np.all(np.abs(people.mean(axis=0) - [limit[name] for name in CURVES]) < tolerance)


def test_uneven_times_read_the_same_paths_as_even_ones():
    chosen, picked = values(population=500), [0, 1, 2, 3, 40, 41, 200]
    whole = trajectories(chosen, None)
    assert np.array_equal(paths(whole, 4)[:, :, picked], paths(trajectories(chosen, whole.times[picked]), 4))
    assert paths(trajectories(chosen, np.zeros(1)), 1).ravel().tolist() == [450, 50, 0, 0, 50, 0, 0, 0]


def test_knobs_come_back_as_the_parameters_that_give_the_same_limit():
    request = Request.create("infectivity", parameters={"profile": "constant", "latent": 2, "contact": "12:0.25,50:1"})
    model, times = Fitting(request.values, 80), np.arange(81.0)
    numbers = {"r0": 3.1, "latent": 2.5, "infectious[sd]": 1.5, "contact[12]": 0.3, "contact_day[50]": 44.5}
    changes = model.parameters(numbers)
    assert changes == {"r0": 3.1, "latent": "2.5", "infectious": "gamma(5,1.5)", "contact": "12:0.3,44.5:1"}
    expected = LimitCurves(request.changed(changes).values, times, step=0.01)["infections"]
    assert model.limit(numbers, times)["incidence"] == pytest.approx(expected, rel=1e-3, abs=0.05)
    assert model.parameters({"initial_infected": 0.2}) == {"initial_infected": 1}
    assert "reported" not in [knob.name for knob in model.knobs]


@pytest.mark.parametrize("name", ["r0", "initial_infected", "infectious[mean]", "contact_day[12]"])
def test_limit_is_smooth_in_each_knob(name):
    model = Fitting(values(profile="triangle", contact="12:0.5"), 40)
    stated = next(knob.value for knob in model.knobs if knob.name == name)

    def slope(step):
        low, high = (model.limit({name: stated + each}, np.array([0, 40.0]))["incidence"][1] for each in (-step, step))
        return (high - low) / (2 * step)

    assert slope(1e-6) == pytest.approx(slope(0.05), rel=0.01)
