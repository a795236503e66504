"""What must be said of a file's thresholds, covariates and wildcards."""

import math

from epiterm.core.base.text import listed, quoted, short
from epiterm.core.declare.notes import Caution, Suspicion
from epiterm.core.markov.theory.limit import Course
from epiterm.core.models.written.building.setting import Setting
from epiterm.core.models.written.syntax.contents import Description
from epiterm.core.models.written.syntax.events import Event
from epiterm.core.models.written.syntax.formulas import Formula, Step

THRESHOLD_CAUSE = Suspicion(
    "Each run meets a 'when' at its own time, or never, so their mean need not follow the theory."
)


def _line(model: Description, event: Event) -> str:
    return f"the 'when' on line {model.source.line_of(event.at)}"


def first_firing(limit: Course) -> float:
    """When a `when` first changes anything in the limit, after the start; infinite if none does."""
    return next((time for time, _ in limit.triggered if time > 0), math.inf)


def band_note(setting: Setting, limit: Course) -> str:
    model = setting.model
    for time, place in limit.triggered:
        if time > 0:
            where = _line(model, setting.expansion.trigger_origins[place])
            return f"The limit meets {where} at time {short(time)}. The linear-noise band does not hold past it."
    if model.triggers:
        return "The limit meets no 'when' after the start. A run still may, and the band does not hold past it."
    return ""


def extinction_caution(model: Description) -> str:
    if not model.triggers:
        return ""
    where = _line(model, model.triggers[0]) if len({each.at for each in model.triggers}) == 1 else "any 'when'"
    return Caution(f"the chance of dying out does not hold past {where}, which matters if a few cases can set it off.")


def _degree(model: Description, formula: Formula, known: dict[str, float], mixed: list[Step]) -> float:
    """The power of the population that a value grows with. `mixed` gets the comparisons whose sides differ in it."""

    def leaf(step: Step) -> float:
        if step.inner:
            return _degree(model, step.inner, known, mixed)
        if step.text not in known:
            derived = model.derived.get(step.text)
            known[step.text] = _degree(model, derived, known, mixed) if derived else 0.0
        return known[step.text]

    def operate(step: Step, *degrees: float) -> float:
        if step.text in ("*", "/"):
            return degrees[0] + (degrees[1] if step.text == "*" else -degrees[1])
        if step.kind == "comparison" and len({degree for degree in degrees if degree > -math.inf}) > 1:
            mixed.append(step)
        return 0.0 if step.kind == "comparison" else max(degrees)

    return formula.fold(lambda number: 0.0 if number else -math.inf, leaf, operate)


def fixed_threshold(model: Description) -> Event | None:
    """The first `when` that compares a count with a number that stays the same in a larger population."""
    known = dict.fromkeys((*model.compartments, "N", "population"), 1.0)
    for event in model.triggers if model.population else ():
        assert event.occasion.condition
        mixed: list[Step] = []
        _degree(model, event.occasion.condition, known, mixed)
        if mixed:
            return event
    return None


def threshold_caution(model: Description) -> str:
    """For studies across sizes."""
    event = fixed_threshold(model)
    if event is None:
        return ""
    return Caution(
        f"the threshold of {_line(model, event)} does not grow with the population, so each size is another epidemic. "
        "Write it as a share, as in 0.02 * population."
    )


def _covariate_notes(setting: Setting, end_time: float) -> list[str]:
    model = setting.model
    notes: list[str] = []
    for name, covariate in model.covariates.items():
        if covariate.date:
            notes.append(f"For {name}, time 0 is {covariate.date} in {quoted(covariate.file)}.")
        for series in () if name in model.periods else covariate.series:
            first, last = series.times[0], series.times[-1]
            spacing = (last - first) / max(len(series.times) - 1, 1)
            if first > 1.1 * spacing or last + 1.1 * spacing < end_time:
                span = f"only from time {short(first)} to {short(last)}"
                notes.append(
                    Caution(f"{quoted(covariate.file)} gives {name} {span}; outside that, its nearest value holds.")
                )
    return list(dict.fromkeys(notes))


def _describe_wildcard(model: Description) -> str:
    people = set(model.people)
    wild = [(each.at, each.leaving[0].name) for each in model.transitions if each.is_any]
    wild += [(each.at, each.source) for each in model.events if each.is_any and each.source]
    others = [(at, name) for at, name in wild if name not in people]
    if not others:
        return ""
    at = others[0][0]
    names = listed([name for place, name in others if place == at][:5], "and")
    return f"The * on line {model.source.line_of(at)} is every compartment, so it also takes {names}: not only people."


def _find_last_case_time(setting: Setting, limit: Course) -> float:
    """Return the last time at which the limit has anything infected, or its horizon if it never has."""
    rows = [setting.expansion.rows[name] for name in setting.expansion.infected]
    times = limit.steps[limit.states[rows].sum(axis=0) >= 0.5]
    return float(times[-1] if len(times) else limit.steps[-1])


def form_notes(setting: Setting, limit: Course | None = None) -> list[str]:
    """With `limit`, a covariate's table need only last as long as the epidemic."""
    end_time = _find_last_case_time(setting, limit) if limit else setting.until
    return [*_covariate_notes(setting, end_time), _describe_wildcard(setting.model)]
