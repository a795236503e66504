"""Made-up files in the shapes that surveillance files have, each with its right growth rate or its refusal."""

import bz2
import datetime
import gzip
import json
import lzma
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from epiterm.core import InputError, rt
from epiterm.core.analyses.growth.estimate import growth_of
from epiterm.core.analyses.growth.window import fit_of
from epiterm.core.base import limits
from epiterm.core.tables.counts import read_columns, read_counts
from epiterm.core.tables.options import reading_of
from epiterm.core.tables.questions import Question
from epiterm.core.tables.times.almanac import iso_date

FILES = Path(__file__).parent / "files"
COUNTS = [18, 19, 37, 25, 29, 50, 50, 58, 62, 84, 88, 97, 98, 158]
DATES = [str(datetime.date(2024, 1, 25) + datetime.timedelta(day)) for day in range(len(COUNTS))]
RECORDS = [{"date": date, "cases": count} for date, count in zip(DATES, COUNTS, strict=True)]
CSV = "date,cases\n" + "".join(f"{date},{count}\n" for date, count in zip(DATES, COUNTS, strict=True))
RATE = 0.150773


def read(content, **options):
    if isinstance(content, str | bytes):
        Path("counts").write_bytes(content if isinstance(content, bytes) else content.encode())
        content = "counts"
    return read_counts(reading_of(content, options))


def rate_of(counts):
    return fit_of(counts.rows(counts.values >= 0)).rate


def warnings_of(path, **options):
    return [note for note in growth_of(path, **options).notes if note.startswith("Warning")]


@pytest.mark.parametrize(
    ("name", "options", "rate"),
    [
        ("count_named_week_daily.csv", {"sum": True}, 0.160499),
        ("count_named_week.csv", {"column": "cases_this_week"}, 0.057011),
        ("week_and_count_named_week.csv", {}, 0.060785),
        ("daily_then_weekly.csv", {"since_last": True}, -0.019456),
        ("bins_3_and_4_days.csv", {"since_last": True}, 0.052380),
        ("cumulative_irregular.csv", {"cumulative": True}, 0.060894),
        ("cumulative_twice_weekly.csv", {"cumulative": True}, 0.062231),
        ("cumulative_blank_between.csv", {"cumulative": True}, 0.059721),
        ("biweek.csv", {"date_column": "biweek"}, 0.038856),
        ("biweek.csv", {}, 0.038856),
        *((f"monthly_{form}.csv", {}, 0.011169) for form in ("year_month", "iso", "named", "decimal_year", "mes")),
        ("monthly_mes.csv", {"date_column": "mes", "year": 2023}, 0.011169),
        ("mmwr_week53.csv", {}, 0.030374),
        ("mmwr_no_week53.csv", {}, 0.030374),
        ("linelist_week_start.csv", {}, 0.056325),
        ("no_year_dotted.csv", {"year": 2024}, RATE),
        ("no_year.csv", {"year": 2024}, RATE),
        *((name, {}, RATE) for name in ("spanish_months_part.csv", "api.json", "counts.csv.gz", "spaces.dat")),
        *((name, {}, RATE) for name in ("spaces_r_table.txt", "r_write_table.tsv")),
        ("one_column.csv", {"time_unit": "days"}, RATE),
        ("overlong_other_region.csv", {"where": "region=A"}, RATE),
        *((name, {}, 0.040768) for name in ("weekofyear.csv", "week_cjk.csv")),
        ("count_taken_as_week.csv", {"column": "Antal_fall_vecka"}, 0.040768),
        *((name, {}, 0.049749) for name in ("day_named_date.csv", "comment_rownames.txt", "date_cjk.csv", "big5.csv")),
        ("blank_in_one_region.csv", {"sum": True}, 0.050063),
        ("absent_zero.csv", {"absent": "zero"}, 0.228084),
        ("masked_linelist.csv", {}, 0.360752),
        ("timestamps.csv", {}, 0.049916),
    ],
)
def test_file_gives_its_rate(name, options, rate):
    assert rate_of(read(FILES / name, **options)) == pytest.approx(rate, abs=5e-7)


