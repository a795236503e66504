"""Theorem 2.3: from the stable age profile, the linear system is exactly exponential."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiterm.core.base.text import percent
from epiterm.core.declare.charts import Axis, Line, Plot
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.declare.result import Frame, Horizon, Measurement, Quantity
from epiterm.core.declare.settings import AUTO
from epiterm.core.engine.replicates.tally import Summary
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import NO_CASES, about, answer, doubling, headcount, seen
from epiterm.core.models.infectivity.simulation.jobs import epidemic_job
from epiterm.core.models.infectivity.views import STEADY_HORIZON
from epiterm.core.numerics.summaries import bands, measured, output_times, sample_note
from epiterm.core.renewal.setting import InfectivitySetting
from epiterm.core.renewal.theory import growth
from epiterm.core.renewal.theory.volterra import solve

_WORDS = {"steady start": "old and new first cases", "all cases new": "only new first cases"}
_TITLE, _AXES = "People infected", (Axis("days"), Axis("people", log=True))


def _new_cases(setting: InfectivitySetting, initial: int, horizon: float) -> float:
    """The infections by the horizon: I(0) (e^(ρt) − 1)/i, where i is (2.28)."""
    rate = setting.growth_rate
    exposure = math.expm1(min(rate * horizon, 600)) / rate if rate else horizon
    return initial * exposure / growth.discounted_stay(setting.profile, rate)


def _mean_growth(infected: Summary, initial: int, horizon: float, rate: float) -> Measurement:
    """The rate at which the mean of the runs has grown. Near 0, it is measured against one factor e in the horizon."""
    if not infected.mean > 0:
        return Measurement(theory=rate)
    simulated = math.log(infected.mean / initial) / horizon
    return Measurement(
        theory=rate, simulated=simulated, stderr=infected.stderr / infected.mean / horizon, floor=1 / horizon
    )


def _answer(quantities: dict[str, Quantity], initial: int, horizon: float, bent: bool) -> str:
    infected, rate = quantities["infected"], quantities["growth_rate"]
    if not initial:
        return NO_CASES
    if bent:
        return answer(f"only at first: cases {doubling(rate.theory or 0.0)}, until there are fewer people to infect")
    change = f"from {headcount(initial)} to {headcount(seen(infected))} by day {about(horizon, 4)}"
    pace = doubling(seen(rate) if rate.theory else 0.0)
    return answer(
        f"yes, if the first cases are old and new, infected at different times: cases then {pace}, going {change}",
        from_runs=infected.simulated is not None,
    )


def steady(values: Values, run: Run) -> Iterator[Frame]:
    population, initial = values["population"], values["initial_infected"]
    horizon = STEADY_HORIZON if values["horizon"] == AUTO else values["horizon"]
    setting, times = replace(InfectivitySetting.of(values), start="growing"), output_times(horizon)
    if not setting.has_stable_ages:
        reason = "There is no steady decline: with this r0 and profile, cases do not fall exponentially."
        yield Frame(
            [Plot(_TITLE, *_AXES, [])],
            notes=[reason],
            answer="No: with this R0 and profile, cases do not fall at any steady rate.",
        )
        return
    rate, share = setting.growth_rate, initial / population
    exponential = initial * np.exp(np.minimum(rate * times, 600))
    from_new = population * solve(replace(setting, start="new"), share, times, accuracy=0.5).infected
    lines = [
        Line("steady start", "theory", times, np.where(exponential <= population, exponential, np.nan)),
        Line(
            "all cases new", "reference", times, np.where(from_new > 1e-9 * initial, from_new, np.nan), label="theory"
        ),
    ]
    limit = solve(setting, share, times, accuracy=0.5)
    new_cases = _new_cases(setting, initial, horizon)
    lost = 1 - population * limit.cases[-1] / new_cases if new_cases else 0.0
    warning, cause = "", ""
    if lost > 0.01 and limit.susceptible[-1] < 0.9999:
        immune = percent(1 - limit.susceptible[-1], 3)
        warning = Caution(f"depletion bends the line: {immune} of people are no longer susceptible by the horizon.")
        cause = f"The line assumes that everyone is susceptible, but {immune} are not by the end."
    elif exponential[-1] * run.replicates < 100:
        cause = Suspicion("So few cases are left by the end that their mean may rest on lucky runs.")

    for tally in run.simulate(epidemic_job("steady", setting, population, initial, times, horizon=horizon)):
        at_end = tally["infected"][-1]
        quantities: dict[str, Quantity] = {
            "infected": replace(measured(at_end, exponential[-1]), floor=1.0),
            "growth_rate": _mean_growth(at_end, initial, horizon, rate),
            "new_cases": replace(measured(tally["new_cases"], new_cases), floor=1.0),
        }
        yield Frame(
            [Plot(_TITLE, *_AXES, [*bands("steady start", times, tally["infected"]), *lines], captions=_WORDS)],
            quantities,
            [warning, sample_note(tally)],
            cause=cause,
            answer=_answer(quantities, initial, horizon, bent=bool(warning)),
            horizon=Horizon(horizon),
        )
