"""What must be on the screen, and how much room the chart gets."""

from dataclasses import replace

import pytest

from epiterm.core.base.progress import COMPILING, Progress
from epiterm.core.declare.notes import Approximation, Caution
from epiterm.core.declare.result import Verdict
from epiterm.presets.scenario import parse_scenario
from epiterm.tui.plot.look import Look
from support.piloting import using

LONGEST = Verdict("differs", " ".join(f"word{number:02}" for number in range(21)))
ANSWER = " ".join(f"said{number:02}" for number in range(21))
LESSON = b'format = 2\nmodel = "infectivity"\nreplicates = 20\n[[steps]]\ncaption = "' + b"many words " * 13 + b'"'


async def told(user, **changes):
    user.explorer.panel.shown.result = replace(user.result, **changes)
    return await user.shown()


@pytest.mark.long
@pytest.mark.parametrize("playing", [False, True])
async def test_the_longest_answer_and_verdict_are_whole_and_no_caveat_is_lost(playing):
    async with using(parse_scenario(LESSON) if playing else "infectivity", population=100) as user:
        notes = [Caution("the first is long. " * 20), Approximation("so is the second. " * 20)]
        await told(user, answer=ANSWER, verdict=LONGEST, notes=notes)
        for size in [(60, 18), (80, 24), (120, 40), (200, 50)]:
            await user.resize(*size)
            for _ in ("as it is", "zoomed"):
                assert ANSWER in user.prose
                assert LONGEST.text in user.prose
                assert "Warning: the first" in user.text
                assert "i: " in "".join(user.inside("#foot")) or user.prose.count("so is the second.") == 20
                await user.press("z")


async def test_a_cut_caveat_is_counted_and_i_shows_it_whole():
    async with using() as user:
        await told(user, verdict=LONGEST, answer=ANSWER, notes=[Caution("1."), Caution("2."), Approximation("three.")])
        assert "i: 2 caveats" in user.text
        await user.press("i")
        await user.press("end")
        await user.until("Approximate: three.", 20)


async def test_chart_has_700_cells_also_in_playback_and_zoom_gives_it_the_screen():
    for start in (parse_scenario(LESSON), "infectivity"):
        async with using(start) as user:
            await told(user, answer=ANSWER, verdict=LONGEST)
            assert user.explorer.drawing.cells >= 700
            assert (await user.press("z")).explorer.drawing.width == 80
            assert user.explorer.drawing.cells >= 950
            assert (await user.press("z")).explorer.drawing.width < 80


async def test_charts_are_tiled_where_there_is_room_with_the_opening_one_first():
    async with using(size=(100, 32), replicates=0) as user:
        titles = [chart.title for chart in user.result.charts]
        opening = titles[user.result.opens]

        def drawn():
            tiles = [tile for tile in user.app.main.query("ChartView") if tile.region.area]
            assert all(tile.drawing.cells >= 200 for tile in tiles)
            return [tile.drawing.charts[0].title for tile in tiles]

        assert drawn() == [opening]
        for size, count in {(120, 40): 3, (160, 45): 4, (200, 50): min(len(titles), 6)}.items():
            await user.resize(*size)
            assert (drawn()[0], len(set(drawn()))) == (opening, count)
        other = drawn()[1]
        await user.click(*user.app.main.query("ChartView")[1].region.offset)
        await user.press("z")
        assert drawn() == [other]


async def test_a_large_screen_lists_the_charts_and_has_the_view_s_help_beside_the_table():
    async with using(size=(200, 50), replicates=0) as user:
        guide, table = user.widget(".guide").region, user.widget(".numbers").region
        assert (guide.y, guide.x) == (table.y, table.right)
        assert user.explorer.panel.request.view.guide.shows[:30] in user.text
        listed = user.widget("ChartList").content_region
        await user.click(listed.x, listed.y + 2)
        assert user.explorer.page_index() == user.explorer.page_order()[2]


async def test_view_opens_on_its_own_chart_until_another_is_chosen():
    async with using("chase") as user:
        await told(user, opens=2)
        assert user.result.charts[2].title[:20] in user.inside("ChartView")[0]
        assert user.result.charts[1].title[:20] in (await user.press("C")).inside("ChartView")[0]


@pytest.mark.parametrize(("size", "table"), [((80, 24), "Cards"), ((120, 40), ".numbers")])
async def test_a_message_never_pushes_out_the_table(size, table):
    async with using(size=size) as user:
        before = user.inside(table), user.widget("ChartView").region
        await user.press("k")
        assert "Pinned: change something" in user.text
        assert not user.widget("Toast").region.overlaps(user.widget(table).region)
        assert (user.inside(table), user.widget("ChartView").region) == before
        assert "Pinned: change something" not in (await user.press("down")).text


async def test_footer_tells_of_compiling_and_of_the_time_left():
    async with using() as user:
        await user.press("right")
        user.explorer.receive(user.explorer.ticket, Progress(0, 1000, "runs", 0, waiting=COMPILING))
        assert "compiling" in (await user.shown()).lines[-1]
        user.explorer.receive(user.explorer.ticket, Progress(250, 1000, "runs", 0.25, 12))
        assert "250/1000 runs, 12 s left" in (await user.shown()).lines[-1]
        assert user.lines[-1].endswith("? help  q quit")
        assert "stopped" in (await user.press("escape")).lines[-1]


async def test_help_starts_with_the_guide_and_ends_with_the_keys():
    async with using(size=(120, 40), replicates=0) as user:
        await user.press("?")
        view = user.explorer.panel.request.view
        places = [user.prose.index(text[:40]) for text in (*vars(view.guide).values(), view.about)]
        assert places == sorted(places)
        await user.press("end")
        await user.until("Close the editor", 20)


async def test_a_note_that_is_cut_short_ends_in_an_ellipsis():
    async with using("chase", "paths", size=(200, 50)) as user:
        for note in ("many words " * 400, "x" * 4000):
            assert (await told(user, notes=[note])).inside(".notes")[-1].endswith("…")
        assert "A short one." in (await told(user, notes=["A short one.", note])).inside(".notes")[0]


async def test_iteration_names_its_rounds_from_the_outside_in_and_makes_its_point_without_colour():
    async with using("household", "iteration", look=Look(colours=0), replicates=0) as user:
        first, fourth, eighth = (user.find(f"round {number}")[1] for number in (1, 4, 8))
        assert first < fourth <= eighth
        assert "true curve" in user.text
        assert " ".join(user.result.answer.split()) in user.prose