@pytest.mark.parametrize(
    ("name", "options", "words", "asks"),
    [
        ("count_named_week_daily.csv", {}, "--where region=north), or add them with --sum", "where"),
        ("suppressed_linelist.csv", {"sum": True}, "'<5' at '2024-01-01'", None),
        ("count_named_week.csv", {}, "'cases_this_week' and 'deaths'", "column"),
        ("no_year_dotted.csv", {}, "have no year", "year"),
        ("no_year.csv", {}, "have no year", "year"),
        ("one_column.csv", {}, "--time-unit", "time_unit"),
        ("numeric_region_code.csv", {"column": "deces"}, "--where dep=01", "where"),
        ("numeric_region_code.csv", {}, "--where dep=01", "where"),
        ("overlong_other_region.csv", {"where": "region=B"}, "more cells than the header", None),
        ("overlong_other_region.csv", {"sum": True}, "more cells than the header", "where"),
        ("mmwr_week53.csv", {"weeks": "iso"}, "'2014-W53' in 'YEAR + WEEK' is not a real ISO week", None),
    ],
)
def test_refusal_names_the_cause_and_carries_what_it_asks_for(name, options, words, asks):
    with pytest.raises(InputError) as caught:
        read(FILES / name, **options)
    error = pickle.loads(pickle.dumps(caught.value))
    assert words in str(error)
    assert getattr(error, "option", None) == asks
    assert not isinstance(error, Question) or "--" not in error.problem


@pytest.mark.parametrize("name", ["daily_then_weekly.csv", "bins_3_and_4_days.csv"])
def test_uneven_rows_are_refused_unless_their_intervals_are_given(name):
    with pytest.raises(InputError, match="--since-last"):
        rt(FILES / name, serial_interval="gamma(5,2)")
    result = growth_of(FILES / name, since_last=True)
    assert not any(note.startswith("Warning") for note in result.notes)
    assert result.charts[0].y.label == "count a day"


def test_one_long_interval_at_the_end_is_refused_and_one_absent_day_is_not():
    days = np.arange(100)
    noisy = 100 + 9 * (days % 3)
    assert not warnings_of((np.delete(days, 50), np.delete(noisy, 50)))
    with pytest.raises(InputError, match="--no-since-last"):
        growth_of(([*days, 106], [*noisy, 750]))


def test_flaw_in_another_region_is_noted_but_not_where_the_region_may_have_slipped():
    assert "'B,2024-01-25,3,,1.4'" in read(FILES / "overlong_other_region.csv", where="region=A").notes[1]
    with pytest.raises(InputError, match="more cells"):
        read("date,cases,region\n2024-01-01,7,A\n2024-01-02,1,020,A\n2024-01-03,9,A\n", where="region=A")


def test_another_region_s_dates_may_settle_the_order_but_stop_nothing():
    own = "date,region,cases\n01/02/2024,A,4\n02/02/2024,A,5\n"
    assert read(own + "13/02/2024,B,1\n", where="region=A").step == 1
    assert read(own + "13/02/2024,A,1\n02/14/2024,B,x\n", where="region=A").values.tolist() == [4, 5, 1]


def test_open_quotation_mark_does_not_swallow_rows():
    noted = "date,cases,note\n2024-01-01,4,\n2024-01-02,6,{}\n2024-01-03,5,\n"
    assert read(noted.format('"two\nlines, no more"')).values.tolist() == [4, 6, 5]
    with pytest.raises(InputError, match="quotation mark left open"):
        read(noted.format('"oops'))


def test_regions_in_a_file_with_no_dates_are_refused():
    with pytest.raises(InputError, match="different values of 'region'"):
        read("region,n\nA,1\nB,2\nA,4\nB,3\n", time_unit="days")


def test_row_whose_date_cannot_be_read_gets_a_warning():
    assert read(CSV.replace("2024-01-30", "30 Janaury 2024")).notes[1].startswith("Warning: left out: 1 rows")


