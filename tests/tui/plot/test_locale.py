"""Braille is drawn only where the locale says that the terminal is UTF-8."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("environment", "is_ascii"),
    [
        ({"LANG": "C.UTF-8"}, False),
        ({"LANG": "xx_XX.UTF-8"}, False),  # forwarded by SSH, and not installed
        ({"LANG": "C", "LC_CTYPE": "C.UTF-8"}, False),
        ({"LC_CTYPE": "UTF-8"}, False),  # as macOS forwards it
        ({"LANG": "C"}, True),
        ({"LANG": "C.UTF-8", "LC_ALL": "C"}, True),
        ({"LANG": "C.UTF-8", "LC_CTYPE": "C"}, True),
        ({"LANG": "xx_XX.ISO-8859-1"}, True),
        ({"LANG": "C.UTF-8", "PYTHONIOENCODING": "ascii"}, True),
        ({}, True),
    ],
    ids=str,
)
def test_ascii_mode_follows_the_locale(environment, is_ascii):
    code = "from epiterm.tui.plot.look import Look; print(Look.detect().ascii)"
    assert subprocess.check_output([sys.executable, "-c", code], env=environment, text=True) == f"{is_ascii}\n"
