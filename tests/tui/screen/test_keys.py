import json
from pathlib import Path

import pytest
from textual.command import CommandList

from epiterm.core import run
from epiterm.core.base.progress import Progress
from epiterm.core.declare.result import Result
from epiterm.presets.scenario import load_scenario, parse_scenario
from epiterm.tui.screen.widgets.control_row import ControlRow
from support.marks import mostly_long
from support.piloting import using


async def test_arrows_adjust_and_undo_and_reset_go_back():
    async with using() as user:
        await user.press("right", "down", "down", "right", "shift+right")
        await user.settle()
        assert user.result.to_dict() == run("infectivity", population=20_000, r0=3.1, replicates=20, seed=7).to_dict()
        assert user.app.focused is user.row("r0")
        assert user.inside(ControlRow)[0].endswith("20 000")
        await user.press("u")
        assert user.values["r0"] == 2.6
        await user.press("U", "backspace")
        assert (user.values["r0"], user.values["population"]) == (2.5, 20_000)
        await user.press("r", "n")
        assert user.values["population"] == 10_000
        assert user.explorer.panel.request.seed != 7


async def test_invalid_entry_is_explained_in_place_and_the_plot_stays():
    async with using() as user:
        chart = user.inside("ChartView")
        await user.enter("r0", "[b]-1")
        assert "r0: '[b]-1' is not allowed: expected a number from 0 to 100." in user.text
        assert user.inside("ChartView") == chart
        await user.press("ctrl+u", "3", "enter")
        assert user.values["r0"] == 3
        await user.press("enter", "9", "escape", "right")
        assert user.values["r0"] == 3.1


async def test_no_key_of_a_burst_is_lost_across_entries_lists_and_dialogs():
    async with using(replicates=0) as user:
        typed = ["enter", *"777", "enter", "right", "down", "enter", "7", "enter"]
        searched = ["ctrl+p", *"lockdown", "enter", *"20:0.3", "enter", "?", "escape", "v", *"outbreak", "enter"]
        await user.press(*typed, *searched, "shift+tab", "tab", "u", "u", "u")
        assert [user.values[name] for name in ("population", "initial_infected", "contact")] == [1000, 7, "20:0.3"]
        assert (user.explorer.panel.view, user.explorer.dialog, user.app.screen) == (0, None, user.app.main)


@pytest.mark.long
async def test_held_arrow_never_draws_a_stale_result_and_a_dead_process_is_restarted():
    async with using(replicates=200, real=True) as user:
        await user.select("r0")
        receive, drawn = user.explorer.receive, []

        def watched(ticket, item):
            receive(ticket, item)
            if isinstance(item, Result) and user.result is item:
                drawn.append((item.parameters["r0"], user.values["r0"]))

        user.explorer.receive = watched
        earlier, ticket = user.result, user.explorer.ticket
        for _ in range(10):
            await user.press(*["right"] * 4)
        await user.settle()
        assert drawn[-1] == (6.5, 6.5)
        assert all(shown == asked for shown, asked in drawn)
        receive(ticket, earlier)
        assert user.result.parameters["r0"] == 6.5

        await user.press("e", *"out.json", "enter")
        await user.until("Exported out.json")
        assert json.loads(Path("out.json").read_text())["parameters"]["r0"] == 6.5

        user.app.computing.process.process.kill()
        await user.until("died and was restarted")
        await user.enter("replicates", "0")
        assert (user.result.replicates, user.result.parameters["r0"]) == (0, 6.5)


async def test_cursor_log_hide_and_theme():
    async with using(horizon=120) as user:
        user.explorer.panel.shown.page = 0
        await user.press("x")
        assert "at 60" in user.text
        await user.press("escape", "l")
        assert "log" in user.inside("ChartView")[0]
        names, before = user.explorer.drawing.names, user.lines
        await user.press("h", "enter", "escape", "t")
        assert user.explorer.panel.shown.showing.hidden == {names[0]}
        assert user.lines != before
        assert (user.app.theme, user.explorer.look.dark) == ("epiterm-light", False)
        await user.press("ctrl+p", *"nord", "enter")
        assert (user.app.theme, user.explorer.look.dark) == ("nord", True)


@pytest.mark.parametrize("replicates", mostly_long(20, None))
async def test_copied_command_gives_the_same_result(epiterm, replicates):
    async with using("chase", population=30, replicates=replicates) as user:
        await user.enter("tolerance", "0.05")
        await user.press("y")
        command, result = user.app.clipboard, user.result
    assert ("--replicates auto" in command) == (replicates is None)
    assert epiterm.json(command.removeprefix("epiterm ")) == result.to_dict()


