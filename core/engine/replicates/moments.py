"""Counts, means and squared deviations, merged over a binary tree on the replicates' numbers.

Rounding depends on the order of a sum. The tree fixes that order, so any split into batches gives the same bits.
Moments are an array whose first axis holds count, mean and squares. NaN is a missing value.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epiterm.core.base.arrays import Array

_NATIVE_VALUES = 2**14  # a batch with fewer is not worth compiling for


@dataclass(frozen=True)
class Subtree:
    """The moments of `size` replicates: a power of two, which divides the number of the first."""

    size: int
    moments: Array


def merged(left: Array, right: Array) -> Array:
    """The moments of two samples together (Chan, Golub and LeVeque)."""
    both = np.empty_like(left)
    with np.errstate(all="ignore"):
        both[0] = left[0] + right[0]
        gap = right[1] - left[1]
        shift = gap * (right[0] / np.maximum(both[0], 1.0))
        both[1] = left[1] + shift
        both[2] = left[2] + (right[2] + gap * shift * left[0])
    return both


def graft(subtrees: list[Subtree], new: Subtree) -> None:
    """Add the next subtree to those before it, joining those that have become siblings."""
    while subtrees and subtrees[-1].size == new.size:
        new = Subtree(2 * new.size, merged(subtrees.pop().moments, new.moments))
    subtrees.append(new)


def _aligned_pieces(first: int, count: int) -> Iterator[slice]:
    """The rows of the largest subtrees that make up a batch."""
    start = 0
    while start < count:
        size = 1 << ((count - start).bit_length() - 1)
        while (first + start) % size:
            size //= 2
        yield slice(start, start + size)
        start += size


def _leaves(rows: Array) -> Array:
    defined = rows == rows
    moments = np.zeros((3, *rows.shape))
    moments[0] = defined
    np.copyto(moments[1], rows, where=defined)
    return moments


def _folded(tables: Sequence[Array]) -> Array:
    moments = _leaves(np.concatenate(tables, axis=1))
    while moments.shape[1] > 1:
        moments = merged(moments[:, 0::2], moments[:, 1::2])
    return moments[:, 0]


def _folded_natively(table: Array) -> Array:
    from epiterm.core.engine.replicates.native_moments import root, twigs

    lowest = twigs(table)
    if lowest is None:
        return root(_leaves(table))
    moments = root(lowest)
    gapped = np.isnan(moments[1])
    if gapped.any():
        moments[:, gapped] = root(_leaves(table[:, gapped]))
    return moments


def fold(tables: Sequence[Array], first: int) -> list[Subtree]:
    """The moments of C-ordered tables' columns, side by side. Their rows are the replicates from number `first`."""
    is_large = sum(table.size for table in tables) >= _NATIVE_VALUES
    subtrees = []
    for piece in _aligned_pieces(first, len(tables[0])):
        parts = [table[piece] for table in tables]
        moments = np.concatenate([*map(_folded_natively, parts)], axis=1) if is_large else _folded(parts)
        subtrees.append(Subtree(piece.stop - piece.start, moments))
    return subtrees
