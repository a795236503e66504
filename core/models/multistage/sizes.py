"""How large outbreaks get, in words."""

import math

import numpy as np

from epiterm.core.base.text import grouped
from epiterm.core.declare.result import Quantity
from epiterm.core.engine.replicates.tally import Tally
from epiterm.core.models.answers import NO_CASES, about, answer, people, seen

_FEWEST = 10  # outbreaks that give a range


def size_answer(initial: int, size: Quantity, runs: Tally, limit: Tally, until: float) -> str:
    """From the runs, or else from the samples of a random limit. Outbreaks are counted up to the time `until`."""
    if not initial:
        return NO_CASES
    start = "one first case" if initial == 1 else f"{grouped(initial)} first cases"
    if math.isnan(seen(size)):
        return answer(f"from just {start} luck decides, and no size is predicted: it takes runs to tell")
    when = f" by time {about(until, 4)}" if math.isfinite(until) else ""
    mean = f"from {start}, {people(seen(size))} catch it{when}"
    sample = (runs if runs.count else limit)["size"].sample
    if len(sample) < _FEWEST or not np.ptp(sample):
        return answer(mean, from_runs=runs.count > 0)
    low, high = np.quantile(sample, (0.025, 0.975), method="nearest")
    luck = "and luck matters little" if high < 1.25 * low else "but luck decides" if high > 2 * low else "but it varies"
    digits = 2 if high > 2 * low else 3
    spread = f"95% of outbreaks infect from {about(round(low), digits)} to {about(round(high), digits)}"
    return answer(f"{mean} on average, {luck}: {spread}", f"{mean} on average", from_runs=runs.count > 0)
