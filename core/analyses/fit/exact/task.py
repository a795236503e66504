"""An exact fit from start to end."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiterm.core.analyses.fit.advice import work_of
from epiterm.core.analyses.fit.exact import trust
from epiterm.core.analyses.fit.exact.averted import cases_by_draw
from epiterm.core.analyses.fit.exact.beliefs import Belief, beliefs_of, values_at
from epiterm.core.analyses.fit.exact.likelihood import Likelihood
from epiterm.core.analyses.fit.exact.opening import opening
from epiterm.core.analyses.fit.exact.posterior import KnownR0s, Posterior
from epiterm.core.analyses.fit.exact.report import ExactReport
from epiterm.core.analyses.fit.exact.sampler import FEWEST_PARTICLES, Filters, Sampler
from epiterm.core.analyses.fit.exact.weights import log_mean
from epiterm.core.analyses.fit.fitted import Fitted, Plausible
from epiterm.core.analyses.fit.options import FitOptions
from epiterm.core.analyses.fit.preparing.preparation import Prepared
from epiterm.core.analyses.fit.preparing.strays import NEXT_TO_NONE, Strays, strays_in
from epiterm.core.analyses.fit.preparing.unknowns import free_spread
from epiterm.core.analyses.fit.search import Optimum, maxima
from epiterm.core.analyses.fit.wording import Wording
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.declare.fitting import Workload
from epiterm.core.declare.result import Quantity, Result
from epiterm.core.engine.session import Session

_FIRST_PARTICLES = 128
_MOST_PARTICLES = 2**16
_MOST_WORK = 2e8  # events in one filter whose particles are chosen here: about half a second
_MOST_BYTES = 2e8  # likewise
_WORK_A_STOP = 20  # events that a particle could have had in the time that a stop takes
_PILOTS = 4
_FILTERS_AT_ESTIMATE = 48
_PLAUSIBLE_ROWS = 200


def _likelihood(ready: Prepared, options: FitOptions, beliefs: tuple[Belief, ...]) -> Likelihood:
    law = "poisson" if options.dispersion == 0 else options.noise
    spread = free_spread(options) or options.dispersion or 0.0
    names = tuple(each.name for each in beliefs)
    return Likelihood(ready.problem, names, law, spread, options.ahead / ready.timing.unit)


def _most_particles(likelihood: Likelihood, workload: Workload) -> int:
    work = work_of(workload) + _WORK_A_STOP * len(likelihood.stops)
    most = min(_MOST_WORK / work, _MOST_BYTES / likelihood.particle_bytes, _MOST_PARTICLES)
    return max(16 * int(most / 16), FEWEST_PARTICLES)


def _are_strays(strays: Strays, likelihood: Likelihood, filters: Filters, guess: Array, particles: int) -> bool:
    """A real outbreak may smoulder on after its limit is over, so the particles are asked too."""
    lenient = replace(likelihood, problem=strays.prepared.problem)
    expected = filters.run(lenient, np.tile(guess, (_PILOTS, 1)), particles, strict=True)["expected"]
    people = lenient.in_problem_order(expected.mean(axis=0))
    return bool(np.any(people[strays.rows] < NEXT_TO_NONE))


def _sampler(wording: Wording, found: list[Optimum], session: Session) -> tuple[Sampler, Prepared, Workload]:
    """The limit's fit says where to begin, what a filter will cost, and which counts may be strays."""
    options, ready = wording.options, wording.prepared
    beliefs = beliefs_of(ready.problem, options)
    may_stray = options.background is None and options.noise in ("poisson", "negbin")
    strays = strays_in(ready, found, maxima) if may_stray else None
    problem, best = (strays.prepared.problem, strays.found[0]) if strays else (ready.problem, found[0])
    proposal, centre = opening(problem, beliefs, best)
    guess = values_at(beliefs, centre[None])
    likelihood = _likelihood(ready, options, beliefs)
    workload = likelihood.model.workload(problem.own(likelihood.named(guess[0])), problem.times(best.point))
    likelihood = replace(likelihood, leaps=workload.leaps)
    filters, most = Filters(session, wording.request.seed, options.replicates), _most_particles(likelihood, workload)
    if strays and _are_strays(strays, likelihood, filters, guess, min(most, 4096)):
        ready, likelihood = strays.prepared, replace(likelihood, problem=problem)
    likelihood = replace(likelihood, problem=likelihood.problem.with_quick_r0(best.point))
    particles = options.particles or min(_FIRST_PARTICLES, most)
    pilots = filters.run(likelihood, np.tile(guess, (_PILOTS, 1)), particles, strict=True)["log_likelihood"]
    limit = None if options.particles else most
    return Sampler(filters, likelihood, beliefs, proposal, particles, limit, float(pilots.max())), ready, workload


