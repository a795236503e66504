"""Where a rate rises and falls again between two of a solver's steps, and would go unseen.

A part of a rate that can be seen from its form to move one way only, such as exp(-k t), has no pulse. Each other part
that depends on time alone is bounded over short cells by interval arithmetic. Where the bound reaches well past the
values at a cell's ends, the cell is halved until the pulse is found or the bound has closed in.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.markov.bounds import Range, bound
from epiterm.core.markov.expressions import TIME, Expr, species, walk
from epiterm.core.markov.theory.tape import Tape

_FROM, _TO = "cell's start", "cell's end"
_CELL = {TIME: Range(species(_FROM), species(_TO), never_negative=True)}
# Without one of these, a function of time has no pulse.
_SHARP = ("max", "min", "abs", "exp", "power", "divide", "if_less", "floor")
# With its other arguments held, each of these moves one way with any one argument.
_ONE_WAY = ("sum", "subtract", "multiply", "negate", "exp", "log", "sqrt", "min", "max", "floor", "if_less")
_NOTABLE = 0.01  # of a part's largest size
_MOST_HALVINGS = 20_000


def _keeps_direction(node: Expr, place: int) -> bool:
    """Whether a node moves one way as its argument at `place` does."""
    if node.op in _ONE_WAY or (node.op, place) in (("divide", 0), ("power", 1)):
        return True
    return node.op in ("divide", "power") and bound([node.args[place]], _CELL)[0].never_negative


def turning_nodes(roots: Sequence[Expr]) -> set[Expr]:
    """The nodes that may both rise and fall with time while the counts stay as they are."""
    timed, turning = {TIME}, set()
    for node in walk(roots):
        places = [place for place, arg in enumerate(node.args) if arg in timed]
        if not places:
            continue
        timed.add(node)
        if len(places) > 1 or node.args[places[0]] in turning or not _keeps_direction(node, places[0]):
            turning.add(node)
    return turning


def sharp_parts(rates: Sequence[Expr]) -> tuple[Expr, ...]:
    """The largest parts of the rates that depend on time and on no count, and that could hold a pulse."""
    timed = {TIME}
    counted: set[Expr] = set()
    sharp: set[Expr] = set()
    nodes = walk(rates)
    for node in nodes:
        if node.op == "species" or counted.intersection(node.args):
            counted.add(node)
        if timed.intersection(node.args):
            timed.add(node)
            is_mere_scaling = node.op == "divide" and node.args[1] not in timed
            if sharp.intersection(node.args) or (node.op in _SHARP and not is_mere_scaling):
                sharp.add(node)
    sharp &= turning_nodes(rates)
    tops = [*rates, *(arg for node in nodes if node in counted for arg in node.args)]
    return tuple(dict.fromkeys(node for node in tops if node in sharp and node not in counted))


class _Part:
    """Cells are the columns of an array whose two rows are their starts and their ends."""

    def __init__(self, part: Expr) -> None:
        (limits,) = bound([part], _CELL)
        self._value = Tape([part], ())
        self._limits = Tape([limits.low, limits.high], (_FROM, _TO))
        self.parameters = tuple(node.value for node in walk([part]) if node.op == "parameter")

    def at(self, parameters: Mapping[str, float], times: Array) -> Array:
        return self._value.values(np.empty((0, times.size)), parameters, times.ravel()).reshape(times.shape)

    def room(self, parameters: Mapping[str, float], cells: Array, at_ends: Array) -> Array:
        """The most that could be hidden in each cell; 0 where the bound says nothing."""
        low, high = self._limits.values(cells, parameters, cells[0])
        room = _beyond_ends(low, high, at_ends)
        return np.where(np.isfinite(room), room, 0.0)


def _beyond_ends(low: Array, high: Array, at_ends: Array) -> Array:
    """How far a range of values reaches past those at a cell's ends."""
    with np.errstate(invalid="ignore"):
        return np.maximum(high - at_ends.max(axis=0), at_ends.min(axis=0) - low)


def _halves(ends: Array, middles: Array) -> Array:
    return np.array([np.append(ends[0], middles), np.append(middles, ends[1])])


_part_of = lru_cache(maxsize=64)(_Part)


@lru_cache(maxsize=256)
def _pulses(part: _Part, numbers: tuple[float, ...], start: float, end: float, steps: int) -> list[float]:
    parameters = dict(zip(part.parameters, numbers, strict=True))
    grid = np.linspace(start, end, steps + 1)
    values = part.at(parameters, grid)
    # The cells overlap, so that a pulse on the edge of one is in the middle of another.
    cells, at_ends = np.array([grid[:-2], grid[2:]]), np.array([values[:-2], values[2:]])
    room = part.room(parameters, cells, at_ends)
    notable = _NOTABLE * max(np.abs(values[np.isfinite(values)]).max(initial=0.0), room.max())
    found: list[float] = []
    halvings = 0
    while (waiting := np.flatnonzero(room > notable)[: _MOST_HALVINGS - halvings]).size:
        halvings += len(waiting)
        cells, at_ends, room = cells[:, waiting], at_ends[:, waiting], room[waiting]
        middles = cells.mean(axis=0)
        at_middles = part.at(parameters, middles)
        is_top = _beyond_ends(at_middles, at_middles, at_ends) > room / 2
        found += middles[is_top].tolist()
        halved = ~is_top & (cells[0] < middles) & (middles < cells[1])
        if not halved.any():
            break
        cells, at_ends = _halves(cells[:, halved], middles[halved]), _halves(at_ends[:, halved], at_middles[halved])
        room = part.room(parameters, cells, at_ends)
    return found


def pulse_times(
    parts: Sequence[Expr], parameters: Mapping[str, float], start: float, end: float, steps: int
) -> list[float]:
    """A time near the top of each pulse that `steps` equal steps from `start` to `end` might miss."""
    times = []
    for part in map(_part_of, parts):
        times += _pulses(part, tuple(parameters[name] for name in part.parameters), start, end, steps)
    return sorted(time for time in set(times) if start < time < end)
