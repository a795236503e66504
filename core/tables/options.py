"""What a user can say about how to read a file of counts. Loaded at start-up, so it imports no numpy."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import quoted
from epiterm.core.declare.model import Parameter
from epiterm.core.declare.parameter_types import Choice, Count, Number

EXAMPLE = os.path.join(os.path.dirname(__file__), "simulated_example.csv")
NO_IMPORTED = "none"  # as `Reading.imported`: no column holds imported cases
COUNTS, READING = "Counts", "How to read it"  # the groups of controls
YEAR = 365.25
UNIT_DAYS = {
    "hours": 1 / 24,
    "days": 1.0,
    "weeks": 7.0,
    "fortnights": 14.0,
    "months": YEAR / 12,
    "quarters": YEAR / 4,
    "years": YEAR,
}
SLIDING_DAYS = Parameter(
    "sliding_days", 14.0, Number(3, 1000), "The window for the effective R.", label="Sliding window", unit="days"
)
WINDOW = Parameter(
    "window", 7, Count(1, 365), "The days over which each R is estimated.", label="Days averaged", group="Estimate"
)


@dataclass(frozen=True)
class Reading:
    path: str
    column: str | None = None
    date_column: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    sum: bool = False
    cumulative: bool | None = None  # None if the user has not said, as for `since_last` and `total_row`
    line_list: bool = False
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    streams: bool = False  # whether the path may be a pipe, or `-` for standard input
    since_last: bool | None = None
    time_unit: str | None = None
    year: str | None = None
    weeks: str | None = None
    usual_unit: str | None = None  # of numbered times, or of a row, if neither the file nor the user gives one
    absent: str | None = None
    blank: str | None = None
    skip: tuple[str, ...] = ()
    zeros: str | None = None
    total_row: bool | None = None
    same_denominator: bool = False
    dated: str | None = None
    imported: str | None = None  # the column of cases that were infected elsewhere, which only `rt` asks for
    is_stored: bool = False  # it is part of a scenario, which must keep playing: a second reading gets a warning
    is_delayed: bool = False  # cases are still coming in, so it matters when the whole file was closed
    # A table that was handed over in memory, with its header first; `path` then only says what it was.
    rows: tuple[tuple[str, ...], ...] | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Option:
    """One field of a Reading, as the command line, the app and the Python API offer it."""

    name: str
    help: str
    metavar: str = ""  # nothing for a switch
    choices: tuple[str, ...] = ()
    label: str = field(kw_only=True)  # plain words for its control, in at most 18 letters
    group: str = field(default=READING, kw_only=True)

    @property
    def may_repeat(self) -> bool:
        return self.name in ("where", "skip")

    @property
    def is_switch(self) -> bool:
        return not self.metavar

    @property
    def is_negatable(self) -> bool:
        """Whether the switch has a `--no-` form, and is None unless one of its two forms is given."""
        return self.name in ("cumulative", "since_last", "total_row")

    @property
    def negative_flag(self) -> str:
        return "--no-" + self.flag.removeprefix("--")

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def parse(self, raw: Any) -> Any:
        if self.is_switch:
            return None if raw is None and self.is_negatable else bool(raw)
        if self.name == "where":
            return _conditions(raw)
        if self.name == "skip":
            return _times(raw)
        if raw is None:
            return None
        if self.name == "year":
            return _year(str(raw).strip())
        if not self.choices:
            return str(raw)
        plural = f"{raw}s"
        return Parameter(self.name, "", Choice(self.choices), "").parse(plural if plural in self.choices else raw)


_MEANINGS = ("unknown", "zero")
_WEEKS = ("iso", "mmwr")
_ORDERS = ("dmy", "mdy", "ymd")
_MARKS = ("point", "comma")
OPTIONS = {
    option.name: option
    for option in (
        Option("column", "The column of counts.", "NAME", label="Column", group=COUNTS),
        Option("date_column", "The column of dates, weeks, months or numbered times.", "NAME", label="Date column"),
        Option("where", "Use only these rows; may be repeated.", "COLUMN=VALUE", label="Rows", group=COUNTS),
        Option(
            "sum", "Add the regions' rows or columns. Right only if they count different people.", label="Add up rows"
        ),
        Option(
            "total_row", "Under --sum, each date's largest row is the total of the others.", label="Has a total row"
        ),
        Option("same_denominator", "Under --sum, the rows' rates share one population.", label="Same denominator"),
        Option("cumulative", "The counts are running totals.", label="Running totals"),
        Option("since_last", "Each count covers the time since the row before.", label="Since last row"),
        Option("line_list", "Each row is one case.", label="One case a row"),
        Option("absent", "What a date with no row means.", "WORD", _MEANINGS, label="No row means"),
        Option("blank", "What a blank count means.", "WORD", _MEANINGS, label="Blank means"),
        Option("zeros", "What a 0 beside large counts is.", "WORD", ("real", "unknown"), label="Odd zeros are"),
        Option("skip", "Take the count of this date, or of FIRST..LAST, as unknown.", "DATE", label="Skip dates"),
        Option("dated", "Which end of its week or month a row's date is.", "END", ("start", "end"), label="Dated by"),
        Option(
            "time_unit",
            "The unit of numbered times, or of a row if there are none.",
            "UNIT",
            tuple(UNIT_DAYS),
            label="Time unit",
        ),
        Option("year", "The year in which the file starts, if its dates have none.", "YEAR", label="First year"),
        Option("weeks", "How weeks are numbered, if no week 53 settles it.", "SYSTEM", _WEEKS, label="Week numbers"),
        Option("date_order", "Day, month or year first, if no date settles it.", "ORDER", _ORDERS, label="Date order"),
        Option("decimal", "The decimal mark, if no number settles it.", "MARK", _MARKS, label="Decimal mark"),
        Option("encoding", "Such as cp1250 or big5, if the guess garbles the names.", "NAME", label="Encoding"),
        Option("sheet", "The sheet of a workbook, or the file in a zip archive.", "NAME", label="Sheet", group=COUNTS),
    )
}


def _year(text: str) -> str:
    if not (text.isascii() and text.isdigit() and len(text) == 4 and "1000" <= text < "9000"):
        raise InputError(f"year {quoted(text)} is not allowed: expected four digits, such as 2024.")
    return text


def _times(raw: Any) -> tuple[str, ...]:
    """One time or several. Commas divide them too, except in a date with words, such as `March 3, 2024`."""
    if raw is None:
        return ()
    texts = map(str, raw if isinstance(raw, Iterable) and not isinstance(raw, str) else [raw])
    parts = (part for text in texts for part in ([text] if re.search("[a-z]{3}", text.lower()) else text.split(",")))
    return tuple(part.strip() for part in parts if part.strip())


def _conditions(raw: Any) -> tuple[tuple[str, str], ...]:
    """From a mapping, or from one or more texts COLUMN=VALUE."""
    if isinstance(raw, Mapping):
        return tuple((str(column), str(value)) for column, value in raw.items())
    texts = [raw] if isinstance(raw, str) else raw or ()
    conditions = []
    for text in texts:
        column, equals, value = str(text).partition("=")
        if not equals:
            raise InputError(f"--where {quoted(text)} is not allowed: expected COLUMN=VALUE.")
        conditions.append((column, value))
    return tuple(conditions)


def reading_of(data: object, options: Mapping[str, object], streams: bool = False) -> Reading:
    """`data` is a path, "example", an array, a pair of times and counts, a mapping of columns, or a pandas object."""
    for name in options:
        if name not in OPTIONS:
            raise unknown("option", name, OPTIONS)
    checked = {name: OPTIONS[name].parse(raw) for name, raw in options.items()}
    if isinstance(data, str) and data == "example" and not os.path.isfile(data):
        data = EXAMPLE
    if isinstance(data, str | os.PathLike):
        return Reading(os.fspath(data), streams=streams, **checked)
    from epiterm.core.tables.formats.in_memory import rows_of

    rows, has_unnamed_times = rows_of(data)
    return Reading(f"the {type(data).__name__}", rows=rows, usual_unit="days" if has_unnamed_times else None, **checked)


@dataclass(frozen=True)
class Survey:
    """What a file offers to choose from, the likeliest first."""

    date_columns: tuple[str, ...] = ()
    count_columns: tuple[str, ...] = ()
    regions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the values of each column of labels
    sheets: tuple[str, ...] = ()
