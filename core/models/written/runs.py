"""Exact runs of a model file: the choice of method, the jobs, and what their workers do."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import Cancelled
from epiterm.core.declare.model import Values
from epiterm.core.declare.settings import AUTO
from epiterm.core.engine.control import STOP
from epiterm.core.engine.replicates.job import BAND_SAMPLE, Batch, Job, Memory, Trajectories
from epiterm.core.markov.expressions import species, total
from epiterm.core.markov.methods import LANES, crowd_of, faster_method, is_sparse_faster
from epiterm.core.markov.network import Network
from epiterm.core.markov.theory.limit import Course, course
from epiterm.core.models.written.building.curves import Curves, flattened, with_groups, with_margins, with_total
from epiterm.core.models.written.building.setting import Setting, setting_of
from epiterm.core.models.written.horizon import HorizonSolver
from epiterm.core.models.written.views.remarks import law_notes, method_note
from epiterm.core.numerics.summaries import output_times

if TYPE_CHECKING:
    from epiterm.core.markov.simulate import Runs


def limit_of(setting: Setting, until: float) -> Course:
    with setting.locating():
        return course(setting.expansion.network, setting.inputs, until)


def method_for(setting: Setting, limit: Course, outputs: int) -> str:
    if setting.values["method"] != "auto":
        return setting.values["method"]
    network, firings = setting.expansion.network, limit.firings.tolist()
    crowd = crowd_of(network, firings, limit.states.max(axis=1).tolist())
    method = faster_method(network, float(limit.firings.sum()), outputs, crowd)
    return "sparse" if is_sparse_faster(network, method, firings, crowd) else method


def job_of(
    work: Callable[..., dict[str, Array]], setting: Setting, times: Array, method: str, *more: Any, keep: int
) -> Job:
    """A job that calls `work(batch, setting, times, method, *more)`."""
    recorded = len(setting.expansion.network.recorded) + len(setting.model.outputs)
    return Job(
        f"{work.__module__}:{work.__name__}",
        (setting, times, method, *more),
        keep=keep,
        lanes=LANES if method == "direct" else 1,
        memory=Memory(row=8 * recorded * (len(times) + 2)),
    )


def exact_runs(
    batch: Batch,
    setting: Setting,
    times: Array,
    method: str,
    until: float | None = None,
    network: Network | None = None,
) -> Runs:
    from epiterm.core.markov.simulate import simulate

    with setting.locating():
        runs = simulate(batch, network or setting.expansion.network, setting.inputs, times, until, method)
    if batch.control[STOP]:
        raise Cancelled
    return runs


def run_until_extinction(
    batch: Batch, setting: Setting, times: Array, method: str, end_time: float, track_peak: bool = True
) -> Runs:
    """Record each replicate at `times`, and continue it while anything is infected, up to `end_time`."""
    network, infected = setting.expansion.network, total(map(species, setting.expansion.infected))
    network = replace(network, peaks=network.peaks if track_peak else (), stop=infected)
    return exact_runs(batch, setting.reaching(end_time), times, method, end_time, network)


def shares_infected(setting: Setting, ever_infected: Array) -> dict[str, Array]:
    """`final_size`, overall and by group, from each run's people ever infected in each group."""
    sizes = np.array(setting.sizes, float)
    overall = ever_infected.sum(axis=1) / (sizes.sum() or np.nan)
    ever, sizes = with_margins(setting.model, ever_infected), with_margins(setting.model, sizes[None])
    return flattened(setting.model, {"final_size": (overall, ever / np.where(sizes > 0, sizes, np.nan))})


def _columns(setting: Setting, curves: Curves) -> dict[str, Array]:
    """Each compartment and output, and then each by group."""
    model = setting.model
    pairs = {name: with_total(curves[name]) for name in model.compartments} | curves.outputs()
    return flattened(model, pairs)


def every_curve(batch: Batch, setting: Setting, times: Array, method: str) -> dict[str, Array]:
    curves = Curves(setting, exact_runs(batch, setting, times, method).paths, times)
    return {"paths": np.stack(list(_columns(setting, curves).values()), axis=1)}


def trajectories(values: Values, times: Array | None) -> Trajectories:
    setting = setting_of(values)
    model = setting.model
    if times is None:
        if values["horizon"] == AUTO:
            setting = setting.with_horizon(HorizonSolver(values).requested_solution.setting.horizon)
        times = output_times(setting.horizon)
    setting = setting.reaching(float(times[-1]))
    method = values["method"]
    if method == "auto":  # only the choice needs the limit, which some files do not have
        method = method_for(setting, limit_of(setting, float(times[-1])), len(times))
    names = with_groups(model, [*model.compartments, *model.outputs])
    notes = [*model.assumptions, *law_notes(setting), model.groups.caution(), method_note(setting, method)]
    job = job_of(every_curve, setting, times, method, keep=BAND_SAMPLE)
    return Trajectories(job, tuple(names), times, tuple(filter(None, notes)))
