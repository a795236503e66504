"""The installed command in a real pseudo-terminal."""

import re
import signal
import sys
import time
from pathlib import Path

import pytest

from support.examples.flu import MODEL
from support.marks import mostly_long
from support.servers import wait_until
from support.terminal import EPITERM, Terminal, still_running

SMALL = (EPITERM, "explore", "infectivity", "--replicates", "20", "--seed", "1")
THEORY = (EPITERM, "explore", "infectivity", "--replicates", "0")  # which loads no compiler, and starts sooner


def has_curve(terminal):
    return re.search("[⠁-⣿]", "".join(terminal.screen.display[3:16]))


@pytest.mark.parametrize(
    ("how", "code"),
    mostly_long(
        ("q", 0),
        (signal.SIGHUP, 129),
        (signal.SIGKILL, -9),
        ("\x03", 130),
        (signal.SIGTERM, 143),
        (signal.SIGQUIT, 131),
        usual=3,
    ),
)
def test_ending_in_the_middle_of_a_huge_run_leaves_nothing(how, code):
    with Terminal(EPITERM, "explore", "infectivity", "--population", "1e7") as terminal:
        terminal.wait_for(" left")
        family = terminal.family()
        terminal.send(how) if isinstance(how, str) else terminal.process.send_signal(how)
        assert terminal.wait_for_exit() == code
        wait_until(lambda: not still_running(family), 30)
        assert len(family) == 2
        assert terminal.is_restored() or how == signal.SIGKILL


def test_closing_the_terminal_leaves_nothing_even_if_its_signal_is_ignored():
    with Terminal("sh", "-c", 'trap "" HUP; exec "$@"', "sh", *SMALL) as terminal:
        terminal.wait_for(terminal.is_idle)
        family = terminal.family()
        terminal.hang_up()
        assert terminal.process.wait(30) == 128 + signal.SIGHUP
        wait_until(lambda: not still_running(family), 30)


def test_theory_shows_while_the_kernel_compiles(tmp_path):
    with Terminal(EPITERM, NUMBA_CACHE_DIR=str(tmp_path)) as terminal:
        terminal.wait_for(lambda: has_curve(terminal))
        assert not list(tmp_path.rglob("*infectivity*.kernel"))
        terminal.wait_for("compiling")


def test_idle_app_sends_nothing():
    with Terminal(*SMALL) as terminal:
        terminal.wait_for(terminal.is_idle)
        terminal.wait_for(lambda: not terminal.read(0.5))
        assert terminal.read(1.5) == b""


def test_stray_bytes_do_not_end_the_app():
    with Terminal(*THEORY) as terminal:
        terminal.wait_for(terminal.is_idle)
        terminal.send(bytes.fromhex("1b5b4d439030"), b"\xff\xfe", bytes.fromhex("1b5b4d2071"))
        time.sleep(0.2)  # the rest of that report comes in a later packet; its q is a coordinate
        terminal.send(b"q", "?")
        terminal.wait_for("What it shows")


def test_crash_exits_1_and_restores_the_terminal():
    code = (
        "from epiterm.tui.state.actions import table; table.perform = None\nfrom epiterm.cli.main import main; main()"
    )
    with Terminal(sys.executable, "-c", code) as terminal:
        terminal.wait_for("People")
        family = terminal.family()
        terminal.send("x")
        assert terminal.wait_for_exit() == 1
        assert terminal.is_restored()
        assert not still_running(family)


@pytest.mark.long
def test_terminal_of_no_size_that_is_then_enlarged():
    with Terminal(*THEORY, size=(0, 0)) as terminal:
        terminal.wait_for(terminal.is_idle)
        terminal.resize(120, 40)
        terminal.wait_for(lambda: terminal.screen.display[3].endswith(" more") and terminal.is_idle())


