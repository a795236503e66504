"""Published data, which is not shipped. Tests that need it are skipped without it."""

import os
from pathlib import Path

import pytest

PUBLISHED = Path(os.environ.get("EPITERM_TEST_DATA") or Path(__file__).parents[4] / "shared" / "data")
published = pytest.mark.skipif(not PUBLISHED.is_dir(), reason="EPITERM_TEST_DATA names no folder of published files")
