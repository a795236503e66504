"""Where a kernel finds things. Each lane's state is a column of one array; what all lanes share is in a Context."""

import ctypes
from collections.abc import Sequence
from enum import IntEnum, auto

import numpy as np

from epiterm.core.engine.compiling.values import POINTER, REAL, WORD, Memory, Operand, Value
from epiterm.core.markov.expressions import TIME, Expr, parameter, species
from epiterm.core.markov.kernels.graph import Graph, graph_of
from epiterm.core.markov.network import Network
from epiterm.core.markov.rates import DUE, NOW, REACH, WINDOW_END, Rates


class Row(IntEnum):
    """The first rows. Species, scheduled parameters, peaks and their times follow, and then space to work in."""

    STREAM = 0  # four words
    STATUS = 4  # words, down to NEXT_BREAK
    REPLICATE = auto()  # counted from the batch's first
    NEXT_OUTPUT = auto()
    NEXT_BREAK = auto()
    NOW = auto()
    NEXT = auto()  # the time of the step that is about to be taken
    MARK = auto()  # which chooses its transition; infinite for none
    LIMIT = auto()  # the time of the next break, or of the end
    DUE = auto()  # that, or the next output time if it is sooner
    TIME = auto()  # what `t` stands for
    WINDOW = auto()  # how far ahead thinning bounds the rates
    WINDOW_END = auto()
    REACH = auto()
    STOP_LEVEL = auto()  # 0 until the stop rule has been met, and then −∞
    STOP_VALUE = auto()
    STOPPED = auto()
    FAULT = auto()
    STALLS = auto()
    PROGRESS = auto()


class Status(IntEnum):
    IDLE = 0
    RUNNING = 1
    FAILED = 2


class Fault(IntEnum):
    NONE = 0
    STALLED = 1  # events come so fast that the clock can hardly tell them apart
    INVALID = 2  # a rate or a count


class Break(IntEnum):
    """The columns of the table of schedules' changes and timed events, which ends with an infinite time."""

    TIME = 0
    AMOUNT = 1
    KEPT = 2  # 1 to add the amount to the target, 0 to replace it
    LEAST = 3  # that the target may become
    SOURCE = 4  # the row of whose people the amount is a share; 0 for none
    TARGET = 5


class Context(ctypes.Structure):
    """Every field takes eight bytes. A kernel returns when fewer than `fewest` of its lanes have work."""

    _fields_ = [
        *((name, ctypes.c_void_p) for name in ("control", "streams", "constants", "start", "times", "breaks")),
        *((name, ctypes.c_void_p) for name in ("paths", "ends", "table")),
        *((name, ctypes.c_int64) for name in ("count", "started", "finished", "outputs", "events_end", "fewest")),
        ("until", ctypes.c_double),
        ("waiting", ctypes.c_double),  # the progress of runs that another kernel has left unfinished
    ]


class Fields:
    """A Context, or a `structure` that adds fields to it, as generated code sees it."""

    def __init__(self, pointer: Value, structure: type[Context] = Context) -> None:
        self.pointer = pointer
        self._structure = structure

    def _cell(self, name: str) -> Memory:
        kinds: dict[object, str] = {ctypes.c_void_p: POINTER, ctypes.c_int64: WORD, ctypes.c_double: REAL}
        kind = next(kinds[field[1]] for field in (*Context._fields_, *self._structure._fields_) if field[0] == name)
        return Memory(self.pointer, kind).after(getattr(self._structure, name).offset // 8)

    def __getitem__(self, name: str) -> Value:
        return self._cell(name)[0]

    def __setitem__(self, name: str, value: Operand) -> None:
        self._cell(name)[0] = value

    def array(self, name: str) -> Memory:
        return Memory(self[name])


class Layout:
    """The first `kept` rows are the same at every width, so a lane can be carried on by another kernel."""

    def __init__(self, network: Network, rates: Rates) -> None:
        self.network = network
        self.rates = rates
        leaves = [*map(species, network.species), *map(parameter, network.scheduled)]
        self.first_species = max(Row) + 1
        self.first_peak = self.first_species + len(leaves)
        self.first_peak_time = self.first_peak + len(network.peaks)
        self.kept = self.size = self.first_peak_time + len(network.peaks)
        self.rows: dict[Expr, int] = {TIME: Row.TIME, NOW: Row.NOW, WINDOW_END: Row.WINDOW_END}
        self.rows |= {DUE: Row.DUE, REACH: Row.REACH}
        self.rows.update((leaf, self.first_species + place) for place, leaf in enumerate(leaves))
        self.constants: list[Expr] = []  # which Python works out from the parameters, before the kernel runs
        self.table = np.empty(0, np.int32)  # lists that are too long to be written into the code
        self._constant_places: dict[Expr, int] = {}

    def graph(self, roots: Sequence[Expr]) -> Graph:
        return graph_of(tuple(roots), tuple(self.rows))

    def new_rows(self, count: int) -> int:
        self.size += count
        return self.size - count

    def new_constants(self, nodes: Sequence[Expr]) -> int:
        self.constants.extend(nodes)
        return len(self.constants) - len(nodes)

    def constant(self, node: Expr) -> int:
        if node not in self._constant_places:
            self._constant_places[node] = self.new_constants([node])
        return self._constant_places[node]
