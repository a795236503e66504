"""Tables inside a model's text, under [files], so that the text is all that a scenario or a cluster needs."""

import csv
import io
import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import plain, quoted
from epiterm.core.models.written.syntax.document import Item
from epiterm.core.models.written.syntax.source import Flaw

Rows = list[list[str]]

_WITH_SHEET = re.compile(r"(.+?\.(?:xls[xmb]?|ods|zip))#(.+)", re.IGNORECASE | re.DOTALL)


def split_table_name(name: str) -> tuple[str, str | None]:
    """Split `book.xlsx#Sheet` into the file and the sheet."""
    match = _WITH_SHEET.fullmatch(name)
    return (match[1], match[2]) if match else (name, None)


def get_table_name(file: Item, owner: Item) -> str:
    """Return the name under which a table is carried: `file`, with the `sheet` key of the table `owner`, if any."""
    name, sheet = file.text(), owner.table().get("sheet")
    if sheet is None or split_table_name(name)[1]:
        return name
    if not _WITH_SHEET.fullmatch(f"{name}#{sheet.text()}"):
        raise sheet.flaw(f"sheet applies only to a workbook or a zip archive, which {quoted(name, 200)} is not.")
    return f"{name}#{sheet.text()}"


def written_out(name: str, rows: Rows) -> str:
    """The TOML that carries a table."""
    text = io.StringIO()
    cells = ([plain(cell).replace("'''", "'") for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    key = json.dumps(name, ensure_ascii=False).replace("\x7f", "\\u007f")
    return f"[files.{key}]\ntext = '''\n{text.getvalue()}'''\n"


class CarriedFiles:
    def __init__(self, item: Item | None) -> None:
        self._texts = {}
        for name, entry in item.table().items() if item else ():
            if not isinstance(entry.value, dict) or "text" not in entry.value:
                raise entry.flaw(f"files: write a table as [files.\"{plain(name)}\"], and under it text = '''…'''.")
            self._texts[name] = entry.table(("text",))["text"].text("the table's rows, between ''' and '''")

    def __contains__(self, name: str) -> bool:
        return name in self._texts

    @contextmanager
    def reading(self, name: str, at: int) -> Iterator[Rows]:
        """The rows of a table. An error inside gains its name, and the place that names it."""
        if name not in self._texts:
            raise Flaw(at, f"this text came without its files, and {quoted(name)} is not under [files].")
        try:
            yield list(csv.reader(io.StringIO(self._texts[name]), skipinitialspace=True))
        except (InputError, csv.Error) as error:
            raise Flaw(at, f"{quoted(name, 200)}: {error}") from None


def is_total(row: Sequence[str]) -> bool:
    """Whether a row is the sum that a spreadsheet has at its foot."""
    return next((cell.strip().lower() for cell in row if cell.strip()), "") in ("total", "sum", "all")


def amounts_in(texts: Sequence[str], what: str) -> list[float]:
    """Cells that must all be numbers of 0 or more, with either decimal mark."""
    with suppress(ValueError):
        numbers = list(map(float, texts))
        if all(0 <= number < 1e18 for number in numbers):
            return numbers
    # Only now, since it loads numpy, which the declaration of a shipped file must not.
    from epiterm.core.tables.columns.numbers import NumberColumn, settle

    numbers = settle(NumberColumn().read(texts)[0], whole=False)[0].tolist()
    for text, number in zip(texts, numbers, strict=True):
        if not 0 <= number < math.inf or "%" in text:
            raise InputError(f"{quoted(text)} among the {what} is not a number of 0 or more.")
    return numbers
