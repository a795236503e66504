"""Years kept apart from the rest of a date, and cells with spaces between columns of spaces."""

import datetime
from pathlib import Path

import pytest

from epiterm.core import InputError
from epiterm.core.tables.counts import read_counts
from epiterm.core.tables.formats.stored import StoredTable
from epiterm.core.tables.options import reading_of
from epiterm.core.tables.times.almanac import iso_date

DAYS = [datetime.date(2020, 3, 1) + datetime.timedelta(day) for day in range(500)]
MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


def count_on(day):
    return 100 + day.toordinal() % 17 * 3


def read(lines, **options):
    """As the command and the Data panel read it, which must agree."""
    Path("counts").write_text("\n".join(lines) + "\n")
    reading = reading_of("counts", options)
    counts = read_counts(reading)
    [stored] = StoredTable.read(reading).series(reading)
    assert (list(stored.days), list(stored.values)) == (list(counts.days), list(counts.values))
    return counts


def by_date(counts):
    return dict(zip(map(iso_date, counts.starts), counts.values, strict=True))


def year_if_new(day):
    return day.year if day == DAYS[0] or f"{day:%j}" == "001" else ""


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("year,day,cases", lambda day: f"{day:%Y,%j},"),
        ("doy,year,cases", lambda day: f"{int(f'{day:%j}') - 1},{day.year},"),
        ("year,day_of_year,cases", lambda day: f"{year_if_new(day)},{day:%j},"),
        ("year,date,cases", lambda day: f"{day:%Y,%d %b},"),
        ("year,date,cases", lambda day: f"{year_if_new(day)},{day:%d/%m},"),
        ("year,month,day,cases", lambda day: f"{year_if_new(day)},{day.month if day.day == 1 else ''},{day.day},"),
        ("region     date        cases", lambda day: f"New York   {day}  "),
        ("region     date        cases", lambda day: f"{'Ohio    ' if day.year == 2020 else 'New York'}   {day}  "),
        ("date  cases", lambda day: f"{day:%d %b %Y}  "),
        ("report date  new cases", lambda day: f"{day:%b %d, %Y}  "),
        ("date        cases", lambda day: f"{day}{'  ' if day.year == 2020 else ' '}"),
    ],
)
def test_each_count_gets_its_own_day(header, line):
    counts = read([header, *(f"{line(day)}{count_on(day)}" for day in DAYS)])
    assert by_date(counts) == {str(day): count_on(day) for day in DAYS}


def test_days_that_go_on_through_a_new_year_stay_numbers():
    counts = read(["year,day,cases", *(f"{day.year},{place},{count_on(day)}" for place, day in enumerate(DAYS))])
    assert list(counts.days) == list(range(len(DAYS)))


def test_a_day_that_its_year_lacks_is_refused():
    with pytest.raises(InputError, match="2021 has no day 366"):
        read(["year,day,cases", "2021,365,9", "2021,366,4", "2022,1,7", "2022,2,12"])


def test_a_year_written_once_can_be_picked():
    counts = read(["year,month,cases", "2020,Nov,5", ",Dec,9", "2021,Jan,7", ",Feb,12", ",Mar,30"], where=["year=2021"])
    assert by_date(counts) == {"2021-01-01": 7, "2021-02-01": 12, "2021-03-01": 30}


@pytest.mark.parametrize("name", ["year", ""])
def test_a_row_for_each_year_has_that_year_s_calendar(name):
    lines = [f"{name},{MONTHS}", *(f"{year}," + ",".join(map(str, range(30, 42))) for year in (2020, 2021))]
    assert list(read(lines).lengths[[1, 13]]) == [29, 28]
    picked = read(lines, year=2020, where=[f"{name or 'column 1'}=2021"])
    assert by_date(picked) == {f"2021-{month:02}-01": 29 + month for month in range(1, 13)}


@pytest.mark.parametrize(("unit", "filled", "last"), [("Q", (4, 4), "2021-10-01"), ("W", (53, 52), "2021-12-27")])
def test_weeks_and_quarters_as_columns(unit, filled, last):
    header = ",".join(f"{unit}{number + 1}" for number in range(filled[0]))
    rows = [str(year) + ",17" * cells for year, cells in zip((2020, 2021), filled, strict=True)]
    counts = read([f"year,{header}", *rows])
    assert (len(counts.days), iso_date(counts.days[-1])) == (sum(filled), last)


def test_a_short_row_is_not_filled_out_by_a_space_in_a_name():
    lines = ["region  date  cases", *(f"New York  {day}  5" for day in DAYS[:20]), f"New York  {DAYS[20]}"]
    with pytest.raises(InputError, match="fewer cells"):
        read(lines)


def test_a_refused_row_is_quoted_as_the_file_has_it():
    with pytest.raises(InputError, match=r"New York 2020-03-01 5.*holds a space"):
        read(["region date cases", *(f"New York {day} 5" for day in DAYS)])
