"""The view of one run in a small town, home by home."""

from collections.abc import Iterator

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped, percent
from epiterm.core.declare.charts import Chart, People
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.replicates.job import Job
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import about
from epiterm.core.models.household import limit
from epiterm.core.models.household.classes import HouseholdSetting
from epiterm.core.numerics.one_run import busiest, curve_beside, first_and_all
from epiterm.core.numerics.summaries import output_times

_KERNEL = "epiterm.core.models.household.kernel"
_LARGEST_TOWN = 3000  # people


def town_of(sizes: Array, cases: Array, times: Array, still: float, seed: int) -> People:
    """`cases` has a row for each home. Its members are alike, so which of them are the cases is drawn at random."""
    rng = np.random.default_rng(seed)
    firsts = np.cumsum(sizes) - sizes
    ill = np.zeros(sizes.sum(), bool)
    changes = np.diff(cases, axis=1, prepend=0)
    events = []
    for moment, home in np.argwhere(changes.T).tolist():
        falls_ill = changes[home, moment] > 0
        members = np.arange(firsts[home], firsts[home] + sizes[home])
        chosen = rng.permutation(members[ill[members] != falls_ill])[: abs(changes[home, moment])]
        ill[chosen] = falls_ill
        events += [(times[moment], person, falls_ill) for person in chosen.tolist()]
    when, who, into = np.array(events, float).reshape(-1, 3).T
    states, start = ("susceptible", "infected"), np.zeros(len(ill), int)
    return People("Homes", states, start, when, who, into, float(times[-1]), homes=sizes, still=still, clock="time")


def _answer(expected: float, first: dict[str, Array], until: float) -> str:
    if not first:
        return f"The theory expects {percent(expected)} of people to be infected at the end."
    last, everyone = first["cases"][:, -1], grouped(first["sizes"].sum())
    found = f"{grouped(last.sum())} of {everyone} people are infected, in {np.count_nonzero(last)} of {len(last)} homes"
    if not last.any():
        found = f"none of the {everyone} people is infected"
    in_theory = grouped(expected * first["sizes"].sum())
    return f"When this run ends, at time {about(until, 4)}, {found}. The theory expects {in_theory} people."


def people(values: Values, run: Run) -> Iterator[Frame]:
    setting, share, times = HouseholdSetting.of(values), values["initial_share"], output_times(values["horizon"])
    homes = min(values["households"], max(round(_LARGEST_TOWN / setting.law.mean), 1))
    smaller = Caution(f"this view shows a town of {homes} homes.") if homes < values["households"] else ""
    shares, arguments = limit.prevalences(setting, share, times)[0], (setting, homes, share, times)
    jobs = Job(f"{_KERNEL}:every_home", arguments), Job(f"{_KERNEL}:prevalence", arguments)
    for first, tally in first_and_all(run, *jobs):
        everyone = first["sizes"].sum() if first else homes * setting.law.mean
        played = first["cases"].sum(axis=0) if first else None
        runs = tally["shares"][0].scaled(everyone)
        charts: list[Chart] = [curve_beside("infected", setting.time_axis, times, shares * everyone, runs, played, [])]
        if played is not None:
            sizes, cases = first["sizes"].astype(int), first["cases"].astype(int)
            still = float(times[-1]) if played[-1] else busiest(times, played)
            charts.insert(0, town_of(sizes, cases, times, still, run.seed))
        at_end = Quantity(theory=shares[-1] * everyone, simulated=None if played is None else played[-1])
        notes = [smaller, "People who stand together share a home.", setting.law.note]
        yield Frame(charts, {"people_infected": at_end}, notes, answer=_answer(float(shares[-1]), first, times[-1]))
