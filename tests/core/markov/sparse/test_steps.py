"""The sparse method on networks with many transitions. tests/core/markov/test_laws.py has it on small ones."""

import numpy as np
import pytest
from scipy import linalg, stats

from epiterm.core.markov.expressions import TIME, apply, species, total
from epiterm.core.markov.network import Inputs
from epiterm.core.markov.sparse import dependence
from epiterm.core.markov.sparse.dependence import dependence_of
from support.examples.networks import X, fit_of, forget_kernels, network, runs, step

SEASON = 2 + apply("sin", 3 * TIME)


def ring(count, contact=2.0, births=False):
    """With `births`, the force of infection is divided by everyone, whose number changes."""
    everyone = total(species(f"{kind}{patch}") for patch in range(count) for kind in "SIR")
    transitions = []
    for patch in range(count):
        s, i, r = (species(f"{kind}{patch}") for kind in "SIR")
        size = everyone / count if births else s + i + r
        transitions += [step(s.value, i.value, contact * s * i / size), step(i.value, r.value, i)]
        transitions += [step(i.value, f"I{(patch + side) % count}", 0.3 * i) for side in (-1, 1)]
        transitions += [step("", s.value, 1)] * births
    infected = total(species(f"I{patch}") for patch in range(count))
    names = " ".join(f"{kind}{patch}" for patch in range(count) for kind in "SIR")
    chain = network(names, *transitions, peaks=(infected,), stop=infected)
    return chain, Inputs((12, 4, 0, *(12, 0, 0) * (count - 1)))


def is_like_the_direct_method(chain, inputs, count):
    times = np.array([1.0, 4.0])
    found = [
        runs(count, chain, inputs, times, 12.0, method, seed=seed) for seed, method in enumerate(("direct", "sparse"))
    ]
    features = [
        (each.paths[:, 1, 0], each.paths[:, -3, 1], each.last[:, 2::3].sum(axis=1), each.peaks[:, 0], each.stopped)
        for each in found
    ]
    return min(stats.ks_2samp(one, other, method="asymp").pvalue for one, other in zip(*features, strict=True)) > 1e-3


@pytest.mark.parametrize(("count", "options"), [(3, {}), (5, {"contact": SEASON})])
def test_ring_has_the_laws_of_the_direct_method(count, options):
    assert is_like_the_direct_method(*ring(count, **options), 4000)


def test_births_that_touch_every_rate_redo_everything(monkeypatch):
    monkeypatch.setattr(dependence, "_ALWAYS_LISTED", 5)
    chain, inputs = ring(6, births=True)
    assert 0 < dependence_of(chain).updates.count(None) < len(chain.transitions)
    assert is_like_the_direct_method(chain, inputs, 3000)


def test_a_rate_that_was_left_stale_would_be_seen(monkeypatch):
    right = dependence.Dependence.reweighed
    monkeypatch.setattr(dependence.Dependence, "reweighed", lambda self, place: list(right(self, place))[1:])
    chain, inputs = ring(4)
    assert not is_like_the_direct_method(chain, inputs, 500)
    forget_kernels()


def test_walker_among_hundreds_of_places_follows_the_master_equation():
    """Its 600 transitions fill three levels of the tree."""
    rng = np.random.default_rng(1)
    size, generator = 300, np.zeros((300, 300))
    moves = [(place, rng.integers(size), 10 ** rng.uniform(-1, 1)) for place in range(size) for _ in range(2)]
    for place, target, rate in moves:
        generator[target, place] += rate
        generator[place, place] -= rate
    steps = [step(f"X{place}", f"X{target}", rate * species(f"X{place}")) for place, target, rate in moves]
    chain = network(" ".join(f"X{place}" for place in range(size)), *steps)
    last = runs(1, chain, Inputs((200,) * size), np.empty(0), 1.5, "sparse").last[0]
    chances = linalg.expm(1.5 * generator)
    mean, variance = 200 * chances.sum(axis=1), 200 * (chances * (1 - chances)).sum(axis=1)
    common = variance > 5
    assert last.sum() == 200 * size
    assert 1e-3 < stats.chi2.sf(((last - mean) ** 2 / variance)[common].sum(), common.sum()) < 1 - 1e-3


def test_slow_transition_keeps_its_rate_beside_one_that_comes_and_goes_far_faster():
    y = species("Y")
    chain = network("X Y Z", step("", "Y", 3), step("Y", "Z", 1e14 * y), step("", "X", 2), step("X", "", X))
    last = runs(20_000, chain, Inputs((0, 0, 0)), np.empty(0), 1.0, "sparse").last
    assert fit_of(last[:, 0], stats.poisson.pmf(np.arange(30), 2 * (1 - np.exp(-1)))) > 1e-3
    assert fit_of(last[:, 2], stats.poisson.pmf(np.arange(30), 3)) > 1e-3


def test_work_after_an_event_does_not_grow_with_the_ring():
    small, large = (dependence_of(ring(count)[0]) for count in (20, 100))
    assert max(small.costs) == max(large.costs)
    assert max(len(large.reweighed(place)) for place in range(400)) == 8
