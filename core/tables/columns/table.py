"""Finding the table in a file's rows: its header, and what each column holds."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import plain, quoted
from epiterm.core.tables.columns.cells import date_text, kind_of, tidy
from epiterm.core.tables.formats.source import Row, Source
from epiterm.core.tables.times.dates import partial_date

_SAMPLE_CELLS = 20_000
_MOST_COLUMNS = 50_000
_MOST_MISSHAPEN = 100_000


@dataclass(frozen=True)
class Table:
    names: list[str]
    kinds: list[str]  # `date`, `number`, `text` or `missing`, judged from the sample
    date_headers: list[int]  # the columns that are dates, if the table has dates as columns
    sample: list[Row]  # the first rows
    chunks: Iterator[list[Row]]  # all the rows, as wide as the header
    description: str
    misshapen: list[Row]  # the rows that do not fit the header and are not among the chunks; it grows as those are read
    sheets: tuple[str, ...] = ()
    delimiter: str = ""

    def find(self, name: str) -> int:
        """The column with this name, in any letter case or spacing."""
        matches = [index for index, each in enumerate(self.names) if tidy(each) == tidy(name)]
        matches = matches or [index for index, each in enumerate(self.names) if tidy(each).endswith(f".{tidy(name)}")]
        if not matches:
            raise unknown(
                "column", name, [each for index, each in enumerate(self.names) if index not in self.date_headers]
            )
        if len(matches) > 1:
            raise InputError(f"{len(matches)} columns are called {quoted(name)}: rename one.")
        return matches[0]

    def of_kind(self, kind: str) -> list[int]:
        return [index for index, each in enumerate(self.kinds) if each == kind]

    def shown(self, row: Row) -> str:
        """A row for a message, divided as it is in the file."""
        return quoted((self.delimiter or ",").replace("\t", " ").join(row))

    def refusal(self, row: Row) -> InputError:
        """For a row that is misshapen."""
        shown, width = self.shown(row), len(self.names)
        if len(row) < width:
            return InputError(f"the row {shown} has fewer cells than the header's {width}; write NA for a blank.")
        held = "a space" if self.delimiter == " " else "the delimiter"
        return InputError(
            f"the row {shown} has more cells than the header's {width}; "
            f"put quotation marks round any value that holds {held}."
        )


def _column_kinds(rows: list[list[str]], width: int) -> list[str]:
    kinds = []
    for column in range(width):
        counts = Counter(row[column] for row in rows if column < len(row) and row[column] != "missing")
        kinds.append(max(("date", "number", "text"), key=counts.__getitem__) if counts else "missing")
    return kinds


def _continues_below(row: Row, below: Row) -> bool:
    """Whether a row of words is data all the same: `March, pending` above `April, 12`."""
    return any(all(partial_date(date_text(cell)) for cell in pair) for pair in zip(row, below, strict=False))


def _header_line(rows: list[Row], kinds: list[list[str]]) -> tuple[int | None, int, list[int]]:
    """Among rows that are not blank: the header (None if there is none), the first row of data, and the columns of
    the header that are dates."""
    for index, (row, below) in enumerate(pairwise(kinds[:50])):
        dated = [column for column, kind in enumerate(row) if kind == "date"]
        under = [below[column] for column in dated if column < len(below)]
        if len(dated) >= 3 and under.count("number") > under.count("date") and "number" not in row:
            return index, index + 1, dated
    body = _column_kinds(kinds[len(kinds) // 3 :], max(map(len, kinds)))
    keys = [column for column, kind in enumerate(body) if kind == "date"]
    keys = keys or [column for column, kind in enumerate(body) if kind == "number"]
    if not keys and len(kinds) > 3 and set(kinds[0]) == {"text"}:
        return 0, 1, []  # the times may be months, or have no year
    if not keys:
        raise InputError(
            "no column of dates or numbers was found. Dates may be 2020-03-31, 31/03/2020, 31 Mar 2020 or 2020-W14."
        )
    first = next(index for index, row in enumerate(kinds) if any(row[key : key + 1] == [body[key]] for key in keys))
    # Rows of data whose key is missing may come first; a header has only words, and mostly names the key.
    filled = len(body) - body.count("missing")
    worded = [
        index for index in range(first) if "number" not in kinds[index] and 2 * kinds[index].count("text") >= filled
    ]
    worded = [index for index in worded if not _continues_below(rows[index], rows[index + 1])] or worded
    naming = [
        index
        for index in worded
        if kinds[index][keys[0] :][:1] == ["text"] and kinds[index].count("text") >= min(filled, 2)
    ]
    if worded:
        header = (naming or worded)[-1]
        return header, header + 1, []
    return None, first, []


def _is_misshapen(row: Row, width: int, spaced: bool) -> bool:
    """Between spaces a blank cell leaves no trace, so there a short row may have lost any of its cells."""
    if len(row) > width:
        return bool("".join(row[width:]).strip())
    return spaced and 1 < len(row) < width and any(kind_of(cell) != "text" for cell in row)


def _evened(chunks: Iterator[list[Row]], width: int, spaced: bool, misshapen: list[Row]) -> Iterator[list[Row]]:
    for chunk in chunks:
        if set(map(len, chunk)) != {width}:
            fitting = []
            for row in chunk:
                if len(row) == width:
                    fitting.append(row)
                elif _is_misshapen(row, width, spaced):
                    misshapen.append(row)
                elif row or width == 1:  # in a single column, a blank line is a missing count
                    fitting.append(row[:width] + [""] * (width - len(row)))
            if len(misshapen) > _MOST_MISSHAPEN:
                raise InputError(f"more than {_MOST_MISSHAPEN} rows do not fit the header's {width} cells.")
            chunk = fitting
        if chunk:
            yield chunk


def _with_row_names(rows: list[Row], source: Source) -> list[Row]:
    """R writes a name before each row, and none for that column in the header. Comments may stand above that."""
    above = max((index for index, row in enumerate(rows) if len(row) != len(rows[-1])), default=0)
    header, *body = rows[above:]
    if len(body) < 2 or any(len(row) != len(header) + 1 for row in body) or not any(row[-1].strip() for row in body):
        return rows
    if any(kind_of(name) != "text" for name in header) or len({row[0] for row in body}) < len(body):
        return rows
    if all(kind_of(cell) == "text" for cell in body[0]):
        return rows  # that is the header, under a title
    # Between commas, the cell too many may be part of a number.
    if source.delimiter == "," and not source.quotes_rows and kind_of(body[0][1]) != "date":
        return rows
    is_title = len(header) == 1 and not source.quotes_rows
    return rows if is_title else [*[[""]] * above, ["", *header], *body]


def find_table(source: Source) -> Table:
    lines: list[Row] = []
    places: list[int] = []  # of the lines that are not blank
    for chunk in source.chunks:
        places += [index for index, row in enumerate(chunk, len(lines)) if "".join(row).strip()]
        lines += chunk
        if len(places) > 100:
            break
    rows = [lines[index] for index in places]
    if not any(character.isdigit() for row in rows for character in "".join(row)):
        raise InputError("it has no rows with numbers or dates.")
    rows = _with_row_names(rows, source)
    widest = max(map(len, rows))
    if widest > _MOST_COLUMNS:
        raise InputError(f"it has more than {_MOST_COLUMNS} columns.")
    kinds = [[kind_of(cell) for cell in row] for row in rows[: max(_SAMPLE_CELLS // widest, 20)]]
    header: int | None
    if source.has_header:
        dated = [column for column, kind in enumerate(kinds[0]) if kind == "date"]
        header, first, dated = (0, 1, dated if len(dated) >= 3 else [])
    else:
        header, first, dated = _header_line(rows, kinds)
    titles = [""] * len(rows[first]) if header is None else rows[header]
    names = [
        " ".join(plain(name).replace("\ufeff", "").split()) or f"column {index + 1}"
        for index, name in enumerate(titles)
    ]
    description = source.description
    if header is None:
        description += ", no header"
    if skipped := first if header is None else header:
        description += f", skipping {skipped} line{'s' if skipped > 1 else ''} at the top"
    body = rows[first:]
    if len(names) == 1 and body:
        body = lines[places[first] :]
    misshapen: list[Row] = []
    spaced = source.delimiter == " "
    sample = next(_evened(iter([body]), len(names), spaced, misshapen), [])
    chunks = chain([sample], _evened(source.chunks, len(names), spaced, misshapen))
    column_kinds = _column_kinds(kinds[first:], len(names))
    table = Table(names, column_kinds, dated, sample, chunks, description, misshapen, source.sheets, source.delimiter)
    if len(misshapen) > len(sample):
        raise table.refusal(misshapen[0])
    return table
