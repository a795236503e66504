"""Random graphs. One seed gives one graph."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.text import grouped
from epiterm.core.models.network.graphs.graph import Graph
from epiterm.core.models.network.notation import Family

_STREAM = 1001  # keeps the graph's random numbers apart from the runs'
_PATIENCE = 30  # rounds of swapping that may pass without progress
_SWAPPING_WORK = 5 * 10**7  # edges, summed over the rounds


def degree_law(family: Family) -> Array | None:
    """The chance of each number of contacts from 0, for the families where that does not depend on the population."""
    mean = family.numbers[0]
    if family.name == "regular":
        return np.eye(1, int(mean) + 1, int(mean))[0]
    if family.name == "poisson":
        counts = np.arange(int(mean + 12 * math.sqrt(mean) + 20))
        logs = special.xlogy(counts, mean) - special.gammaln(counts + 1)
    elif family.name == "negbin":
        spread = family.numbers[1]
        success = mean / spread**2
        shape = mean * success / (1 - success)
        counts = np.arange(int(mean + 12 * spread + 35 / success))
        logs = special.gammaln(counts + shape) - special.gammaln(counts + 1) + counts * math.log1p(-success)
    else:
        return None
    chances = np.exp(logs - logs.max())
    return chances / chances.sum()


def _power_law(exponent: float, least: int, people: int) -> Array:
    chances = np.zeros(people)
    chances[least:] = (np.arange(least, people) / least) ** -exponent
    return chances / chances.sum()


def _even_quantiles(law: Array, people: int) -> Array:
    """Degrees that follow the law as closely as so many people can, so that luck does not move their mean."""
    degrees = np.searchsorted(np.cumsum(law), (np.arange(people) + 0.5) / people)
    degrees = np.minimum(degrees, people - 1)
    degrees[-1] -= degrees.sum() % 2
    return degrees


def _keys(first: Array, second: Array) -> Array:
    """One number for each edge, whichever way round it is given."""
    return (np.minimum(first, second).astype(np.int64) << 32) | np.maximum(first, second)


def _is_among(keys: Array, ascending: Array) -> Array:
    if len(ascending) == 0:
        return np.zeros(len(keys), bool)
    return ascending[np.minimum(np.searchsorted(ascending, keys), len(ascending) - 1)] == keys


def _faults(ends: Array, fixed: Array) -> tuple[Array, Array]:
    """The edges that are loops or repeats, and every edge's key in order."""
    keys = _keys(*ends)
    ascending = np.sort(np.concatenate([keys, _keys(*fixed)]))
    repeated = ascending[1:][ascending[1:] == ascending[:-1]]
    return np.flatnonzero((ends[0] == ends[1]) | _is_among(keys, repeated)), ascending


def _swap(ends: Array, faulty: Array, present: Array, rng: np.random.Generator) -> None:
    """Let each faulty edge trade an end with a random edge, where that makes two edges that are new."""
    partners = rng.integers(ends.shape[1], size=len(faulty))
    sides = rng.integers(2, size=len(faulty))
    own_end, own_other = ends[0, faulty], ends[1, faulty]
    their_end, their_other = ends[sides, partners], ends[1 - sides, partners]
    is_new = ~_is_among(_keys(their_end, own_other), present) & ~_is_among(_keys(own_end, their_other), present)
    wanted = np.flatnonzero(is_new & (their_end != own_other) & (own_end != their_other))
    uses = np.bincount(np.concatenate([faulty[wanted], partners[wanted]]), minlength=ends.shape[1])
    done = wanted[(uses[faulty[wanted]] == 1) & (uses[partners[wanted]] == 1)]
    ends[0, faulty[done]] = their_end[done]
    ends[sides[done], partners[done]] = own_end[done]


def _paired(degrees: Array, fixed: Array, rng: np.random.Generator) -> Array:
    """The configuration model: ends are paired at random, and loops and repeats are swapped away where they can be."""
    stubs = np.repeat(np.arange(len(degrees), dtype=np.int32), degrees)
    rng.shuffle(stubs)
    ends = stubs.reshape(2, -1)
    fewest, stalled = math.inf, 0
    for _ in range(3 + _SWAPPING_WORK // max(ends.shape[1], 10**5)):
        checkpoint()
        faulty, present = _faults(ends, fixed)
        stalled = 0 if len(faulty) < fewest else stalled + 1
        fewest = min(fewest, len(faulty))
        if fewest == 0 or stalled > _PATIENCE:
            break
        _swap(ends, faulty, present, rng)
    return ends


def _with_degrees(degrees: Array, rng: np.random.Generator) -> Array:
    people, none = len(degrees), np.empty((2, 0), np.int32)
    if degrees.mean() <= (people - 1) / 2:
        return _paired(degrees, none, rng)
    # In a dense graph few swaps are free, so the pairs that do not meet are drawn instead.
    first, second = _paired(people - 1 - degrees, none, rng)
    meets = np.ones((people, people), bool)
    meets[first, second] = meets[second, first] = False
    return np.array(np.nonzero(np.triu(meets, 1)), np.int32)


def _small_world(contacts: int, rewired: float, people: int, rng: np.random.Generator) -> Array:
    """Watts and Strogatz: a ring of near neighbours, in which some edges have one end moved anywhere."""
    near = np.repeat(np.arange(people), contacts // 2)
    ends = np.array([near, (near + np.tile(np.arange(1, contacts // 2 + 1), people)) % people], np.int32)
    is_moved = rng.random(len(near)) < rewired
    kept, moved = ends[:, ~is_moved], ends[:, is_moved]
    faulty = np.arange(moved.shape[1])
    for _ in range(_PATIENCE):
        checkpoint()
        moved[1, faulty] = rng.integers(people, size=len(faulty))
        faulty, _ = _faults(moved, kept)
        if len(faulty) == 0:
            break
    return np.hstack([kept, moved])


def _households(size: int, outside: float, people: int, rng: np.random.Generator) -> Array:
    """Everybody meets all at home, and a Poisson number of others. The last home may be smaller."""
    in_one_home = np.array(np.triu_indices(size, 1))
    at_home = (in_one_home[:, None, :] + np.arange(0, people, size)[:, None]).reshape(2, -1)
    at_home = at_home[:, at_home[1] < people].astype(np.int32)
    law = degree_law(Family("poisson", (outside,)))
    assert law is not None
    return np.hstack([at_home, _paired(rng.permutation(_even_quantiles(law, people)), at_home, rng)])


def _edges(family: Family, people: int, rng: np.random.Generator) -> Array:
    first, second = (*family.numbers, 0.0)[:2]
    if family.name == "small-world":
        return _small_world(int(first), second, people, rng)
    if family.name == "households":
        return _households(int(first), second, people, rng)
    law = degree_law(family)
    if law is None:
        law = _power_law(first, int(second), people)
    return _with_degrees(_even_quantiles(law, people), rng)


@lru_cache(2)
def random_graph(family: Family, people: int, seed: int) -> Graph:
    ends = _edges(family, people, np.random.default_rng([seed, _STREAM]))
    graph = Graph.of_edges(people, ends)
    notes = [f"Every run is on the same random graph of {grouped(graph.edges)} edges, which the seed chooses."]
    if lost := ends.shape[1] - graph.edges:
        notes.append(f"{grouped(lost)} more edges were left out: they would have joined people who already meet.")
    return replace(graph, notes=tuple(notes), recipe=(random_graph, (family, people, seed)))
