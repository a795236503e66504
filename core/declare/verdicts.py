"""The answer in plain words: does the theory describe these runs? It is made here alone, for every view."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epiterm.core.base.text import grouped, listed, percent, rounded_up, short
from epiterm.core.declare.gaps import RISK, Gap, Parting
from epiterm.core.declare.metrics import SHARE
from epiterm.core.declare.notes import Caution
from epiterm.core.declare.result import Verdict

LONGEST = 150  # letters: two lines of an 80-column screen
_ROW = 77  # letters, after the sign
_MOST_NAMED = 6
_VISIBLE = 0.05  # of the curves' height: about a row of a terminal's chart
_MOST_ASKED = 10**6  # runs that a verdict may suggest


@dataclass(frozen=True)
class Trial:
    """The gaps of one result, and what a sentence about them needs."""

    gaps: Sequence[Gap]
    tolerance: float
    replicates: int
    population: str = ""  # such as "10 000 people", or nothing where the view has no one size
    cause: str = ""
    approximate: bool = False
    parting: Parting | None = None
    rounds: Sequence[int] = ()  # where runs are added until it is settled: their number at each look
    first: str = ""  # the name of the table's first quantity, which a small screen shows alone

    def verdict(self) -> Verdict | None:
        if not self.gaps:
            return None
        if self._differing or self._curves_part:
            return Verdict("differs", self._differs())
        if undecided := [gap for gap in self.gaps if self._at_most(gap) > self.tolerance]:
            bound = max(map(self._at_most, undecided))
            return Verdict("undecided", self._undecided(undecided), bound if math.isfinite(bound) else None)
        return Verdict("agrees", self._agrees())

    def warning(self) -> Caution | None:
        """The note that goes with `differs`, which names what is past the tolerance."""
        named = [f"{gap.metric.label} ({gap_words(gap)})" for gap in self._differing]
        if parting := self._curves_part:
            named.append(f"the curve at {parting.place} ({percent(parting.gap.value, signed=True)} of its height)")
        if not named:
            return None
        past = f"{self._runs} differ from the theory by more than {percent(self.tolerance, 3)}"
        return Mismatch(f"{past} in {_some(named)}. {self._cause}".strip())

    @property
    def is_unexplained(self) -> bool:
        """Whether the theory misses, and no cause is known."""
        return bool(self._differing or self._curves_part) and not self._cause

    def single_runs_note(self) -> str:
        """How far one run strays, in the quantity where that is furthest. A yes or a no has no typical value."""
        typical = {}
        for gap in self.gaps:
            single = gap.single_gaps()
            if gap.has_own_scale or len(single) < 10 or single.min() == single.max():
                continue
            if not np.isin(single, _yes_and_no(gap)).all():
                typical[_name(gap)] = float(np.median(single))
        if not any(typical.values()):
            return ""
        name = max(typical, key=typical.__getitem__)
        return f"The verdict is on the mean of the runs. In one run, {name} is typically {percent(typical[name])} off."

    def scales_note(self) -> str:
        named = [f"{gap.metric.label} ({scale_words(gap)})" for gap in self.gaps if gap.has_own_scale]
        if not named:
            return ""
        return f"Measured against a scale of its own, and not against the theory's value: the gap of {_some(named)}."

    @property
    def _runs(self) -> str:
        return "the approximate runs" if self.approximate else "the runs"

    @property
    def _alarm_risk(self) -> float:
        """Any gap can raise an alarm at any look, so they share the risk (Bonferroni)."""
        return RISK / (len(self.gaps) + (self.parting is not None)) / max(len(self.rounds), 1)

    def _at_most(self, gap: Gap) -> float:
        """To agree wrongly takes one gap on one side of its interval, so only the looks share that risk."""
        return gap.at_most(min(RISK, 2 * RISK / max(len(self.rounds), 1)))

    @cached_property
    def _differing(self) -> list[Gap]:
        return [gap for gap in self.gaps if gap.at_least(self._alarm_risk) > self.tolerance]

    @cached_property
    def _curves_part(self) -> Parting | None:
        parting = self.parting
        if parting is None or not self.gaps:
            return None
        return (
            parting if parting.gap.at_least(self._alarm_risk / parting.among) > max(self.tolerance, _VISIBLE) else None
        )

    @property
    def _cause(self) -> str:
        """The view's, or else what an exact value shows."""
        if self.cause:
            return self.cause
        for gap in self._differing:
            if gap.exact is not None and abs(replace(gap, predicted=gap.exact).value) <= 1.5 * (gap.margin or 0):
                return "The runs match the exact value at this size, so the theory needs more people."
        return ""

    @cached_property
    def _widest(self) -> Gap:
        return max(self.gaps, key=self._at_most)

    @property
    def _fits(self) -> str:
        """With the bound reached, in the unit of the gap that sets it."""
        reached = self._at_most(self._widest)
        bound = rounded_up(reached, 2, self.tolerance if reached <= self.tolerance else math.inf)
        whom = f" {self._runs}" if self.approximate else ""
        # A plain difference has no unit to say what it is of, and only slopes are measured so.
        subject = "The theory's slope" if _kind(self._widest) == _DIFFERENCE else "The theory"
        return f"{subject} fits{whom} to within {_size_words(bound, self._widest, 'percentage points')}"

    @property
    def _at_size(self) -> str:
        return f" at {self.population}" if self.population else ""

    @property
    def _source(self) -> str:
        """Where the bound comes from, since it is not the figure that stands in the table."""
        gap = self._widest
        if gap.is_law:
            return "That is how far apart the two distributions are, partly by chance."
        is_plain = gap.metric.name == self.first and _kind(gap) == _PERCENT
        return f"That is the gap{'' if is_plain else f' in {_name(gap)}'} plus its margin of error."

    def _agrees(self) -> str:
        if not self._at_most(self._widest):
            return f"The theory fits{self._at_size}: there is no gap between it and {self._runs}."
        return _joined(f"{self._fits}{self._at_size}.", self._source)

    def _evidence(self) -> str:
        if not self._differing:
            assert self.parting is not None
            simulated, predicted = _told_apart(self.parting.gap)
            return f"the curves part most at {self.parting.place}, with {simulated} in {self._runs}, not {predicted}"
        # A mean tells a reader more than a distance between laws does.
        worst = max(self._differing, key=lambda gap: (not gap.is_law, gap.at_least()))
        if worst.is_law:
            return f"its distribution and that of {self._runs} are {percent(worst.value)} apart"
        simulated, predicted = _told_apart(worst)
        return f"{_name(worst)} is {simulated} in {self._runs}, not {predicted}"

    def _differs(self) -> str:
        brief = f"The theory misses: {self._evidence()}."
        full = f"The theory misses{self._at_size}: {self._evidence()}."
        briefest = brief.replace(" in the runs", "")
        choices = [*(f"{finding} {self._cause}".strip() for finding in (full, brief, briefest)), full]
        return next((text for text in choices if len(text) <= LONGEST), brief)

    def _undecided(self, undecided: list[Gap]) -> str:
        if unknown := [gap for gap in undecided if gap.margin is None]:
            advice = self._next_step(math.inf) or "Try more runs."
            return _joined(f"No bound yet: {_name(unknown[0])} has no margin of error with so few runs.", advice)
        hardest = max(undecided, key=lambda gap: gap.more_runs(self.tolerance))
        if hardest.has_no_spread and abs(hardest.value) > self.tolerance:
            simulated, predicted = _told_apart(hardest)
            alike = f"{_name(hardest)} is {simulated} in every run, not {predicted}"
            return _joined(f"No bound yet: {alike}.", "Runs with no spread prove nothing.")
        so_far = f"{self._fits} so far"
        # A gap that looks real, though it is not yet proved, must not hide behind the word "fits".
        suspect = max(undecided, key=self._beyond_noise)
        if not suspect.is_law and self._beyond_noise(suspect) > self.tolerance:
            simulated, predicted = _told_apart(suspect)
            doubt = f"{so_far}, and may miss: {_name(suspect)} is {simulated} in {self._runs}, not {predicted}."
            next_step = self._next_step(suspect.more_runs(self.tolerance))  # one miss settles it
            return _joined(doubt if len(doubt) <= LONGEST else f"{so_far}, and may miss.", next_step)
        if self._is_close_call(undecided):
            name = "" if self._widest.metric.name == self.first else f" in {_name(self._widest)}"
            near = f"The gap{name} is too near the tolerance, {percent(self.tolerance, 3)}, to tell."
            return _joined(f"{so_far}.", near, self._next_step(math.inf))
        return _joined(f"{so_far}.", self._source, self._next_step(hardest.more_runs(self.tolerance)))

    def _beyond_noise(self, gap: Gap) -> float:
        return abs(gap.value) - gap.noise(RISK / len(self.gaps))

    def _is_close_call(self, undecided: list[Gap]) -> bool:
        """Whether `auto` has ended with gaps that are well measured, and lie at the tolerance itself."""
        return self._is_spent and all(gap.margin is not None and gap.margin < self.tolerance / 2 for gap in undecided)

    @property
    def _is_spent(self) -> bool:
        return bool(self.rounds) and self.replicates >= self.rounds[-1]

    def _next_step(self, more_runs: float) -> str:
        if self._is_spent:
            return f"The budget of {grouped(self.replicates)} runs is spent."
        if self.rounds:
            return "More runs will narrow it."
        needed = max(self.replicates * more_runs, 100)
        if needed > _MOST_ASKED:
            return ""
        return f"Try {grouped(rounded_up(needed, 1))} runs to settle it."


