"""How fast the particle filter is beside pypomp's, and how long a posterior takes.

pypomp is run by the Python that PYPOMP_PYTHON names, or else by this one. Without the published counts, simulated
ones stand in.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from figures import Figure
from fitting import in_bed

from epiterm.core import fit
from epiterm.core.analyses.fit.exact.likelihood import Likelihood
from epiterm.core.analyses.fit.options import FitOptions
from epiterm.core.analyses.fit.preparing.preparation import prepared
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.models.request import Request
from epiterm.core.tables.counts import read_columns
from epiterm.core.tables.options import reading_of
from support.examples.outbreaks import TRISTAN, school_file, tristan_file
from support.examples.published import PUBLISHED

PARTICLES, FILTERS = 1024, 20
SCHOOL = {"observe": "I", "start": 0, "noise": "poisson"}
NO_PEER = "not compared: pypomp needs JAX, so the bench extra leaves it out. Install it, or set PYPOMP_PYTHON"


def likelihood_of(model: Path, counts: np.ndarray, since_last: bool = False, **asked: object) -> Likelihood:
    options = FitOptions.create(**asked, likelihood="exact")
    series = read_columns(reading_of((np.arange(1, len(counts) + 1), counts), {"since_last": since_last}), [])
    return Likelihood(prepared(Request.typed(model), options, series).problem, (), "poisson", 0.0)


def onsets(model: Path) -> np.ndarray:
    if (PUBLISHED / "tristan1971.csv").exists():
        return np.loadtxt(PUBLISHED / "tristan1971.csv", delimiter=",", skiprows=1, usecols=1)
    likelihood = likelihood_of(model, np.ones(59), **TRISTAN)
    limit = likelihood.model.limit({}, likelihood.stops)["onset"]
    return np.random.default_rng(1).poisson(TRISTAN["reported_share"] * np.diff(limit))


def one_filter(name: str, model: Path, counts: np.ndarray, options: dict, target: int) -> Figure:
    likelihood, batch = likelihood_of(model, counts, **options), new_batch(1, 0, 0, FILTERS + 1)
    seconds, found = [], []
    for row in range(FILTERS + 1):
        started = time.process_time()
        found.append(likelihood.filtered(batch, row, np.empty(0), PARTICLES).log_likelihood)
        seconds.append(time.process_time() - started)
    own, work = statistics.median(seconds[1:]), f"one filter of {PARTICLES} particles, {name.capitalize()}"
    python, script = os.environ.get("PYPOMP_PYTHON", sys.executable), Path(__file__).with_name("pypomp_filter.py")
    peer = subprocess.run([python, script, name, *map(str, counts)], capture_output=True, text=True)
    if "No module named" in peer.stderr:
        return Figure(work, f"{1000 * own:.3g} ms; {NO_PEER}", f"{target}×")
    peer.check_returncode()
    theirs, their_log_likelihood = map(float, peer.stdout.split()[-2:])
    np.testing.assert_allclose(np.mean(found), their_log_likelihood, atol=2)  # its steps move it a little
    measured = f"{theirs / own:.1f}× pypomp ({1000 * own:.3g} against {1000 * theirs:.3g} ms)"
    return Figure(work, measured, f"{target}×", theirs / own >= target)


def posterior(name: str, model: Path, counts: np.ndarray, options: dict, free: str, target: int) -> Figure:
    started, cpu = time.perf_counter(), time.process_time()
    result = fit(model, (np.arange(1, len(counts) + 1), counts), free=free, likelihood="exact", seed=1, **options)
    wall, cpu = time.perf_counter() - started, time.process_time() - cpu
    assert result.quantities["effective_draws"].estimate >= 1000
    work = f"{name}, 1000 effective draws"
    return Figure(work, f"{wall:.1f} s ({cpu:.1f} s of CPU time)", f"{target} s", wall <= target)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _, ill = in_bed(folder)
        school, tristan = school_file(folder), tristan_file(folder)
        cases = onsets(tristan)
        yield one_filter("school", school, ill, SCHOOL, 3)
        yield one_filter("tristan", tristan, cases, TRISTAN, 20)
        yield posterior("the school's posterior", school, ill, SCHOOL, "beta,gamma", 20)
        free = "r0,latent_days,infectious_days,lasting,immune_days"
        yield posterior("Tristan's posterior of five parameters", tristan, cases, TRISTAN, free, 180)
