import csv
import errno
import io
import os
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from epiterm.core import run
from epiterm.core.base.version import VERSION
from epiterm.core.models import all_models, find_model
from epiterm.core.models.written import SHIPPED
from support.marks import mostly_long
from support.models import digits
from support.terminal import EPITERM, Terminal

SMALL = "run chase --population 100 --replicates 50 --seed 7"


def test_json_has_the_fixed_keys_and_equals_the_api(epiterm):
    result = epiterm.json(SMALL)
    assert list(result)[:10] == [
        *("format", "version", "model", "view", "parameters", "seed", "replicates", "quantities", "charts", "notes")
    ]
    assert list(result["quantities"]["spread_probability"]) == [
        "theory",
        "exact",
        "simulated",
        "stderr",
        "gap",
        "gap_stderr",
    ]
    assert result == run("chase", population=100, replicates=50, seed=7).to_dict()


def test_csv_is_tidy_and_has_the_numbers_of_the_json(epiterm):
    rows = list(csv.DictReader(io.StringIO(epiterm(f"{SMALL} --format csv"))))
    found = {row["source"]: float(row["value"]) for row in rows if row["name"] == "final_infected"}
    assert found.items() <= epiterm.json(SMALL)["quantities"]["final_infected"].items()
    assert len(found) == 3
    assert {row["kind"] for row in rows} == {"run", "parameter", "quantity", "gap", "verdict", "note", "histogram"}


def test_text_has_a_plot_and_a_table_and_no_escapes_in_a_pipe(epiterm):
    text = epiterm(SMALL)
    assert all(part in text for part in ("┤", "█", "spread_probability", "±", "seed 7"))
    assert "\x1b" not in text


@pytest.mark.parametrize("line", [SMALL, "models", "presets", "r0 --doubling-time 3"])
def test_ascii_is_ascii(line, epiterm):
    assert epiterm(f"{line} --ascii").isascii()


@pytest.mark.parametrize("count", ["1e4", "10_000", "10k", "10000.0"])
def test_counts_in_every_spelling(count, epiterm):
    assert epiterm.json(f"run partner --population {count} --replicates 0")["parameters"]["population"] == 10_000


@pytest.mark.parametrize("form", ["text", "json", "csv"])
def test_approximation_is_labelled_in_every_format(form, epiterm):
    for command in ("run partner", "sweep partner --vary formation_rate=7:8:2 --quantity singles"):
        assert "Approximate:" in epiterm(f"{command} --population 400 --method averaged --replicates 3 --format {form}")


@pytest.mark.parametrize("model", all_models(), ids=lambda model: model.name)
def test_help_lists_each_parameter_with_its_unit_and_default(model, epiterm):
    text = " ".join(epiterm(f"run {model.name} --help").split())
    for each in model.parameters:
        own = text.partition(f"--{each.name.replace('_', '-')} ")[2].partition(" --")[0]
        assert "default: " in own
        assert not each.unit or f"unit: {each.unit}" in own


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "epiterm run"),
        ("explore chase", "epiterm run chase"),
        ("play tour", "--headless"),
        ("rnu chase", "Did you mean 'run'"),
        ("run chse", "Did you mean 'chase'"),
        ("run chase --view outcom", "Did you mean 'outcome'"),
        ("run chase --populaton 5", "--population"),
        ("run chase --population 0.5", "population: '0.5'"),
        ("run chase --format jsno", "Did you mean 'json'"),
        ("run chase --workers 0", "workers: '0'"),
        ("run chase --seed -1", "seed: '-1'"),
        ("run chase --scheduler nonsense", "tcp://host:8786"),
        ("run chase --output result.xyz", "unknown suffix"),
        ("run chase --replicates 1e8 --output missing/result.json", "cannot write"),
        ("r0", "exactly one of"),
        ("r0 --doubling-time 0", "doubling_time: '0'"),
        ("play tuor --headless", "Did you mean 'tour'"),
        ("growth nothing.csv", "cannot read 'nothing.csv'"),
    ],
)
def test_bad_input_exits_2_with_its_cause(line, words, epiterm):
    assert words in epiterm.refusal(line)


def test_option_without_effect_is_pointed_out(epiterm):
    assert "applies when profile is constant" in epiterm.outcome("run infectivity --latent 2 --replicates 0")[2]


@pytest.mark.parametrize(
    ("option", "r0"),
    [
        ("--growth-rate -0.06", "0.723215"),
        ("--doubling-time 2.5023364", "3.858924"),
        ("--halving-time 11.552453", "0.723215"),
    ],
)
def test_r0_from_a_rate_or_a_time(option, r0, epiterm):
    assert epiterm.json(f"r0 {option} --profile covid")["quantities"]["r0"]["theory"] == digits(r0)


