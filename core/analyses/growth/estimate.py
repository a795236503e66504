"""The growth rate of a series of counts, and the R0 that it implies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from epiterm.core.analyses import ambiguity
from epiterm.core.analyses.growth import report
from epiterm.core.analyses.growth.averaging import label_averages
from epiterm.core.analyses.growth.charts import counts_chart, sliding_chart
from epiterm.core.analyses.growth.diseases import DISEASES, checked_disease, select_profile
from epiterm.core.analyses.growth.phases import find_rate_change, find_rise_and_fall
from epiterm.core.analyses.growth.regions import RegionSeries, compared, read_regions
from epiterm.core.analyses.growth.reproduction import (
    DISEASE_METRICS,
    NO_DISEASE_NOTE,
    estimate_r0,
    estimate_r0_by_disease,
    explain_missing_r0,
)
from epiterm.core.analyses.growth.tail import find_incomplete_tail
from epiterm.core.analyses.growth.uncertainty import adjust_for_correlation
from epiterm.core.analyses.growth.window import fit_of
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import quoted, short
from epiterm.core.declare.metrics import Metric
from epiterm.core.declare.notes import Caution, gravest_first
from epiterm.core.declare.parameter_types import Value
from epiterm.core.declare.result import Quantity, Result
from epiterm.core.engine.session import Session
from epiterm.core.models.infectivity import PROFILE_PARAMETERS, profile_values
from epiterm.core.models.request import Request
from epiterm.core.numerics.regression import Fit
from epiterm.core.renewal.cases.profiles import profile_of
from epiterm.core.tables.counts import read_counts
from epiterm.core.tables.options import OPTIONS, SLIDING_DAYS, Reading, reading_of
from epiterm.core.tables.series import Counts

QUESTION = "How fast did it grow?"
_METRICS = (
    Metric("growth_rate", "growth a day"),
    Metric("doubling_time", "doubling time", "days"),
    Metric("halving_time", "halving time", "days"),
    Metric("r0", "R0"),
    *DISEASE_METRICS.values(),
)
_NO_DISEASE_REGIONS_NOTE = "For a column of R0, name the disease with --disease."


def _exclude_incomplete_tail(counts: Counts, selected: Array) -> tuple[Array, str]:
    """Return the mask `selected` without the file's incomplete last rows, and a note if it had any."""
    tail = find_incomplete_tail(counts)
    if tail is None or (complete := selected & tail.select_complete(counts)).sum() == selected.sum():
        return selected, ""
    if complete.sum() < 3 or fit_of(counts.rows(complete)) is None:
        problem = f"{tail.describe()}, and the window has too few other rows to fit."
        if not counts.reading.is_stored:
            raise InputError(f"{problem} Use an earlier --from.")
        return selected, Caution(problem)
    line = fit_of(counts.rows(selected))
    otherwise = f" With that, the rate would be {short(line.rate, 2)}." if line else ""
    return complete, f"Left out of the fit: {tail.describe()}.{otherwise}"


def _line(used: Counts, span: str) -> Fit:
    if len(used.days) < 3:
        raise InputError(f"a fit needs at least 3 counts, and from {span} there are {len(used.days)}.")
    if not used.values.any():
        raise InputError(f"the counts from {span} are all 0, so there is no growth to measure.")
    line = fit_of(used)
    if line is None:
        raise InputError(f"from {span} nearly all the counts fall on one date, so they give no finite growth rate.")
    return adjust_for_correlation(used, line)


def window_given(first: str | None, last: str | None) -> dict[str, str]:
    return {name: end for name, end in (("from", first), ("to", last)) if end}


def text_or_none(raw: object) -> str | None:
    """An option that may have come from a program as a date, a number or a path."""
    return None if raw is None else str(raw)


