"""`new` and `simulate`, and a model file in the place of a model's name."""

import csv
import io
import subprocess
from pathlib import Path

import numpy as np
import pytest

from epiterm.core import run
from epiterm.core.models import all_models
from epiterm.core.models.written import SHIPPED
from support.marks import mostly_long
from support.terminal import EPITERM

ODD_NAMES = r"""
format = 1
horizon = 1
compartments = ["A", "B"]
transitions = ["A -> B each lambda * β * R0 * r0 * _a * from"]
[parameters]
lambda = { value = 1, help = "[bold]plain[/] \u001b[31m %s {0}" }
"β" = 1
R0 = 1
r0 = 1
_a = 1
from = 1
[start]
A = 1000
"""


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("name", mostly_long(*SHIPPED, usual=3))
def test_new_file_is_the_model_that_it_came_from(epiterm, name):
    assert "epiterm explore mine.toml" in epiterm(f"new mine.toml --from {name}")
    assert "#" in Path("mine.toml").read_text()
    mine, shipped = (epiterm.json(f"run {model} --replicates 0") for model in ("mine.toml", name))
    assert mine["quantities"] == shipped["quantities"]


def test_no_command_overwrites_a_model(epiterm):
    epiterm("new mine.toml")
    before = Path("mine.toml").read_text()
    assert "already exists" in epiterm.refusal("new mine.toml --from seir")
    assert "overwrite the model" in epiterm.refusal("run mine.toml --format json --output ./mine.toml")
    assert "built in" in epiterm.refusal("new other.toml --from chase")
    assert Path("mine.toml").read_text() == before


def test_any_parameter_s_name_is_a_flag(epiterm):
    Path("odd.toml").write_text(ODD_NAMES)
    result = epiterm.json("run odd.toml --lambda 2 --β 3 --R0 5 --r0 0.1 --_a 0.25 --from 2 --replicates 0")
    assert result["quantities"]["last_A"]["theory"] == pytest.approx(1000 * np.exp(-1.5))
    shown = epiterm("run odd.toml --help")
    assert "[bold]plain[/]" in shown
    assert "\x1b" not in shown


def test_bad_file_is_shown_with_its_line_and_a_caret(epiterm):
    Path("bad.toml").write_text(ODD_NAMES.replace("each lambda", "each lamda"))
    code, out, err = epiterm.outcome("run bad.toml")
    message, line, caret = err.splitlines()
    assert (code, out) == (2, "")
    assert "line 5" in message
    assert line[caret.index("^") :].startswith("lamda")


@pytest.mark.parametrize("model", [*(each.name for each in all_models()), "seir"])
def test_simulate_writes_whole_people_and_the_same_runs_on_any_grid_and_workers(epiterm, model):
    size = "--households 100" if model == "household" else "--population 500"
    line = f"simulate {model} {size} --replicates 21 --seed 3"
    fine, coarse = (rows(epiterm(f"{line} {more}")) for more in ("--times 0:4:5 --workers 1", "--times 2:4:2"))
    assert [(row["run"], row["time"]) for row in fine] == [(str(r), str(t)) for r in range(1, 22) for t in range(5)]
    levels = [name for name in fine[0] if name not in ("incidence", "force")]
    assert all(row[name].isdigit() for row in fine for name in levels)
    later = [row for row in fine if row["time"] in ("2", "4")]
    assert [[row[name] for name in levels] for row in later] == [[row[name] for name in levels] for row in coarse]


def test_simulate_gives_the_runs_that_run_summarises(epiterm):
    last = [
        float(row["R"])
        for row in rows(epiterm("simulate sir --horizon 100 --replicates 30 --seed 2"))
        if row["time"] == "100"
    ]
    assert np.mean(last) == pytest.approx(run("sir", horizon=100, replicates=30, seed=2).quantities["last_R"].simulated)


def test_simulate_streams_and_ends_quietly_when_its_reader_does():
    line = f"{EPITERM} simulate sir --replicates 1e8 --seed 1 | head -3"
    ended = subprocess.run(["bash", "-c", line], capture_output=True, text=True, timeout=120)
    assert len(ended.stdout.splitlines()) == 3
    assert all(line.startswith("epiterm: note: ") for line in ended.stderr.splitlines())


@pytest.mark.parametrize("times", ["5", "0:1:0", "3:1:5", "-1:1:3", "0:1:1e9", "0:nan:3", "0:1:2.5", "0:5:1"])
def test_bad_times_are_refused(epiterm, times):
    assert "times:" in epiterm.refusal(f"simulate sir --times={times}")
