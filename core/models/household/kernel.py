"""The exact simulation, by the number of households in each class (n, k).

A binary tree over the classes sums two things: the rate of events at home, and the susceptible people, whom infection
from outside picks uniformly. An event costs the log of the number of classes, whatever the number of households. A
tagged household is a class of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling.jit import inline, interrupted, kernel
from epiterm.core.engine.replicates.job import Batch
from epiterm.core.engine.replicates.random import Rng, binomial, exponential, new_rng, start_stream, uniform
from epiterm.core.models.household.classes import HouseholdSetting

_HOME, _SUSCEPTIBLE = range(2)


class _Town(NamedTuple):
    households: int
    local: float
    outside: float
    recovery: float
    chances: Array  # of starting in each class, given that it is none of the earlier ones
    n: Array  # for each class, then for each tagged household
    k: Array
    counts: Array
    tree: Array


@inline
def _gain(town: _Town, leaf: int) -> float:
    """The rate of infection at home, for each case there."""
    return town.local * (1.0 - town.k[leaf] / town.n[leaf])


@inline
def _set_leaf(town: _Town, leaf: int) -> None:
    node = len(town.tree) // 2 + leaf
    town.tree[node, _HOME] = town.counts[leaf] * town.k[leaf] * (_gain(town, leaf) + town.recovery)
    town.tree[node, _SUSCEPTIBLE] = town.counts[leaf] * (town.n[leaf] - town.k[leaf])


@inline
def _add_children(tree: Array, node: int) -> None:
    # Summing afresh, rather than adding the change, lets no rounding build up.
    tree[node, _HOME] = tree[2 * node, _HOME] + tree[2 * node + 1, _HOME]
    tree[node, _SUSCEPTIBLE] = tree[2 * node, _SUSCEPTIBLE] + tree[2 * node + 1, _SUSCEPTIBLE]


@inline
def _pick(tree: Array, column: int, mark: float) -> int:
    node = 1
    while node < len(tree) // 2:
        left = tree[2 * node, column]
        right = (mark >= left) & (tree[2 * node + 1, column] > 0.0)
        mark -= left * right
        node = 2 * node + right
    return node - len(tree) // 2


@inline
def _populate(rng: Rng, town: _Town) -> tuple[float, float, float]:
    """Draw the start; give the people, the infected, and the households with a case."""
    classes = len(town.chances)
    left = town.households - (len(town.n) - classes)
    people = infected = homes = 0.0
    for leaf in range(len(town.n)):
        if leaf < classes:
            count = binomial(rng, left, town.chances[leaf])
            left -= count
        else:
            count, like = 1, 0
            while uniform(rng) >= town.chances[like]:
                like += 1
            town.n[leaf], town.k[leaf] = town.n[like], town.k[like]
        town.counts[leaf] = count
        people, infected, homes = (
            people + count * town.n[leaf],
            infected + count * town.k[leaf],
            homes + count * (town.k[leaf] > 0),
        )
        _set_leaf(town, leaf)
    for node in range(len(town.tree) // 2 - 1, 0, -1):
        _add_children(town.tree, node)
    return people, infected, homes


@inline
def _move(town: _Town, leaf: int, step: int) -> None:
    other = leaf
    if leaf < len(town.chances):
        other += step
        town.counts[leaf] -= 1.0
        town.counts[other] += 1.0
    else:
        town.k[leaf] += step
    _set_leaf(town, leaf)
    _set_leaf(town, other)
    one, two = len(town.tree) // 2 + leaf, len(town.tree) // 2 + other
    while one > 1:
        one, two = one // 2, two // 2
        _add_children(town.tree, one)
        _add_children(town.tree, two)


@kernel
def _simulate(
    key: Array, first: int, control: Array, town: _Town, times: Array, paths: Array, laws: Array, peoples: Array
) -> None:
    rng = new_rng()
    classes, tree = len(town.chances), town.tree
    for row in range(len(paths)):
        start_stream(rng, key, first + row)
        people, infected, homes = _populate(rng, town)
        peoples[row] = people
        now, recorded, events = 0.0, 0, 0
        while True:
            force = town.outside / people * infected
            total = tree[1, _HOME] + force * tree[1, _SUSCEPTIBLE]
            now = now + exponential(rng) / total if total > 0.0 else math.inf
            while recorded < len(times) and times[recorded] < now:
                paths[row, 0, recorded], paths[row, 1, recorded] = infected / people, homes / town.households
                for leaf in range(classes, len(town.n)):
                    paths[row, 2 + leaf - classes, recorded] = town.k[leaf]
                recorded += 1
            if recorded == len(times):
                break
            column = int(uniform(rng) * total >= tree[1, _HOME])
            leaf = _pick(tree, column, uniform(rng) * tree[1, column])
            recovers = (column == _HOME) & (uniform(rng) * (_gain(town, leaf) + town.recovery) < town.recovery)
            step = 1 - 2 * recovers
            infected += step
            homes += step * (town.k[leaf] == recovers)
            _move(town, leaf, step)
            events += 1
            if events & 16383 == 0 and interrupted(control, now / times[-1]):
                return
        for leaf in range(len(town.n) if laws.shape[1] else 0):
            like = min(leaf, classes - 1)
            while town.n[like] != town.n[leaf] or town.k[like] != town.k[leaf]:
                like -= 1
            laws[row, like] += town.counts[leaf] / town.households


def _new_town(setting: HouseholdSetting, households: int, share: float, tagged: int) -> _Town:
    start = setting.initial_law(share)
    later = np.cumsum(start[::-1])[::-1]
    leaves = len(start) + tagged
    rates = float(setting.local), float(setting.outside), float(setting.recovery)
    layout = np.pad(setting.n, (0, tagged)), np.pad(setting.k, (0, tagged))
    tree = np.zeros((2 << (leaves - 1).bit_length(), 2))
    chances = np.divide(start, later, out=np.ones(len(start)), where=later > 0)
    return _Town(households, *rates, chances, *layout, np.zeros(leaves), tree)


def _run(
    batch: Batch, setting: HouseholdSetting, households: int, share: float, times: Array, tagged: int, classes: int
) -> tuple[Array, Array, Array]:
    """Each run's paths, its law at the last time if `classes` are asked for, and its number of people."""
    town = _new_town(setting, households, share, tagged)
    paths, laws = np.empty((batch.count, 2 + tagged, len(times))), np.zeros((batch.count, classes))
    peoples = np.empty(batch.count)
    _simulate(batch.key, batch.first, batch.control, town, times, paths, laws, peoples)
    return paths, laws, peoples


