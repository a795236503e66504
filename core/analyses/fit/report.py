"""A fit's result: its quantities, and what is said about them."""

import math
from dataclasses import dataclass, replace

from epiterm.core.analyses.fit import diagnostics
from epiterm.core.analyses.fit.charts import charts
from epiterm.core.analyses.fit.intervals.estimates import Estimates, Interval
from epiterm.core.analyses.fit.intervals.refits import Refits
from epiterm.core.analyses.fit.options import FEWEST_REFITS, FitOptions
from epiterm.core.analyses.fit.preparing.preparation import Prepared
from epiterm.core.analyses.fit.problem import Unknown
from epiterm.core.analyses.fit.search import Optimum
from epiterm.core.analyses.fit.wording import Wording, r0_metric
from epiterm.core.base.text import grouped, percent
from epiterm.core.declare.metrics import Metric
from epiterm.core.declare.notes import Approximation, Caution
from epiterm.core.declare.result import Quantity, Result

_MANY_LOST = 0.1  # of the refits


def _quantity(unknown: Unknown, place: float, interval: Interval) -> Quantity:
    low, high = map(unknown.value, interval.ends)
    if not interval.low.closed and math.isclose(low, unknown.low, rel_tol=1e-2):
        low = unknown.lowest
    return Quantity(estimate=unknown.value(place), low=low, high=high)


def first_look(wording: Wording, best: Optimum) -> Result:
    """The curve, while its intervals are sought. No estimate is given without one."""
    drawn, answer = tuple(charts(wording.prepared, best, None)), "This curve fits best. Finding its intervals."
    model = wording.request.model_name
    return Result(model, "fit", {}, None, 0, {}, drawn, (answer,), question=wording.question, answer=answer)


@dataclass(frozen=True, eq=False)
class Report:
    wording: Wording
    profiled: Estimates
    refits: Refits  # so far
    advice: tuple[str, ...]

    @property
    def prepared(self) -> Prepared:
        return self.wording.prepared

    @property
    def options(self) -> FitOptions:
        return self.wording.options

    @property
    def _has_enough_refits(self) -> bool:
        return len(self.refits) >= FEWEST_REFITS

    def _measured(self, estimates: Estimates) -> list[tuple[Metric, Quantity]]:
        problem, best = self.prepared.problem, estimates.best
        rows = [
            (self.wording.metric(each.name), _quantity(each, place, interval))
            for each, place, interval in zip(problem.unknowns, best.point, estimates.intervals, strict=True)
        ]
        # A parameter called r0 may equal the model's R0 at the estimate only, so a nearby point is compared too.
        nearby = problem.values(best.point - 0.01)
        metric = r0_metric(problem.values(best.point), estimates.r0) or r0_metric(nearby, problem.r0(nearby))
        if estimates.r0_interval and metric:
            low, high = map(math.exp, estimates.r0_interval.ends)
            rows.append((metric, Quantity(estimate=estimates.r0, low=low, high=high)))
        if name := problem.noise.spread_name:
            rows.append((Metric(name, name.replace("_", " ")), Quantity(estimate=best.spread)))
        else:
            ratio = diagnostics.dispersion(problem, best)
            rows.append((Metric("dispersion", "variance over Poisson's"), Quantity(estimate=ratio)))
        rows.append((Metric("log_likelihood", "log likelihood"), Quantity(estimate=best.log_likelihood)))
        taken: dict[str, tuple[Metric, Quantity]] = {}
        for row in rows:
            taken.setdefault(row[0].name, row)
        return list(taken.values())

    def _answer(self, quantities: dict[str, Quantity], estimates: Estimates) -> str:
        problem = self.prepared.problem
        if not problem.unknowns:
            return f"On the limit, the counts have a log likelihood of {estimates.best.log_likelihood:.2f}."
        start = self.wording.start(quantities, problem.delay_at(estimates.best.point))
        name = Metric.interval_name if self._has_enough_refits else "profile interval of the limit"
        return f"The best fit has {self.wording.headline(quantities, name)}, from a start {start}."

    def _describe_profile_intervals(self) -> str:
        refits = self.refits
        scope = (
            "the intervals are profile intervals of the limit. They leave out the epidemic's own randomness, so they "
            "have no stated coverage and may be far too narrow"
        )
        if self.options.replicates == 0:
            return Approximation(f"with no refits, {scope}.")
        if not refits.finished:
            return Caution(f"until the refits are in, {scope}.")
        return Caution(
            f"only {len(refits)} runs could be refitted, and {FEWEST_REFITS} are needed: of {grouped(refits.runs)} "
            f"runs, {grouped(refits.died)} died out early and {refits.failed} failed. So {scope}."
        )

    def _method(self) -> list[str]:
        refits = self.refits
        if not self.prepared.problem.unknowns:
            return []
        if not self._has_enough_refits:
            return [self._describe_profile_intervals()]
        notes = [
            f"Intervals are from {len(refits)} refits of exact runs at the estimate, each with noise like the counts'. "
            "They are scaled to how far the counts stray from the curve, and hold the profile-likelihood interval."
        ]
        if refits.died:
            notes.append(f"Left out: the {percent(refits.died / refits.runs)} of runs that died out early.")
        if refits.runs > self.options.replicates:
            notes.append(f"So few survived that {grouped(refits.runs)} runs were drawn, to have enough.")
        if refits.failed:
            sentence = f"{refits.failed} refits failed, and are left out."
            notes.append(Caution(sentence) if refits.failed > _MANY_LOST * len(refits) else sentence)
        return notes

    def result(self) -> Result:
        """Its first note is its answer."""
        problem, refits, wording = self.prepared.problem, self.refits, self.wording
        estimates = self.profiled.with_refits(refits)
        measured = self._measured(estimates)
        quantities = {metric.name: quantity for metric, quantity in measured}
        answer = self._answer(quantities, estimates)
        on_limit = "Maximum likelihood on the limit" if problem.unknowns else "Nothing was freed. On the limit"
        notes = [
            answer,
            *estimates.warnings,
            *diagnostics.ended_by_ranges(problem, [(each.low, each.high) for each in estimates.intervals]),
            *self._method(),
            wording.describe_assumed_defaults(),
            *self.advice,
            f"{on_limit}, from {len(problem.counts)} counts with {problem.noise.name} noise.",
            *self.prepared.notes,
            *wording.request.reading_notes(),
        ]
        simulated = refits.counts if self._has_enough_refits else None
        interval_name = Metric.interval_name if self._has_enough_refits else "profile interval"
        return Result(
            model=wording.request.model_name,
            view="fit",
            parameters=wording.parameters(),
            seed=wording.request.seed if self.options.replicates and problem.unknowns else None,
            replicates=refits.runs,
            quantities=quantities,
            charts=tuple(charts(self.prepared, estimates.best, simulated)),
            notes=tuple(filter(None, notes)),
            metrics={metric.name: replace(metric, interval_name=interval_name) for metric, _ in measured},
            question=wording.question,
            answer=answer,
        )
