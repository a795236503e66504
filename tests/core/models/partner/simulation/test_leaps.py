import math

import numpy as np
import pytest
from scipy import stats

from epiterm.core import run
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.models.partner.constants import Partnering
from epiterm.core.models.partner.setting import PartnerSetting
from epiterm.core.models.partner.simulation import kernel


def runs(method, seed, count, times, until, state=(20_000, 15_000, 12_000, 9000, 9000), transmission=6.0):
    setting = PartnerSetting(Partnering(8.0, 2.0), transmission, sum(state) + sum(state[2:]), state, method)
    return kernel.simulate(new_batch(seed, 0, 0, count), setting, np.array(times), until)


def test_leaps_give_the_law_of_each_type():
    direct, leaps = (runs(method, seed, 1500, [0.2], 0.2)["paths"] for seed, method in enumerate(("exact", "leap")))
    for kind in range(5):
        assert stats.ks_2samp(direct[:, kind, 0], leaps[:, kind, 0]).pvalue > 1e-3
    # Leaps, unlike single steps, are cut at an output time, so this shows that they were taken.
    watched = runs("leap", 1, 20, [0.1, 0.2], 0.2)["paths"]
    assert np.mean(watched[:, 0, 1] == leaps[:20, 0, 0]) < 0.2


@pytest.mark.long
def test_leaps_among_the_healthy_keep_the_law_of_the_extinction_time():
    # With no transmission each case recovers at rate 1, whoever it meets: the last of three is the largest of three.
    ends = runs("leap", 1, 1000, [], math.inf, (39_000, 3, 30_500, 0, 0), transmission=0.0)["extinction"]
    assert stats.kstest(ends, lambda time: (1 - np.exp(-time)) ** 3).pvalue > 1e-3


@pytest.mark.long
def test_contact_process_by_leaps_has_the_law_of_the_direct_method():
    direct, leaps = (
        kernel.contact_extinction(new_batch(seed, 0, 0, 600), 40_000, 40_000, math.inf, method)
        for seed, method in enumerate(("exact", "leap"))
    )
    assert stats.ks_2samp(direct, leaps).pvalue > 1e-3
    assert not np.any(kernel.contact_extinction(new_batch(0, 0, 0, 5), 40_000, 40_000, math.inf, "leap") == direct[:5])


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"population": 10**6}, ["--method leap"]),
        ({"population": 10**4}, []),
        ({"population": 10**6, "method": "averaged"}, []),
        ({"population": 10**6, "method": "leap"}, ["see nothing in between"]),
    ],
)
def test_leaps_are_suggested_for_long_exact_runs_and_say_what_they_miss(parameters, words):
    notes = " ".join(run("partner", replicates=1, seed=1, horizon=2, **parameters).notes)
    assert [each for each in ("--method leap", "see nothing in between") if each in notes] == words
