"""The Data panel on the screen: its questions, its folded options, and the boxes of a fit."""

from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from epiterm.tui.state.panels.controls import READING
from support.piloting import using


async def test_pickers_open_by_themselves_and_r0_is_carried_into_the_model(regions):
    async with using(replicates=0) as user:
        await user.press("6", "enter", *"cou", "enter")
        for shown, typed in (("deaths", "cases"), ("Which country?", "fij"), ("Which disease", "sars")):
            await user.settle()
            assert user.explorer.dialog
            assert shown in user.text
            await user.press(*typed, "enter")
        assert "doubled every" in (await user.settle()).prose
        r0 = user.result.quantities["r0"].estimate
        await user.press("o")
        assert user.values["r0"] == round(r0, 3)


async def test_regions_take_the_chart_s_place_and_a_click_opens_one(regions):
    async with using(replicates=0) as user:
        await user.press("6", "tab", "enter", *"cou", "enter")
        for typed in ("cases", "compare", "sars"):
            await user.settle()
            await user.press(*typed, "enter")
        text = (await user.settle()).text
        assert all(shown in text for shown in ("Chad", "Fiji", "failed", "█"))  # Peru has two provinces
        await user.click(*user.find("Fiji"))
        assert ("country", "Fiji") in user.explorer.panel.state.reading.where


@pytest.mark.long
async def test_footer_offers_page_down_only_while_regions_are_out_of_sight():
    rows = [f"2021-03-{day:02},Place{place},{day * day + place}\n" for day in range(1, 9) for place in range(24)]
    Path("counts.csv").write_text("date,place,cases\n" + "".join(rows))
    async with using(replicates=0) as user:
        await user.press("6", "enter", *"cou", "enter")
        for typed in ("compare", "sars"):
            await user.settle()
            await user.press(*typed, "enter")
        text = (await user.settle()).text
        assert ("PgDn" in text, "Place23" in text) == (True, False)
        assert "Place23" in (await user.press("pagedown", "pagedown", "pagedown")).text
        await user.pilot.resize_terminal(120, 70)
        assert "PgDn" not in (await user.settle()).text


async def test_options_for_reading_are_folded_until_needed_and_a_switch_is_a_box():
    async with using(replicates=0, size=(120, 40)) as user:
        await user.press("6")
        assert f"+ {READING}" in user.text
        assert "Running totals" not in user.text
        await user.click(*user.find(READING))
        await user.click(*user.row("sum").query_one("Box").region.offset)
        assert user.explorer.panel.state.reading.sum
        assert not (await user.press("enter")).explorer.panel.state.reading.sum


@asynccontextmanager
async def fitting(**options):
    """Of `sir`, to an outbreak that has come and gone, before any work is done."""
    cases = [2, 4, 9, 17, 33, 58, 88, 104, 101, 84, 60, 41, 27, 16, 11, 6, 4, 2]
    Path("school.csv").write_text("day,cases\n" + "".join(f"{day},{count}\n" for day, count in enumerate(cases)))
    async with using(replicates=0, **options) as user:
        await user.press("6", "tab", "tab")
        for name, text in {"file": "school.csv", "model": "sir", "refits": "0"}.items():
            user.explorer.data_panel.enter(name, text)
        yield await user.press("down")


def free(user):
    return {row.control.knob for row in user.explorer.panel.rows() if row.control.free}


@pytest.mark.long
async def test_free_parameter_shows_its_estimate_and_typing_a_value_fixes_it():
    async with fitting() as user:
        await user.select("population")
        assert (await user.settle()).inside(".-selected")[0].endswith("[x]")
        shown = float(user.row("population").control.text.lstrip("~"))
        assert shown == pytest.approx(user.result.quantities["population"].estimate, rel=0.01)

        await user.enter("population", "763")
        assert "population" not in user.result.quantities
        assert user.result.parameters["population"] == 763
        assert user.inside(".-selected")[0].endswith(" 763 [ ]")
        assert "population" in free(await user.press("f"))
        assert user.row("population").control.text == "?"
        assert "population" in free(await user.press("u", "u"))


async def test_population_that_is_typed_before_the_first_fit_is_not_fitted():
    async with fitting() as user:
        await user.enter("population", "763")
        assert "r0" in user.result.quantities
        assert "population" not in user.result.quantities


@pytest.mark.long
async def test_box_takes_a_click_a_level_follows_its_day_and_the_last_free_parameter_cannot_be_fixed():
    async with fitting(size=(120, 50)) as user:

        async def tick(name):
            await user.click(*user.row(name).query_one("Box").region.offset)

        await user.set_to("contact", "0:1,9:0.8")
        r0 = user.result.quantities["r0"].estimate
        await tick("r0")
        assert user.explorer.panel.state.fit_request.values["r0"] == pytest.approx(r0, rel=1e-3)
        await tick("contact level 2")
        await user.select("contact day 2")
        assert free(await user.press("right")) == {"population", "initial_infected", "contact[10]"}
        await user.settle()
        for name in ("population", "initial_infected", "contact level 2"):
            await tick(name)
        assert "At least one parameter must be free" in user.prose
        assert free(user) == {"contact[10]"}
        assert user.row("contact level 2").query_one("Box").value


@pytest.mark.long
async def test_a_newly_opened_fit_is_not_compared_with_earlier_pins():
    async with fitting() as user:
        await user.press("7", "k", "6")
        await user.settle()
        await user.press("o")
        assert "The earlier pins are let go." in " ".join(" ".join(user.inside("Toast")).replace("│", " ").split())
        assert (await user.set_to("replicates", "0")).explorer.pins() == []
