"""The view of a whole epidemic, which says which theory fits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped, listed, percent, short
from epiterm.core.declare.charts import Axis, Line, Mark, Plot
from epiterm.core.declare.gaps import RISK, gap_of
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Suspicion
from epiterm.core.declare.result import Frame, Horizon, Measurement, Quantity
from epiterm.core.engine.replicates.tally import Summary, Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import insert_eventual_size
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.models.network.simulation.jobs import network_job
from epiterm.core.models.network.theory.course import NetworkCourse, Path
from epiterm.core.models.network.theory.ending import Ending
from epiterm.core.models.network.views import FINAL_SIZE
from epiterm.core.models.network.views.remarks import (
    BY_DEGREES,
    BY_MESSAGES,
    WELL_MIXED,
    cause_of_miss,
    hidden_note,
    titled,
    town_notes,
    without_hidden,
)
from epiterm.core.numerics.causes import FEW, PEAK_IS_LIFTED, epidemic_length, noise_lifts
from epiterm.core.numerics.summaries import bands, count_edges, histogram, measured, output_times, sample_note

_DAYS = Axis("days")
_OF_ALL = Axis("% of all", share=True)
_SMOOTH_PEAK = 100  # people
_ASSUMING = {WELL_MIXED: "if well mixed", BY_DEGREES: "by contact counts", BY_MESSAGES: "on the whole network"}
_KNOWS = {
    WELL_MIXED: "is the well-mixed one",
    BY_DEGREES: "needs only each person's number of contacts",
    BY_MESSAGES: "is message passing, on the whole network",
}


def _curves(path: Path, times: Array) -> dict[str, Array]:
    limit = path.at(times)
    return {"infected": limit.infected, "ever": limit.initial_share + limit.cases}


def _simpler_lines(course: NetworkCourse, times: Array) -> dict[str, list[Line]]:
    """For each chart, the two theories that need no messages."""
    mixed, present = course.well_mixed(times), course.ending.present_share
    theories = {
        WELL_MIXED: {"infected": present * mixed.infected, "ever": present * (mixed.initial_share + mixed.cases)},
        BY_DEGREES: _curves(course.by_degrees, times),
    }
    return {
        chart: [Line(name, "reference", times, curves[chart], label=name) for name, curves in theories.items()]
        for chart in ("infected", "ever")
    }


def which_fits(sizes: dict[str, Measurement], replicates: int, tolerance: float, horizon: Horizon | None = None) -> str:
    """The answer, from each theory's final size beside the runs'. The simplest comes first."""
    time_limit = horizon.suffix if horizon else ""
    said = {name: percent(size.theory or 0.0) for name, size in sizes.items()}
    every = listed([f"{said[name]} {_ASSUMING[name]}" for name in sizes], "and")
    gaps = {name: gap for name, size in sizes.items() if (gap := gap_of(FINAL_SIZE, size, replicates))}
    if not gaps:
        return f"Theory infects {every}{time_limit}; runs tell which is right."
    runs = percent(gaps[BY_DEGREES].simulated)
    standing = [name for name, gap in gaps.items() if gap.at_least(RISK / len(gaps)) <= tolerance]
    if not standing:
        return f"No theory fits: the runs infect {runs}{time_limit or ' in all'}, against {every}."
    simplest = standing[0]
    fits = "fits" if gaps[simplest].at_most() <= tolerance else "may fit"
    numbers = f"it infects {said[simplest]}{time_limit or ' in all'}"
    numbers += ", as the runs do" if said[simplest] == runs else f", and the runs {runs}"
    found = f"The simplest theory that {fits} {_KNOWS[simplest]}: {numbers}"
    return f"{found}." if simplest == WELL_MIXED else f"{found}; well mixed, it would be {said[WELL_MIXED]}."


@dataclass(frozen=True, eq=False)
class _Epidemic:
    course: NetworkCourse
    times: Array

    @property
    def setting(self) -> NetworkSetting:
        return self.course.ending.setting

    @cached_property
    def _theory(self) -> dict[str, Array]:
        return _curves(self.course.by_messages, self.times)

    @cached_property
    def _lines(self) -> dict[str, tuple[list[Line], dict[str, str]]]:
        """Each chart's theories, and their captions."""
        simpler = _simpler_lines(self.course, self.times)
        return {
            chart: without_hidden(Line(chart, "theory", self.times, curve), *simpler[chart])
            for chart, curve in self._theory.items()
        }

    @cached_property
    def _sizes(self) -> dict[str, float]:
        course = self.course
        simpler = {WELL_MIXED: course.well_mixed_size, BY_DEGREES: course.degree_size}
        return simpler if course.borrows_size else {**simpler, BY_MESSAGES: course.final_size}

    @cached_property
    def _eventual_size(self) -> float:
        course = self.course if math.isinf(self.course.until) else NetworkCourse(self.course.ending, math.inf)
        return course.degree_size if course.borrows_size else course.final_size

    @cached_property
    def _peak(self) -> tuple[float, float]:
        return self.course.by_messages.at(self.times).peak

    def _size_chart(self, sizes: Summary) -> Plot:
        people = self.setting.people
        edges = count_edges(0, people) / people
        marks = [Mark("x", size, name) for name, size in self._sizes.items()]
        x = Axis("% of all ever infected", limits=(0, 1), share=True)
        return Plot("Outbreak sizes", x, Axis("% of runs", share=True), histogram("size", sizes.sample, edges), marks)

    def charts(self, tally: Tally) -> list[Plot]:
        marks = [Mark("x", day, f"contact ×{short(level)}") for day, level in self.setting.contact]
        plots = []
        for name, title in (("infected", "Infected people"), ("ever", "People ever infected")):
            lines, captions = self._lines[name]
            series = [*bands(name, self.times, tally[name]), *lines]
            plots.append(Plot(titled(title, self.setting), _DAYS, _OF_ALL, series, marks, captions=captions))
        return [*plots, self._size_chart(tally["size"])]

    def _cause(self, size: Measurement, peak: Measurement, tally: Tally, tolerance: float) -> str:
        """Of the gap that is widest."""
        size_gap, peak_gap = (
            ((each.simulated or 0.0) - (each.theory or 0.0)) / max(each.theory or 0.0, FINAL_SIZE.floor)
            for each in (size, peak)
        )
        if peak.compared and peak_gap > max(abs(size_gap), tolerance):
            return PEAK_IS_LIFTED if noise_lifts(peak, tally["infected"].mean) else ""
        if abs(size_gap) > tolerance:
            return cause_of_miss(self.setting, size)
        if self.setting.family and self.setting.is_tree_like and self.setting.initial < FEW:
            return Suspicion(f"From so few first cases ({self.setting.initial}), luck may shift each run.")
        return ""

    def _late_note(self, tally: Tally) -> str:
        late = tally["size"].mean - tally["ever"][-1].mean
        if not late > 0.01 * tally["size"].mean:
            return ""
        return f"The runs outlast the charts: {percent(late)} of people are infected later, and count in the sizes."

    def frame(self, tally: Tally, tolerance: float) -> Frame:
        setting, ending = self.setting, self.course.ending
        sizes = {name: ending.measure(tally["size"], size) for name, size in self._sizes.items()}
        finest = sizes.get(BY_MESSAGES, sizes[BY_DEGREES])
        height, day = self._peak
        horizon = Horizon(float(self.times[-1]), is_final=math.isinf(self.course.until))
        is_smooth = height * setting.people >= _SMOOTH_PEAK
        peak = replace(ending.measure(tally["peak"], height), compared=is_smooth)
        length = epidemic_length(self.times, self._theory["infected"])
        peak_time = replace(measured(tally["peak_day"], day), floor=length, compared=is_smooth)
        quantities: dict[str, Quantity] = {
            "final_size": finest,
            "peak_infected": peak,
            "peak_time": peak_time,
            "degree_size": sizes[BY_DEGREES],
            "well_mixed_size": sizes[WELL_MIXED],
            "network_r0": Quantity(theory=ending.network_r0),
            "transmission": Quantity(theory=ending.mean_chance),
        }
        notes = [*self.course.notes(), *ending.r0_notes(), *town_notes(setting), self._late_note(tally)]
        if not self.course.borrows_curves:
            notes.append(hidden_note(self._lines["ever"][0]))
        if tally.count and not is_smooth:
            notes.append("A run's peak is noisy with so few infected at once, so the mean curve is judged instead.")
        return Frame(
            self.charts(tally),
            insert_eventual_size(quantities, self._eventual_size if tally.count or tally.finished else None),
            [*notes, sample_note(tally)],
            opens=1,
            cause=self._cause(finest, peak, tally, tolerance),
            answer=which_fits(sizes, tally.count, tolerance, horizon),
            horizon=horizon,
        )


def _while_waiting(course: NetworkCourse) -> Frame:
    """The two quick theories, to look at while the messages of a large graph are passed."""
    setting = course.ending.setting
    lines = _simpler_lines(course, output_times(course.horizon(course.by_degrees)))["ever"]
    answer = f"Passing messages along {grouped(setting.graph.edges)} edges; the two simpler theories are drawn."
    return Frame([Plot("People ever infected", _DAYS, _OF_ALL, lines)], notes=town_notes(setting), answer=answer)


def epidemic(values: Values, run: Run) -> Iterator[Frame]:
    setting = NetworkSetting.of(values, run.seed)
    course = NetworkCourse(Ending(setting), math.inf if values["horizon"] == "auto" else values["horizon"])
    if run.session.live and course.is_slow:
        yield _while_waiting(course)
    view = _Epidemic(course, output_times(course.horizon(course.by_messages)))
    for tally in run.simulate(network_job("course", setting, view.times, course.until)):
        yield view.frame(tally, run.tolerance)
