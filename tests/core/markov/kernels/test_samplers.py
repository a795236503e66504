import ctypes
from functools import cache

import numpy as np
import pytest
from scipy import stats

from epiterm.core.engine.compiling.code import Module
from epiterm.core.engine.compiling.native import machine_code
from epiterm.core.engine.compiling.values import POINTER, WORD, Memory
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.engine.replicates.streams import start_states
from epiterm.core.markov.kernels import samplers
from epiterm.core.markov.kernels.streams import Stream

DRAWS = 200_000


@cache
def compiled(sampler, arity):
    module = Module()
    code = module.define("draw", [POINTER, POINTER, POINTER])
    state, arguments, draws = code.args
    with code.count(DRAWS) as draw:
        stream = Stream(code, Memory(state, WORD))
        Memory(draws)[draw] = stream.call(sampler, *(Memory(arguments)[place] for place in range(arity)))
    code.give()
    return ctypes.CFUNCTYPE(None, *3 * [ctypes.c_void_p])(machine_code(str(module)).address("draw"))


def sample(sampler, *arguments):
    arrays = start_states(new_batch(1, 0, 0, 1).key, 0, 1), np.array(arguments, float), np.empty(DRAWS)
    compiled(sampler, len(arguments))(*(array.ctypes.data for array in arrays))
    return arrays[2]


def assert_follows(draws, law):
    """In bins that reach far into both tails."""
    edges = np.unique(np.quantile(draws, stats.norm.cdf(np.linspace(-3.5, 3.5, 50)), method="lower"))
    observed = np.bincount(np.searchsorted(edges, draws), minlength=len(edges) + 1)
    expected = np.diff([0, *law.cdf(edges), 1]) * len(draws)
    assert not observed[expected == 0].any()
    assert stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue > 1e-4


@pytest.mark.parametrize(
    ("trials", "chance"), [(1, 0.3), (19, 0.5), (20, 0.5), (45, 0.77), (1000, 0.9995), (10**6, 0.01), (10**12, 3e-12)]
)
def test_binomial(trials, chance):
    assert_follows(sample(samplers.binomial, trials, chance), stats.binom(trials, chance))


@pytest.mark.parametrize(("trials", "chance", "certain"), [(0, 0.5, 0), (7, 0, 0), (7, 1, 7)])
def test_binomial_without_chance(trials, chance, certain):
    assert (sample(samplers.binomial, trials, chance) == certain).all()


def test_the_largest_counts_keep_their_spread():
    assert_follows(sample(samplers.binomial, 2**52, 0.3), stats.norm(0.3 * 2**52, (0.21 * 2**52) ** 0.5))
    assert_follows(sample(samplers.poisson, 1e14), stats.norm(1e14, 1e7))


@pytest.mark.parametrize("mean", [0.01, 3, 9.99, 10, 33, 1e4])
def test_poisson(mean):
    assert_follows(sample(samplers.poisson, mean), stats.poisson(mean))


@pytest.mark.parametrize("shape", [1, 2, 40, 2**32])
def test_gamma(shape):
    assert_follows(sample(samplers.gamma, shape), stats.gamma(shape))


def test_beta_and_exponential():
    assert_follows(sample(samplers.beta, 31, 2), stats.beta(31, 2))
    assert_follows(sample(Stream.exponential), stats.expon())
