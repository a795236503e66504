"""What a command writes keeps the user's text, and leaves nothing else behind."""

import csv
import os
import signal
from pathlib import Path

import pytest

from support.examples.flu import MODEL
from support.marks import mostly_long
from support.servers import running, wait_until
from support.terminal import EPITERM


def test_data_formats_are_not_transliterated_in_ascii_mode(epiterm):
    rows = [f"2024-03-{day:02},{region},{round(20 * 1.1**day)}\n" for region in ("Süd", "東京") for day in range(1, 21)]
    Path("counts.csv").write_text("date,region,cases\n" + "".join(rows))
    for format in ("json", "csv"):
        command = f"growth counts.csv --by region --format {format}"
        output = epiterm(f"{command} --ascii")
        assert output == epiterm(command)
    assert "Süd" in output
    assert "東京" in output


@pytest.mark.parametrize("suffix", ["txt", "json", "csv", "svg"])
def test_file_name_that_is_not_utf_8_can_be_written_in_every_format(suffix, epiterm):
    name = os.fsdecode(b"s\xfcd.toml")
    Path(name).write_text(MODEL)
    epiterm(f"run {name} --replicates 0 --output out.{suffix}")
    assert Path(f"out.{suffix}").read_text("utf-8")


@pytest.mark.parametrize("number", mostly_long(signal.SIGTERM, signal.SIGHUP))
def test_termination_while_writing_leaves_no_temporary_file(number):
    Path("runs.csv").write_text("earlier")
    with running(EPITERM, "simulate", "sir", "--replicates", "1e7", "--output", "runs.csv") as process:
        wait_until(lambda: any(Path().glob(".epiterm-*.tmp")))
        process.send_signal(number)
        assert process.wait(30) == -number
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"runs.csv": "earlier"}


LESSON = """format = 2
model = "sir"
replicates = 0
[[steps]]
caption = "Before."
[[steps]]
pin = true
set = { contact = "10:0.3" }
"""


def test_played_csv_has_the_pins_and_the_cases_averted(epiterm):
    Path("lesson.toml").write_text(LESSON)
    rows = list(csv.DictReader(epiterm("play lesson.toml --headless --format csv").splitlines()))
    sizes = {row["kind"]: float(row["value"]) for row in rows if (row["step"], row["name"]) == ("2", "final_size")}
    (averted,) = (row for row in rows if row["kind"] == "averted")
    assert float(averted["value"]) == pytest.approx(10_000 * (sizes["pinned quantity"] - sizes["quantity"]))
    assert averted["pin"]


def test_play_saves_a_picture_and_never_overwrites_its_scenario(epiterm):
    Path("lesson.toml").write_text(LESSON)
    epiterm("play lesson.toml --headless --output lesson.png")
    assert Path("lesson.png").read_bytes().startswith(b"\x89PNG")
    assert "would overwrite the scenario" in epiterm.refusal("play lesson.toml --headless -o lesson.toml --format json")


@pytest.mark.parametrize(
    "command",
    [
        "run network risk --contact 0:0.3",
        "run infectivity outbreak --contact 0:0.3",
        "size chase --side 20",
        "simulate chase --side 20",
        "sweep network threshold --contact 0:0.3 --vary r0=1:2:2 --quantity final_size",
    ],
)
def test_parameter_that_the_view_ignores_is_refused(command, epiterm):
    assert "has no effect" in epiterm.refusal(command)
