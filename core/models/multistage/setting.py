"""One epidemic's numbers, and the units of the limit that is shown beside it."""

import math
from dataclasses import dataclass, replace

from epiterm.core.base.text import short

MEAN_FIELD = "mean-field"
_LONGEST = 1e300  # a time that leaves room for arithmetic, however slow the rates


@dataclass(frozen=True)
class MultistageSetting:
    """A_k(t) = a_k(τt / pace) / (α τ^(k−1)), with α the `size_scale` and τ the `time_scale`.

    Stages before the first index case stay empty, so k counts from that stage.
    """

    population: int
    start: tuple[int, ...]
    infection: tuple[float, ...]
    progression: tuple[float, ...]
    regime: str = MEAN_FIELD
    size_scale: float = 1.0
    time_scale: float = 1.0

    @property
    def stages(self) -> int:
        return len(self.infection)

    @property
    def initial(self) -> int:
        return sum(self.start)

    @property
    def skipped(self) -> int:
        """The number of stages that nobody ever enters."""
        return next((stage for stage, cases in enumerate(self.start) if cases), 0)

    @property
    def occupied(self) -> MultistageSetting:
        """The same epidemic without those stages."""
        kept = slice(self.skipped, None)
        return replace(self, start=self.start[kept], infection=self.infection[kept], progression=self.progression[kept])

    @property
    def time_label(self) -> str:
        """Time is in the unit of the rates, which the length of a stage makes plain."""
        first = self.progression[0]
        which = "a stage" if len(set(self.progression)) == 1 else "stage 1"
        return f"time ({which} lasts {short(1 / first, 2)})" if first else "time"

    @property
    def pace(self) -> float:
        """The rate that the paper calls 1. Everything is judged against it, so the unit of time does not matter."""
        progression = self.progression[self.skipped :]
        return math.fsum(progression) / len(progression) or max(*self.infection, *progression) or 1.0

    @property
    def clock(self) -> float:
        """The plain time that one unit of the limit's stands for."""
        return 1.0 if self.regime == MEAN_FIELD else min(self.time_scale / self.pace, _LONGEST)

    @property
    def is_random(self) -> bool:
        """Whether the limit keeps its noise."""
        return self.regime in ("small", "intermediate")

    @property
    def scales(self) -> list[float]:
        """The people that one unit of A_k stands for, for each stage and then for the removed."""
        powers = [max(stage - self.skipped, 0) for stage in range(self.stages + 1)]
        return [self.size_scale * self.time_scale**power for power in powers]

    @property
    def rescaled_start(self) -> list[float]:
        """A_k(0), for each stage and then for the removed."""
        return [cases / scale for cases, scale in zip((*self.start, 0), self.scales, strict=True)]

    @property
    def growths(self) -> list[float]:
        """Each stage's own growth rate while everyone is susceptible, over the pace."""
        pace = self.pace
        return [(gain - loss) / pace for gain, loss in zip(self.infection, self.progression, strict=True)]

    @property
    def drifts(self) -> list[float]:
        """γ_k."""
        return [self.time_scale * growth for growth in self.growths]

    @property
    def natural_horizon(self) -> float:
        """Long enough to see most of an outbreak."""
        live = self.occupied
        if self.regime != MEAN_FIELD:
            return self.clock * (3 if self.regime == "small" else live.stages + 4)
        pace, growth = live.pace, max(live.growths)
        room = self.population / max(self.initial, 1)
        e_folds = math.log(room) + 3 if growth > 0 else 4
        at_threshold = (live.stages + 4) * room ** (1 / (live.stages + 1))
        decisive = min(e_folds / max(abs(growth), 1e-6), at_threshold) / pace
        passage = sum(1 / rate for rate in live.progression if rate > 1e-6 * pace)
        return float(f"{min(decisive + 4 * passage, _LONGEST):.2g}")
