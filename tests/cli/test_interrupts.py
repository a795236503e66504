"""Ctrl-C keeps what is finished, and says that it is not all."""

import json

import pytest

from epiterm.core.analyses.sweep.cells import Cells
from epiterm.core.engine import run as engine

SIZE = "size chase --quantity final_recovered --replicates 50 --seed 1"


@pytest.fixture
def interrupt_when(monkeypatch):
    """Ctrl-C comes at the first wait for the workers at which a condition holds of the batches so far."""

    def arrange(condition):
        collect, blocks = engine._Schedule.collect, []

        def interrupted(schedule):
            if condition(sum(block.count for _, block in blocks)):
                raise KeyboardInterrupt
            blocks.extend(new := collect(schedule))
            return new

        monkeypatch.setattr(engine._Schedule, "collect", interrupted)

    return arrange


def partial_of(epiterm, line):
    code, out, err = epiterm.outcome(f"{line} --format json")
    result = json.loads(out)
    assert (code, err, result["partial"]) == (130, "", True)
    assert result["notes"][-1].startswith("Warning: this result is partial")
    return result


def test_size_answers_from_the_sizes_that_it_finished(epiterm, interrupt_when):
    shorter = epiterm.json(f"{SIZE} --largest 256")
    assert "partial" not in shorter
    interrupt_when(lambda runs: runs >= 5 * 50)
    reached = partial_of(epiterm, f"{SIZE} --largest 4096")
    assert reached["quantities"] == shorter["quantities"] != {}
    assert "5 of 9 sizes were finished, up to 256." in reached["notes"]


@pytest.mark.parametrize("sizes", [1, 2])
def test_text_says_that_it_is_partial(epiterm, interrupt_when, sizes):
    interrupt_when(lambda runs: runs >= sizes * 50)
    code, out, _ = epiterm.outcome(SIZE)
    assert code == 130
    assert "this result is partial" in out


def test_nothing_is_printed_before_anything_is_finished(epiterm, interrupt_when):
    interrupt_when(lambda runs: True)
    assert epiterm.outcome(SIZE) == epiterm.outcome("run chase") == (130, "", "")


def test_run_gives_what_a_run_of_that_length_gives(epiterm, interrupt_when, monkeypatch):
    interrupt_when(lambda runs: runs >= 100)
    reached = partial_of(epiterm, "run chase --replicates 1e7 --seed 1")
    monkeypatch.undo()
    assert 100 <= reached["replicates"] < 1e7
    whole = epiterm.json(f"run chase --replicates {reached['replicates']} --seed 1")
    assert reached["quantities"] == whole["quantities"]


@pytest.mark.parametrize("refits", [0, 2])
def test_fit_keeps_its_estimate_when_its_refits_are_stopped(epiterm, interrupt_when, tmp_path, refits):
    (tmp_path / "ill.csv").write_text("day,ill\n0,5\n3,11\n6,24\n9,40\n12,49\n15,41\n18,30\n")
    line = "fit sir ill.csv --population 200 --initial-infected 5 --observe I=ill --free r0 --seed 1"
    whole = epiterm.json(f"{line} --replicates 0")["quantities"]["r0"]
    interrupt_when(lambda runs: runs >= refits)
    reached = partial_of(epiterm, f"{line} --replicates 60 --workers 1")["quantities"]["r0"]
    assert reached["low"] < reached["estimate"] == whole["estimate"] < reached["high"]


def test_sweep_without_a_file_prints_its_finished_cells(epiterm, monkeypatch):
    def first_only(cells):
        yield next(filter(None, finished(cells)))
        raise KeyboardInterrupt

    finished = Cells.finished
    monkeypatch.setattr(Cells, "finished", first_only)
    reached = partial_of(
        epiterm, "sweep chase --vary infection_rate=1:2:200 --quantity final_recovered --replicates 20"
    )
    assert 0 < len(reached["sweep"]["cells"]) < 200


def test_partial_result_never_replaces_a_file(epiterm, interrupt_when, tmp_path):
    (tmp_path / "old.json").write_text("an earlier result")
    interrupt_when(lambda runs: runs >= 3 * 50)
    _, out, err = epiterm.outcome(f"{SIZE} -o old.json")
    assert (json.loads(out)["partial"], (tmp_path / "old.json").read_text()) == (True, "an earlier result")
    assert "is left as it was" in err


def test_partial_result_is_written_to_the_file_that_was_asked_for(epiterm, interrupt_when, tmp_path):
    interrupt_when(lambda runs: runs >= 3 * 50)
    assert epiterm.outcome(f"{SIZE} -o new.csv") == (130, "", "")
    assert "this result is partial" in (tmp_path / "new.csv").read_text()
