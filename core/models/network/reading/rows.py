"""From text to rows of cells. Unlike a table of counts, a list of edges may hold no number, and has comments."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import IO

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.tables.formats.csv_parser import CsvError, create_reader

Row = list[str]

_SAMPLE_LINES = 20_000
_SAMPLE_LETTERS = 2 * 10**6
_SPACE, _GAP = " ", "  "
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", _GAP: "wide gaps", _SPACE: "spaces"}
_SEPARATORS |= {"->": "arrows", "--": "dashes", ":": "colons", "-": "dashes"}
_ATTRIBUTES = re.compile(r"\s*\{.*\}\s*$")  # as networkx writes them after an edge
_WEIGHT = re.compile(r"""['"]weight['"]: *(?:np\.\w+\()?([^,})]+)""")
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]][,;]?\s*")  # a pair, as Python prints it
_RULE = re.compile(r"[\s|+:]*[-=]{3}[-=\s|+:]*")  # under the header of a table in Markdown or from a database
_TUPLE = r"\([^()]*,[^()]*\)"  # the name that networkx gives a node of a grid
_TUPLE_PAIR = re.compile(rf"\s*\(?({_TUPLE})[\s,;]+({_TUPLE})(?:\)|[\s,;]+([^{{\s]+))?[\s,;]*(\{{.*\}})?\s*")
_HASH_NAME = re.compile(r"#\w")
_CELL_BOUNDARY = re.compile(r"[,;|\s]+")
_KONECT_TWO_MODE = re.compile(r"%\s*bip\b")


@dataclass(frozen=True)
class Sheet:
    """A table's first rows, and the way to all of them."""

    description: str
    sample: list[Row]
    is_whole: bool  # the sample is every row
    rows: Callable[[], Iterator[Row]]  # from the first; it may be called only once
    comment: Row | None = None  # the last comment before the rows, which may name the columns
    # For text whose lines numpy can split: all the lines, and the separator, which is None for any spaces.
    lines: Callable[[], Iterator[str]] | None = None
    separator: str | None = None
    late_comments: Sequence[str] = ()  # those after the sample's first row, which may be damaged rows
    is_two_mode: bool = False  # its header says that the two columns number different sets


def _has_comment_mark(line: str) -> bool:
    return line.startswith(("#", "%", "//"))


def _split_loosely(line: str) -> list[str]:
    return _CELL_BOUNDARY.split(line.strip())


def _has_hash_names(lines: list[str]) -> bool:
    """Return whether lines such as `#1,a` are contacts of people named with a `#`, and not comments."""
    marked_rows = [_split_loosely(line) for line in lines if _HASH_NAME.match(line)]
    if not marked_rows:
        return False
    rows = [_split_loosely(line) for line in lines if line.strip() and not _has_comment_mark(line)]
    if any(_HASH_NAME.match(row[1]) for row in rows if len(row) > 1):
        return True
    # A comment such as `#nodes #edges` has two marks too, but is one line among many.
    marked_pairs = [row for row in marked_rows if len(row) > 1 and _HASH_NAME.match(row[1])]
    if len(marked_pairs) > len(rows) or any((row[0][1:] + row[1][1:]).isdigit() for row in marked_pairs):
        return True
    people, widths = {cell for row in rows for cell in row[:2]}, set(map(len, rows))
    contacts = [row for row in marked_rows if len(row) in widths and len(row) > 1 and row[1] in people]
    # A contact that was commented out names somebody who is known without the mark.
    if not contacts or any(row[0][1:] in people for row in contacts) or all(map(str.isdigit, people)):
        return False
    if any(row[0][1:].isdigit() for row in contacts):
        return True
    raise InputError(
        f"the line that starts with {quoted(contacts[0][0])} could be a comment or a contact. Put a space after the # "
        "of a comment, or quotation marks round a name."
    )


def _separate_tuples(lines: Iterable[str]) -> Iterator[str]:
    """Rewrite each pair of tuples, with its weight or attributes, as tab-separated cells."""
    for line in lines:
        pair = _TUPLE_PAIR.fullmatch(line)
        yield "\t".join(filter(None, pair.groups())) if pair else line


def _with_weight(line: str, separator: str) -> str:
    attributes = _ATTRIBUTES.search(line)
    if attributes is None:
        return line
    weight = _WEIGHT.search(attributes[0])
    return f"{line[: attributes.start()].rstrip(separator)}{separator}{weight[1] if weight else 1}"


