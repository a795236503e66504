import numpy as np
import pandas
import pytest
from scipy import integrate, linalg, optimize, stats

from epiterm.core import InputError, fit, run
from epiterm.core.analyses.fit.intervals.estimates import Interval
from epiterm.core.analyses.fit.intervals.profile import End, sensitivities
from epiterm.core.analyses.fit.intervals.sandwich import compute_gradients, compute_sandwich_errors
from epiterm.core.analyses.fit.noise import NOISES
from epiterm.core.analyses.fit.options import FitOptions
from epiterm.core.analyses.fit.preparing.preparation import prepared
from epiterm.core.analyses.fit.search import maxima
from epiterm.core.base.errors import EpitermError
from epiterm.core.models.request import Request
from epiterm.core.tables.counts import read_columns
from epiterm.core.tables.options import reading_of
from support.examples.outbreaks import coverage, major_outbreaks, sir_file
from support.examples.published import PUBLISHED, published
from support.examples.written import text_of
from support.models import digits, series

DAYS = np.arange(25.0)


def sir(beta, gamma, times=DAYS, population=5000, cases=10, contact=lambda time: 1):
    """S and I by a solver of the test's own."""

    def rates(time, state):
        infections = contact(time) * beta * state[0] * state[1] / population
        return [-infections, infections - gamma * state[1]]

    start = [population - cases, cases]
    return integrate.solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=1e-10, atol=1e-9).y


def noisy(means, seed=1):
    return np.random.default_rng(seed).poisson(means)


@pytest.fixture
def model(tmp_path):
    return sir_file(tmp_path, population=5000, cases=10)


def profiled(model, data, observe="I", free="beta,gamma", noise="poisson", **options):
    return fit(model, data, observe=observe, free=free, noise=noise, replicates=0, **options)


def estimates(result):
    return {name: each.estimate for name, each in result.quantities.items()}


def warned(result, words):
    return any(note.startswith("Warning:") and words in note for note in result.notes)


def test_noise_laws_are_scipy_s():
    counts, means = np.array([0.0, 3, 40, 700]), np.array([0.5, 4, 31, 820])
    references = {
        "normal": (9.0, stats.norm(means, 9).logpdf),
        "poisson": (0.0, stats.poisson(means).logpmf),
        "negbin": (0.2, stats.nbinom(5, 5 / (5 + means)).logpmf),
    }
    for name, (spread, log_chance) in references.items():
        noise = NOISES[name]
        assert noise.log_likelihood(counts, means, spread) == pytest.approx(log_chance(counts).sum())
        deviance = 2 * (noise.log_likelihood(counts, counts, spread) - log_chance(counts).sum())
        assert np.sum(noise.residuals(counts, means, spread) ** 2) == pytest.approx(deviance, rel=1e-6)
    draws = NOISES["negbin"].draw(np.full(40_000, 30.0), 0.2, np.random.default_rng(1))
    assert (
        stats.kstest(draws + np.random.default_rng(2).random(len(draws)) - 1, _smoothed(stats.nbinom(5, 1 / 7))).pvalue
        > 1e-3
    )


def _smoothed(law):
    return lambda x: np.interp(x, np.arange(-1, 500), law.cdf(np.arange(-1, 500)))


def test_estimate_and_profile_match_a_fit_by_hand(model):
    counts = noisy(sir(1.1, 0.4)[1])
    counts[0] = 12  # not the start itself, which would be left out

    def cost(r0, gamma):
        return -stats.poisson(sir(r0 * gamma, gamma)[1]).logpmf(counts).sum()

    best = optimize.minimize(lambda point: cost(*point), [2.75, 0.4], method="Nelder-Mead", tol=1e-6)
    found = profiled(model, counts).quantities
    assert (found["r0"].estimate, found["gamma"].estimate) == pytest.approx(best.x, rel=1e-5)
    assert found["log_likelihood"].estimate == pytest.approx(-best.fun, abs=1e-4)
    for end in (found["r0"].low, found["r0"].high):
        rest = optimize.minimize_scalar(
            lambda gamma, r0=end: cost(r0, gamma), bounds=(0.3, 0.5), options={"xatol": 1e-6}
        )
        assert 2 * (rest.fun - best.fun) == pytest.approx(stats.chi2.isf(0.05, 1), abs=0.02)