@pytest.mark.parametrize(
    ("content", "options", "first", "end"),
    [
        ("week_ending,n\n2024-01-07,3\n2024-01-14,5\n", {}, "2024-01-01", "2024-01-15"),
        ("date,n\n2024-01-31,3\n2024-02-29,5\n2024-03-31,4\n", {}, "2024-01-01", "2024-04-01"),
        ("quarter,n\n2023-Q4,3\n2024-Q1,5\n", {}, "2023-10-01", "2024-04-01"),
        ("year,n\n2021,3\n2022,5\n2023,9\n", {}, "2021-01-01", "2024-01-01"),
        ("start,end,n\n2024-01-01,2024-01-03,3\n2024-01-04,2024-01-09,5\n", {}, "2024-01-01", "2024-01-10"),
        ("from,to,n\n2024-01-01,2024-01-03,3\n2024-01-03,2024-01-09,5\n", {}, "2024-01-01", "2024-01-09"),
        ("week,n\n52,3\n1,5\n2,8\n", {"year": 2023}, "2023-12-25", "2024-01-15"),
        ("year,week,n\n2015,52,3\n2016,1,5\n", {}, "2015-12-27", "2016-01-10"),
        ("iso_year,week,n\n2015,52,3\n2016,1,5\n2016,2,5\n2016,3,5\n", {}, "2015-12-21", "2016-01-25"),
        ("year,week,n\n2024,1,3\n2024,2,5\n", {"weeks": "mmwr"}, "2023-12-31", "2024-01-14"),
        ("date,n\n2 Jan,9\n1 Jan,5\n31 Dec,3\n", {"year": 2023}, "2023-12-31", "2024-01-03"),
        ("date,n\nJan-23,9\nJan-24,5\nJan-25,3\n", {"year": 2021}, "2021-01-23", "2021-01-26"),
        ("month,n\nnovembre,9\ndécembre,5\njanvier,3\n", {"year": 2021}, "2021-11-01", "2022-02-01"),
        ("d,n\n31 listopada 2021,9\n1 studenoga 2021,5\n", {}, "2021-10-31", "2021-11-02"),
        ("d,n\n30 listopada 2021,9\n1 grudnia 2021,5\n", {}, "2021-11-30", "2021-12-02"),
        ("year,period,n\n2023,Q4,3\n2024,Q1,5\n", {}, "2023-10-01", "2024-04-01"),
        ("year,period,n\n2023,Nov,3\n2023,Dec,5\n", {}, "2023-11-01", "2024-01-01"),
        ("year,month,n\n2023,1,3\n2023,2.0,5\n2023,3,5\n6069,6,13\n", {}, "2023-01-01", "2023-04-01"),
        ("week_start,n\n45292,3\n45299,5\n", {}, "2024-01-01", "2024-01-15"),
        ("d,n\n30 Απριλίου 2021,9\n1 Μαΐου 2021,5\n", {}, "2021-04-30", "2021-05-02"),
        ("place,2023-01,2023-02,2023-03\nx,1,2,3\n", {}, "2023-01-01", "2023-04-01"),
        ("onset,sex\n2023-01,f\n2023-01,m\n2023-03,f\n2023-04,f\n", {}, "2023-01-01", "2023-05-01"),
        ("date,total\n2024-01-01,3\n2024-01-05,9\n", {"cumulative": True}, "2024-01-02", "2024-01-06"),
    ],
)
def test_intervals_start_and_end_where_the_file_says(content, options, first, end):
    counts = read(content, **options)
    assert (iso_date(counts.starts[0]), iso_date(counts.ends[-1])) == (first, end)


@pytest.mark.parametrize(
    ("name", "cell"),
    [("year_week", "{:%G%V}"), ("onset_week", "{:%V}"), ("day_of_week", "{:%u}"), ("death_date", ""), ("band", "5-9")],
)
def test_label_is_not_taken_for_the_counts(name, cell):
    days = pd.to_datetime(DATES)
    assert read(pd.DataFrame(RECORDS).assign(**{name: [cell.format(day) for day in days]})).values.tolist() == COUNTS
    cases = "".join(f"{day:%F},{cell.format(day)}\n" for day in days.repeat(COUNTS))
    assert read(f"onset,{name}\n{cases}").values.tolist() == COUNTS


def test_ages_are_not_taken_for_dates_beside_numbered_times():
    assert read("day,band,n\n1,5-9,4\n2,5-9,6\n3,5-9,7\n").days.tolist() == [1, 2, 3]


def test_doubtful_line_list_is_refused_or_gets_a_warning():
    with pytest.raises(InputError, match="a case or a region"):
        read("date,x\n" + "".join(f"{date},a\n{date},b\n" for date in DATES))
    mondays = "".join(f"2024-01-{day:02},f\n" * day for day in (1, 8, 15, 22))
    assert "one day of the week" in read(f"date,sex\n{mondays}2024-01-23,m\n").notes[1]


def test_window_may_be_given_in_months():
    result = growth_of(FILES / "monthly_named.csv", first="2023-02", last="2023-06")
    assert (result.parameters["from"], result.parameters["to"]) == ("2023-02-01", "2023-06-30")
    assert len(result.charts[0].series[0].x) == 5


