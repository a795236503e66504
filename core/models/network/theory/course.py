"""The three theories over time: the choice of steps, and the curves that follow from who is infected when."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.notes import Approximation
from epiterm.core.engine.workers.memory import LEDGER, Need
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.models.network.theory.edges import EdgeKinds, Timing
from epiterm.core.models.network.theory.ending import Ending
from epiterm.core.models.network.theory.first_cases import seeding_for
from epiterm.core.models.network.theory.march import Closure, march
from epiterm.core.models.network.theory.messages import Messages
from epiterm.core.numerics.horizon import round_up_time
from epiterm.core.renewal.cases import laws
from epiterm.core.renewal.cases.notation import LONGEST
from epiterm.core.renewal.cases.tables import NODES
from epiterm.core.renewal.theory.cohorts import Future
from epiterm.core.renewal.theory.volterra import Limit, solve

_STEPS_A_SCALE = ((300, 32), (3000, 16), (10**6, 6), (math.inf, 4))  # with fewer links than so many
_MOST_STEPS = 3000
_MOST_EXACT_MESSAGES = 20_000
_LARGE = 150_000  # arcs, from which a random graph's messages are as good as all alike
_HISTORY_BYTES = 2 * 10**9
_FADED = 0.01  # of the peak


@dataclass(frozen=True, eq=False)
class Path:
    """One theory's share of everybody who have been infected, at even steps."""

    setting: NetworkSetting
    step: float
    infected: Array
    is_over: bool

    @cached_property
    def _limit(self) -> Limit:
        """It runs on without new cases until the last have recovered."""
        setting = self.setting
        longest = max(
            laws.upper_end(c.latent, 1e-6) + laws.upper_end(c.infectious, 1e-6) for c in setting.profile.types
        )
        more = min(math.ceil(longest / self.step) + 2, 10 * _MOST_STEPS) if self.is_over else 0
        infected = np.pad(np.maximum.accumulate(self.infected), (0, more), "edge")
        first = setting.initial / setting.people
        grid = self.step * np.arange(len(infected))
        hazard = -np.log(np.maximum(1 - infected, 1e-300) / max(1 - first, 1e-300))
        future = Future(setting.mixing(setting.r0).new_cases(), None, grid[-1], NODES)
        return Limit(grid, first, grid, np.diff(infected), hazard, future, future, coarse=False)

    def at(self, times: Array) -> Limit:
        return replace(self._limit, times=times)

    def fading_day(self) -> float:
        """When the number infected last falls to a small part of its peak."""
        limit = self._limit
        return float(limit.grid[np.flatnonzero(limit.infected >= _FADED * limit.infected.max())[-1]])


