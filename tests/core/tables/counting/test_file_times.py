"""A region whose rows stop before the file's is read up to the file's last date."""

import datetime
from pathlib import Path

import pytest

from epiterm.core import growth, rt
from epiterm.core.tables.counts import read_counts
from epiterm.core.tables.options import reading_of

DATES = [str(datetime.date(2023, 12, 10) + datetime.timedelta(day)) for day in range(40)]
SMALL = {day: 3 + day % 4 for day in (2, 3, 5, 6, 7, 9, 10)}
EVERY_DAY = [SMALL.get(day, 0) for day in range(40)]


def saved(lines, header="date,region,cases"):
    Path("counts.csv").write_text("\n".join([header, *lines]) + "\n")
    return "counts.csv"


def beside_a_large_region(small, dates=DATES, more=(), header="date,region,cases"):
    lines = [f"{date},Large,{100 + 7 * (day % 3)}" for day, date in enumerate(dates)]
    return saved([*lines, *(f"{dates[day]},Small,{count}" for day, count in small.items()), *more], header)


def small(path, **options):
    return read_counts(reading_of(path, {"where": "region=Small", **options}))


@pytest.mark.parametrize("more", [[], ["2042-01-05,Large,7"], ["2024-02-30,Large,7"], ["Total,,9000"]])
def test_absent_days_are_zero_from_the_file_s_first_to_its_last_whatever_flaws_the_others_have(more):
    counts = small(beside_a_large_region(SMALL, more=more), absent="zero")
    assert counts.values.tolist() == EVERY_DAY
    assert f"stop at {DATES[10]}, and the file goes on to {DATES[-1]}" in " ".join(counts.notes)


def test_weeks_in_two_columns_and_too_few_to_show_their_step():
    weeks = [f"2024,{week}" for week in range(1, 9)]
    path = beside_a_large_region({1: 4, 3: 2}, weeks, header="year,week,region,cases")
    assert small(path, absent="zero").values.tolist() == [0, 4, 0, 2, 0, 0, 0, 0]


def test_weekly_region_among_daily_ones_stays_weekly():
    path = beside_a_large_region(dict.fromkeys(range(0, 29, 7), 50))
    assert small(path, absent="zero").values.tolist() == [50] * 5 + [0]


def test_running_total_stands_still_to_the_end_and_is_unknown_before_its_start():
    counts = small(beside_a_large_region({2: 5, 3: 8, 5: 9}), absent="zero", cumulative=True)
    assert counts.values.tolist() == [3, 0, 1] + [0] * 34


def test_sum_of_running_totals_does_not_fall_where_one_has_no_row():
    lines = [f"{date},A,{100 + 10 * day}" for day, date in enumerate(DATES[:6])]
    lines += [f"{DATES[day]},B,{total}" for day, total in ((1, 50), (2, 50), (4, 51), (5, 51))]
    counts = read_counts(reading_of(saved(lines), {"sum": True, "cumulative": True, "absent": "zero"}))
    assert counts.values.tolist() == [60, 10, 21, 10]


def line_list():
    rows = [(date, "Large") for date in DATES * 2] + [(DATES[day], "Small") for day in SMALL for _ in range(SMALL[day])]
    return saved([f"{date} 09:30,{region},{date[:4]}" for date, region in rows], "onset,region,year")


def test_line_list_s_region_has_no_case_after_its_last():
    assert small(line_list()).values.tolist() == EVERY_DAY[2:]
    assert "no case for 29 days" in rt(line_list(), where="region=Small", disease="flu").answer


def test_picking_a_year_ends_the_series_with_it():
    assert len(read_counts(reading_of(line_list(), {"where": "year=2023"})).days) == 22


@pytest.mark.parametrize("analyse", [growth, rt])
def test_regions_compared_are_read_as_they_are_alone(analyse):
    path, options = beside_a_large_region(SMALL), {"absent": "zero", "disease": "flu"}
    compared = {region.name: region.quantities for region in analyse(path, by="region", **options).regions}
    assert compared["Small"] == analyse((DATES, EVERY_DAY), disease="flu").quantities


def test_delay_counts_back_from_the_file_s_last_date():
    path, options = beside_a_large_region(dict.fromkeys(range(20), 50)), {"disease": "flu"}
    complete = rt(path, where="region=Small", **options).quantities["rt"].estimate
    options["reporting_delay"] = "gamma(2,1)"
    alone = rt(path, where="region=Small", **options).quantities
    assert alone["rt"].estimate == pytest.approx(complete)
    assert alone in [region.quantities for region in rt(path, by="region", **options).regions]


def test_region_that_stops_early_is_marked_and_survives_a_skipped_date_that_it_lacks():
    path = beside_a_large_region(dict.fromkeys(range(20), 50))
    regions = {region.name: region for region in rt(path, by="region", disease="flu", skip=DATES[30]).regions}
    assert f"stop at {DATES[19]}, and others go on to {DATES[-1]}" in regions["Small"].caveats[0]
    assert not regions["Large"].caveats
    assert not any(region.caveats for region in growth(path, by="region", last=DATES[19]).regions)


def test_line_list_s_region_may_never_have_two_cases_on_a_day():
    lines = [*(f"{date},Large" for date in DATES * 2), *(f"{DATES[day]},Small" for day in (30, 33, 37))]
    assert small(saved(lines, "onset,region")).values.tolist() == [1, 0, 0, 1, 0, 0, 0, 1, 0, 0]
