"""The views of the profile itself: `profile` and `r0-map`."""

from collections.abc import Iterator

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import percent
from epiterm.core.declare.charts import Axis, HeatMap, Line, Mark, Plot, Points, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.replicates.job import Job
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import about, answer, doubling, people, seen
from epiterm.core.numerics.summaries import measured, measured_ratio, output_times
from epiterm.core.renewal.cases import laws
from epiterm.core.renewal.cases.profiles import covid
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory import growth

_CURVES_SHOWN = 6
_CURVES_OPENED = 3  # more than these tangle on a small screen
_WORDS = {"cases": "single cases", "mean": "average case"}


def _profile_answer(ages: Array, mean: Array, r0: Quantity, generation: Quantity) -> str:
    if not r0.theory:
        return answer("on none: with an R0 of 0, a case infects nobody")
    wait = f"{about(seen(generation))} days after catching it (the generation time)"
    infects = f"a case infects {people(seen(r0))}, on average {wait}"
    so_far = np.cumsum(mean)
    if so_far[-1] > 0:
        first, last = (about(age) for age in ages[np.searchsorted(so_far, np.array([0.1, 0.9]) * so_far[-1])])
        infects += f", and mostly between days {first} and {last}" if first != last else ""
    return answer(infects, from_runs=r0.simulated is not None)


def profile(values: Values, run: Run) -> Iterator[Frame]:
    setting = InfectivitySetting.of(values)
    generation, types = setting.profile.generation_time, setting.profile.types
    ages = output_times(
        1.05 * max(laws.upper_end(case.latent, 0.01) + laws.upper_end(case.infectious, 0.01) for case in types)
    )
    instant, mean = ages[1] / 100, np.zeros(len(ages))
    for group in setting.new_cases():
        contacts = group.latent.plus(group.offsets, 2 * ages[-1])
        mean += group.share * group.contacts * (contacts.cdf(ages + instant) - contacts.cdf(ages)) / instant
    shown = 0 if setting.profile.is_one_curve else _CURVES_SHOWN
    job = Job("epiterm.core.models.infectivity.simulation.single_cases:sample_cases", (setting, ages), keep=shown)
    axes, marks = (Axis("days since catching it"), Axis("each day")), [Mark("x", generation, "generation time")]

    for tally in run.simulate(job):
        cases = [Line("cases", "run", ages, curve, label="single cases") for curve in tally["curve"].sample]
        means = [Line("mean", "theory", ages, mean)]
        if tally.count > 1:
            means.insert(0, Line("mean", "simulated", ages, tally["curve"].mean))
        charts = [Plot("More cases" if shown else "One case", *axes, [*cases, *means], marks, captions=_WORDS)]
        if shown:
            charts.append(
                Plot("People infected by one case", *axes, [*cases[:_CURVES_OPENED], *means], marks, captions=_WORDS)
            )
        wait = measured_ratio(tally["excess_age"], tally["contacts"], generation)
        r0 = measured(tally["contacts"], setting.r0)
        yield Frame(
            charts,
            {"generation_time": wait, "r0": r0, "growth_rate": Quantity(theory=setting.growth_rate)},
            answer=_profile_answer(ages, mean, r0, wait),
            opens=len(charts) - 1,
        )


def _implied_r0(rate: float, reported: Array, infectivity: Array | float) -> Array:
    """1/R0 is an average over the two types of case, weighted by the contacts that each makes."""
    alone = [covid(1, 1), covid(0, 1)]
    weights = [reported * alone[0].mean_infectious, (1 - reported) * infectivity * alone[1].mean_infectious]
    discounted = sum(
        weight / growth.reproduction_number(each, rate) for weight, each in zip(weights, alone, strict=True)
    )
    return np.asarray(sum(weights) / np.where(discounted > 0, discounted, np.nan))


def _r0_by_unreported(rate: float, reported: float, infectivity: float, r0: float) -> Plot:
    unreported = np.linspace(0, 1, 101)
    guesses = {"if they infect a lot": 1.0, "if they infect little": 0.1}
    series: list[Series] = [
        *(
            Line(name, "theory", unreported, _implied_r0(rate, 1 - unreported, guess))
            for name, guess in guesses.items()
        ),
        Points("your values", "data", np.array([1 - reported]), np.array([r0]), label="your values"),
    ]
    x = Axis("cases that go unreported", limits=(0, 1), share=True)
    return Plot("The R0 that explains the same growth", x, Axis("R0"), series)


def _r0_answer(rate: float, reported: float, r0: float, lowest: float, highest: float) -> str:
    if about(lowest) == about(highest):
        return answer(f"yes, here: if cases {doubling(rate)}, R0 is {about(r0)} however many go unreported")
    yours = f"it is {about(r0)} with {percent(1 - reported)} unreported"
    span = f"if cases {doubling(rate)}, R0 may be from {about(lowest)} to {about(highest)}"
    return answer(
        f"only roughly, as unreported cases go on infecting for longer: {span}; {yours}",
        f"only roughly: {span}; {yours}",
    )


def r0_map(values: Values, run: Run) -> Iterator[Frame]:
    rate, reported, infectivity = values["growth_rate"], values["reported"], values["unreported_infectivity"]
    grid = np.linspace(0, 1, 21)
    r0s, r0 = _implied_r0(rate, grid[:, None], grid), growth.reproduction_number(covid(reported, infectivity), rate)
    lowest, highest = np.nanmin(r0s), np.nanmax(r0s)
    chosen = Points("your values", "data", np.array([infectivity]), np.array([reported]))
    axes = Axis("spread by unreported cases", share=True), Axis("cases reported", share=True), Axis("R0")
    yield Frame(
        [
            HeatMap("R0 for every guess", *axes, grid, grid, r0s, [chosen]),
            _r0_by_unreported(rate, reported, infectivity, r0),
        ],
        {"r0": Quantity(theory=r0), "lowest_r0": Quantity(theory=lowest), "highest_r0": Quantity(theory=highest)},
        ["The lines are for unreported cases that are as infectious as reported ones, and a tenth as infectious."],
        opens=1,
        answer=_r0_answer(rate, reported, r0, lowest, highest),
    )