@published
@pytest.mark.parametrize(
    ("noise", "beta", "gamma", "r0", "log_likelihood"),
    [
        ("normal", 1.669226, 0.443450, (3.7642, 3.5346, 4.0068), "-59.6603"),
        ("poisson", 1.689434, 0.476116, (3.5484, 3.3982, 3.7083), "-76.2891"),
        ("negbin", 1.726641, 0.541046, (3.1913, 2.7653, 3.6972), "-60.8350"),
    ],
)
def test_boarding_school(epiterm, tmp_path, noise, beta, gamma, r0, log_likelihood):
    options = f"--observe I=in_bed --free beta,gamma --start 1978-01-21 --noise {noise} --replicates 0"
    result = epiterm.json(f"fit {sir_file(tmp_path)} {PUBLISHED / 'school1978.csv'} {options}")
    found = result["quantities"]
    assert (found["beta"]["estimate"], found["gamma"]["estimate"]) == pytest.approx((beta, gamma), abs=1e-5)
    assert [found["r0"][key] for key in ("estimate", "low", "high")] == pytest.approx(r0, abs=2e-4)
    assert found["log_likelihood"]["estimate"] == digits(log_likelihood)
    assert result["parameters"]["start"] == "1978-01-21"
    assert any("overdispersion: the counts vary 5.2 times" in note for note in result["notes"]) == (noise == "poisson")
    if noise == "negbin":
        assert found["overdispersion"]["estimate"] == pytest.approx(0.08352, abs=2e-5)


@published
@pytest.mark.parametrize(("start", "r0"), [("1978-01-20", "2.73"), ("1978-01-22", "4.01")])
def test_a_day_moves_the_school_s_r0(tmp_path, start, r0):
    result = profiled(sir_file(tmp_path), PUBLISHED / "school1978.csv", "I=in_bed", noise="negbin", start=start)
    assert result.quantities["r0"].estimate == digits(r0)


@published
def test_eyam_s_own_randomness_widens_its_interval(tmp_path):
    model = sir_file(tmp_path, population=261, cases=7, more='time_unit = "months"')
    options = {"observe": {"S": "S", "I": "I"}, "free": "beta,gamma", "noise": "normal"}
    narrow = fit(model, PUBLISHED / "eyam1666.csv", replicates=0, **options).quantities
    assert (narrow["beta"].estimate, narrow["gamma"].estimate) == pytest.approx((4.62779, 2.84717), abs=2e-5)
    assert (narrow["r0"].low, narrow["r0"].high) == (digits("1.589"), digits("1.664"))
    wide = fit(model, PUBLISHED / "eyam1666.csv", replicates=400, seed=1, **options).quantities["r0"]
    # The exact posterior's central 95% is 1.293 to 1.972; see exact/test_published.py.
    assert wide.low < 1.293 < narrow["r0"].low < narrow["r0"].high < 1.972 < wide.high


@pytest.mark.long
def test_refitted_intervals_cover_the_truth_and_profile_intervals_do_not(tmp_path):
    model, truth = sir_file(tmp_path, population=500, cases=5, gamma=0.4), {"beta": 1.0, "gamma": 0.4}
    outbreaks = major_outbreaks(model, 12, 25, seed=1, **truth)
    # At the promised 90%, fewer than 8 of 12 has a chance of 0.004.
    assert min(coverage(model, outbreaks, "I", truth, "poisson", 50, workers=1).values()) >= 8 / 12
    assert coverage(model, outbreaks, "I", truth, "poisson", 0)["beta"] < 8 / 12


@pytest.mark.parametrize(("error_ratio", "expected_factor"), [(1, 2**0.5), (2, 2 * 2**0.5), (0.01, 0.5), (100, 4)])
def test_interval_is_the_studentised_quantile_within_its_limits(error_ratio, expected_factor):
    refitted = stats.norm(3, 0.1).ppf(np.arange(1, 4000) / 4000)
    profile = Interval(End(3, True), End(3, True))
    interval = profile.widen(3, 0.02 * error_ratio, refitted, np.full(len(refitted), 0.02))
    assert np.subtract(interval.ends, 3) == pytest.approx(np.array([-0.196, 0.196]) * expected_factor, rel=2e-3)


def test_sandwich_error_is_newey_and_west_s(model):
    options = FitOptions.create("I", "beta,gamma", noise="poisson")
    counts = read_columns(reading_of(noisy(sir(1.1, 0.4)[1])[1:] + 1, {}), [])
    problem = prepared(Request.typed(model), options, counts).problem
    best = maxima(problem)[0]
    jacobian = sensitivities(problem, best)
    scores = jacobian * problem.noise.residuals(problem.counts, best.means, 0)[:, None]
    weights = linalg.toeplitz(np.maximum(1 - np.arange(24) / 6, 0))
    bread = np.linalg.inv(jacobian.T @ jacobian)
    covariance = bread @ scores.T @ weights @ scores @ bread
    expected_variances = [*np.diag(covariance), covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]]
    errors = compute_sandwich_errors(problem, best, compute_gradients(problem, best))
    assert errors**2 == pytest.approx(expected_variances, rel=1e-3)


