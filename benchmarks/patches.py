"""A ring of SIR patches, as a model file: against rebop, and as the ring grows. One core, CPU time."""

import json
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path

import rebop
from figures import Figure, one_core
from peers import TIMES, check_same, compared, cpu_seconds

from epiterm.core import Result, run

PEOPLE, CASES, HORIZON, RUNS = 2000, 10, 80, 64
TRANSMISSION, RECOVERY, TRAVEL = 0.5, 0.25, 0.02

_VERSIONS = count()


def ring_text(patches: int, mark: str = "") -> str:
    """Written out patch by patch. `mark` goes into every name, so that nothing of an earlier ring is remembered."""
    s, i, r = ([f"{kind}{mark}{patch}" for patch in range(patches)] for kind in "SIR")
    transitions = []
    for k in range(patches):
        transitions += [
            f"{s[k]} -> {i[k]} each {TRANSMISSION} * {i[k]} / ({s[k]} + {i[k]} + {r[k]})",
            f"{i[k]} -> {r[k]} each {RECOVERY}",
            *(f"{i[k]} -> {i[(k + side) % patches]} each {TRAVEL}" for side in (-1, 1)),
        ]
    keys = {"format": 2, "horizon": HORIZON, "compartments": s + i + r, "infected": i, "transitions": transitions}
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    return "\n".join(
        [*lines, "[start]", *(f"{name} = {PEOPLE - CASES}" for name in s), *(f"{name} = {CASES}" for name in i)]
    )


def own_ring(folder: Path, patches: int, replicates: int, mark: str = "") -> Callable[[], Result]:
    path = folder / f"ring{mark}{patches}.toml"
    path.write_text(ring_text(patches, mark))
    return partial(run, str(path), replicates=replicates, seed=1, workers=1)


def first_time(folder: Path, patches: int, replicates: int) -> float:
    """Seconds for a file that has never been seen: reading, expanding and any compiling are all counted."""
    work = own_ring(folder, patches, replicates, f"v{next(_VERSIONS)}_")
    started = time.process_time()
    work()
    return time.process_time() - started


def against_rebop(folder: Path, patches: int, theirs: int) -> tuple[float, float]:
    """Seconds for each replicate. rebop's mass action divides by a patch's size at the start, which changes little."""
    peer, start = rebop.Gillespie(), {}
    for k in range(patches):
        peer.add_reaction(TRANSMISSION / PEOPLE, [f"S{k}", f"I{k}"], [f"I{k}", f"I{k}"])
        peer.add_reaction(RECOVERY, [f"I{k}"], [f"R{k}"])
        for side in (-1, 1):
            peer.add_reaction(TRAVEL, [f"I{k}"], [f"I{(k + side) % patches}"])
        start |= {f"S{k}": PEOPLE - CASES, f"I{k}": CASES}
    sizes = []

    def other() -> None:
        for seed in range(theirs):
            path = peer.run(start, HORIZON, TIMES, rng=seed, sparse=True)
            sizes.append(1 - sum(path[f"S{k}"].values[-1] for k in range(patches)) / (patches * PEOPLE))

    own = own_ring(folder, patches, RUNS)
    size = own().quantities["final_size"].simulated
    mine, other_time = cpu_seconds(own, other)
    check_same(size, sizes, 0.01)
    return mine / RUNS, other_time / theirs


def theory_growth(folder: Path) -> Iterator[Figure]:
    work = "the theory of 1000 patches, against that of 100"
    first = [min(first_time(folder, patches, 0) for _ in range(3)) for patches in (100, 1000)]
    rings = [own_ring(folder, patches, 0) for patches in (100, 1000)]
    for warming in rings:
        warming()
    for words, (small, large) in ((work, cpu_seconds(*rings)), ("the same for a file that is read afresh", first)):
        measured = f"{large / small:.1f}× the time ({large:.2g} against {small:.2g} s)"
        yield Figure(words, measured, "at most 15×", large <= 15 * small)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name, one_core():
        folder = Path(name)
        yield compared("a ring of 100 patches, 64 runs", "rebop", against_rebop(folder, 100, 2), 10)
        yield compared("a ring of 300 patches, 64 runs", "rebop", against_rebop(folder, 300, 1), 25)
        yield from theory_growth(folder)
        yield Figure(
            "1000 patches, from reading the file to the end of one run", f"{first_time(folder, 1000, 1):.1f} s"
        )
