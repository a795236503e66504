"""The mouse, the controls' rows, the keys of an entry line, and the palette."""

import pytest
from textual import events

from epiterm.core.models import all_models, find_model
from epiterm.presets.library import preset_paths
from epiterm.tui.screen.widgets.entry import Entry
from epiterm.tui.screen.widgets.slider import Slider
from epiterm.tui.state.actions import search, table
from epiterm.tui.state.dialogs import best_matches
from support.marks import mostly_long
from support.piloting import using


async def test_wheel_turns_the_knob_under_the_pointer_and_not_the_selected_one():
    async with using(size=(120, 40), replicates=0) as user:
        await user.wheel(*user.row("r0").region.offset, 1)
        await user.wheel(*user.row("reported").region.offset, -1)
        assert (user.values["population"], user.values["r0"], user.values["reported"]) == (10_000, 2.6, 0.75)


@pytest.mark.parametrize("size", [(80, 24), pytest.param((120, 40), marks=pytest.mark.long)])
async def test_every_slider_can_be_clicked_from_end_to_end_and_dragged_past_it(size):
    async with using(size=size, replicates=0) as user:
        for control in [each for each in user.explorer.panel.controls() if each.position is not None]:
            await user.select(control.name)
            low, high = control.scale.slider
            for end, pick in ((low, min), (high, max)):
                slider = user.row(control.name).query_one(Slider).content_region
                await user.click(pick(slider.x, slider.right - 1), slider.y)
                assert user.values[control.name] == end
            await user.send(user.mouse(events.MouseDown, slider.x + 2, slider.y))
            assert low < user.values[control.name] < high
            await user.send(user.mouse(events.MouseMove, 0, 1), user.mouse(events.MouseUp, 0, 1))
            assert user.values[control.name] == low
            await user.press("backspace")


async def test_tabs_rows_charts_and_footer_keys_take_clicks():
    async with using(replicates=0) as user:
        assert (await user.click(*user.find("←"))).values["population"] == 5000
        assert (await user.click(*user.find("→"))).values["population"] == 10_000
        await user.settle()
        assert (await user.click(*user.find("z zoom"))).explorer.zoomed
        await user.click(*user.find("z back"))
        assert (await user.click(50, 8)).explorer.panel.shown.showing.cursor
        await user.click(*user.find("Chase"))
        await user.click(*user.find(find_model("chase").views[1].caption))
        assert (user.explorer.panel.title, user.explorer.panel.view) == ("Chase", 1)
        assert (await user.click(*user.find("? help"))).explorer.dialog
        assert not (await user.click(0, 23)).explorer.dialog
        place = user.row("infection_rate").region.offset
        assert not (await user.click(*place)).explorer.dialog
        assert isinstance((await user.click(*place)).app.focused, Entry)


async def test_a_sentence_is_selected_by_dragging_and_copied_by_ctrl_c():
    async with using(replicates=0) as user:
        first_words = user.result.answer[:12]
        column, row = user.find(first_words)
        ends = [(events.MouseDown, column), (events.MouseMove, column + 20), (events.MouseUp, column + 20)]
        await user.send(*(user.mouse(kind, place, row) for kind, place in ends))
        await user.press("ctrl+c")
        assert user.app.clipboard.startswith(first_words)
        assert user.app.is_running


async def test_groups_fold_by_key_and_by_click_and_the_arrows_pass_over_their_rows():
    async with using(replicates=0) as user:
        town, following = list(user.explorer.panel.groups().items())[:2]
        await user.press("g")
        assert f"+ {town[0]}" in user.text
        assert "10 000" not in "".join(user.inside("Controls"))
        assert (await user.press("down")).explorer.panel.selected == following[1][0].control
        await user.press("up", "enter", "right")
        assert user.values["population"] == 20_000
        await user.click(*user.find(f"▾ {following[0]}"))
        assert user.explorer.panel.is_folded(following[0])
        await user.click(*user.find(f"+ {following[0]}"))
        assert not user.explorer.panel.is_folded(following[0])


async def test_few_choices_drop_down_from_their_row():
    async with using(replicates=0) as user:
        await user.select("start")
        await user.press("enter")
        assert "growing" in user.text
        await user.press("escape", "enter", "enter")
        assert user.values["start"] == "new"
        await user.press("enter", *"gro", "enter", "u", "U")
        assert user.values["start"] == "growing"
        await user.press("enter")
        await user.click(*user.find("new"))
        assert user.values["start"] == "new"
        assert user.app.focused is user.row("start")


