"""The numbers to fit, and the range in which each is sought."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiterm.core.analyses.fit.fitted import Observed
from epiterm.core.analyses.fit.noise import NOISES
from epiterm.core.analyses.fit.options import REPORTED_SHARE, START, FitOptions
from epiterm.core.analyses.fit.preparing.defaults import list_initial_parameters
from epiterm.core.analyses.fit.problem import Unknown
from epiterm.core.base import limits
from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import listed, quoted, short
from epiterm.core.declare.fitting import Fittable, Knob
from epiterm.core.declare.priors import Prior
from epiterm.core.models.request import Request

_EARLIEST_START = 10.0  # in spans of the counts before the stated start
_PRIOR_REACH = 8.0  # standard deviations of a normal prior
_SLACK = 1e-9


def knobs_named(name: str, knobs: Sequence[Knob]) -> list[Knob]:
    """One knob by its own name, or all those of a parameter."""
    own = [knob for knob in knobs if knob.name == name]
    return own or [knob for knob in knobs if knob.parameter == name and not knob.baseline]


def _family(name: str) -> str:
    return re.sub(r"\[.*", "", name)


def stated_prior(name: str, knobs: Sequence[Knob], options: FitOptions) -> Prior | None:
    """The option's prior for a number or for its parameter; else the file's, unless an option gives a range."""
    priors, ranges = dict(options.priors), dict(options.ranges)
    if prior := priors.get(name) or priors.get(_family(name)):
        return prior
    in_file = next((knob.prior for knob in knobs if knob.name == name), "")
    return Prior.read(in_file) if in_file and not {name, _family(name)} & ranges.keys() else None


def _ranged(knob: Knob, options: FitOptions) -> Knob:
    """With the range that the user gave, or else with what its prior allows."""
    ranges, prior = dict(options.ranges), stated_prior(knob.name, [knob], options)
    if prior and prior.law == "normal":
        mean, reach = prior.numbers[0], _PRIOR_REACH * prior.numbers[1]
        floor = 0.0 if knob.low >= 0 else -math.inf
        low, high = (max(mean - reach, floor), mean + reach) if knob.movable else (knob.low, knob.high)
        if not low < high:
            raise InputError(f"{knob.name} cannot be negative, but its prior, {prior}, leaves it no other value.")
    elif prior:
        low, high = prior.ends
    else:
        low, high = ranges.get(knob.name) or ranges.get(_family(knob.name)) or (knob.low, knob.high)
    if not knob.movable and (low < knob.low or high > knob.high):
        given = f"prior, {prior}," if prior else "range"
        raise InputError(
            f"{knob.name} lies from {short(knob.low)} to {short(knob.high)}, but its {given} goes further."
        )
    if not low < high:
        raise InputError(f"{knob.name} cannot be freed: its range holds one value.")
    if (low, high) == (knob.low, knob.high):
        return replace(knob, movable=False)  # there is no range to widen
    return replace(knob, low=low, high=high, slider=None)


def compute_single_case_value(name: str, request: Request) -> float:
    """Return the value of the initial-case parameter `name` that stands for one person."""
    return 1 / request.values["population"] if name == "initial_share" else 1


def _create_unknown(knob: Knob, request: Request, options: FitOptions) -> Unknown:
    """The initial cases of a built-in model are at most the population, and log-uniform by default."""
    bounded = _ranged(knob, options)
    if knob.parameter not in list_initial_parameters(request) or (bounded.low, bounded.high) != (knob.low, knob.high):
        return Unknown.of(bounded)
    single_case = compute_single_case_value(knob.parameter, request)
    max_people = limits.PEOPLE if "population" in options.free else request.values["population"]
    high = 1.0 if knob.parameter == "initial_share" else float(max_people)
    prior = Prior("loguniform", (single_case / 2, high))  # half a case rounds to one
    return replace(Unknown.of(replace(bounded, high=high, slider=None)), default_prior=prior)


def _start_unknown(observed: Sequence[Observed], options: FitOptions) -> Unknown:
    """The start may be any time up to the first count above 0."""
    first = min(each.starts[0] for each in observed)
    span = max(max(each.ends[-1] for each in observed) - first, _SLACK)
    middles = [(each.starts + each.ends)[each.counts > 0] / 2 for each in observed]
    latest = float(np.concatenate(middles).min())
    earliest = min(0.0, first) - _EARLIEST_START * span
    knob = _ranged(Knob(START, START, min(0.0, latest), earliest, latest, movable=True), options)
    high = knob.high if math.isfinite(knob.high) else knob.low + span
    guess = min(max(knob.value, knob.low), high)
    return Unknown(START, guess, knob.low, high, log=False, unit=span / 10, floor=knob.low, ceiling=high, movable=True)


def unknowns_of(request: Request, model: Fittable, options: FitOptions, observed: Sequence[Observed]) -> list[Unknown]:
    shares = {each.share for each in observed}
    found: dict[str, Unknown] = {}
    for name in options.free:
        if knobs := knobs_named(name, model.knobs):
            found |= {knob.name: _create_unknown(knob, request, options) for knob in knobs}
        elif name in shares:
            found[name] = Unknown.of(_ranged(Knob(name, name, min(options.reported_share, 0.5), 0.0, 1.0), options))
        elif name == START:
            found[name] = _start_unknown(observed, options)
        else:
            raise _not_free(name, request, model)
    return list(found.values())


def _not_free(name: str, request: Request, model: Fittable) -> InputError:
    if name in [parameter.name for parameter in request.model.parameters]:
        reason = next(iter(request.ignored([name])), "It has no number to fit as it stands.")
        return InputError(f"{name} cannot be freed. {reason}")
    if name in model.levels:
        return InputError(f"{name} is a curve. To fit where it starts, write its start as a parameter, and free that.")
    names = dict.fromkeys(each for knob in model.knobs for each in (knob.parameter, knob.name))
    return unknown("number to free:", name, [*names, START, REPORTED_SHARE.name])


def free_spread(options: FitOptions) -> str | None:
    """The name of the noise's own number, if it has one that is to be fitted."""
    noise = NOISES.get(options.noise)
    return noise.spread_name if noise and options.dispersion is None else None


def check_names(options: FitOptions, unknowns: Sequence[Unknown]) -> None:
    """Refuse a prior or a range that would be ignored."""
    free = list(dict.fromkeys(name for each in unknowns for name in (_family(each.name), each.name)))
    spread = free_spread(options)
    asked = (("prior", options.priors, [*free, spread] if spread else free), ("range", options.ranges, free))
    for option, given, allowed in asked:
        for name, _ in given:
            if name not in allowed:
                choices = f"the free numbers are {listed(allowed, 'and')}" if allowed else "nothing is"
                raise InputError(f"{option}: {quoted(name)} is not free: {choices}.")
    for name in dict(options.priors).keys() & dict(options.ranges).keys():
        raise InputError(f"{name} has both a prior and a range: give one.")