async def test_runs_go_on_until_the_verdict_is_settled_unless_a_count_was_typed():
    async with using("sir", replicates=None, population=2000) as user:
        first_round = user.explorer.panel.request.view.replicates
        assert user.result.replicates > first_round
        assert user.result.verdict.state != "undecided"
        assert (await user.enter("replicates", str(first_round))).result.verdict.state == "undecided"
        await user.press("backspace")
        assert user.row("replicates").control.text == "auto"


async def test_stopping_keeps_a_result_as_whole_only_once_its_first_round_is_over():
    async with using("sir", replicates=None, population=2000) as user:
        explorer = user.explorer
        for is_extra in (False, True):
            await user.press("n")
            explorer.receive(explorer.ticket, user.result)
            explorer.receive(explorer.ticket, Progress(1000, 4000, "runs", 0.25, is_extra=is_extra))
            assert ("settling" in (await user.shown()).lines[-1]) == is_extra
            assert ("stopped" in (await user.press("escape")).lines[-1]) != is_extra


async def test_save_asks_before_it_overwrites_and_reopens():
    async with using("chase") as user:
        Path("mine.toml").write_text("earlier")
        await user.press("c", "s", *"mine", "enter")
        assert "exists. Overwrite it?" in user.text
        await user.press("enter", "n")
        assert Path("mine.toml").read_text() == "earlier"
        await user.press("s", *"missing/mine", "enter")
        assert "cannot write" in user.text
        await user.press("escape", "s", *"chart.png", "enter")
        assert "press Esc and then e." in user.prose
        await user.press("escape", "s", *"mine", "enter", "y", "down")
        saved = user.result.to_dict(), user.inside("ChartView")
    assert not Path("chart.png").exists()
    async with using(load_scenario("mine.toml")) as user:
        assert (user.result.to_dict(), user.inside("ChartView")) == saved


async def test_export_and_sweep():
    async with using("chase", population=50) as user:
        await user.select("infection_rate")
        await user.press("w", *"0.5:1.5:3", "enter", "enter")
        await user.settle()
        assert user.result.sweep["vary"][0]["name"] == "infection_rate"
        assert user.result.charts[0].title[:20] in user.text
        await user.press("e", *"out.json", "enter")
        assert "Exported out.json" in user.text
        assert len(json.loads(Path("out.json").read_text())["sweep"]["cells"]) == 3


LESSON = b"""format = 1
title = "[red]x[/] \\u001b[2J"
model = "household"
view = "fixed-point"
[[steps]]
caption = "[link=a]First[/link]"
seconds = 3000
reveal = true
[[steps]]
caption = "Second"
seconds = 30
glide = { local_rate = [1, 5] }
"""


async def test_playback_steps_pauses_and_hands_over_midway():
    async with using(parse_scenario(LESSON)) as user:
        assert "[link=a]First[/link]" in user.text
        assert "[red]x[/] \\x1b[2J" in user.text
        assert user.explorer.panel.shown.showing.reveal < 0.1
        await user.press("space")
        assert user.explorer.panel.shown.showing.reveal == 1, "a pause never freezes an empty chart"
        await user.press("space", "right", "+")
        await user.settle()
        await user.until(lambda: user.values["local_rate"] > 1)
        await user.press("space")
        await user.settle()
        assert "×1.5 paused" in user.text
        reached = user.values["local_rate"]
        await user.press("escape")
        assert user.values["local_rate"] == reached < 5
        await user.press("p", *"chase-transitions", "enter")
        assert "step 1/" in user.text
        assert user.explorer.panel.title == "Chase"


async def test_small_window_says_so_and_a_larger_one_is_filled():
    async with using(replicates=0) as user:
        assert "too small" in (await user.resize(30, 8)).text
        assert "too small" not in (await user.resize(150, 50)).text
        assert user.widget("Charts").region.right == 150
        assert user.result.metric("final_size").label in user.text


async def test_paging_in_a_palette_list_that_has_no_height_does_nothing():
    async with using(replicates=0) as user:
        await user.press("ctrl+p", "r")
        command_list = user.app.screen.query_one(CommandList)
        await user.until(lambda: command_list.option_count)
        command_list.styles.max_height = 0
        await user.shown()
        command_list.set_options(["first", "second"]).highlighted = 0
        await user.press("pagedown", "pageup")
        assert (user.app.is_running, command_list.highlighted) == (True, 0)