def _at_estimate(sampler: Sampler, posterior: Posterior) -> tuple[float, float] | None:
    medians = np.tile(list(posterior.draws.medians.values()), (_FILTERS_AT_ESTIMATE, 1))
    sampler.filters.effective, sampler.filters.still_needed = posterior.sample.effective, 0
    found = sampler.filters.run(sampler.likelihood, medians, 2 * sampler.particles)["log_likelihood"]
    return log_mean(found) if np.isfinite(found).any() else None


def _fitted(wording: Wording, posterior: Posterior) -> Fitted:
    problem, draws = wording.prepared.problem, posterior.draws
    own = problem.own(draws.medians)
    fitted = problem.fitted(wording.request, draws.medians, posterior.likelihood.ahead)
    columns = ([float(f"{number:.6g}") for number in draws.column(name)[:_PLAUSIBLE_ROWS]] for name in own)
    rows = tuple(zip(*columns, strict=True))
    if not own:
        return fitted
    estimates = tuple(float(f"{number:.6g}") for number in own.values())
    return replace(fitted, plausible=Plausible(tuple(own), estimates, rows, _infections_so_far(posterior)))


def _infections_so_far(posterior: Posterior) -> float:
    likelihood = posterior.likelihood
    if "incidence" not in likelihood.curves:
        return 0.0
    return float(np.median(posterior.draws.curve("incidence")[:, likelihood.stops.searchsorted(likelihood.present)]))


def _check_what_if(wording: Wording, flows: tuple[str, ...]) -> None:
    changes = dict(wording.options.what_if)
    wording.request.changed(changes)
    if changes and "incidence" not in flows:
        raise InputError("what-if: this model lists no infected compartments, so it has no cases to avert.")
    for name in changes.keys() - (wording.request.in_effect().keys() - {"population", "horizon", "method"}):
        raise InputError(f"what-if: cases averted cannot be counted for a change of {name}.")


def _averted(fitted: Fitted, posterior: Posterior, options: FitOptions, session: Session) -> Quantity:
    plausible = fitted.plausible or Plausible((), (), ((),) * _PLAUSIBLE_ROWS, _infections_so_far(posterior))
    changed = fitted.request.changed(dict(options.what_if))
    ends = posterior.draws.durations[: len(plausible.rows)]
    before, after = (cases_by_draw(each, plausible, session, ends) for each in (fitted.request, changed))
    return before.averted_by(after)


def exact_fit(wording: Wording, limit_optima: list[Optimum], session: Session) -> Iterator[Result | Fitted]:
    """Each result comes after the fitted model that it is of, so that any may be the last."""
    options, stated = wording.options, wording.request
    _check_what_if(wording, wording.prepared.problem.model.flows)
    sampler, ready, workload = _sampler(wording, limit_optima, session)
    r0s = KnownR0s(sampler.likelihood)
    for sample in sampler.samples():
        if not sample.effective:
            if sample.finished:
                raise trust.no_posterior(sample, sampler.likelihood, ready.timing)
            continue
        posterior = Posterior(sample, r0s, stated.seed)
        wording = replace(wording, prepared=ready, request=ready.problem.request_at(stated, posterior.draws.medians))
        fitted = _fitted(wording, posterior)
        report = ExactReport(wording, posterior, tuple(sampler.beliefs), workload.notes)
        if sample.finished and sampler.beliefs:
            report = replace(report, at_estimate=_at_estimate(sampler, posterior))
        if sample.finished and options.what_if:
            report = replace(report, averted=_averted(fitted, posterior, options, session))
        yield fitted
        yield report.result(with_draws=not session.live)
