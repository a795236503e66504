"""The quantities, answer, notes and refusals that describe a fitted growth rate."""

import math

from epiterm.core.analyses.growth.phases import Phase, propose_window
from epiterm.core.base.text import listed, percent, short
from epiterm.core.declare.notes import Caution
from epiterm.core.declare.result import Quantity
from epiterm.core.numerics.regression import Fit
from epiterm.core.tables.options import UNIT_DAYS, Reading
from epiterm.core.tables.questions import Question
from epiterm.core.tables.series import Counts

_MAX_PLAUSIBLE_RATE = 1.0  # per day
_LARGEST_R0 = 50
_RARE_UNITS = ("fortnights", "quarters")


def build_rate_quantities(line: Fit) -> dict[str, Quantity]:
    rate = line.rate
    low, high = rate - line.margin, rate + line.margin
    time = math.log(2) / abs(rate) if abs(rate) > 1e-12 else math.nan
    doubling = Quantity(estimate=time)
    if _is_decided(line):
        fastest, slowest = sorted(math.log(2) / abs(end) for end in (low, high))
        doubling = Quantity(estimate=time, stderr=time**2 / math.log(2) * line.stderr, low=fastest, high=slowest)
    return {
        "growth_rate": Quantity(estimate=rate, stderr=line.stderr, low=low, high=high),
        "doubling_time" if rate > 0 else "halving_time": doubling,
    }


def _is_decided(line: Fit) -> bool:
    return abs(line.rate) > max(line.margin, 1e-12)


def format_answer(line: Fit, used: Counts, r0: float | None) -> str:
    noun = used.measure or "counts"
    if not _is_decided(line):
        low, high = (math.expm1(min(line.rate + side * line.margin, 50)) for side in (-1, 1))
        change = f"{percent(low, signed=True)} to {percent(high, signed=True)}"
        return f"Growth and decline are both possible: from {used.span()} the {noun} changed by {change} a day."
    change = "doubled" if line.rate > 0 else "halved"
    speed = f"From {used.span()} the {noun} {change} every {short(math.log(2) / abs(line.rate), 2)} days"
    return f"{speed}." if r0 is None or r0 > _LARGEST_R0 else f"{speed}, so each case led to {r0:.2f} more."


def check_plausibility(rate: float, used: Counts, r0: float | None, reading: Reading) -> str:
    """Return a warning if `rate` or `r0` is implausible. Raise Question if a longer time unit explains the rate."""
    if abs(rate) <= _MAX_PLAUSIBLE_RATE:
        if r0 is None or r0 <= _LARGEST_R0:
            return ""
        return Caution(f"an R0 of {short(r0, 2)} is implausible: such growth needs a shorter time between cases.")
    finding = f"a {'doubling' if rate > 0 else 'halving'} time of {short(math.log(2) / abs(rate), 2)} days"
    clock = used.clock
    min_days = abs(rate) * clock.unit / _MAX_PLAUSIBLE_RATE
    units = [unit for unit, days in UNIT_DAYS.items() if days >= min_days and unit not in _RARE_UNITS]
    if clock.calendar or reading.time_unit or reading.is_stored or not units:
        return Caution(f"{finding} is hardly transmission: it suggests one common source, or a backlog of reports.")
    raise Question(
        f"if the times are {clock.unit_name}, they give {finding}, which is implausible. They may be {listed(units)}.",
        f"Use --time-unit {units[0]}, or confirm with --time-unit {clock.unit_name}.",
        "time_unit",
        (*units, clock.unit_name),
    )


def describe_phases(phases: tuple[Phase, Phase]) -> str:
    return " and ".join(
        f"{percent(math.expm1(min(phase.line.rate, 50)), signed=True)} a day from {phase.counts.span()}"
        for phase in phases
    )


def build_window_question(used: Counts, phases: tuple[Phase, Phase]) -> Question:
    """Return the refusal of a window with two phases. It proposes the straightest rise, or else the later phase."""
    first, last = map(used.clock.write, propose_window(used) or (used.days[0], used.days[-1]))
    is_reversal = phases[0].line.rate * phases[1].line.rate < 0
    return Question(
        f"the counts {'both rise and fall' if is_reversal else 'change their rate'}, by {describe_phases(phases)}, so "
        "no single growth rate describes them.",
        f"For one straight stretch, use --from {first} --to {last}. For a mean over the whole window, use --average.",
        "average",
    )


def describe_fit(used: Counts, line: Fit, span: str) -> str:
    fitted = f"Fitted to {len(used.days)} {used.measure or 'counts'} from {span}"
    if used.measure == "averages":
        return f"{fitted}. Neighbours share their cases, and the interval allows for that."
    if used.measure:
        return f"{fitted}. They are not counts of cases, so the interval comes from their scatter alone."
    return f"{fitted}, with {short(line.dispersion, 2)} times a Poisson's variance."
