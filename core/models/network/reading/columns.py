"""Which columns hold the two people, and which the weight. Where that is in doubt, the user is asked."""

from dataclasses import dataclass
from itertools import combinations, pairwise

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import listed, quoted
from epiterm.core.models.network.reading.header import Heading, name_kind, split_words
from epiterm.core.tables.columns.cells import kind_of, number, tidy
from epiterm.core.tables.questions import Question

_CLOCK_SECONDS = 10**8  # a number this large is a time since 1970, and no weight
_MOST_CHOICES = 8
_ENDPOINT_WORDS = [
    set(pair.split("/"))
    for pair in (
        "from/to",
        "source/target",
        "src/dst",
        "tail/head",
        "ego/alter",
        "sender/receiver",
        "i/j",
        "a/b",
        "u/v",
    )
]
_FEW_ROWS = 20  # too few for the columns' contents to say what they are


@dataclass(frozen=True)
class Roles:
    first: int
    second: int
    weight: int | None = None

    @property
    def used(self) -> tuple[int, ...]:
        return (self.first, self.second) if self.weight is None else (self.first, self.second, self.weight)

    def spelled(self, heading: Heading) -> str:
        return ",".join(map(heading.called, self.used))


def _ask(problem: str, options: list[Roles], heading: Heading) -> Question:
    choices = list(dict.fromkeys(each.spelled(heading) for each in options))[:_MOST_CHOICES]
    examples = listed([quoted(choice, 200) for choice in choices[:4]])
    advice = f"Name two columns of people, and perhaps one of weights: --columns {examples}."
    return Question(problem, advice, "columns", choices)


def named_roles(heading: Heading, asked: list[str]) -> Roles:
    known = [tidy(name) for name in heading.names or ()]
    places = []
    for name in asked:
        if name.isdigit() and len(name) < 6 and 1 <= int(name) <= heading.width:
            places.append(int(name) - 1)
        elif tidy(name) in known:
            places.append(known.index(tidy(name)))
        else:
            first_row = [cell for cell in heading.body[0] if kind_of(cell) == "text"] if heading.body else []
            numbers = [str(place + 1) for place in range(heading.width)]
            raise unknown("column", name, [*(heading.names or first_row), *numbers])
    if len(set(places)) < len(places):
        raise InputError("columns: one column is named twice.")
    return Roles(*places)


def _numbers(cells: list[str]) -> list[float] | None:
    """If nearly all are numbers: a slip in one should be reported, and not hide the column."""
    read = {cell: number(cell, "." if "," not in cell else ",") for cell in set(cells)}
    numbers = [value for cell in cells if (value := read[cell]) is not None]
    return numbers if numbers and len(numbers) > 0.6 * len(cells) else None


def _rises(values: list[float]) -> bool:
    return values[0] < values[-1] and all(earlier <= later for earlier, later in pairwise(values))


def _is_index(heading: Heading, place: int) -> bool:
    """Whether it only numbers the rows. In a path or a tree, people can be numbered like that too."""
    cells = heading.column(place)
    is_counting = any(cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1))
    name = heading.names[place] if heading.names and place < len(heading.names) else None
    return is_counting and name is not None and tidy(name) in ("", "id", "index", "row", "edge", "#", "unnamed: 0")


def _could_be_people(heading: Heading, place: int) -> bool:
    cells = heading.column(place)[:200]
    if not cells or not any(letter.isalnum() for cell in cells for letter in cell) or _is_index(heading, place):
        return False
    is_fraction = any(kind_of(cell) == "number" and ("." in cell or "," in cell) for cell in cells)
    return not is_fraction and not all(kind_of(cell) == "date" and not cell.isdigit() for cell in cells)


def _likeness(one: set[str], other: set[str]) -> float:
    """Large where two columns draw on the same many values, as columns of people do."""
    return len(one & other) ** 2 / len(one | other)


def _find_named_endpoints(heading: Heading, columns: list[int]) -> tuple[int, int] | None:
    """Return the only two of `columns` whose names are a usual pair, such as `tail` and `head`."""
    words = {column: set(split_words(heading.called(column)).split()) for column in columns}
    pairs = [
        (first, second) for first, second in combinations(columns, 2) if words[first] ^ words[second] in _ENDPOINT_WORDS
    ]
    return pairs[0] if len(pairs) == 1 else None


