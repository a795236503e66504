import csv
import datetime
import math
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy import integrate, stats

from epiterm.core import InputError
from epiterm.core.analyses.rt.estimate import rt_of
from epiterm.core.analyses.rt.serial import serial_of
from epiterm.core.tables.options import EXAMPLE
from epiterm.core.tables.times.almanac import iso_date
from support.examples.published import PUBLISHED, published
from support.models import digits

SERIAL = "gamma(5,2)"
SEIR_SERIAL = f"gamma(8,{math.sqrt(32)})"
FLU, SEIR = PUBLISHED / "flu2009.csv", PUBLISHED / "seir_known_rt.csv"


def line(data, serial_interval=SERIAL, **options):
    return rt_of(data, serial_interval=serial_interval, **options).charts[0].series[0]


def warnings_of(data, **options):
    return " ".join(note for note in rt_of(data, serial_interval=SERIAL, **options).notes if note.startswith("Warning"))


def join_notes(data, **options):
    return " ".join(rt_of(data, serial_interval=SERIAL, **options).notes)


def renewal(numbers, rng=None, serial=SERIAL, first=1000.0):
    """Daily cases with these reproduction numbers: their means, or Poisson draws."""
    weights, cases = serial_of(serial).weights, [first]
    for number in numbers[1:]:
        mean = number * sum(weight * count for weight, count in zip(weights[1:], cases[::-1], strict=False))
        cases.append(rng.poisson(mean) if rng else mean)
    return np.array(cases, float)


def dated(counts, start="2024-01-01"):
    return np.datetime64(start) + np.arange(len(counts)), counts


@published
def test_epiestim_s_own_table(epiterm):
    result = epiterm.json(f"rt {FLU} --serial-interval {PUBLISHED}/flu2009_serial_interval.csv --noise poisson")
    with open(PUBLISHED / "flu2009_rt_published_table.csv") as file:
        table = list(csv.DictReader(file))
    mean, band = result["charts"][0]["series"]
    assert [(each["kind"], each["name"]) for each in (mean, band)] == [("line", "R"), ("band", "R")]
    assert [iso_date(day) for day in mean["x"]] == [row["date_end"] for row in table]
    for found, column in ((mean["y"], "mean"), (band["low"], "q025"), (band["high"], "q975")):
        assert found == pytest.approx([float(row[column]) for row in table], abs=1e-6)
    assert result["quantities"]["rt"]["stderr"] == pytest.approx(float(table[-1]["sd"]))


@published
def test_gamma_law_is_made_daily_as_epiestim_does():
    table = np.loadtxt(PUBLISHED / "flu2009_serial_interval.csv", delimiter=",", skiprows=1)[:, 1]
    assert serial_of("gamma(2.6,1.5)").weights[:12] == pytest.approx(table, abs=5e-4)
    assert line(FLU, "gamma(2.6,1.5)").y[0] == digits("1.736")
    # Rounding the law up to whole days instead is far out.
    rounded_up = np.diff(stats.gamma((2.6 / 1.5) ** 2, scale=1.5**2 / 2.6).cdf(np.arange(-1, 30)))
    assert line(FLU, rounded_up).y[0] == digits("2.06")


@published
def test_known_r_is_found_and_is_as_late_as_is_said():
    daily = line(SEIR, SEIR_SERIAL, column="infections", window=1)
    assert list(np.interp([50, 80, 120], daily.x, daily.y)) == [digits("1.9819"), digits("0.7409"), digits("1.0076")]
    from_profile = line(
        SEIR, None, column="infections", window=1, profile="constant", latent="exp(4)", infectious="exp(4)"
    )
    assert np.interp([50, 80, 120], from_profile.x, from_profile.y) == pytest.approx(
        [1.9748, 0.7371, 1.0068], rel=0.002
    )
    for column, day in (("infections", 70), ("onsets", 74)):
        weekly = line(SEIR, SEIR_SERIAL, column=column)
        assert weekly.x[weekly.y < 1][0] == day


def test_posterior_by_hand():
    # The window is days 1 to 3, with 4 + 6 + 9 cases and a pressure of 1 + 3 + 5.
    result = rt_of([2, 4, 6, 9], serial_interval=[0, 0.5, 0.5], window=3, noise="poisson", earlier_cases="none")
    law, found = stats.gamma(20, scale=1 / 9.2), result.quantities["rt"]
    assert (found.estimate, found.stderr, found.low, found.high) == pytest.approx(
        (law.mean(), law.std(), *law.interval(0.95))
    )
    assert result.quantities["chance_growing"].estimate == pytest.approx(law.sf(1), abs=5e-5)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("gamma(5,2)", stats.gamma(4, loc=1)),
        ("uniform(1.5,6)", stats.uniform(1.5, 4.5)),
        ("exp(9)", stats.expon(scale=9)),
    ],
)
def test_each_duration_is_shared_between_the_days_beside_it(text, law):
    def share(day):
        return integrate.quad(lambda age: law.pdf(age) * (1 - abs(age - day)), day - 1, day + 1, points=[day])[0]

    assert serial_of(text).weights[2:7] == pytest.approx([share(day) for day in range(2, 7)], abs=1e-4)


def test_table_of_a_density_and_a_fixed_time_keep_their_means():
    Path("curve.csv").write_text("hours,density\n24,0\n60,2\n144,0\n")
    assert serial_of("curve.csv").mean == pytest.approx((1 + 2.5 + 6) / 3, rel=1e-4)
    assert serial_of(4.25).mean == pytest.approx(4.25)


