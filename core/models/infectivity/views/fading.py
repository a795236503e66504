"""Runs in which the infection dies out while the limit, which can hold a fraction of a case, goes on."""

from dataclasses import dataclass

import numpy as np

from epiterm.core.base.text import percent, short
from epiterm.core.declare.notes import Caution
from epiterm.core.engine.replicates.tally import Summary
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory import growth
from epiterm.core.renewal.theory.volterra import Limit

# Shares of runs.
_WORTH_SAYING = 0.005
_MISLEADING = 0.015


def share_of_runs(share: float) -> str:
    return percent(share, 3 if 0.99 < share < 1 else 2)


def last_rise(setting: InfectivitySetting, limit: Limit, population: int) -> int:
    """The last output time by which the limit has a case or more and is still going strong; 0 if there is none.

    A run with nobody infected then has died out, and has not merely finished.
    """
    lasts = setting.immunity is not None and setting.r0 * setting.schedule()[1][-1] > 1
    alive = limit.infected * population >= 1
    if lasts and alive[-1]:
        return len(alive) - 1
    # Before its first cases recover, even an epidemic that cannot grow adds to the infected.
    days, levels = setting.schedule()
    contact = levels[np.searchsorted(days, limit.times, side="right") - 1]
    growing = setting.r0 * contact * limit.susceptible > 1
    return int(np.flatnonzero(alive & growing).max(initial=0))


@dataclass(frozen=True)
class Fading:
    check: int  # the output time at which runs are looked at
    fewest: float  # people that the limit has infected before then
    day: float  # when it has so few; 0 if that is at the start
    expected: float  # the share of runs that die out at the start, where theory gives it; otherwise NaN

    @classmethod
    def of(cls, setting: InfectivitySetting, limit: Limit, population: int, initial: int) -> Fading:
        check = last_rise(setting, limit, population)
        days = limit.nodes[limit.nodes <= limit.times[check]]
        people = limit.infected_at(days) * population
        lowest = int(np.argmin(people))
        has_trough = people[lowest] < 0.9 * initial
        expected = np.nan
        if check and not has_trough and not setting.contact and setting.start != "growing":
            expected = growth.extinction_probability(setting.profile, setting.r0) ** initial
        return cls(check, float(people[lowest]), float(days[lowest]) if has_trough else 0.0, expected)

    @property
    def below_one_case(self) -> bool:
        return self.day > 0 and self.fewest < 1

    def share(self, died: Summary) -> float:
        """Of the runs so far, or NaN."""
        return float(died.mean) if self.check else np.nan

    def cause(self, died: Summary) -> str:
        share = self.share(died)
        if not share > _MISLEADING:
            return ""
        if self.below_one_case:
            return f"The theory falls below one case, and the infection died out in {share_of_runs(share)} of runs."
        return f"The infection died out in {share_of_runs(share)} of runs, which the theory cannot do."

    def note(self, died: Summary) -> str:
        share = self.share(died)
        seen = f"the infection died out in {share_of_runs(share)} of runs" if share > _WORTH_SAYING else ""
        if self.below_one_case:
            runs = f", and {seen}" if seen else ""
            return Caution(
                f"the limit falls below one case{runs}. It comes back from a fraction of a person, at its lowest on "
                f"day {short(self.day, 3)}, which no run can do."
            )
        if seen and self.day:
            sentence = f"{seen}: the limit falls to {short(self.fewest, 2)} cases on day {short(self.day, 3)}."
        elif seen:
            sentence = f"{seen}, which the limit ignores."
        elif not died.count and self.expected > _WORTH_SAYING:
            share = self.expected
            sentence = f"about {share_of_runs(share)} of runs die out early, which the limit ignores."
        elif not died.count and self.day and self.fewest < 10:
            return Caution(f"runs may die out: the limit falls to {short(self.fewest, 2)} cases before it comes back.")
        else:
            return ""
        return Caution(sentence) if share > _MISLEADING else sentence[0].upper() + sentence[1:]
