"""The work that the views hand to the engine."""

from typing import Any

from epiterm.core.base.arrays import Array
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Approximation
from epiterm.core.engine.replicates.job import BAND_SAMPLE, LAW_SAMPLE, Job, Memory, Trajectories
from epiterm.core.engine.run import Run
from epiterm.core.markov.methods import LANES, leap_note
from epiterm.core.models.partner.network import network
from epiterm.core.models.partner.setting import TYPES, PartnerSetting, horizon_of
from epiterm.core.numerics.summaries import output_times

PATHS_HORIZON = 20.0
_OUTPUTS = "epiterm.core.models.partner.simulation.outputs"


def _lanes(method: str) -> int:
    return 1 if method == "leap" else LANES


def paths_job(output: str, setting: PartnerSetting, times: Array, *more: Any, keep: int = BAND_SAMPLE) -> Job:
    """`output` names a function of outputs.py, which takes `more` after the times."""
    memory = Memory(row=8 * (len(TYPES) + 1) * len(times))
    return Job(f"{_OUTPUTS}:{output}", (setting, times, *more), keep=keep, memory=memory, lanes=_lanes(setting.method))


def lifetimes_job(setting: PartnerSetting, until: float, keep: int = LAW_SAMPLE) -> Job:
    return Job(
        f"{_OUTPUTS}:lifetimes", (setting, until), keep=keep, memory=Memory(row=16), lanes=_lanes(setting.method)
    )


def contact_job(population: int, initial: int, until: float, method: str) -> Job:
    arguments = population, initial, until, method
    return Job(f"{_OUTPUTS}:contact_lifetimes", arguments, keep=LAW_SAMPLE, memory=Memory(row=16), lanes=_lanes(method))


def method_note(run: Run, setting: PartnerSetting, duration: float, outputs: int = 0) -> str:
    """What leaps cannot see, or that they would be faster for runs that last about `duration`."""
    if setting.averaged or not run.replicates:
        return ""
    singles = setting.population * setting.partnering.singles
    # Nearly all events are healthy singles pairing, and as many splitting.
    events = setting.partnering.pairing * singles * duration
    return leap_note(network(averaged=False), setting.method == "leap", events, outputs, crowd=singles)


def trajectories(values: Values, times: Array | None) -> Trajectories:
    setting = PartnerSetting.of(values)
    if times is None:
        times = output_times(horizon_of(values, PATHS_HORIZON))
    notes = ["SS, SI and II count couples; infected counts people."]
    if setting.averaged:
        notes.insert(0, Approximation(setting.approximation))
    return Trajectories(paths_job("counts", setting, times), (*TYPES, "infected"), times, tuple(notes))
