"""Every view asks a question in plain words, and its answer is true of the result."""

import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from epiterm.core import run
from epiterm.core.declare.charts import Line
from epiterm.core.models import all_models, find_model, shipped_models
from epiterm.core.models.answers import about, first_that_fits, headcount
from epiterm.core.models.written.reading import shipped_source
from epiterm.core.models.written.views.answers import _against_level
from support.models import check_answer, series, small

EVERY_MODEL = [*all_models(), *shipped_models()]
JARGON = re.compile(r"[α-ωΑ-Ω√_]|\b(SDE|ODE|law|ray|limit|rescaled|critical|chaos)\b")


def told(model, view=None, replicates=0, **parameters):
    return run(model, view, replicates=replicates, seed=1, **parameters).answer


def numbers(sentence):
    return [float(each) for each in re.findall(r"(?<![\w.])\d+(?:\.\d+)?", re.sub(r"(?<=\d) (?=\d{3})", "", sentence))]


@pytest.mark.parametrize("model", EVERY_MODEL, ids=lambda model: model.name)
def test_views_and_parameters_have_plain_words_that_fit(model):
    for view in model.views:
        assert 0 < len(view.label) <= 16
        assert len(view.question) <= 76
        assert view.question.endswith("?")
        assert not JARGON.search(f"{view.label} {view.question}")
        labels = [model.parameter(name).label for name in view.parameters]
        assert len(set(labels)) == len(labels)
    assert len({view.label for view in model.views}) == len(model.views)
    for parameter in model.parameters:
        assert 0 < len(parameter.label) <= 18
        assert parameter.group
        assert not JARGON.search(parameter.label)
    assert any("lockdown" in parameter.search_words for parameter in model.parameters)


@pytest.mark.parametrize(
    "model", [*all_models(), find_model("sir"), find_model("hospital")], ids=lambda model: model.name
)
def test_every_view_answers_without_runs_and_opens_on_plain_axes(model):
    for view in model.views:
        result = run(model.name, view.name, replicates=0, **(small(view) if model in all_models() else {}))
        check_answer(result)
        chart = result.charts[result.opens]
        axes = [getattr(chart, name).label for name in "xy" if hasattr(chart, name)]
        assert not JARGON.search(" ".join([result.answer, chart.title, *axes])), view.name
        if axes and model in all_models():
            assert len(chart.title + axes[1]) <= 44, "the heading of a chart is cut at 80 columns"


@pytest.mark.parametrize("model", ["infectivity", "sir"])
def test_epidemic_tells_the_final_size_and_says_when_it_never_takes_off_or_is_not_over(model):
    reached = brentq(lambda size: 1 - size - 0.995 * math.exp(-2.5 * size), 0.1, 1)
    assert told(model).startswith(f"In theory, {about(10_000 * reached, 3)} people ({reached:.0%}) catch it")
    assert "never takes off" in told(model, r0=0.7)
    assert "still rising" in told(model, horizon=10)
    assert "Nobody is infected" in told(model, initial_infected=0)


def test_answer_follows_the_runs_where_they_leave_the_theory():
    result = run("infectivity", population=300, initial_infected=1, r0=1.5, replicates=60, seed=1)
    died, size = result.quantities["died_out"], result.quantities["final_size"]
    assert size.simulated < 0.8 * size.theory
    assert numbers(result.answer)[:2] == pytest.approx([100 * died.simulated, 300 * size.simulated], rel=0.02)
    assert not result.answer.startswith("In theory")


def test_outbreak_tells_the_chance_of_a_branching_process():
    assert told("sir", "outbreak", initial_infected=1).startswith("In theory, 40% of outbreaks fizzle out")
    assert "every outbreak fizzles out" in told("sir", "outbreak", r0=0.5)
    assert "no clear split" in told("infectivity", "outbreak", r0=1.01)


def test_hospital_tells_when_it_is_overfull():
    result = run("hospital", replicates=0)
    patients = series(result, "patients", "theory", result.opens)
    overfull = patients.x[patients.y > 500]
    assert next(iter(result.quantities)) == "highest_patients"
    expected = [patients.y.max(), patients.x[patients.y.argmax()], 500, overfull[0], overfull[-1]]
    assert numbers(result.answer) == pytest.approx(expected, rel=0.01)
    assert "never passes capacity" in told("hospital", beds=20)


def test_r0_lines_hold_the_value_that_is_marked():
    result = run("infectivity", "r0-map", reported=0.3, unreported_infectivity=0.1)
    line = series(result, "if they infect little", "theory", result.opens)
    assert np.interp(0.7, line.x, line.y) == pytest.approx(result.quantities["r0"].theory)
    assert told("infectivity", "r0-map", growth_rate=0).startswith("Yes")


