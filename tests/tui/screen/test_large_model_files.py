"""Work on a large or slow model file is left to the compute process."""

import tomllib
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest

from epiterm.core.base import deadline
from epiterm.core.base.deadline import MAX_INLINE_BYTES
from epiterm.presets.library import user_folder
from support.examples.flu import MODEL
from support.piloting import using

PADDING = "# padding\n" * (MAX_INLINE_BYTES // 5)


@pytest.fixture
def parsed_sizes(monkeypatch):
    """The length of each text that this process parses as TOML."""
    sizes = []

    def record_size(text, parse=tomllib.loads, **options):
        sizes.append(len(text))
        return parse(text, **options)

    monkeypatch.setattr(tomllib, "loads", record_size)
    return sizes


async def test_large_file_is_opened_adjusted_and_reloaded_without_being_parsed_in_the_app(parsed_sizes):
    path = Path("large.toml")
    path.write_text(MODEL + PADDING)
    async with using("sir", replicates=0, real=True) as user:
        await user.press("enter", *"large.toml", "enter")
        await user.until(lambda: user.result.model == "large.toml")
        assert (await user.set_to("beta", "1")).result.quantities["r0"].theory == pytest.approx(4)
        path.write_text(MODEL.replace("each gamma", "each gama") + PADDING)
        await user.until("large.toml, line 8, column 16")
        path.write_text(MODEL.replace("each gamma", "each 2 * gamma") + PADDING)
        await user.until(lambda: user.result.quantities["r0"].theory == pytest.approx(2))
        assert user.explorer.panel.fault() is None
    assert max(parsed_sizes, default=0) < MAX_INLINE_BYTES


async def test_check_that_passes_the_deadline_is_finished_by_the_compute_process(monkeypatch):
    Path("flu.toml").write_text(MODEL + 'events = ["every 1 from 0: move beta of S to R"]')
    async with using("flu.toml", replicates=0) as user:
        assert (await user.set_to("beta", "2")).values["beta"] == 0.5
        assert user.explorer.refused
        monkeypatch.setattr(deadline, "time", SimpleNamespace(thread_time=count().__next__))  # a second at each call
        assert (await user.set_to("beta", "2")).values["beta"] == 2
        assert "a share must be from 0 to 1" in user.explorer.failure
        assert "so it is not saved" in (await user.press("s")).prose


async def test_error_in_a_large_table_clears_when_the_table_is_corrected():
    rows = "".join(f"{day},1.000000000000000000000000000000000000000000000000000000000000\n" for day in range(1200))
    Path("level.csv").write_text(f"day,level\n{rows}1200,wrong\n")
    Path("flu.toml").write_text(MODEL.replace("beta = 0.5", 'beta = { file = "level.csv" }'))
    async with using("sir", replicates=0) as user:
        await user.set_to("model file", "flu.toml")
        assert "'wrong'" in str(user.explorer.panel.fault())
        Path("level.csv").write_text(f"day,level\n{rows}")
        user.explorer.look_at_files()
        assert ((await user.settle()).result.model, user.explorer.panel.fault()) == ("flu.toml", None)


async def test_controls_wait_for_a_pending_load_and_escape_cancels_it():
    Path("large.toml").write_text(MODEL + PADDING)
    async with using("sir", replicates=0) as user:
        await user.press("enter", *"large.toml", "enter", "down", "right")
        assert "is still loading" in user.prose
        await user.press("escape")
        assert (await user.set_to("r0", "4")).result.quantities["r0"].theory == pytest.approx(4)


async def test_large_preset_is_listed_and_opened_without_being_parsed_in_the_app(parsed_sizes):
    user_folder().mkdir(parents=True)
    scenario = f"format = 2\nmodel = 'mine.toml'\nreplicates = 0\nmodel_text = '''\n{MODEL}{PADDING}'''"
    (user_folder() / "mine.toml").write_text(scenario)
    async with using("sir", replicates=0, real=True) as user:
        await user.press("p", *"mine", "enter")
        await user.until(lambda: user.result and user.result.model == "mine.toml")
    assert max(parsed_sizes, default=0) < MAX_INLINE_BYTES
