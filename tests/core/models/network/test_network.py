"""The views' answers, and a graph's way through the command line, scenarios, sweeps and exports."""

import csv
import json
import os
import pickle
import tomllib

import numpy as np
import pytest

from epiterm.cli.main import execute
from epiterm.core import InputError, size, sweep
from epiterm.core.analyses.sweep.cells import _compute_whole
from epiterm.core.engine.control import new_control
from epiterm.core.engine.session import Session
from epiterm.core.models.network import notation
from epiterm.core.models.network.reading import carried
from epiterm.core.models.request import Request
from epiterm.presets.saving import saved_state
from epiterm.presets.scenario import Step, load_scenario
from support.clusters import cluster
from support.examples.contact_graphs import on
from support.marks import mostly_long

OFFICE = "from,to,minutes\nAnn,Bo,3\nAnn,=Cy(),1.1\nBo,=Cy(),2\n=Cy(),Di,7\nDi,007,1\nZoë,,\n"


@pytest.fixture
def office(tmp_path):
    path = tmp_path / "office.csv"
    path.write_text(OFFICE)
    return path


@pytest.mark.parametrize(
    ("graph", "parameters", "opening"),
    [
        ("poisson(150)", {"population": 1000}, "The simplest theory that fits is the well-mixed one"),
        ("negbin(5,6)", {"population": 2000}, "The simplest theory that fits needs only each person's number"),
        ("households(5,0.5)", {"population": 1000}, "No theory fits"),
    ],
)
def test_the_answer_names_the_simplest_theory_that_fits(graph, parameters, opening):
    assert on(graph, replicates=200, **parameters).answer.startswith(opening)