class Mismatch(Caution):
    """The warning of a verdict of `differs`. Where the verdict is shown, this need not be urgent too."""


def _joined(*sentences: str) -> str:
    """The first, with those of the others that there is room for. The last has the first claim."""
    first, *others = filter(None, sentences)
    kept: list[str] = []
    for sentence in reversed(others):
        text = " ".join([first, sentence, *kept])
        if len(text) <= LONGEST and len(textwrap.wrap(text, _ROW, break_on_hyphens=False)) <= 2:
            kept.insert(0, sentence)
    return " ".join([first, *kept])


def _name(gap: Gap) -> str:
    """In quotes, as it is a row of the table and need not read as a noun."""
    return f'"{gap.metric.label}"'


def _some(named: list[str]) -> str:
    if len(named) > _MOST_NAMED:
        named = [*named[: _MOST_NAMED - 1], f"{len(named) - _MOST_NAMED + 1} more"]
    return listed(named, "and")


_PERCENT, _POINTS, _DIFFERENCE = range(3)


def _kind(gap: Gap) -> int:
    if gap.metric.against != 1 and not (gap.has_own_scale and gap.scale == 1 and gap.metric.unit == SHARE):
        return _PERCENT
    return _POINTS if gap.metric.unit == SHARE else _DIFFERENCE


