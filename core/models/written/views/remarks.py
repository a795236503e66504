"""What must be said about a model file's results: approximations, likely slips, and why the theory may miss."""

import math

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import listed, percent, short
from epiterm.core.declare.notes import Approximation, Caution, Suspicion
from epiterm.core.declare.result import Quantity
from epiterm.core.markov.theory.limit import Course
from epiterm.core.models.written.building.beginning import Beginning
from epiterm.core.models.written.building.initial_counts import ignores_population
from epiterm.core.models.written.building.setting import Setting, setting_of
from epiterm.core.models.written.views.doubts import infection_caution
from epiterm.core.models.written.views.forms import form_notes
from epiterm.core.models.written.views.take_off import TakeOff

_LARGE = 10_000  # people
_FEW = 10  # cases
_NOTICED = 0.005  # a share of runs that die out early
_WORTH_BLAMING = 0.015
_MISLEADING = 0.05
_CRITICAL_WINDOW = 4
_SAFE = 90  # cases: if there are always more, it is not worth following changing rates to see whether they die out


def approximation(setting: Setting) -> str:
    """Which gamma laws are replaced; empty if none is."""
    mixed = [name for name, laws in setting.stages.items() if not all(law.is_exact for law in laws)]
    if not mixed:
        return ""
    return (
        f"the time in {listed(mixed, 'and')} is a mix of two Erlang laws with the gamma law's mean and standard "
        "deviation, since (mean / sd)² is not a whole number."
    )


def law_notes(setting: Setting) -> list[str]:
    return [Approximation(sentence)] if (sentence := approximation(setting)) else []


def method_note(setting: Setting, method: str) -> str:
    how = f"{'in leaps' if method == 'leap' else 'event by event'} (method {method})"
    why = ", which is the faster way here" if setting.values["method"] == "auto" else ""
    return f"Runs are exact, and made {how}{why}."


def run_notes(setting: Setting, method: str, replicates: int) -> list[str]:
    """With runs, a frame's own label says what is approximate. Without any, the theory needs it all the same."""
    return [method_note(setting, method)] if replicates else law_notes(setting)


