"""What can make an estimate of R mislead: few cases and weekdays."""

import numpy as np

from epiterm.core.analyses.rt.method import Windows
from epiterm.core.base.arrays import Array
from epiterm.core.declare.notes import Caution
from epiterm.core.tables.series import Counts

FEW_CASES = 12  # below this the posterior's standard deviation is about 30% of its mean or more
_WEEKDAYS = ("Thursdays", "Fridays", "Saturdays", "Sundays", "Mondays", "Tuesdays", "Wednesdays")  # from 1970-01-01


def few_cases(windows: Windows) -> str:
    few = np.count_nonzero(windows.cases < FEW_CASES)
    if windows.cases[-1] < FEW_CASES:
        return Caution(f"the last window has few cases ({windows.cases[-1]:.0f}), so its R says little.")
    if not few:
        return ""
    return f"{few} of the {len(windows.cases)} windows have few cases (under {FEW_CASES}), and their R says little."


def weekday_pattern(factors: Array | None, counts: Counts, width: int, cancels: bool) -> str:
    if factors is None:
        return ""
    lowest = "one day in seven"
    if counts.clock.calendar:
        lowest = _WEEKDAYS[(round(counts.starts[0]) + int(np.argmin(factors))) % 7]
    finding = f"counts have a day-of-week pattern: on {lowest} they are {factors.min():.0%} of the mean."
    if width % 7:
        return Caution(f"the {finding} R swings with it: use a window of 7 or 14 days.")
    if cancels:
        return f"The {finding} It cancels within a whole week, and was not counted as scatter."
    return f"The {finding} It counts as scatter."
