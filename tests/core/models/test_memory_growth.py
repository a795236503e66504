"""Adjusting a parameter does not accumulate memory. `benchmarks/memory.py` measures 1000 solves of every model."""

from pathlib import Path

import pytest

from epiterm.core.models import all_models
from support.examples.repeated_solves import count_retained_blocks, create_regional_triggers_text, solve_repeatedly

WARM_UP_COUNT = 70  # solves that fill the bounded caches
SOLVE_COUNT = 60


@pytest.mark.long
@pytest.mark.parametrize("model", [*(model.name for model in all_models()), "sir", "regions.toml"])
def test_repeated_solves_retain_less_than_one_block_each(model):
    Path("regions.toml").write_text(create_regional_triggers_text(region_count=1))
    solve_repeatedly(model, range(WARM_UP_COUNT))
    indices = range(WARM_UP_COUNT, WARM_UP_COUNT + SOLVE_COUNT)
    assert count_retained_blocks(lambda: solve_repeatedly(model, indices)) < SOLVE_COUNT
