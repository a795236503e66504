import numpy as np
import pytest
from scipy import stats

from epiterm.core.engine.compiling.jit import kernel
from epiterm.core.engine.replicates import random
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.engine.replicates.streams import HEIGHTS, TAIL, WIDTHS

DRAWS = 400_000
SAMPLERS = ["uniform", "exponential", "normal", "gamma", "beta", "binomial", "below"]


@kernel
def _draw(key, replicate, which, a, b, out):
    rng = random.new_rng()
    random.start_stream(rng, key, replicate)
    for index in range(len(out)):
        if which == 0:
            out[index] = random.uniform(rng)
        elif which == 1:
            out[index] = random.exponential(rng)
        elif which == 2:
            out[index] = random.normal(rng)
        elif which == 3:
            out[index] = random.gamma(rng, a)
        elif which == 4:
            out[index] = random.beta(rng, a, b)
        elif which == 5:
            out[index] = random.binomial(rng, int(a), b)
        else:
            out[index] = random.below(rng, int(a))


def draw(which, a=0.0, b=0.0, count=DRAWS, seed=1, replicate=0):
    out = np.empty(count)
    _draw(new_batch(seed, 0, 0, 1).key, replicate, SAMPLERS.index(which), float(a), float(b), out)
    return out


@kernel
def _first_words(out):
    rng = random.new_rng()
    for word in range(4):
        rng[word] = word + 1
    for index in range(len(out)):
        out[index] = random.bits(rng)


def test_generator_is_xoshiro256_plus_plus():
    out = np.empty(4, np.uint64)
    _first_words(out)
    assert out.tolist() == [41943041, 58720359, 3588806011781223, 3591011842654386]


@pytest.mark.parametrize(
    ("arguments", "law"),
    [
        (("uniform",), stats.uniform()),
        (("exponential",), stats.expon()),
        (("normal",), stats.norm()),
        (("gamma", 0.3), stats.gamma(0.3)),
        (("gamma", 9), stats.gamma(9)),
        (("gamma", 1e8), stats.gamma(1e8)),
        (("beta", 0.5, 3), stats.beta(0.5, 3)),
        (("binomial", 20, 0.3), stats.binom(20, 0.3)),
        (("binomial", 1000, 0.02), stats.binom(1000, 0.02)),
        (("binomial", 5e9, 0.6), stats.binom(5 * 10**9, 0.6)),
        (("below", 7), stats.randint(0, 7)),
    ],
)
def test_sampler_has_its_law(arguments, law):
    sample = np.sort(draw(*arguments))
    cuts = np.unique(law.ppf(np.r_[1e-4, 1e-3, np.linspace(0.01, 0.99, 50), 1 - 1e-3, 1 - 1e-4]))
    cuts = cuts[law.cdf(cuts) < 1]
    observed = np.diff(np.r_[0, np.searchsorted(sample, cuts, side="right"), DRAWS])
    assert stats.chisquare(observed, DRAWS * np.diff(np.r_[0, law.cdf(cuts), 1])).pvalue > 1e-4


def test_neighbouring_replicates_start_independently():
    firsts = np.array([draw("uniform", count=1, seed=0, replicate=index)[0] for index in range(5000)])
    assert stats.kstest(firsts, "uniform").pvalue > 1e-4
    assert abs(np.corrcoef(firsts[1:], firsts[:-1])[0, 1]) < 4 / np.sqrt(len(firsts))


def test_ziggurat_covers_the_exponential_with_layers_of_equal_area():
    assert np.exp(-WIDTHS) == pytest.approx(HEIGHTS, rel=1e-15)
    base = (TAIL + 1) * np.exp(-TAIL)  # a rectangle and the tail beyond it
    assert WIDTHS[0] * HEIGHTS[1] == pytest.approx(base, rel=1e-14)
    assert WIDTHS[1:-1] * np.diff(HEIGHTS[1:]) == pytest.approx(base, rel=1e-11)
