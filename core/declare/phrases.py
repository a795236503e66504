"""A parameter in everyday words: those that name one of its values, and those that it is searched for by."""

from collections.abc import Sequence
from dataclasses import dataclass

from epiterm.core.base.text import exactly, listed, percent, short

Changes = Sequence[tuple[float, float]]  # (time, the level from then on)

NO_LOCKDOWN = "no lockdown"
LOCKDOWN_WORDS = ("lockdown", "distancing", "restrictions", "intervention")
# By how a word of the name begins, so that the parameters of users' files are found too.
_SEARCH_WORDS = {
    ("contact", "lockdown", "distanc"): LOCKDOWN_WORDS,
    ("r0",): ("reproduction number", "contagious"),
    ("beta", "transmi", "transfer"): ("transmission", "contagious"),
    ("vacc", "cover"): ("vaccine", "vaccination", "immunise"),
    ("immun", "wan"): ("immunity", "waning", "reinfection"),
    ("latent", "incubat"): ("incubation", "latent period"),
    ("infectious", "recover"): ("recovery", "infectious period"),
    ("population",): ("people", "town", "size"),
    ("initial",): ("first cases", "index cases", "start"),
    ("horizon",): ("time", "days", "length"),
}


def usual_search_words(name: str) -> list[str]:
    parts = name.lower().split("_")
    return [word for stems, words in _SEARCH_WORDS.items() if any(p.startswith(stems) for p in parts) for word in words]


def in_sentence(label: str) -> str:
    """A label without its opening capital, unless that belongs to a symbol such as R0."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


@dataclass(frozen=True)
class Timetable:
    """Levels over time, to be put into words."""

    noun: str
    opening: float
    changes: Changes
    moment: str = "day"  # the unit of time

    @classmethod
    def of(cls, noun: str, levels: Changes, usual: float = 1.0, moment: str = "day") -> Timetable:
        """`usual` holds until the first of `levels`. A level that repeats the one before is no change."""
        changes: list[tuple[float, float]] = []
        for time, level in levels:
            if level != (changes[-1][1] if changes else usual):
                changes.append((time, level))
        return cls(noun, usual, changes, moment)

    @property
    def _is_contact(self) -> bool:
        return self.noun == "contact" and self.opening == 1

    def _level(self, level: float) -> str:
        return percent(level, 6) if self._is_contact else short(level, 6)

    def _when(self, time: float) -> str:
        return f"{self.moment} {exactly(time)}"

    def names(self) -> tuple[str, ...]:
        """The briefest first, and last one that tells it from every other schedule."""
        if not self.changes:
            return (
                (NO_LOCKDOWN,)
                if self._is_contact
                else (f"steady {self.noun}", f"{self.noun} {self._level(self.opening)}")
            )
        (time, level), *later = self.changes
        is_cut = level < self.opening
        event = "lockdown" if self._is_contact and is_cut else f"{self.noun} {'cut' if is_cut else 'raised'}"
        steps = [f"{self._level(level)} from {self._when(time)}" for time, level in self.changes]
        whole = f"{self.noun} {listed(steps, 'and')}"
        if not later:
            return f"{event} on {self._when(time)}", f"{event} to {self._level(level)} on {self._when(time)}", whole
        end, last = later[0]
        if len(later) == 1 and last == self.opening:
            return f"{event} from {self._when(time)} to {exactly(end)}", whole
        if len(later) == 1 and is_cut and level < last < self.opening:
            return f"{event} on {self._when(time)}, eased on {self._when(end)}", whole
        return f"{event} in {len(self.changes)} steps", whole
