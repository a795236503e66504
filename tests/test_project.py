"""The shape of the project: what loads when, its wheel, and hostile homes."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

import epiterm.core
from support.terminal import EPITERM

ROOT = Path(__file__).parents[1]
LAYERS = ["core", "presets", "tui", "cli"]
SOURCES = [
    path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*") if path.suffix not in ("", ".pyc")
]


def test_public_names_are_the_listed_ones():
    assert epiterm.core.__all__ == [
        "InputError",
        "Quantity",
        "Result",
        "fit",
        "growth",
        "rt",
        "run",
        "simulate",
        "size",
        "stream",
        "sweep",
    ]
    assert all(callable(getattr(epiterm.core, name)) for name in epiterm.core.__all__)


def loaded_by(code):
    report = "\nimport sys; print(*sys.modules, file=sys.stderr)"
    return set(
        subprocess.run([sys.executable, "-c", code + report], capture_output=True, text=True, check=True).stderr.split()
    )


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["run", "infectivity", "--help"], {"numpy", "scipy", "numba", "textual"}),
        (["run", "infectivity", "--replicates", "0"], {"numba", "textual"}),
        (["play", "household-iteration", "--headless", "--format", "json"], {"textual"}),
    ],
)
def test_command_loads_only_what_it_needs(words, unwanted):
    assert not unwanted & loaded_by(f"from epiterm.cli.main import execute; assert execute({words}) == 0")


def test_app_process_loads_no_compiler():
    assert "numba" not in loaded_by("import epiterm.tui.screen.app")


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no CPU affinity")
def test_default_workers_respect_cpu_affinity():
    code = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); os.cpu_count = lambda: 64\n"
    code += "from epiterm.core.engine.workers.local import Threads; print(Threads().count)"
    assert subprocess.check_output([sys.executable, "-c", code]) == b"1\n"


@pytest.mark.long
@pytest.mark.parametrize("scratch", [True, False], ids=["with a temporary folder", "with nowhere to write"])
def test_unwritable_home_still_runs(scratch, tmp_path):
    # Nothing can be made below a file, even by root.
    (tmp_path / "file").touch()
    nowhere = str(tmp_path / "file" / "home")
    variables = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR"), nowhere)
    code = f"import tempfile; tempfile.tempdir = {str(tmp_path) if scratch else nowhere!r}\n"
    code += "from epiterm.cli.main import main; main()"
    words = ["run", "chase", "--replicates", "9", "--seed", "1"]
    output = subprocess.check_output([sys.executable, "-c", code, *words], env=os.environ | variables)
    assert output == subprocess.check_output([EPITERM, *words])
    assert bool(list(tmp_path.rglob("*.kernel"))) == scratch
    assert not [path for layer in LAYERS for path in (ROOT / layer).rglob("*.kernel")]


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.long)])
def test_installed_copy_is_whole_and_runs_outside_the_checkout(source, tmp_path):
    for path in (*SOURCES, Path("pyproject.toml"), Path("README.md"), Path("LICENSE")):
        (tmp_path / "copy" / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, tmp_path / "copy" / path)
    pip, offline = [sys.executable, "-m", "pip", "--quiet"], ["--no-deps", "--no-build-isolation", "--no-index"]
    if source == "wheel":
        subprocess.run([*pip, "wheel", *offline, "./copy"], check=True)
        (origin,) = tmp_path.glob("*.whl")
        assert {name.split("/")[0] for name in zipfile.ZipFile(origin).namelist() if "dist-info" not in name} == {
            "epiterm"
        }
    else:
        git = ["git", "-C", "copy", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
        for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "Copy"]):
            subprocess.run([*git, *words], check=True)
        origin = f"git+file://{tmp_path}/copy"
    subprocess.run([*pip, "install", *offline, "--target", "site", origin], check=True)
    assert [path for path in SOURCES if not (tmp_path / "site" / "epiterm" / path).exists()] == []
    # -S leaves out the hook of the editable install, so only the copy can be found.
    search = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    command = [sys.executable, "-S", "site/bin/epiterm", "play", "household-threshold", "--headless"]
    assert b"Step 3 of 3" in subprocess.check_output(command, env=os.environ | {"PYTHONPATH": search})
