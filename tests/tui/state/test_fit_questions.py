"""The Data panel asks for what the fit command would refuse to assume."""

import shlex

import pytest

from epiterm.core.engine.session import Session
from epiterm.presets.scenario import load_scenario
from epiterm.tui.state.data.panel import DataPanel
from support.examples.written import warnings_of
from support.panels import run_panel_task

COUNTS = [5, 4, 7, 9, 14, 20, 24, 35, 45, 60]


def write_counts(path, header):
    path.write_text(f"day,{header}\n" + "".join(f"{day},{count}\n" for day, count in enumerate([*COUNTS, 58])))


def open_fit(tmp_path, header):
    write_counts(tmp_path / "counts.csv", header)
    panel = DataPanel()
    panel.enter("file", str(tmp_path / "counts.csv"))
    panel.open_view(2)
    panel.enter("model", "sir")
    panel.enter("refits", "0")
    return panel


def compute_question(panel):
    """Run the panel's task, and return the control that it then asks for, or None."""
    name = panel.asks() if run_panel_task(panel) else None
    return name and next(control for control in panel.controls() if control.name == name)


@pytest.mark.parametrize("header", ["in_bed", "active_cases", "count", "new_deaths", "I"])
def test_ambiguous_column_is_asked_about(tmp_path, header):
    control = compute_question(open_fit(tmp_path, header))
    assert control.question == f"Is '{header}' a level or a flow?"
    assert {"incidence (flow)", "I (level)"} <= set(control.choices)


@pytest.mark.parametrize("header", ["cases", "NewCases", "Fälle", "onsets"])
def test_column_of_new_cases_leaves_only_the_population_to_ask_for(tmp_path, header):
    assert compute_question(open_fit(tmp_path, header)).name == "population"


def test_level_with_a_disease_s_generation_time_asks_for_another_model(tmp_path):
    panel = open_fit(tmp_path, "in_bed")
    panel.enter("model", "infectivity")
    panel.enter("disease", "influenza")
    panel.enter(compute_question(panel).name, "I (level)")
    assert compute_question(panel).name == "model"


def test_answers_give_the_fit_of_the_panel_s_command(tmp_path, epiterm):
    panel = open_fit(tmp_path, "in_bed")
    for expected_name, answer in (("observe", "I (level)"), ("population", "10000")):
        assert compute_question(panel).name == expected_name
        panel.enter(expected_name, answer)
    assert compute_question(panel) is None
    result = panel.shown.result.to_dict()
    assert (result["parameters"]["observe"], result["parameters"]["free"]) == ("I=in_bed", "r0,initial_infected")
    assert epiterm.json(shlex.join(shlex.split(panel.command())[1:]))["quantities"] == result["quantities"]


def test_initial_cases_that_are_fixed_at_their_default_are_not_fitted(tmp_path):
    panel = open_fit(tmp_path, "cases")
    compute_question(panel)
    panel.enter("population", "5000")
    panel.select("initial_infected")
    panel.switch_free()
    assert compute_question(panel) is None
    assert panel.shown.result.parameters["free"] == "r0"


@pytest.mark.long
def test_stored_scenario_with_no_population_and_few_refits_still_fits(tmp_path):
    write_counts(tmp_path / "counts.csv", "cases")
    step = '{ analysis = "fit", file = "counts.csv", observe = "incidence", free = "r0", replicates = 10 }'
    (tmp_path / "old.toml").write_text(f'format = 1\ntitle = "Old"\nmodel = "sir"\n[[steps]]\ndata = {step}\n')
    result = Session().finish(load_scenario(str(tmp_path / "old.toml")).steps[0].analysis)
    assert (result.parameters["population"], result.parameters["replicates"]) == (10_000, 40)
    assert "State the population in the scenario." in warnings_of(result)
