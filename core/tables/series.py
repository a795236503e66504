"""A series of counts, each with the interval that it covers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.declare.notes import Caution
from epiterm.core.tables.options import Reading
from epiterm.core.tables.questions import Question
from epiterm.core.tables.times.clock import Clock

_SLACK = 1e-6  # days


class RowFlaw(NamedTuple):
    """A row that cannot be read. It is a gap, and is refused only if it falls in the window."""

    day: float  # NaN if it could be anywhere
    refusal: InputError


class LabelColumn(NamedTuple):
    """A column whose label changes over time, in a file that has one row for each date."""

    name: str
    labels: list[str]
    days: Array
    codes: Array  # for each of `days`, the index of its label
    is_region: bool  # the column is named for a region


@dataclass(frozen=True, eq=False)
class Counts:
    """Times are days. A level is observed at its row's stamp, and a flow from `starts` up to `ends`."""

    name: str
    days: Array  # each row's own stamp, ascending
    starts: Array
    ends: Array
    values: Array  # NaN where the file has none
    clock: Clock
    notes: Sequence[str]  # how the file was read
    stated: bool = False  # the intervals come from the file or the user, and not from the usual step
    flaws: tuple[RowFlaw, ...] = ()
    # The stamps of the gaps that are known to be no more than that: skipped, flawed, or short of a part of their sum.
    set_aside: Array = field(default_factory=lambda: np.zeros(0))
    imported: Array | None = None  # the cases infected elsewhere, which are not among `values`
    measure: str = ""  # what the values are if they are not counts: rates, averages or fractional numbers
    is_line_list: bool = False
    last_of_file: float = -np.inf  # the latest stamp, which may be another region's
    # Of counts since the last report: the first one's stamp, close and value. It has no row, for want of a start.
    first_report: tuple[float, float, float] | None = None
    # The fields below are what `core/analyses/ambiguity.py` needs to find a second reading.
    reading: Reading = Reading("")  # noqa: RUF009 (immutable)
    incomplete_sums: Array = field(default_factory=lambda: np.zeros(0))  # stamps at which a large part has no row
    label_columns: tuple[LabelColumn, ...] = ()
    imported_column: str = ""  # an unused column that seems to hold imported cases
    level_question: Question | None = None  # a doubt about a constant factor in the values
    undifferenced: Counts | None = None  # the values as written, if only the header made them running totals

    @property
    def lengths(self) -> Array:
        return self.ends - self.starts

    @property
    def step(self) -> float:
        """The usual length of an interval."""
        return float(np.median(self.lengths))

    @property
    def is_even(self) -> bool:
        return bool(np.ptp(self.lengths) < _SLACK)

    def span(self) -> str:
        return f"{self.clock.write(self.days[0])} to {self.clock.write(self.days[-1])}"

    def rows(self, chosen: Array | slice) -> Self:
        days, starts, ends, values = (each[chosen] for each in (self.days, self.starts, self.ends, self.values))
        imported = None if self.imported is None else self.imported[chosen]
        return replace(self, days=days, starts=starts, ends=ends, values=values, imported=imported)

    def with_values(self, values: Array) -> Self:
        return replace(self, values=values)

    def limits(self, first: str | None, last: str | None) -> tuple[float, float]:
        """The ends of a window as the user wrote them, cut to the series."""
        if not (self.values >= 0).any():
            raise InputError("there are no counts in this series.")
        low = self.clock.read(first, "--from") if first else self.days[0]
        high = self.clock.read(last, "--to") if last else self.days[-1]
        if first and last and low > high:
            raise InputError(f"--from {self.clock.write(low)} is after --to {self.clock.write(high)}.")
        if low > self.days[-1] + self._slack() or high < self.days[0] - self._slack():
            raise InputError(f"the window is outside the series, which runs from {self.span()}.")
        return max(low, self.days[0]), min(high, self.days[-1])

    def _slack(self) -> float:
        """A decimal year is written as its nearest date."""
        return 0.5 if self.clock.calendar else _SLACK

    def inside(self, low: float, high: float) -> Array:
        """Which rows have their stamp from `low` to `high`."""
        return (self.days >= low - self._slack()) & (self.days <= high + self._slack())

    def checked(self, first: str | None, last: str | None) -> Self:
        """Refuses a flaw in the window, and notes those outside it."""
        if not self.flaws:
            return self
        low = self.clock.read(first, "--from") if first else -np.inf
        high = self.clock.read(last, "--to") if last else np.inf
        for day, refusal in self.flaws:
            if not (day < low - _SLACK or day > high + _SLACK):
                raise refusal
        example = self.flaws[0].refusal
        problem = getattr(example, "problem", str(example)).partition(";")[0].removesuffix(".")
        others = f", and {len(self.flaws) - 1} more such flaws" if len(self.flaws) > 1 else ""
        return replace(self, flaws=(), notes=[*self.notes, f"Left out, outside the window: {problem}{others}."])

    def window(self, first: str | None, last: str | None) -> Self:
        return self.checked(first, last).rows(self.inside(*self.limits(first, last)))

    def flow_notes(self) -> list[str]:
        """What must be said when these rows are taken as flows, without those that are blank or negative."""
        skipped_steps = (self.starts[1:] - self.ends[:-1]) / self.step
        gaps = np.count_nonzero(np.isnan(self.values)) + int(np.maximum(np.round(skipped_steps), 0).sum())
        negative = np.count_nonzero(self.values < 0)
        notes: list[str] = []
        if self.stated and (skipped_steps < -0.1).any():
            notes.append(Caution("some intervals overlap, so their counts are not independent."))
        if gaps or negative:
            kinds = {"gap": int(gaps), "negative correction": int(negative)}
            parts = [f"{count} {kind}{'s' * (count > 1)}" for kind, count in kinds.items() if count]
            notes.append(f"Left out of the window: {' and '.join(parts)}.")
        return notes
