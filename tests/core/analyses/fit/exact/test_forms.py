"""Each form that a model file can take, under both likelihoods.

The reference is the chance of the counts averaged over plain runs, which pass through none of the filter's own code.
"""

import numpy as np
import pandas
import pytest
from scipy import stats

from epiterm.core import fit, simulate
from support.examples.written import text_of, warnings_of

DAYS = np.arange(5.0)
SIR = ("infection: S -> I each beta * I / N", "I -> R each 0.5")
PLAIN = {"format": 2, "population": 30, "start": {"I": 3, "S": "rest"}, "horizon": 2}
AGES = {"names": ["young", "old"], "sizes": [1, 2], "contacts": [[2, 0.5], [0.25, 1]]}
TOWNS = {"names": ["north", "south"], "sizes": [1, 1], "contacts": [[0.9, 0.1], [0.1, 0.9]]}
MIXING = ("infection: S -> I each beta * mix(I / N)", "I -> R each 0.5")
FORMS = {
    "a threshold": (
        "I",
        ("infection: S -> I each open * beta * I / N", SIR[1]),
        {"parameters": {"open": 1}, "events": ["when I >= 6: set open to 0.2", "when I <= 2: set open to 1"]},
    ),
    "repeats past the horizon": (
        "I",
        ("infection: S -> I each term * beta * I / N", SIR[1]),
        {"parameters": {"term": {"schedule": "0:1,1:0.2", "repeat": 1.5}}, "events": ["every 1 from 1: add 1 to I"]},
    ),
    "a covariate": (
        "I",
        ("infection: S -> I each warmth * beta * I / N", SIR[1]),
        {"parameters": {"warmth": {"file": "weather.csv", "column": "warmth", "between": "linear"}}},
    ),
    "derived numbers": (
        "I",
        ("infection: S -> I each force", SIR[1]),
        {
            "derived": {"force": "beta * if(t < beta, 1, 0.3) * I / N", "first": "3 * beta"},
            "start": {"I": "first", "S": "rest"},
        },
    ),
    "a margin of two dimensions": ("I[old]", MIXING, {"groups": {"age": AGES, "town": TOWNS}, "population": 36}),
    "an output of a group": ("ward[old]", MIXING, {"groups": AGES, "outputs": {"ward": "0.5 * I + 0.1 * R"}}),
    "an output of a flow": ("seen", SIR, {"outputs": {"seen": "infection * t / 4"}}),
    "those who are no people": (
        "I",
        ("infection: S -> I each beta * W / 30", SIR[1], "I -> I + R each 0", "I -> I + W each 1", "W -> each 1"),
        {"people": ["S", "I", "R"]},
    ),
}


def file_of(folder, transitions, keys):
    (folder / "weather.csv").write_text("date,warmth\n2024-03-01,0.2\n2024-03-03,2\n2024-03-09,0.5\n")
    parameters = {"beta": {"value": 1, "range": [0.2, 3]}} | keys.get("parameters", {})
    compartments = "S I* R W*" if "people" in keys else "S I* R"
    path = folder / "form.toml"
    path.write_text(text_of(compartments, *transitions, **PLAIN | keys | {"parameters": parameters}))
    return path


# Each form is compiled three times, so only those that the filter treats in a way of their own are tried every time.
USUAL = ("a threshold", "an output of a flow")


@pytest.mark.parametrize(
    "form", [pytest.param(each, marks=() if each in USUAL else pytest.mark.long) for each in FORMS]
)
def test_both_likelihoods_follow_the_form(tmp_path, form):
    curve, transitions, keys = FORMS[form]
    model = file_of(tmp_path, transitions, keys)
    runs = simulate(model, times=DAYS, replicates=20_000, seed=1, beta=1.4).runs
    means = runs.people[:, runs.curves.index(curve), 1:]
    counts = np.round(means.mean(axis=0))
    options = {"observe": curve, "noise": "poisson", "start": 0, "since_last": curve == "seen", "seed": 1}

    chances = stats.poisson.pmf(counts, means).prod(axis=1)
    found = fit(model, (DAYS[1:], counts), likelihood="exact", particles=200, beta=1.4, **options).quantities
    error = np.hypot(found["log_likelihood"].stderr, stats.sem(chances) / chances.mean())
    assert abs(found["log_likelihood"].estimate - np.log(chances.mean())) < 4 * error < 0.1

    freed = fit(model, (DAYS[1:], counts), free="beta", replicates=0, **options)
    stated = fit(model, (DAYS[1:], counts), beta=freed.quantities["beta"].estimate, **options)
    assert freed.quantities["log_likelihood"].estimate == pytest.approx(stated.quantities["log_likelihood"].estimate)


def test_dated_table_fixes_time_0(tmp_path):
    model = file_of(tmp_path, *FORMS["a covariate"][1:])
    table = pandas.DataFrame({"date": pandas.date_range("2024-03-03", periods=4), "ill": [4, 9, 11, 8]})
    aligned = fit(model, table, observe="I", noise="poisson")
    assert (aligned.parameters["start"], warnings_of(aligned)) == ("2024-03-01", "")
