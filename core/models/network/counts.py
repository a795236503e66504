"""Single runs in people at any times, for `epiterm simulate`."""

import math

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.model import RUN_SEED, Values
from epiterm.core.engine.replicates.job import Trajectories
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.models.network.simulation.jobs import network_job
from epiterm.core.models.network.theory.course import NetworkCourse
from epiterm.core.models.network.theory.ending import Ending
from epiterm.core.numerics.summaries import output_times

_FLOWS = ("infections", "onsets", "recoveries")
CURVES = ("S", "E", "I", "R", "infected", *_FLOWS)


def trajectories(values: Values, times: Array | None) -> Trajectories:
    setting = NetworkSetting.of(values, values[RUN_SEED])
    if times is None and values["horizon"] == "auto":
        course = NetworkCourse(Ending(setting), math.inf)
        times = output_times(course.horizon(course.by_messages))
    elif times is None:
        times = output_times(values["horizon"])
    notes = [f"{', '.join(_FLOWS)}: each is a total since day 0.", *setting.graph.notes]
    if setting.vaccinated:
        notes.append(f"The {setting.vaccinated} who are vaccinated are in no curve.")
    times = np.ascontiguousarray(times, float)
    return Trajectories(network_job("counts", setting, times), CURVES, times, tuple(notes))
