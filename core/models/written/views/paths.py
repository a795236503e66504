"""The `paths` view: exact runs on the limit, and the band that the linear noise gives them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import short
from epiterm.core.declare.charts import Line, Plot, Series
from epiterm.core.declare.gaps import missed_error
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Suspicion
from epiterm.core.declare.result import Frame, Horizon, Quantity
from epiterm.core.engine.replicates.job import BAND_SAMPLE, Batch
from epiterm.core.engine.replicates.tally import Summary, Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import insert_eventual_size
from epiterm.core.models.written.building.beginning import Beginning
from epiterm.core.models.written.building.curves import (
    Curves,
    evaluate_curves,
    flattened,
    outputs_of,
    recording,
    seeding_times,
    with_seedings,
    with_total,
)
from epiterm.core.models.written.building.flow_chart import is_closed
from epiterm.core.models.written.building.setting import Setting
from epiterm.core.models.written.horizon import HorizonSolver, Solution
from epiterm.core.models.written.runs import exact_runs, job_of, method_for, run_until_extinction, shares_infected
from epiterm.core.models.written.views import forms, remarks
from epiterm.core.models.written.views.answers import paths_answer
from epiterm.core.models.written.views.output_grid import choose_output_times, find_output_peak
from epiterm.core.models.written.views.path_charts import (
    MOST_DRAWN,
    charts_of,
    count_valid_band_times,
    drawn_of,
    r_chart,
    theory_series,
)
from epiterm.core.models.written.views.spread import Spread, final_deviations, spread_of
from epiterm.core.models.written.views.take_off import TakeOff
from epiterm.core.numerics import causes
from epiterm.core.numerics.summaries import Z95, bands, measured, sample_note

_KEPT_NUMBERS = 3_000_000  # in the runs that bands are made from
_NEAR_ZERO = 0.01  # of everyone: a smaller count's gap is measured against this, or against its own peak
_MAX_SETTLED_CHANGE = 0.1  # of a quantity's floor: its change over one more horizon, at its last slope


def _counts(curves: Curves) -> dict[str, Array]:
    """The curve behind each quantity that is read at the horizon, indexed by run and time."""
    model = curves.model
    pairs = {f"last_{name}": pair for name, pair in curves.outputs().items()}
    pairs |= {f"total_{name}": with_total(curves[name]) for name in model.flows}
    pairs |= {f"last_{name}": with_total(curves[name]) for name in model.compartments}
    return flattened(model, pairs)


def _measures(curves: Curves, times: Array, peaks: Array, peak_times: Array) -> dict[str, Array]:
    """Each run's quantities. `curves` also has the times of events that bring cases."""
    setting = curves.setting
    measures = {name: rows[:, -1] for name, rows in _counts(curves.at(times[-2:])).items()}
    if not setting.model.infected:
        return measures
    ever = curves.ever_infected(seeding_times(setting, setting.horizon))
    peak = {"peak_infected": peaks[:, 0] / (sum(setting.sizes) or np.nan), "peak_time": peak_times[:, 0]}
    return shares_infected(setting, ever) | peak | {"ever_infected": ever.sum(axis=1)} | measures


def summarise(
    batch: Batch, setting: Setting, recorded_times: Array, method: str, times: Array, end_time: float
) -> dict[str, Array]:
    """A replicate that has cases at the horizon continues up to `end_time`, and its quantities include that time."""
    continues = end_time > setting.horizon
    if continues:
        runs = run_until_extinction(batch, setting, recorded_times, method, end_time)
    else:
        runs = exact_runs(batch, setting, recorded_times, method)
    curves, drawn = Curves(setting, runs.paths, recorded_times), drawn_of(setting)
    lines = drawn.evaluate(curves.at(times))
    if continues:
        is_late = runs.stopped > setting.horizon
        runs.paths[is_late, :, -1] = (recording(setting.expansion) @ runs.last[is_late].T).T
    measures = _measures(Curves(setting, runs.paths, recorded_times), times, runs.peaks, runs.peak_times)
    highest = {"highest": np.fmax.reduce(lines[:, len(drawn.sums)], axis=1)} if drawn.outputs else {}
    return {"paths": lines, "measures": np.stack(list(measures.values()), axis=1), **highest}


def _compute_final_size(solution: Solution) -> float:
    setting = solution.setting
    seedings = seeding_times(setting, setting.horizon)
    curves = evaluate_curves(setting, solution.limit, with_seedings(np.array([setting.horizon]), seedings))
    return float(shares_infected(setting, curves.ever_infected(seedings))["final_size"][0])


