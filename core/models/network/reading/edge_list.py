"""A table with a row for each contact."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import grouped, listed, quoted
from epiterm.core.models.network import limits
from epiterm.core.models.network.reading import identities
from epiterm.core.models.network.reading.columns import Roles, guessed_roles, named_roles
from epiterm.core.models.network.reading.header import (
    BLANKS,
    Heading,
    filled_width,
    find_heading,
    is_venue_name,
    split_words,
)
from epiterm.core.models.network.reading.merging import Listing, refuse_past, tidy_name
from epiterm.core.models.network.reading.rows import Row, Sheet
from epiterm.core.tables.columns.numbers import NumberColumn, settle

_Contacts = tuple[Array, Array, Array, Array | None, list[str]]  # names, the two ends, weights, and notes

_AT_ONCE = 50_000  # rows
_WHOLE_NUMBER = re.compile(r"0|[1-9]\d{0,17}", re.ASCII)
_LIST_COLUMN = re.compile(r"\b(?:friends|contacts|neighbou?rs|partners|alters|nominations)\b")
_LABELLED = re.compile(r"(?i)(?:grand )?totals?\b|sum\b|(?:source|note)s?\b|.*:(?: |$)")
_FOOTER = re.compile(rf"{_LABELLED.pattern}|(?:\S+ ){{5}}|\W+$")


def _blocks[Item](items: Iterator[Item]) -> Iterator[list[Item]]:
    done = 0
    while block := list(islice(items, _AT_ONCE)):
        done += len(block)
        refuse_past(done, limits.ROWS, "rows or more")
        checkpoint()
        yield block


def _numbered(sheet: Sheet, heading: Heading, roles: Roles) -> _Contacts | None:
    """The quick way, for a long file of plain numbers. None if it is anything else."""
    people = (*heading.column(roles.first), *heading.column(roles.second))
    if sheet.is_whole or sheet.lines is None or not all(map(_WHOLE_NUMBER.fullmatch, people)):
        return None
    kind = np.dtype([("first", np.int64), ("second", np.int64), ("weight", float)][: len(roles.used)])
    try:
        blocks = [
            np.loadtxt(block, kind, comments=None, delimiter=sheet.separator, usecols=roles.used, ndmin=1)
            for block in _blocks(islice(sheet.lines(), heading.skipped, None))
        ]
    except InputError:
        raise
    except ValueError:
        return None
    rows = np.concatenate(blocks)
    ends = np.array([rows["first"], rows["second"]])
    if ends.min() >= 0 and ends.max() < 4 * ends.size:
        is_used = np.bincount(ends.ravel()) > 0
        names, places = np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - 1)[ends]
    else:
        names, places = np.unique(ends, return_inverse=True)
    return names, places[0], places[1], None if roles.weight is None else rows["weight"].copy(), []


def _evened(block: list[Row], heading: Heading, roles: Roles, is_guess: bool) -> list[Row]:
    """Rows of the full width, without a header that is repeated."""
    width, header = heading.width, heading.names
    if header is not None:
        named = header[roles.first] if roles.first < len(header) else None
        block = [row for row in block if row[roles.first : roles.first + 1] != [named] or row[: len(header)] != header]
    if set(map(len, block)) == {width}:
        return block
    evened = []
    for row in block:
        if filled_width(row) > width and _LABELLED.match(row[0]):
            row = [" ".join(row)]
        elif filled_width(row) > width and is_guess:
            raise InputError(
                f"the row {quoted(' '.join(row))} has {filled_width(row)} cells, and others have {width}. Give one "
                "contact a row, or name the columns to read with --columns."
            )
        evened.append(row + [""] * (width - len(row)))
    return evened


def _weights(parts: list[dict[str, Array]], marks: list[str]) -> tuple[Array, list[str]]:
    readings = {mark: np.concatenate([part[mark] for part in parts]) for mark in marks}
    # 1,200 beside 35 is a thousand and more, as no program would write a decimal so.
    are_all_marked = all(np.all(values != readings[marks[0]]) for values in list(readings.values())[1:])
    is_grouped = len(marks) == 2 and np.nansum(readings["."]) > np.nansum(readings[","]) and not are_all_marked
    if is_grouped:
        return readings["."], ["A comma before three digits was read as separating thousands."]
    values, note = settle(readings, whole=False)
    return values, [note] if note and not are_all_marked else []


def _people_of(spellings: list[str], ends: Array) -> tuple[Array, Array, list[str]]:
    """The names, and each spelling's place among them, or −1 where it is nobody: a blank, or a line of text."""
    tidied = [tidy_name(spelling) for spelling in spellings]
    if broken := next((each for each in spellings if "\n" in each.strip()), None):
        raise InputError(f"the cell {quoted(broken, 40)} spans several lines; is a quotation mark left open?")
    is_blank = np.array([name in BLANKS for name in tidied])
    is_linked = np.zeros(len(tidied), bool)
    is_linked[ends[:, ~is_blank[ends].any(axis=0)]] = True
    are_numbers = all(name.isdigit() for name, linked in zip(tidied, is_linked, strict=True) if linked)
    known: dict[str, int] = {}
    places, remarks = np.full(len(tidied), -1, np.int32), []
    for place in np.flatnonzero(~is_blank).tolist():
        name = tidied[place]
        if not is_linked[place] and (_FOOTER.match(name) or (are_numbers and not name.isdigit())):
            remarks.append(name)
        else:
            places[place] = known.setdefault(name, len(known))
    return np.array(list(known), object), places, remarks


