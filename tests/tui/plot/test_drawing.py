import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.color import Color

from epiterm.core.declare.charts import Axis, Band, HeatMap, Histogram, Lattice, Line, Mark, Plot, Points
from epiterm.core.declare.result import Pin, Result
from epiterm.tui.plot.canvas import Showing
from epiterm.tui.plot.drawing import Drawing
from epiterm.tui.plot.look import Look, Shade
from epiterm.tui.plot.rows import as_text, wrapped
from epiterm.tui.plot.scales import Scale

NUMBERS = st.one_of(st.floats(), st.floats(-2, 2), st.sampled_from([0, 1, 1e5, 1e308, 5e-324, math.nan, math.inf]))
TEXT = st.sampled_from(["S", "", "日本語", "\x1b[31m[b]", "long name " * 20])
AXES = st.builds(Axis, TEXT, st.booleans(), st.none() | st.tuples(NUMBERS, NUMBERS), st.booleans(), st.booleans())
ROLES = st.sampled_from(["theory", "exact", "simulated", "run", "reference", "data", "fit"])
LOOKS = st.builds(Look, st.sampled_from([0, 16, 256]), st.booleans(), st.booleans())
PLACES = st.floats(0, 1)
SHOWINGS = st.builds(
    Showing, st.booleans(), st.just(frozenset()), st.none() | st.tuples(PLACES, PLACES), PLACES, band=st.integers(0, 3)
)


def arrays(*shape):
    count = math.prod(shape)
    values = st.lists(NUMBERS, min_size=count, max_size=count) | NUMBERS.map(lambda value: [value] * count)
    return values.map(lambda each: np.array(each, float).reshape(shape))


def series(count):
    some = arrays(count)
    return st.one_of(
        st.builds(Line, TEXT, ROLES, some, some),
        st.builds(Band, TEXT, ROLES, some, some, some, st.sampled_from([0.5, 0.95])),
        st.builds(Points, TEXT, ROLES, some, some, some, some),
        st.builds(Histogram, TEXT, ROLES, arrays(count + 1), some),
    )


MARKS = st.lists(st.builds(Mark, st.sampled_from("xy"), NUMBERS, TEXT), max_size=2)
PLOTS = st.builds(Plot, TEXT, AXES, AXES, st.lists(st.integers(0, 5).flatmap(series), max_size=4), MARKS)
GRIDS = st.tuples(st.integers(1, 4), st.integers(1, 4)).flatmap(
    lambda shape: (
        st.builds(HeatMap, TEXT, *[st.builds(Axis, TEXT, st.booleans())] * 2, AXES, *centres(shape), arrays(*shape))
        | st.builds(Lattice, TEXT, st.just("abc"), *centres(shape), arrays(2, *shape), st.floats(0, 9))
    )
)


def centres(shape):
    return [st.just(np.arange(1.0, count + 1)) for count in reversed(shape)]


def line_plot(y, **axis):
    return Plot(
        "t", Axis("x"), Axis("y", **axis), [Line("a", "theory", np.arange(len(y), dtype=float), np.array(y, float))]
    )


def histogram_plot(edges):
    heights = np.ones(len(edges) - 1)
    predicted = Histogram("a", "theory", np.array(edges), heights)
    return Plot("t", Axis("x"), Axis("y"), [predicted, replace(predicted, role="simulated")])


def pin(label, chart):
    return Pin(label, Result("m", "v", {}, 1, 0, {}, [chart], []))


USUAL = {"width": 50, "height": 14, "look": Look(), "showing": Showing()}


@settings(max_examples=5 * settings().max_examples)
@given(chart=PLOTS | GRIDS, width=st.integers(0, 130), height=st.integers(0, 45), look=LOOKS, showing=SHOWINGS)
@example(chart=line_plot([0, math.nan, 1, 2]), **USUAL)
@example(chart=line_plot([0, 1, 2], log=True, limits=(0.1, 10)), **USUAL)
@example(chart=line_plot([0, 1e5, 0], limits=(0, 1)), **USUAL)
@example(chart=line_plot([1, 1, 1], log=True), **USUAL)
@example(chart=line_plot([1, math.inf], limits=(1, 1)), **USUAL)
@example(chart=line_plot([]), **USUAL)
@example(chart=histogram_plot([-1e308, 1e308, math.inf, math.inf]), **USUAL)
def test_any_chart_fills_exactly_any_size(chart, width, height, look, showing, capfd):
    rows = Drawing([chart], width, height, look, showing, [pin("a pin", replace(chart))]).rows(showing)
    assert [cell_len("".join(text for text, _ in row)) for row in rows] == [width] * height
    assert "\x1b" not in as_text(rows, Look(0))
    assert not look.ascii or as_text(rows, look).isascii()
    assert capfd.readouterr() == ("", "")


def drawn(chart, look=None, **showing):
    look = look or Look(0)
    return as_text(Drawing([chart], 44, 14, look, Showing(**showing)).rows(Showing(**showing)), Look(0)).splitlines()


