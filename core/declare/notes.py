"""The notes that change how a result's numbers must be read. They go wherever the numbers go.

Each is a string, which starts with its kind's word, so programs that read notes as text see the kind too.
"""

from collections.abc import Iterable
from typing import ClassVar, Self


class Caveat(str):
    word: ClassVar[str]

    def __new__(cls, sentence: str) -> Self:
        return super().__new__(cls, f"{cls.word}: {sentence}")

    def __getnewargs__(self) -> tuple[str]:
        return (self.sentence,)

    @property
    def sentence(self) -> str:
        """The note without its first word."""
        return self.removeprefix(f"{self.word}: ")

    def extended(self, more: str) -> Self:
        """This note with more said at its end."""
        return type(self)(self.sentence + more)


class Caution(Caveat):
    """The numbers may mislead: a prediction is outside its range, or the data are not what they seem."""

    word = "Warning"


class Approximation(Caveat):
    """Something that is usually exact is not."""

    word = "Approximate"


class Suspicion(str):
    """A cause of a miss that only a rule of thumb suggests. No verdict states it: beside a miss, it is a plain note."""


def restored(note: str) -> str:
    """A note that was saved as text, as the kind that it was."""
    for kind in (Caution, Approximation):
        if note.startswith(f"{kind.word}: "):
            return kind(note.removeprefix(f"{kind.word}: "))
    return note


def gravest_first(notes: Iterable[str]) -> list[str]:
    return sorted(notes, key=lambda note: (not isinstance(note, Caution), not isinstance(note, Caveat)))