def test_homes_of_one_balance_and_tip_where_the_plain_sis_does():
    result = run("household", "fixed-point", sizes=1, global_rate=2)
    assert result.answer.startswith("At 50% of people")
    rises, falls = (series(result, name, "theory", result.opens) for name in ("it grows", "it shrinks"))
    assert rises.y == pytest.approx(2 * rises.x / (1 + 2 * rises.x) - rises.x, abs=1e-9)
    assert falls.y[1:].max() < 0
    assert "dies out" in told("household", "fixed-point", sizes=1, global_rate=0.9)
    assert numbers(told("household", "threshold", sizes=1, global_rate=2)) == [1, 1, 2, 50]


def test_every_start_of_the_partner_model_meets_at_the_split_that_is_told():
    result = run("partner", "collapse", start="ray", replicates=0)
    ends = [each.y[-1] for each in result.charts[result.opens].series]
    assert len(ends) == 3
    assert ends == pytest.approx([numbers(result.answer)[0] / 100] * 3, abs=0.005)
    assert "not always" in told("partner", "collapse", start="everyone")


@pytest.mark.parametrize(("rate", "words"), [(3, "it fades, as"), ("critical", "very slowly"), (12, "it lasts")])
def test_partner_model_tells_its_side_of_the_tipping_point(rate, words):
    assert words in told("partner", transmission_rate=rate)


def test_plain_charts_are_the_rescaled_ones_in_people_and_time():
    rescaled, plain = run("partner", "extinction", population=400, replicates=0).charts
    assert plain.series[0].edges == pytest.approx(20 * rescaled.series[0].edges)
    rescaled, plain = run("partner", "diffusion", population=400, replicates=0).charts
    assert plain.series[0].y == pytest.approx(20 * rescaled.series[-1].y)
    result = run("multistage", "collapse", population=10_000, initial_infected=12, replicates=2, seed=1)
    assert series(result, "stage 1", "run", result.opens).y[0] == pytest.approx(12)


@given(st.floats(1e-3, 1e11), st.integers(2, 4))
def test_rounded_numbers_read_back_as_what_they_round(value, digits):
    assert float(about(value, digits).replace(" ", "")) == pytest.approx(value, rel=0.51 * 10 ** (1 - digits))
    assert "e" not in headcount(value)


def test_a_sentence_that_is_too_long_gives_way_to_a_shorter():
    assert first_that_fits("a" * 161, "b" * 160, "c") == "b" * 160
    assert len(first_that_fits("a" * 500)) == 160


@pytest.mark.parametrize("model", ["infectivity", "sir"])
def test_table_leads_with_the_peak_that_is_drawn(model):
    assert list(run(model, replicates=0).quantities)[:2] == ["peak_infected", "final_size"]


def test_file_whose_first_output_is_constant_asks_about_what_it_answers(tmp_path):
    path = tmp_path / "level.toml"
    path.write_text(f'{shipped_source("sir").text}\n[outputs]\nbeds = "100"\nroom = "2 * beds"\n', encoding="utf-8")
    result = run(path, replicates=0)
    assert result.question == "How many are infected, and when is the peak?"
    assert "infected at once" in result.answer


@pytest.mark.parametrize(
    ("heights", "peak", "words"),
    [
        ([0, 9, 0, 9, 0], 9, "in 2 spells between days 1 and 3"),
        ([0, 0, 9, 8, 7], 9, "from day 2 to the end"),
        ([0, 4, 3, 2, 0], 6, "single runs pass beds (5)"),
        ([0, 4, 3, 2, 0], 4.5, "the mean of the runs never passes beds (5)"),
    ],
)
def test_output_is_told_truly_against_its_level(heights, peak, words):
    days = np.arange(5.0)
    curve, level = Line("ill", "simulated", days, np.array(heights)), Line("beds", "reference", days, np.full(5, 5))
    assert words in _against_level(curve, level, peak, "day")


def test_answers_claim_no_more_than_their_regime_gives():
    assert "when the time shown ends" in told("sir", "people", horizon=5)
    assert "at the start" in told("sir", "people", r0=0.5)
    assert "by day 10" in told("infectivity", "people", horizon=10)
    assert "peak on" not in told("infectivity", "people", 1, horizon=10, population=2000, initial_infected=100)
    assert "different times" in told("chase", "paths")
    assert "different times" not in told("chase", "paths", infection_rate=0)
    assert told("chase", "lattice", infection_rate=0.3).startswith("Not far")
    assert "fast at first" in told("partner", start="everyone")


def test_flow_diagram_and_time_axes_are_in_words():
    assert list(run("sir", "people", replicates=0).charts[0].names) == ["susceptible", "infectious", "recovered"]
    assert run("household", replicates=0).charts[0].x.label == "infectious periods"
    assert run("household", recovery_rate=0.2, replicates=0).charts[0].x.label == "time (a case lasts 5)"
