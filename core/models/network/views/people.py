"""The view of one run, person by person."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped
from epiterm.core.declare.charts import Axis, Chart, Line, People, Plot
from epiterm.core.declare.model import Values
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import whole
from epiterm.core.models.network.graphs.graph import Graph
from epiterm.core.models.network.graphs.layout import nearest_people, places_of
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.models.network.simulation.jobs import network_job
from epiterm.core.models.network.views.remarks import titled, town_notes
from epiterm.core.numerics.summaries import measured, output_times

_STATES = ("susceptible", "exposed", "infectious", "recovered", "vaccinated")
_CANDIDATES = 9  # runs, of which the one of middle size is drawn
_MOST_LINKS = 2000


@dataclass(frozen=True, eq=False)
class _Story:
    setting: NetworkSetting
    history: Array  # see outputs.history

    @cached_property
    def _cases(self) -> Array:
        """In the order of infection."""
        infected = self.history[0]
        return np.argsort(infected, kind="stable")[: np.count_nonzero(~np.isnan(infected))]

    @cached_property
    def _sources(self) -> Array:
        return np.nan_to_num(self.history[3], nan=-1).astype(int)

    @cached_property
    def _duration(self) -> float:
        return float(self.history[2, self._cases].max(initial=0.0)) or self.setting.profile.generation_time

    @cached_property
    def _drawn(self) -> Array:
        """Around the first case who infected the most."""
        first = self._cases[: self.setting.initial]
        centre = first[np.argmax(self._infections[first])] if len(first) else np.argmax(self.setting.graph.degrees)
        return nearest_people(self.setting.graph, int(centre))

    @cached_property
    def _infections(self) -> Array:
        return np.bincount(self._sources[self._sources >= 0], minlength=self.setting.people)

    def _links(self, graph: Graph) -> Array:
        """Those that carried the infection, and then the heaviest."""
        owners, others = np.repeat(np.arange(graph.people), graph.degrees), graph.neighbours
        drawn, sources = self._drawn, self._sources
        has_carried = (sources[drawn[owners]] == drawn[others]) | (sources[drawn[others]] == drawn[owners])
        order = np.lexsort((-graph.matrix.data, ~has_carried))
        order = order[owners[order] < others[order]][:_MOST_LINKS]
        return np.column_stack([owners[order], others[order]])

    def _picture(self) -> People:
        setting, drawn = self.setting, self._drawn
        graph = setting.graph if len(drawn) == setting.people else setting.graph.among(drawn[None])
        start = np.where(np.isin(drawn, setting.orders[0, : setting.vaccinated]), _STATES.index("vaccinated"), 0)
        changes = self.history[:3, drawn]
        stages, who = np.nonzero(~np.isnan(changes))
        order = np.argsort(changes[stages, who], kind="stable")
        times, who, into = changes[stages, who][order], who[order], stages[order] + 1
        infected = np.cumsum((into == 1).astype(int) - (into == 3))
        return People(
            titled("Who meets whom", setting),
            _STATES if setting.vaccinated else _STATES[:-1],
            start,
            times,
            who,
            into,
            self._duration,
            places=places_of(graph),
            links=self._links(graph),
            still=float(times[np.argmax(infected)]) if len(times) else None,
        )

    def _curves(self) -> Plot:
        times = output_times(self._duration)
        infected, onsets, recovered = (
            np.searchsorted(np.sort(days[self._cases]), times, side="right") for days in self.history[:3]
        )
        counts = (infected - onsets, onsets - recovered, recovered)
        lines = [
            Line(state, "run", times, count.astype(float)) for state, count in zip(_STATES[1:], counts, strict=False)
        ]
        lines.sort(key=lambda line: line.name != "infectious")  # so that they have the picture's colours
        return Plot("People in each state", Axis("days"), Axis("people"), lines)

    @cached_property
    def charts(self) -> list[Chart]:
        return [self._picture(), self._curves()]

    @cached_property
    def _longest_chain(self) -> int:
        """In cases, counting the first."""
        lengths = {-1: 0}
        for case, source in zip(self._cases.tolist(), self._sources[self._cases].tolist(), strict=True):
            lengths[case] = lengths.get(source, 0) + 1
        return max(lengths.values())

    def quantities(self) -> dict[str, Quantity]:
        return {
            "run_size": Quantity(simulated=len(self._cases)),
            "generations": Quantity(simulated=self._longest_chain),
            "most_infections": Quantity(simulated=self._infections.max()),
        }

    def answer(self) -> str:
        reached = f"{grouped(len(self._cases))} of {grouped(self.setting.people)} people"
        if self._longest_chain <= 1:
            return f"In this run it goes nowhere: {reached} start infected, and they infect nobody."
        end = f"by its end on day {whole(self._duration)}, this run has infected {reached}"
        return f"It passes along the lines, from contact to contact: {end}."

    def note(self) -> str:
        if len(self._drawn) == self.setting.people:
            return ""
        return f"Only the {len(self._drawn)} people nearest to one first case are drawn; the curves count everybody."


def people(values: Values, run: Run) -> Iterator[Frame]:
    setting = replace(NetworkSetting.of(values, run.seed), one_draw=True)
    candidates = min(_CANDIDATES, run.replicates, math.ceil(10**6 / setting.people))
    story = None
    jobs = [network_job("history", setting, replicates=candidates), network_job("sizes", setting)]
    for drawn, every in run.simulate_all(jobs):
        if story is None and drawn.finished and drawn.count:
            histories = drawn["history"].sample
            middle = int(np.argsort(np.isfinite(histories[:, 0]).sum(axis=1), kind="stable")[candidates // 2])
            story = _Story(setting, histories[middle])
            which = f"Drawn: run {middle + 1}, which is of middle size among the first {candidates}."
        if story is None:
            empty = _Story(setting, np.full((4, setting.people), np.nan))
            answer = f"Before any run: {grouped(setting.people)} people, and {grouped(setting.graph.edges)} edges."
            yield Frame(empty.charts, notes=town_notes(setting), answer=answer)
            continue
        quantities = {**story.quantities(), "mean_size": measured(every["size"])}
        yield Frame(story.charts, quantities, [story.note(), *town_notes(setting), which], answer=story.answer())