def _undecorated(lines: Iterable[str]) -> Iterator[str]:
    for line in lines:
        if pair := _BRACKETED.fullmatch(line):
            yield pair[1]
        elif not _RULE.fullmatch(line):
            yield line


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == _GAP:
        return (re.split(r"\s{2,}", line.strip()) for line in lines)
    if len(separator) > 1:
        return (line.strip().split(separator) for line in lines)
    if separator == _SPACE:
        lines = (line.replace("\t", " ").replace("\xa0", " ").strip() for line in lines)
    return create_reader(lines, delimiter=separator, skipinitialspace=True)


def _checked(lines: Iterable[str], separator: str) -> Iterator[Row]:
    try:
        yield from _split(lines, separator)
    except CsvError as error:
        raise InputError(f"it is not valid CSV ({error}); is a quotation mark left open?") from None


def _usual_width(lines: list[str], separator: str) -> tuple[int, int, int]:
    """The commonest number of cells above 1, the lines that have it, and the lines that are divided at all."""
    try:
        widths = Counter(len(row) for row in _split(lines, separator) if len(row) > 1)
    except CsvError:
        widths = Counter()
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    return width, count, widths.total()


def _separator(lines: list[str]) -> str:
    """The first that divides most of the lines. Spaces come late, since names may hold them."""
    found = {separator: _usual_width(lines, separator) for separator in _SEPARATORS}
    most = max(divided for _, _, divided in found.values())
    if most == 0:
        raise InputError("no line has two people: separate them by a comma, a tab or a space.")
    width, alike, _ = found[_SPACE]
    are_spaces_even = alike >= 0.9 * most
    for separator, (_, count, divided) in found.items():
        if separator == "," and width > 2 and are_spaces_even and _are_decimal_commas(lines):
            continue
        if separator in ("\t", _GAP) and are_spaces_even and (count < alike or _are_numbers(lines[-1])):
            continue
        if separator == _SPACE and not are_spaces_even and found["->"][2] + found["--"][2] >= divided:
            continue
        if 2 * divided > most:
            return separator
    return _SPACE


def _are_decimal_commas(lines: list[str]) -> bool:
    return all(re.fullmatch(r"[^,]*(\s\d+,\d+\s*)?", line) for line in lines)


def _are_numbers(line: str) -> bool:
    return bool(re.fullmatch(r"[\d.\s]+", line))


def text_sheet(text: IO[str], encoding: str) -> Sheet:
    head: list[str] = []
    letters = 0
    while len(head) < _SAMPLE_LINES and letters < _SAMPLE_LETTERS and (line := text.readline()):
        head.append(line)
        letters += len(line)
    is_whole = not text.read(1)
    has_hash_names = _has_hash_names(head)

    def is_comment(line: str) -> bool:
        return _has_comment_mark(line) and not (has_hash_names and _HASH_NAME.match(line))

    data = [line for line in head if line.strip() and not is_comment(line)]
    has_tuples = any(_TUPLE_PAIR.fullmatch(line) for line in data[:3])
    is_decorated = any(_BRACKETED.fullmatch(line) or _RULE.fullmatch(line) for line in data[:3])
    bare = list(_undecorated(data)) if is_decorated else data
    if not bare:
        raise InputError("it has no rows.")
    has_attributes = bool(_ATTRIBUTES.search(bare[0]))
    separator = "\t" if has_tuples else _separator([_ATTRIBUTES.sub("", line[:10_000]) for line in bare[:200]])

    def lines() -> Iterator[str]:
        text.seek(0)
        kept: Iterator[str] = (line for line in text if not line.isspace() and not is_comment(line))
        kept = _separate_tuples(kept) if has_tuples else kept
        kept = _undecorated(kept) if is_decorated else kept
        return (_with_weight(line, separator) for line in kept) if has_attributes else kept

    comments = [line.lstrip("#%/ \t") for line in head[: head.index(data[0])] if line.strip("#%/ \t\r\n")]
    comment = next(_checked(comments[-1:], separator), None)
    sample = list(_checked(islice(lines(), len(bare)), separator))
    return Sheet(
        f"{encoding} text with {_SEPARATORS[separator]}",
        sample,
        is_whole,
        lambda: _checked(lines(), separator),
        comment,
        lines if len(separator) == 1 else None,
        None if separator == _SPACE else separator,
        [line.strip() for line in head[head.index(data[0]) :] if is_comment(line)],
        bool(_KONECT_TWO_MODE.match(head[0])),
    )


def stored_sheet(description: str, rows: Iterator[Row]) -> Sheet:
    """For rows that something else has split, as a workbook's."""
    filled = (row for row in rows if any(row))
    sample = list(islice(filled, _SAMPLE_LINES))

    def every_row() -> Iterator[Row]:
        yield from sample
        yield from filled

    return Sheet(description, sample, len(sample) < _SAMPLE_LINES, every_row)
