"""The view of a whole epidemic."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import percent, short
from epiterm.core.declare.charts import Axis, Line, Mark, Plot, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Approximation, Suspicion
from epiterm.core.declare.result import Frame, Horizon, Quantity
from epiterm.core.engine.replicates.tally import Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import (
    NO_CASES,
    about,
    answer,
    epidemic_answer,
    headcount,
    insert_eventual_size,
    seen,
    share,
    whole,
)
from epiterm.core.models.infectivity.horizon import compute_eventual_size, resolve_horizon, solve_to_horizon
from epiterm.core.models.infectivity.simulation.jobs import course_job
from epiterm.core.models.infectivity.views.fading import Fading
from epiterm.core.numerics import causes
from epiterm.core.numerics.summaries import bands, measured, sample_note
from epiterm.core.renewal.cases.notation import Law
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory import growth
from epiterm.core.renewal.theory.volterra import Limit, solve

_WORDS = {"S": "susceptible", "E": "exposed", "I": "infectious", "R": "recovered", "E+I": "infected"}
_DAYS = Axis("days")
_EACH_DAY = "New cases each day"
_EVERYONE = Axis("% of all", limits=(0, 1), share=True)
_FEW_CASES = 30


def _markov_series(setting: InfectivitySetting, initial_share: float, times: Array) -> list[Series]:
    """With exponential periods the Volterra system is the Markov ODE."""
    immunity = setting.immunity
    if immunity and immunity.mean:
        immunity = Law("exp", (immunity.mean,))
    markov = replace(setting, profile=setting.profile.with_exponential_periods(), immunity=immunity)
    if markov.start == "growing" and math.isnan(markov.growth_rate):
        return []
    ode = solve(markov, initial_share, times, accuracy=0.25)
    # One fixed curve has no period for the ODE to match, so only S can be compared.
    curves = {"S": ode.susceptible} if setting.profile.is_one_curve else {"S": ode.susceptible, "E+I": ode.infected}
    return [Line(name, "reference", times, curve, label="Markov ODE") for name, curve in curves.items()]


@dataclass(frozen=True)
class _Course:
    setting: InfectivitySetting
    population: int
    initial: int
    limit: Limit
    has_runs: bool
    horizon: Horizon

    @cached_property
    def fading(self) -> Fading:
        return Fading.of(self.setting, self.limit, self.population, self.initial)

    @cached_property
    def markov(self) -> list[Series]:
        return _markov_series(self.setting, self.limit.initial_share, self.limit.times)

    @cached_property
    def long_run(self) -> float | None:
        """The share that is infected in the long run, if immunity wanes."""
        setting = self.setting
        if setting.immunity is None:
            return None
        last_r0 = setting.r0 * setting.schedule()[1][-1]
        return growth.endemic_share(setting.profile, last_r0, setting.immunity) if self.initial else 0.0

    @cached_property
    def on_plateau(self) -> bool:
        """Whether the limit ends on a level that is within the runs' noise of its peak, so that no day stands out."""
        if not (self.long_run and self.has_runs):
            return False
        height, last_fifth = self.limit.peak[0], self.limit.infected[-len(self.limit.times) // 5 :]
        noise = math.sqrt(height / self.population)
        return bool(height - last_fifth.min() < min(2 * noise, 0.2 * height))

    def charts(self, tally: Tally) -> list[Plot]:
        limit, times = self.limit, self.limit.times
        middles = (times[1:] + times[:-1]) / 2
        marks = [Mark("x", day, f"contact {percent(level)}") for day, level in self.setting.contact]
        curves = {"S": limit.susceptible, "E": limit.exposed, "I": limit.infectious, "R": limit.recovered}
        states = {
            name: [*bands(name, times, tally["shares"][row]), Line(name, "theory", times, curve)]
            for row, (name, curve) in enumerate(curves.items())
            if curve.any() or name in "SI"
        }
        every_state = [each for state in states.values() for each in state]
        charts = [Plot("People in each state", _DAYS, _EVERYONE, every_state, marks, focus="I", captions=_WORDS)]
        if self.has_runs:
            gap = [
                *bands("E+I", times, tally["infected"].shifted(-limit.infected)),
                Line("E+I", "theory", times, 0 * times),
            ]
            axis = Axis("% of all", share=True)
            charts.append(Plot("Infected: how far runs are from theory", _DAYS, axis, gap, marks, captions=_WORDS))
        rates = [
            *bands("incidence", middles, tally["incidence"]),
            Line("incidence", "theory", middles, np.diff(limit.cases) / np.diff(times)),
            *bands("force", times, tally["shares"][4]),
            Line("force", "theory", times, limit.force),
        ]
        words = {"incidence": "new cases", "force": "contacts of cases"}
        charts.append(Plot(_EACH_DAY, _DAYS, Axis("% of all", share=True), rates, marks, captions=words))
        infected = [*bands("E+I", times, tally["infected"]), Line("E+I", "theory", times, limit.infected)]
        beside = [*states["S"], *infected, *self.markov]
        charts.append(Plot("Beside the textbook model", _DAYS, _EVERYONE, beside, marks, focus="E+I", captions=_WORDS))
        if self.long_run:
            marks = [*marks, Mark("y", self.long_run, "long run")]
        axis = Axis("% of all", share=True)
        return [*charts, Plot("People infected", _DAYS, axis, infected, marks, captions=_WORDS)]

    def quantities(self, tally: Tally) -> dict[str, Quantity]:
        setting, limit = self.setting, self.limit
        height, day = limit.peak
        length = max(causes.epidemic_length(limit.times, limit.infected), setting.profile.generation_time)
        peak_time = measured(tally["totals"][2], None if self.on_plateau else day)
        found: dict[str, Quantity] = {
            "peak_infected": measured(tally["totals"][1], height),
            "final_size": measured(tally["totals"][0], limit.ever_infected),
            "peak_time": replace(peak_time, floor=length),
            "path_distance": measured(tally["distance"]),
        }
        if self.long_run is not None:
            # A level near 0 is measured against a tenth of the peak, or one person.
            floor = max(height / 10, 1 / self.population)
            found["endemic_infected"] = replace(measured(tally["infected"][-1], limit.infected[-1]), floor=floor)
        found["r0"] = Quantity(theory=setting.r0)
        found["growth_rate"] = Quantity(theory=setting.growth_rate)
        found["long_run_infected"] = Quantity(theory=self.long_run)
        if self.fading.share(tally["died"]) > 0:
            found["died_out"] = measured(tally["died"])
        if self.counts_new_cases:
            drawn = {"final_size": found["final_size"], "most_new_cases": Quantity(theory=self.daily_cases.max())}
            found = drawn | found
        return insert_eventual_size(found, self.eventual_size)

    @cached_property
    def eventual_size(self) -> float | None:
        if self.horizon.is_final:
            return self.limit.ever_infected
        return compute_eventual_size(self.setting, self.population, self.initial)

    @property
    def counts_new_cases(self) -> bool:
        """One curve's faint tail keeps a case infected for long, so new cases tell the epidemic's course better."""
        return self.setting.profile.is_one_curve and not self.long_run

    @cached_property
    def daily_cases(self) -> Array:
        return self.population * np.diff(self.limit.cases) / np.diff(self.limit.times)

    def _busiest_day(self) -> str:
        times, daily = self.limit.times, self.daily_cases
        top = int(np.argmax(daily))
        if top == len(daily) - 1:
            return "new cases are still rising then"
        day = whole((times[top] + times[top + 1]) / 2)
        return f"the theory's new cases peak on day {day}, at {headcount(daily[top])} a day"

    def answer(self, quantities: dict[str, Quantity]) -> str:
        horizon = self.limit.times[-1]
        if not self.initial:
            return NO_CASES
        if not self.long_run:
            return epidemic_answer(
                quantities,
                self.population,
                horizon,
                grows=self.fading.check > 0 or self.limit.peak[0] > 2 * self.limit.initial_share,
                is_over=self.horizon.is_final,
                peak=self._busiest_day() if self.counts_new_cases else "",
            )
        last, died = quantities["endemic_infected"].simulated, quantities.get("died_out", Quantity()).simulated or 0.0
        height, day = seen(quantities["peak_infected"]), seen(quantities["peak_time"])
        course = "it shows no clear peak"
        if self.limit.peak[0] > 1.1 * self.limit.infected[-1]:
            course = f"it peaks on day {whole(day)} with {share(height)} infected"
        if last is None:
            return answer(f"{course}, and never goes away: {share(self.long_run)} stay infected", from_runs=False)
        predicted = f"in theory {share(self.long_run)} stay infected for good"
        if died >= 0.05:
            return answer(f"it dies out by chance in {share(died)} of runs, though {predicted}")
        return answer(f"{course}, and {share(last)} are infected on day {about(horizon, 4)}; {predicted}")

    @cached_property
    def notes(self) -> list[str]:
        profile, notes = self.setting.profile, list[str]()
        if self.limit.coarse:
            notes.insert(0, Approximation("the horizon is too long for the limit to be solved finely."))
        if self.limit.times[-1] > 400 * profile.generation_time:
            notes.append(
                Approximation("on so long a horizon, the runs' peaks and paths fall between the times recorded.")
            )
        if self.on_plateau:
            notes.append("The limit levels off, so it predicts no peak day: on a plateau, a run's peak is only noise.")
        if profile.is_one_curve:
            days = short(profile.mean_infectious, 3)
            notes.append(f"A case counts in I for all {days} days of its curve, so the peak of I overstates illness.")
        if math.isnan(self.setting.growth_rate):
            notes.append("There is no growth rate: with this r0 and profile, cases do not fall exponentially.")
        return notes

    def cause(self, quantities: dict[str, Quantity], tally: Tally) -> str:
        """Why the quantity that is furthest off is so."""
        name, limit = causes.furthest(quantities), self.limit
        if not name:
            return ""
        peak_day = max(limit.peak[1], self.setting.profile.generation_time)
        if limit.coarse or (name.startswith("peak") and limit.times[-1] > 100 * peak_day):
            return "The horizon is too long for the epidemic to be followed finely."
        if name == "peak_infected" and causes.noise_lifts(quantities[name], tally["infected"].mean):
            return causes.PEAK_IS_LIFTED
        died_out = self.fading.cause(tally["died"])
        if died_out and causes.dying_explains(self.fading.share(tally["died"]), quantities[name]):
            return died_out
        people = limit.infected * self.population
        if name == "peak_time" and causes.top_is_flat(quantities[name], limit.times, people):
            return "Several days are nearly as high as the peak, and noise picks a run's highest."
        if self.fading.day and self.fading.fewest < _FEW_CASES:
            return Suspicion(
                f"The theory dips to {short(self.fading.fewest, 2)} cases, where luck may make runs early or late."
            )
        grows = limit.peak[0] > 5 * limit.initial_share
        if grows and self.initial < _FEW_CASES:
            return Suspicion(f"From so few first cases ({self.initial}), luck may make runs early or late.")
        if people.max() < causes.FEW:
            return Suspicion(
                f"With only about {max(round(people.max()), 1)} infected at once, chance may still steer each run."
            )
        return ""


def epidemic(values: Values, run: Run) -> Iterator[Frame]:
    population, initial = values["population"], values["initial_infected"]
    setting = InfectivitySetting.of(values).in_whole_people(initial)
    horizon = resolve_horizon(values["horizon"], setting, population, initial)
    limit = solve_to_horizon(setting, initial / population, horizon)
    course = _Course(setting, population, initial, limit, run.replicates > 0, horizon)
    job = course_job(setting, population, initial, limit.times, limit.infected, course.fading.check, horizon.is_final)
    for tally in run.simulate(job):
        charts, quantities = course.charts(tally), course.quantities(tally)
        notes = [course.fading.note(tally["died"]), *course.notes, sample_note(tally)]
        yield Frame(
            charts,
            quantities,
            notes,
            opens=[chart.title for chart in charts].index(_EACH_DAY) if course.counts_new_cases else len(charts) - 1,
            cause=course.cause(quantities, tally),
            answer=course.answer(quantities),
            horizon=horizon,
        )
