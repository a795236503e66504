"""The exact fit against a model whose likelihood has a closed form, and what it says when it cannot be trusted."""

import json
from contextlib import suppress

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from epiterm.core import InputError, fit
from epiterm.core.analyses.fit.exact.beliefs import Belief
from epiterm.core.base.errors import EpitermError
from epiterm.core.declare.priors import PRIOR_LAWS, Prior
from epiterm.core.engine import run as engine
from epiterm.tui.state.data.guides import TABS
from support.examples.written import text_of, warnings_of

# Forty people recover, each at the same rate, and all who are left are counted.
DAYS, LEFT = np.arange(1.0, 6), np.array([31, 22, 17, 14, 9])
EXACT = {"likelihood": "exact", "seed": 1, "start": 0, "noise": "none", "observe": "I"}


def recovery_file(folder, **rate):
    path = folder / "recovery.toml"
    parameters = {"rate": {"value": 0.3, "range": [0.05, 1]} | rate}
    path.write_text(text_of("I R", "out: I -> R each rate", parameters=parameters, start={"I": 40}))
    return path


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return recovery_file(tmp_path_factory.mktemp("model"))


@pytest.fixture(scope="module")
def fitted(model):
    return fit(model, (DAYS, LEFT), free="rate", range="rate=0.05:1", ahead=3, **EXACT)


RATES = np.linspace(0.05, 1, 4000)


def likelihood(rate):
    return np.prod(
        [stats.binom.pmf(now, before, np.exp(-rate)) for before, now in zip([40, *LEFT], LEFT, strict=False)], 0
    )


def assert_is_the_posterior(result, prior_density):
    density = likelihood(RATES) * prior_density
    below = integrate.cumulative_trapezoid(density, RATES, initial=0)
    found, draws = result.quantities["rate"], result.quantities["effective_draws"].estimate
    for value, level in ((found.low, 0.025), (found.estimate, 0.5), (found.high, 0.975)):
        error = (level * (1 - level) / draws) ** 0.5
        assert np.interp(value, RATES, below / below[-1]) == pytest.approx(level, abs=3.5 * error)
    evidence = result.quantities["log_marginal_likelihood"]
    assert abs(evidence.estimate - np.log(below[-1])) < 3.5 * evidence.stderr < 0.15


def test_posterior_and_marginal_likelihood_are_the_closed_form_s(fitted):
    assert_is_the_posterior(fitted, 1 / 0.95)
    at_estimate = fitted.quantities["log_likelihood"]
    exact = np.log(likelihood(fitted.quantities["rate"].estimate))
    assert abs(at_estimate.estimate - exact) < 3.5 * at_estimate.stderr
    assert fitted.quantities["effective_draws"].estimate >= 1000
    assert warnings_of(fitted) == ""
    assert fitted.question == TABS["fit"].question
    assert fitted.answer.startswith("The exact fit has rate 0.2")
    assert len(fitted.answer) <= 160


def test_default_prior_has_the_slider_s_scale_and_no_bound(tmp_path):
    result = fit(recovery_file(tmp_path, value=0.1, range=[0, 0.2]), (DAYS, LEFT), free="rate", replicates=400, **EXACT)
    assert "Priors: rate exp(0.1)." in result.notes
    assert_is_the_posterior(result, stats.expon(scale=0.1).pdf(RATES))


def test_prior_in_the_file_is_used_and_an_option_s_replaces_it(tmp_path):
    model, options = recovery_file(tmp_path, prior="gamma(0.4, 0.05)"), {"free": "rate", "replicates": 400, **EXACT}
    assert_is_the_posterior(fit(model, (DAYS, LEFT), **options), stats.gamma(64, scale=0.4 / 64).pdf(RATES))
    stated = fit(model, (DAYS, LEFT), prior={"rate": "normal(0.2, 0.03)"}, **options)
    assert_is_the_posterior(stated, stats.norm(0.2, 0.03).pdf(RATES))


@pytest.mark.parametrize("text", ["lognormal(3, 2)", "gamma(3, 2)", "normal(3, 0.2)", "exp(3)", "uniform(1, 5)"])
def test_a_prior_s_numbers_are_its_own_mean_and_sd(text):
    prior = Prior.read(text)
    belief = Belief("x", prior, (0, np.inf), "given")
    values = belief.values(stats.logistic.ppf((np.arange(100_000) + 0.5) / 100_000))
    deviation = {"exp": 3, "uniform": 4 / 12**0.5}.get(prior.law, prior.numbers[-1])
    assert (values.mean(), values.std()) == pytest.approx((3, deviation), rel=2e-3)
    assert belief.place(values[700]) == pytest.approx(stats.logistic.ppf(700.5 / 100_000))