class _Theory:
    def __init__(self, solver: HorizonSolver) -> None:
        self._solver, self.solution = solver, solver.requested_solution
        self.setting, self.limit = setting, _ = self.solution.setting, self.solution.limit
        expansion = setting.expansion
        self.drawn = drawn_of(setting)
        self.times = choose_output_times(setting, self.limit)
        self.recorded_times = with_seedings(self.times, seeding_times(setting, setting.horizon))
        with_events = evaluate_curves(setting, self.limit, self.recorded_times)
        self.curves = with_events.at(self.times)
        self.means = self.drawn.evaluate(self.curves)[0]
        self.infected = np.isin(expansion.network.species, expansion.infected).astype(float)
        cases = np.isin(expansion.network.species, expansion.cases).astype(float)
        self.cases = self.curves.infected()[0].sum(axis=0) if setting.model.infected else np.zeros(len(self.times))
        self.length = causes.epidemic_length(self.limit.steps, cases @ self.limit.states)
        peak, peak_time = np.reshape(self.limit.peak(cases), (2, 1, 1))
        self.measures = {name: row[0] for name, row in _measures(with_events, self.times, peak, peak_time).items()}
        self.beginning = Beginning(setting) if setting.model.infected else None

    @cached_property
    def eventual_size(self) -> float | None:
        final_solution = self._solver.final_solution
        return _compute_final_size(final_solution) if final_solution else None

    @cached_property
    def output_peak(self) -> tuple[float, float] | None:
        """The height and time of the maximum of the first output, unless that is a constant."""
        first = next(iter(self.drawn.outputs), None)
        if first is None or first in outputs_of(self.setting).constants:
            return None
        return find_output_peak(self.setting, self.limit, first, self.times)

    @cached_property
    def r_charts(self) -> list[Plot]:
        if self.beginning is None or not self.beginning.process.is_linear:
            return []
        return r_chart(self.setting, *self.beginning.r_over(self.limit, self.times))

    @cached_property
    def spread(self) -> Spread | None:
        return spread_of(self.limit, self.curves, self.drawn, self.means)

    @property
    def deviations(self) -> Array | None:
        return self.spread.deviations if self.spread else None

    @cached_property
    def _count_curves(self) -> dict[str, Array]:
        return _counts(self.curves)

    @cached_property
    def horizon(self) -> Horizon:
        """The solution's horizon, with the counts that outlast the epidemic, such as a slow vaccination."""
        unsettled_names = frozenset(
            name
            for name, (curve,) in self._count_curves.items()
            if abs(float(curve[-1]) - float(curve[-2])) * len(curve) > _MAX_SETTLED_CHANGE * self.floors[name]
        )
        return replace(self.solution.horizon, unsettled_names=unsettled_names)

    @cached_property
    def floors(self) -> dict[str, float]:
        """The least that each quantity's gap is measured against."""
        setting = self.setting
        everyone = max(sum(setting.sizes), self.means[: len(self.drawn.sums)].max())
        floors = {"peak_time": self.length}
        outputs = tuple(f"last_{name}" for name in setting.model.outputs)
        for name, (curve,) in self._count_curves.items():
            highest = np.abs(np.nan_to_num(curve)).max()
            if name.partition("[")[0] in outputs:
                floors[name] = 0.25 * highest
            else:
                floors[name] = max(min(_NEAR_ZERO * everyone, highest), 1.0)
        return floors

    @cached_property
    def remarks(self) -> tuple[list[str], str]:
        """The notes, and the cause of a gap if the limit gives one."""
        model = self.setting.model
        notes = remarks.file_notes(self.setting, self.limit)
        notes.append(forms.band_note(self.setting, self.limit))
        cause = ""
        if self.beginning:
            take_off = TakeOff(self.beginning, self.limit)
            cautions, cause = remarks.limit_cautions(take_off, self.infected @ self.limit.states)
            notes += [*cautions, *remarks.r0_notes(self.beginning)]
            notes.append(self._describe_extinction())
            if not is_closed(model) or self.measures["final_size"] > 1 + 1e-6:
                notes.append("final_size counts every infection, against the people at the start: it may pass 100%.")
        if max(len(model.compartments), len(model.outputs)) > MOST_DRAWN:
            notes.append(f"Only the first {MOST_DRAWN} compartments and outputs are drawn.")
        is_established = bool(cause) and not isinstance(cause, Suspicion)
        has_fired = forms.first_firing(self.limit) < np.inf
        return notes, forms.THRESHOLD_CAUSE if has_fired and not is_established else cause

    def _describe_extinction(self) -> str:
        """Return a note if the limit's infection died out in a trough, and not for lack of susceptible people."""
        if not (self.solution.is_final and self.beginning and self.beginning.process.is_linear and self.cases.any()):
            return ""
        _, (last_r,) = self.beginning.r_over(self.limit, self.times[-1:])
        if not last_r > 1 or self.cases[-1] >= 1:
            return ""
        return (
            f"R is {short(last_r, 3)} at the end, but far less than one case is left, so the epidemic is taken as "
            "over. A new case could start another."
        )

    def noise_notes(self) -> list[str]:
        sums = slice(len(self.drawn.sums))
        notes = [remarks.noise_note(self.means[sums], None if self.deviations is None else self.deviations[sums])]
        if self.deviations is not None:
            invalid_times = self.times[count_valid_band_times(self.drawn, self.means, self.deviations) :]
            if len(invalid_times):
                end = short(invalid_times[0], 3)
                notes = [f"The linear-noise band ends at time {end}, where it outgrows the counts."]
        if self.spread and self.spread.is_sketched:
            notes.append("In so large a model, the linear-noise band is for the main curves, and is interpolated.")
        return notes

    def peak_cause(self, quantities: dict[str, Quantity], tally: Tally) -> str:
        """Where the peak is furthest off, and the runs' own noise explains that."""
        name = causes.furthest(quantities)
        if name == "peak_infected" and self.drawn.infected:
            mean = tally["paths"][self.drawn.names.index(self.drawn.infected)].mean / sum(self.setting.sizes)
            return causes.PEAK_IS_LIFTED if causes.noise_lifts(quantities[name], mean) else ""
        if name == "peak_time" and causes.top_is_flat(quantities[name], self.times, self.cases):
            return "The theory has no one clear peak, so chance decides when a run's is."
        return ""

    @cached_property
    def _final_deviations(self) -> dict[str, float]:
        return final_deviations(self.limit, self.curves)

    def _missed_error(self, name: str, runs: Summary) -> float:
        """What makes up for rare large runs that the theory expects, and that have not come up."""
        curve = name.removeprefix("last_")
        if curve != name and curve in self.drawn.names and self.deviations is not None:
            deviation = self.deviations[self.drawn.names.index(curve), -1]
        elif name.startswith(("last_", "total_")) and abs(runs.mean - self.measures[name]) > Z95 * runs.stderr:
            deviation = self._final_deviations.get(name, 0.0)  # a second solve, so only where it could matter
        else:
            return 0.0
        return float(missed_error(runs.stderr, deviation, runs.count))

    def _highest_output(self, tally: Tally) -> dict[str, Quantity]:
        """The peak of the output whose chart opens, if one does. It leads the table."""
        if self.output_peak is None:
            return {}
        return {f"highest_{self.drawn.outputs[0]}": measured(tally["highest"], self.output_peak[0])}

    def quantities(self, tally: Tally, with_noise: bool) -> dict[str, Quantity]:
        quantities: dict[str, Quantity] = {}
        for place, (name, predicted) in enumerate(self.measures.items()):
            runs = tally["measures"][place]
            missed = self._missed_error(name, runs) if with_noise else 0.0
            quantities[name] = replace(
                measured(runs, predicted), floor=self.floors.get(name, 0.0), theory_stderr=missed
            )
        if self.beginning is None:
            return self._highest_output(tally) | quantities
        names = ["peak_infected", "peak_time"]
        if is_closed(self.setting.model):
            names.insert(1, "final_size")
        leading = {name: quantities[name] for name in names}
        early = remarks.r_quantities(self.beginning) | {"growth_rate": Quantity(theory=self.beginning.growth_rate)}
        return self._highest_output(tally) | leading | early | quantities

    def series(self, tally: Tally, with_noise: bool) -> dict[str, list[Series]]:
        series = theory_series(self.drawn, self.times, self.means, self.deviations if with_noise else None)
        constants = outputs_of(self.setting).constants
        for row, name in enumerate(self.drawn.names):
            if name in constants:
                series[name] = [Line(name, "reference", self.times, self.means[row], label=name)]
            else:
                series[name] = [*bands(name, self.times, tally["paths"][row]), *series[name]]
        return series


