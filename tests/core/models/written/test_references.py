"""Published and closed-form values."""

import csv
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, optimize

from epiterm.core import run
from support.examples.published import PUBLISHED, published
from support.examples.written import limit_curve, result_of, runs_of, text_of, theory_of, warnings_of
from support.marks import mostly_long
from support.models import digits, generator, series
from support.stats import assert_agrees

AGES = ("0-19", "20-39", "40+")
MADE_UP = {"names": AGES, "sizes": [2, 3, 5], "contacts": [[0.7, 0.3, 0.25], [0.2, 0.5, 0.5], [0.1, 0.3, 0.4]]}


def by_age(groups, start=(0, 1, 0)):
    return text_of(
        "S E* I* R V",
        "infection: S -> E each open * contact * r0 / 4 * mix(I / N)",
        "onset: E -> I after gamma(3, 1.5)",
        "I -> R after exp(4)",
        population=10**10,
        horizon=2500,
        events=["at vaccine_day: move cover of S to V"],
        groups=groups,
        parameters={"r0": 1.5, "open": 1, "contact": {"schedule": "0:1"}, "cover": [0, 0, 0], "vaccine_day": 30},
        start={"I": start, "S": "rest"},
    )


@published
def test_polymod_example():
    """The matrix is POLYMOD's for Britain (Mossong et al. 2008), as the R package finalsize has it."""
    shutil.copy(PUBLISHED / "polymod_uk_3.csv", "contacts.csv")

    def theory(view, start=(0, 1, 0), **parameters):
        Path("ages.toml").write_text(by_age({"file": "contacts.csv"}, start))
        result = run("ages.toml", view, replicates=0, **parameters)
        assert "transposed" not in warnings_of(result)
        return {name: each.theory for name, each in result.quantities.items()}

    for found in (theory("paths"), theory("outbreak", horizon=300)):
        assert found["r0"] == digits("1.50000")
        assert [found[f"final_size[{age}]"] for age in AGES] == [*map(digits, ("0.65449", "0.57500", "0.45889"))]
        assert found["final_size"] == digits("0.53873")
    dying_out = [theory("outbreak", start)["extinction_probability"] for start in np.eye(3, dtype=int).tolist()]
    assert dying_out == [*map(digits, ("0.62047", "0.67150", "0.74064"))]
    found = theory("paths", open="1,0.5,0.5")
    assert found["r0"] == digits("1.17176")
    assert [found[f"final_size[{age}]"] for age in AGES] == [*map(digits, ("0.328499", "0.105324", "0.069952"))]


def test_groups_solve_the_final_size_and_extinction_equations():
    contacts, sizes, openness = np.array(MADE_UP["contacts"]), np.array(MADE_UP["sizes"]), np.array([1, 0.8, 0.9])
    pressure = 1.5 * openness[:, None] * contacts
    offspring = (pressure * sizes[:, None] / sizes).T  # of each type, from one case of each
    sizes_found = optimize.fixed_point(lambda z: 1 - np.exp(-pressure @ z), np.ones(3), xtol=1e-12, method="iteration")
    dying_out = optimize.fixed_point(lambda q: 1 / (1 + offspring @ (1 - q)), np.zeros(3), method="iteration")
    r0 = max(abs(np.linalg.eigvals(pressure)))
    growth = optimize.brentq(lambda r: r0 / (1 + 4 * r) / (1 + 0.75 * r) ** 4 - 1, 0, 1)

    found = theory_of(by_age(MADE_UP), open=openness)
    assert (found["r0"], found["growth_rate"]) == pytest.approx((r0, growth), rel=1e-8)
    assert [found[f"final_size[{age}]"] for age in AGES] == pytest.approx(sizes_found, rel=1e-6)
    found = theory_of(by_age(MADE_UP, (2, 0, 1)), "outbreak", open=openness)
    assert found["extinction_probability"] == pytest.approx(dying_out[0] ** 2 * dying_out[2], rel=1e-6)


def birth_death(start, counted=False):
    transitions = ["X -> 2 X each 0.1", f"X -> {'Sink' if counted else ''} each 0.11"]

    def moments(t):
        decay = np.exp(-0.01 * t)
        return {"X": (start * decay, 21 * start * decay * (1 - decay))}

    return text_of("X Sink", *transitions, start={"X": start}), moments


def arrivals(rate, batch=1, death=0.1, reset=None):
    events = [f"at {reset[0]}: set X to {reset[1]}"] if reset else []

    def moments(t):
        since, start = (np.where(t >= reset[0], t - reset[0], t), reset[1] * (t >= reset[0])) if reset else (t, 0)
        kept = np.exp(-death * since)
        mean = rate * batch / death * (1 - kept)
        clumping = rate * batch * (batch - 1) / (2 * death) * (1 - kept**2)
        return {"X": (mean + start * kept, mean + clumping + start * kept * (1 - kept))}

    return text_of("X", f"-> {batch} X total {rate}", f"X -> each {death}", events=events), moments