def test_interval_covers_the_truth():
    rng, trials = np.random.default_rng(1), 150
    found = [rt_of(renewal([1.2] * 25, rng, first=60), serial_interval=SERIAL) for _ in range(trials)]
    covered = np.mean([each.quantities["rt"].low <= 1.2 <= each.quantities["rt"].high for each in found])
    assert abs(covered - 0.95) < 3 * math.sqrt(0.95 * 0.05 / trials)
    assert sum(any(note.startswith("Warning") for note in each.notes) for each in found) <= 0.03 * trials


def test_steady_change_is_seen_as_late_as_is_said():
    numbers = np.linspace(1.1, 0.9, 101)
    result = rt_of(renewal(numbers), serial_interval=SERIAL, window=9)
    found = result.charts[0].series[0]
    assert np.interp(-1, -found.y[30:], found.x[30:]) - 50 == pytest.approx(
        result.quantities["lateness"].estimate, abs=0.3
    )


@pytest.mark.parametrize("serial", ["gamma(2.6,1.5)", SERIAL])
def test_weekly_counts_give_the_true_r(serial):
    cases = renewal([1.25] * 49 + [0.8] * 49, serial=serial)
    result = rt_of(cases.reshape(-1, 7).sum(axis=1), serial_interval=serial, time_unit="weeks")
    assert result.charts[0].series[0].y[2:] == pytest.approx([1.25] * 4 + [0.8] * 7, rel=0.02)
    assert any(note.startswith("Approximate") for note in result.notes)


def test_uneven_running_totals_gaps_and_hours():
    cases = renewal([1.3] * 60)
    days, totals = dated(np.cumsum(cases))
    reported = np.cumsum([3, 4] * 8)
    assert line((days[reported], totals[reported]), cumulative=True).y[5:] == pytest.approx(1.3, rel=0.01)
    assert line((6 * np.arange(240), np.repeat(cases / 4, 4)), time_unit="hours").y[-1] == pytest.approx(1.3, rel=1e-3)
    cases[[40, 55]] = np.nan, -3
    assert line(cases).y[20:] == pytest.approx(1.3, rel=0.002)


def test_rows_before_the_window_still_count():
    whole, late = line(EXAMPLE), line(EXAMPLE, first="2024-02-01", last="2024-02-20")
    assert late.y.tolist() == whole.y[np.isin(whole.x, late.x)].tolist()
    assert [iso_date(day) for day in late.x[[0, -1]]] == ["2024-02-01", "2024-02-20"]


def test_flags():
    cases = renewal([1.05] * 56, np.random.default_rng(2))
    assert not warnings_of(cases)
    assert "few cases" in warnings_of(np.round(cases / 300))
    assert "may be incomplete" in join_notes([*cases[:-1], cases[-1] // 3])
    weeks = cases.reshape(-1, 7).sum(axis=1)
    assert not warnings_of(weeks, time_unit="weeks")
    assert "may be incomplete" in join_notes([*weeks[:-1], weeks[-1] * 3 // 7], time_unit="weeks")
    assert "is not over" in join_notes(dated(cases, datetime.date.today() - datetime.timedelta(55)))
    weekends = dated(np.round(cases * np.tile([1.3, 1.2, 1, 1, 1, 0.8, 0.4], 8)))
    assert "day-of-week pattern: on Sundays" in warnings_of(weekends, window=5)
    assert not warnings_of(weekends)  # it cancels within a week
    assert "incomplete" not in join_notes(weekends)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ([30, 50, 80, 90, 70], {"time_unit": "months", "disease": "flu"}, "too many generations"),
        (([0, 3, 7, 10, 14, 18, 22], [5] * 7), {"disease": "flu"}, "--since-last"),
        ([0] * 20, {"disease": "flu"}, "all 0"),
        ([3, 4, 5], {"disease": "flu"}, "give no estimate"),
        ([5] * 20, {"serial_interval": "gamma(1,1)"}, "more than 1 day"),
        ([5] * 20, {"serial_interval": [0, 1, -1]}, "0 or more"),
        ([5] * 20, {"serial_interval": [1]}, "after day 0"),
        ([5] * 20, {"serial_interval": "lost.csv"}, "cannot read 'lost.csv'"),
        ([5] * 20, {"serial_interval": SERIAL, "profile": "constant"}, "not both"),
        ([5] * 20, {}, "--disease .*--serial-interval or --profile"),
        ([5] * 20, {"profile": "covid", "latent": "exp(3)"}, "latent has no effect"),
        ([5] * 20, {"window": 0}, "window"),
        ([5] * 20, {"colum": "x"}, "Did you mean 'column'"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(InputError, match=words):
        rt_of(data, **options)


def test_example_sees_its_lockdown(epiterm):
    before, after = (epiterm.json(f"rt {EXAMPLE} --to {date} --profile covid") for date in ("2024-02-08", "2024-03-01"))
    for result, truth in ((before, 2.5), (after, 0.28 * 2.5)):
        found = result["quantities"]["rt"]
        assert found["low"] < truth < found["high"]
    assert (before["notes"][0][:13], after["notes"][0][:9]) == ("Still growing", "Shrinking")


def test_serial_interval_keeps_its_days_in_any_table():
    weights = pandas.Series([0.2, 0.5, 0.3], index=[1, 2, 3])
    forms = (
        weights,
        weights.to_dict(),
        weights.reset_index(),
        weights.to_frame(),
        list(weights.items()),
        [0, *weights],
    )
    assert [serial_of(form).mean for form in forms] == pytest.approx([2.1] * len(forms))