def paths(values: Values, run: Run) -> Iterator[Frame]:
    theory = _Theory(HorizonSolver(values))
    setting, horizon = theory.setting, theory.horizon
    method = method_for(setting, theory.limit, len(theory.recorded_times))
    keep = min(max(_KEPT_NUMBERS // theory.means.size, 100), BAND_SAMPLE)
    with_noise = False  # it can wait until the first runs have been shown
    end_time = theory.solution.replicate_end_time
    job = job_of(summarise, setting, theory.recorded_times, method, theory.times, end_time, keep=keep)
    for tally in run.simulate(job):
        with_noise = with_noise or tally.finished
        charts, opens = charts_of(setting, theory.drawn, theory.series(tally, with_noise))
        charts += theory.r_charts
        quantities = theory.quantities(tally, with_noise)
        answer = paths_answer(setting, charts[opens], quantities, theory.cases, horizon, theory.output_peak)
        frame = Frame(
            charts,
            quantities,
            approximation=remarks.approximation(setting),
            opens=opens,
            answer=answer,
            horizon=horizon,
        )
        if not (tally.count or tally.finished):
            # The notes take a quarter of the theory's time. So the curves go first, and the notes follow at once.
            yield replace(frame, notes=[*setting.model.assumptions, *remarks.law_notes(setting)])
        notes, cause = theory.remarks
        said = [*notes, *remarks.run_notes(setting, method, tally.count), sample_note(tally)]
        if method == "leap" and tally.count and theory.beginning:
            said.append("A run's peak is seen only between leaps, so it is a little low.")
        if with_noise:
            said += theory.noise_notes()
        cause = theory.peak_cause(quantities, tally) or cause
        quantities = insert_eventual_size(quantities, theory.eventual_size)
        yield replace(frame, quantities=quantities, notes=said, cause=cause)
        with_noise = tally.count > 1
