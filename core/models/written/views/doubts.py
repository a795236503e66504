"""Diagnostics for an R0 that does not predict the size of the outbreak."""

from epiterm.core.base.text import listed, short
from epiterm.core.declare.notes import Caution
from epiterm.core.models.written.building.beginning import Beginning
from epiterm.core.models.written.views.take_off import TakeOff


def _settled_start(beginning: Beginning) -> str:
    """The lines of [start] for the settled population, if they are few."""
    setting, state = beginning.setting, beginning.settled_state
    model, expansion = setting.model, setting.expansion
    if state is None or model.has_groups:
        return ""
    rows = {name: [expansion.rows[each] for each in expansion.species_of([name])] for name in model.compartments}
    moved = [name for name in rows if abs(state[rows[name]].sum() - beginning.first_state[rows[name]].sum()) > 0.5]
    lines = [f"{name} = {state[rows[name]].sum():.0f}" for name in moved if name != model.rest]
    return f" To start it settled, write {listed(lines, 'and')} under [start]." if 0 < len(lines) <= 4 else ""


def _threshold_caution(take_off: TakeOff) -> str:
    """An R0 under 1 beside a large outbreak."""
    beginning = take_off.beginning
    if not beginning.r0 < 1 or take_off.time is None or take_off.new_cases[-1] < take_off.seeded:
        return ""
    opening = f"R0 is {short(beginning.r0, 3)}, but the outbreak is large"
    if beginning.r_start > 1:
        why = f"the population has not settled yet, and R is {short(beginning.r_start, 3)} at the start."
        return Caution(f"{opening}: {why}{_settled_start(beginning)}")
    if beginning.process.has_imports:
        return Caution(f"{opening}: cases also come from outside, and R0 does not count those.")
    if not take_off.is_steady:
        return Caution(f"{opening}: R0 is for the rates of time 0, and they change. The view paths charts R over time.")
    return Caution(
        f"{opening}: R0 is for a few cases, and these are many. Check that infected = […] lists every stage, and that "
        "people = […] lists only people."
    )


def _fading_note(take_off: TakeOff) -> str:
    """An R0 above 1 beside an outbreak that comes to nothing."""
    beginning = take_off.beginning
    fades = take_off.time is None and take_off.cases[-1] < take_off.seeded / 2
    if fades and min(beginning.r0, beginning.r_start) > 1.1 and not take_off.is_steady:
        return "R0 is above 1, but the rates change and the outbreak stays small. The view paths charts R over time."
    return ""


def _season_caution(take_off: TakeOff) -> str:
    """Settling holds a season's births for ever, and so may give a population that is never seen."""
    beginning = take_off.beginning
    if not (beginning.well_has_seasons and beginning.starts_unsettled):
        return ""
    return Caution(
        "births or other rates of the uninfected change with time, but R0 is for where they would lead if they stayed "
        "as at time 0. R at the start, and the chart of R over time in the view paths, are better guides."
    )


def infection_caution(take_off: TakeOff) -> str:
    on_r0 = (doubt(take_off) for doubt in (_season_caution, _threshold_caution, _fading_note))
    return next(filter(None, on_r0), "")
