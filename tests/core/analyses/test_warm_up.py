import pytest

from epiterm.core.analyses import warm_up
from epiterm.core.engine.compiling.cache_folder import CacheFolder
from epiterm.core.models import all_models


def test_every_view_that_simulates_is_wanted():
    simulating = {(model.name, view.name) for model in all_models() for view in model.views if view.replicates}
    assert simulating <= {(model, view) for model, view, _ in warm_up._wanted()}


@pytest.mark.parametrize("lost", [False, True])
def test_work_is_done_once_unless_an_entry_is_lost(lost, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", "cache")
    cache, rounds = CacheFolder("processor", "versions"), []
    cache.write("one.kernel", "key", b"code")
    monkeypatch.setattr(warm_up, "folder", lambda: cache)
    monkeypatch.setattr(warm_up, "_wanted", lambda: rounds.append(1) or [("household", "fixed-point", {})])
    monkeypatch.setattr(warm_up, "compile_steps", list)
    warm_up.compile_all()
    if lost:
        (cache.path / "one.kernel").unlink()
    warm_up.compile_all()
    assert len(rounds) == 1 + lost
