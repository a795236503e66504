"""What widens the interval of R, or keeps a row out of it: noise, the serial interval, delays and endings."""

import math
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from epiterm.core import InputError, growth, rt
from epiterm.core.analyses.growth.diseases import DISEASES
from epiterm.core.analyses.rt.method import Windows
from epiterm.core.analyses.rt.posterior import Posterior
from epiterm.core.analyses.rt.serial import serial_of
from support.examples.counts import by_weekday, coverage, epidemic, negative_binomial, reported_so_far
from support.examples.published import PUBLISHED, published
from support.models import digits

FILES = Path(__file__).parents[2] / "tables" / "files"
SERIAL = "gamma(4,2)"
WEIGHTS = serial_of(SERIAL).weights


def r_of(data, **options):
    return rt(data, **{"serial_interval": SERIAL, **options}).quantities["rt"]


def warnings_in(result):
    return " ".join(note for note in result.notes if note.startswith("Warning"))


def steady(number, days=56, level=2000):
    return np.round(epidemic(None, number, WEIGHTS, days, level, lambda rng, mean: mean))


@pytest.mark.parametrize("name", ["serial_days.csv", "serial_row_numbers.csv", "serial_one_column.csv"])
def test_weights_without_days_start_at_day_zero(name):
    result = rt(FILES / "daily.csv", serial_interval=FILES / name)
    assert result.quantities["rt"].estimate == digits("1.109973")
    assert any("day 0's" in note for note in result.notes) == (name != "serial_days.csv")


def test_week_column_dates_r_within_the_data():
    assert "to 2024-02-25" in rt(FILES / "week_end_unnamed.csv", date_column="date", serial_interval=SERIAL).answer


def test_imported_cases_infect_but_are_nobody_s_offspring(epiterm):
    result = epiterm.json(f"rt {FILES}/imported.csv --column local --imported imported --serial-interval {SERIAL}")
    assert result["quantities"]["rt"]["estimate"] == pytest.approx((1 + 70) / (0.2 + 140))


def test_imported_cases_in_a_line_list_and_in_weeks():
    dates = pandas.date_range("2024-01-01", periods=42)
    cases = pandas.DataFrame({"onset": dates.repeat(20), "abroad": ["yes", "no"] * 420})
    assert r_of(cases, imported="abroad").estimate == pytest.approx(71 / 140.2)
    weeks = {"week": range(1, 9), "local": [70] * 8, "abroad": [70] * 8}
    assert r_of(weeks, imported="abroad").estimate == pytest.approx(71 / 140.2, rel=1e-3)


def test_rates_get_a_warning_and_no_interval_in_any_unit():
    result = rt(FILES / "rate_per_100k.csv", serial_interval=SERIAL)
    assert "rates, not counts" in warnings_in(result)
    assert list(result.quantities["rt"].to_dict()) == ["estimate"]
    assert "chance_growing" not in result.quantities
    assert r_of(steady(1.2) / 1e7).estimate == pytest.approx(1.2, rel=1e-3)


def test_outbreak_that_has_ended_says_so():
    for window in ({}, {"first": "2024-04-05"}):
        assert "no case for 30 days" in rt(FILES / "ended.csv", serial_interval=SERIAL, **window).answer
    assert "ended" not in rt(FILES / "ended.csv", serial_interval=SERIAL, last="2024-03-20").answer
    assert "ended" not in rt(FILES / "ended.csv", disease="ebola").answer


def test_skipped_false_zero_gives_the_r_of_the_true_counts():
    skipped = r_of(FILES / "one_false_zero.csv", skip="2024-03-28")
    assert skipped.estimate == pytest.approx(r_of(FILES / "daily.csv").estimate, abs=0.002)


@pytest.mark.parametrize("shares", [[0.3], [0], [0.6, 0.3, 0.1], [0] * 3])
def test_incomplete_last_rows_do_not_make_the_headline(shares):
    cases = steady(1.1)
    cut = np.round(cases * [*[1] * (len(cases) - len(shares)), *shares])
    result = rt(cut, serial_interval=SERIAL)
    assert result.quantities["rt"] == r_of(cases[: -len(shares)])
    assert result.answer.startswith("Still growing")
    assert "--reporting-delay" in " ".join(result.notes)


def test_negbin_covers_the_truth_where_poisson_does_not():
    def make(rng, weights):
        return epidemic(rng, 1.2, weights, 40, 100, negative_binomial(5))

    trials = 100
    assert coverage(make, 1.2, trials, noise="negbin")[0] > 0.95 - 3 * math.sqrt(0.95 * 0.05 / trials)
    assert coverage(make, 1.2, 20, noise="poisson")[0] < 0.6


@pytest.mark.parametrize("week", [(1.3, 1.25, 1.15, 1.1, 1.1, 0.7, 0.4), (2, 1.3, 1.3, 1.2, 1.2, 0, 0)])
def test_weekday_pattern_is_scatter_only_where_it_does_not_cancel(week):
    rng = np.random.default_rng(1)
    cases = negative_binomial(200)(rng, by_weekday(rng, np.full(84, 1e4), week))
    whole, broken = (rt(cases, serial_interval=SERIAL, noise="negbin", window=days, zeros="real") for days in (7, 5))
    assert whole.quantities["dispersion"].estimate == pytest.approx(1 + 1.2e4 / 200, rel=0.75)
    assert broken.quantities["dispersion"].estimate > 5 * whole.quantities["dispersion"].estimate