def test_only_message_passing_fits_a_tree_and_the_tolerance_decides():
    tree = [(child, (child - 1) // 3) for child in range(1, 40)]
    assert on(tree, replicates=30_000).answer.startswith("The simplest theory that fits is message passing")
    assert "is the well-mixed one" in on("poisson(5)", population=500, replicates=200, tolerance=0.3).answer


@pytest.mark.parametrize("view", ["epidemic", "threshold"])
def test_a_theory_has_a_line_of_its_own_only_where_that_can_be_seen(view):
    for graph, is_seen in (("regular(5)", False), ([(child, (child - 1) // 3) for child in range(1, 40)], True)):
        result = on(graph, view)
        assert any(line.name == "contact counts" for line in result.charts[0].series) == is_seen
        assert any("one line stands for both" in note for note in result.notes) != is_seen


def test_targeting_beats_chance_only_where_contacts_differ():
    uneven = on("negbin(5,6)", "vaccination", population=1000, replicates=50)
    sizes = [uneven.quantities[f"{name}_size"].simulated for name in ("most_connected", "friends", "random")]
    assert sizes == sorted(sizes)
    assert "choose the most connected" in uneven.answer
    assert "no choice is clearly best" in on("regular(5)", "vaccination", population=1000, replicates=50).answer


def test_with_one_draw_theory_and_runs_vaccinate_the_same_people(monkeypatch):
    monkeypatch.setattr("epiterm.core.models.network.setting.draws_for", lambda graph: 1)
    tree = [(child, (child - 1) // 2) for child in range(1, 31)]
    result = on(tree, "risk", replicates=20_000, vaccinate=0.2, strategy="friends", initial_infected=3)
    theory, runs = (each.y for each in result.charts[1].series)
    assert (np.abs(runs - theory) <= 4.5 * np.sqrt(theory * (1 - theory) / 20_000) + 1e-9).all()


@pytest.mark.parametrize("strategy", mostly_long("friends", "random", "most-connected"))
def test_each_person_s_risk_averages_over_the_choice_of_vaccinees(strategy, monkeypatch):
    """With 2000 draws the theory's own sampling error is under 0.005; the rest is the replicates' error."""
    monkeypatch.setattr("epiterm.core.models.network.setting.draws_for", lambda graph: 2000)
    monkeypatch.setattr("epiterm.core.models.network.theory.ending._MOST_EXACT_MESSAGES", 10**7)
    tree = [(child, (child - 1) // 2) for child in range(1, 31)]
    result = on(tree, "risk", replicates=20_000, vaccinate=0.2, strategy=strategy, initial_infected=3)
    theory, runs = (series.y for series in result.charts[1].series)
    assert runs == pytest.approx(theory, abs=4.5 * np.hypot(0.005, (0.25 / 20_000) ** 0.5))


def test_the_drawn_run_is_the_one_that_the_answer_describes():
    result = on("school", "people", replicates=10)
    picture = result.charts[0]
    assert np.count_nonzero(picture.states_at(picture.duration)) == result.quantities["run_size"].simulated
    large = on("poisson(5)", "people", population=2000, replicates=1)
    assert len(large.charts[0].places) == 300
    assert "Only the 300 people" in large.notes[0]


def test_risks_are_exported_by_name_and_names_stay_text(office, capsys):
    assert execute(["run", "network", "risk", "--graph", str(office), "--replicates", "50", "--format", "csv"]) == 0
    rows = [row for row in csv.DictReader(capsys.readouterr().out.splitlines()) if row["chart"] == "Each person's risk"]
    risks = {row["text"]: float(row["value"]) for row in rows if row["source"] == "theory"}
    assert set(risks) == {"007", "'=Cy()", "Ann", "Bo", "Di", "Zoë"}
    assert risks["Zoë"] == pytest.approx(1 / 6)
    assert set(on(office, "risk").to_pandas(chart=2)["person"]) >= {"Ann", "Zoë"}


def test_unweighted_is_a_flag_and_the_output_never_replaces_the_graph(office, capsys):
    words = ["run", "network", "--graph", str(office), "--replicates", "0"]
    sizes = []
    for flags in ([], ["--unweighted"]):
        assert execute([*words, *flags, "--format", "json"]) == 0
        sizes.append(json.loads(capsys.readouterr().out)["quantities"]["final_size"]["theory"])
    assert sizes[0] != sizes[1]
    assert execute([*words, "-o", str(office)]) == 2
    assert office.read_text() == OFFICE


def saved(request, path, pins=()):
    path.write_bytes(saved_state(Step(request, pins=pins), "Mine"))
    return path


def numbers(request):
    result = Session().finish(request).to_dict()
    return result["parameters"], result["quantities"], result["charts"]


def test_a_scenario_carries_a_small_graph_once(office, tmp_path):
    request = Request.create("network", "risk", {"graph": office}, 3, 50)
    before = numbers(request)
    path = saved(request, tmp_path / "mine.toml", (request.changed({"unweighted": True}),))
    office.unlink()
    start = load_scenario(str(path)).start
    assert numbers(start.request) == before
    assert start.pins[0].values["graph"] == request.values["graph"]
    assert path.read_text().count("Zoë") == 1
    assert saved(start.request, tmp_path / "again.toml", start.pins).read_text() == path.read_text()


def test_a_scenario_names_a_large_graph_and_notices_a_change(office, tmp_path, monkeypatch):
    monkeypatch.setattr(carried, "_MOST_EDGES", 3)
    request = Request.create("network", None, {"graph": office}, 3, 50)
    moved = tmp_path / "elsewhere"
    moved.mkdir()
    path = saved(request, moved / "mine.toml")
    assert tomllib.loads(path.read_text())["parameters"]["graph"].startswith(f"{office}#sha256:")
    office = office.rename(moved / office.name)
    assert numbers(load_scenario(str(path)).start.request)[1:] == numbers(request)[1:]
    office.write_text(OFFICE + "Ann,Di,1\n")
    with pytest.raises(InputError, match=r"office\.csv' has changed"):
        load_scenario(str(path))


def test_a_worker_without_the_file_gets_a_small_one_and_hands_back_a_large_ones_cell(office, monkeypatch):
    small = pickle.dumps(Request.create("network", None, {"graph": office}, 1, 5))
    monkeypatch.setattr(notation, "_HELD_BYTES", 10)
    office.write_text(OFFICE + "Ann,Di,1\n")
    large = pickle.dumps(Request.create("network", None, {"graph": office}, 1, 5))
    os.remove(office)
    cells = [_compute_whole(new_control(), pickle.loads(each), {"r0": 2}, "final_size", 60) for each in (small, large)]
    assert "simulated" in cells[0].cell
    assert cells[1] is None


@pytest.mark.long
def test_a_cluster_gives_the_local_result(office, epiterm):
    with cluster("") as (address, _, _):
        for line in (
            "run network --population 500 --vaccinate 0.2 --strategy friends",
            f"run network risk --graph {office}",
            f"sweep network --graph {office} --vary r0=1:3:4 --quantity final_size",
        ):
            line += " --replicates 50 --seed 4 --format json"
            assert epiterm(f"{line} --scheduler {address}") == epiterm(line)


def test_a_sweep_has_each_cells_own_result():
    cells = sweep("network", graph="school", vary={"vaccinate": [0, 0.3]}, quantity="final_size", replicates=20, seed=1)
    alone = on("school", vaccinate=0.3, replicates=20).quantities["final_size"]
    assert cells.sweep["cells"][1]["simulated"] == alone.simulated


def test_size_grows_a_random_graph_and_refuses_a_given_one():
    result = size("network", graph="poisson(5)", largest=1600, population=400, replicates=100, seed=1, workers=1)
    assert "people" in result.answer
    with pytest.raises(InputError, match="population applies only when graph is poisson"):
        size("network", graph="school")


def test_theory_of_one_draw_of_vaccinees_is_not_said_to_differ_for_that_draw():
    result = on("negbin(8,16)", "epidemic", population=4000, vaccinate=0.6, replicates=600)
    assert "for one such draw" in " ".join(result.notes)
    assert result.verdict.state != "differs"
