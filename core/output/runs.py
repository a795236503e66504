"""Single runs, whole or as CSV with a row for each run and time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import exactly, short
from epiterm.core.output.as_csv import write_rows


@dataclass(frozen=True, eq=False)
class Runs:
    curves: tuple[str, ...]
    times: Array
    people: Array  # over run, curve and time

    def head(self, count: int = 5) -> list[list[str]]:
        """A header and the first rows, as text."""
        rows = zip(self.times[:count], self.people[0].T, strict=False)
        return [["run", "time", *self.curves], *(["1", short(time), *map(short, people)] for time, people in rows)]


def _column(values: Array) -> list[str]:
    if np.all(np.abs(values) < 2**63) and np.all(values == np.floor(values)):
        return list(map(str, values.astype(np.int64).tolist()))
    return [repr(value).removesuffix(".0") if math.isfinite(value) else "" for value in values.tolist()]


def csv_chunks(curves: Sequence[str], times: Array, blocks: Iterable[Array]) -> Iterator[bytes]:
    """The text of each block of runs, the first with the header, so that a run that fails at once prints nothing."""
    header = write_rows(["run", "time", *curves], [])
    stamps = [exactly(time) for time in times]
    done = 0
    for block in blocks:
        starts = [f"{run},{stamp}" for run in range(done + 1, done + len(block) + 1) for stamp in stamps]
        columns = [_column(block[:, curve].ravel()) for curve in range(len(curves))]
        lines = map(",".join, zip(starts, *columns, strict=True))
        yield (header + "\n".join(lines) + "\n").encode()
        header = ""
        done += len(block)
