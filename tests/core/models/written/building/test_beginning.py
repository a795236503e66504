"""R0 against closed forms, and against the growth of a small infection in random models."""

import math

import numpy as np
import pytest
from scipy import linalg

from epiterm.core import run
from epiterm.core.declare.result import Pin
from epiterm.core.markov.theory.limit import solve
from epiterm.core.models.written.building.beginning import Beginning
from epiterm.core.models.written.building.setting import setting_of
from epiterm.core.output.table import tabled_names
from support.examples.written import request_of, result_of, text_of, theory_of, warnings_of
from support.models import series

TOWN = {"population": 10_000, "start": {"I": 10, "S": "rest"}}
SIR = ("S -> I each 0.6 * I / N", "I -> R each 0.2")
WATER = ("I -> I + W each 10", "W -> each 0.04", "I -> R each 0.25")
BITES = ("S -> I each 0.3 * Z / N", "I -> R each 0.2", "X -> Y each 0.2 * I / N", "Y -> Z each 0.1")
MOSQUITOES = ("-> X total 3000", "X -> each 0.1", "Y -> each 0.1", "Z -> each 0.1")


def town(compartments, *transitions, **keys):
    return text_of(compartments, *transitions, **(TOWN | keys))


def deaths(names, rate=0.01):
    return [f"{name} -> each {rate}" for name in names.split()]


def commuters():
    """People of town 1 or 2 (the second digit) visit the other for a fifth of their time."""
    places = ("11", "12", "21", "22")
    lines = [f"I{each} -> R{each} each 0.3" for each in places]
    for place, rate in (("1", 0.4), ("2", 1.2)):
        everyone = " + ".join(f"{kind}{place}{home}" for kind in "SIR" for home in "12")
        force = f"{rate} * (I{place}1 + I{place}2) / ({everyone})"
        lines += [f"S{place}{home} -> I{place}{home} each {force}" for home in "12"]
    for home, away in (("11", "21"), ("22", "12")):
        lines += [
            f"{kind}{a} -> {kind}{b} each {k}" for kind in "SIR" for a, b, k in ((home, away, 0.5), (away, home, 2))
        ]
    names = " ".join(f"{kind}{each}{'*' * (kind == 'I')}" for kind in "SIR" for each in places)
    return text_of(names, *lines, start={"S11": 7990, "I11": 10, "S22": 2000})


