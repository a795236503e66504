"""From the gaps at each size to the two sizes, their chart and the words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiterm.core.analyses.size.ladder import Reading, Rung, scaling_of
from epiterm.core.base.arrays import Array
from epiterm.core.base.text import grouped, percent, short
from epiterm.core.declare.charts import Axis, Line, Mark, Plot, Points, Series
from epiterm.core.declare.gaps import Z95
from epiterm.core.declare.metrics import SHARE, Metric
from epiterm.core.declare.model import Orders, load
from epiterm.core.declare.notes import Approximation, Caution, Suspicion
from epiterm.core.declare.result import Quantity, Result
from epiterm.core.declare.verdicts import scale_words
from epiterm.core.models.answers import capitalised, first_that_fits
from epiterm.core.models.request import Request
from epiterm.core.numerics.decay import PowerLaw, Range, power_law, size_within, with_next_order

_POINTS_FOR_RUNS = 4  # each size tells as much about the spread as any other, so the largest, which are truest, suffice
_FURTHEST_DRAWN = 1e4  # times the largest size


@dataclass(frozen=True)
class SizeQuestion:
    request: Request
    within: float
    sizes: tuple[int, ...]

    @property
    def unit(self) -> str:
        name = scaling_of(self.request).size
        return "people" if name == "population" else name

    def orders(self, quantity: str) -> Orders:
        path = scaling_of(self.request).orders
        return load(path)(self.request.values, self.request.view_name, quantity) if path else Orders()


@dataclass(frozen=True, eq=False)
class Fall:
    """How one kind of gap falls along the ladder."""

    key: str
    subject: str  # "the mean" or "95% of runs"
    sizes: Array
    gaps: Array
    errors: Array
    order: float | None
    law: PowerLaw | None
    size: Range | None  # None where it does not get within the bound

    @classmethod
    def of(
        cls, key: str, subject: str, readings: dict[int, Reading], order: float | None, bound: float, points: int
    ) -> Fall:
        known = {size: each for size, each in readings.items() if math.isfinite(each.value)}
        sizes = np.array(list(known), float)
        gaps = np.array([each.value for each in known.values()])
        errors = np.array([each.stderr for each in known.values()])
        if len(sizes) < 2:
            return cls(key, subject, sizes, gaps, errors, order, None, None)
        law = None if order == 0 else power_law(sizes, gaps, errors, order, points)
        if law is not None and points > _POINTS_FOR_RUNS:
            law = with_next_order(law, sizes, gaps, errors, bound)
        size = size_within(sizes, gaps, errors, law, bound)
        return cls(key, subject, sizes, gaps, errors, order, law, size if math.isfinite(size.estimate) else None)

    @property
    def beyond(self) -> bool:
        return self.size is not None and self.size.estimate > self.sizes[-1]

    @property
    def below(self) -> bool:
        return self.size is not None and self.size.estimate < self.sizes[0]

    def quantity(self) -> Quantity:
        if self.size is None:
            return Quantity()
        low, estimate, high = (
            float(np.ceil(max(each, 1))) for each in (self.size.low, self.size.estimate, self.size.high)
        )
        return Quantity(estimate=estimate, low=low, high=high)

    def metric(self, unit: str) -> Metric:
        label = f"size for {self.subject}"
        return Metric(self.key, f"{label}, extrapolated" if self.beyond or self.below else label, unit)

    def series(self, reach: float) -> list[Series]:
        heights, margins = np.abs(self.gaps), Z95 * self.errors
        low = np.where(heights > margins, heights - margins, np.nan)
        drawn: list[Series] = [Points(self.subject, "simulated", self.sizes, heights, low, heights + margins)]
        if self.law is not None and self.law.as_predicted:
            fitted = self.sizes[self.law.first :]
            drawn.append(Line(self.subject, "fit", fitted, self.law.at(fitted)))
        if self.law is not None and self.beyond:
            further = np.geomspace(self.sizes[-1], reach, 20)
            drawn.append(Line(self.subject, "reference", further, self.law.at(further), label="extrapolated"))
        return drawn


def _about(size: float) -> str:
    rounded = float(f"{max(size, 1):.2g}")
    return grouped(rounded) if rounded < 1e10 else short(rounded)


def _clause(fall: Fall, question: SizeQuestion) -> str:
    if fall.size is None:
        return f"for {fall.subject} at no size found"
    if fall.below:
        return f"for {fall.subject} already at {grouped(fall.sizes[0])} {question.unit}"
    extrapolated = " (extrapolated)" if fall.beyond else ""
    return f"for {fall.subject} from about {_about(fall.size.estimate)} {question.unit}{extrapolated}"


def _no_convergence(fall: Fall, question: SizeQuestion, last: Rung) -> Caution:
    gap, margin = abs(fall.gaps[-1]), Z95 * fall.errors[-1]
    there = f"{percent(gap)} at {grouped(fall.sizes[-1])} {question.unit}"
    if gap - margin <= question.within:
        return Caution(
            f"no convergence can be seen for {fall.subject}: the gap of {there} is lost in noise. Use more runs."
        )
    if fall.order != 0:
        reason = "" if isinstance(last.cause, Suspicion) else last.cause
    elif fall.key == "size_for_mean":
        reason = "Theory says that it does not shrink."
    else:
        reason = "The limit is itself random, so single runs never settle on one value."
    return Caution(
        f"no convergence for {fall.subject}: the gap is still {there}, and is not seen to fall. {reason}".strip()
    )


def _caveats(fall: Fall, question: SizeQuestion, last: Rung) -> list[str]:
    if fall.size is None:
        return [_no_convergence(fall, question, last)]
    notes: list[str] = []
    if fall.beyond or fall.below:
        simulated = f"{grouped(fall.sizes[0])} to {grouped(fall.sizes[-1])}"
        notes.append(Approximation(f"{fall.key} is extrapolated: the sizes simulated run from {simulated}."))
    if fall.law is not None and fall.order and not fall.law.as_predicted and fall.beyond:
        seen, predicted = short(fall.law.order.estimate, 2), short(fall.order, 2)
        notes.append(
            Caution(
                f"for {fall.subject} the gap falls like N^-{seen} at these sizes, where theory gives N^-{predicted}. "
                "The interval allows for both; a larger population would narrow it."
            )
        )
    if math.isinf(fall.size.high):
        notes.append(Caution(f"{fall.key} has no upper end, as the gap may not keep falling. Use more runs."))
    return notes


def _about_the_limit(question: SizeQuestion, rungs: Sequence[Rung]) -> list[str]:
    first, last = rungs[0].gap, rungs[-1].gap
    label, there = last.metric.label, f"{grouped(rungs[-1].size)} {question.unit}"
    notes: list[str] = []
    if last.has_own_scale:
        own = f"the gap of {label} is measured {scale_words(last)} at {there}"
        notes.append(Caution(f"{own}, and not against its limit, which is near 0 or on a scale of its own."))
    if last.metric.unit == SHARE and abs(first.predicted - last.predicted) > 0.05:
        moves = f"from {percent(first.predicted)} to {percent(last.predicted)}"
        notes.append(
            Caution(f"the limit of {label} itself goes {moves} along the sizes, as the first cases grow with them.")
        )
    return notes


def _method(question: SizeQuestion, orders: Orders, rungs: Sequence[Rung]) -> str:
    def order(value: float | None) -> str:
        if value is None:
            return "fitted"
        return f"N^-{short(value, 3)}" if value else "constant"

    return (
        f"{question.request.replicates} runs at each of {len(rungs)} sizes, from the same starting share (a start of "
        f"'auto' keeps its rule). The orders are {orders.basis}: {order(orders.bias)} for the mean, and "
        f"{order(orders.spread)} for single runs."
    )


def _chart(question: SizeQuestion, falls: Sequence[Fall], rungs: Sequence[Rung], finished: bool) -> Plot:
    answers = [fall.size.estimate for fall in falls if fall.size is not None and finished]
    reach = min(1.5 * max([question.sizes[-1], *answers]), _FURTHEST_DRAWN * question.sizes[-1])
    series = [each for fall in falls for each in fall.series(reach)]
    exact = np.abs([rung.exact_bias for rung in rungs])
    if np.isfinite(exact).any():
        series.append(Line("the mean", "exact", np.array([rung.size for rung in rungs], float), exact))
    highest = max([question.within, *(float(np.abs(fall.gaps).max()) for fall in falls)])
    x = Axis(question.unit, log=True, limits=(question.sizes[0] / 1.3, reach))
    y = Axis("gap from theory", log=True, limits=(question.within / 30, 2 * highest), share=True)
    title = f"How {rungs[-1].gap.metric.label} nears the theory"
    return Plot(title, x, y, series, [Mark("y", question.within, percent(question.within, 3))])


def _answer(question: SizeQuestion, falls: Sequence[Fall], last: Rung) -> str:
    clauses = ", and ".join(_clause(fall, question) for fall in falls)
    holds = f"holds within {percent(question.within, 3)} {clauses}."
    label = last.gap.metric.label
    # The label has the horizon, so the shortest form drops other words first.
    brief = f"{capitalised(label)} {holds}".replace(" about ", " ").replace(f" {question.unit}", "")
    return first_that_fits(f"The theory of {label} {holds}", brief, f"It {holds}")


def _words(question: SizeQuestion, orders: Orders, falls: Sequence[Fall], rungs: Sequence[Rung]) -> list[str]:
    last = rungs[-1]
    notes = [_answer(question, falls, last)] if falls else []
    notes += [note for fall in falls for note in _caveats(fall, question, last)]
    notes += _about_the_limit(question, rungs)
    measured = {fall.key for fall in falls}
    if "size_for_mean" not in measured:
        notes.append(Caution("the error of the mean is known at too few sizes to give size_for_mean."))
    if "size_for_runs" not in measured:
        notes.append(f"There is no size_for_runs: {last.gap.metric.label} is a figure of many runs, not of one.")
    if len(rungs) < len(question.sizes):
        notes.append(Caution(f"{len(question.sizes) - len(rungs)} of the sizes have no prediction, and are left out."))
    notes += [caveat.extended(f" (At {grouped(last.size)} {question.unit}.)") for caveat in last.caveats]
    return [*notes, _method(question, orders, rungs), *question.request.reading_notes()]


def answered(question: SizeQuestion, rungs: Sequence[Rung], finished: bool) -> Result:
    """The first note of a finished result is the answer in words."""
    request, quantity = question.request, rungs[-1].gap.metric.name
    orders = question.orders(quantity)
    biases = {rung.size: rung.bias for rung in rungs}
    spreads = {rung.size: rung.spread for rung in rungs}
    both = (
        Fall.of("size_for_mean", "the mean", biases, orders.bias, question.within, len(rungs)),
        Fall.of("size_for_runs", "95% of runs", spreads, orders.spread, question.within, _POINTS_FOR_RUNS),
    )
    falls = [fall for fall in both if len(fall.sizes) > 1]
    settled = [fall for fall in falls if finished and fall.size is not None]
    waiting = f"Simulating size {len(rungs) + 1} of {len(question.sizes)}."
    return Result(
        model=request.model_name,
        view=request.view_name,
        parameters={**request.in_effect(), "quantity": quantity, "within": question.within},
        seed=request.seed,
        replicates=request.replicates,
        quantities={fall.key: fall.quantity() for fall in settled},
        charts=(_chart(question, falls, rungs, finished),),
        notes=tuple(_words(question, orders, falls, rungs) if finished else [waiting]),
        approximate=rungs[-1].approximate,
        metrics={fall.key: fall.metric(question.unit) for fall in settled},
        question=f"How many {question.unit} does the theory need, to be within {percent(question.within, 3)}?",
        answer=_answer(question, falls, rungs[-1]) if finished and falls else "",
    )
