import json
import os
import shutil
from pathlib import Path

import pytest

from epiterm.core.analyses.sweep.journal import Journal
from support.servers import running, wait_until
from support.terminal import EPITERM

SWEEP = "sweep chase --vary infection_rate=0.5:1.5:3 --quantity spread_probability --replicates 200"
GRID = f"{SWEEP} --vary population=10:1000:3:log"
# What 0.1.0 was running when Ctrl-C left this file, with --seed 7.
OLD_JOURNAL = Path(__file__).parent / "journals" / "0.1.0.partial"
OLD_SWEEP = (
    "sweep multistage --vary infection_rate=0.5:1.5:4 --population 2000 --quantity outbreak_size --replicates 2000"
)


@pytest.fixture
def interrupt(epiterm, monkeypatch):
    """Stops a command once it has saved so many cells, and gives a list that counts the cells saved from then on."""
    add = Journal.add

    def interrupted(line, after):
        saved = []

        def counted(self, place, cell):
            add(self, place, cell)
            saved.append(place)
            if len(saved) == after:
                raise KeyboardInterrupt

        monkeypatch.setattr(Journal, "add", counted)
        code, _, err = epiterm.outcome(line)
        assert code == 130
        assert "--resume" in err
        return saved

    return interrupted


def rewrite(path, change):
    header, *lines = Path(path).read_text().splitlines(keepends=True)
    Path(path).write_text(header + "".join(change(lines)))


@pytest.mark.parametrize("suffix", ["json", "csv", "txt"])
def test_interrupted_sweep_resumes_to_the_same_bytes(suffix, epiterm, interrupt):
    epiterm(f"{GRID} --seed 3 --output whole.{suffix}")
    saved = interrupt(f"{GRID} --seed 3 --output cut.{suffix}", after=4)
    rewrite(f"cut.{suffix}.partial", lambda lines: [*lines[:0:-1], lines[2], "\0\0\0\n", '{"theory": 0.'])
    epiterm(f"{GRID} --output cut.{suffix} --resume")
    assert len(saved) == 4 + 6
    assert Path(f"cut.{suffix}").read_bytes() == Path(f"whole.{suffix}").read_bytes()
    assert sorted(os.listdir()) == [f"cut.{suffix}", f"whole.{suffix}"]


def test_unfinished_cells_are_neither_overwritten_nor_mixed_with_others(epiterm, interrupt):
    line = f"{SWEEP} --output cut.json"
    interrupt(f"{line} --seed 1", after=1)
    before = Path("cut.json.partial").read_bytes()
    assert "add --resume" in epiterm.refusal(line)
    for option, was in (("--population 7", "population"), ("--seed 0", "--seed 1"), ("--tolerance 0.5", "--tolerance")):
        assert f"other settings ({was}" in epiterm.refusal(f"{line} {option} --resume")
    assert Path("cut.json.partial").read_bytes() == before


def test_model_file_that_has_been_edited_is_another_sweep(epiterm, interrupt):
    epiterm("new mine.toml --from sir")
    options, text = "--vary r0=2,3 --quantity final_size --replicates 0 -o out.json", Path("mine.toml").read_text()
    interrupt(f"sweep mine.toml {options}", after=1)
    Path("mine.toml").write_text(text.replace("/ N", "/ N / 2"))
    assert "other settings (the model's file)" in epiterm.refusal(f"sweep mine.toml {options} --resume")
    Path("mine.toml").write_text(text)
    epiterm(f"sweep ./mine.toml {options} --resume")


def test_line_from_another_grid_or_seed_is_refused(epiterm, interrupt):
    for seed in (1, 2):
        interrupt(f"{SWEEP} --seed {seed} --output {seed}.json", after=1)
    rewrite("1.json.partial", lambda lines: [*lines, Path("2.json.partial").read_text().splitlines(keepends=True)[1]])
    rewrite("2.json.partial", lambda lines: [json.dumps({**json.loads(lines[0]), "parameters": {"r0": 9}}) + "\n"])
    for seed in (1, 2):
        assert "a cell of another sweep" in epiterm.refusal(f"{SWEEP} --output {seed}.json --resume")


def test_file_that_is_no_journal_is_left_alone(epiterm):
    Path("out.json.partial").write_text("my notes")
    assert "not a sweep's" in epiterm.refusal(f"{SWEEP} --output out.json")
    assert Path("out.json.partial").read_text() == "my notes"


def test_second_sweep_is_refused_until_the_first_has_died(epiterm):
    line = "sweep chase --vary infection_rate=0.5,1 --quantity spread_probability --output out.json"
    with running(EPITERM, *line.split(), "--population", "1e10", "--workers", "1"):
        wait_until(lambda: os.path.exists("out.json.partial") and Path("out.json.partial").read_text())
        for option in ("", "--resume"):
            assert "another sweep is running" in epiterm.refusal(f"{line} {option}")
    epiterm(f"{line} --replicates 0")
    assert os.listdir() == ["out.json"]


def test_journal_of_the_first_release_resumes_with_a_note_even_if_stopped_again(epiterm, interrupt):
    shutil.copy(OLD_JOURNAL, "out.json.partial")
    assert "other settings (stages 2)" in epiterm.refusal(f"{OLD_SWEEP} --stages 3 --output out.json --resume")
    saved = interrupt(f"{OLD_SWEEP} --output out.json --resume", after=1)
    code, _, err = epiterm.outcome(f"{OLD_SWEEP} --output out.json --resume")
    resumed, fresh = json.loads(Path("out.json").read_text()), epiterm.json(f"{OLD_SWEEP} --seed 7")
    assert (code, len(saved)) == (0, 2)
    assert "epiterm 0.1.0 computed 2 cells" in err
    assert any("epiterm 0.1.0 computed 2 cells" in note for note in resumed["notes"])
    for one, other in zip(resumed["sweep"]["cells"], fresh["sweep"]["cells"], strict=True):
        assert (one["parameters"], one["simulated"]) == (other["parameters"], other["simulated"])


def test_journal_of_a_shipped_file_resumes_although_its_words_have_changed(epiterm):
    shutil.copy(OLD_JOURNAL.with_name("0.2.0-sir.partial"), "out.json.partial")
    line = "sweep sir --vary r0=1.5,2 --quantity final_size --replicates 4 --seed 1"
    assert "0.2.0 computed 1 cell," in epiterm.outcome(f"{line} --output out.json --resume")[2]
    resumed, fresh = json.loads(Path("out.json").read_text()), epiterm.json(f"{line} --horizon 70")
    assert [cell["theory"] for cell in resumed["sweep"]["cells"]] == pytest.approx(
        [cell["theory"] for cell in fresh["sweep"]["cells"]]
    )
    assert "by day 70" in resumed["answer"]


def test_old_journal_that_two_sweeps_wrote_is_trusted_only_up_to_the_first_repeat(epiterm):
    shutil.copy(OLD_JOURNAL, "out.json.partial")
    rewrite("out.json.partial", lambda lines: [lines[0], *lines])
    assert "0.1.0 computed 1 cell," in epiterm.outcome(f"{OLD_SWEEP} --output out.json --resume")[2]
    second = json.loads(Path("out.json").read_text())["sweep"]["cells"][1]
    assert second["simulated"] == json.loads(OLD_JOURNAL.read_text().splitlines()[2])["simulated"]
