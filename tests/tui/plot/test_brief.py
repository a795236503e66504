"""The packages that the project is made of are declared and used, and plotext has one gate."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
SOURCES = {
    path.relative_to(ROOT).as_posix(): path.read_text()
    for top in ("core", "presets", "tui", "cli")
    for path in (ROOT / top).rglob("*.py")
}


def users_of(package):
    return [path for path, text in SOURCES.items() if re.search(rf"^\s*(import|from) {package}\b", text, re.MULTILINE)]


@pytest.mark.parametrize("package", ["textual", "rich", "numpy", "scipy", "plotext", "typer"])
def test_package_is_a_dependency_and_in_use(package):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert package in [re.split(r"[^\w-]", each)[0] for each in declared]
    assert users_of(package)


def test_only_the_gate_imports_plotext():
    assert users_of("plotext") == ["tui/plot/gate.py"]


@pytest.mark.parametrize(("words", "loaded"), [(["--help"], False), (["run", "household", "--replicates", "0"], True)])
def test_plotext_is_loaded_to_draw_and_not_for_help(words, loaded):
    code = f"import sys; from epiterm.cli.main import execute; execute({words}); print('plotext' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split()[-1] == str(loaded)
