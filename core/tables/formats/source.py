"""From a file's bytes to rows of text: delimiters, JSON, Parquet and workbooks."""

import io
import math
import os
import stat
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import IO, Any

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.errors import InputError
from epiterm.core.base.progress import Progress
from epiterm.core.base.text import quoted
from epiterm.core.tables.columns.cells import cell_text, kind_of
from epiterm.core.tables.formats import aligned, json_records, parquet, workbooks
from epiterm.core.tables.formats.archives import spooled, unpacked
from epiterm.core.tables.formats.csv_parser import CsvError, create_reader
from epiterm.core.tables.formats.decoding import Encoding, encoding_of
from epiterm.core.tables.questions import about

Row = list[str]
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_SPACE = " "
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CHUNK_CELLS = 40_000
# Python looks for cycles whenever 700 more lists are alive than before, which would take a third of the time.
_CHUNK_ROWS = 600


@dataclass(frozen=True)
class Source:
    description: str
    chunks: Iterator[list[Row]]
    delimiter: str = ""
    has_header: bool = False  # known to be the first row
    quotes_rows: bool = False  # rows start with a quotation mark, as R's row names do
    sheets: tuple[str, ...] = ()
    encoding: Encoding = Encoding("utf-8")  # noqa: RUF009
    # The sheets, this one first, that are equally likely to be the table; empty unless there are several.
    candidate_sheets: tuple[str, ...] = ()


