"""The Markov SIR as a model file, and outbreaks of it with known parameters."""

import numpy as np

from epiterm.core import fit, simulate


def sir_file(folder, population=763, cases=1, beta="1", gamma="0.3", more=""):
    path = folder / "plain_sir.toml"
    path.write_text(
        f"""
format = 1
population = {population}
horizon = 15
compartments = ["S", "I", "R"]
infected = ["I"]
transitions = ["infection: S -> I each beta * I / N", "recovery: I -> R each gamma"]
{more}
[parameters]
beta = {beta}
gamma = {gamma}
cases = {cases}
[start]
I = "cases"
S = "rest"
"""
    )
    return path


def major_outbreaks(model, count, days, seed, **truth):
    """For each, the people infected on each day and the new infections from that day to the next."""
    runs = simulate(model, times=range(days + 1), replicates=3 * count, seed=seed, **truth).runs
    susceptible, infected = (runs.people[:, runs.curves.index(name)] for name in "SI")
    major = np.flatnonzero(susceptible[:, -1] < 0.8 * susceptible[:, 0])[:count]
    return [{"I": infected[run, :-1], "incidence": -np.diff(susceptible[run])} for run in major]


def coverage(model, outbreaks, curve, truth, noise, replicates, first_seed=0, **options):
    """For each true value, the share of the outbreaks whose 95% interval holds it. Counts have Poisson noise."""
    generator = np.random.default_rng(first_seed)
    hits = []
    for seed, outbreak in enumerate(outbreaks, first_seed):
        counts = generator.poisson(outbreak[curve])
        free = [name for name in truth if name != "r0"]
        result = fit(model, counts, observe=curve, free=free, noise=noise, replicates=replicates, seed=seed, **options)
        hits.append(
            [result.quantities[name].low <= value <= result.quantities[name].high for name, value in truth.items()]
        )
    return dict(zip(truth, np.mean(hits, axis=0), strict=True))


def school_file(folder, population=763, cases=1):
    """The plain SIR with uniform priors."""
    rates = {
        "beta": '{ value = 1.8, prior = "uniform(0.5, 5)" }',
        "gamma": '{ value = 0.48, prior = "uniform(0.1, 2)" }',
    }
    return sir_file(folder, population, cases, **rates)


def tristan_file(folder):
    """Influenza on Tristan da Cunha, where half of those who recover soon catch it again."""
    path = folder / "tristan.toml"
    path.write_text(
        """
format = 1
population = 284
horizon = 60
compartments = ["S", "E", "I", "T", "L"]
infected = ["E", "I"]
transitions = [
  "S -> E each r0 / infectious_days * I / N",
  "onset: E -> I after exp(latent_days)",
  "I -> T after exp(infectious_days)",
  "T -> L (lasting) | S (1 - lasting) after gamma(immune_days, immune_days / 2)",
]
[parameters]
r0 = { value = 7, prior = "uniform(1, 50)" }
latent_days = { value = 1, prior = "uniform(0.1, 10)" }
infectious_days = { value = 4, prior = "uniform(0.5, 15)" }
lasting = { value = 0.5, prior = "uniform(0, 1)" }
immune_days = { value = 10, prior = "uniform(1, 50)" }
[start]
I = 2
T = 3
S = "rest"
"""
    )
    return path


TRISTAN = {"observe": "onset", "since_last": True, "start": 0, "reported_share": 0.65, "noise": "poisson"}
