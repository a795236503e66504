"""The cases that a fitted model has at each draw from its posterior, so that a comparison carries that uncertainty."""

import math
from collections.abc import Sequence

import numpy as np

from epiterm.core.analyses.fit.fitted import CasesByDraw, Plausible
from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.errors import InputError
from epiterm.core.declare.fitting import Fittable, Knob
from epiterm.core.declare.model import load
from epiterm.core.engine.replicates.job import Batch, Job
from epiterm.core.engine.run import Run
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request

_RUNS_A_DRAW = 256
_SMALL = 5000  # people: among more, the limit stands for the runs' mean


def numbers_by_draw(knobs: Sequence[Knob], plausible: Plausible) -> list[dict[str, float]]:
    """A free number that has been changed since the fit keeps its relative uncertainty: halved, every draw is."""
    current = {knob.name: knob.value for knob in knobs}
    columns = {}
    for place, (name, estimate) in enumerate(zip(plausible.names, plausible.estimates, strict=True)):
        # One level of a schedule becomes its first, once a second is added.
        now = next((each for each in (name, f"{name}[0]") if each in current), None)
        if now is not None and estimate:
            columns[now] = [row[place] * current[now] / estimate for row in plausible.rows]
    return [{name: column[row] for name, column in columns.items()} for row in range(len(plausible.rows))]


def _infections(batch: Batch, model: Fittable, numbers: dict[str, float], times: Array, by_runs: bool) -> Array:
    if not by_runs:
        return model.limit(numbers, times)["incidence"][-1:]
    runs = model.runs(numbers, times)
    paths = load(runs.job.simulate)(batch, *runs.job.arguments)["paths"]
    return paths[:, runs.curves.index("incidence"), -1]


def infections_at_each(
    batch: Batch, model: Fittable, draws: Sequence[dict[str, float]], ends: Array, by_runs: bool
) -> dict[str, Array]:
    cases = np.full((batch.count, _RUNS_A_DRAW if by_runs else 1), np.nan)
    for row, draw in enumerate(range(batch.first, batch.first + batch.count)):
        checkpoint()
        own = Batch(batch.key, draw * _RUNS_A_DRAW, _RUNS_A_DRAW, batch.control)
        try:
            cases[row] = _infections(own, model, draws[draw], np.array([0.0, ends[draw]]), by_runs)
        except InputError:
            continue
    return {"cases": cases}


def cases_by_draw(request: Request, plausible: Plausible, session: Session, ends: Array | None = None) -> CasesByDraw:
    """The new infections up to each draw's end, or else the horizon; NaN at a draw that the changed model refuses."""
    if ends is None:
        ends = np.full(len(plausible.rows), float(request.values["horizon"]))
    by_runs = request.values.get("population", math.inf) <= _SMALL
    model: Fittable = load(str(request.model.fitting))({**request.values, "method": "direct"}, float(ends.max()))
    draws = numbers_by_draw(model.knobs, plausible)
    job = Job(f"{__name__}:infections_at_each", (model, draws, ends, by_runs), stream=2**20, unit="draws")
    batches = Run(session, request.seed, len(draws)).rows(job)
    return CasesByDraw.of(np.concatenate([rows["cases"] for rows in batches]), plausible)
