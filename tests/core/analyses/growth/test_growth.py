import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

from epiterm.core.analyses.growth.window import proposed_window
from epiterm.core.models.household.sizes import Sizes, size_law
from epiterm.core.numerics.regression import fit
from epiterm.core.tables.counts import read_counts
from epiterm.core.tables.options import EXAMPLE, reading_of
from support.examples.published import PUBLISHED, published
from support.models import digits

# Counts from Santé publique France, Johns Hopkins CSSE, the Dipartimento della Protezione Civile, the Robert
# Koch-Institut and Rojas et al. (2016), and sizes from synthpops. They are not part of the project.
FRANCE = "france_hospital_deaths_2020.csv --column new_deaths"


@published
@pytest.mark.parametrize(
    ("arguments", "first", "last", "rate", "stderr"),
    [
        (FRANCE, "2020-03-02", "2020-03-19", "0.285890", "0.027697"),
        (FRANCE, "2020-04-20", "2020-05-11", "-0.060436", "0.010441"),
        (FRANCE, "2020-09-01", "2020-10-15", "0.031679", "0.005325"),
        (
            "jhu_deaths_global_wide.csv --cumulative --where 'Country/Region=United Kingdom' --where Province/State=",
            *("2020-03-10", "2020-03-28", "0.253068", "0.016186"),
        ),
        ("italy_dpc_national_2020.csv --column nuovi_positivi", "2020-02-24", "2020-03-10", "0.167041", "0.019486"),
        (
            "rki_weekly_deaths_by_state.csv --column Todesfaelle --where Region_Name=Bayern",
            *("2020-W40", "2020-W48", "0.063640", "0.005138"),
        ),
        ("zika_girardot_2015.csv", "2015-10-19", "2015-11-10", "0.204609", "0.011182"),
    ],
)
def test_published_growth_rates(arguments, first, last, rate, stderr, epiterm):
    result = epiterm.json(f"growth {PUBLISHED}/{arguments} --from {first} --to {last}")
    assert result["quantities"]["growth_rate"]["estimate"] == digits(rate)
    # The reference's error is the quasi-Poisson one, before the adjustment for correlated rows.
    points = result["charts"][0]["series"][0]
    assert fit(np.array(points["x"]), np.array(points["y"])).stderr == digits(stderr)


@published
def test_two_sources_for_one_date_are_not_added(epiterm):
    assert "--sum" in epiterm.refusal(f"growth {PUBLISHED}/france_chiffres_cles_2020.csv --column deces --cumulative")


@published
@pytest.mark.parametrize("country", ["usa", "malawi"])
def test_built_in_sizes_are_the_published_ones(country):
    law = size_law(Sizes().parse(PUBLISHED / f"households_{country}.csv"))
    assert size_law(country).shares == pytest.approx(law.shares, abs=1e-6)


def test_fit_solves_the_likelihood_equation():
    days, counts = np.array([0, 1, 2, 5, 6, 9.0]), np.array([3, 0, 8, 11, 30, 41.0])

    def score(rate):
        return np.average(days, weights=np.exp(rate * days)) - np.average(days, weights=counts)

    rate = optimize.brentq(score, -1, 1)
    means = np.exp(rate * days) * counts.sum() / np.exp(rate * days).sum()
    variance = np.sum((counts - means) ** 2 / means) / 4 / np.sum(means * (days - np.average(days, weights=means)) ** 2)
    assert (fit(days, counts).rate, fit(days, counts).stderr) == pytest.approx((rate, math.sqrt(variance)))


@pytest.mark.parametrize(
    ("rate", "dispersion"),
    [pytest.param(0.15, 3, marks=pytest.mark.long), (0.15, 12), pytest.param(-0.05, 8, marks=pytest.mark.long)],
)
def test_interval_covers_the_truth_on_overdispersed_counts(rate, dispersion):
    rng, days, trials = np.random.default_rng(1), np.arange(21.0), 2000
    means = 100 * np.exp(rate * days)
    fits = [fit(days, 1.0 * rng.negative_binomial(means / (dispersion - 1), 1 / dispersion)) for _ in range(trials)]
    coverage = np.mean([abs(each.rate - rate) <= each.margin for each in fits])
    assert abs(coverage - 0.95) < 4 * math.sqrt(0.95 * 0.05 / trials)


def test_example_is_labelled_and_gives_back_its_r0(epiterm):
    assert "imulated" in Path(EXAMPLE).read_text().splitlines()[0]
    result = epiterm.json(f"growth {EXAMPLE} --from 2024-01-15 --to 2024-02-08 --profile covid")
    assert result["quantities"]["r0"]["low"] < 2.5 < result["quantities"]["r0"]["high"]
    assert not any(note.startswith("Warning") for note in result["notes"])
    # After the lockdown, R is 0.28 of 2.5, less the few who are immune.
    assert np.median(result["charts"][1]["series"][1]["y"][-15:]) == pytest.approx(0.28 * 2.5, rel=0.1)


def test_interval_round_zero_gives_no_interval_for_the_doubling_time(epiterm):
    Path("flat.csv").write_text("day,cases\n1,20\n2,31\n3,18\n4,25\n5,22\n6,29\n")
    result = epiterm.json("growth flat.csv")
    assert list(result["quantities"]["doubling_time"]) == ["estimate"]
    assert "Growth and decline are both possible" in result["notes"][0]


def test_unequal_intervals_solve_the_likelihood_of_the_integrated_exponential():
    edges, counts = np.array([0, 1, 2, 9, 12, 30.0]), np.array([3, 0, 48, 31, 1900.0])

    def misfit(rate):
        shares = np.diff(np.exp(rate * edges))
        return -counts @ np.log(shares / shares.sum())

    best = optimize.minimize_scalar(misfit, bounds=(0.01, 1), options={"xatol": 1e-10}).x
    assert fit(edges[:-1], counts, lengths=np.diff(edges)).rate == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("step", [1, 7])
def test_proposed_window_is_the_exponential_stretch(step):
    # Level for 70 days, growing for 70, and then falling.
    daily = 20 * np.exp(np.interp(np.arange(210), [0, 70, 140, 210], [0, 0, 5, 1]))
    counts = np.random.default_rng(1).poisson(daily).reshape(-1, step).sum(axis=1)
    first, last = proposed_window(read_counts(reading_of((np.arange(0, 210, step), counts), {})))
    assert 60 <= first <= 90
    assert 125 <= last <= 142
    assert proposed_window(read_counts(reading_of(daily[140:], {}))) is None
