"""A series with two plausible readings is refused exactly when their answers differ."""

import datetime
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from epiterm.core.analyses import ambiguity
from epiterm.core.numerics.regression import fit
from epiterm.core.tables.counts import read_counts
from epiterm.core.tables.options import reading_of
from epiterm.core.tables.questions import Question

FILES = Path(__file__).parents[1] / "tables" / "files"
DAYS = np.arange(28)
DATES = [str(datetime.date(2024, 3, 1) + datetime.timedelta(day)) for day in range(len(DAYS))]
RISING = np.round(400 * np.exp(0.05 * DAYS))
FALLING = np.round(900 * np.exp(-0.03 * DAYS))


def check_reading(data, sensitivity=ambiguity.GROWTH, first=None, last=None, **options):
    return ambiguity.check_reading(read_counts(reading_of(data, options)), first, last, sensitivity)


def estimate_rate(data, **options):
    counts = check_reading(data, **options)
    known = counts.rows(counts.values >= 0)
    return fit(known.starts, known.values, 1, known.lengths).rate


def get_question(data, sensitivity=ambiguity.GROWTH, **options):
    with pytest.raises(Question) as refusal:
        check_reading(data, sensitivity, **options)
    assert "--" not in refusal.value.problem
    return refusal.value


def stack_regions(name="cases", **regions):
    return {
        "date": DATES * len(regions),
        "region": np.repeat(list(regions), len(DATES)),
        name: np.concatenate(list(regions.values())),
    }


@pytest.mark.parametrize(
    ("arguments", "flags"),
    [
        ("rt running_totals.csv --serial-interval gamma(5,2)", ["--cumulative", "--no-cumulative"]),
        ("growth regions_in_sequence.csv", ["--where", "--by"]),
        ("growth weeks_under_t.csv", ["--time-unit"]),
        ("growth absent_zero.csv", ["--absent zero", "--absent unknown"]),
        ("growth one_false_zero.csv", ["--zeros real", "--zeros unknown", "--skip 2024-03-28"]),
        ("rt imported.csv --column local --serial-interval gamma(5,2)", ["--imported 'imported'", "--imported none"]),
    ],
)
def test_command_refuses_and_names_the_flag_of_each_reading(arguments, flags, epiterm):
    command, rest = arguments.split(" ", 1)
    message = epiterm.refusal(f"{command} {FILES}/{rest}")
    assert [flag for flag in flags if flag not in message] == []


def test_negative_flag_selects_new_counts(epiterm):
    line = f"rt {FILES}/running_totals.csv --serial-interval gamma(5,2)"
    assert epiterm.json(f"{line} --no-cumulative")["quantities"]["rt"]["estimate"] > 1
    assert epiterm.json(f"{line} --cumulative")["quantities"]["rt"]["estimate"] < 0.9


@pytest.mark.parametrize("name", ["total", "Total_Cases", "cumulative_deaths", "cum_cases", "totale_casi", "累计确诊"])
def test_header_settles_running_totals(name):
    counts = check_reading({"date": DATES, name: np.cumsum(FALLING)})
    assert counts.values.tolist() == FALLING[1:].tolist()
    assert (
        ambiguity.check_reading(counts, None, None, ambiguity.LEVEL_FIT).values.tolist() == np.cumsum(FALLING).tolist()
    )


@pytest.mark.parametrize("name", ["new", "new_cases", "total_new_cases", "daily", "nuovi_positivi"])
def test_header_settles_new_counts(name):
    assert check_reading({"date": DATES, name: np.cumsum(FALLING)}).values.tolist() == np.cumsum(FALLING).tolist()


@pytest.mark.parametrize("name", ["running_mean", "7-day running average"])
def test_running_average_is_not_differenced(name):
    assert check_reading({"date": DATES, name: RISING}).values.tolist() == RISING.tolist()


def test_total_that_falls_or_sums_other_columns_is_not_differenced():
    assert check_reading({"date": DATES, "total": FALLING}).values.tolist() == FALLING.tolist()
    columns = {"date": DATES, "a": RISING, "b": 2 * RISING, "total": 3 * RISING}
    assert check_reading(columns, column="total").values.tolist() == (3 * RISING).tolist()


def test_running_totals_with_a_correction_are_refused():
    totals = np.cumsum(FALLING)
    totals[12:] -= 700
    assert get_question({"date": DATES, "cases": totals}).option == "cumulative"


def test_exponential_or_exactly_linear_counts_are_not_refused_as_running_totals():
    assert check_reading(10 + 2 * DAYS).values[0] == 10
    assert estimate_rate(FILES / "daily.csv") == pytest.approx(0.05, abs=1e-3)


