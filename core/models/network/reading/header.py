"""Where a list of contacts starts, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass

from epiterm.core.models.network.reading.merging import tidy_name
from epiterm.core.models.network.reading.rows import Row, Sheet
from epiterm.core.models.network.reading.totals import Totals, leading_totals
from epiterm.core.tables.columns.cells import kind_of, tidy

BLANKS = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", "-"})
_PERSON = re.compile(
    r"\b(?:from|to|source|target|src|dst|dest|destination|origin|node|vertex|head|tail|ego|alter|person|people|name|id"
    r"|pid|uid|individual|ind|participant|user|actor|sender|receiver|recipient|student|pupil|patient|contact|partner"
    r"|friends?|neighbou?rs?|infector|infectee|case|animal|von|nach|persona|personne|first|second"
    r"|[abijpuv])\b"
)
_WEIGHT = re.compile(
    r"\b(?:weights?|wt|w|strength|duration|count|contacts|interactions|n|freq|frequency|value|seconds|secs|minutes|mins"
    r"|hours|times|meetings|gewicht|poids|peso|dauer)\b"
)
_TIME = re.compile(
    r"\b(?:t|ts|time|timestamp|datetime|date|day|week|year|hour|step|start|end|begin|onset|terminus|wave)\b"
    r"|(?<!from )(?<!to )\bstop\b"
)
_TRAIT = re.compile(
    r"\b(?:class|age|sex|gender|group|status|role|type|label|grade|department|household|location|edge|row)\b"
)
_VENUE = re.compile(  # as the head noun: a `household contact` is a person
    r"\b(?:event|venue|place|location|room|ward|group|club|class|course|team|household|school)"
    r"(?: (?:id|name|code|no|nr|number))?$"
)
_MOST_TITLES = 12


def split_words(name: str) -> str:
    """Return a column's name as lower-case words, without digits or punctuation."""
    return re.sub(r"[\W_\d]+", " ", tidy(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).strip()


def name_kind(name: str) -> str:
    """What a column's name suggests: `weight`, `time`, `trait`, `person`, or nothing."""
    words = split_words(name)
    for kind, pattern in (("weight", _WEIGHT), ("time", _TIME), ("trait", _TRAIT), ("person", _PERSON)):
        if pattern.search(words):
            return kind
    return ""


def is_venue_name(name: str) -> bool:
    """Return whether a column is named for something that people attend or belong to, as in a two-mode graph."""
    return bool(_VENUE.search(split_words(name)))


def filled_width(row: Row) -> int:
    """Without the empty cells at its end."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


@dataclass(frozen=True)
class Heading:
    names: Row | None  # None if the columns have none
    skipped: int  # the rows before the first contact
    titles: list[str]
    body: list[Row]  # the sample's rows after those, tidied
    width: int
    totals: Totals | None = None

    def column(self, place: int) -> list[str]:
        return [row[place] for row in self.body if place < len(row) and row[place] not in BLANKS]

    def called(self, place: int) -> str:
        """As --columns would take it."""
        name = self.names[place] if self.names and place < len(self.names) else ""
        is_usable = name and "," not in name and not name.isdigit() and (self.names or []).count(name) == 1
        return name if is_usable else str(place + 1)


def _is_number(cell: str) -> bool:
    return cell.isdigit() or kind_of(cell) == "number"


def _is_header(row: Row, below: list[Row], asked: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    if len(cells) < 2:
        return False
    if any(not name.isdigit() for name in asked):
        return all(name.isdigit() or tidy(name) in map(tidy, row) for name in asked)
    if any(kind_of(cell) in ("number", "date") for cell in cells):
        # pandas calls nameless columns 0, 1, 2, and leaves its index with no name.
        return row[0] == "" and cells == list(map(str, range(len(cells))))
    others = [each for each in below if each != row]
    for place, cell in enumerate(row):
        column = [each[place] for each in others[:50] if place < len(each) and each[place] not in BLANKS]
        if cell and column and all(kind_of(each) in ("number", "date") for each in column):
            return True
    if not set(cells).isdisjoint(cell for each in others for cell in each):
        return False
    has_digits = bool(others) and all(re.search(r"\d", cell) for each in others[:50] for cell in each[:2] if cell)
    if has_digits and not re.search(r"\d", "".join(cells[:2])):
        return True
    are_letters = all(len(cell) == 1 for each in (cells, *others[:50]) for cell in each[:2])
    return not are_letters and sum(bool(name_kind(cell)) for cell in cells) >= 2


def _title_rows(rows: list[Row]) -> int:
    """How many first rows are words above a list of numbers."""
    if not all(
        _is_number(cell) for row in rows[_MOST_TITLES:50] or rows[-1:] for cell in row[:2] if cell not in BLANKS
    ):
        return 0
    return next((place for place, row in enumerate(rows[:_MOST_TITLES]) if any(map(_is_number, row[:1]))), 0)


def find_heading(sheet: Sheet, asked: list[str]) -> Heading:
    """`asked` are the columns that the user named, if any."""
    rows = [[tidy_name(cell) for cell in row[: filled_width(row)]] for row in sheet.sample]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    width = max(widths, key=lambda each: (widths[each], each), default=2)
    if totals := leading_totals(sheet, rows):
        return Heading(None, totals.rows, [], rows[totals.rows :], width, totals)
    names, skipped = None, 0
    for place, row in enumerate(rows[:_MOST_TITLES]):
        is_as_wide = len(row) >= width - 1 and sum(map(bool, row)) > 1
        follows_header = place + 1 < len(rows) and _is_header(rows[place + 1], rows[place + 2 :], asked)
        is_named = sum(bool(name_kind(cell)) for cell in row) >= 2
        if is_as_wide and (is_named or not follows_header):
            if _is_header(row, rows[place + 1 :], asked):
                names, skipped = row, place + 1
            break
    if names is None:
        skipped = _title_rows(rows)
        comment = [tidy_name(cell) for cell in sheet.comment or () if cell.strip()]
        is_naming = sum(name_kind(cell) == "person" for cell in comment) >= 2
        names = comment if len(comment) == width and is_naming else None
        titles = rows[:skipped]
    else:
        titles = rows[: skipped - 1]
        if len(names) == width - 1 and all(row[0].isdigit() for row in rows[skipped:] if row):
            is_counting = [row[0] for row in rows[skipped : skipped + 3]] == ["1", "2", "3"]
            names = ["", *names] if is_counting else names  # R gives its row numbers no heading
    body = [row for row in rows[skipped:] if row and row != names]
    return Heading(names, skipped, [" ".join(row) for row in titles if row], body, max(width, len(names or ())))