def test_auto_takes_negbin_only_where_poisson_fails_and_poisson_then_names_it():
    rng = np.random.default_rng(3)
    calm, wild = rng.poisson(1000, 60), negative_binomial(25)(rng, np.full(60, 1e4))
    calm_results = [rt(epidemic(rng, 1, WEIGHTS, 60, 1000), serial_interval=SERIAL) for _ in range(20)]
    assert sum(result.parameters["noise"] == "poisson" for result in calm_results) > 10
    assert rt(wild, serial_interval=SERIAL).quantities["dispersion"].estimate == pytest.approx(1 + 1e4 / 25, rel=0.6)
    assert "--noise auto" in warnings_in(rt(wild, serial_interval=SERIAL, noise="poisson"))
    assert "--noise" not in " ".join(rt(calm, serial_interval=SERIAL).notes)


@given(cases=st.integers(0, 10**6), number=st.floats(0.7, 1.4), below=st.floats(0, 0.5), above=st.floats(0, 0.5))
def test_chance_and_interval_agree(cases, number, below, above):
    windows = Windows(*(np.array([each]) for each in (0, 7, cases, 1 + cases / number)))
    posterior = Posterior(windows, np.array([below]), np.array([above]))
    assert posterior.is_in_doubt() == (0.025 <= posterior.chance_growing() <= 0.975)


@published
@pytest.mark.parametrize("noise", ["poisson", "negbin"])
def test_italy_s_sentence_follows_its_numbers(noise):
    result = rt(PUBLISHED / "italy_dpc_national_2020.csv", column="nuovi_positivi", noise=noise, profile="covid")
    is_open = 0.025 < result.quantities["chance_growing"].estimate < 0.975
    assert result.answer.startswith("It may be") == is_open == (noise == "negbin")


def test_uncertain_serial_interval_spans_the_rs_of_its_own_interval():
    cases = steady(1.5, level=10**5)
    rate = math.log(cases[-1] / cases[-2])
    found = r_of(cases, serial_interval_se=0.4)
    # Euler and Lotka's equation, with every interval stretched by the ends of a lognormal of 10%.
    ends = [1 / (WEIGHTS @ np.exp(-rate * math.exp(0.196 * side) * np.arange(len(WEIGHTS)))) for side in (-1, 1)]
    assert (found.low, found.estimate, found.high) == pytest.approx((ends[0], 1.5, ends[1]), rel=0.003)


@pytest.mark.parametrize("step", [1, 7])
def test_reporting_delay_is_undone_and_widens_the_interval(step):
    cases = steady(1.2, level=10**4)
    seen = reported_so_far(np.random.default_rng(1), cases, 3, 2)
    whole, partial = ((np.arange(0, 56, step), each.reshape(-1, step).sum(axis=1)) for each in (cases, seen))
    corrected, complete = r_of(partial, reporting_delay="gamma(3,2)"), r_of(whole)
    assert corrected.estimate == pytest.approx(1.2, abs=0.01)
    assert corrected.stderr > complete.stderr


def test_delay_counts_back_from_the_file_s_end_and_not_the_window_s():
    cases = steady(1.2)
    assert r_of(cases, last=25, reporting_delay="gamma(2,1)").estimate == pytest.approx(r_of(cases, last=25).estimate)


def test_delay_by_hand():
    # Half of the last day's cases are in, so its pressure of 6 counts as 3.
    found = r_of([2, 4, 6, 5], serial_interval=[0, 1], window=3, reporting_delay=[0.5, 0.5])
    assert found.estimate == pytest.approx(stats.gamma(1 + 15, scale=1 / (0.2 + 2 + 4 + 3)).mean())


@pytest.mark.parametrize("name", DISEASES)
def test_disease_brings_its_published_interval_and_citation(name):
    disease = DISEASES[name]
    counts = np.round(100 * np.exp(0.05 * np.arange(150)))
    result, implied = rt(counts, disease=name), growth(counts, disease=name)
    shape = (disease.mean / disease.sd) ** 2
    assert implied.quantities["r0"].estimate == pytest.approx((1 + 0.05 * disease.mean / shape) ** shape, rel=1e-3)
    assert result.quantities["rt"].estimate == pytest.approx(implied.quantities["r0"].estimate, rel=0.01)
    assert all(any(disease.source in note for note in each.notes) for each in (result, implied))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"noise": "normal"}, "poisson, negbin or auto"),
        ({"disease": "measels"}, "Did you mean 'measles'"),
        ({"disease": "sars", "serial_interval": SERIAL}, "not both"),
        ({"disease": "sars", "profile": "constant"}, "not both"),
        ({"serial_interval": SERIAL, "serial_interval_se": 3}, "error of the mean"),
        ({"reporting_delay": "gamma(3)"}, "reporting_delay"),
        ({"reporting_delay": [0, 0], "disease": "flu"}, "not all 0"),
        ({"imported": "count", "column": "count", "disease": "flu"}, "cannot hold both"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        rt([5] * 20, **options)
