"""The manual's commands run, its tables are current, and its links lead somewhere."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from support.terminal import EPITERM

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
PLAIN_CALL = r"epiterm [^|<>&;*~\n]*"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def commands_of(block):
    """Each line that only calls epiterm, and whatever stands between such lines."""
    if re.search(r"\$|^cd ", block, re.M):  # its lines share a shell's variables or folder
        return [block]
    return [part for part in re.split(f"^({PLAIN_CALL})\n", block.replace("\\\n", ""), flags=re.M) if part.strip()]


def outcome_of(command, epiterm):
    """A new process takes a second to load its libraries, so one is started only where a shell is needed."""
    if re.fullmatch(PLAIN_CALL, command):
        return epiterm.outcome(shlex.join(shlex.split(command, comments=True)[1:]))
    variables = os.environ | {"PATH": f"{Path(EPITERM).parent}{os.pathsep}{os.environ['PATH']}"}
    ended = subprocess.run(["bash", "-eo", "pipefail", "-c", command], env=variables, capture_output=True, text=True)
    return ended.returncode, ended.stdout, ended.stderr


def pages_with_examples():
    """The models' own pages only run views, which other tests do too."""
    pages = [page for page in PAGES if blocks(page, "(?:sh|python)")]
    return [pytest.param(page, marks=pytest.mark.long if page.parent.name == "models" else ()) for page in pages]


@pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("page", pages_with_examples(), ids=lambda page: page.stem)
def test_examples_run_without_complaint(page, epiterm, capsys):
    for block in blocks(page, "sh"):
        printed, files = "", set(os.listdir())
        for command in commands_of(block):
            code, out, err = outcome_of(command, epiterm)
            printed += out
            # `simulate` has only standard error on which to say how its runs were made.
            complaints = [line for line in err.splitlines() if not line.startswith("epiterm: note: Runs are exact")]
            assert (code, complaints) == (0, []), command
        assert printed or set(os.listdir()) != files, "the example shows and saves nothing"
    for block in blocks(page, "python"):
        exec(block, {"__name__": "__main__"})
        out, err = capsys.readouterr()
        assert (bool(out), err) == (True, "")


def test_interactive_examples_lack_only_a_terminal(epiterm):
    lines = [line for page in PAGES for block in blocks(page, "console") for line in block.splitlines()]
    calls = [line for line in lines if "epiterm" in line and not re.search("--scheduler|epiterm serve", line)]
    options = [line.partition("epiterm")[2] for line in calls]
    assert options
    for line in options:
        assert "needs a terminal" in epiterm.refusal(line)


def test_dask_examples_bind_every_dashboard_to_loopback():
    lines = [line for page in PAGES for block in blocks(page, "console") for line in block.splitlines()]
    commands = [line for line in lines if re.search("dask (scheduler|worker)", line)]
    assert commands
    assert [command for command in commands if "--dashboard-address 127.0.0.1:" not in command] == []


@pytest.mark.long
def test_example_model_needs_only_its_folder(tmp_path):
    (tmp_path / "decay").mkdir()
    for name, code in blocks(ROOT / "docs" / "adding-a-model.md", r"python file=(\S+)"):
        (tmp_path / name).write_text(code)
    code = f"import epiterm.core.models as m; m.__path__.append({str(tmp_path)!r})\n"
    code += "from epiterm.cli.main import main; main()"
    output = subprocess.check_output([sys.executable, "-c", code, "run", "decay", "--seed", "1"], text=True)
    theory, simulated, error = map(float, re.search(r"^still infected +(\S+)% +(\S+) ± (\S+)%", output, re.M).groups())
    assert abs(simulated - theory) < 4 * error < 0.1 * theory


@each_page
def test_tables_are_current_and_links_lead_somewhere(page):
    text = page.read_text()
    assert runpy.run_path(str(ROOT / "docs" / "generate.py"))["rewritten"](text) == text, "run make docs"
    for target, heading in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / target).exists()
        assert not heading or f"# {heading.replace('-', ' ')}\n" in (page.parent / target).read_text().lower()
