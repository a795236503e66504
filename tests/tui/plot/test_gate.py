"""What plotext cannot bear never reaches it, and what it draws lands in the right cells."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import plotext
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiterm.core.declare.charts import Axis, HeatMap, Histogram, Line, Plot, Points
from epiterm.tui.plot.canvas import Showing
from epiterm.tui.plot.drawing import Drawing
from epiterm.tui.plot.gate import Sketch
from epiterm.tui.plot.look import Look
from epiterm.tui.plot.rows import as_text
from epiterm.tui.plot.strokes import DASHED, DOTTED, SOLID

X = np.linspace(0, 1, 5)


def line(y, pattern=SOLID, width=20, height=5):
    sketch = Sketch(width, height)
    sketch.line(np.linspace(0, 1, len(y)), np.array(y, float), pattern, 0)
    return sketch.cells()


def columns(cells):
    return {cell.column for cell in cells}


@pytest.fixture
def given_to_plotext(monkeypatch):
    points, signal = [], plotext.figure.signal

    def watched(x, y, **options):
        points.extend(zip(x, y, strict=True))
        return signal(x, y, **options)

    monkeypatch.setattr(plotext.figure, "signal", watched)
    return points


@pytest.mark.parametrize("hole", [math.nan, math.inf, -math.inf])
def test_point_that_is_no_number_breaks_the_line_and_does_not_abort(hole):
    assert columns(line([0.5, 0.5, hole, 0.5, 0.5])) == {*range(6), *range(15, 20)}


def test_point_far_outside_is_cut_at_the_edge_and_does_not_hang(given_to_plotext):
    assert columns(line([0.5, 1e5, 0.5])) == {0, 19}
    assert all(0 < x < 40 and 0 < y < 20 for x, y in given_to_plotext)


def test_cells_off_the_canvas_are_dropped():
    sketch = Sketch(4, 3)
    sketch.points(np.array([-1, 1, 3, math.nan, 1]), np.array([0, 2, 0, 0, 1e9]), "●", 7)
    assert sketch.cells() == [(1, 2, "●", 7)]


@pytest.mark.parametrize(
    ("heights", "axis"),
    [
        ([0, 1, 2, 3, 4], Axis("y", log=True, limits=(0.1, 10))),
        ([0, 1, 2, 3, 4], Axis("y", log=True)),
        ([1, 1, 1, 1, 1], Axis("y", log=True)),
        ([1, 1, 1, 1, 1], Axis("y", limits=(1, 1))),
    ],
)
def test_awkward_axes_still_show_the_curve_and_say_nothing_on_stderr(heights, axis, capfd):
    text = text_of(Plot("t", Axis("x"), axis, [Line("a", "theory", X, np.array(heights, float))]))
    assert sum("⠀" < character <= "⣿" for character in text) > 25
    assert capfd.readouterr() == ("", "")


def text_of(chart):
    return as_text(Drawing([chart], 50, 14, Look(0), Showing()).rows(Showing()), Look(0))


@pytest.mark.parametrize(
    "chart",
    [
        Plot("t", Axis("x"), Axis("y"), [Line("a", "theory", X, X)]),
        Plot("t", Axis("x"), Axis("y"), [Points("a", "data", X, X, X - 0.3, X + 0.3)]),
        Plot("t", Axis("x"), Axis("y"), [Histogram("a", "simulated", X, X[1:])]),
        HeatMap("t", *[Axis("")] * 3, X, X, np.full((5, 5), math.nan), [Line("a", "theory", X, X)]),
    ],
)
def test_without_plotext_nothing_is_drawn_inside_the_axes(chart, monkeypatch):
    def inside():
        return "".join(row[5:] for row in text_of(chart).splitlines()[1:11]).strip()

    assert inside()
    monkeypatch.setattr(plotext.figure, "draw", lambda signal: None)
    assert not inside()


@pytest.mark.parametrize("jagged", [0, 0.3])
def test_long_line_is_thinned_to_the_width_and_keeps_its_one_spike(jagged, given_to_plotext):
    heights = 0.1 + jagged * np.random.default_rng(0).normal(size=20_000).cumsum() / 1000
    heights[7001] = 0.99
    cells = line(heights, width=60, height=12)
    assert len(given_to_plotext) < 90
    assert {cell.column for cell in cells if cell.row == 0} <= {20, 21} and min(cell.row for cell in cells) == 0


@given(st.floats(0.5, 12), st.floats(0, 6))
def test_curve_is_drawn_within_a_cell_of_where_it_is(frequency, phase):
    x = np.linspace(0, 1, 600)
    y = 0.5 + 0.49 * np.sin(frequency * x + phase)
    drawn = np.array([(cell.column + 0.5, 12 - cell.row - 0.5) for cell in line(y, width=50, height=12)])
    apart = np.abs(drawn[:, None] - np.stack([50 * x, 12 * y], axis=1)).max(axis=2)
    assert apart.min(axis=0).max() < 0.9 and apart.min(axis=1).max() < 0.9


def test_patterns_differ_without_colour():
    def flat(pattern):
        return [cell.character for cell in line([0.52, 0.52], pattern)]

    assert [flat(each) for each in (SOLID, DASHED, DOTTED)] == [["⠒"] * 20, ["⠒"] * 10, ["⠂"] * 20]


def test_each_of_many_curves_owns_its_cells():
    sketch = Sketch(3, 300)
    for owner in range(300):
        sketch.line(X, np.full(5, 1 - (owner + 0.5) / 300), (SOLID, DASHED, DOTTED)[owner % 3], owner)
    assert {(cell.row, cell.owner) for cell in sketch.cells()} == {(row, row) for row in range(300)}


def test_threads_do_not_garble_the_one_figure():
    def slope(width):
        return line([0, 1], width=width)

    widths = [10, 30, 50, 70] * 10
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(slope, widths)) == list(map(slope, widths))


@pytest.mark.parametrize("terminal", ["0", "10"])
def test_terminals_size_does_not_limit_a_chart(terminal, monkeypatch):
    monkeypatch.setenv("COLUMNS", terminal)
    monkeypatch.setenv("LINES", terminal)
    plotext.terminal.clear()
    for width in (20, 300):
        assert columns(line([0, 1], width=width, height=width // 4)) == set(range(width))


def test_no_data_yet_draws_nothing():
    assert line([]) == line([math.nan] * 3) == Sketch(0, 0).cells() == []
