"""How a series ends: the time at which the file was closed, and whether the outbreak is over."""

import datetime

import numpy as np

from epiterm.core.analyses.rt.method import Days
from epiterm.core.analyses.rt.serial import Serial
from epiterm.core.tables.series import Counts
from epiterm.core.tables.times import almanac

_NEGLIGIBLE = 0.05  # cases still to be expected at an R of 1


def closing_time(counts: Counts) -> float:
    """The end of the file's last interval, or of today if that comes first."""
    closed = float(counts.ends[-1] + max(counts.last_of_file - counts.days[-1], 0))
    tomorrow = datetime.date.today().toordinal() - almanac.EPOCH + 1
    is_open = counts.clock.calendar and counts.starts[-1] < tomorrow <= closed
    return tomorrow if is_open else closed


def quiet_days(days: Days) -> int:
    """The days since the last case on which one would most likely have been seen."""
    after = np.flatnonzero(days.seen)[-1] + 1
    return int(np.count_nonzero((days.known & (days.reported > 0.5))[after:]))


def has_ended(days: Days, serial: Serial) -> bool:
    """Whether those who were infected so far would by now have caused all their cases."""
    quiet = quiet_days(days)
    if quiet < 2 * serial.mean:
        return False
    latest_first = np.trim_zeros(days.seen, "b")[::-1]
    still_to_come = (1 - np.cumsum(serial.weights))[quiet:][: len(latest_first)]
    return bool(latest_first[: len(still_to_come)] @ still_to_come < _NEGLIGIBLE)