@pytest.mark.parametrize(("model", "opening"), mostly_long(("infectivity", ""), ("sir", "0:1,")))
async def test_schedule_is_edited_as_rows_with_sliders_and_can_still_be_typed(model, opening):
    async with using(model, size=(120, 40), replicates=0, horizon=120) as user:
        await user.select("contact add")
        assert (await user.press("enter")).values["contact"] == f"{opening}20:0.5"
        await user.press("up", "enter", *"0.3", "enter", "up", "shift+right")
        assert user.values["contact"] == f"{opening}25:0.3"
        day = user.app.focused
        assert "from day" in day.control.caption
        slider = day.query_one(Slider).content_region
        assert (await user.click(slider.right - 1, slider.y)).values["contact"] == f"{opening}120:0.3"
        await user.enter("contact", "10:0.5,12:0.8")
        await user.select(day.control.name)
        assert (await user.press("shift+right")).values["contact"] == f"{opening}11:0.5,12:0.8"
        assert (await user.press("backspace")).values["contact"] == f"{opening}12:0.8"
        await user.set_to("contact", ",".join(f"{day}:0.5" for day in range(20)))
        assert "… 12 more changes" in (await user.select("contact rest")).text
        assert (await user.select("contact")).inside(".-selected")[0].endswith("…")


async def test_band_moves_between_curves_and_hides():
    async with using(population=300, initial_infected=6) as user:
        user.explorer.panel.shown.page = 0
        await user.shown()
        names, seen = user.explorer.drawing.banded, []
        for _ in names:
            seen.append((await user.press("b")).explorer.drawing.band)
        assert len(set(seen)) == len(names) > 1
        banded = user.strips
        assert "95%" in user.text
        assert (await user.press("B")).strips != banded
        assert "95%" not in user.text
        assert (await user.press("b")).strips == banded


EDITS = {
    "ctrl+w": "one two ",
    "ctrl+w ctrl+w ctrl+a ctrl+y": "two one ",
    "alt+backspace": "one two a/",
    "ctrl+a ctrl+f ctrl+k": "o",
    "end ctrl+b ctrl+u": "b",
    "ctrl+a alt+d ctrl+d": "two a/b",
    "alt+b alt+b X alt+f Y": "one two XaY/b",
    "ctrl+e ctrl+h ctrl+t": "one two /a",
    "X": "X",
    **{f"end left left {cut} ctrl+y": "one two a/b" for cut in ("ctrl+w", "ctrl+u", "ctrl+k", "alt+d")},
}


async def test_entry_line_has_the_shell_s_keys():
    async with using(replicates=0) as user:
        entry = (await user.press("s")).app.focused
        for keys, expected in EDITS.items():
            entry.value = "one two a/b"
            entry.select_all()
            await user.press(*keys.split())
            assert entry.value == expected, keys


async def test_palette_lists_every_action_view_parameter_and_preset():
    async with using(replicates=0) as user:
        entries = search.entries(user.explorer)
    titles, details = {each.value for each in entries}, {each.detail for each in entries}
    keyed = [each for each in (*table.EXPLORING, *table.ANYWHERE) if "1" not in each.keys]
    assert {f"key {action.label}" for action in keyed} <= details
    assert {f"Play {name}" for name in preset_paths()} <= titles
    for model in all_models():
        panel = model.name.capitalize()
        assert {f"{panel}: {view.caption}" for view in model.views} <= titles
        for each in model.parameters:
            found = {match.value for match in best_matches(entries, each.name)}
            assert {each.caption, f"{each.caption} ({panel})"} & found


@pytest.mark.parametrize("model", mostly_long("infectivity", "sir"))
async def test_palette_finds_contact_for_lockdown(model):
    async with using(model, replicates=0) as user:
        assert (await user.press("ctrl+p", *"lockdown", "enter")).explorer.dialog.control == "contact"


@pytest.mark.long
async def test_palette_goes_to_where_a_parameter_applies():
    async with using(replicates=0) as user:
        await user.press("ctrl+p", *"latent", "enter", *"exp(2)", "enter")
        assert user.explorer.panel.request.in_effect()["latent"] == "exp(2)"
        await user.press("ctrl+p", *"side chase", "enter", *"21", "enter")
        assert (user.explorer.panel.request.view_name, user.values["side"]) == ("lattice", 21)
        await user.press("ctrl+p", *"fixed-point", "enter")
        assert user.explorer.panel.request.view_name == "fixed-point"


async def test_size_is_a_key_away_and_answers_in_words(epiterm):
    async with using(replicates=40, population=400, initial_infected=20) as user:
        await user.press("N", "enter")
        await user.enter("within", "0.05")
        assert " ".join(user.result.answer.split()) in user.prose
        await user.press("y")
        command, result = user.app.clipboard, user.result
        await user.press("escape")
        assert "at least 40 runs" in (await user.enter("replicates", "3")).prose
        await user.press("escape", "escape")
        assert (await user.settle()).result.verdict
    assert epiterm.json(command.removeprefix("epiterm ")) == result.to_dict()


async def test_tolerance_is_a_control_that_moves_the_verdict():
    async with using(population=300, initial_infected=6, replicates=200) as user:
        assert (await user.enter("tolerance", "0.5")).result.verdict.state == "agrees"
        assert (await user.enter("tolerance", "0.001")).result.verdict.state == "differs"
        assert "--tolerance 0.001" in (await user.press("y")).app.clipboard
