"""What a column is follows from its values, whatever it is called."""

import datetime
from pathlib import Path

import pytest

from epiterm.core import growth
from epiterm.core.tables.counts import read_counts
from epiterm.core.tables.options import reading_of
from epiterm.core.tables.questions import Question
from epiterm.core.tables.times.almanac import iso_date

MONDAYS = [datetime.date(2022, 10, 3) + datetime.timedelta(7 * week) for week in range(20)]
COUNTS = [40 + 7 * row + 11 * (row % 3) for row in range(len(MONDAYS))]


def read(header, lines, **options):
    Path("counts.csv").write_text("\n".join([header, *lines]) + "\n")
    return read_counts(reading_of("counts.csv", options))


def weekly(header, form, shift=0, **options):
    lines = [
        form.format(monday, monday + datetime.timedelta(shift)) + f",{count}"
        for monday, count in zip(MONDAYS, COUNTS, strict=True)
    ]
    return read(f"{header},cases", lines, **options)


def starts_on_mondays(counts):
    return list(map(iso_date, counts.starts)) == list(map(str, MONDAYS)) and counts.values.tolist() == COUNTS


@pytest.mark.parametrize("name", ["weekofyear", "period", "x", "month", "day", "epiyear2", "t", "uge_nr"])
def test_numbers_that_climb_to_52_beside_a_year_are_weeks(name):
    assert starts_on_mondays(weekly(f"year,{name}", "{0:%G,%V}"))


@pytest.mark.parametrize("name", ["period", "day", "yearpart"])
def test_without_a_year_they_ask_for_it(name):
    with pytest.raises(Question, match="weeks in"):
        weekly(name, "{0:%V}")
    assert starts_on_mondays(weekly(name, "{0:%V}", year=2022))


def test_the_new_year_may_come_long_after_the_first_rows():
    rows = zip(MONDAYS, COUNTS, strict=True)
    lines = [f"{monday:%G,%V},r{region},{count}" for monday, count in rows for region in range(40)]
    assert starts_on_mondays(read("year,period,region,cases", lines, where="region=r7"))


def test_numbered_regions_are_not_days_of_the_month():
    lines = [f"2023,{month},{region},{10 * month + region % 3}" for month in range(1, 7) for region in range(1, 17)]
    assert read("year,month,land,cases", lines, where="land=2").lengths.min() == 28


def test_column_named_for_a_time_that_makes_no_calendar_is_passed_over():
    lines = [f"{count * 37 % 101},{row},{count}" for row, count in enumerate(COUNTS)]
    assert read("time,study day,cases", lines, column="cases").values.tolist() == COUNTS


@pytest.mark.parametrize(
    ("header", "form", "shift"),
    [
        ("date,year_week", "{1},{0:%G-W%V}", 6),
        ("date,year,week", "{1},{0:%G,%V}", 6),
        ("date,year_week", "{1},{0:%G-%V}", 7),
        ("date,week", "{1},{0:%V}", 0),
    ],
)
def test_week_numbers_show_where_in_its_week_a_date_falls(header, form, shift):
    assert starts_on_mondays(weekly(header, form, shift, date_column="date", column="cases"))


def test_sundays_alone_get_a_note_and_an_option():
    assert any("all Sundays" in note and "--dated end" in note for note in weekly("date", "{1}", 6).notes)
    assert starts_on_mondays(weekly("date", "{1}", 6, dated="end"))
    assert len(weekly("date", "{1}", 0).notes) == 1


@pytest.mark.parametrize(
    "cell", ["令和6年3月27日", "R6.3.27", "民國113年3月27日", "２０２４年３月２７日（水）", "2024년 3월 27일 오후 3시"]
)
def test_east_asian_dates(cell):
    counts = read("d,n", [f"{cell},35人", "2024年3月28日,41人"])
    assert (iso_date(counts.days[0]), counts.values[0]) == ("2024-03-27", 35)


@pytest.mark.parametrize(
    ("name", "cell", "measure"),
    [
        ("rate_per_100k", "{}", "rates"),
        ("positive", "{}%", "rates"),
        ("cases_7day_avg", "{}", "averages"),
        ("cases", "{}.5", "fractional numbers"),
        ("deaths_per_week", "{}.0", ""),
    ],
)
def test_numbers_that_are_not_counts_are_called_that(name, cell, measure):
    counts = read(f"date,{name}", [f"{day},{cell.format(count)}" for day, count in zip(MONDAYS, COUNTS, strict=True)])
    assert f"{measure or 'counts'} in '{name}'" in counts.notes[0]


@pytest.mark.parametrize("name", ["onset", "Reported", "Erkrankungsbeginn"])
def test_spreadsheet_day_numbers_are_dates_under_the_name_of_an_event(name):
    cases = [3, 5, 4, 9, 12, 11, 20]
    days = range(45352, 45359)
    line_list = {name: [day for day, count in zip(days, cases, strict=True) for _ in range(count)]}
    expected = growth(cases[1:]).quantities["growth_rate"].estimate
    for table in ({name: days, "cases": cases}, line_list):
        result = growth(table, first=45353)
        assert result.parameters["from"] == "2024-03-02"
        assert result.quantities["growth_rate"].estimate == pytest.approx(expected)
