"""Real outbreaks, against values that were published, or computed by another program."""

import numpy as np
import pytest
from scipy import stats

from epiterm.core import fit
from epiterm.core.analyses.fit.exact.likelihood import Likelihood
from epiterm.core.analyses.fit.options import FitOptions
from epiterm.core.analyses.fit.preparing.preparation import prepared
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.models.request import Request
from epiterm.core.tables.counts import read_columns
from epiterm.core.tables.options import reading_of
from support.examples.outbreaks import TRISTAN, school_file, sir_file, tristan_file
from support.examples.published import PUBLISHED, published
from support.examples.written import text_of, warnings_of

pytestmark = published

SCHOOL = {"observe": "I=in_bed", "start": "1978-01-21", "noise": "poisson", "likelihood": "exact"}
EYAM = {"observe": {"S": "S", "I": "I"}, "noise": "none", "likelihood": "exact"}


def eyam_file(folder):
    rates = {"beta": '{ value = 5.5332, prior = "uniform(1, 15)" }'}
    rates["gamma"] = '{ value = 3.39, prior = "uniform(0.5, 10)" }'
    return sir_file(folder, 261, 7, more='time_unit = "months"', **rates)


def assert_near(result, log_likelihood, its_error):
    found = result.quantities["log_likelihood"]
    assert abs(found.estimate - log_likelihood) < 3.5 * np.hypot(found.stderr, its_error)


def assert_posterior(result, **references):
    """From 1000 draws a median is good to 0.04 standard deviations, and an end to 0.085; so are the references."""
    for name, (median, low, high) in references.items():
        found, deviation = result.quantities[name], (high - low) / 3.92
        assert found.estimate == pytest.approx(median, abs=3 * 0.04 * 2**0.5 * deviation)
        assert (found.low, found.high) == pytest.approx((low, high), abs=3 * 0.085 * 2**0.5 * deviation)
    assert warnings_of(result) == ""


def test_school_s_likelihood(tmp_path):
    assert_near(fit(school_file(tmp_path), PUBLISHED / "school1978.csv", seed=1, **SCHOOL), -60.36, 0.03)


@pytest.mark.long
def test_likelihoods_at_the_stated_values(tmp_path):
    few = {"seed": 1, "replicates": 100}
    assert_near(fit(eyam_file(tmp_path), PUBLISHED / "eyam1666.csv", particles=8192, **EYAM, **few), -40.958573, 0)
    tristan = fit(tristan_file(tmp_path), PUBLISHED / "tristan1971.csv", likelihood="exact", **TRISTAN, **few)
    assert_near(tristan, -118.24, 0.03)


@pytest.mark.long
def test_consett_is_not_the_stepped_filter_s(tmp_path):
    """King and Ionides's best SIR for measles, in weeks; with Euler steps of a day they find −104.27."""
    path = tmp_path / "consett.toml"
    transitions = "S -> I each 3.629251 * I / 38000", "reports: I -> R each 2"
    start = {"S": 23_277, "I": 1, "R": 14_723}
    path.write_text(text_of("S I* R", *transitions, start=start, time_unit="weeks", horizon=42))
    options = {"observe": "reports=cases", "since_last": True, "start": 0, "last": 42, "reported_share": 0.0556942}
    result = fit(path, PUBLISHED / "consett1948.csv", likelihood="exact", dispersion=0.1, seed=1, **options)
    assert_near(result, -118.4, 0.1)


@pytest.mark.long
def test_school_s_posterior(tmp_path):
    result = fit(school_file(tmp_path), PUBLISHED / "school1978.csv", free="beta,gamma", seed=1, **SCHOOL)
    assert_posterior(result, beta=(1.855, 1.62, 2.11), gamma=(0.481, 0.440, 0.523), r0=(3.86, 3.33, 4.48))


@pytest.mark.long
def test_eyam_s_posterior(tmp_path):
    result = fit(eyam_file(tmp_path), PUBLISHED / "eyam1666.csv", free="beta,gamma", seed=1, **EYAM)
    assert_posterior(result, beta=(5.17, 4.32, 6.19), gamma=(3.24, 2.71, 3.87), r0=(1.597, 1.293, 1.972))


@pytest.mark.long
def test_particle_mcmc_finds_the_same_posterior(tmp_path):
    """A second sampler (Andrieu, Doucet and Holenstein 2010), here with the start and the overdispersion free."""
    model, path = school_file(tmp_path), PUBLISHED / "school1978.csv"
    asked = {"observe": "I=in_bed", "free": "beta,gamma,start", "start": "1978-01-21", "likelihood": "exact"}
    asked["prior"] = "start=uniform(-3, 1)"
    options = FitOptions.create(**asked)
    ready = prepared(Request.typed(model), options, read_columns(reading_of(path, {}), options.columns))
    names = ("beta", "gamma", "start", "overdispersion")
    likelihood, batch = Likelihood(ready.problem, names, "negbin", "overdispersion"), new_batch(2, 0, 0, 1)
    lows, highs, steps = np.array([[0.5, 0.1, -3, 0], [5, 2, 1, np.inf], [0.17, 0.03, 0.6, 0.025]])
    generator, now, height, chain = np.random.default_rng(1), np.array([1.8, 0.48, -0.5, 0.02]), -np.inf, []
    for step in range(16_000):
        offer = now + steps * generator.standard_normal(4)
        if np.all((lows < offer) & (offer < highs)):
            offered = likelihood.filtered(batch, step, offer, 128).log_likelihood - offer[3] / 0.25
            if offered - height > -generator.exponential():
                now, height = offer, offered
        chain.append(now)
    draws = fit(model, path, seed=1, **asked).draws.numbers
    for name, own in zip(names, np.transpose(chain), strict=True):
        for level in (0.1, 0.5, 0.9):
            below = (own < np.quantile(draws[name], level)).reshape(20, -1).mean(axis=1)
            error = np.hypot(stats.sem(below), (2 * level * (1 - level) / len(draws[name])) ** 0.5)
            assert abs(below.mean() - level) < 3.5 * error < 0.15
