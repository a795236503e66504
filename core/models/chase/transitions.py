"""The views `phases` and `scaling`: the outcome against λ, and against N."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped, listed
from epiterm.core.declare.charts import Axis, Line, Mark, Plot, Points, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.declare.result import Frame, Measurement, Quantity
from epiterm.core.engine.replicates.job import Job
from epiterm.core.engine.replicates.tally import Summary, Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import about, answer, headcount, share
from epiterm.core.models.chase.laws import EXACT_BUDGET, GOLDEN, NAMES, WORDS, Limit, exact_cost, exact_law
from epiterm.core.models.chase.outcome import OUTCOMES, TITLES, TOO_COSTLY, finite_size
from epiterm.core.models.chase.rare_runs import CountLaw
from epiterm.core.models.plain_charts import without_fit
from epiterm.core.numerics.never_seen import chance_points, measured_chance
from epiterm.core.numerics.studies import Measure, Trend, fit_slope, study, study_plot, study_sizes
from epiterm.core.numerics.summaries import Z95

_RATES, _FINE_RATES = np.arange(1, 17) / 10, np.arange(4, 65) / 40
_HUGE_CROWD = "The theory is for a huge crowd, where it jumps."
_SLOPES = {"infected_slope": 1, "recovered_slope": 2, "susceptible_slope": 0}


def _even_odds(rates: Array, chances: Array, errors: Array) -> tuple[float, float]:
    """The rate at which a rising chance passes a half, and its standard error; NaN if it does not."""
    passed = np.flatnonzero((chances[:-1] < 0.5) & (chances[1:] >= 0.5))
    if not len(passed):
        return math.nan, math.nan
    pair = slice(passed[0], passed[0] + 2)
    (before, after), (low, high) = rates[pair], chances[pair]
    part, per_chance = (0.5 - low) / (high - low), (after - before) / (high - low)
    return before + part * (after - before), per_chance * math.hypot(*(errors[pair] * (1 - part, part)))


def _count_points(name: str, counts: Sequence[Summary], laws: Sequence[CountLaw]) -> Points:
    """A mean that rests on rare runs gets no interval."""
    means = np.array([each.mean for each in counts])
    margins = Z95 * np.array([law.error_of(each) for each, law in zip(counts, laws, strict=True)])
    return Points(name, "simulated", _RATES, means, means - margins, means + margins)


def _speed_answer(even_odds: float, chances: Array, from_runs: bool) -> str:
    """`chances` are those of reaching everyone at each of _RATES."""
    if math.isnan(even_odds) or np.isnan(chances).any():
        return answer("in a huge crowd it must spread faster than recovery, whose rate is 1", from_runs=False)
    slow, fast = (share(float(np.interp(rate, _RATES, chances))) for rate in (0.7, 1.3))
    opening = "about as fast as recovery: " if 0.8 < even_odds < 1.25 else ""
    ends = f"at 0.7 it reaches everyone in {slow} of runs, and at 1.3 in {fast}"
    return answer(f"{opening}the odds are even at a rate of {about(even_odds)}; {ends}", from_runs=from_runs)


def phases(values: Values, run: Run) -> Iterator[Frame]:
    population = values["population"]
    limits = [Limit(population, float(rate)) for rate in _FINE_RATES]
    # The limits jump at λ = 1, so their curves are broken there.
    predicted = np.array([[each.spread, *each.means] if each.rate != 1 else [np.nan] * 4 for each in limits]).T
    affordable = sum(exact_cost(population, rate) for rate in _FINE_RATES) <= 2 * EXACT_BUDGET
    exact, laws = np.full(predicted.shape, np.nan), []
    for index, limit in enumerate(limits):
        law = exact_law(population, limit.rate) if affordable else None
        if law:
            exact[:, index] = [law.spread, *law.means]
        if limit.rate in _RATES:
            laws.append([CountLaw.of(limit, law, which) for which in range(3)])
    exact_rate, _ = _even_odds(_FINE_RATES, exact[0], np.zeros(len(_FINE_RATES)))
    marks = [Mark("x", 0.5, "1/2"), Mark("x", GOLDEN, "0.618"), Mark("x", 1.0, "1")]
    x, chance = Axis("infection rate", limits=(0, 1.65)), Axis("of runs", limits=(0, 1), share=True)
    people = Axis("people", log=True, limits=(0.1, 2 * population))

    def curves(row: int, name: str) -> list[Series]:
        limiting = Line(name, "theory", _FINE_RATES, predicted[row])
        return [limiting, Line(name, "exact", _FINE_RATES, exact[row])] if affordable else [limiting]

    jobs = [Job(OUTCOMES, (population, rate), keep=0, stream=index) for index, rate in enumerate(_RATES)]
    for tallies in run.simulate_all(jobs):
        spread = chance_points("spread", _RATES, [tally["spread"] for tally in tallies])
        errors = np.array([measured_chance(tally["spread"]).stderr for tally in tallies], float)
        rate, error = _even_odds(_RATES, spread.y, errors)
        by_runs = not (math.isnan(rate) or np.isnan(spread.y).any())
        odds, chances = (rate, spread.y) if by_runs else (exact_rate, np.interp(_RATES, _FINE_RATES, exact[0]))
        strays = np.abs(spread.y - np.interp(_RATES, _FINE_RATES, exact[0]))
        matches_exact = np.all(strays <= 4 * errors + 5 / max(run.replicates, 1))
        means: list[Series] = []
        for row, name in enumerate(NAMES):
            counts = [tally["final"][row] for tally in tallies]
            means += [*curves(row + 1, name), _count_points(name, counts, [each[row] for each in laws])]
        yield Frame(
            [
                Plot(
                    "Infection reaches everyone",
                    x,
                    chance,
                    [*curves(0, "spread"), spread],
                    [Mark("x", 1.0, "even odds")],
                ),
                Plot("The mean final sizes", x, people, means, marks, captions=WORDS),
            ],
            {"critical_rate": Quantity(theory=1.0, exact=exact_rate, simulated=rate, stderr=error)},
            [
                "" if affordable else TOO_COSTLY,
                "The limit curves are the leading terms for large N.",
                "A mean that rests on rare runs has no interval, and is often far off." if run.replicates else "",
            ],
            answer=_speed_answer(odds, chances, by_runs),
            cause=_HUGE_CROWD if matches_exact else Suspicion(_HUGE_CROWD),
        )


def _alone(trend: Trend, title: str) -> Plot:
    """One mean against N, with the slope that is predicted for it."""
    return without_fit(study_plot(title, "people in the crowd", "mean at the end", [trend]))


def _size_answer(trend: Trend, who: str) -> str:
    known, slope = np.flatnonzero(trend.values > 0), trend.quantity()
    power = slope.theory if slope.simulated is None else slope.simulated
    if power is None:
        return answer(f"it takes runs at several sizes to tell how the number {who} grows")
    rule = f"ten times the people gives {about(10 ** min(power, 100))} times as many {who}"
    if slope.simulated is None:
        return answer(rule, from_runs=False)
    small, large = (f"{headcount(trend.values[end])} of {grouped(trend.sizes[end])}" for end in known[[0, -1]])
    part = share(trend.values[known[-1]] / trend.sizes[known[-1]])
    found = f"{rule}: on average {small}, and {large} ({part})"
    return answer(f"{found}; most others end up still ill" if who == "recovered" else found, found)


def scaling(values: Values, run: Run) -> Iterator[Frame]:
    rate = values["infection_rate"]
    sizes = study_sizes(max(values["population"] // 100, 10), values["population"])
    exponents, headline = Limit(sizes[-1], rate).exponents, 0 if rate < 1 else 2
    affordable = sum(exact_cost(size, rate) for size in sizes) <= EXACT_BUDGET
    laws: dict[int, list[CountLaw]] = {}
    for size in sizes:
        law = exact_law(size, rate) if affordable else None
        laws[size] = [CountLaw.of(Limit(size, rate), law, which) for which in range(3)]
    exact = np.array([[law.mean for law in laws[size]] for size in sizes]).T if affordable else np.empty((0, 0))
    lines = [Line(name, "exact", np.array(sizes, float), means) for name, means in zip(NAMES, exact, strict=False)]
    runs = max(run.replicates, 1)
    rare = [row for row in range(3) if any(laws[size][row].rests_on_rare_runs(runs) for size in sizes)]

    def mean_of(row: int) -> Measure:
        def read(size: int, tally: Tally) -> tuple[float, float]:
            return tally["final"][row].mean, laws[size][row].error_of(tally["final"][row])

        return Measure(NAMES[row], read, exponents[row])

    def slope_of(row: int, trend: Trend) -> Measurement:
        known = affordable and exact[row].min() > 0
        exact_slope = fit_slope(np.log(sizes), np.log(exact[row]), np.ones(len(sizes))).value if known else None
        slope = Measurement(exponents[row], exact_slope, trend.slope.value, stderr=trend.slope.stderr)
        return replace(slope, stderr=None, compared=row == headline) if row in rare else slope

    unreliable = f"the mean of the {listed([WORDS[NAMES[row]] for row in rare], 'and')} rests on rare runs"
    if not rare or not run.replicates:
        rare_note = ""
    elif headline in rare:
        rare_note = Caution(f"{unreliable}, so the runs cannot measure its slope. Use more runs, or fewer people.")
    else:
        rare_note = f"At these sizes {unreliable}, so its simulated slope has no error and is not compared."

    measures = [mean_of(row) for row in range(3)]
    for trends, _ in study(run, sizes, lambda size: Job(OUTCOMES, (size, rate), keep=0), measures):
        plot = study_plot("The mean final sizes", "population", "people", trends)
        slopes = [slope_of(row, trend) for row, trend in enumerate(trends)]
        yield Frame(
            [replace(plot, series=[*lines, *plot.series], captions=WORDS), _alone(trends[headline], TITLES[headline])],
            {"slope": slopes[headline], **{name: slopes[row] for name, row in _SLOPES.items()}},
            [
                rare_note,
                "A slope needs several sizes: use a population above 10." if len(sizes) < 2 else "",
                *(trend.note() for row, trend in enumerate(trends) if row not in rare),
                "" if affordable else TOO_COSTLY,
            ],
            opens=1,
            answer=_size_answer(trends[headline], "recovered" if headline else "never infected"),
            cause=finite_size(sizes[0], rate),
        )
