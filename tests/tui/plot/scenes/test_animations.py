import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from epiterm.core.declare.charts import Axis, Flows, Line, People, Plot
from epiterm.core.declare.result import Result
from epiterm.core.output.as_csv import result_csv
from epiterm.core.output.data_frames import as_pandas
from epiterm.core.output.pictures.picture import picture
from epiterm.tui.plot.canvas import Showing
from epiterm.tui.plot.drawing import Drawing
from epiterm.tui.plot.look import Look
from epiterm.tui.plot.rows import as_text

STATES = ("susceptible", "infectious", "recovered")
# Of six people the first is ill from the start, and infects the second and third; the second is ill twice.
EVENTS = np.array([(1, 1, 1), (2, 2, 1), (4, 0, 2), (6, 1, 2), (7, 2, 2), (9, 1, 1)]).T
TOWN = People("Town", STATES, np.array([1, 0, 0, 0, 0, 0]), *EVENTS, 10.0, still=3.0)
HOMES = replace(TOWN, homes=np.array([3, 1, 2]))
RING = replace(
    TOWN, places=np.array([(0, 0), (9, 0), (9, 5), (4, 9), (0, 5), (4, 4.0)]), links=np.array([(0, 1), (1, 2)])
)
SIRS = Flows(
    "Flows", "SIR", [(0, 1), (1, 2), (2, 0)], np.array([0, 5, 10.0]), np.array([[99, 40, 9], [1, 40, 0], [0, 20, 91]])
)
CURVE = Plot("Curve", Axis("days"), Axis("y"), [Line("infectious", "run", EVENTS[0], EVENTS[0])], beside=True)
ALL = [TOWN, HOMES, RING, SIRS]


def lines(chart, look=Look(0), size=(40, 12), **showing):  # noqa: B008
    return as_text(Drawing([chart], *size, look, Showing()).rows(Showing(**showing)), look).splitlines()


def people(chart, **showing):
    return "".join(lines(chart, **showing)[1:-2]).replace(" ", "")


def test_each_person_is_in_the_state_that_they_last_entered():
    assert [people(TOWN, reveal=part) for part in (0, 0.2, 0.8, 1)] == ["●·····", "●●●···", "+++···", "+●+···"]


def test_print_shows_the_still_and_the_cursor_any_moment():
    assert people(TOWN, printed=True) == "●●●···"
    assert "day 3" in lines(TOWN, printed=True)[0]
    assert people(TOWN, cursor=(0.45, 0)) == "+●●···"


def test_homes_stand_apart():
    assert "● · ·   ·   · ·" in lines(HOMES, reveal=0)


def test_town_that_does_not_fit_says_so_and_counts_everyone():
    text = "\n".join(lines(replace(TOWN, start=np.zeros(5000)), reveal=0))
    assert f"{text.count('·') - 2} of 5000 drawn" in text
    assert "susceptible 5000" in text


def test_link_runs_between_its_two_people():
    assert "●" + "⠒" * 38 + "□" in lines(RING, reveal=0)


def test_state_has_the_colour_of_its_curve():
    rows = Drawing([TOWN, CURVE], 70, 14, Look(), Showing()).rows(Showing())
    assert {ink.colour for row in rows for text, ink in row if text in ("●", "⠤⠤")} == {Look().series(0)}


def test_flow_diagram_has_every_arrow_and_the_counts_of_the_moment():
    drawn = [line.rstrip("█▌ ") for line in lines(SIRS, size=(30, 9), reveal=0.6)[1:-1]]
    assert drawn == ["┌→S 40", "│ │", "│ ↓", "│ I 40", "│ │", "│ ↓", "└─R 20"]
    assert [line.count("█") for line in lines(SIRS, size=(30, 9), reveal=0)[1:-1:3]] == [23, 0, 0]


@given(st.sampled_from(ALL), st.integers(0, 90), st.integers(0, 30), st.booleans(), st.floats(0, 1))
def test_animation_fills_exactly_any_size(chart, width, height, ascii, reveal):
    rows = Drawing([chart], width, height, Look(16, ascii=ascii), Showing()).rows(Showing(reveal=reveal))
    assert [cell_len("".join(text for text, _ in row)) for row in rows] == [width] * height


def result_of(chart):
    return Result("m", "v", {}, 1, 1, {}, [chart, CURVE], [])


def test_exports_hold_the_whole_run():
    result = result_of(RING)
    assert json.loads(json.dumps(result.to_dict()))["charts"][0]["who"] == [1, 2, 0, 1, 2, 1]
    rows = list(csv.DictReader(io.StringIO(result_csv(result))))
    second = [(float(row["x"]), row["name"]) for row in rows if row["kind"] == "state" and row["value"] == "2"]
    assert second == [(0, "susceptible"), (1, "infectious"), (6, "recovered"), (9, "infectious")]
    table = as_pandas(result, None, RING)
    assert list(table[table.person == 2][["time", "state"]].itertuples(index=False, name=None)) == second
    assert "arrow,Flows,R,,,,,,,,,S" in result_csv(result_of(SIRS))


@pytest.mark.parametrize(("chart", "words"), [(RING, "infectious: 3"), (SIRS, "day 10")])
def test_picture_shows_the_still(chart, words):
    assert words in picture(result_of(chart), "svg").decode()


def test_clock_names_the_end_until_it_is_reached():
    assert [lines(TOWN, reveal=part)[0] for part in (0.5, 1)] == ["Town · day 5 of 10", "Town · day 10"]


def test_equal_pictures_are_equal_bytes_and_dollar_signs_are_not_mathematics():
    result = result_of(replace(CURVE, title=r"$\nonsense{$", x=Axis(r"$\nonsense{$")))
    assert picture(result, "svg") == picture(result, "svg")
