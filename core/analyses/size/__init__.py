"""From what population does the limit hold? A ladder of sizes is simulated, and the fall of the gap is fitted."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from epiterm.core.analyses.size.answer import SizeQuestion, answered
from epiterm.core.analyses.size.ladder import LARGEST, WITHIN, Rung, ladder, measure, resized
from epiterm.core.base.deadline import abandon_after_deadline
from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.progress import Progress
from epiterm.core.base.text import grouped
from epiterm.core.declare.result import Result
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request

_FEWEST_RUNS = 40  # for a 95% quantile to have runs beyond it


@dataclass(frozen=True)
class Size:
    request: Request
    quantity: str | None  # None for the view's first that has both a prediction and runs
    within: float
    largest: int | None

    @classmethod
    def create(
        cls, request: Request, quantity: str | None = None, within: object = None, largest: object = None
    ) -> Size:
        view = request.view
        if quantity is not None and quantity not in view.quantities:
            raise unknown(f"quantity of the {view.name} view:", quantity, view.quantities)
        if view.replicates == 0:
            raise InputError(f"the {view.name} view simulates nothing, so no size matters to it: choose another view.")
        if request.replicates < _FEWEST_RUNS:
            raise InputError(f"replicates: a size needs at least {_FEWEST_RUNS} runs at each population.")
        bound = float(WITHIN.given(within))
        top = None if largest is None else int(LARGEST.parse(largest))
        with abandon_after_deadline():  # `stream` raises the same errors
            ladder(request, top)
        return cls(request, quantity, bound, top)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        return ladder(self.request, self.largest)

    def _is_compared(self, session: Session) -> bool:
        """Whether the largest size gives a gap, as a few runs show. A small one may be out of a limit's reach."""
        few = resized(self.request.changed({"replicates": _FEWEST_RUNS}), self.sizes[-1])
        return measure(few, self.sizes[-1], self.quantity, session, stream=0) is not None

    def _climb(self, session: Session) -> Iterator[Rung]:
        """The sizes at which the quantity is compared, as each finishes."""
        quantity = self.quantity
        started = time.monotonic()
        for place, size in enumerate(self.sizes):
            inner = replace(session, live=False, salvages=False, report=_Overall(session, self, place, started).report)
            rung = measure(resized(self.request, size), size, quantity, inner, stream=place + 1)
            if rung is not None:
                quantity = rung.gap.metric.name
                yield rung
            elif place == 0 and not self._is_compared(inner):
                return

    def _so_far(self, rungs: list[Rung]) -> Result:
        """The answer of a ladder that ends at the last size finished."""
        tried = tuple(size for size in self.sizes if size <= rungs[-1].size)
        result = answered(SizeQuestion(self.request, self.within, tried), rungs, finished=True)
        reached = f"{len(tried)} of {len(self.sizes)} sizes were finished, up to {grouped(tried[-1])}."
        return replace(result, notes=(*result.notes, reached))

    def stream(self, session: Session) -> Iterator[Result]:
        """A result for each size as it finishes, if anybody is looking; only the last has the answer."""
        question = SizeQuestion(self.request, self.within, self.sizes)
        rungs: list[Rung] = []
        try:
            for rung in self._climb(session):
                rungs.append(rung)
                if session.live and rung.size != self.sizes[-1]:
                    yield answered(question, rungs, finished=False)
        except KeyboardInterrupt:
            if session.salvages and rungs:
                yield self._so_far(rungs)
            raise
        if not rungs:
            subject = "no quantity has" if self.quantity is None else f"{self.quantity} does not have"
            raise InputError(
                f"{subject} both a prediction and runs in the {self.request.view_name} view with these values."
            )
        yield answered(question, rungs, finished=True)


@dataclass(frozen=True)
class _Overall:
    """Turns the progress at one size into that of the whole ladder, taking the work to grow like the size."""

    session: Session
    study: Size
    place: int
    started: float

    def report(self, inner: Progress) -> None:
        sizes, each = self.study.sizes, self.study.request.replicates
        fraction = (sum(sizes[: self.place]) + inner.fraction * sizes[self.place]) / sum(sizes)
        done = round((self.place + inner.fraction) * each)
        overall = Progress.after(time.monotonic() - self.started, done, len(sizes) * each, "runs", fraction)
        self.session.report(replace(overall, waiting=inner.waiting))
