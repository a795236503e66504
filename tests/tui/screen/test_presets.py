"""Every preset plays in the real app."""

import pytest

from epiterm.presets.library import BUILT_IN, find_scenario
from support.piloting import using

NAMES = sorted(path.stem for path in BUILT_IN.glob("*.toml"))
QUICK = ("household-threshold",)


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.long) for name in NAMES]
)
async def test_each_step_has_its_caption_a_chart_and_an_answer(name):
    scenario = find_scenario(name)
    async with using(scenario) as user:
        await user.press("space")
        for number, step in enumerate(scenario.steps, 1):
            await user.press(*(["right"] if number > 1 else ["left"]))
            await user.settle()
            assert f"step {number}/" in user.lines[-1]
            assert " ".join(step.caption.split()) in user.prose.replace("▌ ", "")
            assert not (user.explorer.failure or user.explorer.refused)
            assert user.explorer.drawing.cells > 0
            assert user.result.answer
