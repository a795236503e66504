import json
import math
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from epiterm.core import run
from epiterm.core.analyses.comparison import averted, compared
from epiterm.core.output.table import quantity_table
from epiterm.presets.scenario import load_scenario, parse_scenario
from support.marks import mostly_long
from support.piloting import using

SMALL = {"population": 1000, "initial_infected": 20}


@asynccontextmanager
async def pinned_at(*values, **options):
    async with using(**SMALL, **options) as user:
        for value in values:
            await user.set_to("r0", value)
            await user.press("k")
        yield await user.set_to("r0", "1.2")


def labels(user):
    return [pin.label for pin in user.explorer.pins()]


@pytest.mark.long
async def test_four_pins_are_labelled_and_in_the_table_with_their_errors_and_leave_the_chart_its_rows():
    async with pinned_at("1.5", "2", "2.5", "3", "3.5") as user:
        pins = user.explorer.pins()
        assert labels(user) == ["R0 2", "R0 2.5", "R0 3", "R0 3.5"]
        assert user.explorer.drawing.height >= 15
        for size in [(80, 24), (120, 40), (200, 50)]:
            await user.resize(*size)
            assert " ".join(compared(user.result, pins).answer.split()) in user.prose
            for cell in quantity_table(user.result, pins)[1][1:6]:
                assert "±" in cell
                assert cell.replace(" ", "") in user.text.replace(" ", ""), size


async def test_labels_lead_with_what_tells_the_pins_apart():
    async with pinned_at("2", "3") as user:
        await user.set_to("initial_infected", "5")
        assert [label.partition(",")[0] for label in labels(user)] == ["R0 2", "R0 3"]
        assert all("20" in label for label in labels(user))


async def test_with_a_pin_the_question_and_the_answer_are_the_comparison():
    async with using(**SMALL) as user:
        await user.press("k")
        await user.set_to("contact", "20:0.3")
        assert user.lines[2].strip() == "What changes with lockdown on day 20?"
        assert "against no lockdown" in user.prose
        assert "no lockdown" in "".join(user.inside("Cards"))


async def test_pin_of_theory_alone_is_not_passed_off_as_simulated():
    async with using(**SMALL, replicates=0, size=(120, 40)) as user:
        await user.set_to("r0", "3")
        await user.press("k")
        await user.set_to("r0", "2")
        await user.set_to("replicates", "20")
        assert "cases averted" in user.prose
        assert "in theory" in " ".join(user.inside("#foot"))


async def test_pins_are_let_go_singly_or_together_and_stay_with_their_view():
    async with pinned_at("2", "3", "4") as user:
        await user.press("v", *"profile", "enter")
        assert labels(await user.settle()) == []
        await user.press("u")
        await user.settle()
        assert labels(await user.press("K", *"r0 3", "enter")) == ["R0 2", "R0 4"]
        await user.set_to("r0", "2")
        await user.press("k")
        assert labels(await user.set_to("r0", "1")) == ["R0 4"]
        assert labels(await user.press("K")) == []


@pytest.mark.parametrize("replicates", mostly_long(20, None))
async def test_pin_made_before_its_runs_are_in_is_finished_later(replicates):
    async with using("chase", population=30, replicates=replicates) as user:
        await user.select("infection_rate")
        await user.press("enter", "3", "enter", "k")
        await user.set_to("infection_rate", "2")
        (pin,) = user.explorer.pins()
        assert not user.explorer.unfinished
    alone = run("chase", population=30, infection_rate=3, replicates=replicates, seed=7)
    assert [each.simulated for each in pin.result.quantities.values()] == [
        each.simulated for each in alone.quantities.values()
    ]


async def test_saved_state_and_export_keep_pins_tolerance_and_band():
    async with pinned_at("2", "3") as user:
        await user.set_to("tolerance", "0.05")
        await user.press("c", "B", "e", *"out.json", "enter", "e", *"out.txt", "enter", "s", *"mine", "enter", "down")
        (shown,) = user.explorer.page()
        screen = user.inside("ChartView"), user.inside("#foot")[:2]
    exported = json.loads(Path("out.json").read_text())
    assert [(pin["label"], pin["parameters"]["r0"]) for pin in exported["pins"]] == [("R0 2", 2), ("R0 3", 3)]
    assert any(line.startswith(shown.title) for line in Path("out.txt").read_text().splitlines()[:3])
    async with using(load_scenario("mine.toml")) as user:
        assert (user.inside("ChartView"), user.inside("#foot")[:2]) == screen
        assert user.result.tolerance == 0.05


@pytest.mark.long
async def test_step_that_pins_is_right_even_if_it_is_jumped_to():
    steps = "[[steps]]\n[[steps]]\nset = { r0 = 3 }\n[[steps]]\npin = true\nset = { r0 = 2 }\n[[steps]]\nunpin = true"
    async with using(parse_scenario(f'format = 2\nmodel = "infectivity"\nreplicates = 5\n{steps}'.encode())) as user:
        await user.press("space", "right", "right")
        assert labels(await user.settle()) == ["R0 3"]
        await user.press("right")
        assert labels(await user.settle()) == []


async def test_cases_averted_are_the_difference_of_the_final_sizes_in_people():
    async with pinned_at("3") as user:
        before, now = (result.quantities["final_size"] for result in (user.explorer.pins()[0].result, user.result))
        people, error = 1000 * (before.simulated - now.simulated), 1000 * math.hypot(before.stderr, now.stderr)
        assert f"{people:.0f} ± {error:.0f} cases averted" in user.prose
        assert "more cases" in (await user.set_to("r0", "6")).prose
        assert "in theory" in (await user.set_to("replicates", "0")).prose


def test_no_cases_are_called_averted_between_unlike_things():
    result = run("infectivity", replicates=0)
    assert averted(result, result).people == 0
    for changes in ({"population": 500}, {"horizon": 5}):
        assert averted(result, run("infectivity", replicates=0, **changes)) is None
    major_only = run("infectivity", view="outbreak", replicates=0)
    assert averted(major_only, major_only) is None
