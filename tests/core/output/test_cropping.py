from dataclasses import replace

import numpy as np
import pytest

from epiterm.core import run
from epiterm.core.declare.charts import Axis, Band, Line, Mark, Plot, Points
from epiterm.core.declare.result import Pin, Result
from epiterm.core.output.as_csv import result_rows
from epiterm.core.output.chart_parts import Choices, select

DAYS = np.linspace(0, 200, 201)


def wave(day):
    return np.exp(-(((DAYS - day) / 5) ** 2))


def plot(*more, day=20, **options):
    return Plot("t", Axis("days"), Axis("y"), [Line("I", "theory", DAYS, wave(day)), *more], crop=True, **options)


def last_day(chart, pins=(), **choices):
    limits = select(chart, pins, Choices(**choices)).x.limits
    return limits[1] if limits else 200


def test_flat_tail_is_cut_at_a_round_day():
    assert last_day(plot()) == 40
    assert last_day(plot(day=170)) == last_day(plot(), log=True) == last_day(replace(plot(), crop=False)) == 200


@pytest.mark.parametrize(
    "chart",
    [
        plot(Band("I", "simulated", DAYS, 0 * DAYS, wave(80), 0.95)),
        plot(Points("I", "data", np.array([90.0]), np.zeros(1))),
        plot(marks=[Mark("x", 90, "reopening")]),
    ],
)
def test_late_runs_data_and_marks_stay_in_sight(chart):
    assert last_day(chart) == 100


def test_later_pinned_epidemic_stays_in_sight():
    assert last_day(plot(), [Pin("slow", Result("m", "v", {}, 1, 0, {}, [plot(day=80)], []))]) == 100


def test_typed_horizon_is_kept_even_if_it_is_the_default():
    def end(**typed):
        result = run("infectivity", replicates=0, **typed)
        return select(result.charts[result.opens], (), Choices()).x.limits

    assert (end(), end(horizon=120)) == ((0, 70), None)


def test_three_single_runs_go_with_the_band_that_is_drawn():
    result = run("infectivity", replicates=20, seed=1)

    def singles(**choices):
        chosen = select(result.charts[0], (), Choices(**choices)).series
        return [each for each in chosen if each.role == "run"]

    assert [each.name for each in singles()] == ["I"] * 3
    assert len({each.y.tobytes() for each in singles()}) == 3
    assert singles(bands=False) == []
    first = run("infectivity", replicates=1, seed=1).charts[0]
    assert np.array_equal(singles()[0].y, next(each.y for each in first.series if each.name == "I"))


def test_tables_tell_the_single_runs_apart():
    result = run("infectivity", replicates=20, seed=1)
    rows = [row for row in result_rows(result) if row.get("source") == "run"]
    assert {row["text"] for row in rows} == {"run 1", "run 2", "run 3"}
