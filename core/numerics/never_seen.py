"""Errors for what no run has shown, so that runs which all agree make no claim of zero error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import Points
from epiterm.core.declare.result import Measurement
from epiterm.core.engine.replicates.tally import Summary
from epiterm.core.numerics.summaries import Z95, measured


def unseen_error(runs: int) -> float:
    """A standard error for a chance that came up in no run, whose 95% interval ends where Wilson's does."""
    return Z95 / (runs + Z95**2)


def measured_chance(flags: Summary, theory: float | None = None, exact: float | None = None) -> Measurement:
    """The share of runs in which a yes-or-no output was yes."""
    chance = measured(flags, theory, exact)
    return replace(chance, stderr=unseen_error(flags.count)) if chance.stderr == 0 else chance


def chance_points(name: str, x: Array, summaries: Sequence[Summary]) -> Points:
    """The share of runs that said yes at each x, with its 95% interval."""
    chances = [measured_chance(flags) for flags in summaries]
    means, errors = np.array([(each.simulated, each.stderr) for each in chances], float).T
    return Points(name, "simulated", x, means, np.maximum(means - Z95 * errors, 0), np.minimum(means + Z95 * errors, 1))