def test_line_is_drawn_where_its_ticks_say_and_broken_at_a_gap():
    lines = drawn(line_plot([0, 0, math.nan, math.nan, 0.6, 0.6], limits=(0, 1)))
    bottom, middle = (next(line for line in lines if line.lstrip().startswith(f"{tick}┤"))[4:] for tick in (0, 0.6))
    assert (len(bottom), len(middle), len(middle.strip())) == (pytest.approx(8, abs=1), 40, pytest.approx(8, abs=1))


def test_heat_map_without_colour_has_shades_a_scale_and_a_read_out():
    chart = HeatMap("t", Axis("x"), Axis("y"), Axis("z"), np.arange(5.0), np.arange(2.0), np.arange(10.0).reshape(2, 5))
    text = "\n".join(drawn(chart))
    assert all(text.count(shade) > 20 for shade in "·░▒▓█")
    assert "0 ·░▒▓█ 9" in text
    assert "z 8  x 3  y 1" in "\n".join(drawn(chart, cursor=(0.7, 0.9)))


def test_lattice_without_colour_shows_each_state_as_time_passes():
    chart = Lattice("t", ("a", "b", "c"), np.arange(2.0), np.arange(1.0), np.array([[[0, 3]], [[2, math.nan]]]), 4)
    assert [drawn(chart, reveal=part)[3][4:] for part in (0.25, 1)] == ["█" * 11 + "·" * 11, "▒" * 11 + "█" * 11]


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.integers(2, 12))
def test_ticks_are_round(low, span, most):
    values = [float(label.replace("k", "e3").replace("M", "e6")) for _, label in Scale(low, low + span).ticks(most)]
    assert len(values) >= 2
    assert f"{values[1] - values[0]:.2e}"[:4] in ("1.00", "2.00", "2.50", "5.00")


# Viénot, Brettel and Mollon's projections of linear RGB.
VISIONS = {
    "usual": np.eye(3),
    "protanopia": [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]],
    "deuteranopia": [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]],
}


@pytest.mark.parametrize("vision", VISIONS)
@pytest.mark.parametrize("dark", [True, False])
def test_first_colours_stay_apart_for_colour_blind_eyes(vision, dark):
    def seen(index):
        linear = np.array(Color.from_ansi(Look(256, dark).series(index)).get_truecolor().normalized) ** 2.2
        return np.clip(VISIONS[vision] @ linear, 0, 1) ** (1 / 2.2)

    assert min(np.linalg.norm(seen(one) - seen(other)) for one, other in itertools.combinations(range(3), 2)) > 0.25
    assert len({Look(16, dark).series(index) for index in range(6)}) == 6


@given(st.floats(-20, 20), st.floats(0.01, 30), st.integers(2, 12))
def test_log_axis_has_at_least_two_ticks(low, span, most):
    assert len(Scale(low, low + span, log=True).ticks(most)) >= 2


X = np.linspace(0, 10, 101)


def level(name, height, spread=0.1, mean=None):
    """A flat curve with its band and the mean of its runs."""
    flat = np.full(len(X), height)
    return [
        Band(name, "simulated", X, flat - spread, flat + spread, 0.95),
        Line(name, "simulated", X, flat if mean is None else mean),
        Line(name, "theory", X, flat),
    ]


def shares(*series, **more):
    return Plot("Two", Axis("days"), Axis("of people", limits=(0, 1), share=True), series, **more)


TWO = shares(*level("S", 0.75), *level("I", 0.25), captions={"I": "infected"})


def screen(chart, look=None, pins=(), size=(59, 16), **showing):
    return Drawing([chart], *size, look or Look(0), Showing(**showing), pins).rows(Showing(**showing))


def text_of(rows):
    return ["".join(text for text, _ in row) for row in rows]


def rows_with(text, rows):
    return [index for index, line in enumerate(text_of(rows)[:-1]) if text in line]


def tick_row(label, rows):
    return rows_with(f"{label}┤", rows)[0]


def test_one_band_is_drawn_at_a_time_from_the_focus_on():
    def middle_of_band(chart, **showing):
        shaded = rows_with("░", screen(chart, **showing))
        return np.mean(shaded) if shaded else None

    upper, lower = (pytest.approx(tick_row(label, screen(TWO)), abs=0.5) for label in ("75%", "25%"))
    assert [middle_of_band(TWO, band=band) for band in range(3)] == [upper, lower, upper]
    assert middle_of_band(replace(TWO, focus="I")) == lower
    assert middle_of_band(TWO, hidden=frozenset("S")) == lower
    assert middle_of_band(TWO, bands=False) is None


@pytest.mark.parametrize("band", [0, 1])
def test_band_is_tinted_in_its_curves_hue(band):
    behind = {ink.behind for row in screen(TWO, Look(), band=band) for _, ink in row}
    assert behind == {None, Look().series(band, Shade.OUTER)}


