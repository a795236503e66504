"""The jobs that the views run, each with the memory that it needs. Nothing here loads numba."""

from epiterm.core.engine.replicates.job import BAND_SAMPLE, Job, Memory
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.renewal.agenda_room import SPARE, Room

_GENERATIONS = 12  # that the calendar spans
_BYTES_A_PERSON = 52  # the list of cases, and each person's state and vaccination key


def room_for(setting: NetworkSetting) -> Room:
    """A generous guess. A run that outgrows it is repeated in a larger one, to the same result."""
    most_contact = max([1.0, *(level for _, level in setting.contact)])
    events = int(min(setting.people * setting.r0 * most_contact / 3, setting.graph.edges)) + SPARE
    buckets = min(max(setting.people // 12, 64), 2048)
    span = _GENERATIONS * setting.profile.generation_time
    return Room(events, events // 16 + SPARE, crowded=0, kept=0, buckets=buckets, span=span)


def network_job(
    output: str, setting: NetworkSetting, *more: object, keep: int = BAND_SAMPLE, replicates: int | None = None
) -> Job:
    """`output` is a function of outputs.py."""
    memory = Memory(worker=room_for(setting).bytes + _BYTES_A_PERSON * setting.people, shared=12 * setting.graph.arcs)
    return Job(f"{__package__}.outputs:{output}", (setting, *more), keep=keep, replicates=replicates, memory=memory)