def test_interval_reaches_a_second_maximum_that_fits_as_well(tmp_path):
    path = tmp_path / "mirror.toml"
    path.write_text(text_of("I R", "I -> R each 0.1 * log(x)^2", parameters={"x": 2}, start={"I": 1000}))
    result = profiled(path, noisy(1000 * np.exp(-0.1 * DAYS)), free="x")
    assert (result.quantities["x"].low, result.quantities["x"].high) == pytest.approx((1 / np.e, np.e), rel=0.02)
    assert warned(result, "a second fit")


def test_refits_are_the_same_on_any_workers(model):
    options = {"observe": "I", "free": "beta", "gamma": 0.4, "replicates": 48, "seed": 5}
    one, two = (fit(model, noisy(sir(1.1, 0.4)[1]), workers=count, **options) for count in (1, 2))
    assert one.to_dict() == two.to_dict()
    band = next(each for each in one.charts[0].series if hasattr(each, "level"))
    assert (band.label, one.replicates) == ("95% of simulated counts", 48)
    assert np.all(band.low <= np.interp(band.x, DAYS, sir(1.1, 0.4)[1]))


def test_flow_is_the_people_who_passed_in_each_row_s_interval(model):
    weekly = -np.diff(sir(0.5, 0.25, np.arange(0, 78.0, 7))[0])
    table = pandas.DataFrame({"week": pandas.date_range("2024-01-01", periods=len(weekly), freq="7D"), "cases": weekly})
    for curve in ("incidence", "infection"):
        found = estimates(profiled(model, table, {curve: "cases"}, noise="normal"))
        assert (found["beta"], found["gamma"]) == pytest.approx((0.5, 0.25), rel=1e-4)


def test_start_and_reported_share_are_recovered(model):
    reported = 0.3 * sir(0.9, 0.4, DAYS + 4.5)[1]
    found = estimates(profiled(model, reported, free="beta,start,reported_share", gamma=0.4))
    assert (found["beta"], found["start"], found["reported_share"]) == pytest.approx((0.9, -4.5, 0.3), rel=1e-3)
    known = estimates(profiled(model, reported, free="beta,cases", gamma=0.4, start=-4.5, reported_share=0.3))
    assert (known["beta"], known["cases"]) == pytest.approx((0.9, 10), rel=1e-3)


def test_levels_of_a_schedule_are_recovered():
    times = np.arange(60.0)
    infected = sir(0.5, 0.2, times, 10_000, 50, lambda time: 1 if time < 10 else 0.3 if time < 30 else 0.8)[1]
    found = estimates(
        profiled("sir", infected, free="r0,contact", contact="0:1,10:0.5,30:0.5", r0=2, population=10_000)
    )
    assert (found["r0"], found["contact[10]"], found["contact[30]"]) == pytest.approx((2.5, 0.3, 0.8), rel=1e-3)
    assert "contact[0]" not in found


def test_infectivity_with_exponential_periods_recovers_the_sir():
    incidence = -np.diff(sir(0.5, 0.2, np.arange(50.0), 10_000, 20)[0])
    markov = {"profile": "constant", "latent": 0, "infectious": "exp(5)", "r0": 1.8, "population": 10_000}
    found = estimates(profiled("infectivity", incidence, "incidence", "r0,initial_infected", **markov))
    assert (found["r0"], found["initial_infected"]) == pytest.approx((2.5, 20), rel=5e-3)


def test_fitted_curve_is_the_model_s_own_at_the_estimate(model):
    result = profiled(model, noisy(sir(1.1, 0.4)[1]))
    found = estimates(result)
    again = run(model, replicates=0, beta=found["beta"], gamma=found["gamma"], horizon=DAYS[-1])
    assert series(result, "I", "fit").y[-1] == pytest.approx(again.quantities["last_I"].theory, rel=1e-5)
    assert [chart.title.partition(":")[0] for chart in result.charts][-1] == "Residuals"


