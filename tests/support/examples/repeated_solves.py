"""Repeated solves of the theory with a changing parameter, for measuring memory."""

import gc
import sys

from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request


def create_regional_triggers_text(region_count):
    """Return a model file whose solver restarts at every lockdown and reopening in each region."""
    return f"""format = 2
population = {40_000 * region_count}
horizon = 200
compartments = ["S", "I", "R"]
transitions = ["S -> I each beta * level * I / N", "I -> R each 0.2"]
infected = ["I"]
events = ["when I / N >= 0.03: set level to 0.2", "when I / N <= 0.01: set level to 1"]
start = {{ I = {20 * region_count}, S = "rest" }}
parameters = {{ beta = 0.5, level = 1 }}
[groups]
names = {[f"r{index}" for index in range(region_count)]}
sizes = {list(range(10, 10 + region_count))}
contacts = "none"
"""


def solve_repeatedly(model, indices):
    """Solve the first view once for each index, with real-valued parameters that differ for every index."""
    request = Request.create(model, replicates=0, seed=1)
    defaults = {name: value for name, value in request.in_effect().items() if isinstance(value, float) and value % 1}
    defaults = defaults or {name: value for name, value in request.in_effect().items() if isinstance(value, float)}
    assert defaults
    for index in indices:
        Session().finish(request.changed({name: value * (1 - 1e-5 * index) for name, value in defaults.items()}))


def count_retained_blocks(function):
    """Return how many more memory blocks Python holds after `function` than before. A leaked array is one block."""
    block_counts = []
    for step in (lambda: None, function):
        step()
        gc.collect()
        sys._clear_internal_caches()
        block_counts.append(sys.getallocatedblocks())
    return block_counts[1] - block_counts[0]