def unscaled_transitions(setting: Setting, limit: Course) -> list[int]:
    """Those whose rate along the limit is not in proportion to the population, with the others' shares held."""
    if setting.model.population is None:
        return []
    totals = np.zeros((2, len(limit.firings)))
    for piece in limit.pieces:
        times = piece.steps[:: len(piece.steps) // 20 + 1]
        states = piece.at(times)
        # The first is large too, so that the 1 of P (P − 1) / N is lost.
        first = max(_LARGE / piece.span.parameters["population"], 1.0)
        for row, factor in enumerate((first, first * _LARGE)):
            parameters = {**piece.span.parameters, "population": piece.span.parameters["population"] * factor}
            larger = np.where(limit.system.is_held[:, None], states, states * factor)
            sizes = np.abs(limit.system.untapered_tape.values(larger, parameters, times)) / factor
            totals[row] += np.where(sizes < 1e300, sizes, 0.0).sum(axis=1)
    return np.flatnonzero(np.abs(totals[1] - totals[0]) > 0.05 * totals.max(axis=0)).tolist()


def _scaling_caution(setting: Setting, limit: Course) -> str:
    origins = [setting.expansion.origins[index] for index in unscaled_transitions(setting, limit)]
    if not origins:
        return ""
    line = setting.model.source.line_of(origins[0].at)
    return Caution(
        f"a rate does not scale with the population: that of '{origins[0]}', on line {line}. So another population is "
        "another epidemic. Divide a product of two counts by N, and give a fixed number as a share of population."
    )


def _describe_population_mismatch(setting: Setting) -> str:
    size = sum(setting.sizes)
    if not ignores_population(setting.model) or math.isclose(size, setting.values["population"], rel_tol=0.01):
        return ""
    return f"The start has {short(size)} people, which shares refer to. population scales it, but is not its total."


def _repeated_totals(setting: Setting) -> str:
    """A fixed total rate, such as doses a day, is easily meant for everyone together."""
    model = setting.model
    varying = {*model.compartments, "N", *setting.listed}
    for transition in model.transitions if len(model.groups) > 1 else ():
        if transition.how == "total" and varying.isdisjoint(model.names_in(transition.arguments[0])):
            count = len(model.groups.members(transition.pick))
            if count > 1:
                return f"The total rate of '{transition}' applies in each of the {count} groups."
    return ""


def _rounded_start(setting: Setting) -> str:
    """Where rounding the start to whole people changes it by over a tenth."""
    try:
        unrounded = setting_of(setting.values, smooth=True).start
    except InputError:  # only the rounded start fits into the population
        return ""
    pairs = {name: (sum(unrounded[name]), sum(counts)) for name, counts in setting.start.items()}
    changed = [
        f"{name} from {short(asked, 3)} to {short(used)}"
        for name, (asked, used) in pairs.items()
        if abs(used - asked) > 0.1 * asked
    ]
    return Caution(f"the start is rounded to whole people: {listed(changed[:5], 'and')}.") if changed else ""


def file_notes(setting: Setting, limit: Course) -> list[str]:
    """What every view says."""
    cautions = [setting.model.groups.caution(), _scaling_caution(setting, limit)]
    return [
        *setting.model.assumptions,
        *cautions,
        _describe_population_mismatch(setting),
        _rounded_start(setting),
        _repeated_totals(setting),
        *form_notes(setting, limit),
    ]


def r0_notes(beginning: Beginning) -> list[str]:
    if not beginning.process.is_linear:
        return ["There is no R0 or growth rate: the rates of a few cases are not in proportion to their number."]
    notes = []
    if math.isinf(beginning.r0):
        notes.append("R0 is infinite: some cases never stop infecting.")
    elif beginning.settled_state is None:
        notes.append("Without infection this population is not seen to settle, so R0 is for the start.")
    elif beginning.loses_susceptibles:
        notes.append("Even without infection the susceptible people would run out, so R0 is for the start.")
    if beginning.r0 < math.inf:
        moves = beginning.settled_state is not None and beginning.starts_unsettled
        where = ", once the population has settled without infection" if moves else ""
        notes.append(f"R0 is how many new infections one leads to while cases are few, at the rates of time 0{where}.")
    if beginning.has_later_events:
        notes.append("R0 leaves out the events after time 0. The chart of R over time, in the view paths, has them.")
    if math.isinf(beginning.r0_people) and beginning.r0 < math.inf:
        notes.append("The other hosts keep the infection going by themselves, so there is no R0 from person to person.")
    elif beginning.roles.other_hosts:
        notes.append("R0 counts each step between hosts as a generation; r0_people is from one person to the next.")
    return notes


def r_quantities(beginning: Beginning) -> dict[str, Quantity]:
    """Those that do not apply have no value, and results leave them out."""
    return {
        "r0": Quantity(theory=beginning.r0),
        "r_start": Quantity(theory=beginning.r_start),
        "r0_people": Quantity(theory=beginning.r0_people),
    }


def noise_note(means: Array, deviations: Array | None) -> str:
    """On the linear noise of these curves, which have a row each."""
    if deviations is None:
        return "The linear-noise band is left out: with so many compartments it would take too long."
    is_high = means > 0.3 * means.max(axis=1, keepdims=True)
    if (deviations[is_high] > 0.5 * means[is_high]).any():
        return "The linear-noise band is only a rough guide here: it takes the noise to be small beside the counts."
    return ""


def trough(times: Array, infected: Array) -> tuple[float, float] | None:
    """The time and depth of a fall to a few cases from which the limit rises again."""
    peak_before = np.maximum.accumulate(infected)
    peak_after = np.maximum.accumulate(infected[::-1])[::-1]
    is_trough = (infected < _FEW) & (peak_before > 2 * infected) & (peak_after > np.maximum(5 * infected, 1))
    if not is_trough.any():
        return None
    lowest = np.flatnonzero(is_trough)[np.argmin(infected[is_trough])]
    return float(times[lowest]), float(infected[lowest])


def _dying_early(take_off: TakeOff) -> float:
    """The share of runs that die out, where the limit goes on to an epidemic; otherwise 0."""
    if take_off.is_steady:
        is_in_doubt = take_off.beginning.growth_rate > 0
    else:
        is_in_doubt = take_off.time is not None and take_off.cases[take_off.limit.steps <= take_off.time].min() < _SAFE
    return take_off.extinction if is_in_doubt and take_off.extinction < 1 else 0.0


def limit_cautions(take_off: TakeOff, infected: Array) -> tuple[list[str], str]:
    """Where an epidemic's limit is outside its range, and the cause of a gap if the limit shows one.

    `infected` is everything that carries the infection, at each of the limit's steps.
    """
    times, dying = take_off.limit.steps, _dying_early(take_off)
    cautions: list[str] = [infection_caution(take_off)]
    causes = []
    if dying > _NOTICED:
        share = percent(dying)
        if dying > _MISLEADING:
            cautions.append(Caution(f"about {share} of runs die out early by chance, which the limit never does."))
        else:
            cautions.append(f"About {share} of runs die out early by chance, and count in the means.")
    if dying > _WORTH_BLAMING:
        causes.append(f"With so few first cases, about {share} of runs die out early.")
    if low := trough(times, infected):
        time, depth = low
        count = "below one case" if depth < 1 else f"to {short(depth, 2)} cases"
        cautions.append(Caution(f"the limit falls {count} near time {short(time, 3)} and returns; runs may die out."))
        causes.append(Suspicion(f"The theory comes back after falling {count}, where runs may die out."))
    if take_off.cases.max() < 10 * _FEW:
        causes.append(Suspicion("Perhaps there are never enough cases for chance to average out."))
    # Within N^(−1/3) of the threshold, chance and the limit are of one size (Martin-Löf).
    if abs(take_off.beginning.r_start - 1) ** 3 * sum(take_off.beginning.setting.sizes) < _CRITICAL_WINDOW**3:
        causes.append(Suspicion("R starts so near 1 that chance may not average out at this size."))
    if take_off.seeded < 3 * _FEW and take_off.cases.max() > 5 * take_off.seeded:
        causes.append(Suspicion("With few first cases, luck may make runs early or late."))
    return cautions, causes[0] if causes else ""
