"""Makes up the school that the network model ships: six classes, their teachers, and their minutes together."""

from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np

from epiterm.core.models import network

CLASSES, PUPILS, TABLE = ("1A", "1B", "2A", "2B", "3A", "3B"), 24, 4


def minutes_together(rng: np.random.Generator) -> Counter[tuple[str, ...]]:
    minutes: Counter[tuple[str, ...]] = Counter()

    def meet(one: str, other: str, usual: float) -> None:
        if one != other:
            minutes[tuple(sorted((one, other)))] += 1 + round(rng.gamma(2, usual / 2))

    pupils = {room: [f"pupil {room}-{seat + 1:02}" for seat in range(PUPILS)] for room in CLASSES}
    for room, names in pupils.items():
        outgoing = rng.gamma(2, 0.5, PUPILS)
        for one, other in combinations(range(PUPILS), 2):
            if one // TABLE == other // TABLE:
                meet(names[one], names[other], 20)
            elif rng.random() < 0.2 * outgoing[one] * outgoing[other]:
                meet(names[one], names[other], 12)
        same_year = [name for other in CLASSES if other[0] == room[0] and other != room for name in pupils[other]]
        everyone = [name for others in pupils.values() for name in others]
        for name, liking in zip(names, outgoing, strict=True):
            meet(name, f"teacher {room}", 6)
            for playmate in rng.choice(same_year, rng.poisson(0.5 * liking)):
                meet(name, str(playmate), 10)
            for playmate in rng.choice(everyone, rng.poisson(0.15 * liking)):
                meet(name, str(playmate), 8)
    for one, other in combinations(CLASSES, 2):
        meet(f"teacher {one}", f"teacher {other}", 15)
    return minutes


if __name__ == "__main__":
    contacts = sorted(minutes_together(np.random.default_rng(1)).items())
    rows = "".join(f"{one},{other},{minutes}\n" for (one, other), minutes in contacts)
    heading = "# Made up by epiterm; this is no real school\nfrom,to,minutes\n"
    Path(network.__file__).with_name("school.csv").write_text(heading + rows)
