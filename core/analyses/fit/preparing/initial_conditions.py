"""Selection of the initial conditions that the user did not specify.

By default the initial cases at time 0 are estimated. That parametrisation fails where the file begins long before the
outbreak (under one initial case) or well into it (people have already recovered, or are past their latent period). So
it is compared with a second one with as many parameters: one index case, at an estimated start time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from epiterm.core.analyses.fit.options import START, FitOptions
from epiterm.core.analyses.fit.preparing.defaults import list_unspecified_initial_parameters
from epiterm.core.analyses.fit.preparing.preparation import Prepared, fittable, prepared
from epiterm.core.analyses.fit.preparing.unknowns import compute_single_case_value
from epiterm.core.analyses.fit.search import Optimum, maxima
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import listed, short
from epiterm.core.models.request import Request
from epiterm.core.tables.series import Counts

_MIN_LOG_LIKELIHOOD_GAIN = 3.0  # a likelihood ratio of 20
_MIN_INITIAL_CASES = 0.5  # fewer round to no case
_MIN_PLAUSIBLE_CASES = 0.01  # an outbreak from one case is this far behind its limit about 1% of the time
_MAX_INITIAL_SHARE = 0.1  # of the population, for the search's starting value


@dataclass(frozen=True, eq=False)
class SearchResult:
    """A fit's completed request and options, its problem, and the local maxima on the limit, the best first."""

    request: Request
    options: FitOptions
    prepared: Prepared
    optima: list[Optimum]


def _search(request: Request, options: FitOptions, series: Sequence[Counts], note: str = "") -> SearchResult:
    request = request.changed({})  # validates the parameters jointly
    ready = prepared(request, options, series)
    notes = (note, *ready.notes) if note else ready.notes
    return SearchResult(request, options, replace(ready, notes=notes), maxima(ready.problem))


def _search_from_index_case(request: Request, options: FitOptions, series: Sequence[Counts], name: str) -> SearchResult:
    note = f"The outbreak is taken to begin with one case, at a fitted start. For another number, give {name}."
    free = tuple(dict.fromkeys([*options.free, START]))
    request = request.changed({name: compute_single_case_value(name, request)})
    return _search(request, replace(options, free=free), series, note)


def _limit_starting_values(request: Request, names: Sequence[str]) -> Request:
    max_cases = max(int(_MAX_INITIAL_SHARE * request.values["population"]), 1)
    bounds = {name: max_cases * compute_single_case_value(name, request) for name in names}
    return request.changed({name: bound for name, bound in bounds.items() if request.values[name] > bound})


def _is_index_case_better(at_time_zero: SearchResult, from_index_case: SearchResult) -> bool:
    default, alternative = at_time_zero.optima[0], from_index_case.optima[0]
    if not (default.solved and alternative.solved and alternative.converged):
        return False
    gain = alternative.log_likelihood - default.log_likelihood
    is_under_one_case = at_time_zero.prepared.problem.count_initial_cases(default.point) < _MIN_INITIAL_CASES
    return gain > (-_MIN_LOG_LIKELIHOOD_GAIN if is_under_one_case else _MIN_LOG_LIKELIHOOD_GAIN)


def _check_outbreak_has_begun(search: SearchResult) -> None:
    """Refuse a time 0 that is long before the outbreak: no run of the model starts from a fraction of a case."""
    best, timing = search.optima[0], search.prepared.timing
    if best.solved and (cases := search.prepared.problem.count_initial_cases(best.point)) < _MIN_PLAUSIBLE_CASES:
        raise InputError(
            f"the counts imply {short(cases, 2)} cases at time 0, {timing.clock.write(timing.origin)}, so the outbreak "
            "began later. Give its date with --start, from which the model's schedules and events count, or add start "
            "to --free."
        )


def search_initial_conditions(request: Request, options: FitOptions, series: Sequence[Counts]) -> SearchResult:
    """Maximise the limit's likelihood, adding the initial conditions that `request` leaves unset to `options.free`."""
    model = fittable(request)
    unspecified = list_unspecified_initial_parameters(request) if options.free else ()
    request = _limit_starting_values(request, unspecified) if unspecified else request
    added = [name for name in unspecified if not any(free.partition("[")[0] == name for free in options.free)]
    if not added:
        return _search(request, options, series)
    # A schedule or an event is tied to time 0, so a moved start would shift it against the counts.
    is_constrained = not dict(options.priors + options.ranges).keys().isdisjoint(added)
    can_move_start = len(unspecified) == 1 and model.is_autonomous and not is_constrained
    if can_move_start and START in options.free:
        return _search_from_index_case(request, options, series, added[0])
    note = f"The first cases were not given, so they are fitted: {listed(added, 'and')}."
    at_time_zero = _search(request, replace(options, free=(*options.free, *added)), series, note)
    if not can_move_start or options.start is not None:
        if not series[0].reading.is_stored:
            _check_outbreak_has_begun(at_time_zero)
        return at_time_zero
    from_index_case = _search_from_index_case(request, options, series, added[0])
    return from_index_case if _is_index_case_better(at_time_zero, from_index_case) else at_time_zero