def _people(heading: Heading, kinds: list[str]) -> tuple[int, int]:
    possible = [place for place in range(heading.width) if _could_be_people(heading, place)]
    if heading.width == 2:
        if {"time", "weight"} & set(kinds) and len(possible) < 2:
            raise InputError("it looks like counts over time: a graph has two columns of people.")
        return 0, 1
    named = [place for place in possible if kinds[place] == "person"]
    if len(named) == 2:
        return named[0], named[1]
    if endpoints := _find_named_endpoints(heading, named):
        return endpoints
    unnamed = [place for place in possible if kinds[place] in ("person", "")]
    candidates = (unnamed if len(unnamed) >= 2 else possible)[:12]
    if len(candidates) < 2:
        raise InputError("it has no two columns that could be people; --columns names them.")
    values = {place: set(heading.column(place)) for place in candidates}
    scores = {pair: _likeness(values[pair[0]], values[pair[1]]) for pair in combinations(candidates, 2)}
    ranked = sorted(scores, key=scores.__getitem__, reverse=True)
    best, usual = ranked[0], (candidates[0], candidates[1])
    if len(ranked) == 1 or (best == usual and scores[best] > 0):
        return usual
    leading = _numbers(heading.column(usual[0]))
    could_be_time = leading is not None and _rises(leading) and usual[0] not in best
    if could_be_time and scores[best] > 2 * scores[ranked[1]] and scores[best] > 4 * scores[usual]:
        return best
    is_like_the_rest = scores[usual] > 0 and (len(heading.body) < _FEW_ROWS or 2 * scores[usual] >= scores[best])
    are_words = all(_numbers(heading.column(place)) is None for place in usual)
    if is_like_the_rest or (are_words and scores[best] == 0):
        return usual
    options = []
    for pair in dict.fromkeys([usual, *ranked[:3]]):
        rest = [place for place in range(heading.width) if place not in pair and _numbers(heading.column(place))]
        options += [Roles(*pair), *(Roles(*pair, place) for place in rest[:1])]
    raise _ask("it is not clear which columns are the people.", options, heading)


def _weight(heading: Heading, kinds: list[str], people: tuple[int, int]) -> int | None:
    rest = [place for place in range(heading.width) if place not in people and not _is_index(heading, place)]
    numbers = {place: values for place in rest if (values := _numbers(heading.column(place)))}
    named = [place for place in rest if kinds[place] == "weight" and heading.column(place)]
    if len(named) > 1:
        named = [place for place in named if place in numbers]
        named = [place for place in named if heading.called(place).lower() == "weight"] or named
    if len(named) == 1:
        return named[0]
    pairs = [(row[people[0]], row[people[1]]) for row in heading.body if len(row) > max(people)]
    pairs_repeat = len(set(pairs)) < len(pairs)

    def is_time(place: int) -> bool:
        values = numbers[place]
        is_clock = min(values) >= _CLOCK_SECONDS or (place < people[0] and _rises(values))
        return kinds[place] == "time" or is_clock

    doubtful = named or [
        place for place in numbers if kinds[place] != "trait" and not is_time(place) and len(set(numbers[place])) > 1
    ]
    if not doubtful:
        return None
    if heading.names is None and doubtful == [people[1] + 1]:
        # After a time and two people, sensors log a distance or a signal strength as often as a duration.
        follows_time = any(is_time(place) for place in numbers if place < people[0])
        has_own_time = any(map(is_time, numbers))
        could_be_time = pairs_repeat and (_rises(numbers[doubtful[0]]) or len(pairs) >= _FEW_ROWS)
        if not follows_time and (not could_be_time or (has_own_time and heading.width == 4)):
            return doubtful[0]
    shown = listed([quoted(heading.called(place)) for place in doubtful[:4]])
    problem = f"it is not clear whether column {shown} is a weight, or something else such as a time or a distance."
    raise _ask(problem, [Roles(*people), *(Roles(*people, place) for place in doubtful)], heading)


def _doubt_first_row(heading: Heading) -> None:
    """Two words that are never seen again, where everybody else is, are as likely a header as a contact."""
    first, rest = heading.body[0], [cell for row in heading.body[1:] for cell in row[:2]]
    is_apart = len(first) > 1 and set(first[:2]).isdisjoint(rest) and all(kind_of(cell) == "text" for cell in first)
    if is_apart and len(rest) >= 2.5 * len(set(rest)) > 0 and "," not in "".join(first[:2]):
        named = ",".join(first[:2])
        advice = f"If it is, add --columns {quoted(named, 200)}; if it is a contact, --columns 1,2."
        raise Question(
            f"it is not clear whether the row {quoted(named)} is a header.", advice, "columns", [named, "1,2"]
        )


def _is_a_lone_header(heading: Heading) -> bool:
    """As of a matrix that has lost its rows. One contact would be two people and perhaps a weight."""
    first = heading.body[0]
    return len(heading.body) == 1 and (len(first) > 3 or any(kind_of(cell) == "text" for cell in first[2:]))


def guessed_roles(heading: Heading) -> Roles:
    if not heading.body:
        raise InputError("it has a header and no contacts.")
    if heading.names is None and _is_a_lone_header(heading):
        raise InputError("its one row looks like a header, and no contacts follow it.")
    if heading.names is None:
        _doubt_first_row(heading)
    kinds = [name_kind(name) for name in (heading.names or ())]
    kinds += [""] * (heading.width - len(kinds))
    people = _people(heading, kinds)
    return Roles(*people, _weight(heading, kinds, people))
