"""A model file with age groups: against rebop, and as the groups and the replicates grow. One core, CPU time."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import rebop
from figures import Figure, one_core
from peers import TIMES, check_same, compared, cpu_seconds

from epiterm.core import Result, run

POPULATION, INFECTED, HORIZON = 80_000, 160, 200
TRANSMISSION, ONSET, RECOVERY = 0.5, 1 / 3, 1 / 4


def contacts(groups: int) -> np.ndarray:
    """Everyone meets everyone, and those of their own age most. Each row and column adds up to 1."""
    ages = np.arange(groups)
    gaps = abs(ages[:, None] - ages)
    weights = 1 / (1 + np.minimum(gaps, groups - gaps))
    return weights / weights[0].sum()


def own_seir(folder: Path, groups: int, replicates: int, **settings: object) -> Callable[[], Result]:
    path = folder / f"seir{groups}.toml"
    path.write_text(f"""
        format = 1
        population = {POPULATION}
        horizon = {HORIZON}
        compartments = ["S", "E", "I", "R"]
        infected = ["E", "I"]
        transitions = ["S -> E each {TRANSMISSION} * mix(I / N)", "E -> I each {ONSET}", "I -> R each {RECOVERY}"]
        start = {{ I = {INFECTED}, S = "rest" }}
        [groups]
        names = {[f"age{group}" for group in range(groups)]}
        sizes = {[1] * groups}
        contacts = {contacts(groups).tolist()}
    """)
    return partial(run, str(path), replicates=replicates, seed=1, workers=1, **settings)


def against_rebop(folder: Path, groups: int, ours: int, theirs: int) -> tuple[float, float]:
    """Seconds for each replicate. rebop has a mass-action reaction for each pair, and the faster of its two modes."""
    size, peer, start = POPULATION // groups, rebop.Gillespie(), {}
    for group, row in enumerate(contacts(groups)):
        for other, weight in enumerate(row):
            peer.add_reaction(TRANSMISSION * weight / size, [f"S{group}", f"I{other}"], [f"E{group}", f"I{other}"])
        peer.add_reaction(ONSET, [f"E{group}"], [f"I{group}"])
        peer.add_reaction(RECOVERY, [f"I{group}"], [f"R{group}"])
        start |= {f"S{group}": size - INFECTED // groups, f"I{group}": INFECTED // groups}

    def other(sparse: bool) -> list[float]:
        paths = (peer.run(start, HORIZON, TIMES, rng=seed, sparse=sparse) for seed in range(theirs))
        return [sum(path[f"R{group}"].values[-1] for group in range(groups)) for path in paths]

    own = own_seir(folder, groups, ours)
    check_same(own().quantities["last_R"].simulated, other(True), 0.02)
    mine, *modes = cpu_seconds(own, partial(other, False), partial(other, True))
    return mine / ours, min(modes) / theirs


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def tenfold(what: str, smaller: Callable[[], object], larger: Callable[[], object], allowed: float) -> Figure:
    for warming in (smaller, larger):
        warming()
    short_time, long_time = cpu_seconds(smaller, larger)
    time, memory = long_time / short_time, peak_bytes(larger) / peak_bytes(smaller)
    measured = f"{time:.1f}× the time, {memory:.1f}× the memory"
    return Figure(f"ten times the {what}", measured, f"at most {allowed:g}×", max(time, memory) <= allowed)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name, one_core():
        folder = Path(name)
        seir = partial(own_seir, folder)
        yield compared("SEIR file, 4 age groups, N = 80 000", "rebop", against_rebop(folder, 4, 400, 10), 10)
        yield compared("the same with 16 groups", "rebop", against_rebop(folder, 16, 128, 2), 15)
        yield tenfold("groups, 4 to 40", seir(4, 96), seir(40, 96), 10)
        yield tenfold("replicates, 200 to 2000", seir(4, 200), seir(4, 2000), 10)
