"""What a filter's kernel is told, and where it leaves its answers. Particles are looked at only at stops."""

import ctypes
from enum import IntEnum

from epiterm.core.markov.expressions import local
from epiterm.core.markov.kernels.layout import Context, Layout, Row
from epiterm.core.markov.kernels.program import Variant

LAST_STOP = local("last stop")  # in what a network records: the time of the stop before this one
BLOCK = 8  # particles that are weighed at once; arrays of them have this much room to spare

# Rows that a step writes before it reads them, or that are set afresh at each stop.
_SCRATCH = {Row.NOW, Row.NEXT, Row.MARK, Row.DUE, Row.TIME, Row.WINDOW_END, Row.STOP_VALUE, Row.FAULT, Row.PROGRESS}


class Stop(IntEnum):
    """The columns of the table of stops. A last row says how many particles are left at the end."""

    TIME = 0
    NEVER = 1  # infinite, so that a row can serve as a run's list of output times
    JUST_AFTER = 2
    PARTICLES = 3
    FIRST_COUNT = 4  # the rows of the table of counts that are made at this stop
    END_COUNT = 5
    FLOOR = 6  # the filter is given up if the logs of the mean weights so far add up to less


class Tallied(IntEnum):
    """The columns of the table of counts. A count's mean is SHARE times the people, plus BACKGROUND."""

    CURVE = 0  # its place in what the network records
    STOPS = 1  # over how many stops, up to this one, the curve is added up
    COUNT = 2
    SHARE = 3
    BACKGROUND = 4


class Plan(Context):
    _fields_ = [  # noqa: RUF012 (ctypes' own form)
        *((name, ctypes.c_void_p) for name in ("stops", "counts")),
        *((name, ctypes.c_void_p) for name in ("before", "after")),  # each particle's state at two stops in a row
        ("history", ctypes.c_void_p),  # what was recorded, by stop, particle and curve
        ("parents", ctypes.c_void_p),  # by stop and particle: which particle of the stop before it continues
        *((name, ctypes.c_void_p) for name in ("people", "weights")),  # of each particle, at this stop
        *((name, ctypes.c_void_p) for name in ("log_means", "effective")),  # of the weights, for each stop
        ("expected", ctypes.c_void_p),  # for each count, the particles' mean people before they have seen it
        ("path", ctypes.c_void_p),  # what was recorded of the last particle's ancestors, by stop and curve
        *((name, ctypes.c_int64) for name in ("particles", "stop_count", "stop")),
        *((name, ctypes.c_double) for name in ("spread", "last_stop", "progress")),
    ]


def carried_rows(layout: Layout, variant: Variant) -> list[int]:
    """The rows before the species that a particle takes from stop to stop. It takes all later ones that are kept."""
    matters = {
        Row.NEXT_BREAK: variant.has_breaks,
        Row.LIMIT: variant.has_breaks,
        Row.WINDOW: layout.rates.depend_on_time,
        Row.REACH: variant.leaps,
        Row.STALLS: layout.network.running_totals is None,
        Row.STOP_LEVEL: layout.network.stop is not None,
        Row.STOPPED: False,
    }
    rows = (row for row in Row if row >= Row.NEXT_BREAK and row not in _SCRATCH)
    return [row for row in rows if matters.get(row, True)]


def state_size(layout: Layout, variant: Variant) -> int:
    return len(carried_rows(layout, variant)) + layout.kept - layout.first_species
