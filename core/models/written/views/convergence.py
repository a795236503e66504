"""A model file across sizes: the `convergence` view, and the orders that `epiterm size` fits."""

from collections.abc import Iterator

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import percent, short
from epiterm.core.declare.model import STATED_SIZE, Orders, Values
from epiterm.core.declare.result import Frame
from epiterm.core.engine.replicates.job import BAND_SAMPLE, Batch, Job
from epiterm.core.engine.replicates.tally import Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import scatter_answer
from epiterm.core.models.plain_charts import scatter_charts
from epiterm.core.models.written.building.beginning import Beginning
from epiterm.core.models.written.building.curves import Curves
from epiterm.core.models.written.building.setting import MORE_CASES, Setting, setting_of
from epiterm.core.models.written.horizon import HorizonSolver
from epiterm.core.models.written.runs import exact_runs, job_of, limit_of, method_for
from epiterm.core.models.written.views import forms, remarks
from epiterm.core.numerics.studies import Measure, jackknife, study, study_plot, study_sizes
from epiterm.core.numerics.summaries import Z95

_SMALLEST = 2000  # people
_FEWEST_CASES = 50  # at the smallest size, so that the chance of the first few does not set the width
_TIMES = 40


def totals(batch: Batch, setting: Setting, times: Array, method: str) -> dict[str, Array]:
    curves = Curves(setting, exact_runs(batch, setting, times, method).paths, times)
    return {"paths": np.stack([curves[name].sum(axis=1) for name in setting.model.people], axis=1)}


def _band_width(size: int, tally: Tally) -> tuple[float, float]:
    def width(runs: Array) -> float:
        return float(2 * Z95 * np.sqrt(runs.var(axis=0, ddof=1).mean()) / size)

    return jackknife(width, tally["paths"].sample)


def _more_cases(setting: Setting, smallest: int) -> float:
    """The factor on the index cases that gives the smallest size enough of them, if there is room for them."""
    cases = sum(setting.index_cases)
    if not cases:
        return 1.0
    wanted = _FEWEST_CASES * setting.values["population"] / smallest / cases
    if setting.model.rest and setting.model.rest not in setting.model.infected:
        rest = setting.start[setting.model.rest]
        wanted = min(
            wanted, *(1 + 0.5 * room / own for room, own in zip(rest, setting.index_cases, strict=True) if own)
        )
    return max(wanted, 1.0)


def convergence(values: Values, run: Run) -> Iterator[Frame]:
    solution = HorizonSolver(values).requested_solution
    stated, limit = solution.setting, solution.limit
    population = values["population"]
    smallest = max(population // 100, _SMALLEST)
    sizes = study_sizes(smallest, max(population, 25 * smallest), 6)
    factor = _more_cases(stated, smallest)
    scaled = {**stated.values, STATED_SIZE: values.get(STATED_SIZE, population), MORE_CASES: factor}
    times = np.linspace(0.0, stated.horizon, _TIMES + 1)[1:]
    methods = set()

    def job_at(size: int) -> Job:
        setting = setting_of({**scaled, "population": size})
        method = method_for(setting, limit_of(setting, setting.horizon), len(times))
        methods.add(method)
        return job_of(totals, setting, times, method, keep=BAND_SAMPLE // (1 + len(stated.model.compartments) // 50))

    notes = [*remarks.file_notes(stated, limit), forms.threshold_caution(stated.model)]
    if factor > 1:
        share = percent(factor * sum(stated.index_cases) / population)
        notes.append(
            f"Every size starts with {share} infected, {short(factor, 3)} times the file's share, so that none has few."
        )
    cause = ""
    measure = Measure("band width", _band_width, -0.5)
    if remarks.unscaled_transitions(stated, limit):
        cause = "The rates do not scale with the population, so each size is another epidemic."
    for (trend,), tallies in study(run, sizes, job_at, [measure]):
        chart = study_plot("How far runs' curves differ", "population", "of everyone", [trend])
        count = tallies[0].count
        said = [note for method in sorted(methods) for note in remarks.run_notes(stated, method, count)]
        yield Frame(
            scatter_charts(chart),
            {"slope": trend.quantity()},
            [trend.note(), *notes, *dict.fromkeys(said)],
            remarks.approximation(stated),
            opens=1,
            cause=cause,
            answer=scatter_answer(sizes, trend.values.tolist()),
        )


def orders(values: Values, view: str, quantity: str) -> Orders:
    solution = HorizonSolver(values).requested_solution
    setting = solution.setting
    if remarks.unscaled_transitions(setting, solution.limit):
        return Orders(None, None, "fitted, since the rates do not scale with the population")
    if forms.fixed_threshold(setting.model):
        return Orders(None, None, "fitted, since the threshold of a 'when' does not grow with the population")
    if setting.model.triggers:
        return Orders(None, None, "fitted, since each run meets a 'when' at its own time")
    if setting.model.infected and abs(Beginning(setting).r0 - 1) < 0.02:
        return Orders(None, None, "fitted, since R0 is at the threshold")
    # Near its top a path is a parabola plus Brownian noise, which balance over a time of order N^(−1/3).
    if quantity == "peak_infected":
        return Orders(2 / 3, 0.5, "those of the maximum of a noisy curve")
    if quantity == "peak_time":
        return Orders(None, 1 / 3, "those of the time of a noisy curve's maximum")
    return Orders()
