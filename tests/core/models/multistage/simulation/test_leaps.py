import numpy as np
import pytest
from scipy import stats

from epiterm.core import run
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.models.multistage.setting import MultistageSetting
from epiterm.core.models.multistage.simulation import kernel
from support.marks import mostly_long


@pytest.mark.parametrize(
    "setting",
    mostly_long(
        MultistageSetting(60_000, (20_000,), (2.0,), (1.0,)),
        MultistageSetting(90_000, (20_000, 15_000), (2.5, 0.8), (1.0, 1.5)),
    ),
    ids=["one stage", "two stages"],
)
def test_leaps_give_the_laws_of_the_direct_method(setting):
    direct, leaps = (
        kernel.simulate(new_batch(seed, 0, 0, 1500), setting, np.array([0.7]), np.inf, method)
        for seed, method in enumerate(("exact", "leap"))
    )
    assert stats.ks_2samp(direct["size"], leaps["size"]).pvalue > 1e-3
    for curve in range(setting.stages + 1):
        assert stats.ks_2samp(direct["paths"][:, curve, 0], leaps["paths"][:, curve, 0]).pvalue > 1e-3
    # Leaps, unlike single steps, are cut at an output time, so this shows that they were taken.
    unwatched = kernel.simulate(new_batch(1, 0, 0, 20), setting, np.empty(0), np.inf, "leap")
    assert np.mean(unwatched["size"] == leaps["size"][:20]) < 0.2


def test_ten_billion_people_end_at_the_final_size_equation():
    parameters = {"stages": 1, "population": 10**10, "initial_infected": 10**6, "infection_rate": 2}
    result = run("multistage", "outbreak", replicates=2, seed=1, method="leap", **parameters)
    assert result.quantities["outbreak_size"].simulated == pytest.approx(7.96846e9, rel=1e-4)
    assert not result.approximate
    assert any("see nothing in between" in note for note in result.notes)


@pytest.mark.parametrize(("population", "rate", "suggested"), [(10**6, 2, True), (10**4, 2, False), (10**7, 1, False)])
def test_leaps_are_suggested_only_where_many_are_infected_at_once(population, rate, suggested):
    result = run("multistage", replicates=1, seed=1, stages=1, population=population, infection_rate=rate)
    assert any("--method leap" in note for note in result.notes) == suggested
