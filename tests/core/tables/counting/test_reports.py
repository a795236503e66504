"""Days with no report, whether they are blank, zero or a repeated total."""

import numpy as np
import pytest

from epiterm.core import InputError
from epiterm.core.analyses.growth.estimate import growth_of
from epiterm.core.analyses.rt.estimate import rt_of
from epiterm.core.tables.counting.padding import unreported

DAYS = np.arange(73)
SCHEDULES = {
    "turns weekly": (DAYS < 28) | (DAYS % 7 == 6),
    "weekly": DAYS % 7 == 3,
    "no weekends": DAYS % 7 < 5,
    "weekly at first": (DAYS > 34) | (DAYS % 7 == 6),
}


def reported(rate, schedule, filler):
    totals = np.round(1e5 * np.exp(rate * np.arange(-7, len(DAYS))) * np.sign(rate)) + 1e6
    is_report = np.append(schedule[:7], schedule)
    totals = totals[np.maximum.accumulate(np.where(is_report, np.arange(len(totals)), 0))]
    if filler == "totals":
        return DAYS, totals[7:]
    return DAYS, np.where(schedule, np.diff(totals)[6:], filler)


@pytest.mark.parametrize("rate", [-0.02, 0.03])
@pytest.mark.parametrize("filler", [np.nan, 0, "totals"])
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_days_with_no_report_are_refused_unless_the_rate_is_right_anyway(schedule, filler, rate):
    data, options = reported(rate, SCHEDULES[schedule], filler), {"cumulative": filler == "totals"}
    try:
        assert growth_of(data, **options).quantities["growth_rate"].estimate == pytest.approx(rate, rel=0.06)
    except InputError as refusal:
        assert "--since-last" in str(refusal)
    cured = growth_of(data, since_last=True, **options)
    assert cured.quantities["growth_rate"].estimate == pytest.approx(rate, abs=1e-4)


@pytest.mark.parametrize("filler", [np.nan, 0])
@pytest.mark.parametrize("schedule", ["turns weekly", "no weekends"])
def test_rt_refuses_days_with_no_report(schedule, filler):
    data = reported(0.03, SCHEDULES[schedule], filler)
    with pytest.raises(InputError, match="--since-last"):
        rt_of(data, serial_interval="gamma(5.3,2.5)", cumulative=False)
    cured = rt_of(data, serial_interval="gamma(5.3,2.5)", since_last=True)
    assert cured.quantities["rt"].estimate == pytest.approx(1.169, abs=0.01)


def test_window_before_the_padding_is_not_refused():
    result = growth_of(reported(0.03, SCHEDULES["turns weekly"], 0), last=27)
    assert result.quantities["growth_rate"].estimate == pytest.approx(0.03, abs=1e-4)


def test_a_few_weekly_rows_after_years_of_daily_ones_are_refused():
    values = [*(100 + 9 * (np.arange(900) % 3)), *([np.nan] * 6 + [760]) * 2]
    with pytest.raises(InputError, match="--since-last"):
        rt_of(values, serial_interval="gamma(5.3,2.5)")


@pytest.mark.parametrize("size", [1, 5, 1000])
def test_zeros_of_small_or_noisy_counts_are_seldom_taken_as_padding(size):
    random = np.random.default_rng(1)
    means = 20 * np.exp(-(((np.arange(120) - 60) / 20) ** 2))
    taken = [unreported(random.negative_binomial(size, size / (size + means))).any() for _ in range(300)]
    assert np.mean(taken) < 0.03
