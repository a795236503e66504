"""The output times of a model file's charts, and the limit's curves between them."""

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.markov.theory.limit import Course
from epiterm.core.models.written.building.curves import evaluate_curves, outputs_of
from epiterm.core.models.written.building.setting import Setting
from epiterm.core.models.written.views.path_charts import drawn_of
from epiterm.core.numerics.summaries import output_times

_MAX_REFINEMENT = 32  # times the default number of intervals
_MAX_RECORDED_VALUES = 100_000  # of one replicate
_MAX_PEAK_ERROR = 0.02  # the share of a curve's range by which the output times may miss one of its local maxima
_MAX_CORNER_ERROR = 0.1  # likewise for a maximum at a timed change, whose error only halves with each refinement


def _resolves_maxima(times: Array, limit: Course, values: Array) -> bool:
    """Whether each local maximum of `values`, given at `limit.steps`, is matched at an adjacent one of `times`."""
    steps = limit.steps
    indices = 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
    sampled, after = np.interp(times, steps, values), np.searchsorted(times, steps[indices])
    errors = values[indices] - np.maximum(sampled[after - 1], sampled[after])
    is_corner = np.diff(limit.owners(steps[[indices - 1, indices + 1]]), axis=0)[0] > 0
    return bool(
        (
            errors
            <= np.where(is_corner, _MAX_CORNER_ERROR, _MAX_PEAK_ERROR) * np.ptp(values) + 1e-6 * np.abs(values).max()
        ).all()
    )


def choose_output_times(setting: Setting, limit: Course) -> Array:
    """Return equally spaced times up to the horizon, refined until they resolve the peaks of the main curves."""
    drawn = drawn_of(setting)
    # A flow is a mean over each output interval, so it is not sampled.
    outputs = [name for name in drawn.outputs if name not in outputs_of(setting).flows]
    rows = [drawn.names.index(name) for name in (*([drawn.infected] if drawn.infected else drawn.sums), *outputs)]
    curves = np.nan_to_num(drawn.evaluate(evaluate_curves(setting, limit))[0, rows])
    times = output_times(setting.horizon)
    max_time_count = min(_MAX_REFINEMENT * len(times), _MAX_RECORDED_VALUES // len(setting.expansion.network.recorded))
    for values in curves:
        while 2 * len(times) <= max_time_count and not _resolves_maxima(times, limit, values):
            times = np.linspace(0.0, setting.horizon, 2 * len(times) - 1)
    return times


def find_output_peak(setting: Setting, limit: Course, name: str, times: Array) -> tuple[float, float]:
    """Return the height and time of the limit's maximum of the output `name`. A flow exists at `times` only."""

    def evaluate_output(sample_times: Array | None) -> Array:
        return evaluate_curves(setting, limit, sample_times).outputs()[name][0][0]

    if name in outputs_of(setting).flows:
        heights = evaluate_output(times)
        index = int(np.argmax(np.nan_to_num(heights, nan=-np.inf)))
        return float(heights[index]), float(times[index])
    return limit.find_maximum(evaluate_output, evaluate_output(None))
