"""The Data panel, with its tasks run in this process."""

import shlex
from dataclasses import replace
from pathlib import Path

import pytest

from epiterm.core.models.request import Request
from epiterm.core.tables import counts
from epiterm.core.tables.options import OPTIONS
from epiterm.tui.state.data.panel import DataPanel
from epiterm.tui.state.data.task import in_panel_words
from support.panels import run_panel_task as settle

FILES = Path(__file__).parents[2] / "core" / "tables" / "files"


def control(panel, name):
    return next(each for each in panel.controls() if each.name == name)


def opened(path):
    panel = DataPanel()
    panel.enter("file", str(path))
    return panel


def same_as_its_command(panel, epiterm):
    found = epiterm.json(shlex.join(shlex.split(panel.command())[1:]))
    return found["quantities"] == panel.shown.result.to_dict()["quantities"]


def test_pickers_are_narrowed_and_the_file_is_read_once(regions, epiterm, monkeypatch):
    readings, open_source = [], counts.open_source
    monkeypatch.setattr(
        counts, "open_source", lambda *given, **named: readings.append(1) or open_source(*given, **named)
    )
    panel = opened(regions)
    for name, choices, answer in (
        ("column", ("cases", "deaths"), "cases"),
        ("where country", ("(compare them)", "Chad", "Fiji", "Peru", "(add them up)"), "Peru"),
        ("where province", ("(compare them)", "Lima", "Puno", "(add them up)"), "Puno"),
    ):
        assert "--" not in settle(panel)
        assert (panel.asks(), panel.asks()) == (name, None)
        assert control(panel, name).choices == choices
        panel.enter(name, answer)
    assert not settle(panel)
    panel.enter("where country", "Fiji")
    panel.enter("disease", "measles")
    panel.open_view(1)
    assert not settle(panel)
    assert len(readings) == 1
    assert same_as_its_command(panel, epiterm)


@pytest.mark.parametrize(
    "path",
    sorted(set(FILES.iterdir()) - {*FILES.glob("suppressed*"), *FILES.glob("serial*")}),
    ids=lambda path: path.name,
)
def test_no_file_is_a_dead_end_and_no_flag_is_named(path):
    panel = opened(path)
    for _ in range(3):
        if not (failure := settle(panel)):
            break
        assert " --" not in failure
        name = panel.asks()
        panel.enter(name, {"year": "2024", "time_unit": "days"}.get(name) or control(panel, name).choices[0])
    assert not any(" --" in note for note in panel.shown.result.notes)


def test_no_r0_is_given_until_the_disease_is_named(epiterm):
    panel = opened(FILES / "daily.csv")
    assert not settle(panel)
    assert panel.asks() == "disease"
    assert panel.shown.result.quantities.keys() & {"r0", "r0_measles"} == {"r0_measles"}
    assert same_as_its_command(panel, epiterm)
    panel.nudge("from", 1)
    settle(panel)
    assert panel.asks() is None
    for view in (1, 2):
        panel.open_view(view)
        assert "which disease" in settle(panel)
        assert (panel.asks(), panel.shown.result.quantities) == ("disease", {})
    panel.open_view(0)
    panel.enter("disease", "influenza")
    settle(panel)
    assert "r0" in panel.shown.result.quantities
    assert same_as_its_command(panel, epiterm)
    assert panel.carried().values["generation"] == "gamma(2.51,1.55)"
    panel.enter("file", str(FILES / "ended.csv"))
    assert control(panel, "disease").text == "?"


def test_every_option_of_rt_has_a_control_and_the_noise_is_chosen(epiterm):
    panel = DataPanel()
    panel.open_view(1)
    settle(panel)
    assert panel.shown.result.parameters["noise"] == "negbin"  # the example has three times a Poisson's variance
    panel.enter("file", str(FILES / "imported.csv"))
    settle(panel)
    chosen = {"column": "local", "imported": "imported", "serial": "gamma(4,2)", "serial_interval_se": "0.3"}
    for name, text in (chosen | {"reporting_delay": "exp(1)", "skip": "2024-04-01,2024-04-02", "window": "14"}).items():
        panel.enter(name, text)
    assert not settle(panel)
    assert {"imported", "reporting_delay", "serial_interval_se"} <= panel.shown.result.parameters.keys()
    assert same_as_its_command(panel, epiterm)


@pytest.mark.parametrize("view", [0, 1])
def test_regions_are_compared_and_one_can_be_opened(view, epiterm):
    panel = opened(FILES / "blank_in_one_region.csv")
    panel.open_view(view)
    settle(panel)
    panel.enter("disease", "sars")
    panel.enter("where region", "(compare them)")
    assert not settle(panel)
    found = epiterm.json(shlex.join(shlex.split(panel.command())[1:]))
    assert found["regions"] == panel.shown.result.to_dict()["regions"]
    panel.open_region("B")
    assert not settle(panel)
    assert (panel.state.by, panel.state.reading.where) == (None, (("region", "B"),))


