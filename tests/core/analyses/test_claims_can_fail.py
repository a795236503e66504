"""For each claim of `verify`, change the thing that it checks, and see it miss."""

import pkgutil
from dataclasses import replace

import pytest

from epiterm.core.analyses.verify import all_claims, measure
from epiterm.core.engine.run import Run
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request
from support.marks import mostly_long


def scaled(request, factors):
    values, model = request.values, request.model
    return {name: factor * float(model.parameter(name).number(values)) for name, factor in factors.items()}


def runs_with(**factors):
    """The runs are made with these parameters scaled, and the prediction is not."""

    def change(request, monkeypatch):
        simulate_all, wrong = Run.simulate_all, []

        def recording(run, jobs):
            wrong.append(jobs)
            return simulate_all(run, [replace(job, replicates=0) for job in jobs])

        def substituting(run, jobs):
            pairs = zip(jobs, wrong.pop(0), strict=True)
            # A job with its own number of replicates samples a limit.
            return simulate_all(run, [other if job.replicates is None else job for job, other in pairs])

        monkeypatch.setattr(Run, "simulate_all", recording)
        Session().finish(request.changed(scaled(request, factors)))
        monkeypatch.setattr(Run, "simulate_all", substituting)

    return change


def patched(target, alter):
    """The function of this dotted name becomes `alter(function, *arguments)`."""

    def change(request, monkeypatch):
        function = pkgutil.resolve_name(f"epiterm.core.{target}")
        monkeypatch.setattr(f"epiterm.core.{target}", lambda *arguments: alter(function, *arguments))

    return change


# By model, view and quantity. Every claim needs an entry.
CHANGES = {
    ("infectivity", "epidemic", "final_size"): runs_with(r0=1.03),
    ("infectivity", "outbreak", "extinction_probability"): runs_with(r0=1.25),
    ("infectivity", "steady", "infected"): runs_with(r0=1.03),
    ("infectivity", "takeoff", "slope"): runs_with(r0=1.25),
    ("infectivity", "r0-map", "r0"): patched(
        "renewal.theory.growth.reproduction_number", lambda right, profile, rate: right(profile, 1.0001 * rate)
    ),
    ("multistage", "outbreak", "scaled_outbreak_size"): runs_with(infection_rate=1.02),
    ("multistage", "outbreak", "outbreak_size"): runs_with(infection_rate=1.05),
    ("multistage", "paths", "removed"): runs_with(infection_rate=1.03),
    ("partner", "paths", "endemic_infected"): runs_with(transmission_rate=1.05),
    ("partner", "singles", "singles_variance"): runs_with(breakup_rate=0.5),
    ("partner", "extinction", "extinction_time"): runs_with(transmission_rate=0.9),
    ("partner", "contact", "extinction_time"): runs_with(initial_infected=0.7),
    ("partner", "singles", "singles"): patched(
        "models.partner.singles.singles_from", lambda right, rates, start, times: right(rates, start, 1.05 * times)
    ),
    ("partner", "lifetime", "log_slope"): runs_with(transmission_rate=1.5),
    ("partner", "lifetime", "slope"): runs_with(transmission_rate=0.6),
    ("partner", "lifetime", "straightness"): patched(
        "models.partner.simulation.outputs.lifetimes", lambda right, batch, setting, until: right(batch, setting, 300.0)
    ),
    ("chase", "outcome", "spread_probability"): runs_with(infection_rate=1.05),
    ("chase", "outcome", "final_susceptible"): patched(
        "models.chase.outcome.exact_law", lambda right, population, rate: right(population, 1.02 * rate)
    ),
    ("chase", "outcome", "final_recovered"): runs_with(infection_rate=0.9),
    ("household", "prevalence", "prevalence"): runs_with(recovery_rate=1.05),
    ("household", "prevalence", "endemic_prevalence"): runs_with(recovery_rate=1.05),
    ("household", "chaos", "slope"): patched(
        "models.household.kernel.tagged",
        lambda right, batch, setting, *rest: right(batch, replace(setting, recovery=1.1), *rest),
    ),
    ("network", "epidemic", "final_size"): runs_with(r0=1.03),
    ("network", "epidemic", "degree_size"): runs_with(r0=1.1),
    ("network", "threshold", "threshold"): patched(
        "models.network.theory.ending.transmission", lambda right, profile, rates: right(profile, 1.0001 * rates)
    ),
    ("network", "risk", "least_connected_risk"): runs_with(r0=1.15),
    ("sir", "outbreak", "extinction_probability"): runs_with(r0=1.3),
    ("sir", "paths", "final_size"): runs_with(r0=1.01),
    ("seir", "paths", "peak_infected"): runs_with(r0=1.05),
    ("ages", "outbreak", "extinction_probability"): runs_with(r0=1.4),
}


@pytest.mark.parametrize(
    ("model", "claim"), mostly_long(*all_claims(), usual=8), ids=lambda each: getattr(each, "quantity", each)
)
def test_claim_misses_when_what_it_checks_is_changed(model, claim, monkeypatch):
    assert (model, claim.view, claim.quantity) in CHANGES, f"no change is known to break this claim: {claim.statement}"
    # Fewer runs only widen the allowed gap, so the claim itself would miss all the more.
    fewer = replace(claim, replicates=min(claim.replicates, max(claim.replicates // 10, 10)))
    request = Request.create(model, claim.view, claim.parameters, 1, fewer.replicates)
    CHANGES[model, claim.view, claim.quantity](request, monkeypatch)
    finding = measure(model, fewer, Session(), seed=1)
    assert None not in (finding.prediction, finding.measurement)
    assert not finding.holds, finding


def test_claim_of_a_mixed_start_misses_if_nobody_starts_infectious(monkeypatch):
    model, claim = next((model, claim) for model, claim in all_claims() if claim.parameters.get("start") == "mixed")
    runs_with(infectious_share=0)(Request.create(model, claim.view, claim.parameters, 1, 10), monkeypatch)
    assert not measure(model, replace(claim, replicates=10), Session(), seed=1).holds


def test_claim_holds_when_the_change_is_no_change(monkeypatch):
    model, claim = next((model, claim) for model, claim in all_claims() if claim.quantity == "spread_probability")
    request = Request.create(model, claim.view, claim.parameters, 1, 4000)
    runs_with(infection_rate=1)(request, monkeypatch)
    assert measure(model, replace(claim, replicates=4000), Session(), seed=1).holds
