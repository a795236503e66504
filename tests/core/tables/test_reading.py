"""Every shape and spelling of one series must give what the clean file gives."""

import datetime
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from epiterm.core.base import limits
from epiterm.core.tables.counts import read_counts
from epiterm.core.tables.options import Reading

COUNTS = [310, 395, 380, 560, 612, 590, 845, 1020, 980, 1390, 1555, 1510, 2210, 2480]
DAYS = [datetime.date(2021, 2, 20) + datetime.timedelta(day) for day in range(len(COUNTS))]
ROWS = list(zip(DAYS, COUNTS, strict=True))


def table(row="{0},{1}", header="date,cases", rows=ROWS):
    return "".join(f"{line}\n" for line in [*filter(None, [header]), *(row.format(*each) for each in rows)])


def estimate(epiterm, content, options=""):
    Path("counts.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return epiterm.json(f"growth counts.csv {options}")


def workbook(cell=int):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["Cover"], ["Edition", 3]):
        book.active.append(row)
    sheet = book.create_sheet()
    for row in (["Weekly report"], [], ["Date", "Cases"], *((day, cell(count)) for day, count in ROWS)):
        sheet.append(row)
    book.save(content)
    return content.getvalue()


TOTALS = [(DAYS[0] - datetime.timedelta(1), 7), *zip(DAYS, (7 + np.cumsum(COUNTS)).tolist(), strict=True)]
WIDE = "place," + ",".join(f"{day.month}/{day.day}/{day:%y}" for day in DAYS)
FILES = {
    "BOM": ("\ufeff" + table(), ""),
    "CRLF": (table().replace("\n", "\r\n"), ""),
    "CR": (table().replace("\n", "\r"), ""),
    "UTF-16": (table("{0}\t{1}", "date\tcases").encode("utf-16"), ""),
    "UTF-16 unmarked": (table().encode("utf-16-be"), ""),
    "Windows-1252": (table(header="date,décès").encode("cp1252"), "--encoding cp1252 --column DÉCÈS"),
    "Windows-1251": (table(header="дата,случаи").encode("cp1251"), "--encoding cp1251 --column случаи"),
    "decimal commas": (table("{0:%d.%m.%Y};{1},0", "Datum;Fälle"), ""),
    "thousands with commas": (table('{0},"{1:,}"'), ""),
    "thousands with points": (table("{0};{1:,}", "date;cases").replace(",", "."), ""),
    "thousands with spaces": (table("{0};{1:,}", "date;cases").replace(",", "\u202f"), ""),
    "day first": (table("{0:%d/%m/%Y},{1}"), ""),
    "month first": (table("{0:%m/%d/%y},{1}"), ""),
    "month by name": (table('"{0:%B %d, %Y}",{1}'), ""),
    "short month": (table("{0:%d-%b-%y},{1}"), ""),
    "compact": (table("{0:%Y%m%d},{1}"), ""),
    "timestamps": (table("{0}T1{0:%w}:00:00Z,{1}"), ""),
    "day numbers": (table(header="day,cases", rows=enumerate(COUNTS, 1)), ""),
    "hours": (table(header="hour,cases", rows=zip(range(0, 999, 24), COUNTS, strict=False)), ""),
    "date in three columns": (table("{0.year},{0.month},{0.day},{1}", "year,month,day,cases"), ""),
    "month's name in a column": (table("{0.day};{0:%B};{0.year};{1}", "Day;Month;Year;n"), "--date-column day"),
    "newest first": (table(rows=ROWS[::-1]), ""),
    "no header": (table(header=""), ""),
    "title": ("Cases in the north\nSource: made up\n\n" + table(), ""),
    "blank rows and NA": (table("{0},{1}\n,\n") + "2021-03-06,NA\nTotal,99999\n", ""),
    "stray spaces": (table(" {0} , {1} ,0", " DATE , New Cases ,deaths"), "--column 'new cases'"),
    "regions": (table("{0},North,{1}\n{0},South,5", "date,Region,cases"), "--where ' region=NORTH'"),
    "parts": (table("{0},a,{1}\n{0},b,0", "date,lab,cases"), "--sum"),
    "cumulative": (table(rows=TOTALS), "--cumulative"),
    "dates as columns": (f"{WIDE}\nx,{str(COUNTS)[1:-1]}\ny{',1' * 14}\n", "--where place=x"),
    "line list": (table("{0},f", "onset,sex", [row for row in ROWS for _ in range(row[1])]), ""),
    "line list with a number": (table("{0},37", "onset,weight", [r for r in ROWS for _ in range(r[1])]), "--line-list"),
    "workbook": (workbook(), ""),
    "workbook in thousands": (workbook(lambda count: count / 1000), ""),
    "workbook with numbers as text": (workbook(lambda count: f"{count:,}".replace(",", ".")), ""),
}


