"""What is believed of a free number before the counts are seen, as a model file or `--prior` writes it."""

import math
from dataclasses import dataclass

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import quoted, short
from epiterm.core.declare.parameter_types import read_call

# The numbers of each law. As for a time spent, the mean and sd are those of the number itself, never of its logarithm.
PRIOR_LAWS = {
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "gamma": ("mean", "sd"),
    "exp": ("mean",),
    "beta": ("a", "b"),
}
_LARGEST, _SMALLEST = 1e30, 1e-30


@dataclass(frozen=True)
class Prior:
    law: str
    numbers: tuple[float, ...]

    @classmethod
    def read(cls, text: object) -> Prior:
        call = read_call(text)
        if call is None:
            raise InputError(f"{quoted(text)} is not a prior: expected a law such as uniform(1, 5) or gamma(2, 0.5).")
        law, numbers = call
        if law not in PRIOR_LAWS:
            raise unknown("law", law, PRIOR_LAWS)
        prior = cls(law, tuple(numbers))
        if fault := prior._fault():
            raise InputError(f"{quoted(text)} is not a prior: {fault}.")
        return prior

    def _fault(self) -> str:
        names = PRIOR_LAWS[self.law]
        if len(self.numbers) != len(names):
            return f"expected {self.law}({', '.join(names)})"
        for name, number in zip(names, self.numbers, strict=True):
            may_be_negative = self.law == "uniform" or (self.law, name) == ("normal", "mean")
            if not (math.isfinite(number) and abs(number) <= _LARGEST):
                return f"its {name} is too large"
            if number < _SMALLEST and not may_be_negative:
                return f"its {name} must be above 0"
        if names[0] == "low" and not self.numbers[0] < self.numbers[1]:
            return "its low must be below its high"
        return ""

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest value that it allows."""
        if PRIOR_LAWS[self.law][0] == "low":
            return self.numbers[0], self.numbers[1]
        return (-math.inf if self.law == "normal" else 0.0), (1.0 if self.law == "beta" else math.inf)

    def __str__(self) -> str:
        return f"{self.law}({', '.join(short(number, 6) for number in self.numbers)})"