def test_first_count_is_left_out_only_if_it_is_the_fixed_start(model):
    counts = np.append(10, noisy(sir(1.1, 0.4)[1][1:]))
    for free, used in (("beta,gamma", 24), ("beta,gamma,cases", 25)):
        assert any(f"from {used} counts" in note for note in profiled(model, counts, free=free).notes)


def test_far_start_still_finds_the_fit(model):
    found = estimates(profiled(model, sir(1.1, 0.4)[1], beta=0.05, gamma=3, noise="negbin"))
    assert (found["beta"], found["gamma"]) == pytest.approx((1.1, 0.4), rel=1e-4)


def test_good_fit_has_no_warning(model):
    assert not warned(profiled(model, noisy(sir(1.1, 0.4)[1])), "")


@pytest.mark.parametrize(("prior", "options"), [("", {"range": "beta=0.1:1"}), (', prior = "uniform(0.1, 1)"', {})])
def test_estimate_on_a_bound_is_flagged(tmp_path, prior, options):
    model = sir_file(tmp_path, 5000, 10, beta=f"{{ value = 0.8{prior} }}")
    result = profiled(model, noisy(sir(1.1, 0.4)[1]), **options)
    assert (result.quantities["beta"].estimate, result.quantities["beta"].high) == pytest.approx((1, 1))
    assert warned(result, "beta is at the high end of its range (1)")


def test_parameters_that_the_counts_cannot_tell_apart_are_flagged_and_get_wide_intervals():
    counts = noisy(sir(0.5, 0.2, np.arange(40.0), 10_000, 50)[1])
    options = {"population": 10_000, "initial_infected": 50, "replicates": 45, "seed": 1, "workers": 1}
    result = fit("sir", counts, observe="I", free="r0,contact", noise="poisson", **options)
    assert warned(result, "cannot tell r0 and contact apart")
    assert result.quantities["r0"].high > 3 * result.quantities["r0"].low
    assert result.quantities["model_r0"].estimate == pytest.approx(2.5, rel=0.01)


@pytest.mark.parametrize(
    ("counts", "options", "cause"),
    [
        (sir(1.1, 0.4)[1], "--cases 0 --noise poisson", "is 0 at 25 of the times"),
        (
            sir(1.1, 0.4)[1] / 100 + 4000,
            "--noise normal --range gamma=0.3:0.5",
            "further from the counts than a flat line",
        ),
    ],
)
def test_failed_fit_says_so_and_prints_no_estimate(epiterm, model, counts, options, cause):
    pandas.DataFrame({"day": DAYS, "ill": counts.round()}).to_csv("ill.csv", index=False)
    code, out, err = epiterm.outcome(f"fit {model} ill.csv --observe I=ill --free beta,gamma {options}")
    assert (code, out) == (1, "")
    assert "the fit failed" in err
    assert cause in err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"free": "betta"}, "Did you mean 'beta'"),
        ({"free": "horizon"}, "horizon cannot be freed"),
        ({"free": "I"}, "write its start as a parameter"),
        ({"observe": None}, "name a curve"),
        ({"observe": "incidense"}, "Did you mean 'incidence'"),
        ({"noise": "gauss"}, "noise: 'gauss'"),
        ({"start": 99}, "no counts from the start"),
        ({"last": 1}, "needs at least 3"),
        ({"data": np.zeros(9)}, "all 0"),
        ({"model": "chase"}, "chase cannot be fitted"),
    ],
)
def test_bad_request_is_refused_by_name(model, options, words):
    with pytest.raises(InputError, match=words):
        profiled(**{"model": model, "data": noisy(sir(1.1, 0.4)[1]), **options})


def test_interval_of_an_event_s_time_ends_at_the_counts_on_either_side(tmp_path):
    path = tmp_path / "campaign.toml"
    path.write_text(
        text_of(
            "S V", "V -> S each 0", parameters={"day": 12.5}, start={"S": 900}, events=["at day: move 0.5 of S to V"]
        )
    )
    day = profiled(path, np.where(DAYS > 12, 450, 0), "V", "day", noise="normal").quantities["day"]
    assert (day.low, day.high) == pytest.approx((12, 13), abs=0.03)


def test_cases_before_the_model_can_have_any_are_told_the_cure_and_it_works():
    counts, options = np.round(30 * np.exp(0.1 * DAYS)), {"observe": "incidence", "population": 10**7}
    options["initial_infected"] = 50
    with pytest.raises(EpitermError, match="add start to what is free"):
        profiled("infectivity", counts, free="r0", **options)
    assert estimates(profiled("infectivity", counts, free="r0,start", **options))["start"] < -2
