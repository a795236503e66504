import importlib
import os
import resource
import shutil
import sys
import time
from pathlib import Path

import pytest

from epiterm.core.engine.compiling import kernel_cache
from epiterm.core.engine.compiling.cache_folder import CacheFolder

SOURCES = {
    "settings": "OFFSET = 1",
    "helpers": "from epiterm.core.engine.compiling.jit import inline\n@inline\ndef scale(x):\n    return 2 * x",
    "kernels": """
from epiterm.core.engine.compiling.jit import kernel
from cached.helpers import scale
from cached.settings import OFFSET

@kernel
def answer(x):
    return scale(x) + OFFSET

def times(factor):
    def product(x):
        return factor * x
    return kernel(product)
""",
}


@pytest.fixture(autouse=True)
def package(tmp_path, monkeypatch):
    Path("cached").mkdir()
    for name, source in SOURCES.items():
        Path("cached", f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    yield
    forget()


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "cached"]:
        del sys.modules[name]
    kernel_cache.source_of.cache_clear()
    kernel_cache.folder.cache_clear()


def restart():
    forget()
    return importlib.import_module("cached.kernels")


def outcome(kernels=None):
    answer = (kernels or restart()).answer
    return answer(10), "loaded" if answer.stats.cache_hits else "compiled"


def entries():
    return list(Path("cache").glob("*/*"))


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[: len(old) // 2], lambda old: old[:900] + bytes([old[900] ^ 1]) + old[901:]],
    ids=["emptied", "truncated", "one bit"],
)
def test_damaged_entry_is_compiled_again_and_mended(damage):
    assert outcome() == (21, "compiled")
    (entry,) = entries()
    entry.write_bytes(damage(entry.read_bytes()))
    assert outcome() == (21, "compiled")
    assert outcome() == (21, "loaded")


def test_cache_over_quota_leaves_nothing_and_stops_nothing():
    kernels, before = restart(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (512, before[1]))
    try:
        found = outcome(kernels)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert found == (21, "compiled")
    assert not entries()


@pytest.mark.parametrize(("name", "old", "new", "right"), [("helpers", "2 *", "3 *", 31), ("settings", "1", "5", 25)])
def test_change_in_another_file_replaces_the_entry(name, old, new, right):
    running = restart()
    Path("cached", f"{name}.py").write_text(SOURCES[name].replace(old, new))
    assert outcome(running) == (21, "compiled")  # a process from before the upgrade
    assert outcome() == (right, "compiled")
    assert len(entries()) == 1


def test_kernels_made_from_one_source_are_kept_apart():
    for _ in range(2):
        kernels = restart()
        assert (kernels.times(2)(10), kernels.times(3)(10)) == (20, 30)
    assert len(entries()) == 2


@pytest.mark.parametrize(
    ("target", "name", "value", "folders"),
    [
        (kernel_cache.numba, "__version__", "9", 1),
        (sys, "version", "3.99", 1),
        (kernel_cache.binding, "get_host_cpu_name", lambda: "other", 2),  # machines may share a home
    ],
)
def test_other_versions_and_processors_do_not_share_entries(target, name, value, folders, monkeypatch):
    forget()
    kernel_cache.folder().write("entry", "key", b"code")
    assert kernel_cache.folder().read("entry", "key") == b"code"
    forget()
    monkeypatch.setattr(target, name, value)
    assert kernel_cache.folder().read("entry", "key") is None
    assert len(os.listdir("cache")) == folders


def test_only_what_has_long_been_unused_is_removed():
    own, stale, recent = (CacheFolder(processor, 1) for processor in "abc")
    own.write("renamed", "key", b"code")
    others = [Path("cache", name) for name in ("kernels-0123456789ab", "kernels-of-another-program")]
    for path in others:
        path.mkdir()
    for path in (stale.path, own.path / "renamed", *others):
        os.utime(path, (0, time.time() - 40 * 86400))
    CacheFolder("a", 1)
    assert set(os.listdir("cache")) == {own.path.name, recent.path.name, others[1].name}
    assert not entries()


def test_process_whose_folder_is_removed_goes_on():
    kernels = restart()
    outcome(kernels)
    shutil.rmtree("cache")
    assert (kernels.answer(10), kernels.answer(0.5)) == (21, 2.0)
    assert len(entries()) == 1


@pytest.mark.parametrize("name", ["_reduce", "_rebuild"])
def test_numba_that_has_changed_its_insides_only_loses_the_cache(name, monkeypatch):
    monkeypatch.delattr(f"numba.core.compiler.CompileResult.{name}")
    assert [outcome(), outcome()] == [(21, "compiled")] * 2
