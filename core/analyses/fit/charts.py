"""The counts on the fitted curve, with the band that new counts should fall in, and the residuals."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from epiterm.core.analyses.fit.fitted import Observed
from epiterm.core.analyses.fit.preparing.preparation import Prepared
from epiterm.core.analyses.fit.search import Optimum
from epiterm.core.base.arrays import Array
from epiterm.core.declare.charts import Axis, Band, Line, Mark, Plot, Points, Series
from epiterm.core.numerics.summaries import quantiles

_NOISE_DRAWS = 2000
_MOST_DRAWS = 10**7
_CURVE_POINTS = 201


def _noise_alone(prepared: Prepared, best: Optimum) -> Array:
    draws = max(min(_NOISE_DRAWS, _MOST_DRAWS // len(best.means)), 40)
    return prepared.problem.noise.draw(np.tile(best.means, (draws, 1)), best.spread, np.random.default_rng(0))


def _level_curve(prepared: Prepared, best: Optimum, observed: Observed) -> Line:
    """A level is drawn between the counts too, from the start."""
    problem = prepared.problem
    delay = problem.delay_at(best.point)
    times = np.linspace(0, observed.ends[-1] - delay, _CURVE_POINTS)
    people = problem.model.limit(problem.numbers(best.point), times)[observed.curve]
    share = observed.share_at(problem.values(best.point))
    return Line(observed.curve, "fit", prepared.timing.x(times + delay), share * people)


def _stamps(prepared: Prepared, observed: Observed) -> Array:
    return prepared.timing.x(observed.starts)


def _curve_chart(prepared: Prepared, best: Optimum, observed: Observed, means: Array, band: Array, label: str) -> Plot:
    x, lengths = _stamps(prepared, observed), observed.ends - observed.starts
    uneven = observed.is_flow and np.ptp(lengths) > 1e-6 * lengths.max()
    per = lengths if uneven else 1.0
    low, high = np.maximum(band, 0) / per
    series: list[Series] = [
        Band(observed.curve, "fit", x, low, high, 0.95, label=label),
        Line(observed.curve, "fit", x, means / per) if observed.is_flow else _level_curve(prepared, best, observed),
        Points(observed.column[:24], "data", x, observed.counts / per),
    ]
    unit = f"people per {prepared.problem.model.time_unit.removesuffix('s')}" if uneven else "people"
    return Plot(
        f"{observed.column[:24]} on the fitted {observed.curve}", prepared.timing.clock.axis(), Axis(unit), series
    )


def _residual_chart(prepared: Prepared, best: Optimum) -> Plot:
    problem = prepared.problem
    residuals = problem.noise.residuals(problem.counts, best.means, best.spread)
    series = [
        Points(each.column[:24], "data", _stamps(prepared, each), own)
        for each, own in zip(problem.observed, problem.by_curve(residuals), strict=True)
    ]
    reach = max(3.0, 1.1 * float(np.abs(residuals).max()))
    y = Axis("standard errors", limits=(-reach, reach))
    return Plot(
        "Residuals: each count less the curve", prepared.timing.clock.axis(), y, series, [Mark("y", 0, "curve")]
    )


def arrange_side_by_side(plots: Iterable[Plot]) -> list[Plot]:
    """Return `plots` as one group, so that the default text and picture draw all of them."""
    return [replace(plot, beside=index > 0) for index, plot in enumerate(plots)]


def charts(prepared: Prepared, best: Optimum, simulated_counts: Array | None) -> list[Plot]:
    """`simulated_counts` has a row for each exact run with its noise; without it, the band is the noise alone."""
    problem = prepared.problem
    label = "95% of counts, noise alone" if simulated_counts is None else "95% of simulated counts"
    band = quantiles(_noise_alone(prepared, best) if simulated_counts is None else simulated_counts, (0.025, 0.975))
    parts = zip(problem.observed, problem.by_curve(best.means), problem.by_curve(band), strict=True)
    curve_charts = [_curve_chart(prepared, best, *part, label) for part in parts]
    return [*arrange_side_by_side(curve_charts), _residual_chart(prepared, best)]
