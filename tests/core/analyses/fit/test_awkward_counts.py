"""Counts and ranges that once gave a wrong fit, or none."""

import numpy as np
import pytest

from epiterm.core import InputError, fit
from epiterm.core.analyses.fit.options import EXACT_OFFER
from epiterm.core.analyses.fit.preparing.r0_law import R0Law
from epiterm.core.models.request import Request
from epiterm.core.models.written.fitting import Fitting
from support.examples.outbreaks import sir_file, tristan_file
from support.examples.written import request_of, text_of, warnings_of

DAYS = np.arange(1.0, 41)
QUICK = {"noise": "poisson", "replicates": 0, "start": 0}


def new_cases(model, days=DAYS, **parameters):
    limit = Fitting(Request.typed(model, None, parameters).values, days[-1]).limit({}, np.append(0, days))
    return np.round(np.diff(limit["incidence"]))


def daily(model, counts, days=DAYS, **options):
    return fit(model, (days, counts), **{"observe": "incidence", "since_last": True, **QUICK, **options})


@pytest.fixture
def model(tmp_path):
    return sir_file(tmp_path, 1000, 10, beta=0.9, gamma=0.4)


def test_runs_are_drawn_until_enough_survive(tmp_path):
    model = sir_file(tmp_path, 20_000, 1, beta=0.46, gamma=0.4)
    days = np.arange(10.0, 201, 10)
    options = {"free": "beta", "replicates": 45, "seed": 1}
    one, two = (daily(model, new_cases(model, days), days, workers=count, **options) for count in (1, 2))
    assert one.to_dict() == two.to_dict()
    assert one.replicates > 200
    assert any(note.startswith("Intervals are from 45 refits") for note in one.notes)


def test_interval_that_only_the_refits_carry_to_a_range_is_flagged_and_can_be_widened():
    town = {"population": 150, "initial_infected": 3, "infectious_days": 4}
    options = {"free": "r0", "replicates": 60, "seed": 1, **town}
    counts = new_cases("sir", r0=4, **town)
    assert warnings_of(daily("sir", counts, range="r0=0.5:4.7", **options | {"replicates": 0})) == ""
    capped = daily("sir", counts, range="r0=0.5:4.7", **options)
    assert capped.quantities["r0"].high == pytest.approx(4.7)
    assert "bound r0 from above: its interval is cut off at 4.7. Widen it with --range r0=0.5:18.8." in warnings_of(
        capped
    )
    widened = daily("sir", counts, range="r0=0.5:20", **options)
    assert widened.quantities["r0"].high > 4.7
    assert "range" not in warnings_of(widened)


def test_answer_leads_with_a_free_number_where_r0_is_fixed():
    result = daily("sir", new_cases("sir") / 2, free="reported_share", population=10_000, initial_infected=50)
    assert result.answer.startswith("The best fit has reported_share 0.5 (")


def test_range_cannot_pass_a_hard_limit():
    with pytest.raises(InputError, match="reported_share lies from 0 to 1"):
        daily("sir", new_cases("sir"), free="reported_share", range="reported_share=0.1:2")


def test_first_row_covers_the_time_since_a_stated_start_and_a_count_can_be_missing(model):
    counts = new_cases(model)
    whole = daily(model, counts)
    assert any("from 40 counts" in note for note in whole.notes)
    as_intervals = fit(model, (DAYS - 1, counts), observe="incidence", **QUICK)
    assert whole.quantities["log_likelihood"] == as_intervals.quantities["log_likelihood"]
    assert any("from 39 counts" in note for note in daily(model, counts, first=2).notes)

    holed = np.where(DAYS == 8, np.nan, counts)
    missing = daily(model, holed, blank="unknown").quantities["log_likelihood"]
    assert missing == fit(model, (DAYS - 1, holed), observe="incidence", **QUICK).quantities["log_likelihood"]


@pytest.mark.parametrize("day", [70, 200], ids=["which would drag the curve", "where the curve is 0"])
@pytest.mark.parametrize("noise", ["poisson", "negbin"])
def test_stray_late_case_is_named_and_leaves_the_fit_alone(model, day, noise):
    days = np.arange(1.0, 201)
    counts = new_cases(model, days)
    options = {"observe": "incidence", "free": "beta,gamma", **QUICK, "noise": noise}
    clean = fit(model, (days - 1, counts), **options)
    stray = fit(model, (days - 1, counts + (days == day)), **options)
    assert f" at {day - 1} (1). So each count is allowed a background of 0.005 stray cases" in warnings_of(stray)
    assert stray.quantities["r0"].estimate == pytest.approx(clean.quantities["r0"].estimate, rel=2e-3)
    assert "background" not in clean.parameters


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("sir", {"population": 1000}, "adds up to 1950, and the model has 1000 people"),
        ("infectivity", {"population": 1000}, "adds up to 1950"),
        ("seir", {"population": 5000, "reported_share": 0.2}, "of whom 20% are counted"),
        ("sir", {"population": 100, "observe": "I"}, r"the highest is '\w+' at 0 \(195\)"),
        ("sir", {"population": 1000, "likelihood": "exact"}, "adds up to 1950"),
    ],
)
def test_counts_past_the_population_are_refused(model, options, words):
    with pytest.raises(InputError, match=f"the counts exceed the population: .*{words}"):
        fit(model, np.full(10, 195), **{"observe": "incidence", "free": "r0", **options})


def test_people_who_can_be_counted_twice_set_no_bound(tmp_path):
    def most(model, curve):
        return Fitting(Request.typed(model).values, 1).most_people(curve)

    assert [most(tristan_file(tmp_path), curve) for curve in ("onset", "I")] == [np.inf, 284]
    assert [most("hospital", "admission"), most("sirs", "incidence")] == [
        Request.typed("hospital").values["population"],
        np.inf,
    ]


def test_few_first_cases_suggest_a_free_start_and_a_small_outbreak_the_exact_fit(model):
    def notes(**options):
        cases = options.get("cases", 10)
        return " ".join(daily(model, new_cases(model, cases=cases), **options).notes)

    assert "Try adding start" in notes(free="beta", cases=2)
    assert "Try adding start" not in notes(free="beta,start", cases=2) + notes(free="beta", cases=50)
    assert EXACT_OFFER in notes(free="beta")
    country = {"population": 10**7, "initial_infected": 10**4}
    assert EXACT_OFFER not in daily("sir", new_cases("sir", **country), free="r0", **country).notes


@pytest.mark.parametrize(
    ("rate", "is_power_law"), [("a * sqrt(b)", True), ("a + b", False), ("max(a, b / 4) * b", False)]
)
def test_r0_is_taken_from_a_power_law_only_where_it_is_one(rate, is_power_law):
    transitions = f"S -> I each ({rate}) * I / N", "I -> R each 0.5"
    text = text_of("S I* R", *transitions, population=100, parameters={"a": 1, "b": 1}, start={"I": 1, "S": "rest"})
    model = Fitting(request_of(text).values, 1)
    law = R0Law.around(model, {"a": 1, "b": 1}, dict.fromkeys("ab", (0, np.inf)))
    assert (law.box is not None) == is_power_law
    for numbers in ({"a": 0.2, "b": 6}, {"a": 3, "b": 0.7}, {"a": 50, "b": 400}):
        assert law(numbers) == pytest.approx(model.r0(numbers), rel=1e-9)