def _spelled(sheet: Sheet, heading: Heading, roles: Roles, is_guess: bool) -> _Contacts:
    spellings: dict[str, int] = defaultdict(count().__next__)
    parts, weight_parts, column = [], [], NumberColumn()
    for raw in _blocks(islice(sheet.rows(), heading.skipped, None)):
        block = _evened(raw, heading, roles, is_guess)
        parts.append(np.array([[spellings[row[end]] for row in block] for end in roles.used[:2]], np.int32))
        if roles.weight is not None:
            readings, unreadable = column.read([row[roles.weight] for row in block])
            for row in (block[place] for place in unreadable):
                if not _FOOTER.match(row[roles.first]):
                    raise InputError(f"the weight in the row {quoted(' '.join(row))} is not a number.")
            weight_parts.append(readings)
    if not spellings:
        raise InputError("it has no contacts.")
    ends = np.hstack(parts)
    names, places, remarks = _people_of(list(spellings), ends)
    ends = places[ends]
    is_contact = (ends >= 0).all(axis=0)
    first, second = ends[:, is_contact]
    notes = [_left_out(remarks)] if remarks else []
    if halves := int(np.count_nonzero((ends >= 0).sum(axis=0) == 1)):
        notes.append(f"Rows that name only one person, and so no contact: {grouped(halves)}.")
    if roles.weight is None:
        return names, first, second, None, notes
    weights, said = _weights(weight_parts, column.marks)
    if (lacking := np.isnan(weights) & is_contact & (ends[0] != ends[1])).any():
        pair = listed([quoted(name) for name in names[ends[:, np.argmax(lacking)]]], "and")
        plain_roles = Roles(roles.first, roles.second).spelled(heading)
        raise InputError(f"the contact of {pair} has no weight: give it one, or use none with --columns {plain_roles}.")
    return names, first, second, np.nan_to_num(weights[is_contact]), [*notes, *said]


def _left_out(lines: list[str]) -> str:
    more = f" and {grouped(len(lines) - 1)} more" if len(lines) > 1 else ""
    return f"Left out as text, and not people: {quoted(lines[0], 40)}{more}."


def _how(sheet: Sheet, heading: Heading, roles: Roles) -> str:
    def shown(place: int) -> str:
        return quoted(name, 30) if not (name := heading.called(place)).isdigit() else f"column {name}"

    parts = [sheet.description if heading.names else f"{sheet.description} and no header"]
    parts.append(f"people in {shown(roles.first)} and {shown(roles.second)}")
    if roles.weight is not None:
        parts.append(f"weights in {shown(roles.weight)}")
    if unused := [shown(place) for place in range(heading.width) if place not in roles.used and heading.column(place)]:
        parts.append(f"{listed(unused if len(unused) < 5 else [*unused[:3], 'more'], 'and')} not used")
    return "; ".join(parts)


def edge_listing(sheet: Sheet, columns: str) -> Listing:
    asked = [] if columns == "auto" else columns.split(",")
    heading = find_heading(sheet, asked)
    roles = named_roles(heading, asked) if asked else guessed_roles(heading)
    contacts = _numbered(sheet, heading, roles) or _spelled(sheet, heading, roles, is_guess=not asked)
    names, first, second, weights, notes = contacts
    titles = [_left_out(heading.titles)] if heading.titles else []
    totals = [heading.totals.describe()] if heading.totals else []
    comments = [f"Passed over as a comment among the rows: {quoted(line, 40)}." for line in sheet.late_comments[:1]]
    listing = Listing(names, first, second, weights, _how(sheet, heading, roles), [*titles, *totals, *notes, *comments])
    first_name, second_name = heading.called(roles.first), heading.called(roles.second)
    listing = identities.split_lists(listing, bool(_LIST_COLUMN.search(split_words(second_name))))
    listing = identities.drop_missing_codes(listing)
    if not asked:
        identities.check_spelling_variants(listing, roles.spelled(heading))
    if heading.totals and heading.totals.rows:
        refuse_past(heading.totals.people, limits.PEOPLE, "people")
        listing = identities.add_isolated_people(listing, heading.totals.people)
    if sheet.is_two_mode:
        return identities.separate_modes(listing, "right")
    if is_venue_name(second_name) and not is_venue_name(first_name):
        return identities.separate_modes(listing, second_name)
    if is_venue_name(first_name) and not is_venue_name(second_name):
        return identities.separate_modes(replace(listing, first=listing.second, second=listing.first), first_name)
    return listing
