"""A tree of running totals, which finds the transition that a random mark falls on, in generated code.

Each node holds, for each of its children, the room of all the children before it. So finding a child is one vector
comparison, and changing a room is one vector addition a level.

A transition's *room* is a whole number a little above its scaled weight, and a mark in the spare part fires nothing.
Whole numbers add up exactly, so no error gathers. And most events leave every weight within its room, and so leave
the tree alone.
"""

import math
from dataclasses import dataclass, replace

from epiterm.core.engine.compiling.values import REAL, WORD, Memory, Value
from epiterm.core.markov.kernels.lanes import Lanes
from epiterm.core.markov.kernels.layout import Layout

# The total is scaled to the first, and scaled again when it leaves the range of the others.
USUAL_TOTAL, LEAST_TOTAL, MOST_TOTAL = 2.0**40, 2.0**28, 2.0**52

_SPARE = 1.06  # a new room, against its weight
_MOST_BITS = 4  # of a transition's number that one level stands for
_LINE = 8  # numbers in a line of the cache


@dataclass(frozen=True)
class _Level:
    first: int  # row
    bits: int
    bits_below: int

    @property
    def width(self) -> int:
        return 1 << self.bits

    def nodes(self, rows: Memory) -> Memory:
        return replace(rows.after(self.first), width=self.width, stride=self.width)


class Tree:
    def __init__(self, layout: Layout, count: int) -> None:
        layout.new_rows(-layout.size % _LINE)
        self._first = layout.size
        self._levels: list[_Level] = []  # from the root down
        left = max(math.ceil(math.log2(max(count, 1))), 1)
        for levels_left in range(math.ceil(left / _MOST_BITS), 0, -1):
            bits = left // levels_left
            left -= bits
            size = ((count >> (left + bits)) + 1) << bits
            self._levels.append(_Level(layout.new_rows(size + -size % _LINE), bits, left))
        self._rooms = layout.new_rows(count)
        self.total = layout.new_rows(1)
        self._size = layout.size - self._first

    def clear(self, lane: Lanes) -> None:
        with lane.code.count(self._size) as place:
            lane.rows[self._first + place] = 0.0

    def fits(self, lane: Lanes, transition: Value, scaled: Value) -> Value:
        room = lane.rows[self._rooms + transition]
        return (scaled <= room) & (scaled >= room * _SPARE**-2)

    def weigh(self, lane: Lanes, transition: Value, scaled: Value) -> None:
        code, rows = lane.code, lane.rows
        room = code.intrinsic("ceil", scaled * _SPARE)
        change = room - rows[self._rooms + transition]
        rows[self._rooms + transition] = room
        rows[self.total] += change
        for level in self._levels:
            children = range(level.width)
            table = code.table(REAL, [float(other > child) for child in children for other in children])
            later = replace(table, width=level.width, stride=level.width)
            child = (transition >> level.bits_below) & (level.width - 1)
            level.nodes(rows)[transition >> (level.bits_below + level.bits)] += later[child] * change

    def find(self, lane: Lanes, mark: Value) -> tuple[Value, Value]:
        """The transition, and how far into its room the mark is. The mark must be below the total."""
        code, rows = lane.code, lane.rows
        place = code.constant(0, WORD)
        for level in self._levels:
            passed = code.intrinsic("ctpop", (level.nodes(rows)[place] <= mark).packed())
            place = (place << level.bits) + passed - 1
            mark -= rows[level.first + place]
        return place, mark
