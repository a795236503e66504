"""A guess at the command line works, or is told the right form; and the process always ends quietly."""

import os
import signal
import subprocess
import sys
import time

import pytest

from support.terminal import EPITERM

THEORY = "--replicates 0 --seed 1"


@pytest.mark.parametrize(
    ("guess", "meant"),
    [
        ("run infectivity --initial_infected 5", "run infectivity --initial-infected 5"),
        ("run infectivity --initial_infected=5 --R0 2", "run infectivity --initial-infected 5 --r0 2"),
        ("run infectivity outbreak", "run infectivity --view outbreak"),
        (
            "run chase --population 50 paths infection-rate=2",
            "run chase --population 50 --view paths --infection-rate 2",
        ),
    ],
)
def test_guess_works(epiterm, guess, meant):
    assert epiterm.json(f"{guess} {THEORY}") == epiterm.json(f"{meant} {THEORY}")


@pytest.mark.parametrize(
    ("guess", "advice"),
    [
        ("tour", "'epiterm play tour'"),
        ("run lockdown", "'epiterm play lockdown'"),
        ("chase", "'epiterm run chase'"),
        ("explore takeoff", "'epiterm explore infectivity takeoff'"),
        ("cases.csv", "'epiterm growth cases.csv'"),
        ("mine.toml", "'epiterm run mine.toml'"),
        ("run --seed 1 chase", "the model comes first"),
        ("run infectivity outbrake", "Did you mean 'outbreak'?"),
        ("run infectivity early --view outbreak", "view is given twice"),
        ("run infectivity r00=2", "Did you mean 'r0'?"),
        ("run chase --chart 99 --replicates 0", "there is no chart 99"),
    ],
)
def test_guess_is_told_the_right_form(epiterm, tmp_path, guess, advice):
    for name in ("cases.csv", "mine.toml"):
        (tmp_path / name).touch()
    assert advice in epiterm.refusal(guess)


@pytest.mark.parametrize("command", ["run partner", "size multistage", "r0", "growth", "fit infectivity", "run", ""])
def test_help_is_ascii_when_asked(epiterm, command):
    assert epiterm(f"{command} --help --ascii").isascii()
    assert epiterm(f"help {command}") == epiterm(f"{command} --help")


def test_help_follows_the_locale():
    def shown(locale):
        return subprocess.check_output([EPITERM, "run", "partner", "--help"], env=os.environ | {"LC_ALL": locale})

    assert shown("C").isascii()
    assert "λ" in shown("C.UTF-8").decode()


def test_chart_option_picks_the_chart(epiterm):
    titles = [chart["title"] for chart in epiterm.json(f"run chase {THEORY}")["charts"]]
    shown = epiterm(f"run chase {THEORY} --chart 2")
    _question, chart, *_ = shown.split("\n\n")
    assert chart.startswith(titles[1])


@pytest.mark.parametrize("line", ["models >&-", "--help >&-", f"run chase {THEORY} >&- <&-", "run chase --help | true"])
def test_closed_output_ends_quietly(line):
    ended = subprocess.run(["bash", "-c", f"{EPITERM} {line}"], capture_output=True, text=True)
    assert ended.stderr == ""


def test_file_is_written_whole_with_every_stream_closed(epiterm, tmp_path):
    subprocess.run(["bash", "-c", f"{EPITERM} run chase {THEORY} -o out.json >&- 2>&- <&-"], check=True)
    assert (tmp_path / "out.json").read_text() == epiterm(f"run chase {THEORY} --format json")


@pytest.mark.parametrize("delay", [0, 0.03, 0.1, 0.2, 0.4, 0.8])
def test_interrupt_during_start_up_is_quiet(delay):
    # A test run in the background would hand down an ignored SIGINT. Before the dot, the interpreter is starting.
    code = "import os, signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    code += "from epiterm.cli.main import main; os.write(1, b'.'); main()"
    words = [sys.executable, "-c", code, "run", "chase", "--replicates", "1e8"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            process.stdout.read(1)
            time.sleep(0.02 + delay)
            process.send_signal(signal.SIGINT)
            assert (process.communicate(timeout=60)[1], process.returncode) == (b"", 130)
        finally:
            process.kill()


def test_interrupt_that_a_library_turns_into_an_error_is_still_one(epiterm, monkeypatch):
    def importing():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("could not import a part of itself") from None

    monkeypatch.setattr("epiterm.cli.app.build", importing)
    assert epiterm.outcome("models") == (130, "", "")