def dimers(join, split, start, reset=None):
    events = [f"at {reset}: set P to {start}", f"at {reset}: set P2 to 0"] if reset else []

    def moves(state):
        single = start - 2 * state[0]
        return [(join * single * (single - 1) / 2, (state[0] + 1,)), (split * state[0], (state[0] - 1,))]

    def moments(t):
        states, matrix = generator((0,), moves)
        step = linalg.expm(matrix)
        laws = [np.eye(len(states))[0]]
        for time in t[1:]:
            laws.append(laws[0] if time == reset else laws[-1] @ step)
        mean = np.array(laws) @ states[:, 0]
        variance = np.array(laws) @ states[:, 0] ** 2 - mean**2
        return {"P": (start - 2 * mean, 4 * variance), "P2": (mean, variance)}

    transitions = [f"2 P -> P2 total {join} * P * (P - 1) / 2", f"P2 -> 2 P each {split}"]
    return text_of("P P2", *transitions, start={"P": start}, events=events), moments


# Cases of the Discrete Stochastic Model Test Suite (Evans, Gillespie and Wilkinson 2008).
DSMTS = {
    1: birth_death(100),
    4: birth_death(10),
    5: birth_death(10_000),
    7: birth_death(100, counted=True),
    20: arrivals(1),
    23: arrivals(1000),
    28: arrivals(1, reset=(25, 50)),
    29: arrivals(1, reset=(22.5, 20)),
    30: dimers(0.001, 0.01, 100),
    31: dimers(0.0002, 0.004, 1000),
    32: dimers(0.001, 0.01, 100, reset=25),
    37: arrivals(1, 5, 0.2),
    39: arrivals(1, 100, 4),
}
TIMES = np.arange(51.0)


def published_moments(case):
    with open(PUBLISHED / "dsmts" / f"{case:05}-results.csv") as file:
        rows = list(csv.DictReader(file))
    column = {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}
    names = [name.removesuffix("-mean") for name in column if name.endswith("-mean")]
    return {name: (column[f"{name}-mean"], column[f"{name}-sd"] ** 2) for name in names}


@pytest.mark.parametrize("case", DSMTS)
def test_dsmts_runs_have_the_exact_moments(case):
    text, moments = DSMTS[case]
    count = 1000 if case in (5, 23) else 10_000
    runs = runs_of(text, TIMES, count)
    expected = moments(TIMES) | (published_moments(case) if PUBLISHED.is_dir() else {})
    for name, (mean, variance) in expected.items():
        is_random = variance > 1e-9
        assert (runs[name][:, ~is_random] == mean[~is_random]).all()
        errors = runs[name][:, is_random] - mean[is_random]
        # The suite's own bound on variances takes runs as Gaussian, which rare batches are not.
        for values in (errors, errors**2 - variance[is_random]):
            assert np.abs(values.mean(axis=0) / values.std(axis=0)).max() * math.sqrt(count) < 4


