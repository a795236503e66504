"""One known epidemic, written in any combination of forms, gives its growth rate back or a refusal with the cause."""

import datetime
import gzip
import json
import math
import zipfile
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from pathlib import Path

import pandas as pd
import pytest
from babel.dates import format_date
from hypothesis import given, settings
from hypothesis import strategies as st

from epiterm.core.analyses.growth.window import fit_of
from epiterm.core.tables.counts import open_table, read_counts, series_in
from epiterm.core.tables.options import reading_of
from epiterm.core.tables.questions import Question
from epiterm.core.tables.times import month_names
from epiterm.core.tables.times.almanac import date_of

RATE = 0.02
DAY = datetime.timedelta(1)
LANGUAGES = st.sampled_from(["en", "de", "fr", "es", "it", "pt", "nl", "pl", "sv", "cs", "el", "ru"])


@dataclass
class Times:
    edges: list  # the dates between the intervals
    columns: dict
    needed: dict = field(default_factory=dict)  # options without which the file may be refused


def written(dates, pattern, language="en"):
    return [format_date(date, pattern, language) for date in dates]


@st.composite
def dated(draw, dates):
    """Columns for these days, and the options that they may need."""
    year = {"year": dates[0].year}
    language = draw(LANGUAGES)
    forms = [
        ({"date": written(dates, "yyyy-MM-dd")}, {}),
        ({"Datum": written(dates, "dd.MM.yyyy")}, {"date_order": "dmy"}),
        ({"date": written(dates, "M/d/yy")}, {"date_order": "mdy"}),
        ({"fecha": written(dates, "d MMMM yyyy", language)}, {}),
        ({"jour": written(dates, "dd-MMM-yyyy", language)}, {}),
        ({"date": written(dates, "d MMMM", language)}, year),
        ({"Datum": written(dates, "dd.MM")}, year | {"date_order": "dmy"}),
        ({"year": written(dates, "yyyy"), "month": written(dates, "M"), "day": written(dates, "d")}, {}),
        ({"year": written(dates, "yyyy"), "month": written(dates, "M"), "date": written(dates, "d")}, {}),
        ({"日付": written(dates, "full", "ja")}, {}),
        ({"日期": written(dates, "full", "zh")}, {}),
        ({"날짜": written(dates, "full", "ko")}, {}),
        ({"기준일": written(dates, "yyyy. M. d.")}, {}),
        ({"公表日": written(dates, "M月d日")}, year),
        ({"日期": [f"民國{date.year - 1911}年{date.month}月{date.day}日" for date in dates]}, {}),
        ({"年": written(dates, "yyyy年"), "月": written(dates, "M月"), "日": written(dates, "d日")}, {}),
    ]
    return draw(st.sampled_from(forms))


