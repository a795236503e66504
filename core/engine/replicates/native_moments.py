"""The tree of `moments` in machine code, with the bits of `moments.merged`.

Where replicates are short, numpy takes as long to summarise them as the kernel takes to make them.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling.code import Module
from epiterm.core.engine.compiling.native import machine_code
from epiterm.core.engine.compiling.values import POINTER, WORD, Memory, Value

_TWIG = 16  # rows that are folded in registers
_COLUMNS = 4  # in a vector
_PARAMETERS = [POINTER] * 3 + [WORD] * 2  # three tables, and the rows to write and their width


def _twig(values: list[Value]) -> tuple[Value, Value]:
    """The mean and the squared deviations. The halves have equal counts, so the right one's weight is exactly 0.5."""
    half = len(values) // 2
    if half == 1:
        gap = values[1] - values[0]
        shift = gap * 0.5
        return values[0] + shift, gap * shift
    left_mean, left_squares = _twig(values[:half])
    right_mean, right_squares = _twig(values[half:])
    gap = right_mean - left_mean
    shift = gap * 0.5
    return left_mean + shift, left_squares + (right_squares + gap * shift * half)


def _write_twigs(module: Module) -> None:
    code = module.define("twigs", _PARAMETERS)
    table, means, squares = (Memory(pointer, width=_COLUMNS) for pointer in code.args[:3])
    groups, width = code.args[3:]
    with code.count(groups) as group, code.count((width + _COLUMNS - 1) / _COLUMNS) as vector:
        column = (vector * _COLUMNS).at_most(width - _COLUMNS)  # a row's last vector may overlap the one before
        values = [table[(group * _TWIG + row) * width + column] for row in range(_TWIG)]
        place = group * width + column
        means[place], squares[place] = _twig(values)
    code.give()


def _write_halve(module: Module) -> None:
    """Merges rows 2k and 2k + 1 into row k."""
    code = module.define("halve", _PARAMETERS)
    counts, means, squares = map(Memory, code.args[:3])
    rows, width = code.args[3:]
    with code.count(rows) as row, code.count(width) as column:
        left = 2 * row * width + column
        right = left + width
        count = counts[left] + counts[right]
        gap = means[right] - means[left]
        shift = gap * (counts[right] / count.at_least(1.0))
        both = count, means[left] + shift, squares[left] + (squares[right] + gap * shift * counts[left])
        place = row * width + column
        counts[place], means[place], squares[place] = both
    code.give()


@cache
def _kernels() -> dict[str, Callable[..., None]]:
    module = Module()
    _write_twigs(module)
    _write_halve(module)
    code = machine_code(str(module))
    arguments = [ctypes.c_void_p] * 3 + [ctypes.c_int64] * 2
    # Most calls of `halve` are over sooner than the GIL could be got back.
    return {
        "twigs": ctypes.CFUNCTYPE(None, *arguments)(code.address("twigs")),
        "halve": ctypes.PYFUNCTYPE(None, *arguments)(code.address("halve")),
    }


def root(moments: Array) -> Array:
    """Merge all the rows of C-ordered moments, whose number is a power of two. They are overwritten."""
    halve, start = _kernels()["halve"], moments.ctypes.data
    arrays = [start + index * moments.strides[0] for index in range(3)]
    _, rows, width = moments.shape
    while rows > 1 and width:
        rows //= 2
        halve(*arrays, rows, width)
    return moments[:, 0]


def twigs(table: Array) -> Array | None:
    """The moments of each 16 rows, unless the table is too small. Where a value is missing, its group's mean is NaN."""
    groups, width = len(table) // _TWIG, table.shape[1]
    if not groups or width < _COLUMNS:
        return None
    moments = np.empty((3, groups, width))
    moments[0] = _TWIG
    _kernels()["twigs"](table.ctypes.data, moments[1].ctypes.data, moments[2].ctypes.data, groups, width)
    return moments