def _split(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == _SPACE:
        lines = (line.replace("\t", " ").strip().removeprefix("#").lstrip() for line in lines)
    return create_reader(lines, delimiter=delimiter, skipinitialspace=True)


def _tried(lines: list[str], delimiter: str) -> list[Row]:
    try:
        return list(_split(lines, delimiter))
    except CsvError:
        return []


def _score(rows: list[Row]) -> tuple[int, int]:
    values = sum(kind_of(cell) in ("number", "date") for row in rows for cell in row[:50])
    return values, sum(len(row) > 1 for row in rows)


def _delimiter(lines: list[str]) -> str:
    """The one that makes the most cells read as numbers or dates; spaces only where no other divides the lines."""
    lines = [line for line in lines if line.strip()]
    tried = {delimiter: _tried(lines, delimiter) for delimiter in _DELIMITERS}
    best = max(tried, key=lambda delimiter: _score(tried[delimiter]))
    values, divided = _score(tried[best])
    if 4 * divided > 3 * len(lines):
        return best
    spaced_values, spaced = _score(_tried(lines, _SPACE))
    whole_dates = sum(kind_of(row[0]) == "date" for row in tried[best] if row)
    if 2 * spaced > len(lines) and spaced_values > values and 2 * whole_dates < len(lines) and divided < spaced / 3:
        return _SPACE
    return best


def _aligned_width(lines: list[str], delimiter: str) -> int:
    """The number of columns, if wide gaps divide the lines better than `delimiter`; else 0."""
    lines = [line for line in lines if line.strip()]
    width = aligned.width_of(lines)
    if not width or delimiter == _SPACE:
        return width
    values, _ = _score(_tried(lines, delimiter))
    aligned_values, _ = _score(aligned.split(lines))
    return width if aligned_values > values and delimiter != "\t" else 0


def chunk_rows(width: int) -> int:
    """How many rows of this width to handle at a time."""
    return min(_CHUNK_CELLS // max(width, 1) + 1, _CHUNK_ROWS)


def _chunks(rows: Iterator[Row], size: int, position: Callable[[], float]) -> Iterator[list[Row]]:
    started, count = time.monotonic(), 200
    total, unit = (round(size / 1e6), "MB") if size >= 10**7 else (math.ceil(size / 1e3), "kB")
    while chunk := list(islice(rows, count)):
        yield chunk
        count = chunk_rows(max(len(chunk[-1]), len(chunk[0])))
        fraction = min(position(), 1.0)
        checkpoint(Progress.after(time.monotonic() - started, round(fraction * total), total, unit, fraction))


def _counted_chunks(rows: Iterator[Row], height: int, size: int) -> Iterator[list[Row]]:
    """For a file whose progress is known by its rows, and not by its bytes."""
    done = 0

    def position() -> float:
        return done / height

    for chunk in _chunks(rows, size, position):
        done += len(chunk)
        yield chunk


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a quoted cell of several lines has swallowed rows of the table."""
    later = (line.split(delimiter) for line in cell.splitlines()[1:])
    return any(len(parts) == width > 1 and {"date", "number"} & set(map(kind_of, parts)) for parts in later)


def _checked(reader: Any, size: int, position: Callable[[], float]) -> Iterator[list[Row]]:
    advice = "is a quotation mark left open?"
    lines = width = 0
    try:
        for chunk in _chunks(reader, size, position):
            width = max(width, len(chunk[len(chunk) // 2]), len(chunk[0]))
            some_span_lines = reader.line_num - lines != len(chunk)
            lines = reader.line_num
            if some_span_lines:
                for cell in chain.from_iterable(chunk):
                    if "\n" in cell and _holds_rows(cell, reader.dialect.delimiter, width):
                        raise InputError(f"the cell {quoted(cell, 40)} holds whole rows; {advice}")
            yield chunk
    except CsvError as error:
        raise InputError(f"line {reader.line_num} is not valid CSV ({error}); {advice}") from None


def _text(file: IO[bytes], size: int, asked: str | None, stack: ExitStack) -> Source:
    encoding = encoding_of(file, asked)
    text = io.TextIOWrapper(file, encoding.codec, errors="replace", newline="")
    stack.enter_context(text)
    head = text.read(2**17)
    text.seek(0)

    def position() -> float:
        return text.buffer.tell() / size

    guessed = " (a guess; --encoding names another)" if encoding.is_guess else ""
    if json_records.START.match(head):
        description = f"JSON in {encoding}{guessed}" if guessed else "JSON"
        chunks = _chunks(json_records.json_rows(text), size, position)
        return Source(description, chunks, has_header=True, encoding=encoding)
    lines = head.splitlines()[:100]
    delimiter = _delimiter(lines)
    if width := _aligned_width(lines, delimiter):
        delimiter = _SPACE
        chunks = _chunks(aligned.rows_of(text, lines, width), size, position)
    else:
        chunks = _checked(_split(text, delimiter), size, position)
    description = f"{encoding} text{guessed} with {_DELIMITERS.get(delimiter, 'spaces')}"
    quotes_rows = all(line.startswith('"') for line in lines if line and not line.startswith("#"))
    return Source(description, chunks, delimiter, quotes_rows=quotes_rows, encoding=encoding)


def _workbook(file: IO[bytes], size: int, sheet: str | None) -> Source:
    selection = workbooks.select_sheet(file, sheet)
    rows = ([cell_text(value) for value in row] for row in selection.sheet.iter_rows())
    chunks = _counted_chunks(rows, selection.sheet.height, size)
    has_others = sheet is None and len(selection.names) > 1
    description = f"sheet {quoted(selection.sheet.name)}" + (f" of {len(selection.names)}" if has_others else "")
    return Source(description, chunks, sheets=selection.names, candidate_sheets=selection.candidates)


def _parquet(file: IO[bytes], size: int) -> Source:
    rows, height = parquet.parquet_rows(file)
    return Source("Parquet", _counted_chunks(rows, height + 1, size), has_header=True)


def _size(file: IO[bytes], limit: int, when: str = "") -> int:
    size = file.seek(0, os.SEEK_END)
    if size > limit:
        raise InputError(f"{when}it is past the limit of {limit / 1e6:g} MB.")
    if size == 0:
        raise InputError(f"{when}it is empty.")
    return size


def _opened(path: str, limit: int, streams: bool, stack: ExitStack) -> IO[bytes]:
    if "\0" in path:
        raise InputError("that is not a file name.")
    path = os.path.expanduser(path)
    if path != "-" and stat.S_ISREG(os.stat(path).st_mode):
        return stack.enter_context(open(path, "rb"))
    if not streams:
        raise InputError("it is not an ordinary file.")
    return spooled(sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb")), limit, stack)


def source_in(
    file: IO[bytes], limit: int, encoding: str | None, sheet: str | None, stack: ExitStack, is_stored: bool = False
) -> Source:
    """`encoding` and `sheet` are refused where they do not apply, unless the reading `is_stored` in a scenario."""
    _size(file, limit)
    file, packing, member = unpacked(file, limit, sheet, stack)
    size = _size(file, limit, "once unpacked, ")
    file.seek(0)
    mark = file.read(4)
    file.seek(0)
    if member and sheet and member.casefold().endswith(sheet.casefold().removeprefix("./")):
        sheet = None
    if sheet and mark not in _WORKBOOKS and not is_stored:
        raise InputError(f"--sheet {quoted(sheet)} does not apply: the file has no sheet or member of that name.")
    if encoding and mark in (*_WORKBOOKS, parquet.MARK) and not is_stored:
        raise InputError(f"encoding {quoted(encoding)} does not apply: the file is a workbook or Parquet, not text.")
    if mark in _WORKBOOKS:
        source = _workbook(file, size, sheet)
    elif mark == parquet.MARK:
        source = _parquet(file, size)
    else:
        source = _text(file, size, encoding, stack)
    if not packing:
        return source
    place = f"{quoted(member)} in a zip archive" if member else f"a {packing} file"
    return replace(source, description=f"{source.description}, from {place}")


@contextmanager
def open_source(
    path: str,
    limit: int,
    *,
    streams: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
    is_stored: bool = False,
) -> Iterator[Source]:
    """Errors raised inside gain the file's name. With `streams`, pipes are allowed, and `-` is standard input."""
    name = "standard input" if path == "-" and streams else quoted(path, 200)
    try:
        with ExitStack() as stack:
            yield source_in(_opened(path, limit, streams, stack), limit, encoding, sheet, stack, is_stored)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}.") from None
    except (InputError, UnicodeError) as error:
        raise about(name, error) from None
