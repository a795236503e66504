"""Every view as a new user first sees it. UPDATE_SNAPSHOTS=1 rewrites the snapshots; read the difference."""

import os
from pathlib import Path

import pytest

from epiterm.core.declare.charts import Plot
from epiterm.core.models import all_models, find_model
from support.marks import mostly_long
from support.piloting import using

SNAPSHOTS = Path(__file__).with_name("snapshots")
MODELS = [*all_models(), find_model("sir")]
SIZES = [(80, 24), (120, 40)]


async def check(user, name):
    """Compares the screen at both sizes."""
    for width, height in SIZES:
        await user.resize(width, height)
        path = SNAPSHOTS / f"{name}-{width}x{height}.txt"
        if os.environ.get("UPDATE_SNAPSHOTS"):
            path.write_text(user.text + "\n")
        assert user.lines == path.read_text().splitlines()


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
async def test_model_matches_its_snapshot(model):
    async with using(model.name, replicates=24) as user:
        await check(user, model.name)


@pytest.mark.parametrize("model", mostly_long(*reversed(MODELS)), ids=lambda model: model.name)
async def test_no_view_is_clipped(model):
    async with using(model.name, replicates=24) as user:
        for view in model.views:
            await user.settle()
            assert user.result.view == view.name
            assert user.lines[2].strip() == view.question
            assert view.caption in user.lines[1]
            assert " ".join(user.result.answer.split()) in user.prose
            # A miss or a warning takes the rows that it needs from the chart.
            least = 700 if user.widget("#foot").size.height <= 3 else 590
            assert user.explorer.drawing.cells >= least or not isinstance(user.explorer.page()[0], Plot), view.name
            for _ in user.explorer.pages():
                charts, heading = user.explorer.page(), user.inside("ChartView")[0]
                assert all(chart.title in heading for chart in charts), heading
                assert "…" not in heading
                assert not hasattr(charts[0], "x") or charts[0].x.label in user.text
                await user.press("c")
            await user.press("tab")


async def test_help_and_data_match_their_snapshots():
    async with using(replicates=0) as user:
        await user.press("6")
        await user.settle()
        await check(user, "data")
        await user.resize(*SIZES[0])
        await user.press("?")
        await check(user, "help")
