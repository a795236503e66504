"""How far a piece of work has come."""

from dataclasses import dataclass

COMPILING = "compiling, on first use only"


@dataclass(frozen=True)
class Progress:
    done: int
    total: int
    unit: str
    fraction: float
    seconds_left: float | None = None
    waiting: str = ""  # what holds the work up, such as COMPILING or a cluster's worker that does not answer
    is_extra: bool = False  # the result is whole already, and these runs are added only to settle its verdict

    @classmethod
    def after(cls, seconds: float, done: int, total: int, unit: str, fraction: float | None = None) -> Progress:
        """Progress with the time left extrapolated from the `seconds` spent."""
        if fraction is None:
            fraction = done / max(total, 1)
        if not fraction or seconds <= 1:
            return cls(done, total, unit, fraction)
        return cls(done, total, unit, fraction, seconds * (1 - fraction) / fraction)

    def __str__(self) -> str:
        text = f"{self.done}/{self.total} {self.unit}"
        if self.waiting:
            return f"{text}, {self.waiting}" if self.done else self.waiting
        if self.seconds_left is None:
            return text
        for unit, size in (("years", 365 * 86400), ("days", 86400), ("h", 3600), ("min", 60)):
            if self.seconds_left >= 2 * size:
                return f"{text}, {self.seconds_left / size:.0f} {unit} left"
        return f"{text}, {self.seconds_left:.0f} s left"
