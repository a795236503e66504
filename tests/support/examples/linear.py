"""Random linear networks, on which a verdict of `differs` is a false alarm."""

import numpy as np

from epiterm.core import run

# Every rate is in proportion to one count, so the ODE is the exact mean. The rates are parameters: one kernel serves.
RATES = ("ab", "bc", "ca", "ad", "split", "burst", "leave", "arrive")
LINEAR = f"""
format = 1
horizon = 3
compartments = ["A", "B", "C", "D"]
transitions = [
    "A -> B each ab", "B -> C each bc", "C -> A each ca", "A -> D each ad",
    "B -> 2 B each split", "C -> 6 D each burst", "B -> D each leave", "D -> A + D each arrive",
]
[parameters]
first = 5
{chr(10).join(f"{name} = 1" for name in RATES)}
[start]
A = "first"
[groups]
names = ["w", "x", "y", "z"]
sizes = [1, 1, 1, 1]
contacts = [[1, 1, 1, 1], [1, 1, 1, 1], [1, 1, 1, 1], [1, 1, 1, 1]]
"""


def false_alarms(linear, count):
    """`linear` is the path of a file that holds LINEAR."""
    rng, alarms = np.random.default_rng(5), 0
    for seed in range(count):
        rates = 10 ** rng.uniform(-2.5, 0.2, len(RATES)) * (rng.random(len(RATES)) < 0.8)
        values = dict(zip(RATES, rates.tolist(), strict=True), first=int(rng.choice([1, 4, 40, 400])))
        result = run(linear, replicates=int(rng.choice([2, 5, 20, 60, 300])), seed=seed, workers=1, **values)
        alarms += result.verdict.state == "differs"
    return alarms
