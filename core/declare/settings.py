"""The settings that every model's requests share."""

import secrets

from epiterm.core.base import limits
from epiterm.core.declare.model import Parameter
from epiterm.core.declare.parameter_types import Count, Number

AUTO = "auto"
AUTO_GROWTH, AUTO_ROUNDS = 4, 4  # so the budget is 64 times a view's default
REPLICATES = Parameter(
    "replicates",
    1000,
    Count(0, limits.REPLICATES, words=(AUTO,)),
    "Number of independent simulations; 0 gives theory alone, and auto adds runs until the verdict is settled.",
    label="Runs",
)
SEED = Parameter("seed", 0, Count(0, limits.SEED, step=1), "Fixes the random numbers: one seed, one result.")
TOLERANCE = Parameter(
    "tolerance", 0.02, Number(1e-6, 10), "The largest gap between theory and runs that counts as agreement; 0.02 is 2%."
)
WORKERS = Parameter("workers", 1, Count(1, limits.WORKERS), "Threads to simulate on.")


def draw_seed() -> int:
    return secrets.randbelow(10**6)
