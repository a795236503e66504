"""The `conjecture` view: evidence on Section 6's open problem."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiterm.core.declare.charts import Axis, Line, Plot, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.replicates.job import Job, Memory
from epiterm.core.engine.run import Run
from epiterm.core.markov.methods import LANES
from epiterm.core.models.answers import answer, tenfold
from epiterm.core.models.multistage.setting import MultistageSetting
from epiterm.core.models.multistage.theory import conjectured_exponent
from epiterm.core.numerics.studies import Measure, Trend, study, study_plot, study_sizes
from epiterm.core.numerics.summaries import Z95

_ROUGHEST = 0.05  # the standard error of a slope that is worth telling
_SIMULATE = "epiterm.core.models.multistage.simulation.kernel:ever_in_stage"


def _against_guesses(trend: Trend, guesses: dict[str, float]) -> Plot:
    """The mean outbreak, and each guess drawn from the smallest population's. A plain axis lets the guesses part."""
    sizes = np.geomspace(trend.sizes[0], trend.sizes[-1], 60)
    first = trend.values[0] if trend.values[0] > 0 else 1.0
    series: list[Series] = [
        Line(
            name,
            "theory" if power == trend.measure.predicted else "reference",
            sizes,
            first * (sizes / sizes[0]) ** power,
            label="guesses",
        )
        for name, power in guesses.items()
    ]
    series += [replace(each, name="runs") for each in trend.series() if each.role == "simulated"]
    x = Axis("population", log=True, limits=(sizes[0] / 1.3, sizes[-1] * 1.3))
    return Plot("Mean outbreak from one case", x, Axis("people"), series)


def _factor(trend: Trend) -> Quantity:
    factor = 10 ** min(trend.slope.value, 100)
    return Quantity(simulated=factor, stderr=factor * np.log(10) * trend.slope.stderr)


def _answer(slope: Quantity, conjectured: float, heuristic: float, stages: int) -> str:
    known = (
        f"two rival formulas, neither proved, say {tenfold(conjectured)} times (guess A) and {tenfold(heuristic)} (B)"
    )
    if stages == 1:
        known = f"with one stage the factor is proved to be {tenfold(conjectured)} in the end"
    if slope.simulated is None:
        return answer(f"yes: ten times the people multiplies the cases by a fixed factor; {known}", from_runs=False)
    if slope.simulated <= 0 or (slope.stderr or 1.0) > _ROUGHEST:
        return answer(f"the factor for ten times the people needs more runs; {known}")
    found = f"yes: ten times the people gives {tenfold(slope.simulated)} times the cases; {known}"
    lean = (slope.simulated - (conjectured + heuristic) / 2) / (slope.stderr or math.inf)
    if stages == 1 or abs(lean) < Z95:
        return answer(found)
    return answer(f"{found}; so far {'A' if lean > 0 else 'B'} is nearer", found)


def conjecture(values: Values, run: Run) -> Iterator[Frame]:
    stages = values["stages"]
    sizes = study_sizes(max(values["population"] // 10_000, 10), values["population"])
    ends = np.array([sizes[0], sizes[-1]], float)
    ones, one_case = (1.0,) * stages, (1, *[0] * (stages - 1))
    heuristic, conjectured = stages / (stages + 2), conjectured_exponent(stages, stages)
    power = Axis("power of population", limits=(heuristic - 0.1, conjectured + 0.15))
    guessed = {"guess A": conjectured, "guess B": heuristic} if stages > 1 else {"theorem": conjectured}

    def ever_in(stage: int) -> Measure:
        return Measure(
            f"stage {stage}",
            lambda _, tally: (tally["left"][stage - 1].mean, tally["left"][stage - 1].stderr),
            conjectured_exponent(stage, stages),
            basis="conjectured",
        )

    def job_at(size: int) -> Job:
        return Job(
            _SIMULATE,
            (MultistageSetting(size, one_case, ones, ones),),
            keep=0,
            memory=Memory(row=8 * stages),
            lanes=LANES,
        )

    for trends, _ in study(run, sizes, job_at, [ever_in(stage) for stage in range(1, stages + 1)]):
        growth = study_plot("Ever in each stage", "population", "mean people", trends)
        guesses = [
            Line(trend.measure.name, "theory", ends, np.full(2, trend.measure.predicted), label="conjectured")
            for trend in trends
        ]
        other = Line(f"stage {stages}", "reference", ends, np.full(2, heuristic), label="heuristic")
        local: list[Series] = [*guesses, other, *(trend.local_slopes() for trend in trends)]
        last: list[Series] = [
            Line("conjecture", "theory", ends, np.full(2, conjectured), label="guesses"),
            Line("heuristic", "reference", ends, np.full(2, heuristic), label="guesses"),
            replace(trends[-1].local_slopes(), name="runs"),
        ]
        yield Frame(
            [
                growth,
                Plot("Local slopes, 95% intervals", growth.x, Axis("slope"), local),
                Plot("Growth of outbreaks", growth.x, power, last),
                _against_guesses(trends[-1], guessed),
            ],
            {
                "tenfold_factor": _factor(trends[-1]),
                "slope": trends[-1].quantity(),
                "heuristic_slope": Quantity(theory=heuristic),
            },
            [
                "Guess A is the conjecture and guess B the heuristic, for the last stage. No finite size settles them."
                if stages > 1
                else "With one stage the slope of 1/3 is a theorem.",
                *(trend.note() for trend in reversed(trends)),
            ],
            opens=3,
            answer=_answer(trends[-1].quantity(), conjectured, heuristic, stages),
        )
