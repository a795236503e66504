import math

import numpy as np
import pytest
from scipy import sparse

from epiterm.core.markov.branching.invasion import invasion
from epiterm.core.markov.branching.radius import dense_radii, largest_real_part, sparse_radius
from epiterm.core.markov.expressions import species
from support.examples.networks import X, network, step


@pytest.mark.parametrize(("birth", "dying_out"), [(0.25, 1), (0.5, 1), (1, (np.sqrt(5) - 1) / 2), (1e6, 1e-6)])
def test_twins_die_out_as_their_generating_function_says(birth, dying_out):
    twins = invasion(network("X", step("X", "X X X", birth * X), step("X", "", X)), np.zeros(1), {}, ["X"])
    assert (twins.r0(), twins.growth_rate()) == pytest.approx((2 * birth, 2 * birth - 1))
    assert twins.extinction() == pytest.approx([dying_out], rel=1e-5)


def test_carriers_who_infect_nobody_leave_r0_finite():
    chronic = network("X Y", step("X", "X X", 3 * X), step("X", "", X), step("X", "Y", X))
    assert invasion(chronic, np.zeros(2), {}, ["X", "Y"]).r0() == pytest.approx(1.5)


def random_matrices(rng, kind, size=120):
    """F and V of unlike patches, joined in a ring, in a one-way chain, at random, by contacts or not at all."""
    moves = {
        "ring": np.roll(np.eye(size), 1, 0) + np.roll(np.eye(size), -1, 0),
        "chain": np.eye(size, k=-1),
        "random": rng.random((size, size)) < 0.02,
        "mixing": np.zeros((size, size)),
        "apart": np.zeros((size, size)),
    }[kind] * 10.0 ** rng.uniform(-4, 0)
    infections = np.diag(rng.uniform(0, 1, size) * (rng.random(size) < 0.8))
    if kind == "mixing":
        infections += rng.random((size, size)) / size / 10
    return infections, np.diag(rng.uniform(0.1, 0.5, size) + moves.sum(axis=0)) - moves


@pytest.mark.parametrize("kind", ["ring", "chain", "random", "mixing", "apart"])
def test_sparse_eigenvalues_are_those_of_the_whole_matrix(kind):
    rng = np.random.default_rng(1)
    for _ in range(4):
        infections, departures = random_matrices(rng, kind)
        radius = np.abs(np.linalg.eigvals(infections @ np.linalg.inv(departures))).max()
        assert sparse_radius(sparse.csc_array(infections), sparse.csc_array(departures)) == pytest.approx(radius, 1e-9)
        growth = np.linalg.eigvals(infections - departures).real.max()
        assert largest_real_part(sparse.csr_array(infections - departures)) == pytest.approx(growth, 1e-9)


@pytest.mark.parametrize("departures", [[[1, -1], [-1, 1]], [[0, 0], [0, 1]], [[1, 0], [-1, -0.1]]])
def test_cases_that_never_end_have_an_infinite_radius(departures):
    infections, departures = np.ones((2, 2)), np.array(departures, float)
    assert dense_radii(infections[None], departures[None])[0] == math.inf
    assert sparse_radius(sparse.csc_array(infections), sparse.csc_array(departures)) == math.inf


def test_many_types_die_out_like_one():
    names = [f"X{place}" for place in range(200)]
    births = [step(a, f"{a} {b}", 2.5 * species(a)) for a, b in zip(names, np.roll(names, 1), strict=True)]
    ring = network(" ".join(names), *births, *(step(name, "", species(name)) for name in names))
    process = invasion(ring, np.zeros(200), {}, names)
    assert (process.r0(), process.growth_rate(), *process.extinction()) == pytest.approx([2.5, 1.5, *[0.4] * 200])
