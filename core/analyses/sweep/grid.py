"""One quantity over a grid of one or two parameters. Every cell is the run that `epiterm run` would make."""

import hashlib
import itertools
import math
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiterm.core.analyses.sweep.answer import question_of, sweep_answer
from epiterm.core.analyses.sweep.cells import Cell, Cells
from epiterm.core.analyses.sweep.journal import Journal
from epiterm.core.analyses.sweep.notes import caveats_of, verdict_of, version_note
from epiterm.core.analyses.sweep.values import Vary, split_vary
from epiterm.core.base import limits
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.progress import Progress
from epiterm.core.declare.charts import Axis, Chart, HeatMap, Line, Plot, Points, Series
from epiterm.core.declare.metrics import SHARE, Metric
from epiterm.core.declare.model import Model
from epiterm.core.declare.phrases import in_sentence
from epiterm.core.declare.result import Horizon, Result
from epiterm.core.declare.settings import AUTO
from epiterm.core.engine.session import PROGRESS_SECONDS, Pace, Session
from epiterm.core.engine.workers.memory import TooLarge
from epiterm.core.models.request import Request
from epiterm.core.numerics.summaries import Z95
from epiterm.core.output.table import heading

# Texts such as "r0=1:3:5", or each parameter's values: any iterable of numbers, or a text such as "1:3:5".
Spreads = str | Sequence[str] | Mapping[str, object]
_REPORTED = (
    "theory",
    "exact",
    "simulated",
    "stderr",
    "gap",
    "gap_stderr",
    "gap_scale",
    "replicates",
    "horizon",
    "verdict",
    "caveats",
    "refused",
)


def _named(vary: Spreads) -> list[tuple[str, object]]:
    if isinstance(vary, Mapping):
        return list(vary.items())
    return [split_vary(str(text)) for text in ([vary] if isinstance(vary, str) else vary)]


