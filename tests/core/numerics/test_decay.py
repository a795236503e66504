import math

import numpy as np
import pytest
from scipy.optimize import brentq

from epiterm.core.numerics.decay import power_law, size_within, with_next_order

SIZES = 100.0 * 2 ** np.arange(8)


def answers(true_gap, noise, order, bound=0.01, trials=200):
    rng = np.random.default_rng(3)
    errors = noise(SIZES)
    for _ in range(trials):
        gaps = rng.normal(true_gap(SIZES), errors)
        law = power_law(SIZES, gaps, errors, order, len(SIZES))
        yield size_within(SIZES, gaps, errors, law and with_next_order(law, SIZES, gaps, errors, bound), bound)


@pytest.mark.parametrize(
    ("true_gap", "order"),
    [
        pytest.param(lambda size: -7 / size, 1, id="within the ladder"),
        pytest.param(lambda size: 0.4 / size, 1, id="below it"),
        pytest.param(lambda size: 5 / size**0.5, 0.5, id="beyond it"),
        pytest.param(lambda size: 0.4 ** (size / 100) + 0.5 / size, 1, id="early extinction"),
        pytest.param(lambda size: 3 / size**0.5 - 3 / size, 0.5, id="a next order"),
        pytest.param(lambda size: 1 / size**0.4, None, id="no order known"),
        pytest.param(lambda size: 2 / size**0.3, 1, id="another order than predicted"),
    ],
)
def test_interval_covers_the_true_size(true_gap, order):
    truth = math.exp(brentq(lambda log: abs(true_gap(math.exp(log))) - 0.01, 2, 40))
    found = list(answers(true_gap, lambda size: 0.01 / np.sqrt(size), order))
    covered = np.mean([each.low <= truth <= each.high for each in found])
    assert covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / len(found))
    assert np.median([each.estimate for each in found]) == pytest.approx(truth, rel=0.1)


def test_gap_that_does_not_fall_gives_no_size():
    found = list(answers(lambda size: 0.2 + 0 * size, lambda size: 0.005 + 0 * size, 1))
    assert np.mean([math.isinf(each.estimate) for each in found]) > 0.97
