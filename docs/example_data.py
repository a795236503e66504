"""Simulates the counts that the Data panel opens with."""

import datetime
from pathlib import Path

import numpy as np

from epiterm.core import run
from epiterm.core.tables.options import EXAMPLE

POPULATION, COUNTED, DISPERSION, DAYS = 10**6, 0.3, 3, 80

if __name__ == "__main__":
    # A horizon of 200 days makes each step of the output one day.
    epidemic = {"population": POPULATION, "initial_infected": 10, "start": "growing", "contact": "40:0.28"}
    result = run("infectivity", horizon=200, replicates=1, seed=1, **epidemic)
    (shares,) = (
        each.y for chart in result.charts for each in chart.series if (each.name, each.role) == ("incidence", "run")
    )
    rng = np.random.default_rng(1)
    counts = rng.poisson(rng.gamma(COUNTED * POPULATION * shares[:DAYS] / (DISPERSION - 1), DISPERSION - 1))
    rows = (f"{datetime.date(2024, 1, 1) + datetime.timedelta(day)},{count}\n" for day, count in enumerate(counts))
    Path(EXAMPLE).write_text("Simulated by epiterm; these are not real data\ndate,cases\n" + "".join(rows))
