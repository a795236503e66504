"""The `paths` view: the infected, and the five types, on the mean-field ODE."""

import math
from collections.abc import Iterator
from dataclasses import replace

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import percent
from epiterm.core.declare.charts import Axis, Line, Mark, Plot
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.declare.result import Frame, Horizon, Quantity
from epiterm.core.engine.replicates.tally import Tally
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import NO_CASES, about, answer, seen, share
from epiterm.core.models.partner.mean_field import infected_share, mean_field, shortfall
from epiterm.core.models.partner.setting import TYPES, PartnerSetting, horizon_of
from epiterm.core.models.partner.simulation.jobs import PATHS_HORIZON, method_note, paths_job
from epiterm.core.numerics.causes import FEW, dying_explains
from epiterm.core.numerics.summaries import bands, measured, occurrences, output_times, sample_note

_CAPTIONS = {
    "S": "healthy singles",
    "I": "infected singles",
    "SS": "healthy couples",
    "SI": "half-infected couples",
    "II": "infected couples",
}
_TIME = Axis("infectious periods")
_CHANCE = Suspicion("Perhaps too few are infected for chance to average out.")


def _charts(times: Array, curves: Array, tally: Tally, long_run: float) -> list[Plot]:
    types = {
        name: [*bands(name, times, tally["paths"][row]), Line(name, "theory", times, curves[row])]
        for row, name in enumerate(TYPES)
    }
    axes = _TIME, Axis("per 100 people", share=True)
    infected = [*bands("infected", times, tally["infected"]), Line("infected", "theory", times, infected_share(curves))]
    marks = [Mark("y", long_run, "long run")] if long_run else []
    return [
        Plot("Infected singles and couples", *axes, [*types["I"], *types["SI"], *types["II"]], captions=_CAPTIONS),
        Plot("All five types", *axes, [each for series in types.values() for each in series], captions=_CAPTIONS),
        Plot("People infected", _TIME, Axis("of all people", share=True), infected, marks),
    ]


def _cause(tally: Tally, infected: Array, population: int) -> str:
    over = occurrences(tally["over"]) / max(tally.count, 1)
    if infected[-1] * population >= 1 and dying_explains(over, measured(tally["infected"][-1], infected[-1])):
        return f"The infection died out by chance in {percent(over)} of runs, which the theory cannot do."
    return _CHANCE if infected.min() * population < FEW else ""


def _answer(setting: PartnerSetting, first: float, last: Quantity, long_run: float, horizon: float) -> str:
    """`first` and `last` are the infected shares at the start and at the horizon."""
    if not first:
        return NO_CASES
    from_runs, r0 = last.simulated is not None, setting.partnering.r0(setting.transmission)
    time = f"{about(horizon, 4)} infectious periods"
    change = f"the infected go from {share(first)} of people to {share(seen(last))} in {time}"
    if setting.is_critical:
        pace = "it fades, fast at first and then very slowly"
        if seen(last) > 0.25 * first:
            pace = "it fades, but very slowly, as each case causes at most one more"
        return answer(f"{pace}: {change}", change, from_runs=from_runs)
    if long_run and seen(last) < 0.5 * (last.theory or 0):
        return answer(f"in theory it lasts, at {share(long_run)}, but in these runs {change}")
    if long_run:
        return answer(f"it lasts: {change}, and in the long run {share(long_run)} stay infected", from_runs=from_runs)
    reason = f", as each case causes only {about(r0, 2 if r0 < 0.99 else 4)} more" if r0 < 1 else ""
    return answer(f"it fades{reason}: {change}", from_runs=from_runs)


def paths(values: Values, run: Run) -> Iterator[Frame]:
    setting, times = PartnerSetting.of(values), output_times(horizon_of(values, PATHS_HORIZON))
    partnering, curves = setting.partnering, mean_field(setting, times)
    infected = infected_share(curves)
    long_run = partnering.endemic_share(setting.transmission) if infected[0] else 0.0
    # A level that has all but vanished is measured against where it was, or against one person.
    floor = max(0.01 * infected.max(), 1 / setting.population)
    notes: list[str] = []
    if shortfall(setting, times, curves[1]) > 0.05:
        notes.append(Caution(f"the runs' mean will fall below the ODE. {_CHANCE}"))
    if math.isnan(partnering.critical_transmission):
        notes.append(f"No rate sustains it: {partnering.no_threshold()}.")
    notes.append(method_note(run, setting, times[-1], len(times)))
    infected_at_end = infected[-1]
    if not run.replicates:
        infected_at_end = long_run
        notes.append("With no runs to compare at the horizon, the infected at the end are those of the long run.")

    for tally in run.simulate(paths_job("shares", setting, times)):
        yield Frame(
            _charts(times, curves, tally, long_run),
            {
                "endemic_infected": replace(measured(tally["infected"][-1], infected_at_end), floor=floor),
                "long_run_infected": Quantity(theory=long_run),
                "singles": measured(tally["singles"], curves[0, -1] + curves[1, -1]),
                "r0": Quantity(theory=partnering.r0(setting.transmission)),
                "critical_transmission": Quantity(theory=partnering.critical_transmission),
                "long_run_singles": Quantity(theory=partnering.singles),
            },
            [*notes, sample_note(tally)],
            setting.approximation,
            opens=2,
            answer=_answer(setting, infected[0], measured(tally["infected"][-1], infected[-1]), long_run, times[-1]),
            cause=_cause(tally, infected, setting.population),
            horizon=Horizon(float(times[-1]), "infectious periods") if run.replicates else None,
        )