def prevalence(
    batch: Batch, setting: HouseholdSetting, households: int, share: float, times: Array
) -> dict[str, Array]:
    """The infected share of people, and of households."""
    return {"shares": _run(batch, setting, households, share, times, 0, 0)[0]}


def counts(batch: Batch, setting: HouseholdSetting, households: int, share: float, times: Array) -> dict[str, Array]:
    """The susceptible people, the infected people, and the households with a case."""
    shares, _, peoples = _run(batch, setting, households, share, times, 0, 0)
    infected = np.round(shares[:, 0] * peoples[:, None])
    return {"paths": np.stack([peoples[:, None] - infected, infected, np.round(shares[:, 1] * households)], axis=1)}


def every_home(
    batch: Batch, setting: HouseholdSetting, households: int, share: float, times: Array
) -> dict[str, Array]:
    """For a batch of one run, in which every household is tagged: their sizes, and their cases at `times`."""
    town, paths = _new_town(setting, households, share, households), np.empty((1, 2 + households, len(times)))
    _simulate(batch.key, batch.first, batch.control, town, times, paths, np.zeros((1, 0)), np.empty(1))
    return {"sizes": town.n[None, -households:], "cases": paths[:, 2:]}


def census(
    batch: Batch, setting: HouseholdSetting, households: int, share: float, time: float, limit: Array
) -> dict[str, Array]:
    """The share of households in each class at `time`, that with each number of cases, and the total variation from
    the law `limit`."""
    laws = _run(batch, setting, households, share, np.array([time]), 0, len(limit))[1]
    by_cases = np.array([np.bincount(setting.k.astype(int), law) for law in laws])
    return {"law": laws, "cases": by_cases, "distance": np.abs(laws - limit).sum(axis=1) / 2}


def tagged(
    batch: Batch, setting: HouseholdSetting, households: int, share: float, times: Array, limit: Array
) -> dict[str, Array]:
    """The cases in a few tagged households; and at the last time, the distance to `limit` and the correlation of two
    households.

    Households are exchangeable, so the correlation is averaged over every pair. One tagged pair would need N² runs to
    show a correlation of 1/N.
    """
    paths, laws, _ = _run(batch, setting, households, share, times, min(households, 4), len(limit))
    centred = setting.k - np.sum(limit * setting.k)
    pairs = households * np.sum(laws * centred, axis=1) ** 2 - np.sum(laws * centred**2, axis=1)
    scale = (households - 1) * np.sum(limit * centred**2)
    return {
        "one": paths[:, 2],
        "tagged": paths[:, 2:].mean(axis=1),
        "distance": np.abs(laws - limit).sum(axis=1) / 2,
        "correlation": pairs / (scale if scale > 1e-9 else np.nan),
    }