BY_DATE = dict(zip(DATES, COUNTS, strict=True))
JSONS = {
    "one a line": "\n".join(map(json.dumps, RECORDS)),
    "wrapped": {"updated": "2024-03-01", "length": 14, "links": [{"self": 1}], "body": {"data": RECORDS}},
    "nested fields": [{"attributes": {"day": {"date": date}, "cases": count}} for date, count in BY_DATE.items()],
    "columns": {"date": DATES, "cases": COUNTS},
    "keyed by date": {"country": "X", "timeline": {"cases": BY_DATE}},
    "rows": [["date", "cases"], *BY_DATE.items()],
    **{orient: pd.DataFrame(RECORDS).to_json(orient=orient) for orient in ("columns", "split", "index", "table")},
    "milliseconds": [{"date": pd.Timestamp(date).value // 10**6, "n": count} for date, count in BY_DATE.items()],
}


@pytest.mark.parametrize("name", JSONS)
def test_json_of_any_layout(name):
    content = JSONS[name] if isinstance(JSONS[name], str) else json.dumps(JSONS[name], indent=1)
    assert rate_of(read(content)) == pytest.approx(RATE, abs=1e-6)


def test_json_with_a_list_for_each_region():
    other = [record | {"cases": 1} for record in RECORDS]
    listed = [{"name": "A", "data": RECORDS}, {"name": "B", "data": other}]
    assert read(json.dumps(listed), where="name=A").values.tolist() == COUNTS
    assert read(json.dumps({"A": {"data": RECORDS}, "B": {"data": other}}), where="key=A").values.tolist() == COUNTS
    with pytest.raises(InputError, match="line 1 is not valid JSON"):
        read(json.dumps(listed)[:-9])


def zipped(**members):
    with zipfile.ZipFile("made.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return Path("made.zip").read_bytes()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped(a_csv=data)])
def test_packed_file_is_read_within_the_limit_once_unpacked(pack, monkeypatch):
    assert read(pack(CSV.encode())).values.tolist() == COUNTS
    with pytest.raises(InputError, match="cannot be unpacked"):
        read(pack(CSV.encode())[:-30])
    monkeypatch.setattr(limits, "DATA_FILE_BYTES", 10**5)
    with pytest.raises(InputError, match="once unpacked, it is past the limit"):
        read(pack(CSV.encode() * 10**3))


def test_archive_of_several_tables_asks_which():
    assert read(zipped(README_txt="made up in 2024", a_csv=CSV)).values.tolist() == COUNTS
    several = zipped(a_csv="date,n\n2024-01-01,1\n", b_csv=CSV)
    with pytest.raises(Question) as caught:
        read(several)
    assert caught.value.choices == ("a.csv", "b.csv")
    assert read(several, sheet="b.csv").values.tolist() == COUNTS


def test_blank_line_in_a_single_column_keeps_its_place():
    assert read("cases\n3\n\n5\n9\n\n", time_unit="weeks").days.tolist() == [7, 14, 21, 28]


SERIES = pd.Series(COUNTS, pd.to_datetime(DATES))
IN_MEMORY = {
    "list": COUNTS,
    "floats": np.array(COUNTS, np.float32) / 8,
    "pair": (np.array(DATES, "datetime64[ns]"), COUNTS),
    "two columns": np.column_stack([np.arange(14) + 0.5, COUNTS]),
    "mapping": {"date": DATES, "cases": COUNTS},
    "series": SERIES,
    "series of periods": SERIES.to_period("D"),
    "series by number": pd.Series(COUNTS, dtype="Int64"),
    "frame": pd.DataFrame(RECORDS),
    "frame with an index": SERIES.tz_localize("Europe/Paris").to_frame("cases"),
    "dates of cases": SERIES.index.repeat(COUNTS).to_series(),
}


@pytest.mark.parametrize("name", IN_MEMORY)
def test_arrays_and_pandas_objects(name):
    assert rate_of(read(IN_MEMORY[name])) == pytest.approx(RATE, abs=1e-6)


def test_weekly_periods_keep_their_days():
    weeks = pd.Series([3, 5, 9], pd.period_range("2024-01-01", periods=3, freq="W"))
    assert (iso_date(read(weeks).starts[0]), read(weeks).lengths.tolist()) == ("2024-01-01", [7, 7, 7])


def test_several_columns_in_months_come_from_one_pass():
    Path("counts").write_text("month,S,I\n0,254,7\n0.5,235,\n1,201,22\n2,121,20\n")
    healthy, ill = read_columns(reading_of("counts", {}), ["S", "I"])
    assert (ill.days / ill.clock.unit).tolist() == [0, 0.5, 1, 2]
    assert (healthy.values[1], np.isnan(ill.values[1])) == (235, True)
    assert ill.clock.read("0.5", "--start") == ill.days[1]


@pytest.mark.parametrize(("step", "unit"), [(1, "weeks"), (1 / 12, "years")])
def test_absurd_answer_names_the_likely_unit(step, unit):
    times, counts = step * np.arange(6), [5, 21, 90, 310, 1400, 5300]
    with pytest.raises(InputError, match=f"implausible.*{unit}.*--time-unit"):
        growth_of((times, counts))
    assert not any("transmission" in note for note in warnings_of((times, counts), time_unit=unit))
    assert any("hardly transmission" in note for note in warnings_of((times, counts), time_unit="days"))