def test_every_option_for_reading_has_a_control():
    assert set(OPTIONS) - {each.name for each in DataPanel().controls()} == {"column", "where", "sheet"}


def test_flags_become_the_names_of_controls():
    assert in_panel_words("If so, use --since-last.") == "If so, set 'Since last row' to yes."
    assert in_panel_words("try --time-unit weeks.") == "set 'Time unit' to weeks."
    assert in_panel_words("Leave 'a --b.csv' out with --to.") == "Leave 'a --b.csv' out with 'To'."
    assert in_panel_words("Then use --noise negbin.") == "Then set 'Noise' to negbin."
    assert in_panel_words("Drop it with --skip 2024-03-28.") == "Drop it with 'Skip dates' set to 2024-03-28."


def test_window_is_proposed_and_shaded_and_one_end_moves_alone(epiterm):
    panel = DataPanel()
    settle(panel)
    result, last = panel.shown.result, control(panel, "to").text
    assert result.quantities["r0"].low < 2.5 < result.quantities["r0"].high
    assert "2024-02-05" <= last <= "2024-02-11"
    assert result.charts[0].marks[0].until == result.charts[0].series[0].x[-1]
    assert same_as_its_command(panel, epiterm)
    panel.nudge("from", 5)
    settle(panel)
    assert len(panel.shown.result.charts[0].series[0].x) == len(result.charts[0].series[0].x) - 5
    assert control(panel, "to").text == last


@pytest.mark.long
def test_example_is_fitted_as_it_opens_and_carried_into_its_model():
    panel = DataPanel()
    panel.open_view(2)
    panel.enter("refits", "0")
    assert not settle(panel)
    assert panel.carried().request.values["r0"] == pytest.approx(2.5, rel=0.05)


@pytest.mark.long
def test_model_that_is_open_elsewhere_can_be_fitted_with_other_parameters_free(epiterm):
    panel = opened(FILES / "api.json")
    panel.offer([Request.create("chase"), Request.create("sir", parameters={"population": 5000})])
    panel.open_view(2)
    assert not any("chase" in choice for choice in control(panel, "model").choices)
    panel.enter("model", "sir, as in its panel")
    panel.enter("refits", "0")
    settle(panel)
    panel.select("counted")
    panel.switch_free()
    assert not settle(panel)
    assert "reported_share" in panel.shown.result.quantities
    assert panel.carried().request.values["population"] == 5000
    assert same_as_its_command(panel, epiterm)


def test_window_with_a_rise_and_a_fall_asks_whether_to_average(epiterm):
    panel = DataPanel()
    settle(panel)
    proposed_last = control(panel, "to").text
    panel.enter("to", "2024-03-15")
    assert "both rise and fall" in settle(panel)
    assert (panel.asks(), panel.shown.result.quantities) == ("average", {})
    straight, average = control(panel, "average").choices
    panel.enter("average", average)
    assert not settle(panel)
    assert same_as_its_command(panel, epiterm)
    panel.enter("average", straight)
    assert not settle(panel)
    assert control(panel, "to").text == proposed_last


@pytest.mark.parametrize(
    ("name", "option", "choice", "flag"),
    [
        ("running_totals.csv", "cumulative", "no", "--no-cumulative"),
        ("running_totals.csv", "cumulative", "yes", "--cumulative"),
        ("regions_in_sequence.csv", "where region", "north", "--where region=north"),
        ("absent_zero.csv", "absent", "zero", "--absent zero"),
        ("weeks_under_t.csv", "time_unit", "weeks", "--time-unit weeks"),
    ],
)
def test_second_reading_is_asked_for(name, option, choice, flag):
    panel = opened(FILES / name)
    assert settle(panel)
    assert panel.asks() == option
    panel.enter(option, choice)
    assert not settle(panel)
    assert flag in panel.command()


@pytest.mark.parametrize(
    ("name", "column", "option", "choice"),
    [("imported.csv", "local", "imported", "none"), ("one_false_zero.csv", "cases", "zeros", "unknown")],
)
def test_rt_asks_about_imported_cases_and_zeros(name, column, option, choice, epiterm):
    panel = opened(FILES / name)
    panel.open_view(1)
    panel.change(replace(panel.state, disease="covid-19").with_reading(column=column))
    assert settle(panel)
    assert panel.asks() == option
    panel.enter(option, choice)
    assert not settle(panel)
    assert same_as_its_command(panel, epiterm)
