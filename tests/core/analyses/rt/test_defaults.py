"""`rt` with default options: earlier cases, the disease's error, and superspreading."""

import math
import re

import numpy as np
import pytest

from epiterm.core import InputError, rt
from epiterm.core.analyses.rt.method import day_by_day, sliding_windows
from epiterm.core.analyses.rt.scatter import Scatter
from epiterm.core.analyses.rt.serial import serial_of
from epiterm.core.tables.counts import read_counts
from epiterm.core.tables.options import reading_of
from support.examples.counts import Transmission


@pytest.mark.parametrize("rate", [0, 0.05, -0.03])
@pytest.mark.parametrize(
    ("serial", "day_count", "step", "zero_count"),
    [("gamma(5,2)", 10, 1, 0), ("gamma(14.2,9.6)", 21, 1, 0), ("gamma(14.2,9.6)", 28, 7, 0), ("gamma(5,2)", 10, 1, 5)],
)
def test_series_that_starts_mid_epidemic_gives_the_euler_lotka_r(serial, day_count, step, zero_count, rate):
    weights = serial_of(serial).weights
    daily = np.pad(np.round(1e4 * np.exp(rate * np.arange(day_count))), (zero_count, 0))
    data = np.arange(0, len(daily), step), daily.reshape(-1, step).sum(axis=1)
    expected = 1 / (weights @ np.exp(-rate * np.arange(len(weights))))
    result = rt(data, serial_interval=serial, time_unit="days", cumulative=False)
    assert result.charts[0].series[0].y == pytest.approx(expected, rel=0.01)
    assert any("back-filled" in note for note in result.notes)
    without = rt(data, serial_interval=serial, time_unit="days", cumulative=False, earlier_cases="none")
    assert without.charts[0].series[0].y[0] > 1.1 * expected


@pytest.mark.parametrize("counts", [[500, 0, 30, 110, 160, 150, 140, 130, 150, 180], [1, 0, 1, 2, 1, 4, 3, 6, 9, 8]])
def test_series_that_shows_its_index_cases_is_not_back_filled(counts):
    default, without, forced = (
        rt(counts, serial_interval="gamma(5,2)", earlier_cases=mode).quantities["rt"]
        for mode in (None, "none", "backfill")
    )
    assert default == without
    assert forced.estimate < default.estimate


def test_incomplete_row_is_refused_if_no_window_precedes_it():
    counts = [100, 104, 98, 101, 97, 103, 100, 20]
    with pytest.raises(InputError, match=r"incomplete.*--window"):
        rt(counts, disease="flu")
    assert rt(counts, disease="flu", window=5).quantities["rt"].estimate == pytest.approx(1, abs=0.02)


def test_published_error_of_the_mean_is_included_unless_overridden():
    counts = np.round(1e4 * np.exp(0.17 * np.arange(40)))
    default, typed, exact = (
        rt(counts, disease="covid-19", serial_interval_se=stderr).quantities["rt"] for stderr in (None, 0.59, 0)
    )
    assert default == typed
    assert default.high - default.low > 20 * (exact.high - exact.low)


@pytest.mark.parametrize("option", [{"noise": "negbin"}, {"serial_interval_se": 0.3}])
def test_options_of_the_interval_are_refused_for_rates(option):
    with pytest.raises(InputError, match="has no effect"):
        rt({"day": range(20), "rate_per_100k": [1.25, 1.5] * 10}, disease="flu", **option)


@pytest.mark.parametrize(
    "process",
    [Transmission(1.2, 100, 56, offspring_size=0.25), Transmission(1.2, 100, 42, counting_size=10, is_averaged=True)],
    ids=["superspreading", "rounded averages"],
)
def test_interval_covers_r(process):
    rng, trial_count = np.random.default_rng(2), 100
    series = [process.simulate_reports(rng)[1] for _ in range(trial_count)]
    estimates = [rt(counts, serial_interval=process.weights, cumulative=False).quantities["rt"] for counts in series]
    coverage = np.mean([estimate.low <= 1.2 <= estimate.high for estimate in estimates])
    assert coverage > 0.95 - 3 * math.sqrt(0.95 * 0.05 / trial_count)


@pytest.mark.parametrize("width", [1, 7, 14])
def test_width_of_a_rounded_moving_average_is_detected(width):
    counts = np.random.default_rng(1).negative_binomial(10, 0.01, 70)
    notes = rt(np.round(np.convolve(counts, np.ones(width) / width, "valid")), disease="flu").notes
    assert re.findall(r"(\d+)-day averages", " ".join(notes)) == [str(width)] * (width > 1)


def test_smooth_curve_is_not_taken_for_a_moving_average():
    counts = np.round(5000 * np.exp(-((np.arange(50) - 40) ** 2) / 300))
    assert not any("averages" in note for note in rt(counts, disease="covid-19", cumulative=False).notes)


def test_interpolated_dispersions_of_a_long_series_are_near_the_exact_ones():
    counts = read_counts(reading_of(np.random.default_rng(1).negative_binomial(10, 0.05, 700), {}))
    weights = serial_of("gamma(5,2)").weights
    days = day_by_day(counts, weights, None)
    scatter, windows = Scatter.of(days, weights), sliding_windows(days, weights, 7)
    interpolated = scatter.estimate_dispersions(windows).upper[-100:]
    exact = scatter.estimate_dispersions(windows.only(slice(-100, None))).upper
    assert interpolated[-1] == pytest.approx(exact[-1])
    assert np.median(np.abs(interpolated / exact - 1)) < 0.05
