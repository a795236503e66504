"""Draws from a posterior, as a table or in the shape that ArviZ reads."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.declare.charts import Axis
from epiterm.core.declare.plain_data import plain_data
from epiterm.core.declare.result import Result
from epiterm.core.output.as_csv import write_rows
from epiterm.core.output.as_json import dumps
from epiterm.core.output.files import check_writable, write_atomically


@dataclass(frozen=True, eq=False)
class Draws:
    """All have the same weight. Each array has a row for each draw, one chain's after another's."""

    chains: int
    numbers: Mapping[str, Array]
    times: Array
    axis: Axis  # of the times
    hidden: Mapping[str, Array]  # each curve's people at those times; a flow's are all who have passed so far

    def __len__(self) -> int:
        return len(next(iter(self.hidden.values())))

    def by_chain(self, rows: Array) -> Array:
        return rows.reshape(self.chains, -1, *rows.shape[1:])

    def columns(self) -> dict[str, Array]:
        """`chain` and `draw`, counted from 0 as in ArviZ, and then each number."""
        chain, draw = np.divmod(np.arange(len(self)), len(self) // self.chains)
        return {"chain": chain, "draw": draw, **self.named_numbers()}

    def named_numbers(self) -> dict[str, Array]:
        """A parameter may be called like an axis; it then gets an underscore."""
        return {f"{name}_" if name in ("chain", "draw", "time") else name: rows for name, rows in self.numbers.items()}

    def write(self, path: str) -> None:
        """A row for each draw, as CSV; or a list for each column, to a .json file."""
        columns = {name: rows.tolist() for name, rows in self.columns().items()}
        if _suffix(path) == ".json":
            content = dumps(plain_data(columns))
        else:
            rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
            content = write_rows(list(columns), rows)
        write_atomically(path, content.encode())


def _suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def check_draws_file(path: str) -> None:
    """Refuse now what would fail after the work."""
    if path == "-" or _suffix(path) not in ("", ".csv", ".txt", ".json"):
        raise InputError(f"draws: {quoted(path, 200)} is not allowed: expected a .csv or a .json file.")
    check_writable(path)


@dataclass(frozen=True)
class ResultWithDraws(Result):
    """The draws are no part of its JSON."""

    draws: Draws | None = field(default=None, repr=False, compare=False)
