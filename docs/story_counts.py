"""Simulates the counts of the preset `from-counts`, which also holds a copy of them and the fit's estimates."""

import datetime

import numpy as np

from epiterm.core import simulate
from epiterm.presets.library import BUILT_IN

TRUTH = {"r0": 2.5, "contact": "0:1,28:0.3"}
COUNTED, DAYS = 0.4, 56

if __name__ == "__main__":
    runs = simulate("seir", times=range(DAYS + 1), replicates=1, seed=1, **TRUTH).runs
    infections = -np.diff(runs.people[0, runs.curves.index("S")]).astype(int)
    counts = np.random.default_rng(1).binomial(infections, COUNTED)
    rows = (f"{datetime.date(2024, 3, 1) + datetime.timedelta(day)},{count}\n" for day, count in enumerate(counts))
    heading = "Simulated by epiterm; these are not real data\ndate,cases\n"
    (BUILT_IN / "simulated-town.csv").write_text(heading + "".join(rows))
