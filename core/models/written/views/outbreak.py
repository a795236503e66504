"""The `outbreak` view: final sizes, minor and major."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import short
from epiterm.core.declare.charts import Axis, Mark, Plot
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.replicates.job import LAW_SAMPLE, Batch
from epiterm.core.engine.replicates.tally import Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import NO_CASES, outbreak_answer
from epiterm.core.models.plain_charts import two_fates
from epiterm.core.models.written.building.beginning import Beginning
from epiterm.core.models.written.building.curves import Curves, evaluate_curves, recording, seeding_times, with_seedings
from epiterm.core.models.written.building.setting import Setting
from epiterm.core.models.written.horizon import HorizonSolver, Solution
from epiterm.core.models.written.runs import exact_runs, job_of, method_for, run_until_extinction, shares_infected
from epiterm.core.models.written.views import forms, remarks
from epiterm.core.models.written.views.doubts import infection_caution
from epiterm.core.models.written.views.take_off import TakeOff
from epiterm.core.numerics.causes import FEW
from epiterm.core.numerics.summaries import count_edges, histogram, measured, occurrences, sample_note

_CLEAR_GAP = 8  # minor outbreaks pass n cases with a chance like exp(−n (1 − 1/R0)² / 2)
_RARE = 1e-4
_TOO_FEW = Suspicion("Perhaps there are too few people for chance to average out.")
_KEPT_NUMBERS = 2_000_000


@dataclass(frozen=True)
class Plan:
    until: float
    stops: bool  # a run ends when nobody is infected
    largest_minor: float = math.inf  # people


def final_sizes(batch: Batch, setting: Setting, times: Array, method: str, plan: Plan) -> dict[str, Array]:
    """`times` are those around events that bring cases."""
    if plan.stops:
        runs = run_until_extinction(batch, setting, times, method, plan.until, track_peak=False)
    else:
        runs = exact_runs(batch, setting, times, method, plan.until, replace(setting.expansion.network, peaks=()))
    last = (recording(setting.expansion) @ runs.last.T).T
    curves = Curves(setting, np.concatenate([runs.paths, last[:, :, None]], axis=2), np.append(times, plan.until))
    ever = curves.ever_infected(seeding_times(setting, setting.horizon))
    size = ever.sum(axis=1)
    is_minor = size <= plan.largest_minor
    shares = np.stack(list(shares_infected(setting, ever).values()), axis=1)
    return {
        "size": size,
        "minor": is_minor,
        "major": np.where(is_minor[:, None], np.nan, shares),
        "going": curves.infected()[..., -1].sum(axis=1) > 0,
    }


class _Theory:
    def __init__(self, solution: Solution) -> None:
        self.setting = setting = solution.setting
        self.limit, self.horizon = solution.limit, solution.horizon
        self.beginning = Beginning(setting)
        self.seedings = seeding_times(setting, setting.horizon)
        self.times = with_seedings(np.empty(0), self.seedings)
        ever = evaluate_curves(setting, self.limit, np.append(self.times, setting.horizon)).ever_infected(self.seedings)
        self.size = float(ever.sum())
        self.take_off = TakeOff(self.beginning, self.limit)
        self.seeded = self.take_off.seeded
        self.shares = {name: share[0] for name, share in shares_infected(setting, ever).items()}

    @property
    def takes_off(self) -> bool:
        take_off = self.take_off
        if math.isnan(take_off.extinction):
            could_grow = take_off.time is not None or not self.beginning.r_start <= 1
        else:
            could_grow = take_off.extinction < 1
        return could_grow and take_off.new_cases[-1] > 0

    def largest_minor(self) -> float:
        """Half the infections that bring the limit near its peak, so that a run which fades after one wave is major."""
        if not self.takes_off:
            return self.seeded + max(0.1 * sum(self.setting.sizes), 10 * self.seeded)
        cases, new_cases = self.take_off.cases, self.take_off.new_cases
        largest = new_cases[np.argmax(cases >= 0.9 * cases.max())] / 2
        if self.horizon.is_final:
            largest = max(largest, new_cases[-1] / 4)
        if self.take_off.is_cut_short:
            # A run that is a little late is then much smaller than the limit, and has taken off all the same.
            largest = min(largest, math.sqrt(2 * largest * max(self.seeded, 1)))
        return self.seeded + float(largest)

    def _is_blurred(self) -> bool:
        take_off, r_start = self.take_off, self.beginning.r_start
        room = self.largest_minor() - self.seeded
        if take_off.extinction < 1 and not self.takes_off:
            return True
        if take_off.is_steady:
            return r_start > 0.5 and room * (abs(r_start - 1) / max(r_start, 1)) ** 2 < _CLEAR_GAP
        if not self.takes_off:
            return take_off.new_cases[-1] > room / 5
        survival = 1 - take_off.extinction ** (1 / max(self.seeded, 1))
        return room * survival**2 < _CLEAR_GAP / 2

    def remarks(self) -> tuple[list[str], str]:
        """The notes on the chance of dying out, and the likeliest cause of a gap."""
        take_off = self.take_off
        if take_off.keeps_arriving:
            return ["No chance of dying out is predicted, since cases keep arriving from outside."], ""
        if not self.beginning.process.is_linear or not self.seeded:
            return [], ""
        if math.isnan(take_off.extinction):
            return ["No chance of dying out is predicted: it could not be worked out for these rates."], ""
        if math.isfinite(self.beginning.r_start) and self._is_blurred():
            cause = "Minor and major outbreaks do not separate at this size, R0 and horizon."
            return [Caution(cause[0].lower() + cause[1:])], cause
        if take_off.is_cut_short and take_off.extinction > _RARE:
            cause = "A change stops the outbreak, and its size depends on how early chance made it."
            return [Caution(f"the predicted size is only a rough guide. {cause}")], cause
        if take_off.is_steady or take_off.time is None:
            return [], ""
        until = short(take_off.time, 3)
        return [f"The chance of dying out follows the rates up to time {until}, when the limit has taken off."], ""


def _chart(theory: _Theory, tally: Tally, extinction: float) -> Plot:
    everyone = sum(theory.setting.sizes) or 1.0
    sizes = tally["size"].sample
    if extinction < _RARE and not occurrences(tally["minor"]):
        # With only one hump to show, show its shape.
        edges = count_edges(sizes.min(initial=0.97 * theory.size), sizes.max(initial=1.03 * theory.size), 30)
    else:
        edges = count_edges(0, sizes.max(initial=max(1.1 * theory.size, 1.0)))
    marks = [Mark("x", theory.size / everyone, "theory")] if theory.takes_off else []
    return Plot(
        "How large outbreaks get",
        Axis("people ever infected", limits=(edges[0] / everyone, edges[-1] / everyone), share=True),
        Axis("of runs", share=True),
        histogram("size", sizes / everyone, edges / everyone),
        marks,
    )


def _answer(theory: _Theory, tally: Tally, quantities: Mapping[str, Quantity]) -> str:
    everyone, dies = sum(theory.setting.sizes) or 1.0, quantities["extinction_probability"]
    if not theory.size:
        return NO_CASES
    if theory.takes_off:
        return outbreak_answer(dies, quantities["final_size"], everyone, takes_off=True, horizon=theory.horizon)
    every_size = measured(tally["size"].scaled(1 / everyone), theory.size / everyone)
    return outbreak_answer(dies, every_size, everyone, takes_off=False, horizon=theory.horizon)


def outbreak(values: Values, run: Run) -> Iterator[Frame]:
    solver = HorizonSolver(values)
    solution = solver.final_solution or solver.requested_solution
    setting, theory = solution.setting, _Theory(solution)
    plan = Plan(solution.replicate_end_time, not theory.beginning.process.has_imports, theory.largest_minor())
    method = method_for(setting, theory.limit, len(theory.times))
    extinction = theory.take_off.extinction
    cautions, cause = theory.remarks()
    notes = [
        *remarks.file_notes(setting, theory.limit),
        infection_caution(theory.take_off),
        *cautions,
        "" if math.isnan(extinction) else forms.extinction_caution(setting.model),
        f"An outbreak is minor if at most {short(math.floor(plan.largest_minor))} people are infected.",
        *remarks.r0_notes(theory.beginning),
    ]
    keep = min(_KEPT_NUMBERS // (3 + len(theory.shares)), LAW_SAMPLE)
    for tally in run.simulate(job_of(final_sizes, setting, theory.times, method, plan, keep=keep)):
        sizes = {
            name: measured(tally["major"][place], share if theory.takes_off else None)
            for place, (name, share) in enumerate(theory.shares.items())
        }
        quantities = {
            "extinction_probability": measured(tally["minor"], extinction),
            "final_size": sizes["final_size"],
            **remarks.r_quantities(theory.beginning),
            **sizes,
        }
        if theory.takes_off and extinction < _RARE:  # the chart then has only the major outbreaks
            quantities = {"final_size": sizes["final_size"]} | quantities
        said = [*notes, *remarks.run_notes(setting, method, tally.count), sample_note(tally, "Histograms")]
        unended = ""
        if not solution.is_final:
            said.append(f"Sizes are counted up to {solution.horizon}, since this infection can persist.")
        if going := occurrences(tally["going"]):
            said.append(f"{going} of {tally.count} runs still had cases at time {short(plan.until)}.")
            unended = Suspicion(
                "Runs that take off are counted at the horizon, and chance makes some of them early or late."
            )
        why = (
            cause
            or (forms.THRESHOLD_CAUSE if setting.model.triggers else "")
            or unended
            or (_TOO_FEW if sum(setting.sizes) < FEW else "")
        )
        charts = [_chart(theory, tally, extinction)]
        if theory.takes_off and _RARE <= extinction < 1:
            charts.append(two_fates(charts[0], plan.largest_minor / (sum(setting.sizes) or 1.0)))
        told = _answer(theory, tally, quantities)
        yield Frame(
            charts,
            quantities,
            said,
            remarks.approximation(setting),
            opens=len(charts) - 1,
            cause=why,
            answer=told,
            horizon=solution.horizon,
        )
