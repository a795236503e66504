"""Resident memory over repeated solves of the theory, as when a parameter is adjusted in the explorer."""

import gc
import multiprocessing
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil
from figures import Figure

from epiterm.core.models import all_models
from epiterm.core.models.written import SHIPPED
from support.examples.repeated_solves import create_regional_triggers_text, solve_repeatedly

_WARM_UP_COUNT = 300  # solves that fill the bounded caches
_SOLVE_COUNT = 1000
_MAX_GROWTH_MEGABYTES = 5


def _measure_growth(model: str) -> float:
    """Return the growth of resident memory in megabytes over `_SOLVE_COUNT` solves."""
    sizes = []
    for indices in (range(_WARM_UP_COUNT), range(_WARM_UP_COUNT, _WARM_UP_COUNT + _SOLVE_COUNT)):
        solve_repeatedly(model, indices)
        gc.collect()
        sizes.append(psutil.Process().memory_info().rss)
    return (sizes[1] - sizes[0]) / 1e6


def figures() -> Iterator[Figure]:
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as directory, ProcessPoolExecutor(1, context, max_tasks_per_child=1) as executor:
        path = Path(directory, "regional-triggers.toml")
        path.write_text(create_regional_triggers_text(region_count=3))
        for model in (str(path), *(model.name for model in all_models()), *SHIPPED):
            growth = executor.submit(_measure_growth, model).result()
            work = f"memory growth over {_SOLVE_COUNT} solves of `{Path(model).stem}`"
            yield Figure(work, f"{growth:.1f} MB", f"under {_MAX_GROWTH_MEGABYTES} MB", growth < _MAX_GROWTH_MEGABYTES)
