"""What several views share: their words on a graph and on why the theory misses, and the runs for a curve."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiterm.core.base.text import grouped, percent
from epiterm.core.declare.charts import Line
from epiterm.core.declare.result import Measurement, Quantity
from epiterm.core.engine.replicates.job import Job
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.models.network.simulation.jobs import network_job
from epiterm.core.numerics.causes import dying_explains

WELL_MIXED, BY_DEGREES, BY_MESSAGES = "well mixed", "contact counts", "whole network"
_RUNS_A_POINT = 500
_SAME_LINE = 0.015  # of a curve's height
_MINOR = 0.25  # of the theory's size


def titled(title: str, setting: NetworkSetting) -> str:
    """A picture has no notes, so its title must say what is made up."""
    return f"{title}, in a made-up school" if setting.graph.is_made_up else title


def without_hidden(finest: Line, well_mixed: Line, by_degrees: Line) -> tuple[list[Line], dict[str, str]]:
    """The theories' lines, and the finest's caption. A line that it covers is left out, or readers hunt for it."""
    if abs(finest.y - by_degrees.y).max() > _SAME_LINE * finest.y.max():
        return [finest, well_mixed, by_degrees], {finest.name: BY_MESSAGES}
    return [finest, well_mixed], {finest.name: "on the network"}


def hidden_note(lines: Sequence[Line]) -> str:
    if any(line.name == BY_DEGREES for line in lines):
        return ""
    return "Contact counts and the whole network give the same curve, so one line stands for both."


def town_notes(setting: NetworkSetting) -> list[str]:
    notes = list(setting.graph.notes)
    if setting.vaccinated and setting.one_draw:
        notes.append(f"The same {grouped(setting.vaccinated)} people are vaccinated in every run.")
    elif setting.vaccinated:
        sample = f"the mean over {setting.draws} draws" if setting.draws > 1 else "for one such draw"
        notes.append(f"Each run draws its own people to vaccinate. The theory is {sample}.")
    return notes


def size_jobs(judged: Sequence[NetworkSetting], drawn: Sequence[NetworkSetting], replicates: int) -> list[Job]:
    """Each on its own stream. The points that are only drawn need no more runs than a chart can show."""
    jobs = [network_job("sizes", setting) for setting in judged]
    jobs += [network_job("sizes", setting, replicates=min(replicates, _RUNS_A_POINT)) for setting in drawn]
    return [replace(job, stream=place) for place, job in enumerate(jobs)]


def points_note(replicates: int) -> str:
    if replicates <= _RUNS_A_POINT:
        return ""
    return f"The table uses every run, and the chart's other points {_RUNS_A_POINT} runs each."


def cause_of_miss(setting: NetworkSetting, size: Quantity) -> str:
    """Why message passing's size is not that of the runs."""
    if size.simulated is None or size.theory is None:
        return ""
    if size.simulated > size.theory + 3 * (size.stderr or 1.0):
        return "The theory lets the number of first cases vary, which infects fewer."
    if size.simulated >= size.theory:
        return ""
    runs = size.runs if isinstance(size, Measurement) else None
    died_out = 0.0 if runs is None else float(np.mean(runs < _MINOR * size.theory))
    if dying_explains(died_out, size):
        return f"In {percent(died_out)} of runs it dies out early, which the theory's never does."
    if not setting.is_tree_like:
        return "People's contacts also meet, so the theory counts routes twice."
    return ""


def best_known(size: Quantity) -> float:
    """The mean of the runs, or the theory until there are some."""
    return (size.theory if size.simulated is None else size.simulated) or 0.0