# Each has its text, its r0, and its r_start and r0_people where they differ from that.
TEXTBOOK = {
    "SEIR with births": (
        town("S E* I* R", "S -> E each 0.6 * I / N", "E -> I each 0.3", SIR[1], "-> S total 100", *deaths("S E I R")),
        {"r0": 0.6 * 0.3 / 0.31 / 0.21},
    ),
    "a density that has yet to fill up": (
        town("S I*", "S -> I each 1e-4 * I", "I -> each 0.5", "-> S total 200", *deaths("S")),
        {"r0": 4, "r_start": 2},
    ),
    "logistic growth": (
        town("S I*", "S -> I each 1e-4 * I", "I -> each 0.5", "S -> 2 S each 0.1", "S -> each 0.1 * N / 30000"),
        {"r0": 6, "r_start": 2},
    ),
    "vaccinated newborns": (
        town(
            "S I* R",
            "S -> I each 0.3 * I / N",
            "I -> R each 0.1",
            "-> S total 2",
            "-> R total 8",
            *deaths("S I R", 0.001),
        ),
        {"r0": 0.2 * 0.3 / 0.101, "r_start": 0.3 / 0.101},
    ),
    "vaccinated newborns in a growing population": (
        town("S I* R", *SIR, "-> S total 0.008 * N", "-> R total 0.012 * N", *deaths("S I R")),
        {"r0": 0.4 * 0.6 / 0.21, "r_start": 0.6 / 0.21},
    ),
    "births that fall just short of deaths": (
        town("S I* R", *SIR, "-> S total 0.005 * N", "-> R total 0.00499 * N", *deaths("S I R")),
        {"r0": 5 / 9.99 * 0.6 / 0.21, "r_start": 0.6 / 0.21},
    ),
    "deaths alone, so that nothing settles": (town("S I* R", *SIR, *deaths("S I R")), {"r0": 0.6 / 0.21}),
    "a leaky vaccine that wanes": (
        town("S V I* R", *SIR, "V -> I each 0.1 * 0.6 * I / N", "S -> V each 0.03", "V -> S each 0.01"),
        {"r0": 3 * (0.25 + 0.1 * 0.75), "r_start": 3},
    ),
    "an endemic start": (
        town(
            "S I* R",
            *("S -> I each 17 * 0.07705 * I / N", "I -> R each 0.077", "-> S total 5e-5 * N", *deaths("S I R", 5e-5)),
            population=1_700_000,
            start={"S": "population / 17", "I": 1000, "R": "rest"},
        ),
        {"r0": 17, "r_start": 1},
    ),
    "the rest are recovered": (town("S I* R", *SIR, start={"S": 9000, "I": 1000, "R": "rest"}), {"r0": 3}),
    "immunity that fades": (
        town("S I* R", *SIR, "R -> S each 0.002", start={"S": "rest", "I": 10, "R": 5000}),
        {"r0": 3, "r_start": 1.5},
    ),
    "imports": (town("S I* R", "S -> I each 0.6 * I / N + 0.001", SIR[1]), {"r0": 3}),
    "vertical transmission": (
        town("S I* R", *SIR, "I -> 2 I each 0.004", "-> S total 0.01 * N - 0.004 * I", *deaths("S I R")),
        {"r0": 0.604 / 0.21},
    ),
    "carriers": (
        town(
            "S I* C* R", "S -> I each (0.6 * I + 0.01 * C) / N", "I -> R (0.9) | C (0.1) each 0.2", "C -> R each 0.001"
        ),
        {"r0": 3 + 0.1 * 10},
    ),
    "relapse": (town("S I* R*", *SIR, "R -> I each 0.03", "-> S total 100", *deaths("S I R")), {"r0": 0.6 / 0.06}),
    "prevalence by subtraction": (town("S I*", "S -> I each 0.6 * (1 - S / N)", "I -> S each 0.2"), {"r0": 3}),
    "saturation": (town("S I* R", "S -> I each 1 - exp(-0.6 * I / N / (1 + I / 50))", SIR[1]), {"r0": 3}),
    "a group that is empty": (
        town(
            "S E* I* R",
            *("S -> E each 0.6 * mix(I / N)", "E -> I each 1", SIR[1]),
            groups={"names": ["a", "b"], "sizes": [1, 0], "contacts": [[1, 1], [1, 1]]},
        ),
        {"r0": 3},
    ),
    "children who grow up": (
        town(
            "S I*",
            *("S[child] -> I[child] each 1e-4 * I[child]", "I -> each 0.48", "*[child] -> *[adult] each 0.02"),
            *("-> S[child] total 40", "S[adult] -> each 0.005"),
            groups={"age": {"names": ["child", "adult"], "sizes": [1, 1], "contacts": "none"}},
        ),
        {"r0": 0.2 / 0.5, "r_start": 0.5 / 0.5},
    ),
    "layers in two dimensions": (
        town(
            "S I* R",
            *("S -> I each 0.1 * (mix(I / N, home) + 0.5 * mix(I / N, school))", SIR[1]),
            groups={
                "age": {
                    "names": [*"ab"],
                    "sizes": [1, 1],
                    "contacts": {"home": [[1, 1], [1, 1]], "school": [[3, 0], [0, 0]]},
                },
                "region": {"names": [*"ns"], "sizes": [2, 1], "contacts": "even"},
            },
        ),
        {"r0": 0.5 * 3},
    ),
    "water": (town("S I* R W*", "S -> I each 0.002 * W / N", *WATER, people=[*"SIR"]), {"r0": 2}),
    "water and contact": (
        town("S I* R W*", "S -> I each 0.2 * W / (1e6 + W) + 0.1 * I / N", *WATER, people=[*"SIR"]),
        {"r0": 2.4},
    ),
    "water in which bacteria breed": (
        town("S I* R W*", "S -> I each 0.002 * W / N", *WATER, "W -> 2 W each 0.02", people=[*"SIR"]),
        {"r0": 4},
    ),
    "funerals": (
        town(
            "S I* R F*",
            "S -> I each (0.2 * I + F) / N",
            "I -> R (0.5) | F (0.5) each 0.2",
            "F -> each 0.5",
            people=[*"SIR"],
        ),
        {"r0": 2},
    ),
    "mosquitoes that have yet to breed": (
        town("S I* R X Y* Z*", *BITES, *MOSQUITOES, people=[*"SIR"], start={"S": "rest", "I": 10, "X": 10_000}),
        {"r0": math.sqrt(4.5), "r_start": math.sqrt(1.5), "r0_people": 4.5},
    ),
    "mosquitoes, and contact too": (
        town(
            "S I* R X Y* Z*",
            *BITES,
            *MOSQUITOES,
            "S -> I each 0.1 * I / N",
            people=[*"SIR"],
            start={"S": "rest", "X": 29_990, "Z": 10},
        ),
        {"r0": 0.25 + math.sqrt(0.25**2 + 4.5), "r0_people": 5},
    ),
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_model_has_its_closed_form_and_no_doubts(name):
    text, expected = TEXTBOOK[name]
    result = result_of(text, "outbreak", horizon=1)
    found = {key: each.theory for key, each in result.quantities.items() if key.startswith("r")}
    assert found == pytest.approx({"r_start": expected["r0"]} | expected, rel=1e-6)
    assert "people =" not in warnings_of(result)
    assert "infected =" not in warnings_of(result)


def test_commuters_spread_out_before_r0_is_taken():
    found = theory_of(commuters(), "outbreak")
    assert (found["r0"], found["r_start"]) == pytest.approx((2.5487, 3.3608), abs=1e-4)


def test_r_at_the_start_is_always_given_but_has_a_row_only_where_it_says_something():
    text = town("S I* R", *SIR, "S -> R each v", "R -> S each 0.01", parameters={"v": 0})
    same, other = (result_of(text, "outbreak", v=rate) for rate in (0, 0.01))
    assert same.to_dict()["quantities"]["r_start"] == same.to_dict()["quantities"]["r0"]
    assert "r_start" not in tabled_names(same)
    assert "r_start" in tabled_names(other)
    assert "r_start" in tabled_names(same, [Pin("vaccinated", other)])


def test_shipped_vector_counts_people():
    found = {name: each.theory for name, each in run("vector", replicates=0).quantities.items()}
    assert (found["r0"] ** 2, found["r0_people"]) == pytest.approx((3.75, 3.75))
    assert round(found["ever_infected"]) == 9542


def r_over_time(result):
    (chart,) = (each for each in result.charts if each.title == "R over time")
    return chart.series[0].x, chart.series[0].y


def test_r_over_time_follows_the_susceptible_and_a_schedule():
    result = run("sir", replicates=0, contact="20:0.5")
    times, found = r_over_time(result)
    susceptible = series(result, "S", "theory").y / 10_000
    assert found == pytest.approx(2.5 * susceptible * np.where(times < 20, 1, 0.5), rel=1e-9)


def test_r_over_time_with_groups_is_the_radius_of_their_susceptible_shares():
    contacts, sizes = np.array([[3, 1], [0.5, 1]]), np.array([1000, 2000])
    groups = {"names": ["a", "b"], "sizes": sizes.tolist(), "contacts": contacts.tolist()}
    transitions = "S -> E each 0.2 * mix(I / N)", "E -> I after gamma(2, 1)", "I -> R each 0.25"
    result = result_of(text_of("S E* I* R", *transitions, groups=groups, start={"I": [20, 0], "S": "rest"}, horizon=20))
    shares = np.array([result.quantities[f"last_S[{name}]"].theory for name in "ab"]) / sizes
    assert r_over_time(result)[1][-1] == pytest.approx(0.8 * np.linalg.eigvals(shares[:, None] * contacts).max())


@pytest.mark.parametrize("force", ["0.6 * I / N * exp(-I / 500)", "1 - exp(-6 * I / N)"])
def test_r_is_one_at_the_peak_however_cases_crowd(force):
    result = result_of(town("S I* R", f"S -> I each {force}", SIR[1], horizon=40))
    assert np.interp(result.quantities["peak_time"].theory, *r_over_time(result)) == pytest.approx(1, abs=0.02)


def random_model(rng, is_closed):
    """Its text without a start, and where it settles. It has classes of the well, stages, and maybe other hosts."""
    well, stages = [f"S{k}" for k in range(rng.integers(1, 4))], [f"I{k}" for k in range(rng.integers(1, 4))]
    others, force = [], [f"{rng.uniform(0, 0.7) / len(stages)} * {name}" for name in stages]
    lines = [f"{a} -> {b} each {rng.uniform(0.1, 1)}" for a in stages for b in stages if a != b and rng.random() < 0.6]
    lines += [f"{name} -> R each {rng.uniform(0.1, 0.3)}" for name in stages]
    start = {}
    if rng.random() < 0.4:
        others += ["W*"]
        force += [f"{rng.uniform(0, 0.03)} * W"]
        lines += [f"{rng.choice(stages)} -> W + R each 0.1", "I0 -> I0 + 2 W each 1", "W -> each 0.4"]
    if rng.random() < 0.4:
        others += ["X", "Z*"]
        force += [f"{rng.uniform(0, 0.1)} * Z"]
        lines += ["X -> Z each 0.2 * I0 / N", "-> X total 4e8", "X -> each 0.2", "Z -> each 0.2"]
        start["X"] = 2 * 10**9
    for name in well:
        lines.append(f"{name} -> {stages[0]} + C each {rng.uniform(0.2, 1.5)} * ({' + '.join(force)}) / N")
    moves = rng.uniform(0.01, 0.1, (len(well), len(well))) * (1 - np.eye(len(well)))
    lines += [f"{well[j]} -> {well[i]} each {moves[i, j]}" for i, j in np.argwhere(moves)]
    leaving = np.diag(moves.sum(axis=0)) - moves
    settled = np.abs(linalg.null_space(leaving)[:, 0])
    if not is_closed:
        births = rng.dirichlet(np.ones(len(well)))
        lines += [f"-> {name} total {2e7 * share}" for name, share in zip(well, births, strict=True)]
        lines += [*deaths(" ".join([*well, *stages, "R"]), 0.02), "R -> S0 each 0.05", "I0 -> 2 I0 each 0.01"]
        settled = np.linalg.solve(leaving + 0.02 * np.eye(len(well)), births)
    start |= {name: round(1e9 * share / settled.sum()) for name, share in zip(well, settled, strict=True)}
    names = " ".join([*well, *(f"{name}*" for name in stages), "R", "C", *others])
    return lambda **keys: text_of(names, *lines, people=[*well, *stages, "R"], **keys), start


@pytest.mark.parametrize("seeds", [range(24), pytest.param(range(24, 400), marks=pytest.mark.long)])
def test_r0_is_above_one_exactly_when_a_small_infection_grows(seeds):
    outcomes = []
    for seed in seeds:
        text, settled = random_model(np.random.default_rng(seed), is_closed=seed % 2)
        unsettled = text(start={"S0": 10**9 - 5, "I0": 5, **({"X": 10**8} if "X" in settled else {})})
        beginning = Beginning(setting_of(request_of(unsettled).values))
        setting = setting_of(request_of(text(start=settled | {"I0": 1})).values)
        states = solve(setting.expansion.network, setting.inputs, np.array([45.0, 50.0]))
        early, late = states[setting.expansion.rows["I0"]]
        grows = late > early or states[setting.expansion.rows["C"], 1] > 1e6
        if abs(beginning.r0 - 1) > 0.02:
            outcomes.append(grows)
            assert (beginning.r0 > 1) == grows, unsettled
            assert math.isnan(beginning.r0_people) or (beginning.r0_people > 1) == grows, unsettled
    assert 0.2 < np.mean(outcomes) < 0.8


@pytest.mark.parametrize("seeds", [range(10), pytest.param(range(10, 200), marks=pytest.mark.long)])
def test_nobody_is_infected_twice_without_reinfection_or_births(seeds):
    for seed in seeds:
        text, settled = random_model(np.random.default_rng(seed), is_closed=True)
        start = settled | {"S0": 10**8, "I0": 10**8}
        found = theory_of(text(start=start, horizon=400), "outbreak")
        everyone = sum(count for name, count in start.items() if name != "X")
        assert 10**8 / everyone <= found.get("final_size", 1) <= 1 + 1e-9
