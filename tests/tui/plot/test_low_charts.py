"""What a chart does to stay readable in 59×17 cells."""

import re

import numpy as np

from epiterm.core.declare.charts import Axis, Band, Histogram, Line, Mark, Plot
from epiterm.tui.plot.canvas import Showing
from epiterm.tui.plot.drawing import Drawing
from epiterm.tui.plot.look import Look
from epiterm.tui.plot.rows import as_text

X = np.arange(1.0, 12)


def text(series, height=17, log=False, marks=(), reveal=1.0):
    plot = Plot("", Axis("size", log=log), Axis(""), series, marks)
    return as_text(Drawing([plot], 59, height, Look(0), Showing()).rows(Showing(reveal=reveal)), Look(0))


def test_a_few_whole_numbers_get_bars_that_stand_apart_and_a_point_each():
    edges, heights = np.arange(6) - 0.5, np.array([5, 4, 3, 2, 1.0])
    drawn = text([Histogram("n", "simulated", edges, heights), Histogram("n", "theory", edges, heights)])
    *canvas, _rule, _legend = drawn.splitlines()
    assert len(re.findall("█+", canvas[-1])) == 5
    assert "".join(canvas).count("●") == 5


def test_inner_band_is_drawn_only_on_a_tall_chart():
    series = [Band("I", "simulated", X, X - wide, X + wide, level) for wide, level in ((4, 0.95), (2, 0.5))]
    assert ["▒" in text(series, height) for height in (17, 30)] == [False, True]
    assert "░" in text(series)


def test_log_x_axis_says_so():
    line = [Line("I", "theory", X, X)]
    assert ["size, log scale" in text(line, log=log) for log in (True, False)] == [True, False]


def test_word_is_whole_or_absent_as_the_chart_is_revealed():
    line, marks = [Line("I", "theory", X, X)], [Mark("x", 4.0, "lockdown")]
    shown = {"".join(re.findall(r"lo\w*", text(line, marks=marks, reveal=part))) for part in np.linspace(0, 1, 56)}
    assert shown == {"", "lockdown"}
