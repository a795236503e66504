"""Every recipe of the manual runs, needs no warning, and has the R0 that its rates give by hand."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from epiterm.core import run
from support.examples.written import warnings_of

PAGE = (Path(__file__).parents[4] / "docs" / "recipes.md").read_text("utf-8")
FILES = dict(re.findall(r"^```\w+ file=(\S+)\n(.*?)^```", PAGE, re.S | re.M))
R0 = {
    "births.toml": 2 * 0.8,
    "terms.toml": 2.25,
    "seasons.toml": 2.4,
    "weather.toml": 3 * math.exp(-0.08),
    "layers.toml": max(np.linalg.eigvals(0.35 * np.array([[7, 2.7], [0.45, 0.8]]))),
}


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith(".toml")])
def test_recipe(name):
    for file, text in FILES.items():
        Path(file).write_text(text, "utf-8")
    result = run(name, replicates=2, seed=1)
    assert not warnings_of(result)
    assert result.quantities["r0"].theory == pytest.approx(R0.get(name, 2), rel=1e-3)
    assert result.quantities["ever_infected"].simulated > 500


def test_every_block_of_the_page_is_a_file():
    assert PAGE.count("```") == 2 * len(FILES) > 30
