"""Rows that cannot be read, each placed in time, so that one outside the window need stop nothing."""

from collections.abc import Iterator, Sequence

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import listed, quoted
from epiterm.core.tables.columns.count_columns import label_columns
from epiterm.core.tables.columns.numbers import not_a_number
from epiterm.core.tables.counting.dating import Dated
from epiterm.core.tables.counting.gathering import Sums
from epiterm.core.tables.questions import Question
from epiterm.core.tables.series import RowFlaw


def _between_neighbours(dated: Dated, index: int) -> float:
    """Where a time that does not exist belongs, if the rows are in order; else NaN, which is in every window."""
    steps = np.diff(dated.times.days[dated.used])
    if max(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) < 0.9 * len(steps):
        return np.nan
    after = int(np.searchsorted(dated.used, index))
    return float(dated.times.days[dated.used[max(after - 1, 0) : after + 1]].mean())


def of_rows(dated: Dated) -> Iterator[RowFlaw]:
    """Those that do not fit the header, or whose time does not exist."""
    for place, refusal in dated.totals.misshapen.items():
        yield RowFlaw(float(dated.times.days[place]), refusal)
    for place, refusal in dated.unreal.items():
        yield RowFlaw(_between_neighbours(dated, place), refusal)


def of_cells(dated: Dated, sums: Sums) -> Iterator[RowFlaw]:
    """A row with no date, such as a footnote, is left out whatever it holds."""
    for place, cell in sums.unreadable.items():
        if not np.isnan(day := float(dated.times.days[place])):
            yield RowFlaw(day, not_a_number(cell, f"at {quoted(dated.texts[place].strip())}"))


def _shell_word(text: str) -> str:
    return text if text.replace("=", "").replace("_", "").isalnum() and len(text) < 60 else quoted(text)


def _ways_to_one_row(dated: Dated, taken: Sequence[int]) -> tuple[str, list[str]]:
    """The advice, and the columns that tell the rows of one date apart."""
    table, totals = dated.table, dated.totals
    years_taken = [] if dated.time.year is None else [dated.time.year]
    labels = label_columns(table, [*dated.time.parts, *taken, *years_taken], totals.sample)
    values: dict[int, list[str]] = {}
    for compared in (totals.twins, totals.sample):
        found = {column: sorted({row[column].strip() for row in compared}) for column in labels}
        values = values or {column: each for column, each in found.items() if len(each) > 1}
    varied = sorted(values, key=lambda column: not values[column][0])
    examples = [f"--where {_shell_word(f'{table.names[column]}={values[column][0]}')}" for column in varied[:2]]
    advice = f"Pick one series with --where{f' (such as {listed(examples)})' if examples else ''}"
    advice += ", or add them with --sum if they count different people"
    if not table.date_headers and not dated.reading.column:
        advice += ", or use --line-list if each row is a case"
    return f"{advice}.", [table.names[column] for column in varied]


def of_repeats(dated: Dated, filled: Array, taken: Sequence[int]) -> list[RowFlaw]:
    """Dates that have several counts. If most do, the file holds several series, and no window can help."""
    repeated = np.flatnonzero(filled > 1)
    if dated.reading.sum or not len(repeated):
        return []
    advice, labels = _ways_to_one_row(dated, taken)

    def question(row: int) -> InputError:
        problem = f"it has {filled[row]:.0f} rows for {dated.times.clock.write(dated.days[row])}."
        return Question(problem, advice, "where" if labels else "sum", labels)

    if 2 * len(repeated) > np.count_nonzero(filled):
        raise question(int(np.argmax(filled)))
    return [RowFlaw(float(dated.days[row]), question(row)) for row in repeated.tolist()]