@pytest.mark.long
def test_window_that_is_dragged_through_many_sizes_settles():
    with Terminal(*THEORY) as terminal:
        for width in range(60, 131):
            terminal.resize(width, width // 3)
            terminal.read(0.015)
        terminal.wait_for(lambda: terminal.is_idle() and terminal.screen.display[3].endswith(" more"))


def look_round(terminal):
    terminal.wait_for(terminal.is_idle)
    visits = [
        (["?"], "What it shows"),
        (["esc", "\x10"], "Search"),
        (["r0-map", "enter"], "theory alone"),
        (["p"], "Presets"),
        (["enter"], "step 1"),
    ]
    for keys, text in visits:
        terminal.send(*keys)
        terminal.wait_for(text)


@pytest.mark.parametrize(
    ("options", "variables"), mostly_long((["--ascii"], {}), ([], {"LANG": "C"}), ([], {"LC_ALL": "C"}))
)
def test_every_byte_is_ascii_when_asked_or_needed(options, variables):
    with Terminal(*SMALL, *options, **variables) as terminal:
        look_round(terminal)
        assert terminal.output.isascii()


def reversed_text(terminal):
    rows = terminal.screen.buffer.values()
    return "".join(cell.data for row in rows for _, cell in sorted(row.items()) if cell.reverse)


@pytest.mark.long
def test_no_color_sends_no_colour_and_still_shows_what_is_chosen():
    with Terminal(*SMALL, NO_COLOR="1") as terminal:
        terminal.wait_for(terminal.is_idle)
        terminal.send("p", "down")
        terminal.wait_for(lambda: "early-growth" in reversed_text(terminal) and "tour" not in reversed_text(terminal))
        terminal.send("esc")
        look_round(terminal)
        assert not re.search(rb"\x1b\[(?:\d+;)*(?:[34][0-8]|9[0-7]|10[0-7])[;m]", terminal.output)


@pytest.mark.parametrize("term", mostly_long("xterm", "xterm-256color"))
def test_four_curves_have_four_colours_without_truecolor(term):
    Path("four.toml").write_text('format = 1\nmodel = "infectivity"\nreplicates = 0')
    with Terminal(EPITERM, "play", "four.toml", TERM=term) as terminal:
        terminal.wait_for(terminal.is_idle)
        terminal.wait_for(lambda: has_curve(terminal) and not terminal.read(0.3))
        cells = (cell for row in range(4, 18) for cell in terminal.screen.buffer[row].values())
        assert len({cell.fg for cell in cells if re.match("[⠁-⣿]", cell.data)}) == 4
        assert b"8;2;" not in terminal.output
        assert (b"8;5;" in terminal.output) == ("256" in term)


def test_wheel_drag_and_shell_keys_as_a_terminal_sends_them():
    with Terminal(*THEORY) as terminal:
        terminal.wait_for(terminal.is_idle)
        row = next(number for number, line in enumerate(terminal.screen.display, 1) if line.startswith(" R0"))
        knob = terminal.screen.display[row - 1].index("●") + 1

        def r0_is(text):
            terminal.wait_for(lambda: terminal.screen.display[row - 1][:20].split()[-1] == text)

        terminal.send(f"\x1b[<64;2;{row}M")
        r0_is("2.6")
        terminal.send(f"\x1b[<0;{knob};{row}M", f"\x1b[<32;70;{row + 3}M", f"\x1b[<0;70;{row + 3}m")
        r0_is("5")
        terminal.send("enter", "9 1.5 7", "\x17", "\x01", "\x1bd", "enter")
        r0_is("1.5")


def test_value_that_is_typed_in_one_packet_arrives_whole():
    with Terminal(*THEORY) as terminal:
        terminal.wait_for(terminal.is_idle)
        terminal.send("\r777\r\x1b[B\r12\r\x10lockdown\r20:0.3\ry")
        terminal.wait_for("--population 777 --initial-infected")
        terminal.wait_for("12 --contact 20:0.3")


def test_own_editor_gets_the_terminal_and_its_save_is_followed():
    Path("flu.toml").write_text(MODEL)
    Path("edit").write_text('echo editing; read answer; sed -i "s/beta = 0.5/beta = $answer/" "$1"')
    with Terminal(EPITERM, "explore", "flu.toml", "--replicates", "0", VISUAL="sh edit") as terminal:
        terminal.wait_for(terminal.is_idle)
        terminal.send("V")
        terminal.wait_for(lambda: b"editing" in terminal.output)
        assert terminal.is_restored()
        terminal.send("0.875", "enter")
        terminal.wait_for(lambda: re.search(r"Beta +0.875", terminal.text))


def test_unsaved_text_is_there_after_a_hang_up():
    Path("flu.toml").write_text(MODEL)
    command = (EPITERM, "explore", "flu.toml", "--replicates", "0")
    with Terminal(*command) as terminal:
        terminal.wait_for(terminal.is_idle)
        terminal.send("E", "# kept\r")
        terminal.wait_for("# kept")
        terminal.wait_for("unsaved")
        terminal.hang_up()
        assert terminal.process.wait(30) == 128 + signal.SIGHUP
    with Terminal(*command) as terminal:
        terminal.wait_for("restore unsaved text")
        terminal.send("E")
        terminal.wait_for("# kept")
    assert Path("flu.toml").read_text() == MODEL


@pytest.mark.long
def test_fewer_frames_send_fewer_bytes():
    def sent(*options):
        with Terminal(EPITERM, "play", "lesson.toml", *options) as terminal:
            terminal.wait_for("step 2/2")
            start = len(terminal.output)
            terminal.wait_for("2/2 the end")
            return len(terminal.output) - start

    with open("lesson.toml", "w") as file:
        file.write('format = 1\nmodel = "infectivity"\nreplicates = 0\n[[steps]]\nseconds = 0.1\n')
        file.write("[[steps]]\nseconds = 3\nglide = { r0 = [1.2, 4] }\n")
    assert sent("--fps", "1") < sent()
