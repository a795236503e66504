"""The horizon of a model file: the mean-field limit is solved up to a stated horizon, or until the epidemic is over."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import short
from epiterm.core.declare.model import Values
from epiterm.core.declare.result import Horizon
from epiterm.core.declare.settings import AUTO
from epiterm.core.markov.branching.invasion import find_import_times
from epiterm.core.markov.branching.per_case import per_case_of
from epiterm.core.markov.expressions import walk
from epiterm.core.markov.theory.limit import Course, LimitSolver
from epiterm.core.markov.theory.spans import parameters_at
from epiterm.core.markov.theory.system import system_of
from epiterm.core.models.written.building.amounts import Amounts
from epiterm.core.models.written.building.beginning import Beginning
from epiterm.core.models.written.building.curves import evaluate_curves, parameters_over
from epiterm.core.models.written.building.expansion import NEW_INFECTIONS
from epiterm.core.models.written.building.flow_chart import has_finite_infections
from epiterm.core.models.written.building.setting import Setting, setting_of
from epiterm.core.models.written.knobs import levels
from epiterm.core.models.written.stage_inference import add_inferred_stages
from epiterm.core.models.written.syntax.description import HORIZON
from epiterm.core.models.written.syntax.source import Flaw
from epiterm.core.models.written.timing.switches import Switch, located
from epiterm.core.numerics.horizon import Counts, HorizonSearch, round_up_time

# In units of the mean duration of an infection.
_MAX_DURATION = 1e7
_MAX_REPEATING_DURATION = 2000  # where each repetition restarts the solver, or the infection can persist
_SWITCH_SEARCH_DURATION = 1e4
_IMPORT_SAMPLE_DELAYS = np.append(0.0, np.geomspace(0.1, _MAX_REPEATING_DURATION, 50))

_MAX_CASE_GROWTH = 1000  # the cases that `auto` follows, as a multiple of the initial state's total
_REPLICATE_HORIZON_FACTOR = 4  # a replicate that still has cases at the horizon continues up to this multiple of it


def _compute_time_scale(setting: Setting) -> float:
    """Return the sum of the mean sojourn times of the infected stages (else of all stages), averaged over groups."""
    model, expansion = setting.model, setting.expansion
    system = system_of(expansion.network)
    rows = [expansion.rows[name] for name in expansion.species_of(model.infected or model.compartments)]
    state = np.array(setting.inputs.start, float)
    state[rows] = np.maximum(state[rows], 1.0)
    with np.errstate(all="ignore"):
        rates = np.nan_to_num(system.rates(state[:, None], parameters_at(setting.inputs, 0.0), np.zeros(1))[:, 0])
        sojourn_times = state[rows] / (-system.changes.minimum(0) @ rates)[rows]
        sojourn_times = sojourn_times[np.isfinite(sojourn_times) & (sojourn_times > 0)]
    if not len(sojourn_times):
        return 1.0
    # A chronic stage, which is left only by death from other causes, does not set the pace of the epidemic.
    is_acute = sojourn_times <= 100 * sojourn_times.min()
    return float(sojourn_times[is_acute].sum() / len(model.groups))


def _list_one_time_switches(setting: Setting) -> Iterator[Switch]:
    """Yield the conditions on time, such as `t < 500`, that involve nothing periodic."""
    model = setting.model
    aperiodic_names = {*setting.inputs.parameters, *model.schedules} - model.periods.keys()
    for switch in setting.expansion.switches:
        is_periodic = any(node.op in ("floor", "sin", "cos") for node in walk([switch.node]))
        if not is_periodic and aperiodic_names.issuperset(switch.reads):
            aperiodic_names.add(switch.name)
            yield switch


def _list_change_times(setting: Setting, time_scale: float) -> Iterator[float]:
    """Yield the times of the scheduled changes that do not repeat. A repeating event gives its first and last time."""
    model, values, inputs = setting.model, setting.values, setting.inputs
    yield from (levels(values[name])[-1][0] for name in model.schedules if name not in model.periods)
    for name, covariate in model.covariates.items():
        yield from (series.times[-1] for series in covariate.series if name not in model.periods)
    amounts = Amounts(model, values, values.get("population"), setting.until, setting.smooth)
    for event in model.events:
        for formula in filter(None, (event.occasion.time, event.occasion.last)):
            yield from filter(math.isfinite, amounts.numbers(formula, model.groups.members(event.pick)))
    if switches := list(_list_one_time_switches(setting)):
        with suppress(Flaw):  # too many switch times: the condition is not a one-time change
            schedules, _ = located(switches, inputs.parameters, inputs.schedules, _SWITCH_SEARCH_DURATION * time_scale)
            yield from (schedules[switch.name].times[-1] for switch in switches)


def _find_import_time(setting: Setting, last_change: float, time_scale: float) -> float | None:
    """Return the first sampled time from `last_change` at which imports go on, or None if they have stopped."""
    model, expansion = setting.model, setting.expansion
    occasions = [event.occasion for event in model.events if event.target in model.infected]
    if any(occasion.period and not occasion.last for occasion in occasions):
        return last_change
    per_case = per_case_of(expansion.network, tuple(expansion.infected))
    if per_case.needs_cases.all():
        return None
    setting = setting.reaching(last_change)
    is_constant = not system_of(expansion.network).depends_on_time and math.isinf(setting.inputs.known_until)
    times = last_change + time_scale * _IMPORT_SAMPLE_DELAYS[: 1 if is_constant else None]
    parameters = parameters_at(setting.inputs, last_change) | parameters_over(setting, times)
    import_times = find_import_times(per_case, Beginning(setting).first_state, parameters, times)
    return float(import_times[0]) if len(import_times) else None


def _create_search(setting: Setting) -> HorizonSearch:
    model, time_scale = setting.model, _compute_time_scale(setting)
    last_change = max([0.0, *_list_change_times(setting, time_scale)])
    import_time = _find_import_time(setting, last_change, time_scale) if model.infected else None
    can_persist = not (model.infected and has_finite_infections(model)) or import_time is not None
    if import_time and import_time > last_change:
        last_change = round_up_time(import_time)
    is_costly = can_persist or math.isfinite(setting.inputs.known_until) or bool(model.triggers)
    max_duration = _MAX_REPEATING_DURATION if is_costly else _MAX_DURATION
    return HorizonSearch(
        last_change, time_scale, can_persist, min(last_change + max_duration * time_scale, HORIZON.high)
    )


def _can_end(setting: Setting, search: HorizonSearch) -> bool:
    """Whether an epidemic that has ended in the limit cannot return."""
    if not search.can_persist and math.isinf(setting.inputs.known_until):
        return True
    # `setting` has what repeats written out further than the search had it, so it may show further imports.
    if not setting.model.infected or _find_import_time(setting, search.last_change, search.time_scale) is not None:
        return False
    return has_finite_infections(setting.model) or Beginning(setting).r0 <= 1


@dataclass(frozen=True)
class Solution:
    """A setting whose horizon is a number, and its limit up to that time."""

    setting: Setting
    limit: Course
    is_final: bool = False  # the horizon is `auto`, and the epidemic is over by then

    @property
    def horizon(self) -> Horizon:
        return Horizon(self.setting.horizon, self.setting.model.time_unit, self.is_final)

    @cached_property
    def replicate_end_time(self) -> float:
        """The time up to which a replicate continues while anybody is infected."""
        end_time = _REPLICATE_HORIZON_FACTOR * self.setting.horizon
        with suppress(InputError):  # too many repetitions before `end_time`
            if self.is_final and self.setting.reaching(end_time):
                return end_time
        return self.setting.horizon


class HorizonSolver:
    """Solves the limit of one request. Solving to the end continues from the stated horizon, if that was solved."""

    def __init__(self, values: Values) -> None:
        self._setting = add_inferred_stages(setting_of(values))
        self._solver = LimitSolver(self._setting.expansion.network)
        self._solution: Solution | None = None

    def _advance(self, horizon: float) -> Solution:
        if self._solution is None or horizon > self._solution.setting.horizon:
            setting = self._setting.with_horizon(horizon)
            with setting.locating():
                self._solution = Solution(setting, self._solver.advance(setting.inputs, horizon))
        return self._solution

    def _compute_counts(self, times: Array) -> Counts:
        solution = self._advance(float(times[-1]))
        setting, model = solution.setting, solution.setting.model
        curves = evaluate_curves(setting, solution.limit)

        def sample_total(name: str) -> Array:
            return np.interp(times, curves.times, curves[name][0].sum(axis=0))

        totals = {name: sample_total(name) for name in model.compartments}
        prevalence = sum((totals[name] for name in model.infected), np.zeros(len(times)))
        infections = sample_total(NEW_INFECTIONS) if model.infected else np.zeros(len(times))
        case_count = sum(totals[name][-1] for name in model.cases or model.people)
        if case_count > _MAX_CASE_GROWTH * max(sum(setting.inputs.start), 1000):
            raise InputError(
                f"horizon: auto finds no end, since the counts grow to {short(case_count, 2)} by time "
                f"{short(times[-1])}: set horizon to a number."
            )
        return Counts(prevalence, infections, np.array(list(totals.values())))

    @cached_property
    def _search(self) -> HorizonSearch:
        return _create_search(self._setting)

    def _solve_to_end(self) -> Solution:
        first_horizon = self._solution.setting.horizon if self._solution else 0.0
        horizon, has_ended = self._search.find_horizon(self._compute_counts, first_horizon)
        solution = self._advance(horizon)
        return Solution(solution.setting, solution.limit, has_ended and _can_end(solution.setting, self._search))

    @cached_property
    def requested_solution(self) -> Solution:
        """The solution up to the horizon of the request."""
        horizon = self._setting.values["horizon"]
        return self._solve_to_end() if horizon == AUTO else self._advance(horizon)

    @cached_property
    def final_solution(self) -> Solution | None:
        """The solution up to the end of the epidemic, or None if it has no end."""
        solution = self.requested_solution
        if self._setting.values["horizon"] != AUTO:
            with suppress(InputError):  # the rates may be undefined past a stated horizon
                if _can_end(solution.setting, self._search):
                    solution = self._solve_to_end()
        return solution if solution.is_final else None
