"""The user's input files: an export never overwrites one, and any name works."""

import os
import subprocess
from pathlib import Path

import pytest

from epiterm.presets.scenario import load_scenario
from support.examples.flu import MODEL
from support.marks import mostly_long
from support.piloting import using

FILES = {
    "graph": ("network", "a,b\nb,c\nc,d\n"),
    "profile": ("infectivity", "age,infectivity\n0,0\n2,1\n5,0\n"),
    "sizes": ("household", "size,households\n1,10\n2,30\n"),
}


async def assert_export_is_refused(user, path):
    content = Path(path).read_bytes()
    await user.press("e", *path, "enter")
    assert "would overwrite" in user.prose
    await user.press("y", "escape")
    assert Path(path).read_bytes() == content


@pytest.mark.parametrize("parameter", mostly_long(*FILES))
async def test_export_refuses_the_file_of_a_parameter_under_any_name_and_from_any_panel(parameter):
    model, content = FILES[parameter]
    Path("input.csv").write_text(content)
    os.symlink("input.csv", "link.csv")
    cases = {"initial_infected": 1} if model == "network" else {}
    async with using(model, replicates=0, **{parameter: "input.csv"}, **cases) as user:
        await assert_export_is_refused(user, "input.csv")
        await (await user.press("7")).settle()
        await assert_export_is_refused(user, "link.csv")


async def test_export_refuses_the_file_of_counts(regions):
    async with using("sir", replicates=0) as user:
        user.explorer.data_panel.enter("file", str(regions))
        await assert_export_is_refused(user, regions.name)


async def test_copied_command_names_a_file_whose_name_is_not_utf_8():
    name = os.fsdecode(b"s\xfcd's.toml")
    Path(name).write_text(MODEL)
    async with using(name, replicates=0) as user:
        await user.press("y")
        script = f'epiterm() {{ printf %s "$2"; }}; {user.app.clipboard}'
        assert subprocess.check_output(["bash", "-c", script]) == os.fsencode(name)


async def test_saving_a_state_refuses_the_lesson_that_is_open():
    Path("lesson.toml").write_text('format = 2\nmodel = "sir"\nreplicates = 0\n[[steps]]\ncaption = "One."')
    async with using(load_scenario("lesson.toml")) as user:
        assert "overwrite the lesson" in (await user.press("escape", "s", *"lesson", "enter")).prose
