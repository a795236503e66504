"""An exact fit's result: its quantities, its draws, and what is said about them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiterm.core.analyses.fit.exact import trust
from epiterm.core.analyses.fit.exact.beliefs import Belief
from epiterm.core.analyses.fit.exact.charts import LEVELS, charts
from epiterm.core.analyses.fit.exact.posterior import CHAINS, Posterior
from epiterm.core.analyses.fit.exact.weights import log_mean
from epiterm.core.analyses.fit.fitted import Observed
from epiterm.core.analyses.fit.wording import Wording, r0_metric
from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped, short
from epiterm.core.declare.metrics import Metric
from epiterm.core.declare.parameter_types import Value
from epiterm.core.declare.result import Quantity
from epiterm.core.output.draws import Draws, ResultWithDraws

Measured = tuple[Metric, Quantity]

_NOISE_NAMES = {"poisson": "Poisson", "negbin": "negative binomial", "none": "no"}
_LONGEST_ANSWER = 160


def central(values: Array) -> Quantity:
    """The median and the central 95%."""
    low, median, high = np.quantile(values[np.isfinite(values)], LEVELS)
    return Quantity(estimate=median, low=low, high=high)


def _people(quantity: Quantity) -> str:
    estimate, low, high = (grouped(quantity.to_dict()[key]) for key in ("estimate", "low", "high"))
    return f"{estimate} ({low} to {high})"


@dataclass(frozen=True, eq=False)
class ExactReport:
    wording: Wording
    posterior: Posterior
    beliefs: tuple[Belief, ...]
    remarks: tuple[str, ...]  # of the runs' laws
    at_estimate: tuple[float, float] | None = None  # the log likelihood there, and its standard error
    averted: Quantity | None = None

    @cached_property
    def _r0(self) -> Metric | None:
        """None if R0 is a free parameter itself, or does not depend on what is free."""
        draws = self.posterior.draws
        known = np.flatnonzero(np.isfinite(draws.r0s))
        if len(known) < 0.99 * len(draws.r0s) or not self.wording.prepared.problem.unknowns:
            return None
        metrics = (r0_metric(draws.likelihood.named(draws.values[row]), draws.r0s[row]) for row in known[:20])
        return next(filter(None, metrics), None)

    @cached_property
    def _projected(self) -> list[Array]:
        return self.posterior.projected(self.posterior.draws)

    def _until(self, rows: Observed) -> str:
        timing = self.wording.prepared.timing
        # A flow's last row is named by its own date, which is the day before its end.
        day = timing.day(rows.ends[-1]) - (rows.is_flow and timing.clock.calendar)
        return f"{'to' if rows.is_flow else 'on' if timing.clock.calendar else 'at'} {timing.clock.write(day)}"

    def _projections(self) -> list[Measured]:
        """A flow's total over the rows ahead, or a level's last count."""
        measured = []
        for rows, counts in zip(self.posterior.likelihood.future, self._projected, strict=True):
            if len(rows.ends):
                label = f"{'further ' if rows.is_flow else ''}{rows.column[:24]} {self._until(rows)}"
                numbers = counts.sum(axis=1) if rows.is_flow else counts[:, -1]
                measured.append((Metric(f"ahead[{rows.column}]", label, "people"), central(numbers)))
        return measured

    def _likelihoods(self) -> list[Measured]:
        """With nothing free, the weights' mean is the likelihood itself."""
        evidence = log_mean(self.posterior.sample.log_weights)
        found = {"log_likelihood": self.at_estimate, "log_marginal_likelihood": evidence}
        if not self.beliefs:
            found = {"log_likelihood": evidence}
        return [
            (Metric(name, name.replace("_", " ")), Quantity(estimate=pair[0], stderr=pair[1]))
            for name, pair in found.items()
            if pair
        ]

    def _measured(self) -> dict[str, Measured]:
        draws, sample = self.posterior.draws, self.posterior.sample
        own = len(self.wording.prepared.problem.unknowns)
        rows = [(self.wording.metric(each.name), central(draws.column(each.name))) for each in self.beliefs]
        if self._r0:
            rows.insert(own, (self._r0, central(draws.r0s)))
        rows += self._projections()
        if self.averted:
            rows.append((Metric("cases_averted", "cases averted", "people"), self.averted))
        rows += self._likelihoods()
        rows.append((Metric("effective_draws", "effective draws"), Quantity(estimate=int(sample.effective))))
        taken: dict[str, Measured] = {}
        for row in rows:
            taken.setdefault(row[0].name, row)
        return taken

    def _finding(self, quantities: dict[str, Quantity]) -> str:
        problem = self.wording.prepared.problem
        if problem.unknowns:
            return f"The exact fit has {self.wording.headline(quantities)}"
        likelihood = quantities.get("log_likelihood") or quantities["log_marginal_likelihood"]
        error = f" ± {likelihood.stderr:.2f}" if likelihood.stderr is not None else ""
        return f"The counts have an exact log likelihood of {likelihood.estimate:.2f}{error}"

    def _answer(self, quantities: dict[str, Quantity]) -> str:
        problem, finding = self.wording.prepared.problem, self._finding(quantities)
        if not trust.has_enough_draws(self.posterior):
            so_far = "" if self.posterior.sample.finished else " so far"
            return f"{finding}, but from only {self.posterior.sample.effective:.0f} effective draws{so_far}."
        delay = self.posterior.draws.medians[problem.delay] if problem.delay else 0.0
        endings = [f"; expect {_people(quantity)} {metric.label}" for metric, quantity in self._projections()[:1]]
        if self.averted and self.averted.estimate is not None:
            endings.insert(0, f"; rerun from the start, the change averts {_people(self.averted)} cases")
        endings.append(f", from a start {self.wording.start(quantities, delay)}")
        fitting = (f"{finding}{ending}." for ending in endings if len(finding + ending) < _LONGEST_ANSWER)
        return next(fitting, f"{finding}.")

    def _method(self) -> list[str]:
        sample, likelihood = self.posterior.sample, self.posterior.likelihood
        noise = _NOISE_NAMES.get(likelihood.law, likelihood.law)
        notes = [
            f"The exact likelihood of {len(likelihood.problem.counts)} counts with {noise} noise, by "
            f"{grouped(len(sample))} particle filters of {grouped(sample.particles)} particles"
            f"{', which take approximate leaps' if likelihood.leaps else ''}."
        ]
        if likelihood.problem.unknowns:
            notes.append(
                "Each estimate is the posterior's median, with its central 95%. Of two models of the same counts, the "
                "one with the higher marginal likelihood explains them better."
            )
        if likelihood.ahead:
            notes.append(
                "The projection holds the uncertainty of the free numbers, of the epidemic now, of chance and of "
                "counting. It takes the model to stay right."
            )
        if self.averted:
            last = "projected" if likelihood.ahead else "counted"
            notes.append(
                "For cases averted, the model is run again from its time 0, and not from the last count, with and "
                f"without the change. They are the difference in mean infections up to the last {last} row, in "
                "outbreaks that take off. Their interval is the posterior's: one outbreak varies more."
            )
        return notes

    def _draws(self) -> Draws:
        chains, likelihood = self.posterior.chains, self.posterior.likelihood
        numbers = {each.name: chains.column(each.name) for each in self.beliefs}
        if self._r0:
            numbers[self._r0.name] = chains.r0s
        for rows, counts in zip(likelihood.future, self.posterior.projected(chains), strict=True):
            if len(rows.ends):
                numbers[f"ahead[{rows.column}]"] = counts.sum(axis=1) if rows.is_flow else counts[:, -1]
        timing = self.wording.prepared.timing
        hidden = {name: chains.curve(name) for name in likelihood.curves}
        return Draws(CHAINS, numbers, timing.x(likelihood.stops), timing.clock.axis(), hidden)

    def _settings(self) -> dict[str, Value]:
        options = self.wording.options
        settings: dict[str, Value] = {"likelihood": "exact", "particles": self.posterior.sample.particles}
        if options.priors:
            settings["prior"] = options.prior_text
        if options.ahead:
            settings["ahead"] = options.ahead
        if options.what_if:
            settings["what_if"] = ", ".join(
                f"{name}={short(raw) if isinstance(raw, float) else raw}" for name, raw in options.what_if
            )
        return settings

    def _notes(self, answer: str) -> Sequence[str]:
        wording = self.wording
        notes = [
            answer,
            *trust.warnings(self.posterior, self.beliefs, wording.prepared.timing, wording.options.replicates),
            *self.remarks,
            wording.describe_assumed_defaults(),
            *trust.prior_notes(self.beliefs),
            *self._method(),
            *wording.prepared.notes,
            *wording.request.reading_notes(),
        ]
        return tuple(filter(None, notes))

    def result(self, with_draws: bool) -> ResultWithDraws:
        """Its first note is its answer."""
        wording, posterior, measured = self.wording, self.posterior, self._measured()
        quantities = {name: quantity for name, (_, quantity) in measured.items()}
        answer = self._answer(quantities)
        r0_label = self._r0.label if self._r0 else ""
        return ResultWithDraws(
            model=wording.request.model_name,
            view="fit",
            parameters=wording.parameters(**self._settings()),
            seed=wording.request.seed,
            replicates=len(posterior.sample),
            quantities=quantities,
            charts=tuple(charts(posterior, self.beliefs, wording.prepared.timing, self._projected, r0_label)),
            notes=self._notes(answer),
            metrics={name: metric for name, (metric, _) in measured.items()},
            question=wording.question,
            answer=answer,
            draws=self._draws() if with_draws else None,
        )
