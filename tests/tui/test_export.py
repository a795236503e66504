import csv
import io
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from epiterm.core import InputError, run
from epiterm.core.declare.charts import Axis, Band, Plot
from epiterm.core.declare.result import Pin
from epiterm.tui.export import chart_numbered, encode
from epiterm.tui.plot.canvas import Showing
from epiterm.tui.plot.look import Look


@cache
def small_town(**parameters):
    """So small that the theory misses."""
    return run("household", households=20, start="households", replicates=100, seed=7, **parameters)


def pins():
    return [Pin("global_rate 1.5", small_town(global_rate=1.5))]


def text(format, result=None, **options):
    return encode(result or small_town(), format, Look(0), **options).decode()


def rows(result=None, **options):
    return list(csv.DictReader(io.StringIO(text("csv", result, **options))))


def test_report_has_the_opening_chart_and_says_the_verdict_and_its_cause_once():
    result, report = small_town(), " ".join(text("text").split())
    assert report.startswith(f"{result.question} {result.charts[result.opens].title}")
    assert f"{result.answer} ✗ {result.verdict.text}" in report
    assert report.count("died out by chance") == report.count("Warning:") == 1
    assert "endemic_prevalence" in report
    assert f"--chart N: 1 {result.charts[0].title}" in report


@pytest.mark.parametrize("format", ["text", "csv", "svg"])
def test_a_chosen_chart_is_the_only_one_written(format):
    result = small_town()
    written = text(format, charts=chart_numbered(result, 1))
    assert "scattered cases" not in written
    assert result.charts[0].title in written


@pytest.mark.parametrize("number", [0, 3])
def test_a_chart_that_is_not_there_is_refused_with_those_that_are(number):
    with pytest.raises(InputError, match=f"no chart {number}.*2 Two ways to start"):
        chart_numbered(small_town(), number)


def test_picture_has_a_title_the_parameters_the_seed_the_verdict_and_the_pins():
    from epiterm.core.output.pictures.picture import figure

    result = small_town()
    sheet = figure(result, pins=pins())
    words = " ".join(" ".join(each.get_text() for each in sheet.texts).split())
    for expected in (result.question, result.answer, "households 20", "seed 7", result.verdict.text, "global_rate 1.5"):
        assert expected in words
    assert sheet.axes[0].get_title("left") == "Two ways to start"
    assert "pinned: global_rate 1.5" in [each.get_text() for each in sheet.axes[0].get_legend().get_texts()]


def test_picture_shows_what_the_screen_does():
    shown = text("svg", charts=[0], showing=Showing(hidden=frozenset({"households"}), bands=False))
    for words in ("homes with a case", "95% of runs"):
        assert words in text("svg", charts=[0])
        assert words not in shown


def test_csv_has_the_gap_and_the_verdict_in_rows_of_their_own():
    result, by_kind = small_town(), {row["kind"]: row for row in reversed(rows())}
    assert (by_kind["gap"]["name"], float(by_kind["gap"]["value"])) == (
        "prevalence_gap",
        result.quantities["prevalence"].gap,
    )
    assert (by_kind["verdict"]["name"], by_kind["verdict"]["text"]) == ("differs", result.verdict.text)
    assert [row["source"] for row in rows() if row["name"] == "prevalence"] == ["theory", "simulated"]


def test_csv_calls_only_the_runs_band_a_share_of_runs():
    ends = np.zeros(1), np.zeros(1), np.ones(1)
    chart = Plot("t", Axis("x"), Axis("y"), [Band("I", role, *ends, 0.95) for role in ("simulated", "theory", "fit")])
    bands = [row["text"] for row in rows(replace(small_town(), charts=[chart])) if row["kind"] == "band"]
    assert bands == ["95% of runs", "95% in the limit", "95% interval"]


def test_csv_of_a_sweep_keeps_each_cells_verdict_and_caveats():
    cell = {"theory": 1.0, "simulated": 2.0, "gap": 1.0, "verdict": {"state": "differs", "text": "No."}}
    cells = [{"parameters": {"a": 1}, **cell, "caveats": ["Warning: few."]}, {"parameters": {"a": 2}, "refused": "bad"}]
    swept = replace(small_town(), sweep={"quantity": "q", "vary": [{"name": "a"}], "cells": cells})
    assert [(row["kind"], row["x"], row["text"]) for row in rows(swept) if row["x"]][2:] == [
        ("gap", "1", ""),
        ("verdict", "1", "No."),
        ("caveat", "1", "Warning: few."),
        ("caveat", "2", "Warning: left blank: bad"),
    ]


def test_exports_keep_pins_apart_from_the_result():
    (pin,) = pins()
    assert json.loads(text("json", pins=[pin]))["pins"] == [{"label": pin.label, **pin.result.to_dict()}]
    assert text("text", pins=[pin]).count(pin.label) >= 3  # on the chart, in the table, and with what was run
    with_pin = rows(pins=[pin])
    assert [row for row in with_pin if not row["pin"]] == [{**row, "pin": ""} for row in rows()]
    assert {row["kind"] for row in with_pin if row["pin"] == pin.label} >= {"pinned line", "pinned quantity"}
