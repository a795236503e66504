"""The work that the views hand to the engine: exact runs, and samples of a random limit."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Approximation
from epiterm.core.declare.result import Measurement
from epiterm.core.engine.replicates.job import BAND_SAMPLE, Job, Memory, Trajectories
from epiterm.core.engine.replicates.tally import Tally
from epiterm.core.engine.run import Run
from epiterm.core.markov.methods import LANES, leap_note
from epiterm.core.models.multistage import HORIZON
from epiterm.core.models.multistage.network import network
from epiterm.core.models.multistage.regimes import setting_of
from epiterm.core.models.multistage.setting import MultistageSetting
from epiterm.core.numerics.summaries import measured, output_times

_PREVIEW = 256


def curve_names(setting: MultistageSetting) -> list[str]:
    return [*(f"stage {stage + 1}" for stage in range(setting.stages)), "removed"]


def lanes_of(method: str) -> int:
    return 1 if method == "leap" else LANES


def runs_job(setting: MultistageSetting, times: Array, until: float, method: str, keep: int = BAND_SAMPLE) -> Job:
    numbers = (setting.stages + 1) * (len(times) + 1) + 1
    return Job(
        "epiterm.core.models.multistage.simulation.kernel:simulate",
        (setting, times, until, method),
        keep=keep,
        memory=Memory(row=8 * numbers),
        lanes=lanes_of(method),
    )


def method_note(run: Run, setting: MultistageSetting, method: str, outputs: int, curves: Array | None = None) -> str:
    """What leaps cannot see, or that they would be faster: by the limit's `curves`, or else by its scales."""
    if not run.replicates:
        return ""
    *_, peak, size = setting.scales
    if curves is not None:
        peak, size = curves[:-1].max(), curves[:, -1].sum()
    # Each case is infected and moves on, so the events are twice the cases, and are shared among four times the peak.
    return leap_note(network(setting.stages), method == "leap", 2 * size, outputs, 4 * peak)


def trajectories(values: Values, times: Array | None) -> Trajectories:
    setting = setting_of(values)
    if times is None:
        times = output_times(HORIZON.number(values))
    job = runs_job(setting, times, times[-1], values["method"])
    job = replace(job, simulate="epiterm.core.models.multistage.simulation.kernel:with_susceptible")
    return Trajectories(job, ("susceptible", *curve_names(setting)), times)


def with_limit(run: Run, runs: Job, least_samples: int) -> Iterator[tuple[Tally, Tally]]:
    """Tallies of a `runs_job` and of its SDE, which is sampled `least_samples` times, or as often as the process."""
    setting, times, until, _ = runs.arguments
    if setting.regime == "small":
        until = np.max(times, initial=0.0)  # without depletion the limit's outbreak need never end
    # More runs could never settle a verdict if the limit's own error stayed as it was.
    samples = max(least_samples, run.replicates) if least_samples else 0
    limit = Job(
        "epiterm.core.models.multistage.simulation.sde:sample_limit",
        (setting, times, until),
        keep=runs.keep,
        replicates=samples,
        stream=1,
        cost=0.02,
        memory=runs.memory,
        unit="samples",
    )
    # A first frame without the limit would blank the screen, so a few of its samples are drawn ahead.
    *_, preview = run.simulate(replace(limit, replicates=min(samples, _PREVIEW) if run.session.live else 0))
    for sampled, simulated in run.simulate_all([limit, runs]):
        yield simulated, sampled if sampled.count >= preview.count else preview


def outbreak_size(simulated: Tally, limit: Tally, predicted: float, scale: float = 1.0) -> Measurement:
    """The runs' mean size over `scale`, beside the mean of the limit's samples, or `predicted` if there are none."""
    if not limit.count:
        return measured(simulated["size"].scaled(1 / scale), predicted / scale)
    size = measured(simulated["size"].scaled(1 / scale), limit["size"].mean / scale)
    return replace(size, theory_stderr=limit["size"].stderr / scale)


def sampling_notes(limit: Tally) -> list[str]:
    if not limit.count:
        return []
    size = limit["size"]
    error = size.stderr / size.mean if size.mean > 0 else math.nan
    accuracy = f" The standard error of its mean size is {error:.1%}." if error > 0 else ""
    return [
        Approximation("luck has a part in this theory too, so it is simulated as well."),
        f"The limit has {limit.count} samples.{accuracy}",
    ]
