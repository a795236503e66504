"""Seeded keys, values, clicks and sizes, on the real widgets."""

import random

import pytest
from textual import events

from epiterm.tui.screen.messages import Act
from support.piloting import key_event, using

KEYS = [*"12345678cCxkKuUrnNwoilhpsytzbBEVvfgad?[]+-", "ctrl+p", "ctrl+w", "ctrl+s", "ctrl+z", "space", "backspace"]
KEYS += ["shift+left", "shift+right", "shift+tab", "pagedown", "home", "end", "delete"]
KEYS += ["up", "down", "down", "left", "right", "tab", "enter", "escape", "escape"] * 4
VALUES = ["0", "-1", "1e10", "1e-300", "1e400", "nan", "500", "0.5", "auto", "gamma(1,5)", "1:2,3:4", "[/]", "日本", ""]
SIZES = [(1, 1), (59, 17), (60, 18), (80, 24), (80, 24), (100, 32), (131, 43), (170, 46)]
MOUSE = [[events.MouseDown, events.MouseUp], [events.MouseDown], [events.MouseMove], [events.MouseUp]]
MOUSE += [[events.MouseScrollUp], [events.MouseScrollDown]]


@pytest.mark.parametrize(
    ("seed", "count"), [(1, 100), *(pytest.param(seed, 5000, marks=pytest.mark.long) for seed in range(2, 6))]
)
@pytest.mark.timeout(1800)
async def test_random_keys_values_clicks_and_sizes_never_crash(seed, count):
    rng = random.Random(seed)
    async with using(real=True) as user:
        user.app.leave = lambda code=0: None
        sent, failures = 0, set()
        while sent < count:
            keys = rng.choices(KEYS, k=8) if rng.random() < 0.8 else ["escape", "enter", *rng.choice(VALUES), "enter"]
            column, row = (rng.randrange(side) for side in user.app.size)
            inputs = [*map(key_event, keys), *(user.mouse(kind, column, row) for kind in rng.choice(MOUSE))]
            for each in inputs:
                user.app.post_message(each)
            await user.had_turns()
            sent += len(inputs)
            failures.add(user.explorer.failure)
            if rng.random() < 0.1:
                await user.pilot.resize_terminal(*rng.choice(SIZES))
        assert not [text for text in failures if "unexpected" in text or "died" in text]
        await user.resize(80, 24)
        await user.press("escape", "escape")
        user.app.post_message(Act(user.explorer.own_panel.close_draft))
        await user.press("escape", "escape", "1", "r")
        assert user.app.is_running
        assert user.explorer.panel.title == "Infectivity"
