"""A model with its parameters' values: the network, and the numbers that it runs on."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from epiterm.core.base.text import short
from epiterm.core.declare.model import STATED_SIZE, Values
from epiterm.core.declare.settings import AUTO
from epiterm.core.markov.expressions import species
from epiterm.core.markov.failures import RateError, TriggerError
from epiterm.core.markov.network import Inputs
from epiterm.core.models.written.building.amounts import Amounts, spelled
from epiterm.core.models.written.building.arrows import stage_parameters
from epiterm.core.models.written.building.expansion import Expansion, expand
from epiterm.core.models.written.building.groups import MOST_COMPARTMENTS
from epiterm.core.models.written.building.inference import add_infected, describe_model
from epiterm.core.models.written.building.initial_counts import compute_initial_counts, ignores_population
from epiterm.core.models.written.building.stages import Stages, stages_of
from epiterm.core.models.written.building.terms import in_groups
from epiterm.core.models.written.knobs import levels
from epiterm.core.models.written.syntax.description import Description
from epiterm.core.models.written.syntax.formulas import Formula
from epiterm.core.models.written.syntax.source import SOURCE, Flaw
from epiterm.core.models.written.timing.happenings import Happenings
from epiterm.core.models.written.timing.switches import located

# A key of the values: a factor on the infected at the start, for a study whose smallest size would have too few.
MORE_CASES = "more cases"
# A key of the values: a fraction of a person is rounded up to one, so that runs of a fitted start have a case.
KEEP_CASES = "keep cases"
# A key of the values: how far what repeats is written out, where that is past the horizon.
UNTIL = "written out until"
# A key of the values: the compartments that are stages of infection although the file's `infected` omits them.
INFERRED_STAGES = "inferred stages"

_UNRESOLVED_HORIZON = 1.0  # stands for `auto` until the limit has been solved

_NO_LAW = Stages(1, 0.0, 0.0)  # in the groups for which a compartment's gamma law is not meant


@dataclass(frozen=True, eq=False)
class Setting:
    """It is pickled as its values, from which a worker that has no file builds it again."""

    values: Values
    smooth: bool  # counts are not rounded
    expansion: Expansion
    inputs: Inputs
    start: Mapping[str, Sequence[float]]  # of each compartment, by group
    stages: Mapping[str, Sequence[Stages]]  # of each compartment with a gamma law, by group
    listed: frozenset[str]  # the parameters that have a value for each group

    def __reduce__(self) -> tuple[Any, ...]:
        return setting_of, (dict(self.values), self.smooth)

    @property
    def model(self) -> Description:
        return self.expansion.model

    @property
    def horizon(self) -> float:
        return _get_horizon(self.values)

    @property
    def until(self) -> float:
        """The latest time that is asked about."""
        return _until(self.values)

    @property
    def sizes(self) -> list[float]:
        """The people in each group at the start."""
        return [sum(counts) for counts in zip(*(self.start[name] for name in self.model.people), strict=True)]

    @property
    def index_cases(self) -> list[float]:
        return [sum(self.start[name][group] for name in self.model.cases) for group in range(len(self.model.groups))]

    def with_horizon(self, horizon: float) -> Setting:
        values = {**self.values, "horizon": horizon}
        is_known = horizon <= (self.until if self.model.covariates else self.inputs.known_until)
        return replace(self, values=values) if is_known else setting_of(values, self.smooth)

    def reaching(self, until: float) -> Setting:
        """The same, with whatever repeats written out at least so far."""
        is_known = until <= (self.until if self.model.covariates else self.inputs.known_until)
        return self if is_known else setting_of({**self.values, UNTIL: until}, self.smooth)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Gives the engine's error about a transition or a trigger its place in the file."""
        try:
            yield
        except RateError as error:
            at = self.expansion.origins[error.transition].arguments[0].at
            raise self.model.source.error(at, str(error)) from None
        except TriggerError as error:
            raise self.model.source.error(self.expansion.trigger_origins[error.trigger].at, str(error)) from None


def _get_horizon(values: Values) -> float:
    return _UNRESOLVED_HORIZON if values["horizon"] == AUTO else float(values["horizon"])


def _until(values: Values) -> float:
    return float(max(_get_horizon(values), values.get(UNTIL, 0.0)))


def _positive(amounts: Amounts, formula: Formula, groups: Sequence[int], what: str) -> list[float]:
    numbers = amounts.numbers(formula, groups)
    for number in numbers:
        if not 0 < number < math.inf:
            raise Flaw(formula.at, f"the {what} of a time spent must be above 0, but it is {spelled(number)}.")
    return numbers


