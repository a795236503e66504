"""epiterm against rebop and EoN on the same work, on one core, in CPU time.

epiterm's time includes its theory curves and bands; the peers' is simulation alone. Each pair's answers are compared,
so that neither can win by doing different work.
"""

import math
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial

import EoN
import networkx
import numpy as np
import rebop
from figures import Figure, one_core

from epiterm.core import Result, run

TIMES = 200


def cpu_seconds(*contenders: Callable[[], object]) -> list[float]:
    """Each one's median of three turns. They must be warm already."""
    turns = [[timeit.timeit(each, timer=time.process_time, number=1) for each in contenders] for _ in range(3)]
    return list(np.median(turns, axis=0))


def check_same(ours: float, theirs: list[float], within: float) -> None:
    if not math.isclose(ours, np.mean(theirs), rel_tol=within):
        raise SystemExit(f"the two did different work: {ours} against {np.mean(theirs)}")


def own_sir(population: int, initial: int, replicates: int, **more: object) -> Callable[[], Result]:
    settings = {"population": population, "stages": 1, "initial_infected": initial, "infection_rate": 2, "horizon": 30}
    return partial(run, "multistage", replicates=replicates, seed=1, workers=1, **settings, **more)


def markov_sir(population: int, initial: int, ours: int, theirs: int, **more: object) -> tuple[float, float]:
    """Seconds for each replicate. rebop is given the faster of its two modes."""
    peer = rebop.Gillespie()
    peer.add_reaction(2 / population, ["S", "I"], ["I", "I"])
    peer.add_reaction(1, ["I"], ["R"])
    start = {"S": population - initial, "I": initial}
    own = own_sir(population, initial, ours, **more)

    def other(sparse: bool) -> list[float]:
        return [peer.run(start, 30, TIMES, rng=seed, sparse=sparse)["R"].values[-1] for seed in range(theirs)]

    check_same(own().quantities["outbreak_size"].simulated, other(False), 0.02)
    mine, *modes = cpu_seconds(own, partial(other, False), partial(other, True))
    return mine / ours, min(modes) / theirs


def leaps_at_ten_billion() -> Figure:
    sizes = [own_sir(population, 1000, 16, method="leap") for population in (10**8, 10**10)]
    sizes[0]()
    smaller, larger = cpu_seconds(*sizes)
    measured = f"{larger / smaller:.1f}× ({1e3 * larger / 16:.3g} ms a run)"
    return Figure("leaps at N = 10¹⁰, against the time at 10⁸", measured, "at most 15×", larger <= 15 * smaller)


def partner(population: int = 10**5, infected: int = 10**4, ours: int = 64, theirs: int = 8) -> tuple[float, float]:
    join, split, transmit = 8 / population, 2, 10
    peer = rebop.Gillespie()
    # rebop's rate for A + A is k·A(A − 1), without the half.
    for rate, before, after in [
        (join / 2, "S S", "SS"),
        (split, "SS", "S S"),
        (join, "S I", "SI"),
        (join / 2, "I I", "II"),
        (1, "I", "S"),
        (split, "SI", "S I"),
        (1, "SI", "SS"),
        (transmit, "SI", "II"),
        (split, "II", "I I"),
        (2, "II", "SI"),
    ]:
        peer.add_reaction(rate, before.split(), after.split())
    couples = round(population * (1 - (math.sqrt(17) - 1) / 8) / 2)
    start = {"S": population - 2 * couples - infected, "I": infected, "SS": couples}
    settings = {"population": population, "transmission_rate": 10, "initial_infected": infected, "start": "singles"}
    own = partial(run, "partner", replicates=ours, seed=1, workers=1, horizon=20, **settings)

    def other() -> list[float]:
        paths = (peer.run(start, 20, TIMES, rng=seed, sparse=True) for seed in range(theirs))
        return [sum(path[name].values[-1] for name in ("I", "SI", "II", "II")) / population for path in paths]

    check_same(own().quantities["endemic_infected"].simulated, other(), 0.02)
    mine, other_time = cpu_seconds(own, other)
    return mine / ours, other_time / theirs


def non_markov(population: int = 2000, ours: int = 2000, theirs: int = 3) -> tuple[float, float]:
    """Constant infectivity over a gamma period, with R0 = 2.5. Building EoN's graph is not timed."""
    graph, rng = networkx.complete_graph(population), np.random.default_rng(1)
    settings = {"population": population, "profile": "constant", "latent": 0, "infectious": "gamma(5,2)"}
    own = partial(run, "infectivity", replicates=ours, seed=1, workers=1, **settings)

    def delays(node: int, neighbours: list[int]) -> tuple[dict[int, float], float]:
        period, waits = rng.gamma(6.25, 0.8), rng.exponential(population / 0.5, len(neighbours))
        return {neighbours[index]: waits[index] for index in np.flatnonzero(waits < period)}, period

    def other() -> list[float]:
        simulate = partial(EoN.fast_nonMarkov_SIR, graph, trans_and_rec_time_fxn=delays, initial_infecteds=range(50))
        return [simulate()[3][-1] / population for _ in range(theirs)]

    check_same(own().quantities["final_size"].simulated, other(), 0.04)
    mine, other_time = cpu_seconds(own, other)
    return mine / ours, other_time / theirs


def compared(work: str, peer: str, times: tuple[float, float], target: float | None) -> Figure:
    ours, theirs = times
    measured = (
        f"{theirs / ours:.{1 if theirs < 20 * ours else 0}f}× {peer} ({1e3 * ours:.3g} against {1e3 * theirs:.3g}"
    )
    return Figure(work, f"{measured} ms a run)", f"{target:g}×" if target else "", target and theirs >= target * ours)


def figures() -> Iterator[Figure]:
    with one_core():
        yield compared("Markov SIR, N = 10⁶ from 1000", "rebop", markov_sir(10**6, 1000, 200, 20), 4)
        yield compared("`partner`, N = 10⁵, λ = 10, to time 20", "rebop", partner(), 5)
        yield compared("10⁵ runs of that SIR, N = 1000 from 10", "rebop", markov_sir(1000, 10, 10**5, 1000), 120)
        yield compared("that SIR by leaps, N = 10⁸", "rebop", markov_sir(10**8, 1000, 40, 1, method="leap"), 40)
        yield leaps_at_ten_billion()
        yield compared("`infectivity`, N = 2000", "EoN", non_markov(), None)
