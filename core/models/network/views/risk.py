"""The view of each person's chance of being infected."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import percent, quoted
from epiterm.core.declare.charts import Axis, Line, Plot, Points, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.replicates.tally import Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.network.graphs.classes import contact_classes, tenths
from epiterm.core.models.network.setting import NetworkSetting
from epiterm.core.models.network.simulation.jobs import network_job
from epiterm.core.models.network.theory.ending import Ending
from epiterm.core.models.network.views.remarks import (
    WELL_MIXED,
    best_known,
    cause_of_miss,
    titled,
    town_notes,
)
from epiterm.core.numerics.summaries import Z95

_CHANCE = Axis("% chance of infection", limits=(0, 1), share=True)
_MOST_LIVE = 20_000  # people who each get a point while the runs come in


@dataclass(frozen=True, eq=False)
class _Risks:
    ending: Ending

    @property
    def setting(self) -> NetworkSetting:
        return self.ending.setting

    @cached_property
    def _contacts(self) -> Axis:
        return Axis("contacts" if self.setting.graph.weights is None else "total weight of contacts")

    @cached_property
    def _class_means(self) -> tuple[Array, Array]:
        """Contacts and risk in theory."""
        classes = contact_classes(self.setting.graph)
        sizes = np.bincount(classes)
        contacts = np.bincount(classes, self.setting.graph.strengths) / sizes
        return contacts, np.bincount(classes, self.ending.risks) / sizes

    @cached_property
    def _names(self) -> list[str]:
        return self.setting.graph.named(np.arange(self.setting.people))

    def _by_contacts(self, tally: Tally) -> Plot:
        contacts, risks = self._class_means
        series: list[Series] = [Line("risk", "theory", contacts, risks)]
        if len(contacts) == 1:
            series = [Points("risk", "theory", contacts, risks)]
        if tally.count:
            means, margins = tally["classes"].mean, Z95 * tally["classes"].stderr
            series.append(Points("risk", "simulated", contacts, means, means - margins, means + margins))
        ends = np.array([0, contacts[-1] or 1.0])
        series.append(Line(WELL_MIXED, "reference", ends, np.full(2, self.ending.well_mixed_size), label=WELL_MIXED))
        title = titled("Risk by contacts", self.setting)
        return Plot(title, self._contacts, _CHANCE, series, captions={"risk": "on the network"})

    def _of_each(self, tally: Tally) -> Plot:
        contacts = self.setting.graph.strengths
        series = [Points("risk", "theory", contacts, self.ending.risks, names=self._names)]
        if tally.count:
            series.append(Points("risk", "simulated", contacts, tally["people"].mean, names=self._names))
        return Plot("Each person's risk", self._contacts, _CHANCE, series)

    def _answer(self, quantities: dict[str, Quantity], tally: Tally) -> str:
        graph = self.setting.graph
        risks = tally["people"].mean if tally.count else self.ending.risks
        most, least = (percent(best_known(quantities[f"{end}_connected_risk"])) for end in ("most", "least"))
        if np.ptp(graph.strengths) == 0:
            found = (
                f"All have as many contacts, and a risk of {percent(best_known(quantities['final_size']))} on average"
            )
        else:
            found = f"The tenth with the most contact have a risk of {most}, and the tenth with the least {least}"
        if graph.names is not None:
            top = int(np.argmax(risks))
            found += f"; {quoted(graph.named(np.array([top]))[0], 24)} has the highest, {percent(risks[top])}"
        return f"{found}." if tally.count else f"{found}, in theory."

    def frame(self, tally: Tally) -> Frame:
        setting, risks = self.setting, self.ending.risks
        least, most = tenths(setting.graph)
        quantities: dict[str, Quantity] = {
            "most_connected_risk": self.ending.measure(tally["tenths"][1], risks[most].mean()),
            "least_connected_risk": self.ending.measure(tally["tenths"][0], risks[least].mean()),
            "final_size": self.ending.measure(tally["size"], self.ending.final_size),
        }
        charts = [self._by_contacts(tally)]
        if tally.finished or setting.people <= _MOST_LIVE:
            charts.append(self._of_each(tally))
        return Frame(
            charts,
            quantities,
            [*self.ending.size_notes(), *town_notes(setting), "A CSV export lists each person's risk by name."],
            cause=cause_of_miss(setting, quantities["final_size"]),
            answer=self._answer(quantities, tally),
        )


def risk(values: Values, run: Run) -> Iterator[Frame]:
    setting = NetworkSetting.of(values, run.seed)
    if setting.draws == 1:  # the theory has one choice of vaccinees, and each person's risk depends on that choice
        setting = replace(setting, one_draw=True)
    view = _Risks(Ending(setting))
    kept = min(2000, 10**6 // setting.people + 1)
    for tally in run.simulate(network_job("fates", setting, keep=kept)):
        yield view.frame(tally)
