"""Choosing a graph's file in the network's panel, with its tasks run in this process."""

import shlex

import pytest

from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request
from epiterm.core.tables.questions import Question
from epiterm.tui.state.panels.model import ModelPanel


@pytest.fixture
def panel(tmp_path):
    (tmp_path / "badges.csv").write_text("from,to,rssi\n1,2,70\n2,3,61\n3,1,50\n")
    panel = ModelPanel(Request.create("network", seed=1, replicates=20))
    panel.enter("graph", str(tmp_path / "badges.csv"))
    return panel


def controls(panel):
    return {control.name: control for control in panel.controls()}


def test_a_doubt_about_columns_is_asked_once_and_forgotten_with_the_file(panel):
    assert controls(panel)["graph"].text == "badges.csv"
    assert "population" not in controls(panel)
    with pytest.raises(Question) as raised:
        Session().finish(panel.task())
    panel.doubt(raised.value)
    assert panel.failed(str(raised.value)).endswith("such as a time or a distance. Choose with 'Columns'.")
    assert (panel.asks(), panel.asks()) == ("columns", None)
    assert controls(panel)["columns"].choices == ("from,to", "from,to,rssi")
    panel.enter("columns", "from,to,rssi")
    assert "3 weighted edges" in " ".join(Session().finish(panel.task()).notes)
    panel.enter("graph", "school")
    assert "columns" not in panel.request.chosen


def test_the_copied_command_gives_the_panels_result(panel, epiterm):
    panel.enter("columns", "from,to,rssi")
    panel.nudge("unweighted", 1)
    found = epiterm.json(shlex.join(shlex.split(panel.command())[1:]))
    assert found["parameters"]["unweighted"] == "yes"
    assert found["quantities"] == Session().finish(panel.task()).to_dict()["quantities"]


def test_a_search_for_a_control_that_needs_a_file_leads_to_the_graph(panel):
    panel.reveal("population")
    assert (panel.selected.name, panel.request.values["graph"]) == ("population", "poisson(5)")
    panel.reveal("columns")
    assert panel.selected.name == "graph"
