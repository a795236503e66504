import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from support.commands import Command

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("EPITERM_WARM_UP", "0")
# Textual and numba make millions of short-lived objects, and at the usual rate the collector takes a third of the time.
gc.set_threshold(50_000, 20, 20)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("more", settings.get_profile("seeded"), max_examples=90)
settings.register_profile("long", settings.get_profile("seeded"), derandomize=False, max_examples=900)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


def pytest_collection_finish():
    gc.freeze()  # all the libraries are loaded by now, and need never be searched for cycles


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    """No test reads the user's presets or writes into the checkout."""
    config = tmp_path.with_name(f"{tmp_path.name}-config")
    config.mkdir()
    monkeypatch.setenv("XDG_CONFIG_HOME", str(config))
    monkeypatch.setenv("EPITERM_TRACEBACK", "")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def epiterm(capsys):
    return Command(capsys)