@dataclass(frozen=True, eq=False)
class NetworkCourse:
    ending: Ending
    until: float  # infinite to follow the epidemic to its end
    _timings: dict[tuple[float, ...], Timing] = field(default_factory=dict)  # which the two theories often share

    @property
    def _setting(self) -> NetworkSetting:
        return self.ending.setting

    @cached_property
    def _schedule(self) -> tuple[Array, Array]:
        days, levels = self._setting.mixing(0).schedule()
        return days[days < self.until], levels[days < self.until]

    @property
    def _is_steady(self) -> bool:
        return len(self._schedule[0]) == 1

    @cached_property
    def _messages(self) -> Messages:
        setting, graph = self._setting, self._setting.remaining
        return Messages(graph, seeding_for(graph, setting.initial, setting.present, _MOST_EXACT_MESSAGES))

    @cached_property
    def _is_uniform(self) -> bool:
        """Whether every message is the same, so that the degree theory is message passing."""
        graph = self._setting.remaining
        is_regular = graph.weights is None and np.ptp(graph.degrees) == 0
        has_that_law = self.ending.law is None or (
            len(self.ending.degrees.counts) == 1 and not self._setting.vaccinated
        )
        return bool(is_regular and has_that_law and self._messages.seeding.is_plain)

    @property
    def borrows_curves(self) -> bool:
        """Whether the degree theory stands in for message passing, which would be slow and give the same."""
        family = self._setting.family
        is_tree_like = family is not None and family.name in ("regular", "poisson", "negbin")
        return is_tree_like and self._setting.remaining.arcs > _LARGE and not self._is_uniform

    @property
    def _links(self) -> int:
        """The messages that are followed in time."""
        return 1 if self._is_uniform or self.borrows_curves else self._setting.remaining.arcs

    @property
    def is_slow(self) -> bool:
        return self._setting.remaining.arcs > _LARGE

    @cached_property
    def _kinds(self) -> EdgeKinds:
        setting = self._setting
        return EdgeKinds.of(setting.profile, self.ending.rates(setting.remaining), float(self._schedule[1].max()))

    @cached_property
    def _time_scale(self) -> float:
        """The shorter of the generation time and, roughly, the fastest time to grow by a factor e."""
        setting, ending = self._setting, self.ending
        mean_rate = float(ending.rates(setting.remaining).mean())
        growth = setting.mixing(min(mean_rate * max(ending.degrees.onward, 1), 1e4)).fastest_growth
        return min(setting.profile.generation_time, 1 / max(growth, 1e-300))

    @cached_property
    def _reach(self) -> float:
        """The age of infection after which a case is forgotten."""
        return min(self._setting.profile.generation_end(1e-7 if self._links == 1 else 2e-4), self.until)

    def _first_step(self) -> float:
        links = self._links
        steps_a_scale = next(steps for fewer, steps in _STEPS_A_SCALE if links < fewer)
        if self._is_uniform:
            steps_a_scale *= 2
        most_lags = min(max(_HISTORY_BYTES // (4 * max(links, 1)), 8), 2000)
        if not self._is_steady:  # each step near a change then costs a sum over all the lags
            steps_a_scale, most_lags = min(steps_a_scale, 16), min(most_lags, 200)
        return max(min(self._time_scale / steps_a_scale, self.until / 50), self._reach / most_lags)

    def _path(self, closure: Closure, kinds: EdgeKinds) -> Path:
        """An epidemic that drags on is solved again, with longer ones."""
        setting, step = self._setting, self._first_step()
        while True:
            lags = math.ceil(self._reach / step) + 2
            LEDGER.places(Need(kept=(4 * lags + 80) * closure.links), 1)
            fresh = Timing(setting.profile, kinds.rates, self._schedule, step, lags, max(128 // lags, 2))
            timing = self._timings.setdefault((step, *kinds.rates), fresh)
            needed = math.ceil(min(self.until, 10 * LONGEST) / step) + 1
            steps = min(needed, _MOST_STEPS + lags)
            infected, is_over = march(closure, kinds, timing, self.ending.degrees.onward, steps)
            if is_over or steps == needed:
                return Path(setting, step, self.ending.present_share * infected, is_over)
            step *= 4

    @cached_property
    def by_degrees(self) -> Path:
        rates = self.ending.law_rates
        return self._path(self.ending.degrees, self._kinds.averaged() if rates is None else EdgeKinds(rates))

    @cached_property
    def by_messages(self) -> Path:
        if self._is_uniform or self.borrows_curves:
            return self.by_degrees
        return self._path(self._messages, self._kinds)

    def well_mixed(self, times: Array, accuracy: float = 0.25) -> Limit:
        """In shares of those who are not vaccinated."""
        setting = self._setting
        mixing = setting.mixing(setting.r0 * self.ending.present_share)
        return solve(mixing, setting.initial / setting.present, times, accuracy)

    def horizon(self, path: Path) -> float:
        """The days to draw."""
        if math.isfinite(self.until):
            return self.until
        days = path.fading_day() if self._setting.initial else 0.0
        # Loops slow the runs down, and the theory knows nothing of them.
        slack = 1.1 if self.ending.law is not None else 1.4
        return min(round_up_time(slack * max(days, self._setting.profile.generation_time)), LONGEST)

    def _is_settled(self, path: Path) -> bool:
        """Whether the size is that of an epidemic that has ended with no change in contact, which needs no steps."""
        return self._is_steady and (path.is_over or math.isinf(self.until))

    @property
    def borrows_size(self) -> bool:
        return self.borrows_curves and not self._is_settled(self.by_messages)

    def _size(self, path: Path) -> float:
        return float(np.interp(self.until, path.step * np.arange(len(path.infected)), path.infected))

    @property
    def final_size(self) -> float:
        return self.ending.final_size if self._is_settled(self.by_messages) else self._size(self.by_messages)

    @property
    def degree_size(self) -> float:
        return self.ending.degree_size if self._is_settled(self.by_degrees) else self._size(self.by_degrees)

    @cached_property
    def well_mixed_size(self) -> float:
        if math.isfinite(self.until):
            return self.ending.present_share * self.well_mixed(np.array([0, self.until]), accuracy=1).ever_infected
        if self._is_steady:
            return self.ending.well_mixed_size
        followed = self.by_degrees.step * len(self.by_degrees.infected)
        end = min(self._schedule[0][-1], 2 * followed) + 20 * self._setting.profile.generation_time
        for _ in range(6):
            limit = self.well_mixed(np.array([0, 0.9 * end, end]))
            if limit.infected[-1] <= min(1e-5 * limit.ever_infected, limit.infected[-2] + 1e-15):
                break
            end *= 3
        return self.ending.present_share * limit.ever_infected

    def notes(self) -> list[str]:
        notes = self.ending.size_notes() if self._is_settled(self.by_messages) else []
        if self.borrows_curves:
            borrowed = "curves, peak and final size" if self.borrows_size else "curves and peak"
            notes.append(f"On so large a random graph, the theory's {borrowed} come from contact counts alone.")
        if self.by_messages.step > self._time_scale / 2:
            notes.append(Approximation("the theory's steps are too long to follow this epidemic's curves closely."))
        return notes
