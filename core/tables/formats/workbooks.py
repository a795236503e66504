"""Selection of the sheet of a workbook that holds the table."""

from collections import Counter
from itertools import islice
from typing import IO, Any, NamedTuple

from epiterm.core.base.errors import InputError, missing_extra, unknown
from epiterm.core.tables.columns.cells import cell_text, kind_of
from epiterm.core.tables.questions import Question

_MIN_TABLE_ROWS = 3


class SheetSelection(NamedTuple):
    sheet: Any
    names: tuple[str, ...]  # of all sheets, including hidden ones
    candidates: tuple[str, ...]  # the equally likely sheets; empty unless there are several


def _count_row_types(sheet: Any) -> Counter[tuple[str, ...]]:
    """Count the first rows that hold a number or a date, by the types of their non-blank cells."""
    rows = islice(sheet.iter_rows(), 100) if sheet.height else ()
    row_types = (tuple(kind_of(cell_text(cell)) for cell in row[:50] if cell != "") for row in rows)
    return Counter(types for types in row_types if {"number", "date"} & set(types))


def _find_candidates(sheets: list[Any]) -> list[Any]:
    """Return the first table, those of its layout, and those of dated numbers."""
    tables = [(sheet, row_types) for sheet in sheets if (row_types := _count_row_types(sheet)).total() > 1]
    if not tables:
        return [sheet for sheet in sheets if sheet.height][:1]  # an edge list may hold only names
    layouts = [(sheet, *row_types.most_common(1)[0]) for sheet, row_types in tables]
    long_layouts = [(sheet, types) for sheet, types, row_count in layouts if row_count >= _MIN_TABLE_ROWS]
    long_layouts = long_layouts or [(sheet, types) for sheet, types, _ in layouts]
    first_types = long_layouts[0][1]
    return [sheet for sheet, types in long_layouts if types == first_types or {"date", "number"} <= set(types)]


def select_sheet(file: IO[bytes], name: str | None) -> SheetSelection:
    """Select the sheet called `name`, or else the first visible sheet that holds a table."""
    try:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum
    except ImportError:
        raise missing_extra("reading a workbook", "excel") from None
    try:
        book = CalamineWorkbook.from_filelike(file)
        if name is None:
            names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        else:
            names = [sheet for sheet in book.sheet_names if sheet.casefold() == name.strip().casefold()]
        candidates = _find_candidates([book.get_sheet_by_name(sheet, load_merged_cells=False) for sheet in names])
    except KeyboardInterrupt, SystemExit:
        raise
    except BaseException as error:  # a panic in the Rust library is not an Exception
        raise InputError(f"it is not a workbook that can be read ({error}).") from None
    if name and not names:
        raise Question(str(unknown("sheet", name, book.sheet_names)), "", "sheet", book.sheet_names)
    if not candidates:
        raise InputError("the workbook has no table on a visible sheet.")
    candidate_names = tuple(sheet.name for sheet in candidates) if len(candidates) > 1 else ()
    return SheetSelection(candidates[0], tuple(book.sheet_names), candidate_names)