@pytest.mark.parametrize("sensitivity", [ambiguity.GROWTH, ambiguity.RT, ambiguity.FLOW_FIT])
def test_ordinary_noisy_counts_are_seldom_refused(sensitivity):
    generator, refusal_count = np.random.default_rng(1), 0
    for _ in range(100):
        means = generator.uniform(2, 200) * np.exp(generator.uniform(-0.1, 0.2) * DAYS)
        size = generator.choice([2, 10, 1e6])
        try:
            check_reading(generator.negative_binomial(size, size / (size + means)), sensitivity)
        except Question:
            refusal_count += 1
    assert refusal_count <= 3


def test_noise_tells_a_rising_limb_from_running_totals():
    generator, days = np.random.default_rng(1), np.arange(40)
    means = 30_000 * np.exp(-(((days - 42) / 15) ** 2))

    def count_refusals(draw):
        refusal_count = 0
        for _ in range(20):
            try:
                check_reading(draw())
            except Question:
                refusal_count += 1
        return refusal_count

    assert count_refusals(lambda: generator.poisson(means)) <= 2
    assert count_refusals(lambda: np.cumsum(generator.poisson(np.diff(means)))) == 20


def test_short_totals_that_start_high_are_too_smooth_for_new_counts():
    totals = 1000 + np.cumsum([31, 24, 38, 27, 22, 35, 29, 39, 25, 30])
    assert get_question(totals).option == "cumulative"
    check_reading(FILES / "weekofyear.csv", ambiguity.RT)


@pytest.mark.parametrize("options", [{}, {"zeros": "unknown"}])
def test_repeated_totals_need_no_choice(options):
    totals = np.cumsum(RISING)
    is_reported = DAYS % 7 < 4
    repeated = np.maximum.accumulate(np.where(is_reported, totals, 0))
    assert estimate_rate(repeated, cumulative=True, **options) == pytest.approx(0.05, abs=1e-3)
    counts = check_reading(repeated, ambiguity.RT, cumulative=True, **options)
    assert counts.values.tolist() == np.diff(totals[is_reported]).tolist()
    assert counts.lengths.tolist() == np.diff(DAYS[is_reported]).tolist()


def test_totals_that_stop_rising_abruptly_are_refused():
    assert get_question(np.cumsum(np.where(DAYS < 20, RISING, 0)), cumulative=True).option == "zeros"


def test_scattered_absent_rows_with_no_catch_up_are_not_refused():
    is_reported = ~np.isin(DAYS, [8, 10, 12, 14, 22])
    assert estimate_rate((DAYS[is_reported], RISING[is_reported])) == pytest.approx(0.05, abs=1e-3)


def test_absent_and_blank_small_counts():
    assert estimate_rate(FILES / "absent_zero.csv", absent="zero") > 1.3 * estimate_rate(
        FILES / "absent_zero.csv", absent="unknown"
    )
    blanks = [1, None, None, None, None, 1, None, None, 2, None, 1, 3, 2, 4, 3, 6, 5, 9]
    assert get_question({"date": DATES[:18], "cases": blanks}).option == "blank"


def test_weekend_gaps_are_refused_only_if_mondays_catch_up():
    is_reported = DAYS % 7 < 5
    assert estimate_rate((DAYS[is_reported], RISING[is_reported])) == pytest.approx(0.05, abs=1e-3)
    accumulated = np.diff(np.cumsum(RISING)[is_reported], prepend=0)
    assert get_question((DAYS[is_reported], accumulated), ambiguity.RT).option == "since_last"
    assert estimate_rate((DAYS[is_reported], accumulated), since_last=True) == pytest.approx(0.05, abs=1e-3)


def test_false_zero_is_refused_only_where_it_moves_the_answer():
    assert estimate_rate(FILES / "one_false_zero.csv", zeros="unknown") == pytest.approx(0.05, abs=1e-3)
    assert estimate_rate(FILES / "one_false_zero.csv", zeros="real") < 0.045
    check_reading(FILES / "one_false_zero.csv", last="2024-03-25")
    central = np.where(DAYS == 17, 0, RISING)
    assert estimate_rate(central) == pytest.approx(0.05, abs=1e-3)
    assert get_question(central, ambiguity.RT).option == "zeros"


@pytest.mark.parametrize("halt", [slice(20, None), slice(18, 25)])
def test_halt_in_reporting_is_refused(halt):
    values = RISING.copy()
    values[halt] = 0
    assert get_question(values).option == "zeros"
    assert estimate_rate(values, zeros="unknown") == pytest.approx(0.05, abs=1e-3)


