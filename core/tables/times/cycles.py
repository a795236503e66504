"""What numbers are, going by where they start again: those that climb to 52 are weeks, whatever they are called."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

# The last number of a year in each unit. Days of a month are left out, since a month is not a year.
LAST_OF_YEAR = {"quarters": (4,), "months": (12,), "fortnights": (26, 27), "weeks": (52, 53), "days": (365, 366)}


def _unit_ending_at(last: float) -> str | None:
    return next((unit for unit, lasts in LAST_OF_YEAR.items() if last in lasts), None)


def climb(values: Sequence[float]) -> bool:
    """Whether whole numbers move by 1 nearly whenever they move, as the parts of a date do in a file's rows."""
    steps = [later - earlier for earlier, later in pairwise(values) if later != earlier]
    if not steps or not all(value.is_integer() and 0 <= value <= 366 for value in values):
        return False
    return max(steps.count(1), steps.count(-1)) >= 0.7 * len(steps)


def are_weeks(values: Sequence[float]) -> bool:
    """Whether numbers with no year beside them climb to 52 or 53, and then start again from 1."""
    jumps = [sorted(pair) for pair in pairwise(values) if abs(pair[0] - pair[1]) > 1]
    return max(values, default=0) <= 53 and ([1, 52] in jumps or [1, 53] in jumps) and climb(values)


def unit_within_years(times: Iterable[tuple[int, int]]) -> str | None:
    """The unit of the numbers in (year, number) pairs, if they run to one unit's end and from 1 in the next year."""
    by_year: defaultdict[int, set[int]] = defaultdict(set)
    for year, number in times:
        by_year[year].add(number)
    ends = [max(numbers) for year, numbers in by_year.items() if 1 in by_year.get(year + 1, ())]
    if not ends or max(map(max, by_year.values())) > max(ends) + 1:
        return None
    return _unit_ending_at(max(ends))
