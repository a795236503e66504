"""Panel 7: a model file that is edited elsewhere while the app is open."""

import os
from pathlib import Path

import pytest

from epiterm.presets.scenario import load_scenario
from support.examples.flu import MODEL
from support.piloting import using

FILE = Path("flu.toml")


def watching(text=MODEL):
    FILE.write_text(text)
    return using(str(FILE), replicates=0)


async def looked(user, times=1):
    for _ in range(times):
        user.explorer.look_at_files()
    return await user.settle()


def r0(user):
    return pytest.approx(user.result.quantities["r0"].theory)


async def test_running_app_follows_a_save_that_renames_over_the_file():
    async with watching() as user:
        Path("flu.swap").write_text(MODEL.replace("beta = 0.5", "beta = 0.9"))
        os.replace("flu.swap", FILE)
        await user.until(lambda: user.values["beta"] == 0.9)
        assert (await user.settle()).result.parameters["beta"] == 0.9


async def test_error_is_shown_with_its_line_while_the_last_good_plot_stays():
    async with watching() as user:
        result = user.result
        FILE.write_text(MODEL.replace("each gamma", "each gama"))
        assert "flu.toml, line 8, column 16" in (await looked(user, 3)).text
        column, row = user.find("each gama")
        assert user.lines[row + 1].index("^") == column + 5
        assert user.explorer.drawing.charts[0] in result.charts
        FILE.write_text(MODEL.replace("each gamma", "each 2 * gamma"))
        assert "line 8" not in (await looked(user)).text
        assert r0(user) == 1


async def test_file_that_is_gone_or_empty_for_a_moment_raises_no_alarm():
    async with watching() as user:
        before = user.lines
        for halfway in (FILE.unlink, lambda: FILE.write_text("")):
            halfway()
            assert not user.explorer.look_at_files()
            FILE.write_text(MODEL)
            assert (await looked(user)).lines == before
        FILE.unlink()
        assert "cannot read 'flu.toml'" in (await looked(user, 3)).text


async def test_values_set_by_hand_stay_unless_the_file_changes_them():
    async with watching() as user:
        await user.enter("beta", "0.6")
        await user.enter("gamma", "0.2")
        FILE.write_text(MODEL.replace("gamma = 0.25", "gamma = 0.1"))
        assert r0(await looked(user)) == 6
        FILE.write_text(MODEL.replace("beta", "contact"))
        assert r0(await looked(user)) == 2


async def test_cases_averted_need_no_population():
    async with watching(MODEL.replace("population = 1000", "").replace('"rest"', "990")) as user:
        cases = 1000 * user.result.quantities["final_size"].theory
        await user.press("k")
        assert f"{cases - 10:.0f} cases averted" in (await user.enter("beta", "0")).prose


async def test_view_that_the_file_no_longer_has_is_left():
    async with watching() as user:
        await user.press("v", *"outbreak", "enter")
        assert (await user.settle()).result.view == "outbreak"
        FILE.write_text(MODEL.replace('infected = ["I"]', ""))
        assert (await looked(user)).result.view == "paths"


async def test_contact_matrix_is_watched_too():
    matrix = "group,size,young,old\nyoung,1,{0},0\nold,1,0,1\n"
    Path("contacts.csv").write_text(matrix.format(1))
    async with watching(MODEL.replace("I / N", "mix(I / N)") + 'groups = { file = "contacts.csv" }') as user:
        await looked(user)
        Path("contacts.csv").write_text(matrix.format(3))
        assert r0(await looked(user)) == 6


async def test_broken_file_can_be_opened_and_then_mended():
    FILE.write_text(MODEL.replace("I -> R", "I -> Q"))
    async with using(replicates=0) as user:
        await user.press("7", "enter", *"flu", "enter")
        assert "flu.toml, line 8" in user.text
        assert "I -> Q" in (await user.press("E")).app.focused.text
        FILE.write_text(MODEL)
        user.explorer.look_at_files()
        assert (user.explorer.task.model_name, user.explorer.panel.fault()) == ("flu.toml", None)


async def test_saved_scenario_needs_no_file_and_keeps_a_pin_of_the_earlier_text():
    async with watching() as user:
        await user.press("k")
        FILE.write_text(MODEL.replace("each gamma", "each gamma / 2"))
        await looked(user)
        await user.press("s", *"sent", "enter")
        saved = user.result.to_dict()
    FILE.unlink()
    async with using(load_scenario("sent.toml")) as user:
        assert user.result.to_dict() == saved
        (pin,) = user.explorer.pins()
        assert (pin.label, pin.result.quantities["r0"].theory) == ("earlier file", pytest.approx(2))