def test_listings(epiterm):
    assert [model["name"] for model in epiterm.json("models")] == [
        "infectivity",
        "multistage",
        "partner",
        "chase",
        "household",
        "network",
        *SHIPPED,
    ]
    assert list(epiterm.json("presets")[0]) == ["name", "title", "model"]
    assert epiterm("--version") == f"epiterm {VERSION}\n"


@pytest.mark.parametrize(
    ("suffix", "start"),
    [("json", b"{"), ("csv", b"kind,"), ("txt", b"Recovery"), ("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")],
)
def test_suffix_chooses_the_format(suffix, start, epiterm):
    assert epiterm(f"{SMALL} --output result.{suffix}") == ""
    assert Path(f"result.{suffix}").read_bytes().startswith(start)
    assert os.listdir() == [f"result.{suffix}"]


@pytest.mark.parametrize(
    "view", mostly_long("chase --view lattice --side 20", "partner --view threshold", "household --view chaos")
)
def test_picture_is_labelled(view, epiterm):
    result = epiterm.json(f"run {view} --replicates 4 --seed 1")
    epiterm(f"run {view} --replicates 4 --seed 1 --output slide.svg")
    labels = [result["charts"][result["opens"]]["title"], f"{result['model']} {result['view']}"]
    labels += [result["verdict"]["text"][:20]] if "verdict" in result else []
    assert all(label in Path("slide.svg").read_text() for label in labels)


def test_full_disk_keeps_the_old_file_and_the_new_result(epiterm, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    Path("result.json").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    code, out, err = epiterm.outcome(f"{SMALL} --output result.json")
    assert (code, os.listdir(), Path("result.json").read_text()) == (1, ["result.json"], "earlier")
    assert "No space left" in err
    assert out == epiterm(f"{SMALL} --format json")


def test_missing_extra_is_named(epiterm, monkeypatch):
    monkeypatch.setattr("epiterm.tui.export.find_spec", lambda name: None)
    assert "'export' extra" in epiterm.outcome(f"{SMALL} --output slide.png")[2]


@pytest.mark.parametrize(
    ("words", "offer"), [("run hou", "household"), ("run chase --view la", "lattice"), ("play tou", "tour")]
)
def test_shell_completion(words, offer):
    asked = {
        "_EPITERM_COMPLETE": "complete_bash",
        "COMP_WORDS": f"epiterm {words}",
        "COMP_CWORD": str(len(words.split())),
    }
    assert subprocess.check_output([EPITERM], env=os.environ | asked, text=True).split() == [offer]


def test_progress_shows_on_a_terminal_and_ctrl_c_exits_130():
    with Terminal(EPITERM, "run", "chase", "--population", "1e10") as terminal:
        terminal.wait_for(" left")
        terminal.send("\x03")
        assert terminal.wait_for_exit() == 130
        assert b"Traceback" not in terminal.output


def test_closed_pipe_ends_quietly():
    piped = subprocess.run(
        f"{EPITERM} run infectivity --replicates 0 --format csv | head -1", shell=True, capture_output=True
    )
    assert (piped.stdout[:5], piped.stderr) == (b"kind,", b"")


def test_verify_holds_for_one_model(epiterm, monkeypatch):
    monkeypatch.setattr("epiterm.core.analyses.verify.all_models", list)
    monkeypatch.setattr("epiterm.core.analyses.verify.shipped_models", lambda: [find_model("sir")])
    verdicts = epiterm.json("verify --seed 1")
    assert [verdict["holds"] for verdict in verdicts] == [True] * len(find_model("sir").claims) != []


@pytest.mark.long
def test_verify_holds_for_every_model(epiterm):
    verdicts = epiterm.json("verify --seed 1")
    assert [each for each in verdicts if not each["holds"]] == []
    assert min(sum(each["model"] == model.name for each in verdicts) for model in all_models()) >= 3


def test_verify_exits_1_on_a_miss(epiterm, monkeypatch):
    model = find_model("chase")
    wrong = replace(model.claims[0], prediction=0.123)
    monkeypatch.setattr("epiterm.core.analyses.verify.all_models", lambda: [replace(model, claims=(wrong,))])
    monkeypatch.setattr("epiterm.core.analyses.verify.shipped_models", list)
    code, out, _ = epiterm.outcome("verify --seed 1")
    assert code == 1
    assert "MISS" in out