def test_outbreak_that_dwindles_to_zero_is_not_a_halt():
    assert check_reading(FILES / "ended.csv", ambiguity.RT).values[-30:].tolist() == [0] * 30
    weekly = [0, 0, 4, 7, 36, 74, 345, 347, 488, 383, 424, 160, 40, 12, 0, 0, 0, 0, 0, 0]
    assert check_reading((7 * DAYS[:20], weekly), ambiguity.RT).values.tolist() == weekly


def test_imported_column_matters_only_to_rt():
    assert get_question(FILES / "imported.csv", ambiguity.RT, column="local").option == "imported"
    assert estimate_rate(FILES / "imported.csv", column="local") == pytest.approx(0)
    reading = reading_of(FILES / "imported.csv", {"column": "local"})
    assert not read_counts(replace(reading, imported="none")).imported_column


@pytest.mark.parametrize("column", ["region", "code"])
def test_regions_in_sequence_are_refused_unless_the_window_has_one(column):
    data = {"date": DATES, column: np.repeat(["a", "b"], 14), "cases": np.repeat([20, 300], 14) + DAYS % 3}
    assert get_question(data).choices == (column,)
    check_reading(data, last=DATES[13])
    check_reading(data, sum=True)


def test_label_that_does_not_break_the_series_is_not_refused():
    data = {"date": DATES, "status": np.repeat(["final", "provisional"], 14), "cases": RISING}
    assert estimate_rate(data) == pytest.approx(0.05, abs=1e-3)


def test_national_row_is_not_counted_twice():
    assert check_reading(FILES / "national_row.csv", sum=True).values[:2].tolist() == [48, 51]
    expected = RISING + FALLING
    for regions in (
        {"Borvia": expected, "a": RISING, "b": FALLING},
        {"a": RISING, "b": FALLING, "Total": expected},
        {"a1": RISING - 5, "a2": 0 * DAYS + 5, "a": RISING, "b1": FALLING, "b": FALLING, "Borvia": expected},
    ):
        assert check_reading(stack_regions(**regions), sum=True).values.tolist() == expected.tolist()
    parishes = stack_regions(**{"All Saints": 4 * RISING, "a": RISING, "b": RISING})
    assert check_reading(parishes, sum=True).values.tolist() == (6 * RISING).tolist()
    equal_regions = stack_regions(a=RISING, b=RISING, c=RISING)
    assert check_reading(equal_regions, sum=True).values.tolist() == (3 * RISING).tolist()


def test_row_near_the_sum_of_the_others_is_refused_where_the_level_matters():
    national = RISING + FALLING + DAYS % 4 + 3
    data = stack_regions(a=RISING, b=FALLING, Borvia=national)
    assert get_question(data, ambiguity.RT, sum=True).option == "total_row"
    assert check_reading(data, sum=True, total_row=True).values.tolist() == national.tolist()
    assert check_reading(data, sum=True, total_row=False).values.tolist() == (national + RISING + FALLING).tolist()


def test_columns_of_regions_are_added():
    assert estimate_rate(FILES / "towns_as_columns.csv", sum=True) == pytest.approx(0.03, abs=1e-4)
    for columns in (
        {"New York": RISING, "Ohio": FALLING},
        {"cases_north": RISING, "cases_south": FALLING},
        {"Alby": RISING, "Brend": FALLING, "Total": RISING + FALLING},
    ):
        assert check_reading({"date": DATES, **columns}, sum=True).values.tolist() == (RISING + FALLING).tolist()


@pytest.mark.parametrize("names", [("cases", "deaths"), ("new_cases", "total_cases"), ("Alby", "population")])
def test_columns_of_different_measures_are_not_added(names):
    assert get_question({"date": DATES, names[0]: RISING, names[1]: FALLING}, sum=True).option == "column"


def test_summed_rates_are_refused_unless_their_weights_do_not_matter():
    data = stack_regions("rate_per_100k", a=RISING / 100, b=FALLING / 100)
    assert "--by" in str(get_question(data, sum=True))
    assert check_reading(data, sum=True, same_denominator=True).values == pytest.approx((RISING + FALLING) / 100)
    proportional = stack_regions("rate_per_100k", a=RISING / 100, b=RISING / 40)
    assert estimate_rate(proportional, sum=True) == pytest.approx(0.05, abs=1e-3)


def test_unitless_times_need_a_unit_except_in_arrays_or_at_weekly_steps():
    assert estimate_rate(FILES / "weeks_under_t.csv", time_unit="weeks") == pytest.approx(-0.039, abs=1e-3)
    assert get_question({"time": DAYS, "cases": FALLING}).option == "time_unit"
    assert estimate_rate((DAYS, FALLING)) == pytest.approx(7 * estimate_rate({"t": 7 * DAYS, "cases": FALLING}))
