"""The view of one epidemic in a small town, person by person."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped, short
from epiterm.core.declare.charts import Axis, Chart, Mark, People
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.run import Run
from epiterm.core.models.infectivity.horizon import resolve_horizon, solve_to_horizon
from epiterm.core.models.infectivity.simulation.jobs import course_job, epidemic_job
from epiterm.core.numerics.one_run import busiest, count_active_times, curve_beside, first_and_all
from epiterm.core.renewal.setting import InfectivitySetting

_STATES = ("susceptible", "exposed", "infectious", "recovered")
_SUSCEPTIBLE, _EXPOSED, _INFECTIOUS, _RECOVERED = range(4)
_LARGEST_TOWN = 10_000
_MOST_CASES = 50_000  # that are written down, where people can be infected again


def _who(diary: Array, population: int, initial: int) -> Array:
    """The person behind each case. The kernel knows a place in the row of susceptible people, and no names."""
    row = list(range(initial, population))
    people = list(range(initial))
    returning = iter(np.argsort(diary[:, 3], kind="stable").tolist())
    back = next(returning, None)
    for infected, *_, place in diary[initial:].tolist():
        while back is not None and diary[back, 3] < infected:
            row.append(people[back])
            back = next(returning, None)
        people.append(row.pop(int(place)))
    return np.array(people, int)


def town_of(diary: Array, population: int, initial: int, duration: float, still: float, seed: int) -> People:
    """`diary` has a row for each case: when it is infected, infectious, recovered and susceptible, and its place."""
    # Everybody mixes with everybody, so where a person stands means nothing.
    seats = np.random.default_rng(seed).permutation(population)
    times = np.maximum(diary[:, :4], 0).ravel()
    who = np.repeat(seats[_who(diary, population, initial)], 4)
    into = np.tile([_EXPOSED, _INFECTIOUS, _RECOVERED, _SUSCEPTIBLE], len(diary))
    order = np.argsort(times, kind="stable")
    order = order[times[order] <= duration]
    start = np.full(population, _SUSCEPTIBLE)
    return People("One town", _STATES, start, times[order], who[order], into[order], duration, still=still)


def _answer(population: int, limit_size: float, size: float | None, peak_day: float, until: float | None) -> str:
    """`until` is the horizon, unless that is the end of the epidemic."""
    by = " in the end" if until is None else f" by day {short(until, 4)}"
    expected = f"The theory expects {grouped(limit_size)}"
    if size is None:
        return f"{expected} of the {grouped(population)} people to catch it{by}."
    has_peaked = size and (until is None or peak_day < 0.9 * until)
    peak = f", with a peak on day {short(peak_day, 2)}" if has_peaked else ""
    return f"In this run {grouped(size)} of {grouped(population)} people catch it{by}{peak}. {expected} to catch it."


def people(values: Values, run: Run) -> Iterator[Frame]:
    population, initial, notes = values["population"], values["initial_infected"], []
    if population > _LARGEST_TOWN:
        population, initial = _LARGEST_TOWN, max(round(initial * _LARGEST_TOWN / population), min(initial, 1))
        notes.append(Caution(f"this view shows a town of {grouped(population)}, with {initial} first cases."))
    setting = InfectivitySetting.of(values).in_whole_people(initial)
    horizon = resolve_horizon(values["horizon"], setting, population, initial)
    limit = solve_to_horizon(setting, initial / population, horizon)
    times = limit.times
    pages = population if setting.immunity is None else _MOST_CASES
    in_detail = epidemic_job("diary", setting, population, initial, times, pages, horizon=times[-1])
    marks = [Mark("x", day, "") for day, _ in setting.contact]
    for first, tally in first_and_all(run, in_detail, course_job(setting, population, initial, times, limit.infected)):
        played, size = first.get("infectious"), first.get("size")
        prevalence = first.get("infected", limit.infected * population)
        # One replicate in a thousand outlasts the horizon `auto`.
        own_horizon = replace(horizon, is_final=horizon.is_final and bool(prevalence[-1] < 0.5))
        shown = slice(count_active_times(limit.infected * population, prevalence) if horizon.is_final else None)
        runs, expected_counts = tally["shares"][2, shown].scaled(population), limit.infectious[shown] * population
        played = None if played is None else played[shown]
        curve = curve_beside("infectious", Axis("days"), times[shown], expected_counts, runs, played, marks)
        charts: list[Chart] = [curve]
        said, peak_day = list(notes), 0.0
        if played is not None:
            diary, peak_day = first["diary"][np.isfinite(first["diary"][:, 0])], busiest(times, played)
            charts.insert(0, town_of(diary, population, initial, float(times[shown][-1]), peak_day, run.seed))
            if len(diary) == _MOST_CASES:
                last = short(diary[-1, 0], 3)
                said.append(Caution(f"the town shows no new cases after day {last}: they are too many."))
        expected, caught = limit.ever_infected * population, None if size is None else float(size)
        yield Frame(
            charts,
            {"people_infected": Quantity(theory=expected, simulated=caught)},
            [*said, "Everybody mixes with everybody, so neighbours in the picture are no likelier to meet."],
            answer=_answer(population, expected, caught, peak_day, None if own_horizon.is_final else horizon.time),
            horizon=own_horizon,
        )