@pytest.mark.parametrize("name", FILES)
def test_file_gives_the_clean_result(name, epiterm):
    clean, result = estimate(epiterm, table()), estimate(epiterm, *FILES[name])
    # The interval of whole counts allows for branching noise, so that of counts in thousands differs.
    keys = ["estimate"] if name == "workbook in thousands" else ["estimate", "low", "high"]
    rates = [[output["quantities"]["growth_rate"][key] for key in keys] for output in (clean, result)]
    assert rates[1] == pytest.approx(rates[0])
    assert any(note.startswith("Read as ") for note in result["notes"])


@pytest.mark.parametrize(
    ("form", "header"),
    [("%G-W%V", "date"), ("%G,%V", "YEAR,WEEK"), ("%G,%V", "Jahr,KW"), ("%G%V", "yearweek"), ("%G-%V", "year_week")],
)
def test_weeks_cross_week_53_and_give_a_rate_per_day(form, header, epiterm):
    mondays = [datetime.date(2020, 11, 16) + datetime.timedelta(7 * week) for week in range(len(COUNTS))]
    weekly = estimate(epiterm, table(f"{{0:{form}}},{{1}}", f"{header},cases", zip(mondays, COUNTS, strict=True)))
    daily = estimate(epiterm, table())["quantities"]["growth_rate"]["estimate"]
    assert weekly["quantities"]["growth_rate"]["estimate"] == pytest.approx(daily / 7)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (table(header="period,cases", rows=enumerate(COUNTS)), "--date-column period", "--time-unit weeks"),
        (table(), "--cumulative", "4 of its 13 changes are falls"),
        (table(), "--time-unit weeks", "does not apply"),
        (table(), "--year 1999", "start in 2021"),
        (table(header="day,cases", rows=enumerate(COUNTS)), "--date-order dmy", "does not apply"),
        (table(), "--total-row", "only with --sum"),
    ],
    ids=["unit", "totals", "time unit", "year", "date order", "total row"],
)
def test_missing_unit_or_inapplicable_option_is_refused(content, options, words, epiterm):
    Path("counts.csv").write_text(content)
    assert words in epiterm.refusal(f"growth counts.csv {options}")


def test_standard_input(epiterm, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(table().encode())))
    assert epiterm.json("growth -")["quantities"] == estimate(epiterm, table())["quantities"]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (table("{0:%d/%m/%Y},{1}", rows=ROWS[-5:]), "", "--date-order dmy"),
        (table("{0},{1},1", "date,cases,deaths"), "", "'cases' and 'deaths'. Pick one with --column"),
        (table("{0},a,{1}\n{0},b,{1}", "date,source,cases"), "", "--where source=a), or add them with --sum"),
        (table("{0},{0},{1}", "onset,report,cases"), "", "--date-column"),
        (table(), "--column csaes", "Did you mean 'cases'"),
        (table("{0},North,{1}", "date,region,cases"), "--where region=Nroth", "Did you mean 'North'"),
        (table("{0},0"), "", "all 0"),
        (table().replace("612", "six"), "", "'six' at '2021-02-24' is not a number"),
        (table().replace("02-28", "02-30"), "", "'2021-02-30' in 'date' is not a real date"),
        (table("{0},{1:,}"), "", "more cells than the header"),
        (table(), "--from 2022-01-01", "outside the series"),
        (table(), "--from 2021-03-04", "at least 3 counts"),
        (table(), "--output counts.csv", "would overwrite the data"),
        (table("{0.day},{1}", "day,cases"), "", "start again from 1: add the year and month"),
        ("week,cases\n51,5\n52,9\n1,14\n2,25\n", "", "start again from 1: add the year"),
        (table("{0.month},{0.day},{1}", "month,day,cases"), "", "have no year. Give the first one's with --year"),
        (table("{0} {1} 1", "date cases deaths").replace(" 612", ""), "--column cases", "fewer cells"),
        (table("{0},A,x,1\n{0},B,,{1}\n{0},B,y,1", "date,land,part,n"), "--where land=B", "(such as --where part=)"),
        ("", "", "it is empty"),
    ],
    ids=range(19),
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cure(content, options, words, epiterm):
    Path("counts.csv").write_text(content)
    assert words in epiterm.refusal(f"growth counts.csv {options}")


def test_file_past_the_limit_is_refused_unread(epiterm):
    with open("huge.csv", "wb") as file:
        file.truncate(limits.DATA_FILE_BYTES + 1)
    assert "limit of 500 MB" in epiterm.refusal("growth huge.csv")


def test_gaps_and_corrections_are_left_out_and_counted(epiterm):
    result = estimate(epiterm, table(rows=ROWS[:3] + ROWS[4:]).replace(",845", ",-20").replace(",980", ","))
    without = estimate(epiterm, table(rows=[row for row in ROWS if row[1] not in (560, 845, 980)]))
    assert result["quantities"] == without["quantities"]
    assert "Left out of the window: 2 gaps and 1 negative correction." in result["notes"]


def test_line_list_in_hours_keeps_each_case_in_its_hour():
    Path("cases.csv").write_text("hour,sex\n" + "".join(f"{hour},f\n{hour},m\n" for hour in range(1, 41)))
    assert read_counts(Reading("cases.csv", line_list=True)).values.tolist() == [2] * 40