def test_projection_holds_the_uncertainty_of_the_rate_and_of_chance(fitted):
    weights = likelihood(RATES) / likelihood(RATES).sum()
    chances = stats.binom.pmf(np.arange(10)[:, None], 9, np.exp(-3 * RATES)) @ weights
    (name,) = (each for each in fitted.quantities if each.startswith("ahead["))
    drawn = fitted.draws.numbers[name]
    # Resampling repeats some draws, which about doubles the variance of a share.
    assert np.abs(np.cumsum(np.bincount(drawn.astype(int), minlength=10) / len(drawn) - chances)).max() < 0.06
    ends = np.searchsorted(np.cumsum(chances), [0.025, 0.975])
    assert (fitted.quantities[name].low, fitted.quantities[name].high) == pytest.approx(ends, abs=1)


def test_draws_have_the_shape_that_arviz_reads(fitted):
    draws = fitted.to_xarray()
    assert (draws["rate"].dims, draws["hidden I"].dims) == (("chain", "draw"), ("chain", "draw", "time"))
    assert draws.sizes["chain"] == 4
    assert float(draws["rate"].median()) == pytest.approx(fitted.quantities["rate"].estimate, rel=0.03)
    assert (draws["hidden I"].sel(time=DAYS) == LEFT).all()
    assert "draws" not in fitted.to_dict()


def test_charts_show_the_counts_each_number_and_the_pairs(model):
    options = EXACT | {"observe": "out", "noise": "binomial", "since_last": True, "replicates": 100}
    result = fit(model, (DAYS, [5, 4, 3, 1, 2]), free="rate,reported_share", **options)
    titles = [chart.title for chart in result.charts]
    assert titles[1:3] == ["What rate may be", "What reported_share may be"]
    assert titles[3].startswith("reported_share against rate: correlation -0.")
    assert "as few were asked for" in warnings_of(result)
    assert "effective draws" in result.answer


def test_without_free_numbers_either_likelihood_is_that_of_the_stated_values(model):
    found = fit(model, (DAYS, LEFT), particles=4000, **EXACT).quantities["log_likelihood"]
    assert abs(found.estimate - np.log(likelihood(0.3))) < 3.5 * found.stderr < 0.05
    on_limit = fit(model, (DAYS, LEFT), observe="I", start=0, dispersion=0.1)
    means = 40 * np.exp(-0.3 * DAYS)
    exact = stats.nbinom.logpmf(LEFT, 10, 10 / (10 + means)).sum()
    assert on_limit.quantities["log_likelihood"].estimate == pytest.approx(exact)


def test_seed_gives_the_same_bytes_on_any_workers_and_draws_are_written(epiterm, model):
    pandas.DataFrame({"day": DAYS, "ill": LEFT}).to_csv("ill.csv", index=False)
    line = f"fit {model} ill.csv --observe I=ill --free rate --start 0 --likelihood exact --replicates 100 --seed 3"
    one = epiterm(f"{line} --noise none --format json --workers 1 --draws one.csv")
    assert one == epiterm(f"{line} --noise none --format json --workers 3 --draws three.json")
    table = pandas.read_csv("one.csv")
    with open("three.json") as file:
        assert table["rate"].tolist() == pytest.approx(json.load(file)["rate"], rel=1e-12)
    assert list(table) == ["chain", "draw", "rate"]
    assert "would overwrite the data" in epiterm.refusal(f"{line} --draws ill.csv")
    assert "expected a .csv" in epiterm.refusal(f"{line} --draws draws.nc")


@pytest.mark.long
def test_processes_and_a_cluster_give_the_same_bytes(epiterm, model):
    from support.clusters import cluster

    pandas.DataFrame({"day": DAYS, "ill": LEFT}).to_csv("ill.csv", index=False)
    options = "--observe I=ill --free rate --start 0 --likelihood exact --ahead 2 --seed 3 --format json"
    line = f"fit {model} ill.csv {options}"
    here = epiterm(f"{line} --workers 1")
    assert epiterm(f"{line} --workers 5") == here
    with cluster("", "") as (address, _, _):
        assert epiterm(f"{line} --scheduler {address}") == here


@given(st.sampled_from([*PRIOR_LAWS, "x"]), st.lists(st.floats() | st.integers(-3, 9), max_size=3))
def test_any_prior_is_refused_or_reads_back_as_it_is_written(law, numbers):
    with suppress(InputError):
        prior = Prior.read(f"{law}({', '.join(map(str, numbers))})")
        assert prior.ends[0] < prior.ends[1]
        assert Prior.read(str(prior)).numbers == pytest.approx(prior.numbers, rel=1e-5)