def _size_words(size: float, gap: Gap, points: str = "points") -> str:
    if _kind(gap) == _PERCENT:
        return percent(size)
    return f"{short(100 * size, 2)} {points}" if _kind(gap) == _POINTS else short(size, 2)


def gap_words(gap: Gap) -> str:
    sign = "+" if gap.value > 0 and not gap.is_law else ""
    whole = f" of {_amount(gap.scale, gap, 3)}" if gap.has_own_scale and _kind(gap) == _PERCENT else ""
    return f"{sign}{_size_words(gap.value, gap)}{whole}"


def scale_words(gap: Gap) -> str:
    return f"against {_amount(gap.scale, gap, 3)}"


def _yes_and_no(gap: Gap) -> list[float]:
    return [abs(outcome - gap.predicted) / gap.scale for outcome in (0.0, 1.0)]


def _told_apart(gap: Gap) -> tuple[str, str]:
    """The simulated and predicted values, with enough digits to differ."""
    for digits in range(3, 12):
        simulated, predicted = (_amount(value, gap, digits) for value in (gap.simulated, gap.predicted))
        if simulated != predicted:
            break
    return simulated, predicted


def _amount(value: float, gap: Gap, digits: int) -> str:
    if gap.metric.unit == SHARE:
        return percent(value, digits)
    return grouped(value) if 10**4 <= abs(value) < 1e12 and math.isfinite(value) else short(value, digits)
