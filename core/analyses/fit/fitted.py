"""What a fit hands on to the app, which loads no scipy for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.declare.result import Quantity
from epiterm.core.models.request import Request

WEEK_DAYS = 7
_WEEKDAY_DISPERSION = 0.02  # weights the rows as negative binomial counts, so that the largest week does not dominate


@dataclass(frozen=True, eq=False)
class Observed:
    """One curve's counts, in the model's unit of time from the stated start. A level's rows start where they end."""

    curve: str
    column: str
    is_flow: bool
    starts: Array
    ends: Array
    counts: Array
    stamps: Array  # each row's own day in the file, to name it by
    share: float | str = 1.0  # of the curve that is reported, or the unknown that gives it
    background: float = 0.0  # the mean of the stray cases in each count, which the model does not make
    has_weekday_pattern: bool = False

    @property
    def step(self) -> float:
        """The usual time from one row to the next."""
        gaps = self.ends - self.starts if self.is_flow else np.diff(self.ends)
        return float(np.median(gaps)) if len(gaps) else float(abs(self.ends[0])) or 1.0

    def rows(self, chosen: slice) -> Observed:
        starts, ends, counts, stamps = (each[chosen] for each in (self.starts, self.ends, self.counts, self.stamps))
        return replace(self, starts=starts, ends=ends, counts=counts, stamps=stamps)

    def estimate_weekday_factors(self, means: Array) -> Array:
        """Return each row's weekday ratio of counts to `means`, scaled to average 1 over the week."""
        _, weekdays = np.unique(np.round(self.stamps - self.stamps[0]) % WEEK_DAYS, return_inverse=True)
        weights = 1 / (1 + _WEEKDAY_DISPERSION * np.maximum(means, 0))
        # Half a case in each sum keeps a ratio positive and finite.
        counted, expected = (np.bincount(weekdays, weights * values) + 0.5 for values in (self.counts, means))
        ratios = counted / expected
        return (ratios / ratios.mean())[weekdays]

    def share_at(self, values: Mapping[str, float]) -> float:
        return values[self.share] if isinstance(self.share, str) else self.share


CASES_BY_DRAW = "plausible_cases"  # the name of a fitted model's CasesByDraw
EARLY = 0.2  # a run that ends with less than this share of the expected infections died out early


@dataclass(frozen=True)
class Plausible:
    """Equally likely values of a model's free numbers, given the counts: a row for each draw from the posterior."""

    names: tuple[str, ...]
    estimates: tuple[float, ...]  # as the fitted model has them
    rows: tuple[tuple[float, ...], ...]
    infections: float = 0.0  # that the hidden epidemic had had by the last count


@dataclass(frozen=True)
class CasesByDraw(Quantity):
    """A fitted model's new infections: a row for each of those draws, and a column for each run or one for the limit.

    A run of one draw has the same random numbers whatever is changed, so two of these can be compared run by run.
    """

    cases: Array = field(default_factory=lambda: np.empty((0, 0)), compare=False)
    fewest: float = 0.0  # a run with fewer died out early, as the counted outbreak did not

    @classmethod
    def of(cls, cases: Array, plausible: Plausible) -> CasesByDraw:
        by_runs = cases.shape[1] > 1
        made = cls(cases=cases, fewest=EARLY * plausible.infections if by_runs else 0.0)
        typical = made.central(cases).estimate
        return replace(made, simulated=typical) if by_runs else replace(made, theory=typical)

    def central(self, numbers: Array) -> Quantity:
        """Over the draws, of each one's mean of these numbers in its runs that took off."""
        took_off = (self.cases >= self.fewest) & np.isfinite(numbers)
        runs = took_off.sum(axis=1)
        if not runs.any():
            return Quantity()
        means = np.where(took_off, numbers, 0.0).sum(axis=1)[runs > 0] / runs[runs > 0]
        low, median, high = np.quantile(means, [0.025, 0.5, 0.975])
        return Quantity(estimate=median, low=low, high=high)

    def averted_by(self, changed: CasesByDraw) -> Quantity:
        return self.central(self.cases - changed.cases) if self.cases.shape == changed.cases.shape else Quantity()


@dataclass(frozen=True, eq=False)
class Fitted:
    """The model at the estimate, and the counts on its own clock, each with the share of its curve that it holds."""

    request: Request
    observed: tuple[Observed, ...]
    plausible: Plausible | None = None  # from an exact fit