@published
@pytest.mark.parametrize("case", DSMTS)
def test_dsmts_moments_are_the_published_ones(case):
    for name, found in DSMTS[case][1](TIMES).items():
        assert np.array(found) == pytest.approx(np.array(published_moments(case)[name]), rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("case", [1, 5, 23, 28, 29, 37, 39])
def test_linear_noise_is_exact_for_linear_rates(case):
    text, moments = DSMTS[case]
    times, mean, deviation = limit_curve(result_of(text, horizon=50), "X")
    exact_mean, variance = moments(times)["X"]
    assert mean == pytest.approx(exact_mean, rel=1e-7)
    assert deviation == pytest.approx(np.sqrt(variance), rel=1e-4)


def test_sir_has_its_closed_forms():
    result = run("sir", replicates=0, population=10**6, initial_infected=1000, horizon=400)
    found = {name: each.theory for name, each in result.quantities.items()}
    size = optimize.brentq(lambda z: 1 - z - 0.999 * math.exp(-2.5 * z), 0.1, 1)
    assert (found["r0"], found["growth_rate"], found["final_size"]) == pytest.approx((2.5, 0.3, size), rel=1e-7)
    assert found["ever_infected"] == pytest.approx(10**6 * size)
    assert found["peak_infected"] == pytest.approx(1 - (1 + math.log(2.5 * 0.999)) / 2.5, rel=1e-7)
    times, susceptible, deviation = limit_curve(result, "S")
    assert np.interp(found["peak_time"], times, susceptible) == pytest.approx(400_000, rel=0.005)
    left = 1 - size  # the final size's central limit theorem
    variance = left * (1 - left / 0.999 + 2.5**2 * left * size) / (1 - 2.5 * left) ** 2
    assert deviation[-1] == pytest.approx(math.sqrt(10**6 * variance), rel=1e-4)


def test_below_the_threshold_a_large_start_still_spreads():
    found = run("sir", replicates=0, r0=0.9, initial_infected=100, horizon=1000).quantities
    assert found["final_size"].theory == pytest.approx(
        optimize.brentq(lambda z: 1 - z - 0.99 * math.exp(-0.9 * z), 0.01, 1)
    )
    assert run("sir", "outbreak", replicates=0, r0=0.9).quantities["extinction_probability"].theory == 1


def test_shipped_files_have_the_r0_of_their_formulas():
    def r0(name):
        return run(name, replicates=0).quantities["r0"].theory

    assert [r0(name) for name in ("seir", "hospital", "ages", "strains")] == pytest.approx([2.5, 2.2, 2, 1.5 * 1.5])
    assert r0("vector") == pytest.approx(math.sqrt(2 * 0.25**2 * 6 * 10 * 0.5))


@pytest.mark.parametrize("infection", ["S -> I each 0.5 * I / N", "S + I -> 2 I total 0.5 * S * I / N"])
def test_stages_change_extinction_and_growth_but_not_r0(infection):
    text = text_of("S I* R", infection, "I -> R after gamma(4, 2)", start={"S": 1999, "I": 1}, horizon=200)
    result = result_of(text, "outbreak", 4000)
    dying_out = optimize.brentq(lambda q: (1 + 0.5 * (1 - q)) ** -4 - q, 0, 0.9)
    assert result.quantities["extinction_probability"].theory == pytest.approx(dying_out)
    assert_agrees(result.quantities["extinction_probability"], dying_out, within=0.1)
    assert_agrees(result.quantities["final_size"], 0.79701, within=0.004, bias=0.001)  # a term of order 1/N
    found = theory_of(text)
    assert found["r0"] == pytest.approx(2)
    assert found["growth_rate"] == pytest.approx(optimize.brentq(lambda r: 0.5 * (1 - (1 + r) ** -4) - r, 0.01, 1))


@pytest.mark.parametrize(
    ("mean", "deviation", "exact"), mostly_long((3, 1.5, True), (4, 1, True), (3, 2, False), (2, 3, False))
)
def test_time_spent_has_its_mean_and_deviation(mean, deviation, exact):
    law = f"A -> B after gamma({mean}, {deviation})"
    text = text_of("A B T U", law, "-> T total A", "-> U total 2 * t * A", start={"A": 1}, horizon=200)
    result = result_of(text, replicates=2)
    first, second = (result.quantities[name].theory for name in ("last_T", "last_U"))
    assert (first, math.sqrt(second - first**2)) == pytest.approx((mean, deviation), rel=1e-6)
    assert result.approximate != exact
    assert any(note.startswith("Approximate:") for note in result_of(text).notes) != exact


def test_one_stage_as_a_file_is_the_built_in_model():
    transitions = ["S -> I each 1.3 * I / N", "I -> R each 1"]
    text = text_of("S I* R", *transitions, population=60, start={"I": 3, "S": "rest"}, horizon=500)
    written = result_of(text, replicates=20_000).quantities["last_R"]
    options = {"population": 60, "initial_infected": 3, "stages": 1, "infection_rate": 1.3}
    built_in = run("multistage", "outbreak", replicates=40_000, seed=2, **options).quantities["outbreak_size"]
    assert_agrees(written, built_in.simulated, within=0.05, bias=2 * built_in.stderr)


PARTNER = [
    "2 S -> SS total 8 / population * S * (S - 1) / 2",
    "2 I -> II total 8 / population * I * (I - 1) / 2",
    "S + I -> SI total 8 / population * S * I",
    *("SS -> 2 S each 2", "SI -> S + I each 2", "II -> 2 I each 2"),
    *("I -> S each 1", "SI -> SS each 1", "II -> SI each 2", "SI -> II each 12"),
]


def test_partner_as_a_file_is_the_built_in_model():
    count = 4000
    options = {"population": 100, "transmission_rate": 12, "start": "singles", "initial_infected": 10, "horizon": 4}
    built_in = run("partner", "paths", replicates=count, seed=2, **options)
    means = {name: 100 * series(built_in, name, "simulated", 1).y for name in ("S", "I", "SS", "SI", "II")}
    start = {name: round(mean[0]) for name, mean in means.items()}
    runs = runs_of(text_of("S I* SS SI* II*", *PARTNER, population=100, start=start), [1, 4], count)
    for name, mean in means.items():
        error = runs[name].std(axis=0) * math.sqrt(2 / count)
        assert (np.abs(runs[name].mean(axis=0) - mean[[50, 200]]) < 4 * error).all()
        assert (4 * error < 0.1 * mean[[50, 200]]).all()


KEPT = {
    "final_size": 0.4549028,
    "final_size[south]": 0.3337867,
    "peak_infected": 0.1098073,
    "r0": 2.2,
    "growth_rate": 0.4439989,
    "last_cases": 0.2461684,
    "last_prevalence": 6.523068e-05,
    "total_dose": 1200.0,
    "last_D": 0.3425539,
    "last_V[north]": 1958.848,
}


def test_format_1_keeps_its_numbers():
    found = run(Path(__file__).parent / "formats" / "1.toml", replicates=40, seed=1, method="direct").quantities
    assert {name: found[name].theory for name in KEPT} == pytest.approx(KEPT, rel=1e-6)
    assert_agrees(found["final_size[south]"], found["final_size[south]"].theory, within=0.1)
