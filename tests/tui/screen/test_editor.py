"""Editing a model file in the app: no text is lost, and nothing on disk is overwritten unasked."""

import os
from contextlib import asynccontextmanager
from pathlib import Path

import pytest
from textual import events

from epiterm.core.models.written.reading import shipped_source
from support.examples.flu import MODEL
from support.marks import mostly_long
from support.piloting import using

FILE = Path("flu.toml")
AFTER_GAMMA = (7, len('  "I -> R each gamma'))


@asynccontextmanager
async def editing(**options):
    async with using(str(FILE), replicates=0, **options) as user:
        await user.press("E")
        user.app.focused.move_cursor(AFTER_GAMMA)
        yield user


@pytest.fixture(autouse=True)
def written(own_folders):
    FILE.write_text(MODEL)


def edited(more):
    return MODEL.replace("each gamma", f"each gamma{more}")


async def test_chart_follows_the_typing_and_the_file_changes_only_when_it_is_saved():
    async with editing() as user:
        assert user.widget("ModelEditor").region.right <= user.widget("ChartView").region.x
        await user.press(*" / 2")
        await user.until(lambda: "gamma / 2" in user.explorer.panel.request.source.text)
        assert "unsaved" in (await user.shown()).text
        assert (await user.settle()).result.quantities["r0"].theory == pytest.approx(4)
        assert FILE.read_text() == MODEL
        await user.press("ctrl+s", "escape", "down", "right")
        assert FILE.read_text() == edited(" / 2")
        assert (user.explorer.own_panel.draft, user.values["population"]) == (None, 2000)


async def test_fault_is_marked_at_its_line_while_the_last_good_chart_stays():
    async with editing(size=(120, 40)) as user:
        chart = user.inside("ChartView")
        await user.press("s")
        await user.until("✗ line 8")
        assert "line 8, column 16" in user.text
        marked = [segment.text for strip in user.strips[user.find("each gammas")[1]] for segment in strip
                  if segment.style.underline]  # fmt: skip
        assert "each gammas" in "".join(marked)
        assert user.inside("ChartView") == chart
        await user.press("backspace")
        await user.until(lambda: "line 8" not in user.text)


@pytest.mark.parametrize("closing", mostly_long("escape", "ctrl+q"))
@pytest.mark.parametrize(("answer", "kept"), [("s", edited("*2")), ("d", MODEL), ("escape", MODEL)])
async def test_closing_with_unsaved_text_asks(closing, answer, kept):
    async with editing() as user:
        left = []
        user.app.leave = lambda: left.append(True)
        await user.press(*"*2", closing)
        assert "are not saved" in user.text
        await user.press(answer)
        assert FILE.read_text() == kept
        assert (bool(left) or user.explorer.own_panel.draft is None) == (answer != "escape")


async def test_unsaved_text_outlives_the_app_and_still_knows_what_it_began_from():
    async with editing() as user:
        await user.press(*"*2")
    FILE.write_text(edited("*3"))
    async with using(str(FILE), replicates=0) as user:
        assert "restore unsaved text" in user.lines[-1]
        await user.press("E")
        assert user.app.focused.text == edited("*2")
        assert "has changed on disk" in (await user.press("ctrl+s")).prose


@pytest.mark.parametrize(
    ("keys", "on_disk", "in_editor"),
    [(["escape"], "*3", "*2"), (["o"], "*2", "*2"), (["d"], "*3", "*3"), (["a", *"mine", "enter"], "*3", "*2")],
)
async def test_change_on_disk_is_never_overwritten_unasked(keys, on_disk, in_editor):
    async with editing() as user:
        await user.press(*"*2")
        FILE.write_text(edited("*3"))
        await user.press("ctrl+s", *keys)
        assert (FILE.read_text(), user.app.focused.text) == (edited(on_disk), edited(in_editor))
        if "a" in keys:
            assert (Path("mine.toml").read_text(), user.explorer.own_panel.path) == (edited("*2"), "mine.toml")


async def test_editor_with_nothing_unsaved_follows_the_disk_and_keeps_its_line_ends():
    async with editing() as user:
        FILE.write_bytes(edited("*3").replace("\n", "\r\n").encode())
        await user.until(lambda: user.app.focused.text == edited("*3"))
        await user.press("delete", "delete", "ctrl+s")
        assert FILE.read_bytes() == MODEL.replace("\n", "\r\n").encode()


async def test_shipped_model_is_copied_to_edit_and_never_saved_over():
    async with using("sir", replicates=0) as user:
        await user.press("right")
        await user.enter("r0", "3")
        await user.press("E", "enter")
        assert Path("my-seir.toml").read_text() == user.app.focused.text == shipped_source("seir").text
        assert (user.explorer.task.model_name, user.values["r0"]) == ("my-seir.toml", 3)
        assert "overwrite the model" in (await user.press("escape", "s", *"my-seir", "enter")).prose


async def test_browser_completes_a_path_and_shows_names_as_text():
    hostile = "[red]a\x1b[2J[b]"
    os.makedirs(f"models/{hostile}")
    Path("models/town.toml").write_text(f'about = "[x](http://localhost) [@click=app.quit]y[/]"\n{MODEL}')
    async with using("sir", size=(200, 50), replicates=0) as user:
        await user.press("enter", *"mo", "tab")
        assert user.app.focused.value == "models/"
        assert "[red]a\\x1b[2J[b]/" in user.text
        await user.press("ctrl+w")
        await user.until("+ models")
        column, row = user.find("+ models")
        await user.click(column + 3, row)
        await user.until("[red]a[2J[b]")
        await user.send(events.Paste("to"))
        await user.press("enter", "?")
        assert user.explorer.task.model_name == "models/town.toml"
        assert "[x](http://localhost) [@click=app.quit]y[/]" in user.text


async def test_unicode_separators_are_kept_whether_loaded_or_pasted():
    comment = "# a\u2028b\u2029c\x85d\U00100000\n"
    FILE.write_text(MODEL + comment)
    async with editing(size=(120, 40)) as user:
        assert "# a¶b¶c¶d" in user.text
        await user.press(*"*2", "end")
        await user.send(events.Paste(" # e\u2028f"))
        await user.press("ctrl+s")
        assert FILE.read_text() == edited("*2").replace('*2",', '*2", # e\u2028f') + comment
        assert user.explorer.own_panel.fault() is None


async def test_chart_that_the_editor_narrows_is_repainted_whole(monkeypatch):
    async with using(str(FILE), replicates=0) as user:
        chart, repainted_regions = user.widget("ChartView"), []
        wide_rows = chart._rows
        await user.press("E")
        narrow_rows = chart._rows
        chart._rows, chart._rows_width = wide_rows[:1] * len(narrow_rows), chart.size.width + 19
        monkeypatch.setattr(chart, "refresh", lambda *regions, **_: repainted_regions.append(regions))
        chart._show_rows(narrow_rows)
        assert repainted_regions == [()]
