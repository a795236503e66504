"""The totals of a job's replicates, in memory that does not grow with their number."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.replicates.job import Block
from epiterm.core.engine.replicates.moments import Subtree, graft, merged


@dataclass(frozen=True)
class Summary:
    """One output over the replicates. Index it as you would one replicate's array: `tally["paths"][0]`."""

    count: Any  # replicates in which it was defined
    mean: Any
    variance: Any
    sample: Array  # the first replicates, a row each

    @property
    def stderr(self) -> Any:
        return np.sqrt(self.variance / np.maximum(self.count, 1))

    def __getitem__(self, index: Any) -> Summary:
        if self is NOTHING:
            return self
        return Summary(self.count[index], self.mean[index], self.variance[index], self.sample[:, *np.index_exp[index]])

    def scaled(self, factor: float) -> Summary:
        if self is NOTHING:
            return self
        return Summary(self.count, self.mean * factor, self.variance * factor * factor, self.sample * factor)

    def shifted(self, offset: Array) -> Summary:
        return self if self is NOTHING else Summary(self.count, self.mean + offset, self.variance, self.sample + offset)


NOTHING = Summary(0, np.nan, np.nan, np.empty(0))


@dataclass(frozen=True)
class Tally:
    """A job's replicates so far. Before the first, every output is NOTHING, so a view needs no special case."""

    count: int = 0
    finished: bool = False
    outputs: Mapping[str, Summary] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Summary:
        return self.outputs[name] if self.count else NOTHING


class Accumulator:
    """Takes a job's blocks in order, and carries on the tree of `moments`."""

    def __init__(self, total: int, keep: int) -> None:
        self.total = total
        self.count = 0
        self._keep = min(keep, total)
        self._subtrees: list[Subtree] = []
        self._samples: dict[str, Array] = {}
        self._tally = Tally(finished=total == 0)

    def add(self, block: Block) -> None:
        for name, rows in block.rows.items():
            if name not in self._samples:
                self._samples[name] = np.empty((self._keep, *rows.shape[1:]))
            self._samples[name][self.count : self.count + len(rows)] = rows
        subtrees = self._subtrees.copy()
        for subtree in block.moments:
            graft(subtrees, subtree)
        # In one step, so that Ctrl-C finds the block wholly in or wholly out.
        self.count, self._subtrees = self.count + block.count, subtrees

    def tally(self) -> Tally:
        if self._tally.count != self.count:
            self._tally = Tally(self.count, self.count == self.total, self._summaries())
        return self._tally

    def _summaries(self) -> dict[str, Summary]:
        moments = reduce(merged, (subtree.moments for subtree in self._subtrees))
        summaries, start = {}, 0
        for name, sample in self._samples.items():
            shape = sample.shape[1:]
            end = start + math.prod(shape)
            count, mean, squares = moments[:, start:end].reshape(3, *shape)
            variance = np.where(count > 1, squares / np.maximum(count - 1, 1), np.nan)
            mean = np.where(count > 0, mean, np.nan)
            summaries[name] = Summary(count.copy(), mean[()], variance[()], sample[: self.count])
            start = end
        return summaries
