"""The particle filter against the forward algorithm on the master equation, which the tests compute themselves."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from epiterm.core.base.errors import Cancelled, InputError
from epiterm.core.engine.control import STOP
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.markov.expressions import TIME, apply, parameter
from epiterm.core.markov.filtering.particles import Census, Hidden, particle_filter
from epiterm.core.markov.kernels import leaps
from epiterm.core.markov.network import Add, Inputs, Move, Schedule
from support.examples.networks import I, MasterEquation, S, X, forget_kernels, network, step

CHANCES = {
    "poisson": lambda count, people, share: stats.poisson.pmf(count, share * people + 0.1),
    "negbin": lambda count, people, share: stats.nbinom.pmf(count, 4, 4 / (4.1 + share * people)),
    "normal": lambda count, people, share: stats.norm.pdf(count, share * people + 0.1, 0.25 * 6),
    "binomial": lambda count, people, share: stats.binom.pmf(count, people, share),
    "none": lambda count, people, share: 1.0 * (people == count),
}
SPREADS = {"negbin": 0.25, "normal": 1.5}
CONTACT = {"contact": Schedule((0, 0.5, 1.2), (1, 0.3, 1.6))}
EVENTS = (Add(0, 1, "I"), Move(1.0, 0.4, "S", "I"), Add(1.7, -1, "I"))
# C counts infections.
PLAIN = network("S I C", step("S", "I C", 0.25 * S * I), step("I", "", I))
TIMED = network(
    "S I C",
    step("S", "I C", parameter("contact") * (1 + 0.9 * apply("sin", 3 * TIME)) * S * I / 5),
    step("I", "", I),
    scheduled=("contact",),
)
START = Inputs((9, 2, 0))
# (curve, from, to, count): a level's two times are the same.
LEVELS = [("I", 0.5, 0.5, 3), ("I", 1, 1, 4), ("I", 2.5, 2.5, 2)]
MIXED = [("C", 0, 1, 2), ("I", 0.5, 0.5, 2), ("I", 1, 1, 3), ("S", 1, 1, 3), ("C", 1.5, 2.5, 1), ("I", 2, 2, 2)]


def census_of(chain, rows, law, share, later=()):
    rows = sorted(rows, key=lambda row: row[2])
    stops = np.unique([*(time for row in rows for time in row[1:3]), *later])
    firsts, lasts = (np.searchsorted(stops, [row[side] for row in rows]) for side in (1, 2))
    curves, counts = [chain.species.index(row[0]) for row in rows], np.array([row[3] for row in rows], float)
    every = np.ones(len(rows))
    background = 0.0 if law in ("binomial", "none") else 0.1
    spans = np.maximum(lasts - firsts, 1)
    return Census(
        stops, lasts, np.array(curves), spans, counts, share * every, background * every, law, SPREADS.get(law, 0)
    )


def forward(chain, inputs, most, rows, law, share, later=()):
    """The likelihood of the rows, and the mean of each count given them, at the last time."""
    master = MasterEquation(chain, inputs, most)
    belief = np.zeros(master.shape)
    belief[inputs.start] = 1
    belief = belief.ravel()
    changes = [time for schedule in inputs.schedules.values() for time in schedule.times]
    times = {0, *later, *changes, *(each.time for each in inputs.events), *(time for row in rows for time in row[1:3])}
    for before, now in pairwise([0, *sorted(times)]):
        if now > before:
            levels = {
                parameter(name): np.array(each.values)[np.array(each.times) <= before][-1]
                for name, each in inputs.schedules.items()
            }
            options = {"t_eval": [now], "args": (levels,), "rtol": 1e-6, "atol": 1e-14}
            belief = solve_ivp(master._flow, (before, now), belief, **options).y[:, 0]
        for event in inputs.events:
            belief = master._after(event, belief) if event.time == now else belief
        for curve, _, end, count in rows:
            if end == now:
                belief = belief * CHANCES[law](count, master.counts[curve], share)
        if any(curve == "C" and start == now for curve, start, *_ in rows):
            belief = master._jump((("C", -master.counts["C"]),)) @ belief
    return belief.sum(), {name: belief @ each / belief.sum() for name, each in master.counts.items()}


def filters(count, hidden, census, particles, **options):
    batch = new_batch(1, 0, 0, count)
    return [particle_filter(batch, row, hidden, census, particles, **options) for row in range(count)]


def assert_unbiased(found, likelihood):
    ratios = np.exp([each.log_likelihood for each in found]) / likelihood
    error = stats.sem(ratios)
    assert abs(ratios.mean() - 1) < 4 * error < 0.04


@pytest.mark.parametrize(
    ("chain", "inputs", "rows", "law", "share"),
    [
        (PLAIN, START, LEVELS, "poisson", 1.0),
        (PLAIN, START, MIXED, "poisson", 0.7),
        (PLAIN, START, MIXED, "negbin", 0.7),
        (PLAIN, START, MIXED, "normal", 0.7),
        (PLAIN, START, MIXED, "binomial", 0.7),
        (PLAIN, START, [("I", 0.5, 0.5, 3), ("S", 0.5, 0.5, 7), ("C", 0.5, 1.5, 3)], "none", 1.0),
        (TIMED, Inputs((9, 1, 0), {}, CONTACT, EVENTS), MIXED, "poisson", 0.7),
    ],
    ids=["levels", "gaps and flows", "negbin", "normal", "binomial", "no noise", "time, a schedule and events"],
)
def test_likelihood_is_the_master_equation_s(chain, inputs, rows, law, share):
    likelihood, _ = forward(chain, inputs, (9, 11, 9), rows, law, share)
    found = filters(40, Hidden(chain, inputs, ("C",)), census_of(chain, rows, law, share), 8001)
    assert_unbiased(found, likelihood)


def test_three_particles_are_unbiased_too_and_their_paths_are_draws_given_the_counts():
    likelihood, means = forward(PLAIN, START, (9, 11, 9), LEVELS, "poisson", 1.0, later=[3.2])
    found = filters(3000, Hidden(PLAIN, START, ("C",)), census_of(PLAIN, LEVELS, "poisson", 1.0, [3.2]), 3)
    ratios = np.exp([each.log_likelihood for each in found]) / likelihood
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios)
    for place, name in enumerate("SI"):
        errors = ratios * (np.array([each.path[-1, place] for each in found]) - means[name])
        assert abs(errors.mean()) < 4 * stats.sem(errors) < 0.15 * means[name]
    paths = np.array([each.path for each in found])
    assert np.array_equal(9 - paths[:, :, 0], np.cumsum(paths[:, :, 2], axis=1))  # each is one particle's own


@pytest.mark.long
def test_leaps_give_the_same_likelihood(monkeypatch):
    monkeypatch.setattr(leaps, "_SHORTEST", 2)
    monkeypatch.setattr(leaps, "_DIRECT_STRETCH", 1)
    forget_kernels()
    chain, inputs = network("X", step("X", "X X", 2 * X), step("X X", "X", X * (X - 1) / 200)), Inputs((60,))
    rows = [("X", 0.4, 0.4, 100), ("X", 0.9, 0.9, 215), ("X", 1.5, 1.5, 300)]
    likelihood, _ = forward(chain, inputs, (450,), rows, "poisson", 1.0)
    hidden, census = Hidden(chain, inputs, method="leap"), census_of(chain, rows, "poisson", 1.0)
    found = filters(100, hidden, census, 300)
    forget_kernels()
    assert_unbiased(found, likelihood)
    assert found[0].log_likelihood != filters(1, replace(hidden, method="direct"), census, 300)[0].log_likelihood


def test_result_does_not_depend_on_the_lanes_or_the_batch():
    hidden, census = Hidden(PLAIN, START, ("C",)), census_of(PLAIN, MIXED, "poisson", 0.7)
    wide, narrow = (filters(3, hidden, census, 50, width=width)[2] for width in (16, 1))
    alone = particle_filter(new_batch(1, 0, 2, 1), 0, hidden, census, 50)
    assert wide.log_likelihood == narrow.log_likelihood == alone.log_likelihood
    assert np.array_equal(wide.path, narrow.path)


def test_collapse_names_its_stop():
    rows = [("S", 0.5, 0.5, 7), ("S", 1, 1, 8), ("S", 2, 2, 3)]
    (found,) = filters(1, Hidden(PLAIN, START, ("C",)), census_of(PLAIN, rows, "none", 1.0), 500)
    assert (found.log_likelihood, found.effective[1]) == (-np.inf, 0)
    assert found.effective[0] > 10


def test_bad_rate_is_explained_and_a_stopped_filter_gives_nothing():
    chain = network("X", step("", "X", 2.5 - X))
    hidden, census = Hidden(chain, Inputs((0,))), census_of(chain, [("X", 9, 9, 2)], "poisson", 1.0)
    with pytest.raises(InputError, match=r"is negative \(-0.5\)"):
        filters(1, hidden, census, 3)
    batch = new_batch(1, 0, 0, 1)
    batch.control[STOP] = 1
    with pytest.raises(Cancelled):
        particle_filter(batch, 0, hidden, census, 3)


@pytest.mark.parametrize("law", ["poisson", "normal"])
def test_filter_is_given_up_only_if_it_cannot_reach_its_floor(law):
    hidden, census = Hidden(PLAIN, START, ("C",)), census_of(PLAIN, MIXED, law, 0.7)
    (whole,) = filters(1, hidden, census, 50)
    (reached,), (missed,) = (filters(1, hidden, census, 50, least=whole.log_likelihood + gap) for gap in (-1e-9, 3))
    assert (reached.log_likelihood, missed.log_likelihood) == (whole.log_likelihood, -np.inf)
    assert not (missed.effective == 0).any()  # which would be a collapse