def numbered_weeks(starts, system):
    # Both systems number a week by the year of its fourth day.
    middles = [start + 3 * DAY for start in starts]
    years = [middle.year for middle in middles]
    weeks = [(middle.timetuple().tm_yday - 1) // 7 + 1 for middle in middles]
    pairs = list(zip(years, weeks, strict=True))
    return [
        ({"week": [f"{year}-W{week:02}" for year, week in pairs]}, {}),
        ({"YEAR": years, "WEEK": weeks}, {}),
        ({"yearweek": [100 * year + week for year, week in pairs]}, {}),
        ({"year": years, "weekofyear": weeks}, {}),
        ({"year": years, "period": weeks}, {"time_unit": "weeks"}),
        ({"年": years, "週": weeks}, {}),
        ({"연도": years, "주차": weeks}, {}),
        ({"周次": [f"{year}年第{week}周" for year, week in pairs]}, {}),
        ({"semana": weeks}, {"year": years[0], "weeks": system}),
    ]


@st.composite
def times(draw):
    start, rows = draw(st.dates(datetime.date(2008, 1, 1), datetime.date(2026, 1, 1))), draw(st.integers(7, 11))
    kind = draw(st.sampled_from(["steps", "uneven", "numbers", "weeks", "months"]))
    if kind == "uneven":
        lengths = draw(st.lists(st.integers(1, 9), min_size=rows, max_size=rows))
        edges = [start + days * DAY for days in accumulate(lengths, initial=0)]
        columns, needed = draw(dated([edge - DAY for edge in edges[1:]]))
        return Times(edges, columns, needed | {"since_last": True})
    if kind == "months":
        months = range(12 * start.year + start.month, 12 * start.year + start.month + rows + 1)
        edges = [datetime.date(month // 12, month % 12 + 1, 1) for month in months]
        firsts, language = edges[:-1], draw(LANGUAGES)
        forms = [
            ({"month": written(firsts, "yyyy-MM")}, {}),
            ({"period": written(firsts, "MMM-yy")}, {}),
            ({"年月": written(firsts, "yyyy年M月")}, {}),
            ({"mois": written(firsts, "LLLL yyyy", language)}, {}),
            ({"date": written([edge - DAY for edge in edges[1:]], "yyyy-MM-dd")}, {}),
            ({"Jahr": written(firsts, "yyyy"), "Monat": written(firsts, "MM")}, {}),
            ({"year": written(firsts, "yyyy"), "month": written(firsts, "LLLL", language)}, {}),
            ({"time": [round(first.year + (first.month - 1) / 12, 3) for first in firsts]}, {}),
            ({"month": written(firsts, "MMM")}, {"year": firsts[0].year}),
        ]
        return Times(edges, *draw(st.sampled_from(forms)))
    if kind == "weeks":
        system = draw(st.sampled_from(["iso", "mmwr"]))
        start -= (start.weekday() + (system == "mmwr")) % 7 * DAY
        edges = [start + 7 * week * DAY for week in range(rows + 1)]
        return Times(edges, *draw(st.sampled_from(numbered_weeks(edges[:-1], system))))
    step, name, unit = draw(st.sampled_from([(1, "day", "days"), (7, "week", "weeks"), (14, "biweek", "fortnights")]))
    edges = [start + step * row * DAY for row in range(rows + 1)]
    if kind == "steps":
        return Times(edges, *draw(dated(edges[:-1])))
    numbers = list(range(1, rows + 1))
    return Times(edges, *draw(st.sampled_from([({name: numbers}, {}), ({"period": numbers}, {"time_unit": unit})])))


def as_text(rows, layout):
    names, *body = rows
    records = [dict(zip(names, row, strict=True)) for row in body]
    if layout == "json":
        return json.dumps({"source": "made up", "data": records})
    if layout == "lines":
        return "\n".join(map(json.dumps, records))
    if layout == "r":
        rows = [[f'"{name}"' for name in names], *([f'"{place}"', *row] for place, row in enumerate(body, 1))]
    lines = ([f'"{cell}"' if " " in str(cell) else str(cell) for cell in row] for row in rows)
    return "".join({"r": " "}.get(layout, layout).join(line) + "\n" for line in lines)


def encoded(text, encoding):
    try:
        return text.encode(encoding)
    except UnicodeEncodeError:
        return text.encode()


def saved(rows, layout, encoding, packing):
    path = Path("counts")
    if layout == "parquet":
        pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(path)
        content = path.read_bytes()
    else:
        content = encoded(as_text(rows, layout), encoding)
    if packing == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("counts.txt", content)
    else:
        path.write_bytes(gzip.compress(content) if packing == "gzip" else content)
    return path


@settings(max_examples=6 * settings().max_examples)
@given(
    times=times(),
    name=st.sampled_from(["cases", "cases_this_week", "deaths_per_month", "Fälle", "value", "感染者数", "확진자"]),
    cumulative=st.booleans(),
    regions=st.sampled_from([None, ("region", "north", "south"), ("dep", "01", "02")]),
    newest_first=st.booleans(),
    layout=st.sampled_from([",", ";", "\t", "  ", "r", "json", "lines", "parquet"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    mishap=st.sampled_from([None, None, "false zero", "flaw after the window"]),
    packing=st.sampled_from([None, "gzip", "zip"]),
)
def test_rate_comes_back(times, name, cumulative, regions, newest_first, layout, encoding, mishap, packing):
    totals = [1e7 * math.exp(RATE * (edge - times.edges[0]).days) for edge in times.edges]
    counts = [round(later if cumulative else later - earlier) for earlier, later in pairwise(totals)]
    rows = [list(row) for row in zip(*times.columns.values(), counts, strict=True)]
    header, told, needed = [*times.columns, name], {"cumulative": cumulative}, dict(times.needed)
    last = None
    if mishap == "false zero" and not cumulative and not needed.get("since_last"):
        rows[3][-1] = 0
    elif mishap == "flaw after the window" and layout != "parquet":
        rows[-1][-1] = "pending"
    else:
        mishap = None
    if regions:
        header.append(regions[0])
        rows = [each for row in rows for each in ([*row, regions[1]], [*row[:-1], 7, regions[2]])]
        needed["where"] = {regions[0]: regions[1]}
    told["since_last"] = needed.pop("since_last", False)
    path = saved([header, *(rows[::-1] if newest_first else rows)], layout, encoding, packing)
    # A user who answers only what is asked; an answer may bring another question.
    while True:
        try:
            with open_table(reading_of(path, told)) as table:
                (series,) = series_in(table, reading_of(path, told))
            break
        except Question as question:
            option = "time_unit" if question.option == "date_column" else question.option
            assert f"--{option.replace('_', '-')}" in str(question)
            told[option] = needed.pop(option)
    if mishap == "false zero":
        told["zeros"] = "unknown"
    elif mishap:
        last = series.clock.write(series.flaws[0].day - 1)
    if mishap:
        series = read_counts(reading_of(path, told), last=last)
    assert fit_of(series.rows(series.values >= 0)).rate == pytest.approx(RATE, rel=1e-4)


@pytest.mark.parametrize("language", month_names.LANGUAGES.split())
def test_every_month_of_a_language(language):
    dates = [datetime.date(2021, month, 15) for month in range(1, 13)]
    for pattern in ("long", "d MMM yyyy"):
        counts = read_counts(reading_of((written(dates, pattern, language), [1] * 12), {}))
        assert list(map(date_of, counts.days)) == dates


@given(counts=st.lists(st.integers(0, 3), min_size=8, max_size=30), step=st.sampled_from([1, 7]))
def test_zeros_that_have_no_row_come_back(counts, step):
    counts = [1, 2, *counts, 4]
    dates = [datetime.date(2024, 1, 1) + step * row * DAY for row in range(len(counts))]
    present = {date: count for date, count in zip(dates, counts, strict=True) if count}
    series = read_counts(reading_of((list(present), list(present.values())), {"absent": "zero"}))
    assert (list(map(date_of, series.days)), series.values.tolist()) == (dates, counts)
