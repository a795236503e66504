"""Derived names, several sources, dimensions, layers and moves, each against the same model written out by hand."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from epiterm.core.models.written.building.setting import setting_of
from support.examples.written import request_of, result_of, runs_of, text_of, theory_of

AGES, REGIONS = ("child", "adult"), ("north", "south", "isle")
HOME, SCHOOL = np.array([[1.0, 2.1], [0.7, 1.5]]), np.array([[6.0, 0.6], [0.2, 0.1]])
TRAVEL = np.array([[0.8, 0.1, 0.1], [0.2, 0.8, 0.0], [0.2, 0.0, 0.8]])
SIZES = np.outer([1, 3], [2, 1, 1]) * 1000
CELLS = list(product(range(2), range(3)))


def groups(region_contacts):
    age = {"names": AGES, "sizes": [1, 3], "contacts": {"home": HOME.tolist(), "school": SCHOOL.tolist()}}
    return {"age": age, "region": {"names": REGIONS, "sizes": [2, 1, 1], "contacts": region_contacts}}


def prevalence_met(contacts, age, region):
    """By somebody of this region, among people of this age."""

    def everyone(place):
        return f"(S{age}{place} + I{age}{place} + R{age}{place})"

    if contacts == "even":
        return f"(I{age}0 + I{age}1 + I{age}2) / ({' + '.join(map(everyone, range(3)))})"
    weights = np.eye(3) if contacts == "none" else TRAVEL
    return " + ".join(f"{weights[region, place]} * I{age}{place} / {everyone(place)}" for place in range(3))


def by_hand(contacts):
    lines = []
    for age, region in CELLS:
        met = (f"{(HOME + 0.5 * SCHOOL)[age, other]} * ({prevalence_met(contacts, other, region)})" for other in (0, 1))
        lines.append(f"in{age}{region}: S{age}{region} -> I{age}{region} each {0.1 / (1 + age)} * ({' + '.join(met)})")
        lines.append(f"I{age}{region} -> R{age}{region} each 0.2")
    lines += [f"{name}0{region} -> {name}1{region} each 0.01" for name in "SIR" for region in range(3)]
    lines += [f"I{age}0 -> I{age}2 each 0.05" for age in (0, 1)]
    lines += [f"{name}{age}{region} -> each 0.002" for name in "SR" for age, region in CELLS]
    lines += [
        f"-> S0{region} total 0.002 * ({' + '.join(f'{n}{a}{region}' for n in 'SIR' for a in '01')})"
        for region in range(3)
    ]
    start = {f"S{age}{region}": int(SIZES[age, region]) for age, region in CELLS}
    start |= {"I00": 10, "I10": 30, "S00": 1990, "S10": 5970}
    names = " ".join(f"{name}{age}{region}" for name in "SIR" for age, region in CELLS)
    return theory_of(text_of(names, *lines, start=start, horizon=40))


def in_dimensions(contacts):
    return text_of(
        "S I* R",
        "S -> I each risk * force",
        "I -> R each gamma",
        "*[child] -> *[adult] each 0.01",
        "I[north] -> I[isle] each 0.05",
        "S, R -> each 0.002",
        "-> S[child] total 0.002 * sum(N, age)",
        horizon=40,
        population=16_000,
        groups=groups(contacts),
        parameters={"risk": {"by": "age", "value": [1, 0.5]}, "gamma": "1 / 5", "open": 0.5},
        derived={"force": "beta * (mix(I / N, home) + open * mix(I / N, school))", "beta": "gamma / 2"},
        start={"I[north]": 40, "S": "rest"},
        outputs={"young": "I[child]", "also": "sum(I[child])", "share": "young / N[child]", "all": "sum(risk * I)"},
    )


@pytest.mark.parametrize("contacts", [TRAVEL.tolist(), "even", "none"], ids=["matrix", "even", "none"])
def test_dimensions_layers_and_moves_are_the_model_written_by_hand(contacts):
    expected, theory = by_hand(contacts), theory_of(in_dimensions(contacts))
    last = {name: np.reshape([expected[f"last_{name}{a}{r}"] for a, r in CELLS], (2, 3)) for name in "SIR"}
    cases = np.reshape([expected[f"total_in{age}{region}"] for age, region in CELLS], (2, 3))
    cases[:, 0] += 10, 30
    wanted = {f"last_{name}[{AGES[a]},{REGIONS[r]}]": last[name][a, r] for name in "SIR" for a, r in CELLS}
    children = last["I"][0].sum()
    wanted |= {
        "final_size[adult,isle]": cases[1, 2] / SIZES[1, 2],
        "final_size[child]": cases[0].sum() / SIZES[0].sum(),
        "final_size[north]": cases[:, 0].sum() / SIZES[:, 0].sum(),
        "last_R[isle]": last["R"][:, 2].sum(),
        "last_young": children,
        "last_young[north]": last["I"][0, 0],
        "last_also": children,
        "last_share": children / sum(each[0].sum() for each in last.values()),
        "last_all": children + 0.5 * last["I"][1].sum(),
    }
    assert {name: theory[name] for name in wanted} == pytest.approx(wanted, rel=1e-6, abs=1e-6)


def test_mix_without_a_layer_is_the_layers_sum():
    outputs = {"both": "mix(X)", "each": "mix(X, home) + mix(X, school)"}
    text = text_of("X", groups=groups(TRAVEL.tolist()), start={"X": [1, 2, 3, 4, 5, 6]}, outputs=outputs)
    theory = theory_of(text)
    expected = np.kron(HOME + SCHOOL, TRAVEL) @ np.arange(1, 7)
    for name in outputs:
        assert [theory[f"last_{name}[{AGES[a]},{REGIONS[r]}]"] for a, r in CELLS] == pytest.approx(expected)


def test_derived_names_and_several_sources_give_the_very_runs_of_the_long_form():
    common = {"population": 300, "start": {"I": 5, "S": "rest"}, "parameters": {"r0": 3, "days": 2}}
    short = text_of("S I* R", "S -> I each force", "I -> R after exp(days)", "* -> each 0.1", **common)
    short += 'derived = { force = "beta * I / N", beta = "r0 / days" }'
    deaths = [f"{name} -> each 0.1" for name in "SIR"]
    long = text_of("S I* R", "S -> I each r0 / days * I / N", "I -> R after exp(days)", *deaths, **common)
    assert np.array_equal(runs_of(short, [1, 5], 20)["R"], runs_of(long, [1, 5], 20)["R"])


TOWNS = {"names": ["a", "b", "c"], "sizes": [1, 1, 1]}
FLOWS = {"flows.csv": {"text": "from,to,rate\na,b,0.5\nb,c,0.25\nc,a,0.125\nb,a,0\n"}}


def test_moves_along_a_table_have_the_chains_law():
    text = text_of("X", "* -> * along flows.csv * pace", groups=TOWNS, files=FLOWS, start={"X[a]": 20})
    text += "parameters = { pace = 1 }"
    chances = expm(2 * 3 * np.array([[-0.5, 0.5, 0], [0, -0.25, 0.25], [0.125, 0, -0.125]]))[0]
    counts = runs_of(text, [3], 4000, pace=2)
    totals = [counts[f"X[{town}]"].sum() for town in "abc"]
    assert stats.chisquare(totals, 80_000 * chances).pvalue > 1e-3


@pytest.mark.parametrize(
    "move",
    [
        {"transitions": ["X[a] -> X[b] each 1", "X[b] -> X[a] after exp(0.5)"]},
        {"transitions": ["X -> X along flows.csv * 4"]},
        {"events": ["every 0.5 from 0.5: move 0.5 of *[a] to *[b]"]},
    ],
)
def test_changing_group_does_not_restart_a_time_spent(move):
    lines = ["X -> after gamma(4, 2)", *move.get("transitions", ())]
    text = text_of(
        "X", *lines, horizon=5, groups=TOWNS, files=FLOWS, start={"X[a]": 1000}, events=move.get("events", [])
    )
    theory = theory_of(text)
    assert theory["last_X"] == pytest.approx(1000 * stats.gamma(4).sf(5), rel=1e-6)
    assert theory["last_X[b]"] > 10


def test_groups_may_have_laws_of_their_own():
    lines = "X[a] -> after gamma(4, 2)", "X[b] -> after gamma(3, 1)", "X[c] -> after exp(2)"
    theory = theory_of(text_of("X", *lines, horizon=3, groups=TOWNS, start={"X": 300}))
    expected = stats.gamma(4).sf(3), stats.gamma(9, scale=1 / 3).sf(3), np.exp(-1.5)
    assert [theory[f"last_X[{town}]"] / 100 for town in "abc"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ({"X": {"by": "region", "value": [40, 8, 0]}}, [10, 2, 0, 30, 6, 0]),
        ({"X": "seeds"}, [10, 2, 0, 30, 6, 0]),
        ({"X": "seeds[south] * 2"}, [2, 1, 1, 6, 3, 3]),
        ({"X[isle,adult]": 7, "X": 16}, [2, 1, 1, 6, 3, 7]),
        ({"X[child]": "0.1 * N"}, [20, 10, 10, 0, 0, 0]),
    ],
)
def test_count_for_several_groups_is_shared_out_by_size(start, expected):
    seeds = {"seeds": {"by": "region", "value": [40, 8, 0]}}
    text = text_of("X", population=1600, groups=groups("none"), parameters=seeds, start=start)
    assert list(setting_of(request_of(text).values).start["X"]) == expected


def test_turning_a_knob_keeps_the_network():
    text = in_dimensions("even")
    networks = [
        setting_of(request_of(text, **knobs).values).expansion.network for knobs in ({}, {"risk": "3,1", "open": 0})
    ]
    assert networks[0] is networks[1]


def test_runs_report_the_margins_too():
    quantities = result_of(in_dimensions("none"), replicates=2).quantities
    parts = [quantities[f"last_R[child,{region}]"].simulated for region in REGIONS]
    assert quantities["last_R[child]"].simulated == pytest.approx(sum(parts))