@dataclass(frozen=True)
class Sweep:
    request: Request
    varied: tuple[Vary, ...]
    quantity: str
    journal: Journal | None = None

    @classmethod
    def asked(
        cls,
        model: Model,
        vary: Spreads,
        quantity: str,
        view: str | None = None,
        parameters: Mapping[str, object] | None = None,
        *,
        seed: object = None,
        replicates: object = None,
        tolerance: object = None,
    ) -> Sweep:
        """From what a user gives. Without a view, the first that reports the quantity is used."""
        view = view or model.view_with(quantity).name
        varied = [name for name, _ in _named(vary)]
        for name in set(varied).intersection(parameters or ()):
            raise InputError(f"{name} is both given a value and varied: remove one of the two.")
        request = Request.typed(
            model,
            view,
            parameters,
            varied=varied,
            seed=seed,
            replicates=replicates,
            tolerance=tolerance,
            together=False,
        )
        return cls.create(request, vary, quantity)

    @classmethod
    def create(cls, request: Request, vary: Spreads, quantity: str) -> Sweep:
        varied = []
        for name, spread in _named(vary):
            parameter = request.model.parameter(name)
            if reasons := request.ignored([parameter.name]):
                raise InputError(reasons[0])
            varied.append(Vary.of(parameter, spread))
        if len({each.name for each in varied}) != len(varied) or not 1 <= len(varied) <= 2:
            raise InputError("a sweep varies one parameter, or two different ones.")
        if (cells := math.prod(len(each.values) for each in varied)) > limits.SWEEP_CELLS:
            raise InputError(f"{cells} cells is past the limit of {limits.SWEEP_CELLS}.")
        if quantity not in request.view.quantities:
            raise unknown(f"quantity of the {request.view_name} view:", quantity, request.view.quantities)
        return cls(request, tuple(varied), quantity)

    @property
    def metric(self) -> Metric:
        return next(metric for metric in self.request.view.metrics if metric.name == self.quantity)

    def _label_metric(self, cells: Mapping[int, Cell]) -> Metric:
        """Return the metric, with the horizon in its label if that truncates the value of any cell."""
        times = [cell["horizon"] for cell in cells.values() if "horizon" in cell]
        if not (times and self.metric.truncated_label):
            return self.metric
        if any(varied.name == "horizon" for varied in self.varied):
            return self.metric.truncate("the horizon")
        return self.metric.truncate(str(Horizon(max(times), self.request.model.parameter("horizon").unit)))

    def _align_horizons(self, cells: Mapping[int, Cell], places: list[dict[str, float]]) -> dict[int, dict[str, float]]:
        """Return the parameters of the cells to recompute, so that with `auto` all are truncated at the same time."""
        is_automatic = self.request.values.get("horizon") == AUTO and "horizon" not in places[0]
        if not (is_automatic and self.metric.truncated_label):
            return {}
        horizon: float = max(cell.get(key, 0.0) for cell in cells.values() for key in ("horizon", "end_time"))
        indices = [index for index, cell in cells.items() if cell.get("horizon", horizon) < horizon]
        return {index: {**places[index], "horizon": horizon} for index in indices}

    def places(self) -> list[dict[str, float]]:
        names = [each.name for each in self.varied]
        grid = itertools.product(*(each.values for each in self.varied))
        return [dict(zip(names, place, strict=True)) for place in grid]

    def identity(self) -> dict[str, Any]:
        """All that the cells depend on."""
        request = self.request
        runs = AUTO if request.rounds else request.replicates
        return {
            "run": [request.short_name, request.view_name, request.in_effect(), runs, self.quantity],
            "vary": [[each.name, list(each.values)] for each in self.varied],
            "seed": request.seed,
            "tolerance": request.tolerance,
            "source": hashlib.sha256(request.source.text.encode()).hexdigest() if request.source else None,
        }

    def _fill(self, cells: dict[int, Cell], places: list[dict[str, float]], session: Session) -> Generator[None]:
        """Compute the cells that are missing, and pause whenever some have come."""
        missing = {index: place for index, place in enumerate(places) if index not in cells}
        yield from self._compute_cells(cells, places, missing, session)
        if misaligned := self._align_horizons(cells, places):
            for index in misaligned:
                del cells[index]
            yield from self._compute_cells(cells, places, misaligned, session)

    def _compute_cells(
        self,
        cells: dict[int, Cell],
        places: list[dict[str, float]],
        pending: dict[int, dict[str, float]],
        session: Session,
    ) -> Generator[None]:
        """Add the `pending` cells to `cells`, and yield after each arrival."""
        work = Cells(self.request, pending, self.quantity, replace(session, salvages=False))
        started, reported = time.monotonic(), 0.0
        with closing(work.finished()) as arrivals:
            for finished in arrivals:
                cells.update(finished)
                for index, cell in finished.items():
                    if self.journal and "for_now" not in cell:
                        self.journal.add(places[index], cell)
                if (now := time.monotonic()) - reported >= PROGRESS_SECONDS:
                    reported, left = now, len(places) - len(cells) - work.under_way()
                    progress = Progress.after(now - started, len(cells), len(places), "cells", 1 - left / len(pending))
                    session.report(
                        replace(progress, fraction=1 - left / len(places), waiting=session.workers.waiting())
                    )
                if finished:
                    yield

    def stream(self, session: Session) -> Iterator[Result]:
        places, journal = self.places(), self.journal
        cells = journal.start(self.identity(), places, self.request.defaults) if journal else {}
        pace = Pace()
        try:
            with closing(self._fill(cells, places, session)) as arrivals:
                for _ in arrivals:
                    if session.live and len(cells) < len(places) and pace.is_due():
                        with pace.frame():
                            yield self._result(places, cells)
        except KeyboardInterrupt:
            if session.salvages and cells and not journal:  # a journal keeps them better, for --resume
                yield self._result(places, cells)
            raise
        if all("refused" in cell for cell in cells.values()):
            if journal:
                journal.discard()
            raise (TooLarge if "for_now" in cells[0] else InputError)(cells[0]["refused"])
        yield self._result(places, cells)

    def _charts(self, cells: Mapping[int, Cell], metric: Metric) -> list[Chart]:
        shape = [len(each.values) for each in self.varied]
        grids = {key: np.full(math.prod(shape), np.nan) for key in ("theory", "exact", "simulated", "stderr")}
        for key, grid in grids.items():
            grid[list(cells)] = [cell.get(key, np.nan) for cell in cells.values()]
        margin = Z95 * grids.pop("stderr")
        found = {key: grid for key, grid in grids.items() if np.isfinite(grid).any()}
        measure = Axis(heading(metric), share=metric.unit == SHARE)
        along = [each.axis(in_sentence(self.request.model.parameter(each.name).caption)) for each in self.varied]
        x = np.array(self.varied[0].values, float)
        if len(shape) == 1:
            series = [self._series(key, x, y, margin) for key, y in found.items()]
            across = replace(along[0], limits=(x[0], x[-1]))
            return [Plot(f"Sweep of {across.label}", across, measure, series)]
        if found:
            every = np.array(list(found.values()))
            measure = replace(measure, limits=(np.nanmin(every), np.nanmax(every)))
        axes = along[0], along[1], measure
        y = np.array(self.varied[1].values, float)
        return [
            HeatMap(key.capitalize(), *axes, x, y, grid.reshape(shape).T, beside=True) for key, grid in found.items()
        ]

    def _series(self, route: str, x: Array, y: Array, margin: Array) -> Series:
        if route == "simulated":
            return Points(self.quantity, "simulated", x, y, y - margin, y + margin)
        return Line(self.quantity, "theory" if route == "theory" else "exact", x, y)

    def _notes(self, finished: list[tuple[dict[str, float], Cell]]) -> list[str]:
        cells = [cell for _, cell in finished]
        notes = caveats_of(finished)
        if older := version_note(cells):
            notes.append(older)
        if not any(route in cell for cell in cells for route in ("theory", "exact", "simulated")):
            notes.append(f"No cell has a value for {self.quantity}.")
        if any("verdict" in cell for cell in cells):
            notes.append(f"A cell's verdict covers all the quantities of its run, not only {self.metric.label}.")
        if self.request.replicates:
            notes.append("Every cell uses the same seed, so their errors are related. Bars are 95% intervals.")
        if counts := [cell["replicates"] for cell in cells if "replicates" in cell]:
            notes.append(f"Each cell has the runs that its verdict needed: from {min(counts)} to {max(counts)}.")
        return [*notes, *self.request.reading_notes()]

    def _result(self, places: list[dict[str, float]], cells: Mapping[int, Cell]) -> Result:
        request, names = self.request, [each.name for each in self.varied]
        finished = [(places[index], cells[index]) for index in sorted(cells)]
        varied = [request.model.parameter(name) for name in names]
        verdict, metric = verdict_of(finished, request.tolerance), self._label_metric(cells)
        return Result(
            model=request.model_name,
            view=request.view_name,
            parameters={name: value for name, value in request.in_effect().items() if name not in names},
            seed=request.seed,
            replicates=request.replicates,
            quantities={},
            charts=self._charts(cells, metric),
            notes=tuple(self._notes(finished)),
            approximate=any(cell.get("approximate") for cell in cells.values()),
            verdict=verdict,
            tolerance=request.tolerance if verdict else None,
            metrics={self.quantity: metric},
            question=question_of(metric, varied),
            answer=sweep_answer(metric, varied, finished),
            sweep={
                "quantity": self.quantity,
                "vary": [{"name": each.name, "values": each.values, "log": each.log} for each in self.varied],
                "cells": [{"parameters": place, **_reported(cell)} for place, cell in finished],
            },
        )


def _reported(cell: Cell) -> Cell:
    return {key: cell[key] for key in _REPORTED if cell.get(key) not in (None, [])}
