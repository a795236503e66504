"""A root finder. scipy.optimize would add half a second to the first plot."""

from collections.abc import Callable


def find_root(function: Callable[[float], float], low: float, high: float) -> float:
    """The root between two points at which `function` differs in sign, by the Illinois method with bisection.

    If rounding leaves both on one side, the better of the two is returned.
    """
    at_low, at_high = function(low), function(high)
    if at_low == 0 or at_high == 0 or (at_low > 0) == (at_high > 0):
        return low if abs(at_low) <= abs(at_high) else high
    for step in range(400):
        middle = high - at_high * (high - low) / (at_high - at_low)
        if step % 4 == 3 or not min(low, high) <= middle <= max(low, high):
            middle = (low + high) / 2
        at_middle = function(middle)
        if (at_middle > 0) == (at_high > 0):
            at_low /= 2
        else:
            low, at_low = high, at_high
        high, at_high = middle, at_middle
        if at_high == 0 or abs(high - low) <= 1e-14 * abs(high):
            break
    return float(high)
