"""Checks that a cause would give the gap that is seen. A view states a cause only where one of them holds."""

from collections.abc import Mapping

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.result import Quantity

# People. A mean's gap falls like one over the count, so above this a count alone explains no gap of a few percent.
FEW = 300
PEAK_IS_LIFTED = "Each run's peak includes its own noise, which lifts it above the smooth curve's."
_ENOUGH = 0.5  # of a gap, for a cause to explain it
_OVER = 0.05  # of its peak, where a wave has ended


def furthest(quantities: Mapping[str, Quantity]) -> str:
    """The quantity whose runs are most surely far from its theory; empty if none is."""
    gaps = {"": 0.0}
    for name, each in quantities.items():
        if each.theory is not None and each.simulated is not None:
            beyond_noise = abs(each.simulated - each.theory) - 2 * (each.stderr or 0)
            gaps[name] = beyond_noise / max(abs(each.theory), getattr(each, "floor", 0), 1e-300)
    return max(gaps, key=gaps.__getitem__)


def dying_explains(died_out: float, quantity: Quantity) -> bool:
    """Whether a share of runs that end near 0 accounts for a mean's falling short."""
    if not quantity.theory or quantity.simulated is None:
        return False
    shortfall = 1 - quantity.simulated / quantity.theory
    return shortfall > 0 and died_out >= _ENOUGH * shortfall


def noise_lifts(peak: Quantity, mean_curve: Array) -> bool:
    """Whether the runs' peaks are too high while the peak of their mean is not."""
    if peak.theory is None or peak.simulated is None or peak.simulated <= peak.theory:
        return False
    return bool(np.max(mean_curve) - peak.theory < _ENOUGH * (peak.simulated - peak.theory))


def top_is_flat(peak_time: Quantity, times: Array, people: Array) -> bool:
    """Whether the limit is still within a count's noise of its peak at the time of the runs' peaks."""
    if peak_time.simulated is None:
        return False
    return bool(people.max() - np.interp(peak_time.simulated, times, people) < 2 * np.sqrt(max(people.max(), 0)))


def epidemic_length(times: Array, infected: Array) -> float:
    """What a gap in a time is measured against: the time until the wave with the highest peak is over.

    It is over when it has all but gone, or turns upwards again.
    """
    peak = int(np.argmax(infected))
    after = infected[peak:]
    over = (after <= _OVER * after[0]) | (after > np.minimum.accumulate(after) + _OVER * after[0])
    end = peak + int(np.argmax(over)) if over.any() else -1
    return float(times[end] - times[0])