def test_ctrl_c_gives_the_posterior_so_far(epiterm, model, monkeypatch):
    collect, blocks = engine._Schedule.collect, []

    def interrupted(schedule):
        if sum(block.count for _, block in blocks) > 900:
            raise KeyboardInterrupt
        blocks.extend(new := collect(schedule))
        return new

    monkeypatch.setattr(engine._Schedule, "collect", interrupted)
    pandas.DataFrame({"day": DAYS, "ill": LEFT}).to_csv("ill.csv", index=False)
    options = "--observe I=ill --free rate --start 0 --likelihood exact --noise none --seed 1 --replicates 50000"
    code, out, _ = epiterm.outcome(f"fit {model} ill.csv {options} --draws so_far.csv --format json")
    result = json.loads(out)
    assert (code, result["partial"]) == (130, True)
    assert 0.19 < result["quantities"]["rate"]["low"] + 0.03 < result["quantities"]["rate"]["high"] < 0.5
    assert 100 < len(pandas.read_csv("so_far.csv")) < 1000


def test_posterior_against_a_bound_is_flagged_with_the_flag_that_widens_it(model):
    result = fit(model, (DAYS, LEFT), free="rate", range="rate=0.05:0.3", replicates=400, **EXACT)
    assert "rate lies against a bound of its range (0.3)" in warnings_of(result)
    assert "--range rate=0.05:1.2" in warnings_of(result)


def test_row_that_no_particle_can_give_is_named(model):
    with pytest.raises(EpitermError, match=r"every filter collapsed.*None got past '\w+' at 3 \(23\)"):
        fit(model, (DAYS, [31, 22, 23, 14, 9]), free="rate", particles=500, **EXACT)


def test_row_that_leaves_hardly_a_particle_is_named(model):
    options = EXACT | {"noise": "poisson", "reported_share": 1, "particles": 30, "replicates": 30}
    result = fit(model, (DAYS, [31, 22, 17, 14, 48]), **options)
    assert "the filter collapses at" in warnings_of(result)
    assert " at 5 (48)" in warnings_of(result)


def test_stray_case_gets_a_background_in_an_exact_fit_too(model):
    days = np.arange(1.0, 71)
    counts = np.where(days == 70, 1, np.round(40 * np.exp(-0.3 * days)))
    result = fit(model, (days, counts), free="rate", **EXACT | {"noise": "poisson", "replicates": 100})
    assert " at 70 (1)" in warnings_of(result)
    assert result.quantities["rate"].low < 0.3 < result.quantities["rate"].high


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"likelihood": "limit"}, "none noise needs the exact fit"),
        ({"likelihood": "limit", "noise": None, "ahead": 7}, "ahead needs the exact fit"),
        ({"likelihood": "limit", "noise": None, "draws": "draws.csv"}, "draws needs the exact fit"),
        ({"model": "infectivity", "free": "r0"}, "needs a model file"),
        ({"prior": "rate=gauss(1, 2)"}, "unknown law 'gauss'"),
        ({"prior": "rate=uniform(2, 1)"}, "low must be below its high"),
        ({"prior": "rate=gamma(2)"}, r"expected gamma\(mean, sd\)"),
        ({"prior": "rat=exp(1)"}, "'rat' is not free: the free numbers are rate"),
        ({"prior": "rate=exp(1)", "range": "rate=0:1"}, "both a prior and a range"),
        ({"range": "rate=2"}, "expected LOW:HIGH"),
        ({"dispersion": 0.1}, "belongs to negbin"),
        ({"reported_share": 0.5}, "choose binomial"),
        ({"background": 1}, "model's own people"),
        ({"replicates": 0}, "at least 1 effective draw"),
        ({"particles": 0}, "particles"),
        ({"data": (DAYS, LEFT + 0.5)}, "needs whole counts"),
        ({"ahead": 9000}, "past the limit"),
        ({"what_if": "rate=0.1"}, "no cases to avert"),
    ],
)
def test_bad_request_is_refused_by_name(model, options, words):
    with pytest.raises(InputError, match=words):
        fit(**{"model": model, "data": (DAYS, LEFT), "free": "rate", **EXACT, **options})


def test_parameter_named_like_a_new_option_keeps_its_name(tmp_path):
    path = tmp_path / "namesake.toml"
    path.write_text(text_of("I R", "I -> R each dispersion", parameters={"dispersion": 1}, start={"I": 40}))
    assert fit(path, (DAYS, LEFT), observe="I", noise="poisson", dispersion=0.3).parameters["dispersion"] == 0.3
