"""The views that need no simulation: `fixed-point`, `iteration` and `threshold`."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.progress import Progress
from epiterm.core.declare.charts import Axis, Chart, HeatMap, Line, Mark, Plot, Points, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import about, answer, share
from epiterm.core.models.household import equilibrium, limit
from epiterm.core.models.household.classes import HouseholdSetting
from epiterm.core.models.household.long_run import LongRun, compute_log_amplification, reach_of_r0
from epiterm.core.numerics.summaries import output_times

_CLOSE = 0.1  # of everyone, between the two guesses


def _crossing(setting: HouseholdSetting, level: float, r0: float | None, reach: float, scale: float) -> list[Series]:
    """The response to each prevalence outside up to `reach`, the diagonal and the tangent, all times `scale`."""
    shares = reach * np.linspace(0, 1, 101) ** 2
    outside, crossing = scale * shares, np.array([scale * level])
    response = scale * equilibrium.response(setting, setting.local, setting.outside * shares)
    series: list[Series] = [
        Line("diagonal", "reference", outside, outside, label="m = m"),
        Line("response", "theory", outside, response),
        Points("fixed point", "theory", crossing, crossing),
    ]
    if r0:
        ends = np.array([0, scale * reach * min(1, 0.8 / r0)])
        series.insert(1, Line("slope R0", "reference", ends, r0 * ends, label="tangent"))
    return series


def _rise_or_fall(setting: HouseholdSetting, level: float) -> Plot:
    """How far the homes would move from each level, if the infection outside were held there."""
    reach = min(2 * level, 1.0) if level else 1.0
    now = np.union1d(reach * np.linspace(0, 1, 101) ** 2, [level])
    change = equilibrium.response(setting, setting.local, setting.outside * now) - now
    sides = {"it grows": now <= level, "it shrinks": now >= level}
    series: list[Series] = [
        Line(name, "theory", now[side], change[side]) for name, side in sides.items() if side.sum() > 1
    ]
    series.append(Points("balance" if level else "dies out", "theory", np.array([level]), np.zeros(1)))
    x = Axis("people infected now", limits=(0, reach), share=True)
    return Plot("Where it heads from each level", x, Axis("change", share=True), series, [Mark("y", 0.0, "no change")])


def fixed_point(values: Values, run: Run) -> Iterator[Frame]:
    long_run = LongRun.of(HouseholdSetting.of(values))
    setting, level, mean = long_run.setting, long_run.level or 0.0, long_run.setting.law.mean
    in_cases = Axis("mean cases outside", limits=(0, mean)), Axis("mean cases inside", limits=(0, mean))
    # A low level would be lost in the corner.
    reach = 4 * level if 0 < level < 0.05 else 1.0
    outside, inside = [Axis(label, limits=(0, reach), share=True) for label in ("infected outside", "infected at home")]
    unlabelled = [replace(each, label="") for each in _crossing(setting, level, long_run.r0, reach, 1)]
    captions = {"diagonal": "same as outside", "response": "at home", "fixed point": "balance" if level else "dies out"}
    charts = [
        Plot("The long-run response", *in_cases, _crossing(setting, level, long_run.r0, 1, mean)),
        Plot("Where infection settles", outside, inside, unlabelled, captions=captions),
        _rise_or_fall(setting, level),
    ]
    balance = "only at 0%: from any other level the infection falls, so it dies out"
    if level:
        balance = f"at {share(level)} of people: below that level the infection rises, and above it, it falls"
    yield Frame(charts, long_run.quantities, long_run.notes, opens=2, answer=answer(balance))


def _bounds(time: Axis, times: Array, above: Array, below: Array, solution: Line) -> Plot:
    """The high and the low guess after the first round, the middle one and the last."""
    rounds = sorted({1, (len(above) + 1) // 2, len(above)})
    guesses: list[Series] = [
        Line(f"round {number}", "reference", times, side[number - 1], label="high and low guesses")
        for number in rounds
        for side in (above, below)
    ]
    truth = replace(solution, name="true curve", label="true curve")
    return Plot("Guesses close in", time, Axis("people infected", share=True), [truth, *guesses])


def iteration(values: Values, run: Run) -> Iterator[Frame]:
    setting, initial, times = HouseholdSetting.of(values), values["initial_share"], output_times(values["horizon"])
    above, below = limit.iterates(setting, initial, times, values["iterations"])
    solution = Line("solution", "theory", times, limit.prevalences(setting, initial, times)[0])
    series = [
        *(Line("from above", "reference", times, curve, label="iterates") for curve in above),
        *(Line("from below", "reference", times, curve, label="iterates") for curve in below),
        solution,
    ]
    gaps = np.abs(above - below).max(axis=1)
    closing = Points("gap", "theory", np.arange(1.0, len(gaps) + 1), gaps)
    finding = "yes" if gaps[-1] < _CLOSE else "not yet"
    closes = f"the true curve lies between a high and a low guess, which are {share(gaps[0])} apart after round 1"
    later = f", and {share(gaps[-1])} after round {len(gaps)}" if len(gaps) > 1 else ""
    yield Frame(
        [
            Plot("Every round", setting.time_axis, Axis("infected", share=True), series),
            Plot("The widest gap", Axis("round"), Axis("of all people", log=True, share=True), [closing]),
            _bounds(setting.time_axis, times, above, below, solution),
        ],
        {"gap": Quantity(theory=gaps[-1])},
        ["Gaps below about 1e-8 are the solver's own error." if gaps[-1] < 1e-7 else "", setting.law.note],
        opens=2,
        answer=answer(f"{finding}: {closes}{later}"),
    )


def _by_spread_outside(long_run: LongRun, outsides: Array, needed: float) -> Plot:
    """The long run against the rate outside, with this much spread at home and with none."""
    setting = long_run.setting
    rates = np.union1d(outsides, [needed] if needed < outsides[-1] else [])
    alone = np.maximum(1 - setting.recovery / np.maximum(rates, 1e-300), 0.0)
    series: list[Series] = [
        Line(
            "with spread at home",
            "theory",
            rates,
            equilibrium.endemic_prevalence(setting, setting.local, rates, digits=4),
        ),
        Line("with none at home", "reference", rates, alone),
        Points(
            "your values", "data", np.array([setting.outside]), np.array([long_run.level or 0.0]), label="your values"
        ),
    ]
    y, marks = Axis("of people", share=True), [Mark("x", needed, "tipping point")]
    return Plot("Infected in the long run", Axis("spread outside the home"), y, series, marks)


def _tipping_answer(long_run: LongRun, needed: float) -> str:
    setting = long_run.setting
    rates = (
        f"the rate outside must pass {about(needed)} (with no spread at home it would take {about(setting.recovery)})"
    )
    outcome = f"{share(long_run.level)} stay infected" if long_run.level else "it dies out"
    if not long_run.level and setting.outside > needed:
        outcome = "it persists only in very rare, large households"
    return answer(f"{rates}; at your rate of {about(setting.outside, 3)}, {outcome}")


def _rate_needed(setting: HouseholdSetting) -> float:
    """The rate outside at which R0 is 1."""
    return math.exp(min(-compute_log_amplification(setting, reach_of_r0(setting)), 700))


def threshold(values: Values, run: Run) -> Iterator[Frame]:
    setting, steps = HouseholdSetting.of(values), np.linspace(0, 1, 31)
    locals_ = steps * max(5 * setting.recovery, 1.25 * setting.local)
    outsides = steps * max(1.5 * setting.recovery, 1.25 * setting.outside)
    started, columns, critical = time.monotonic(), [], []
    for local in locals_.tolist():
        # Rare large households move the threshold, but hold too few people to move a colour.
        columns.append(equilibrium.endemic_prevalence(setting, local, outsides, digits=4))
        critical.append(_rate_needed(replace(setting, local=local)))
        checkpoint(Progress.after(time.monotonic() - started, len(columns), len(steps), "columns"))
    overlay: list[Line | Points] = [
        Line("R0 = 1", "theory", locals_, np.array(critical)),
        Points("your values", "data", np.array([setting.local]), np.array([setting.outside])),
    ]
    axes = Axis("spread at home"), Axis("spread outside"), Axis("infected", share=True)
    heat = HeatMap("The long run, for both rates", *axes, locals_, outsides, np.array(columns).T, overlay)
    long_run = LongRun.of(setting)
    needed = _rate_needed(setting)
    charts: list[Chart] = [heat, _by_spread_outside(long_run, outsides, needed)]
    yield Frame(charts, long_run.quantities, long_run.notes, opens=1, answer=_tipping_answer(long_run, needed))