@dataclass(frozen=True)
class Growth:
    """`create` checks the options."""

    reading: Reading
    profile: Request  # of the infectivity model's profile view; it is used only if a parameter of it was set
    first: str | None = None
    last: str | None = None
    sliding_days: float = 14.0
    disease: str | None = None
    by: str | None = None
    average: bool = False  # fit one rate even if the counts rise and fall

    @classmethod
    def create(
        cls,
        reading: Reading,
        profile: Request,
        *,
        first: object = None,
        last: object = None,
        sliding_days: object = None,
        disease: object = None,
        by: object = None,
        average: object = False,
    ) -> Growth:
        if by is not None and sliding_days is not None:
            raise InputError("--sliding-days has no effect with --by, which draws no sliding window.")
        if average not in (None, False, True):
            raise InputError(f"average: {quoted(average)} is not allowed: expected True or False.")
        ends = text_or_none(first), text_or_none(last)
        width = float(SLIDING_DAYS.given(sliding_days))
        return cls(reading, profile, *ends, width, checked_disease(disease, profile), text_or_none(by), bool(average))

    def _check_phases(self, used: Counts) -> str:
        """Return a warning if the growth rate changes within `used`, or raise Question if a mean would mislead."""
        reversal = find_rise_and_fall(used)
        phases = reversal or find_rate_change(used)
        if phases is None:
            return ""
        slower, faster = sorted((phase.line.rate for phase in phases), key=abs)
        is_whole_file = self.first is None and self.last is None
        if not self.average and (reversal or slower / faster < (1 / 3 if is_whole_file else -1 / 3)):
            raise report.build_window_question(used, phases)
        return Caution(
            f"this window is not exponential, and the rate is a mean: it is {report.describe_phases(phases)}."
        )

    def _estimate_r0(self, line: Fit, request: Request | None) -> tuple[dict[str, Quantity], list[str]]:
        """Return the quantities for R0, and their notes."""
        if request is None:
            return estimate_r0_by_disease(line.rate, line.margin), [
                _NO_DISEASE_REGIONS_NOTE if self.by else NO_DISEASE_NOTE
            ]
        profile, disease = profile_of(request.values), DISEASES.get(self.disease or "")
        r0 = estimate_r0(profile, line.rate, line.margin, disease.relative_stderr if disease else 0)
        assumption = "takes the time from one case to the next as known"
        if disease and disease.stderr:
            assumption = f"includes an error of {disease.stderr} days in the mean time from one case to the next"
        return {"r0": r0}, [
            explain_missing_r0(profile, line.rate) if r0.estimate is None else "",
            f"r0 is the reproduction number during the window. Its interval {assumption}.",
            disease.note() if disease else "",
            *request.reading_notes(),
        ]

    def estimate(self, counts: Counts) -> Result:
        counts = ambiguity.check_reading(counts, self.first, self.last, ambiguity.GROWTH)
        limits = counts.limits(self.first, self.last)
        first, last = map(counts.clock.write, limits)
        inside = counts.inside(*limits)
        flow_notes = counts.rows(inside).flow_notes()
        selected, tail_note = _exclude_incomplete_tail(counts, inside & (counts.values >= 0))
        used = counts.rows(selected)
        line = _line(used, f"{first} to {last}")
        phase_note = self._check_phases(label_averages(used))
        request = select_profile(self.disease, self.profile)
        profile = profile_of(request.values) if request else None
        r0_quantities, r0_notes = self._estimate_r0(line, request)
        quantities = report.build_rate_quantities(line) | r0_quantities
        r0 = quantities["r0"].estimate if profile else None
        answer = report.format_answer(line, used, r0)
        notes = [
            report.check_plausibility(line.rate, used, r0, self.reading),
            answer,
            tail_note,
            *flow_notes,
            phase_note,
            *counts.notes,
            report.describe_fit(used, line, used.span()),
            *r0_notes,
        ]
        parameters: dict[str, Value] = {"file": self.reading.path, "column": counts.name, "from": first, "to": last}
        parameters |= {"average": "yes"} if self.average and phase_note else {}
        parameters |= {"disease": self.disease} if self.disease else {}
        parameters |= profile_values(request.in_effect()) if request else {}
        charts = [counts_chart(counts, selected, line)]
        if not self.by and (sliding := sliding_chart(counts, used, profile, self.sliding_days)):
            charts.append(sliding)
        return Result(
            model="infectivity",
            view="growth",
            parameters=parameters,
            seed=None,
            replicates=0,
            quantities=quantities,
            charts=charts,
            notes=gravest_first(filter(None, notes)),
            metrics={metric.name: metric for metric in _METRICS if metric.name in quantities},
            question=QUESTION,
            answer=answer,
        )

    def compare(self, series: RegionSeries) -> Result:
        result = compared(series, self.by or "", self.estimate, _METRICS[0], threshold=0)
        return replace(result, parameters={**result.parameters, **window_given(self.first, self.last)})

    def result(self) -> Result:
        if self.by:
            return self.compare(read_regions(self.reading, self.by))
        return self.estimate(read_counts(self.reading, self.first, self.last))

    def stream(self, session: Session) -> Iterator[Result]:
        return session.watch(self._steps())

    def _steps(self) -> Iterator[Result]:
        yield self.result()


def sorted_options(
    data: object, options: Mapping[str, object], own_names: Sequence[str]
) -> tuple[Reading, Request, dict[str, object]]:
    """A function's keywords mix the options for reading, the profile's parameters and its own."""
    known = [*own_names, *OPTIONS, *PROFILE_PARAMETERS]
    for name in options:
        if name not in known:
            raise unknown("option", name, known)
    reading = reading_of(data, {name: raw for name, raw in options.items() if name in OPTIONS})
    given = {name: raw for name, raw in options.items() if name in PROFILE_PARAMETERS}
    own = {name: raw for name, raw in options.items() if name in own_names}
    return reading, Request.typed("infectivity", "profile", given), own


def growth_of(data: object, **options: object) -> Result:
    """Estimate the growth rate and R0 from counts, as `epiterm growth` does.

    `data` is a path, an array of daily counts, a pair of times and counts, or a pandas Series or DataFrame.
    `options` are those of `Growth.create`, those for reading a file, and the profile's parameters.
    """
    reading, profile, own = sorted_options(data, options, ("first", "last", "sliding_days", "disease", "by", "average"))
    return Growth.create(reading, profile, **own).result()
