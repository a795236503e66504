"""`growth` and `r0` with default options: no assumed disease, incomplete rows, phases, and the interval."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from epiterm.core import InputError, growth
from epiterm.core.analyses.growth.diseases import DISEASES
from epiterm.core.analyses.growth.uncertainty import adjust_for_correlation
from epiterm.core.analyses.growth.window import fit_of
from epiterm.core.engine.session import open_session
from epiterm.core.numerics.variance_components import fit_covariances
from epiterm.core.tables.counts import read_counts
from epiterm.core.tables.options import EXAMPLE, reading_of
from epiterm.presets.scenario import load_scenario
from support.examples.counts import Transmission


def simulate_curve(days, logs, step=1):
    """Return times and Poisson counts whose log mean is piecewise linear."""
    daily = np.random.default_rng(1).poisson(50 * np.exp(np.interp(np.arange(days[-1]), days, logs)))
    return np.arange(0, days[-1], step), daily.reshape(-1, step).sum(axis=1)


def compute_gamma_r0(rate, mean, sd):
    return (1 + rate * sd**2 / mean) ** (mean / sd) ** 2


def test_without_a_disease_r0_is_given_for_each_one(epiterm):
    fitted = growth(simulate_curve([0, 30], [0, 3])).quantities
    rate = fitted["growth_rate"].estimate
    converted = epiterm.json(f"r0 --growth-rate {rate}")["quantities"]
    assert "r0" not in fitted.keys() | converted.keys()
    for name, disease in DISEASES.items():
        key, expected = f"r0_{name.replace('-', '_')}", compute_gamma_r0(rate, disease.mean, disease.sd)
        assert (fitted[key].estimate, converted[key]["theory"]) == pytest.approx((expected, expected), rel=1e-3)


def test_r0_interval_includes_the_published_error_of_the_mean(epiterm):
    fitted = growth(np.round(1e6 * np.exp(0.17 * np.arange(20))), disease="covid-19").quantities["r0"]
    converted = epiterm.json("r0 --growth-rate 0.17 --disease covid-19")["quantities"]["r0"]
    factors = np.exp(np.array([-1.96, 1.96]) * 0.59 / 4.7)
    expected = pytest.approx(compute_gamma_r0(0.17, 4.7 * factors, 2.9 * factors), rel=1e-3)
    assert [fitted.low, fitted.high] == expected
    assert [converted["low"], converted["high"]] == expected


@pytest.mark.parametrize("shares", [[0.6, 0.35, 0.1], [0.2], [0] * 3, [0.88, 0.75, 0.55, 0.35, 0.1]])
@pytest.mark.parametrize("rate", [0.05, -0.03])
def test_incomplete_last_rows_are_excluded(rate, shares):
    counts = np.round(2000 * np.exp(rate * np.arange(30)) * [*[1] * (30 - len(shares)), *shares])
    for window in ({}, {"last": 28}):
        result = growth(counts, **window)
        assert result.quantities["growth_rate"].estimate == pytest.approx(rate, abs=1e-4)
    assert any("may be incomplete" in note for note in growth(counts).notes)


def test_window_of_mostly_incomplete_rows_is_refused():
    with pytest.raises(InputError, match=r"incomplete.*--from"):
        growth([*[1000, 1030] * 10, 600, 300, 100], first=19)


def test_zeros_declared_real_are_fitted():
    counts = [*np.round(2000 * np.exp(0.05 * np.arange(28))), 0, 0]
    assert len(growth(counts, zeros="real", average=True).charts[0].series[0].x) == 30


def test_last_weekend_of_a_short_series_is_not_incomplete():
    counts = np.round(1000 * np.tile([1.2, 1.2, 1.2, 1.2, 1.2, 0.5, 0.3], 2))
    assert not any("incomplete" in note for note in growth(counts).notes)


@pytest.mark.parametrize(
    ("days", "logs", "step", "expected_rate"),
    [
        ([0, 30, 60], [0, 3, 0], 1, 0.1),
        ([0, 30, 60], [3, 0, 3], 1, 0.1),
        ([0, 30, 38], [0, 3, 2.2], 1, 0.1),
        ([0, 30, 60, 90, 120], [0, 3, 0, 3, 0], 1, 0.1),
        ([0, 56, 112], [0, 2.8, 0], 7, 0.05),
        ([0, 30, 60], [0, 3, 3], 1, 0.1),
        ([0, 30, 60], [3, 3, 0], 1, -0.1),
    ],
)
def test_two_phases_are_refused_and_the_proposed_window_has_one_rate(days, logs, step, expected_rate):
    data = simulate_curve(days, logs, step)
    with pytest.raises(InputError, match="--average") as refusal:
        growth(data, time_unit="days")
    first, last = re.search(r"--from (\S+) --to (\d+)", str(refusal.value)).groups()
    proposed = growth(data, time_unit="days", first=first, last=last)
    assert proposed.quantities["growth_rate"].estimate == pytest.approx(expected_rate, rel=0.1)
    assert "the rate is a mean" in growth(data, time_unit="days", average=True).notes[0]


def test_typed_window_across_a_peak_is_refused(epiterm):
    assert "both rise and fall" in epiterm.refusal("growth example --from 2024-01-20 --to 2024-03-10")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [("--by region --sliding-days 7", "--sliding-days has no effect"), ("--profile covid --latent 3", "no effect")],
)
def test_option_without_effect_is_refused(arguments, expected, epiterm):
    assert expected in epiterm.refusal(f"growth example {arguments}")


def test_stored_step_keeps_its_window_and_the_covid_profile():
    steps = "".join(
        f'[[steps]]\ndata = {{ analysis = "{name}", file = "{EXAMPLE}", from = "2024-01-15" }}\n'
        for name in ("growth", "rt")
    )
    Path("story.toml").write_text(f'format = 2\nmodel = "sir"\n{steps}')
    with open_session(1, None) as session:
        results = [session.finish(step.task) for step in load_scenario("story.toml").steps]
    assert [result.parameters["profile"] for result in results] == ["covid", "covid"]
    assert results[0].quantities == growth("example", first="2024-01-15", average=True, profile="covid").quantities


def test_restricted_likelihood_is_the_density_of_the_contrasts():
    rng = np.random.default_rng(1)
    values, design = rng.normal(size=6), np.column_stack([np.ones(6), np.arange(6)])
    covariances = np.array([root @ root.T for root in rng.normal(size=(3, 6, 8))])
    contrasts = np.linalg.svd(design)[0][:, 2:].T
    expected = [
        stats.multivariate_normal(cov=contrasts @ cov @ contrasts.T).logpdf(contrasts @ values) for cov in covariances
    ]
    fits = fit_covariances(values, design, covariances)
    assert np.diff(-(fits.log_determinants + fits.sums_of_squares) / 2) == pytest.approx(np.diff(expected))


@pytest.mark.parametrize(
    "process",
    [
        Transmission(1.2, 100, 28, "gamma(2.6,1.5)"),
        Transmission(1.2, 100, 28, is_averaged=True),
        pytest.param(Transmission(1.3, 50, 42, offspring_size=0.5), marks=pytest.mark.long),
        pytest.param(Transmission(1.05, 100, 140), marks=pytest.mark.long),
    ],
)
def test_interval_covers_the_rate_of_a_branching_process(process):
    rng, trial_count = np.random.default_rng(2), 150
    template = read_counts(reading_of(process.simulate_reports(rng)[1], {}))
    series = [replace(template, values=1.0 * process.simulate_reports(rng)[1]) for _ in range(trial_count)]
    plain_fits = [fit_of(counts) for counts in series]
    plain, adjusted = (
        np.mean([abs(line.rate - process.growth_rate) <= line.margin for line in fits])
        for fits in (plain_fits, map(adjust_for_correlation, series, plain_fits, strict=True))
    )
    assert plain < 0.7
    assert adjusted > 0.95 - 3 * math.sqrt(0.95 * 0.05 / trial_count)


def test_interval_includes_branching_noise_that_counting_noise_hides():
    process, rng = Transmission(1.1, 100, 120, counting_size=10), np.random.default_rng(2)
    template = read_counts(reading_of(process.simulate_reports(rng)[1], {}))
    series = [replace(template, values=1.0 * process.simulate_reports(rng)[1]) for _ in range(200)]
    fits = [adjust_for_correlation(counts, fit_of(counts)) for counts in series]
    coverage = np.mean([abs(line.rate - process.growth_rate) <= line.margin for line in fits])
    assert coverage > 0.95 - 2 * math.sqrt(0.95 * 0.05 / len(series))


def test_noise_of_rounded_averages_is_not_taken_for_two_phases():
    process, rng = Transmission(1.2, 100, 42, counting_size=10, is_averaged=True), np.random.default_rng(202)
    counts = [process.simulate_reports(rng)[1] for _ in range(41)][-1]  # it falls by 3% a day in its last week
    estimate = growth(counts, cumulative=False).quantities["growth_rate"]
    assert estimate.low < process.growth_rate < estimate.high


def test_rounded_averages_that_rise_and_fall_are_refused():
    counts = simulate_curve([0, 30, 50], [0, 3, 1.5])[1]
    with pytest.raises(InputError, match="both rise and fall"):
        growth(np.round(np.convolve(counts, np.ones(7) / 7, "valid")))
