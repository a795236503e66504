"""The `collapse` view: the ratios of the infected types settle on a ray."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.text import percent
from epiterm.core.declare.charts import Axis, Line, Mark, Plot, Series
from epiterm.core.declare.model import Values
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import about, answer, seen, share
from epiterm.core.models.partner.mean_field import infected_share, mean_field
from epiterm.core.models.partner.setting import PartnerSetting, horizon_of
from epiterm.core.models.partner.simulation.jobs import method_note, paths_job
from epiterm.core.models.partner.simulation.outputs import single_among_infected
from epiterm.core.numerics.causes import FEW
from epiterm.core.numerics.summaries import bands, measured, measured_ratio, output_times, sample_note

_NAMES = ("alpha", "beta")
_CAPTIONS = {"I/SI": "infected singles", "II/SI": "infected couples"}
_STARTS = {"singles": "all began single", "ray": "the usual start", "everyone": "everyone began infected"}
_ON_THE_RAY = 0.01  # the ODE's ratios are then so near it that the ray itself is the prediction


def _off_the_ray(setting: PartnerSetting, curves: Array, distance: float) -> str:
    """Why the ODE's ratios are `distance` from the ray at the horizon."""
    if math.isnan(distance):
        return "Next to nobody is in a mixed couple at the horizon, so there are no ratios to compare with the ray."
    if distance <= _ON_THE_RAY:
        return ""
    # Among singles, the infected share is the size of the terms that the linear system (3.7) drops.
    crowded = curves[1, -1] > 0.3 * min(distance, 0.3) * setting.partnering.singles
    reason = "the ratios have not had time to reach the ray"
    if crowded:
        reason = f"the ray holds only once the infected are few, and {percent(infected_share(curves)[-1])} are infected"
    sentence = f"{reason} at the horizon. The prediction is the ODE's at that time."
    return Caution(sentence) if distance > 5 * _ON_THE_RAY else sentence[0].upper() + sentence[1:]


def _other_starts(setting: PartnerSetting, times: Array) -> list[Series]:
    """The ODE's share of singles among the infected, if as many had begun all single, or all in infected couples."""
    healthy, infected, healthy_couples, mixed, both = setting.state
    singles, couples, cases = healthy + infected, healthy_couples + mixed + both, infected + mixed + 2 * both
    pairs = (cases + 1) // 2
    starts = {
        "all began single": (singles - cases, cases, couples, 0, 0),
        "all began in couples": (singles, 0, couples - pairs, 0, pairs),
    }
    return [
        Line(
            name,
            "reference",
            times,
            single_among_infected(mean_field(replace(setting, state=state), times)),
            label="other start",
        )
        for name, state in starts.items()
        if min(state) >= 0 and state != setting.state
    ]


def _answer(single: Quantity, settled: float, distance: float, horizon: float) -> str:
    """`settled` is the share on the ray, from which the ODE is `distance` away at the horizon."""
    now, from_runs = seen(single), single.simulated is not None
    when = f"at time {about(horizon, 4)}"
    if math.isnan(distance) or math.isnan(now):
        return answer(f"too few are infected {when} to tell; in theory {share(settled)} of the infected are single")
    split = f"{share(now)} of the infected are single"
    if distance > 5 * _ON_THE_RAY:
        later = f"against {share(settled)} where few are infected and the split has settled"
        return answer(f"not always: {split} {when}, {later}", from_runs=from_runs)
    return answer(f"yes: from any start, soon {split}, and {share(1 - now)} are in couples", from_runs=from_runs)


def collapse(values: Values, run: Run) -> Iterator[Frame]:
    setting, times = PartnerSetting.of(values), output_times(horizon_of(values, 2.0))
    curves, ray = mean_field(setting, times), setting.partnering.ray(setting.transmission)
    if math.isinf(ray[0]):
        yield Frame(
            [], notes=["No couples form, so there is no ray."], answer="No couples form, so everyone ends up single."
        )
        return
    limits = curves[[1, 4]] / np.where(curves[3] > 1e-4 / setting.population, curves[3], np.nan)
    last = float(limits[0, -1]), float(limits[1, -1])
    distance = float(np.max(np.abs(limits[:, -1] - ray) / np.maximum(ray, 0.01)))
    off_the_ray = distance > _ON_THE_RAY
    predicted = last if off_the_ray else ray
    axes = (
        Axis("infectious periods"),
        Axis("per half-infected couple", limits=(0, max(2.2 * max(ray), 1.5 * max(predicted)))),
    )
    marks = [Mark("y", ray[0], "α"), Mark("y", ray[1], "β")]
    notes = [_off_the_ray(setting, curves, distance), method_note(run, setting, times[-1], len(times))]
    single, others = single_among_infected(curves), _other_starts(setting, times)
    settled = ray[0] / (ray[0] + 1 + 2 * ray[1])
    is_few = curves[3, -1] * setting.population < FEW
    chance = Suspicion("Perhaps too few are infected for chance to average out.") if is_few else ""
    of_infected = Axis("of the infected", limits=(0, 1), share=True)

    for tally in run.simulate(paths_job("ratios", setting, times, predicted)):
        series: list[Series] = []
        quantities: dict[str, Quantity] = {"single_share": measured(tally["single"][-1], single[-1])}
        split = [*bands("this start", times, tally["single"]), Line("this start", "theory", times, single), *others]
        for row, name in enumerate(_CAPTIONS):
            series += [*bands(name, times, tally["ratios"][row]), Line(name, "theory", times, limits[row])]
            quantities[_NAMES[row]] = measured_ratio(tally["excess"][row], tally["mixed"], predicted[row])
        if off_the_ray:
            quantities |= {"ray_alpha": Quantity(theory=ray[0]), "ray_beta": Quantity(theory=ray[1])}
        yield Frame(
            [
                Plot("The mix settles", *axes, series, marks, captions=_CAPTIONS),
                Plot(
                    "Those who are single",
                    axes[0],
                    of_infected,
                    split,
                    captions={"this start": _STARTS[values["start"]]},
                ),
            ],
            quantities,
            [*notes, "Simulated values are ratios of means at the horizon." if tally.count else "", sample_note(tally)],
            setting.approximation,
            opens=1,
            answer=_answer(quantities["single_share"], settled, distance, times[-1]),
            cause=chance,
        )