def _stages(amounts: Amounts) -> dict[str, list[Stages]]:
    model = amounts.model
    stages: dict[str, list[Stages]] = {}
    for transition in (each for each in model.transitions if each.is_timed):
        groups = model.groups.members(transition.pick)
        means = _positive(amounts, transition.arguments[0], groups, "mean")
        if transition.how != "gamma":
            continue
        name, at = transition.leaving[0].name, transition.arguments[1].at
        if name not in stages:
            stages[name] = [_NO_LAW] * len(model.groups)
        deviations = _positive(amounts, transition.arguments[1], groups, "standard deviation")
        for group, mean, deviation in zip(groups, means, deviations, strict=True):
            if mean / deviation > math.sqrt(MOST_COMPARTMENTS):
                cause = f"so small a standard deviation needs too many hidden stages: the limit is {MOST_COMPARTMENTS}."
                raise Flaw(at, cause)
            if deviation > 1000 * mean:
                raise Flaw(at, "this standard deviation is past the limit of 1000 times the mean.")
            stages[name][group] = stages_of(mean, deviation)
    return stages


def _check_shares(amounts: Amounts) -> None:
    """Shares may follow the state, so they are added up in two that are arbitrary."""
    model = amounts.model
    splits = [transition for transition in model.transitions if transition.outcomes[0].share]
    if not splits:
        return
    leaves = [species(label) for name in model.compartments for label in in_groups(model, name)]
    last_change = max((schedule.times[-1] for schedule in amounts.schedules.values()), default=1.0)
    for time, people in ((0.0, 10.0), (last_change, amounts.population / len(leaves))):
        counts = {leaf: people * (1 + 1 / (place + 2)) for place, leaf in enumerate(leaves)}
        for transition in splits:
            shares = [outcome.share for outcome in transition.outcomes if outcome.share]
            groups = model.groups.members(transition.pick)
            for parts in zip(*(amounts.numbers(share, groups, time, counts) for share in shares), strict=True):
                if abs(sum(parts) - 1) > 1e-6:
                    raise Flaw(shares[0].at, f"the outcomes' shares must add up to 1, not {short(sum(parts), 7)}.")


def _first_state(expansion: Expansion, start: Mapping[str, Sequence[float]], held: Mapping[str, float]) -> Any:
    counts: list[float] = [0] * len(expansion.network.species)
    for name, by_group in start.items():
        for members, count in zip(expansion.members[name], by_group, strict=True):
            counts[expansion.rows[members[0]]] = count
    for label, level in held.items():
        counts[expansion.rows[label]] = level
    return tuple(counts)


def _repeats(model: Description, values: Values) -> bool:
    """Whether a schedule, a covariate or an event goes on repeating."""
    schedules = (name in model.covariates or len(levels(values[name])) > 1 for name in model.periods)
    return any(schedules) or any(event.occasion.period for event in model.events)


def _built(model: Description, values: Values, smooth: bool) -> Setting:
    until = _until(values)
    actual = stated = Amounts(model, values, values.get("population"), until, smooth, KEEP_CASES in values)
    stated_size = model.population if ignores_population(model) else values.get(STATED_SIZE)
    if stated_size not in (None, actual.population):
        stated = Amounts(model, values, stated_size, until, smooth)
    stages = _stages(actual)
    shapes = tuple((name, tuple((each.count, not each.is_exact) for each in laws)) for name, laws in stages.items())
    expansion = expand(model, shapes)
    _check_shares(actual)

    happenings = Happenings(expansion, stated, actual)
    parameters = actual.parameters | happenings.trigger_amounts()
    for name, laws in stages.items():
        for label, law in zip(in_groups(model, name), laws, strict=True):
            parameters |= zip(stage_parameters(label), (law.rate, law.last_rate, law.onward), strict=True)
    start = compute_initial_counts(stated, actual, values.get(MORE_CASES, 1.0))
    schedules, are_final = located(expansion.switches, parameters, actual.schedules, until)
    inputs = Inputs(
        _first_state(expansion, start, actual.held),
        parameters,
        {name: schedules[name] for name in expansion.network.scheduled},
        happenings.timed(),
        known_until=math.inf if are_final and not _repeats(model, values) else until,
    )
    return Setting(values, smooth, expansion, inputs, start, stages, frozenset(actual.listed))


def setting_of(values: Values, smooth: bool = False) -> Setting:
    """Raises ModelFileError for values that do not suit the file."""
    source = values[SOURCE]
    with source.locating():
        return _built(add_infected(describe_model(source), values.get(INFERRED_STAGES, frozenset())), values, smooth)
