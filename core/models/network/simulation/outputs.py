"""The functions that jobs name. Each gives arrays with a row for each run."""

import math
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.control import STOP
from epiterm.core.engine.replicates.job import Batch
from epiterm.core.models.network.graphs.classes import contact_classes, tenths
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.models.network.simulation.kernel import simulate
from epiterm.core.models.network.simulation.recording import new_recording


def sizes(batch: Batch, setting: NetworkSetting) -> dict[str, Array]:
    recording = new_recording(batch.count)
    simulate(batch, setting, math.inf, recording)
    return {"size": recording.sizes / setting.people}


def course(batch: Batch, setting: NetworkSetting, times: Array, until: float) -> dict[str, Array]:
    recording = new_recording(batch.count, times, flow_count=2, until=until)
    simulate(batch, setting, until, recording)
    ever, recovered = recording.flows[:, 0], recording.flows[:, 1]
    return {
        "ever": ever / setting.people,
        "infected": (ever - recovered) / setting.people,
        "size": recording.sizes / setting.people,
        "peak": recording.peaks[:, 0] / setting.people,
        "peak_day": recording.peaks[:, 1],
    }


def fates(batch: Batch, setting: NetworkSetting) -> dict[str, Array]:
    """Whether each person was infected, and the share who were in each class of contacts."""
    recording = new_recording(batch.count, people=setting.people)
    simulate(batch, setting, math.inf, recording)
    was_infected, classes = recording.was_infected, contact_classes(setting.graph)
    return {
        "people": was_infected,
        "classes": np.array([np.bincount(classes, each) for each in was_infected]) / np.bincount(classes),
        "tenths": np.column_stack([was_infected[:, people].mean(axis=1) for people in tenths(setting.graph)]),
        "size": recording.sizes / setting.people,
    }


def history(batch: Batch, setting: NetworkSetting) -> dict[str, Array]:
    """For each person: the days of infection, infectivity and recovery, and who infected them. NaN is for never."""
    found = np.full((batch.count, 4, setting.people), np.nan)
    for row in range(batch.count):
        recording = new_recording(1)
        cases = simulate(replace(batch, first=batch.first + row, count=1), setting, math.inf, recording)
        if batch.control[STOP]:
            break
        count = int(recording.sizes[0])
        for place, column in enumerate((cases.infected, cases.infectious, cases.recovered, cases.sources)):
            found[row, place, cases.people[:count]] = column[:count]
    return {"history": found}


def counts(batch: Batch, setting: NetworkSetting, times: Array) -> dict[str, Array]:
    """The curves of counts.CURVES, in people."""
    recording = new_recording(batch.count, times, flow_count=3)
    simulate(batch, setting, float(times[-1]), recording)
    ever, recovered, onsets = recording.flows.transpose(1, 0, 2)
    states = (setting.present - ever, ever - onsets, onsets - recovered, recovered, ever - recovered)
    return {"paths": np.stack([*states, ever - setting.initial, onsets, recovered], axis=1)}
