"""The `paths` view: S, I and R over time, beside the mean of their limit, which is itself random."""

from collections.abc import Iterator

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import percent
from epiterm.core.declare.charts import Axis, Band, Line, Mark, Plot, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.replicates.job import Job, Trajectories
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import answer, seen, share
from epiterm.core.models.chase import HORIZON
from epiterm.core.models.chase.laws import NAMES, WORDS
from epiterm.core.numerics.ode import integrate
from epiterm.core.numerics.summaries import bands, measured, output_times, sample_note

_KERNEL = "epiterm.core.models.chase.kernel"
_DRAWS, _GENERATOR = 1021, np.array([1, 374, 428])  # a rank-1 lattice rule, for averaging over three uniforms
_CLOCK_STEPS = 1 / (1 + np.exp(-np.sinh(np.linspace(-4, 3.2, 120))))  # from 0 to 1, finest at both ends


def limit_paths(population: int, rate: float, real: bool, times: Array) -> Array:
    """S, I and R in equally likely paths of the limit; shape (draws, 3, times).

    On the decoupled clock u, S = N e^(−λu) and R = 1 + W(e^u − 1) with W ~ Exp(1) (Proposition 1.3), until the last of
    N waits of rate λ ends or I is 0. In real time du/dt = I, and the first case's line counts for another Exp(1).
    """
    uniforms = ((np.arange(_DRAWS)[:, None] * _GENERATOR) % _DRAWS + 0.5) / _DRAWS
    pursuit, head_start = -np.log(uniforms[:, :1]), -np.log(uniforms[:, 1:2])
    all_infected = -np.log(-np.expm1(np.log(uniforms[:, 2:]) / population)) / max(rate, 1e-300)
    caught = np.log1p((population + 1) / pursuit)
    for _ in range(20):
        caught = np.log1p((1 - population * np.expm1(-rate * caught)) / pursuit)
    end = np.minimum(all_infected, caught)

    def states(clock: Array) -> tuple[Array, Array, Array]:
        susceptible, recovered = population * np.exp(-rate * clock), 1 + pursuit * np.expm1(clock)
        return susceptible, np.maximum(population + 2 - susceptible - recovered, 0), recovered

    if not real:
        return np.stack(states(np.minimum(times, end)), axis=1)
    steps = end * np.concatenate([[0], _CLOCK_STEPS, [1]])
    speed = np.maximum(states(steps)[1] + (head_start - 1) * np.exp(-rate * steps), 1e-9)
    # The logarithmic mean gives a step's time exactly where the speed is linear in u.
    growth = np.diff(np.log(speed), axis=1)
    mean_speed = speed[:, :-1] * np.divide(np.expm1(growth), growth, out=np.ones(growth.shape), where=growth != 0)
    elapsed = np.cumsum(np.diff(steps, axis=1) / mean_speed, axis=1)
    clocks = [np.interp(times, when, clock, left=0) for when, clock in zip(elapsed, steps[:, 1:], strict=True)]
    return np.stack(states(np.array(clocks)), axis=1)


def _without_chance(population: int, rate: float, real: bool, times: Array) -> list[Line]:
    """The curves if each process kept to its mean and never stopped."""

    def speed(clock: Array) -> Array:
        return np.maximum(population + 2 - population * np.exp(-rate * clock) - np.exp(np.minimum(clock, 50)), 0)

    clock = integrate(speed, np.zeros(1), times, tolerance=1e-9 / population)[0] if real else times
    susceptible, recovered = population * np.exp(-rate * clock), np.exp(np.minimum(clock, 50))
    curves = np.array([susceptible, population + 2 - susceptible - recovered, recovered])
    curves[:, (susceptible < 0.5) | (curves[1] < -0.5)] = np.nan
    named = zip(NAMES, curves, strict=True)
    if real:
        return [Line(name, "reference", times, curve, label="ODE (approximate)") for name, curve in named]
    return [Line(name, "theory", times, curve, label="mean if never stopped") for name, curve in named]


def trajectories(values: Values, times: Array | None) -> Trajectories:
    times = output_times(HORIZON.number(values)) if times is None else times
    real = values["clock"] == "real"
    job = Job(f"{_KERNEL}:timed_paths", (values["population"], values["infection_rate"], real, times))
    return Trajectories(job, NAMES, times, () if real else ("Times are on the decoupled clock.",))


def _answer(peak: Quantity, top_of_mean: float) -> str:
    found = f"at its peak a run has {share(seen(peak))} of people infected at once"
    from_runs = peak.simulated is not None
    if top_of_mean >= 0.99 * seen(peak):
        return answer(found, from_runs=from_runs)
    lower = f"{found}; runs peak at different times, so their mean is lower"
    return answer(f"{lower}, and a run stops if nobody is left to infect", lower, from_runs=from_runs)


def paths(values: Values, run: Run) -> Iterator[Frame]:
    population, rate, real = values["population"], values["infection_rate"], values["clock"] == "real"
    times, everyone = output_times(HORIZON.number(values)), population + 2
    limit, steady = limit_paths(population, rate, real, times), _without_chance(population, rate, real, times)
    means, peak = limit.mean(axis=0) / everyone, float(limit[:, 1].max(axis=1).mean()) / everyone
    x, people = (
        Axis("time (two people meet once per unit)" if real else "decoupled time"),
        Axis("people", limits=(0, everyone)),
    )
    shares, marks = Axis("of all people", limits=(0, 1), share=True), [Mark("y", peak, "a run's peak")]
    ends_at_once = 1 / (rate * population + 1)
    few = ""
    if ends_at_once > 0.01:
        few = f"In {percent(ends_at_once)} of runs the first case recovers before it infects anyone."

    for tally in run.simulate(Job(f"{_KERNEL}:race", (population, rate, real, times))):
        counts = {name: [*bands(name, times, tally["paths"][row]), steady[row]] for row, name in enumerate(NAMES)}
        overview = [each for series in counts.values() for each in series if not isinstance(each, Band)]
        race: list[Series] = []
        for row, name in enumerate(WORDS.values()):
            race += [
                *bands(name, times, tally["paths"][row].scaled(1 / everyone)),
                Line(name, "theory", times, means[row]),
            ]
        charts = [
            Plot("The chase without chance", x, people, overview, captions=WORDS),
            *(Plot(f"The {WORDS[name]} in all runs", x, people, series) for name, series in counts.items()),
            Plot("Recovery chases infection", x, shares, race, marks, focus="infected"),
            Plot("People infected", x, shares, [each for each in race if each.name == "infected"], marks),
        ]
        highest = measured(tally["peak"].scaled(1 / everyone), peak)
        yield Frame(
            charts,
            {"peak_infected": highest},
            [
                "I and R each start from one person, so their timing stays random at any N. The theory is the mean "
                "over that timing, and its peak is lower than a run's.",
                sample_note(tally),
            ],
            opens=len(charts) - 1,
            cause=few,
            answer=_answer(highest, (tally["paths"][1].mean / everyone if tally.count else means[1]).max()),
        )
