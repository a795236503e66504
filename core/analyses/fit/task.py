"""A fit from start to end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from epiterm.core.analyses.fit import advice, diagnostics
from epiterm.core.analyses.fit.fitted import Fitted
from epiterm.core.analyses.fit.intervals.estimates import estimated
from epiterm.core.analyses.fit.intervals.refits import Refits, refits
from epiterm.core.analyses.fit.options import FitOptions
from epiterm.core.analyses.fit.preparing.defaults import (
    describe_default_population,
    is_population_unspecified,
    list_unspecified_initial_parameters,
)
from epiterm.core.analyses.fit.preparing.initial_conditions import SearchResult, search_initial_conditions
from epiterm.core.analyses.fit.preparing.preparation import fittable, known_unit
from epiterm.core.analyses.fit.preparing.strays import strays_in
from epiterm.core.analyses.fit.preparing.weekdays import fit_weekday_patterns
from epiterm.core.analyses.fit.report import Report, first_look
from epiterm.core.analyses.fit.search import maxima
from epiterm.core.analyses.fit.wording import Wording
from epiterm.core.base.errors import InputError
from epiterm.core.declare.notes import Caution
from epiterm.core.declare.result import Result
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request
from epiterm.core.output.draws import check_draws_file
from epiterm.core.output.files import refuse_overwriting
from epiterm.core.tables.counts import read_columns
from epiterm.core.tables.options import Reading
from epiterm.core.tables.series import Counts


def _on_the_limit(search: SearchResult, reading: Reading, session: Session) -> Iterator[Result | Fitted]:
    request, options, ready, found = search.request, search.options, search.prepared, search.optima
    if options.background is None and (strays := strays_in(ready, found, maxima)):
        ready, found = strays.prepared, strays.found
    ready, found = fit_weekday_patterns(ready, found)
    problem, wording = ready.problem, Wording(request, options, reading, ready)
    diagnostics.check(problem, found[0])
    if session.live:
        yield first_look(wording, found[0])
    problem = problem.with_quick_r0(found[0].point)
    estimates = estimated(problem, found)
    best = estimates.best
    values = problem.values(best.point)
    wording = replace(wording, request=problem.request_at(request, values))
    yield problem.fitted(wording.request, values)
    suggestions = advice.free_the_start(problem, best.point), advice.exact_offer(problem, best.point)
    report = Report(wording, estimates, Refits(), suggestions)
    if options.replicates == 0 or not problem.unknowns:
        yield report.result()
        return
    if session.salvages:
        yield report.result()
    for so_far in refits(problem, best, session, request.seed, options.replicates):
        yield replace(report, refits=so_far).result()


def _search_stored_step(request: Request, options: FitOptions, series: Sequence[Counts]) -> SearchResult:
    """A scenario's step must keep playing, so it takes the model's defaults, with a warning, where a fit is refused."""
    warnings = []
    if is_population_unspecified(request, options.free):
        warnings.append(Caution(f"{describe_default_population(request)} State the population in the scenario."))
        request = request.changed({"population": request.values["population"]})
    try:
        search = search_initial_conditions(request, options, series)
    except InputError as error:  # raised again below, unless the fitted initial cases caused it
        defaults = {name: request.values[name] for name in list_unspecified_initial_parameters(request)}
        search = search_initial_conditions(request.changed(defaults), options, series)
        warnings.append(Caution(f"the first cases are the model's default, since {error}"))
    return replace(search, prepared=replace(search.prepared, notes=(*warnings, *search.prepared.notes)))


def fit_counts(
    request: Request, options: FitOptions, series: Sequence[Counts], reading: Reading, session: Session
) -> Iterator[Result | Fitted]:
    """A first look if anybody is waiting, and then ever sharper results, after the fitted model that they are of.

    `series` has the counts of each observed curve.
    """

    def steps() -> Iterator[Result | Fitted]:
        search = (_search_stored_step if reading.is_stored else search_initial_conditions)(request, options, series)
        if options.is_exact:
            from epiterm.core.analyses.fit.exact.task import exact_fit

            yield from exact_fit(
                Wording(search.request, search.options, reading, search.prepared), search.optima, session
            )
        else:
            yield from _on_the_limit(search, reading, session)

    return session.watch(steps())


@dataclass(frozen=True)
class Fit:
    request: Request
    reading: Reading
    options: FitOptions

    def check_draws_file(self, path: str) -> None:
        """Refuse now what would fail after the work, or spoil what it reads."""
        if not self.options.is_exact:
            raise InputError("draws needs the exact fit: add --likelihood exact.")
        check_draws_file(path)
        refuse_overwriting(path, self.reading.path, "the data", "--draws")
        for source, description in self.request.list_input_files():
            refuse_overwriting(path, source, description, "--draws")

    def _read(self) -> Iterator[list[Counts]]:
        # Bare numbers for times are in the model's unit, unless the file or the user says otherwise.
        unit = known_unit(fittable(self.request)) or "days"
        yield read_columns(
            replace(self.reading, usual_unit=unit), self.options.columns, self.options.first, self.options.last
        )

    def stream(self, session: Session) -> Iterator[Result]:
        (series,) = session.watch(self._read())
        for item in fit_counts(self.request, self.options, series, self.reading, session):
            if isinstance(item, Result):
                yield item
