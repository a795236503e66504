"""pypomp's particle filter at 12 steps a day, on one core. It needs nothing of epiterm, so any Python may run it.

Give it `school` or `tristan` and the counts. It prints the median CPU seconds of a filter, and the mean log likelihood.
"""

import os
import sys
import time

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import jax
import jax.numpy as jnp
import numpy as np
import pandas
import pypomp
from pypomp.random import fast_binomial

PARTICLES, STEPS_A_DAY, ROUNDS = 1024, 12, 5
STAGES = ("T1", "T2", "T3", "T4")


def leaving(key, people, rate, dt):
    return fast_binomial(key, people, -jnp.expm1(-rate * dt))


def school_start(theta_, key, covars=None, t0=None):
    return {"S": 762.0, "I": 1.0}


def school_step(X_, theta_, key, covars, t, dt):
    first, second = jax.random.split(key)
    infections = leaving(first, X_["S"], theta_["beta"] * X_["I"] / 763, dt)
    return {"S": X_["S"] - infections, "I": X_["I"] + infections - leaving(second, X_["I"], theta_["gamma"], dt)}


def school_chance(Y_, X_, theta_, covars=None, t=None):
    return jax.scipy.stats.poisson.logpmf(Y_["count"], X_["I"] + 1e-9)


def tristan_start(theta_, key, covars=None, t0=None):
    return {"S": 279.0, "E": 0.0, "I": 2.0, "T1": 3.0, "T2": 0.0, "T3": 0.0, "T4": 0.0, "onsets": 0.0}


def tristan_step(X_, theta_, key, covars, t, dt):
    rates = {"S": theta_["r0"] / 4 * X_["I"] / 284, "E": 1.0, "I": 0.25} | dict.fromkeys(STAGES, 0.4)
    *keys, last = jax.random.split(key, len(rates) + 1)
    left = [leaving(own, X_[name], rate, dt) for own, (name, rate) in zip(keys, rates.items(), strict=True)]
    arrived = [fast_binomial(last, left[-1], 0.5), *left[:-1]]
    moved = {name: X_[name] + come - gone for name, come, gone in zip(rates, arrived, left, strict=True)}
    return moved | {"onsets": X_["onsets"] + left[1]}


def tristan_chance(Y_, X_, theta_, covars=None, t=None):
    return jax.scipy.stats.poisson.logpmf(Y_["count"], 0.65 * X_["onsets"] + 1e-9)


MODELS = {
    "school": (school_start, school_step, school_chance, {"beta": 1.8, "gamma": 0.48}, None),
    "tristan": (tristan_start, tristan_step, tristan_chance, {"r0": 7.0}, ("onsets",)),
}


def main(name, *counts):
    start, step, chance, theta, totals = MODELS[name]
    table = pandas.DataFrame({"count": list(map(float, counts))}, index=np.arange(1.0, len(counts) + 1))
    states = tuple(start(theta, None))
    model = pypomp.Pomp(
        table, pypomp.PompParameters(theta), states, 0.0, start, step, dmeas=chance, nstep=STEPS_A_DAY, accumvars=totals
    )
    seconds, found = [], []
    for seed in range(ROUNDS + 1):
        started = time.process_time()
        model.pfilter(PARTICLES, key=jax.random.key(seed))
        found.append(float(np.mean(model.results_history[-1].logLiks)))
        seconds.append(time.process_time() - started)
    print(np.median(seconds[1:]), np.mean(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
