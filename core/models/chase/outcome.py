"""The `outcome` view: simulation, exact law and limit side by side."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped, listed
from epiterm.core.declare.charts import Axis, Histogram, Mark, Plot
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.declare.result import Frame, Measurement, Quantity
from epiterm.core.engine.replicates.job import LAW_SAMPLE, Job
from epiterm.core.engine.replicates.tally import Summary, Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import about, answer, seen, share
from epiterm.core.models.chase.laws import EXACT_BUDGET, NAMES, ExactLaw, Limit, exact_cost, exact_law, telling_counts
from epiterm.core.models.chase.rare_runs import CountLaw, measured_count
from epiterm.core.numerics.never_seen import measured_chance
from epiterm.core.numerics.summaries import count_edges, distance_to_law, histogram, sample_note

OUTCOMES = "epiterm.core.models.chase.kernel:outcomes"
QUANTITIES = ("final_susceptible", "final_infected", "final_recovered")
TITLES = ("People never infected", "People left infected", "People recovered")
TOO_COSTLY = "The exact law is left out: at this size it would take too long."


def _near_one(population: int, rate: float) -> bool:
    """The phases part only once N^|λ − 1| is large."""
    return 0 < abs(rate - 1) < min(2 / math.log(population + 1), 0.4)


def finite_size(population: int, rate: float) -> str:
    """Why the limit misses, where that is known."""
    if _near_one(population, rate):
        return Suspicion("So near a rate of 1, the theory may need a far larger crowd.")
    return ""


def _edges(limit: Limit, which: int) -> Array:
    """Bins over the central 99% of the limit, or 96% where its tail is heavy."""
    n, candidates = limit.population, telling_counts(limit.population)
    chances, tail = limit.cdf(which, candidates), 0.02 if limit.rate > 1 else 0.005
    low, high = candidates[np.minimum(np.searchsorted(chances, (tail, 1 - tail)), len(candidates) - 1)]
    return count_edges(max(low - 3, 0), n + 2 if high > n - 3 else high + 3, 30)


def _chart(limit: Limit, exact: ExactLaw | None, which: int, bins: Array, counts: Summary) -> Plot:
    name = NAMES[which]
    limiting = Histogram(name, "theory", bins, np.diff(limit.cdf(which, bins)))
    series = [*histogram(name, counts.sample, bins), limiting]
    if exact:
        series.append(Histogram(name, "exact", bins, np.diff(exact.cdf(which, bins))))
    # An atom would flatten everything beside it.
    lopsided = bool(limiting.heights.max() > 10 * np.sort(limiting.heights)[-2])
    y = Axis("of runs", log=lopsided, limits=(1e-3, 1) if lopsided else None, share=True)
    # Rare runs far off the chart carry much of the mean of the spared.
    marks = [Mark("x", float(limit.means[which]), "average")] if which or limit.rate < 1 else []
    if which == 0 and not marks and bins[0] < 0 and bins[1] < 1:
        marks = [Mark("x", 0.0, "0: it reached everyone")]
    return Plot("How each chase ended", Axis(TITLES[which].lower()), y, series, marks)


def _rare_notes(counts: dict[str, Measurement], runs: int) -> list[str]:
    unsure = {name: each for name, each in counts.items() if runs > 1 and each.stderr is None}
    serious = [name for name, each in unsure.items() if each.compared]
    slight = [name for name in unsure if name not in serious]
    notes: list[str] = []
    if serious:
        notes.append(
            Caution(
                f"the mean of {listed(serious, 'and')} rests on rare runs. Among {runs} runs there are too few of "
                "them to measure it or its error."
            )
        )
    if slight:
        notes.append(f"The mean of {listed(slight, 'and')} is next to 0 and rests on rare runs, so it is not compared.")
    return notes


def _answer(limit: Limit, spread: Quantity, final: Summary) -> str:
    """`final` has the runs' last counts of S, I and R. Means rest on rare runs here, so medians are told."""
    chance, from_runs = seen(spread), spread.simulated is not None
    if math.isnan(chance):
        return answer(f"among only {grouped(limit.population)} people it takes runs to tell")
    reaches = f"it reaches everyone in {share(chance)} of runs"
    susceptible, recovered = final[0].sample, final[2].sample
    if not len(susceptible):
        return answer(reaches, from_runs=from_runs)
    if limit.rate > 1 and (susceptible == 0).any():
        early = about(round(np.median(recovered[susceptible == 0])), 3)
        return answer(f"{reaches}, typically with {early} of the {grouped(limit.population)} recovered by then")
    if not susceptible.any():
        return answer(reaches)
    spared = about(round(np.median(susceptible[susceptible > 0])), 3)
    wins = f"recovery stops it, typically with {spared} of the {grouped(limit.population)} people never infected"
    return answer(f"{reaches}; in the others {wins}" if chance else f"not in any run: {wins}")


def _frames(limit: Limit, exact: ExactLaw | None, tallies: Iterator[Tally], note: str) -> Iterator[Frame]:
    edges = [_edges(limit, which) for which in range(3)]
    laws = [CountLaw.of(limit, exact, which) for which in range(3)]
    means, exact_means = limit.means, exact.means if exact else np.full(3, np.nan)
    order = (0, 2, 1) if limit.rate <= 1 else (2, 1, 0)
    # The distance is taken for the count whose limit is not degenerate, and has no atom that finite N smears out.
    telling = order[0]
    senseless = np.isnan([*means, limit.spread]).any()
    near_one = _near_one(limit.population, limit.rate)
    for tally in tallies:
        final = tally["final"]
        distance = distance_to_law(final[telling].sample, partial(limit.cdf, telling))
        counts = {
            name: measured_count(final[k], laws[k], means[k], exact_means[k]) for k, name in enumerate(QUANTITIES)
        }
        spread = measured_chance(tally["spread"], limit.spread, exact.spread if exact else None)
        yield Frame(
            [_chart(limit, exact, which, edges[which], final[which]) for which in order],
            {"spread_probability": spread, **counts, **distance.quantities()},
            [
                note,
                *_rare_notes(counts, tally.count),
                "A limit is left out where N is too small for it to make sense." if senseless else "",
                Caution("so near λ = 1, the limits need a very large N.") if near_one else "",
                distance.note(f"the limit of {NAMES[telling]}"),
                sample_note(tally, "Histograms"),
            ],
            answer=_answer(limit, spread, final),
            cause=finite_size(limit.population, limit.rate),
        )


def outcome(values: Values, run: Run) -> Iterator[Frame]:
    population, rate = values["population"], values["infection_rate"]
    limit, affordable = Limit(population, rate), exact_cost(population, rate) <= EXACT_BUDGET
    if affordable and run.session.live:
        yield from _frames(limit, None, iter([Tally()]), "")
    exact = exact_law(population, rate) if affordable else None
    tallies = run.simulate(Job(OUTCOMES, (population, rate), keep=LAW_SAMPLE))
    yield from _frames(limit, exact, tallies, "" if exact else TOO_COSTLY)
