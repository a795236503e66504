"""How many events a run can have waiting, and the memory that they take.

These are generous estimates, not bounds. A run that outgrows its room is repeated in a larger one, to the same result.
"""

import math

from epiterm.core.renewal.agenda_room import SPARE, Room
from epiterm.core.renewal.setting import InfectivitySetting

_FEW = 2**20  # so many events are never worth pruning
_GENERATIONS = 12  # that the calendar spans


def _while_growing(setting: InfectivitySetting, initial: int, horizon: float, target: float) -> float:
    """The events that wait if nobody is immune. A run goes on to the horizon, and then until it has `target` cases."""
    if initial == 0:
        return 0.0
    profile = setting.profile
    days = horizon + profile.mean_latent
    growth = math.exp(min(setting.fastest_growth * days, 100))
    # The early luck of a few cases is worth up to about ten more of them.
    contacts = setting.highest_r0 * max(2 * (initial + 10) * growth, initial + target)
    if setting.immunity is None:
        return contacts
    away = min(horizon, profile.mean_latent + profile.mean_infectious + setting.immunity.mean)
    return initial + contacts * (2 + away / profile.generation_time)


def _at_the_height(setting: InfectivitySetting, population: int, initial: int) -> float:
    """The events that wait at the height of an epidemic among so many people."""
    r0, share = max(setting.highest_r0, 1e-9), initial / population
    if setting.immunity is not None:
        infected = min(share + max(1 - 1 / r0, 0), 1)
        return population * (1 + r0 * infected)
    # A case adds R0·s contacts and has used up one, so the queue grows only while R0·s is above 1.
    surplus = max(r0 * (1 - share) - 1, 0)
    return population * (r0 * share * (1 - share) + surplus**2 / (2 * r0))


def room_for(setting: InfectivitySetting, population: int, initial: int, horizon: float, target: float = 0.0) -> Room:
    height = _at_the_height(setting, population, initial)
    growing = _while_growing(setting, initial, horizon, min(target, population))
    events = int(1.1 * min(height, growing)) + SPARE
    crowded, kept = 2**62, 0
    most_unpruned = max(2 * population, _FEW)
    if setting.immunity is None and events > most_unpruned + population:
        crowded, kept = most_unpruned, population - initial
        events = crowded + 16 * SPARE
    buckets = min(max(min(population, 2 * events) // 12, 32), 8192)
    span = _GENERATIONS * setting.profile.generation_time
    growth_in_bucket = setting.fastest_growth * span / buckets
    at_once = int(events * min(1 / 32 + 4 * growth_in_bucket, 1)) + SPARE
    return Room(events, at_once, crowded, kept, buckets, span)
