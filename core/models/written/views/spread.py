"""The linear-noise standard deviation of each curve that the `paths` view draws."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from epiterm.core.base.arrays import Array
from epiterm.core.markov.theory.limit import Course
from epiterm.core.markov.theory.noise import TooLarge, covariances
from epiterm.core.markov.theory.sum_noise import sum_variances
from epiterm.core.models.written.building.curves import (
    Curves,
    flattened,
    outputs_of,
    parameters_over,
    per_time,
    recording,
    with_total,
)
from epiterm.core.models.written.views.forms import first_firing
from epiterm.core.models.written.views.path_charts import Drawn

_FEW_CURVES = 6  # of a large model that get a band
_SKETCHED_TIMES = 25
_FEW_CHANGES = 6


def _output_gradients(curves: Curves) -> Iterator[Array]:
    """At each time, the gradient of each output overall with respect to what the network records."""
    setting, times = curves.setting, curves.times
    count = len(setting.model.outputs)
    tape = outputs_of(setting).tape
    roots, variables = tape.pattern
    derivatives = tape.derivatives(curves.output_inputs(), parameters_over(setting, times), times)
    overall = roots < count
    first_counter = len(setting.model.levels) * len(setting.model.groups)
    for column, scale in zip(derivatives[overall].T, per_time(times), strict=True):
        gradients = np.zeros((count, len(setting.expansion.network.recorded)))
        gradients[roots[overall], variables[overall]] = column
        gradients[:, first_counter:] *= scale
        yield gradients


@dataclass(frozen=True)
class Spread:
    """A row for each drawn curve. It is NaN once a trigger has acted, and for a curve that is left out."""

    deviations: Array
    is_sketched: bool  # worked out at some of the times, and interpolated


def _counters(curves: Curves) -> list[int]:
    """The rows of those that the outputs read."""
    expansion = curves.setting.expansion
    return sorted({expansion.rows[name] for name in expansion.species_of(outputs_of(curves.setting).counted)})


def _weights(curves: Curves, drawn: Drawn) -> Iterator[Array]:
    """At each time, the weight of each species in each drawn curve. An output is taken as its tangent."""
    to_recorded = recording(curves.setting.expansion)
    fixed = drawn.weights @ to_recorded
    for gradients in _output_gradients(curves):
        yield np.vstack([fixed, gradients @ to_recorded]) if len(gradients) else fixed


def _variances(limit: Course, curves: Curves, drawn: Drawn, times: Array) -> Array:
    expansion, counters = curves.setting.expansion, _counters(curves)
    rows = [expansion.rows[name] for name in expansion.species_of(curves.model.levels)] + counters
    pairs = zip(covariances(limit, times, rows, counters), _weights(curves, drawn), strict=False)
    return np.array([((each[:, rows] @ covariance) * each[:, rows]).sum(axis=1) for covariance, each in pairs]).T


def _main_curves(drawn: Drawn) -> list[int]:
    if len(drawn.names) <= _FEW_CURVES:
        return list(range(len(drawn.names)))
    names = [name for name in (drawn.infected, *drawn.outputs) if name] or drawn.names[:1]
    return [drawn.names.index(name) for name in names[:_FEW_CURVES]]


def _telling_places(limit: Course, times: Array, means: Array) -> Array:
    """Some of the times, the first and last among them, which crowd where these curves change fast."""
    changes = np.abs(np.diff(np.nan_to_num(means)))
    shares = (changes / np.maximum(changes.sum(axis=1, keepdims=True), 1e-300)).max(axis=0, initial=0.0)
    travelled = np.append(0.0, np.cumsum(shares + 1 / means.shape[1]))
    spaced = np.searchsorted(travelled, np.linspace(0.0, travelled[-1], _SKETCHED_TIMES))
    # The band may jump at a timed change, and then opens like the root of the time.
    openings = np.searchsorted(times, [piece.span.start for piece in limit.pieces[:_FEW_CHANGES]])
    return np.union1d(spaced, np.clip(openings[:, None] + [-1, 0, 1, 3], 0, len(times) - 1))


def _sketched_variances(limit: Course, curves: Curves, drawn: Drawn, times: Array, means: Array) -> Array:
    main = _main_curves(drawn)
    places = _telling_places(limit, times, means[main, : len(times)])
    asked = {place: weights[main] for place, weights in enumerate(_weights(curves, drawn)) if place in places}
    roots = np.sqrt(np.nan_to_num(sum_variances(limit, times, asked, _counters(curves))))
    variances = np.full((len(drawn.names), len(times)), np.nan)
    variances[main] = (PchipInterpolator(times[places], roots)(times) if len(places) > 1 else roots).T ** 2
    return variances


def spread_of(limit: Course, curves: Curves, drawn: Drawn, means: Array) -> Spread | None:
    """`means` is the drawn curves in the limit. None if even a sketch would take too long."""
    times = curves.times[: np.searchsorted(curves.times, first_firing(limit))]
    is_sketched = False
    with np.errstate(all="ignore"):
        try:
            variances = _variances(limit, curves, drawn, times)
        except TooLarge:
            try:
                variances, is_sketched = _sketched_variances(limit, curves, drawn, times, means), True
            except TooLarge:
                return None
        deviations = np.full(means.shape, np.nan)
        deviations[:, : len(times)] = np.sqrt(np.maximum(variances, 0.0))
    return Spread(deviations, is_sketched)


def final_deviations(limit: Course, curves: Curves) -> dict[str, float]:
    """Of each compartment and flow at the horizon, by the name of its quantity. Empty where they are not known."""
    model, expansion, horizon = curves.model, curves.setting.expansion, curves.times[-1:]
    if first_firing(limit) <= horizon[0]:
        return {}
    rows = sorted({expansion.rows[name] for name in expansion.species_of([*model.levels, *model.flows])})
    try:
        (covariance,) = (each.copy() for each in covariances(limit, horizon, rows))
    except TooLarge:
        return {}
    # Each species stands as a run in which it alone is 1, so a count's values in those runs are its weights.
    alone = Curves(curves.setting, recording(expansion)[:, rows].toarray().T[..., None], horizon)
    pairs = {f"total_{name}": with_total(alone[name]) for name in model.flows}
    pairs |= {f"last_{name}": with_total(alone[name]) for name in model.compartments}
    weights = {name: each[:, 0] for name, each in flattened(model, pairs).items()}
    with np.errstate(all="ignore"):
        return {name: float(np.sqrt(each @ covariance @ each)) for name, each in weights.items()}