@pytest.mark.parametrize("look", [Look(), Look(16), Look(0), Look(0, ascii=True)])
def test_each_curve_is_named_beside_itself_and_the_plot_has_700_cells(look):
    rows = screen(TWO, look)
    assert abs(rows_with("infected", rows)[0] - tick_row("25%", rows)) == 1
    assert abs(rows_with("S", rows)[0] - tick_row("75%", rows)) == 1
    assert "% of people" in text_of(rows)[0]
    assert Drawing([TWO], 59, 16, look, Showing()).cells >= 700


def test_mean_is_drawn_finer_than_a_cell():
    rows = screen(shares(*level("I", 0.75, mean=np.linspace(0.22, 0.28, len(X)))), bands=False)
    assert {"⣀", "⠤", "⠒", "⠉"} <= set(text_of(rows)[tick_row("25%", rows)])


@pytest.mark.parametrize("look", [Look(), Look(16), Look(0, ascii=True)])
def test_mean_that_lies_on_the_theory_is_still_told_from_it(look):
    rows = screen(shares(*level("I", 0.5)), look, bands=False)
    kinds = Counter((character, ink) for text, ink in rows[tick_row("50%", rows)][1:] for character in text)
    assert [count for _, count in kinds.most_common(2)] == pytest.approx([27, 27], abs=1)


def test_four_pins_are_each_labelled_beside_their_own_curve():
    heights = {"r0 1": 0, "r0 2": 0.25, "r0 3": 0.5, "r0 4": 0.75}
    pins = [pin(label, shares(*level("I", height))) for label, height in heights.items()]
    rows = screen(shares(*level("I", 1.0)), pins=pins, bands=False)
    for label, height in {**heights, "now": 1}.items():
        assert abs(rows_with(label, rows)[0] - tick_row(f"{height:4.0%}", rows)) == 1


def test_data_are_drawn_over_a_curve_and_its_band():
    data = Points("I", "data", np.array([2.0, 5, 8]), np.full(3, 0.5))
    rows = screen(shares(data, *level("I", 0.5)))
    assert text_of(rows)[tick_row("50%", rows)].count("●") == 3


def test_data_in_every_column_leave_their_curve_in_sight():
    rows = screen(shares(Points("I", "data", X, np.full(len(X), 0.5)), *level("I", 0.5)))
    assert text_of(rows)[tick_row("50%", rows)].count("●") == 54 / 2


def test_pin_does_not_draw_the_same_data_again_and_has_its_own_colour():
    data = Points("counts", "data", np.array([2.0, 8]), np.full(2, 0.75))
    pinned = pin("before", shares(data, *level("I", 0.25)))
    rows = screen(shares(data, *level("I", 0.5)), Look(), [pinned])
    assert not any("⠀" < character <= "⣿" for character in text_of(rows)[tick_row("75%", rows)])
    colours = {text.strip(): ink.colour for row in rows for text, ink in row}
    assert len({colours[name] for name in ("before", "I", "counts")}) == 3


def test_cursor_reads_shares_as_percentages():
    assert "infected ⠤ 25%" in " ".join(text_of(screen(TWO, cursor=(0.5, 0.5))))


def test_stretch_is_shaded_between_its_ends():
    row = screen(shares(*level("I", 0.25), marks=[Mark("x", 2.5, "window", until=7.5)]), Look())[5]
    assert sum(len(text) for text, ink in row if ink.behind == Look().backdrop) == pytest.approx(54 / 2, abs=1)


@given(st.floats(-1e3, 1e3), st.floats(1e-3, 1e6), st.integers(5, 60))
def test_y_ticks_are_evenly_spaced_on_an_axis_that_fits(low, span, rows):
    scale = Scale.fit(Axis("y"), np.array([low, low + span]), rows=rows)
    ticks = np.array([place * rows - 0.5 for place, _ in scale.ticks(5)])
    assert ticks == pytest.approx(np.round(ticks), abs=1e-3)
    assert len(ticks) >= 2
    bottom, top = scale.place([low, low + span])
    assert bottom >= -1e-6 and 0.45 < top <= 1 + 1e-6


def test_wrapping_keeps_a_number_whole():
    assert text_of(wrapped("About 10 000 000 runs, 5 ± 2", 14, Look())) == ["About", "10 000 000", "runs, 5 ± 2"]


def test_name_with_no_room_beside_its_curve_goes_to_the_legend():
    bump = np.exp(-(((X - 2) / 0.4) ** 2))
    inner = Line("inner", "theory", X[15:26], 0.3 * bump[15:26])
    around = [Line("outer", "theory", X, height * np.exp(-(((X - 2) / 1.5) ** 2))) for height in np.arange(1, 10) / 12]
    lines = text_of(screen(shares(inner, *around, captions={"inner": "a long name for it"})))
    assert [index for index, line in enumerate(lines) if "a long name" in line] == [15]


def test_present_curve_is_named_in_the_pins_terms():
    pinned = replace(pin("no lockdown", shares(*level("I", 0.75))), current="lockdown on day 20")
    rows = screen(shares(*level("I", 0.25)), pins=[pinned], bands=False)
    assert abs(rows_with("lockdown on day 20", rows)[0] - tick_row("25%", rows)) == 1
