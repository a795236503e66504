"""The counts on the hidden epidemic, each free number's distribution, and the pairs that trade off."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy.stats import rankdata

from epiterm.core.analyses.fit.charts import arrange_side_by_side
from epiterm.core.analyses.fit.exact.beliefs import Belief
from epiterm.core.analyses.fit.exact.posterior import Posterior
from epiterm.core.analyses.fit.fitted import Observed
from epiterm.core.analyses.fit.preparing.preparation import Timing
from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import Axis, Band, Histogram, Line, Mark, Plot, Points, Series
from epiterm.core.numerics.summaries import quantiles

LEVELS = (0.025, 0.5, 0.975)
_BARS = 24
_POINTS = 400
_MOST_PAIRS = 4
_TRADES_OFF = 0.3  # a correlation of ranks; the strongest pair is drawn whatever it has


def _spread_over(name: str, x: Array, draws: Array, line: str, band: str) -> list[Series]:
    low, median, high = quantiles(draws, LEVELS)
    return [Band(name, "fit", x, low, high, 0.95, label=band), Line(name, "fit", x, median, label=line)]


def _now(posterior: Posterior, timing: Timing) -> list[Mark]:
    likelihood = posterior.likelihood
    return [Mark("x", float(timing.x(np.array(likelihood.present))), "last count")] if likelihood.ahead else []


def _counts_chart(posterior: Posterior, timing: Timing, past: Observed, future: Observed, projected: Array) -> Plot:
    """Uneven rows of a flow are drawn as people per unit of time."""
    lengths = past.ends - past.starts
    uneven = past.is_flow and np.ptp(lengths) > 1e-6 * lengths.max()
    per, per_ahead = (lengths, future.ends - future.starts) if uneven else (1.0, 1.0)
    x, column = timing.x(past.starts), past.column[:24]
    series = _spread_over(past.curve, x, posterior.draws.means(past) / per, "median", "95% of hidden paths")
    if len(future.ends):
        ahead = timing.x(future.starts), projected / per_ahead
        if len(future.ends) == 1:
            low, median, high = quantiles(ahead[1], LEVELS)
            series.append(Points(past.curve, "fit", ahead[0], median, low, high, label="count ahead"))
        else:
            series += _spread_over(past.curve, *ahead, "median", "95% of counts ahead")
    series.append(Points(column, "data", x, past.counts / per))
    unit = f"people per {posterior.likelihood.model.time_unit.removesuffix('s')}" if uneven else "people"
    title = f"{column} on the hidden {past.curve}{', and ahead' if len(future.ends) else ''}"
    return Plot(title, timing.clock.axis(), Axis(unit), series, _now(posterior, timing))


def _hidden_chart(posterior: Posterior, timing: Timing) -> list[Plot]:
    likelihood, series = posterior.likelihood, []
    x = timing.x(likelihood.stops)
    for name in ("infected", "incidence"):
        if name in likelihood.curves:
            series += _spread_over(name, x, posterior.draws.curve(name), "median", "95% of hidden paths")
    if not series:
        return []
    captions = {"infected": "infected now", "incidence": "infections so far"}
    title = "The hidden epidemic, reported or not"
    return [Plot(title, timing.clock.axis(), Axis("people"), series, _now(posterior, timing), captions=captions)]


def _distribution(name: str, values: Array, belief: Belief | None) -> Plot:
    low, high = np.quantile(values, [0.001, 0.999])
    edges = np.linspace(low, high, _BARS + 1)
    heights = np.histogram(values, edges)[0] / len(values)
    series: list[Series] = [Histogram(name, "simulated", edges, heights, label="posterior")]
    if belief:
        middles = (edges[1:] + edges[:-1]) / 2
        series.append(Line(name, "reference", middles, np.diff(belief.law.cdf(edges)), label="prior"))
    median = Mark("x", float(np.median(values)), "median")
    return Plot(f"What {name} may be", Axis(name), Axis("chance", share=True), series, [median])


def trade_offs(columns: Mapping[str, Array]) -> list[tuple[str, str, float]]:
    """Each pair with the correlation of its ranks, the strongest first."""
    ranks = {name: rankdata(values) for name, values in columns.items() if np.ptp(values) > 0}
    pairs = [(one, other, float(np.corrcoef(ranks[one], ranks[other])[0, 1])) for one, other in combinations(ranks, 2)]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))


def _pair_charts(columns: Mapping[str, Array]) -> list[Plot]:
    plots = []
    for place, (one, other, correlation) in enumerate(trade_offs(columns)[:_MOST_PAIRS]):
        if place == 0 or abs(correlation) >= _TRADES_OFF:
            points = Points("draws", "fit", columns[one][:_POINTS], columns[other][:_POINTS], label="posterior")
            title = f"{other} against {one}: correlation {correlation:z.2f}"
            plots.append(Plot(title, Axis(one), Axis(other), [points]))
    return plots


def _filter_chart(posterior: Posterior, timing: Timing) -> Plot:
    left = posterior.particles_left
    counted = np.isfinite(left)
    points = Points(
        "particles left", "fit", timing.x(posterior.likelihood.stops[counted]), left[counted], label="median"
    )
    marks = [Mark("y", posterior.sample.particles, "all")]
    y = Axis("particles", log=True, limits=(1, 2 * posterior.sample.particles))
    return Plot("How many particles each row leaves", timing.clock.axis(), y, [points], marks)


def charts(
    posterior: Posterior, beliefs: Sequence[Belief], timing: Timing, projected: Sequence[Array], r0_label: str
) -> list[Plot]:
    """`r0_label` is empty if R0 has no chart of its own."""
    likelihood, draws = posterior.likelihood, posterior.draws
    rows = zip(likelihood.problem.observed, likelihood.future, projected, strict=True)
    columns = {each.name: draws.column(each.name) for each in beliefs}
    spreads: list[tuple[str, Array, Belief | None]] = [(each.name, columns[each.name], each) for each in beliefs]
    if r0_label:
        spreads.insert(0, (r0_label, draws.r0s[np.isfinite(draws.r0s)], None))
    return [
        *arrange_side_by_side(_counts_chart(posterior, timing, *row) for row in rows),
        *_hidden_chart(posterior, timing),
        *(_distribution(*each) for each in spreads if np.ptp(np.quantile(each[1], [0.001, 0.999])) > 0),
        *_pair_charts(columns),
        _filter_chart(posterior, timing),
    ]
