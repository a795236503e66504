"""The numbers of people and edges, which many published lists give before their first contact."""

from dataclasses import dataclass

from epiterm.core.base.text import quoted
from epiterm.core.models.network.reading.rows import Row, Sheet


@dataclass(frozen=True)
class Totals:
    rows: int  # that they take; 0 where they could as well be a contact
    people: int
    text: str

    def describe(self) -> str:
        if not self.rows:
            return f"The first row, {quoted(self.text)}, was taken for one contact, though it could be totals."
        return f"The first row, {quoted(self.text)}, was read as totals, and not as people."


def _are_whole(cells: Row) -> bool:
    return all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in cells)


def _row_count(sheet: Sheet) -> int:
    return len(sheet.sample) if sheet.is_whole or sheet.lines is None else sum(1 for _ in sheet.lines())


def leading_totals(sheet: Sheet, rows: list[Row]) -> Totals | None:
    """They may be `n m`, `n n m`, `n` alone, or `n` above `m`. `rows` is the sheet's sample, tidied."""
    taken = 2 if [len(row) for row in rows[:2]] == [1, 1] else 1
    cells, body = [cell for row in rows[:taken] for cell in row], rows[taken:]
    if not (1 <= len(cells) <= 3 and _are_whole(cells) and body):
        return None
    ends = {cell for row in body for cell in row[:2]}
    if not _are_whole(list(ends)) or min(map(len, body)) < 2 or len(set(cells[:-1])) > 1:
        return None
    people, last, highest = int(cells[0]), int(cells[-1]), max(map(int, ends))
    text = " ".join(cells)
    if len(cells) == 1:
        return Totals(taken, people, text) if people == highest + 1 and "0" in ends else None
    if people < highest or last < len(body) or last != _row_count(sheet) - taken:
        return None
    could_be_contact = taken == 1 and len(cells) == len(body[0]) == 2 and last <= highest
    return Totals(0 if could_be_contact else taken, people, text)
