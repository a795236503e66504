"""When a posterior cannot be believed, and why."""

import numpy as np

from epiterm.core.analyses.fit.advice import wider_range
from epiterm.core.analyses.fit.exact.beliefs import Belief
from epiterm.core.analyses.fit.exact.likelihood import Likelihood
from epiterm.core.analyses.fit.exact.posterior import Posterior
from epiterm.core.analyses.fit.exact.sample import Sample
from epiterm.core.analyses.fit.options import START
from epiterm.core.analyses.fit.preparing.preparation import Timing
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import EpitermError
from epiterm.core.base.text import grouped, listed, percent, short
from epiterm.core.declare.notes import Caution

ENOUGH_DRAWS = 400  # effective ones, for ten beyond each end of an interval
_ENOUGH_FILTERS = 25  # for a likelihood alone
_FEWEST_LEFT = 2.0  # effective particles after a row
_EDGE, _AT_EDGE = 0.05, 0.015  # of the posterior's width; and the share of draws within that of a bound
_UNMOVED = 0.27  # the standard deviation of a draw's rank under its prior, which is 0.29 with no counts at all
_MANY_REFUSED = 0.005


def _row(likelihood: Likelihood, timing: Timing, stop: int) -> str:
    return listed([timing.row(*count) for count in likelihood.counted_at(stop)[:3]], "and")


def _cure(likelihood: Likelihood) -> str:
    looser = {"none": "binomial or poisson", "binomial": "poisson", "poisson": "negbin"}.get(likelihood.law)
    noise = f", {looser} noise" if looser else ""
    return f"Check that row and the start; or try more --particles{noise}, or a model that can make it."


def no_posterior(sample: Sample, likelihood: Likelihood, timing: Timing) -> EpitermError:
    """For a sample of which no draw has any weight."""
    if not sample.collapses.any():
        return EpitermError("the fit failed: the model refuses, or cannot explain the counts at, every value tried.")
    row = _row(likelihood, timing, int(np.flatnonzero(sample.collapses)[-1]))
    return EpitermError(
        f"the fit failed: every filter collapsed, since none of its {grouped(sample.particles)} particles could give "
        f"the counts. None got past {row}. {_cure(likelihood)}"
    )


def has_enough_draws(posterior: Posterior) -> bool:
    likelihood = posterior.likelihood
    has_intervals = likelihood.problem.unknowns or likelihood.ahead
    return posterior.sample.effective >= (ENOUGH_DRAWS if has_intervals else _ENOUGH_FILTERS)


def _too_few_draws(posterior: Posterior, wanted: int) -> str:
    sample = posterior.sample
    if has_enough_draws(posterior):
        return ""
    count = f"only {sample.effective:.0f} effective draws"
    if not sample.finished:
        return Caution(f"{count} so far, so the intervals are rough, and may be too narrow.")
    if sample.effective >= wanted:
        return Caution(f"{count}, as few were asked for, so the intervals are rough. Ask for {ENOUGH_DRAWS} or more.")
    return Caution(
        f"{count} came of {grouped(len(sample))} filters, so the result cannot be trusted, and its intervals may be "
        "far too narrow. Try more --particles, fewer free numbers, narrower priors or negbin noise."
    )


def _collapse(posterior: Posterior, timing: Timing) -> str:
    sample, likelihood, left = posterior.sample, posterior.likelihood, posterior.particles_left
    if sample.searching:
        return ""
    if sample.collapses.sum() > len(sample) / 2:
        stop = int(np.argmax(sample.collapses))
        what = f"{percent(sample.collapses[stop] / len(sample))} of the filters have no particle that could give it"
    elif np.nanmin(left) < _FEWEST_LEFT:
        stop = int(np.nanargmin(left))
        what = f"it leaves about {short(left[stop], 2)} of {grouped(sample.particles)} particles"
    else:
        return ""
    return Caution(f"the filter collapses at {_row(likelihood, timing, stop)}: {what}. {_cure(likelihood)}")


def _against_bounds(belief: Belief, values: Array) -> str:
    if belief.origin in ("noise", "default") or belief.prior.law not in ("uniform", "loguniform"):
        return ""
    scale = np.log if belief.prior.law == "loguniform" else np.asarray
    spread, (low, high) = scale(values), scale(belief.ends)
    edge = _EDGE * np.ptp(np.quantile(spread, [0.005, 0.995]))
    shares = {"low": np.mean(spread < low + edge), "high": np.mean(spread > high - edge)}
    if belief.name == START:
        del shares["high"]  # the first case bounds the start
    sides = [side for side, share in shares.items() if share > _AT_EDGE]
    if not sides:
        return ""
    ends = listed([short(belief.ends[side == "high"]) for side in sides], "and")
    option = wider_range(belief.name, *belief.ends, sides) if belief.movable else ""
    cure = "" if not option else " Widen its prior." if belief.origin == "given" else f" Widen it with {option}."
    return Caution(
        f"the posterior of {belief.name} lies against a bound of its range ({ends}), so that, and not the counts, "
        f"ends its interval.{cure}"
    )


def _unmoved(beliefs: tuple[Belief, ...], values: Array) -> str:
    names = []
    for belief, column in zip(beliefs, values.T, strict=True):
        ranks = belief.law.cdf(column)
        if belief.origin != "noise" and ranks.std() > _UNMOVED and abs(ranks.mean() - 0.5) < 0.1:
            names.append(belief.name)
    return f"The counts say little of {listed(names, 'and')}: the posterior is nearly the prior." if names else ""


def _refused(sample: Sample) -> str:
    share = sample["refused"].mean()
    if share <= _MANY_REFUSED:
        return ""
    return Caution(
        f"the model could not be run at {percent(share)} of the draws (a negative rate, say, or a share above 1), and "
        "they count as impossible. Narrow the ranges or the priors."
    )


def warnings(posterior: Posterior, beliefs: tuple[Belief, ...], timing: Timing, wanted: int) -> list[str]:
    notes = [_too_few_draws(posterior, wanted), _collapse(posterior, timing)]
    if not posterior.sample.searching:
        values = posterior.draws.values
        notes += [_against_bounds(belief, column) for belief, column in zip(beliefs, values.T, strict=True)]
        notes += [_refused(posterior.sample), _unmoved(beliefs, values)]
    return [note for note in notes if note]


def prior_notes(beliefs: tuple[Belief, ...]) -> list[str]:
    if not beliefs:
        return []
    notes = [f"Priors: {'; '.join(f'{each.name} {each.prior}' for each in beliefs)}."]
    if defaulted := [belief.name for belief in beliefs if belief.origin == "default"]:
        notes.append(
            f"The prior of {listed(defaulted, 'and')} is a broad default. The marginal likelihood depends on it: give "
            "your own before you compare models."
        )
    return notes
