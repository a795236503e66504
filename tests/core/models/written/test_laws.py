"""Runs of small files against master equations that are written out here, and what any file's runs must keep."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from epiterm.core import run
from support.examples.written import limit_curve, result_of, runs_of, text_of, theory_of, warnings_of


def evolved(law, states, moves, start, end):
    """The law at `end`. `moves(time, *state)` gives (rate, change) pairs."""
    places = {state: place for place, state in enumerate(states)}

    def slope(time, chances):
        result = np.zeros(len(states))
        for place, state in enumerate(states):
            for rate, change in moves(time, *state):
                if rate:
                    result[place] -= rate * chances[place]
                    result[places[tuple(a + b for a, b in zip(state, change, strict=True))]] += rate * chances[place]
        return result

    return integrate.solve_ivp(slope, (start, end), law, rtol=1e-6, atol=1e-9).y[:, -1]


def assert_same_law(sample, values, law):
    """By chi-squared over the distinct rows of `values`, with the rare ones pooled."""
    expected = {}
    for value, chance in zip(map(tuple, values), law, strict=True):
        expected[value] = expected.get(value, 0) + chance * len(sample)
    rows, counts = np.unique(sample, axis=0, return_counts=True)
    seen = dict(zip(map(tuple, rows.tolist()), counts, strict=True))
    assert seen.keys() <= expected.keys()
    common = [value for value, count in expected.items() if count > 10]
    observed, wanted = (np.array([table.get(value, 0) for value in common]) for table in (seen, expected))
    rest = ((observed.sum() - wanted.sum()) ** 2) / max(len(sample) - wanted.sum(), 1)
    assert len(common) > 5
    assert stats.chi2.sf(((observed - wanted) ** 2 / wanted).sum() + rest, len(common)) > 1e-3


def states_within(people, kinds):
    return [state for state in np.ndindex(*[people + 1] * kinds) if sum(state) <= people]


@pytest.mark.parametrize("method", ["direct", "leap"])
def test_stages_time_a_schedule_and_events(method):
    text = text_of(
        "S I* R",
        "S -> I each contact * (1 + sin(3 * t)) * I / 4",
        "I -> R (0.7) | S (0.3) after gamma(2, sqrt(2))",
        "I -> R total 0.2",
        events=["at 1.5: move 0.3 of I to S"],
        parameters={"contact": {"schedule": "0:2,1:0.5"}},
        start={"S": 3, "I": 2},
    )

    def moves(time, s, early, late):
        infected = early + late
        return [
            (s * (2 if time < 1 else 0.5) * (1 + np.sin(3 * time)) * infected / 4, (-1, 1, 0)),
            (early, (0, -1, 1)),
            (0.3 * late, (1, 0, -1)),
            (0.7 * late + 0.2 * late / max(infected, 1), (0, 0, -1)),
            (0.2 * early / max(infected, 1), (0, -1, 0)),
        ]

    states = states_within(5, 3)
    law = np.array([state == (3, 2, 0) for state in states], float)
    law = evolved(evolved(law, states, moves, 0, 1 - 1e-9), states, moves, 1, 1.5)
    moved = np.zeros(len(states))
    for (s, early, late), chance in zip(states, law, strict=True):
        for a, b in np.ndindex(early + 1, late + 1):
            share = stats.binom.pmf([a, b], [early, late], 0.3).prod()
            moved[states.index((s + a + b, early - a, late - b))] += chance * share
    runs = runs_of(text, [1.5, 3], 40_000, method=method)
    values = [(s, early + late) for s, early, late in states]
    for column, law in enumerate((moved, evolved(moved, states, moves, 1.5, 3))):
        assert_same_law(np.column_stack([runs["S"][:, column], runs["I"][:, column]]), values, law)


def test_groups_mix_by_rows():
    groups = {"names": ["a", "b"], "sizes": [2, 3], "contacts": [[1, 2], [0.5, 0]]}
    text = text_of("S I* R", "S -> I each mix(I / N)", "I -> R each g", groups=groups, parameters={"g": [1, 0.5]})
    runs = runs_of(text + 'start = { I = [1, 0], S = "rest" }', [2], 30_000)

    def moves(time, sa, ia, sb, ib):
        infections = [(sa * (ia / 2 + 2 * ib / 3), (-1, 1, 0, 0)), (sb * 0.5 * ia / 2, (0, 0, -1, 1))]
        return [*infections, (ia, (0, -1, 0, 0)), (0.5 * ib, (0, 0, 0, -1))]

    states = [a + b for a in states_within(2, 2) for b in states_within(3, 2)]
    law = evolved(np.array([state == (1, 1, 3, 0) for state in states], float), states, moves, 0, 2)
    assert_same_law(np.hstack([runs[name] for name in ("S[a]", "I[a]", "S[b]", "I[b]")]), states, law)


def test_pairs_are_drawn_from_hidden_stages_without_replacement():
    text = text_of("X", "X -> after gamma(2, sqrt(2))", "2 X -> X total 0.1 * X * (X - 1)", start={"X": 9})

    def moves(time, early, late):
        # Of a pair in different stages, the one in the earlier stage is kept or not with equal chance.
        others = max(early + late - 1, 0)
        return [(early, (-1, 1)), (late + 0.1 * late * others, (0, -1)), (0.1 * early * others, (-1, 0))]

    states = states_within(9, 2)
    law = evolved(np.array([state == (9, 0) for state in states], float), states, moves, 0, 1)
    assert_same_law(runs_of(text, [1], 40_000)["X"], [(sum(state),) for state in states], law)


def test_constant_outflow_stops_at_zero_and_then_follows_the_inflow():
    text = text_of("S V", "S -> V total 100", "-> S total 10", start={"S": 450})
    found = theory_of(text)
    assert (found["last_S"], found["last_V"]) == pytest.approx((0, 550), abs=1e-3)
    assert runs_of(text, np.arange(11), 200)["S"].min() == 0
    shared = text_of("S R V", "S -> V total 100 * S / (S + R)", "-> S total 10", start={"S": 450})
    assert theory_of(shared)["last_V"] == pytest.approx(550, abs=1e-3)


@pytest.mark.parametrize(
    "transitions",
    [
        ["A -> B total D", "B -> A total 1 + sin(t)", "A -> B after gamma(2, 1.2)"],
        ["2 A -> A + B total min(A, 2)^2", "3 B -> D total D", "A -> B after gamma(2, 1.2)"],
        ["A -> D total 0.3 * N * A / (A + B)", "B -> D total 0.3 * N * B / (A + B)", "D -> A total 1"],
    ],
)
def test_limit_is_solved_through_abrupt_shortages(transitions):
    assert theory_of(text_of("A B D", *transitions, start={"A": 17, "B": 19, "D": 19}))["last_A"] < 0.01


def test_small_ward_in_a_large_population_empties_on_time():
    text = text_of("S H", "H -> S total 4", start={"S": 10**10, "H": 50})
    assert theory_of(text)["last_H"] == pytest.approx(10, abs=0.01)


def test_repeated_arrows_both_count():
    text = text_of("A B", "go: A -> B each 0.1", "A -> B each 0.1", "go: A -> B each 0.1", start={"A": 1000})
    found = theory_of(text)
    assert (found["last_A"], found["total_go"]) == pytest.approx((1000 * np.exp(-3), 2000 / 3 * (1 - np.exp(-3))))


def test_events_apply_in_order_up_to_the_horizon():
    events = ["at 10: add 5 to A", "at 10: move 1 of A to B", "at 0: set A to 2", "at 10.5: set B to 0"]
    result = result_of(text_of("A B", events=events), replicates=3)
    assert (result.quantities["last_B"].theory, result.quantities["last_B"].simulated) == (7, 7)
    assert limit_curve(result, "A")[1][[0, -2, -1]].tolist() == [2, 2, 0]


def test_cases_that_events_bring_count_as_infected():
    events = ["at 0: add 2 to I", "at 3: move 0.5 of S to I", "at 3.01: move 1 of I to R"]
    text = text_of("S I* R", "I -> R each 1", start={"S": 99, "I": 1}, events=events)
    size = result_of(text, replicates=2000).quantities["final_size"]
    assert size.theory == pytest.approx(0.525)
    assert size.simulated == pytest.approx(0.525, abs=4 * size.stderr)


def test_outputs_with_groups_are_totals_ratios_or_sums():
    groups = {"names": ["a", "b"], "sizes": [100, 300], "contacts": [[1, 0], [0, 1]]}
    outputs = {"share": "A / N", "spare": "50 - A", "weighed": "w * A", "twice": "2 * weighed", "mean": "w", "f": "go"}
    keys = {"groups": groups, "parameters": {"w": [1, 5]}, "start": {"A": [10, 20], "B": "rest"}, "outputs": outputs}
    found = theory_of(text_of("A B C", "go: B -> C total 2", **keys))
    assert [found[f"last_{name}"] for name in outputs] == pytest.approx([30 / 400, 20, 110, 220, 4, 4])
    assert (found["last_share[a]"], found["last_f[b]"]) == pytest.approx((0.1, 2))


def test_start_is_shared_out_in_whole_people():
    groups = {"names": [*"abc"], "sizes": [1, 1, 1], "contacts": [[1] * 3] * 3}
    start = {"A": 10, "B": "p * population", "C": "rest"}
    found = theory_of(text_of("A B C", population=100, groups=groups, start=start, parameters={"p": [0, 0.5, 0.1]}))
    assert [[found[f"last_{name}[{group}]"] for group in "abc"] for name in "ABC"] == [
        [4, 3, 3],
        [0, 17, 3],
        [30, 13, 27],
    ]


@pytest.mark.parametrize(("name", "model"), [("patients", "hospital"), ("admissions", "hospital"), ("V", "ages")])
def test_linear_noise_is_the_spread_of_the_runs(name, model):
    parameters = {"cover": 0.3} if model == "ages" else {}
    result = run(model, replicates=300, seed=1, population=20_000, initial_infected=400, horizon=60, **parameters)
    _, _, deviation = limit_curve(result, name)
    bands = [each for chart in result.charts for each in chart.series if each.name == name and hasattr(each, "level")]
    simulated = next(band for band in bands if (band.role, band.level) == ("simulated", 0.95))
    assert (simulated.high - simulated.low)[60:].mean() == pytest.approx(3.92 * deviation[60:].mean(), rel=0.12)


def test_rates_that_do_not_scale_are_warned_of():
    def warnings(rate):
        start = {"I": 100, "S": "rest"}
        return warnings_of(
            result_of(text_of("S I* R", f"S -> I {rate}", "I -> R each 1", population=1000, start=start))
        )

    for rate in ("total 0.002 * S * I", "total 5"):
        assert "does not scale with the population" in warnings(rate)
    for rate in ("total 2 * S * I / population", "each 2 * (I - 1) / N * min(I, 1) + 0.01", "total population / 100"):
        assert not warnings(rate)


@pytest.mark.parametrize(
    ("model", "view", "parameters", "words"),
    [
        ("sir", "paths", {"initial_infected": 1}, "40% of runs die out early"),
        ("sirs", "paths", {"immune_years": 5, "season": 0.5, "population": 2000, "horizon": 20}, "and returns"),
        ("sir", "outbreak", {"r0": 1.02, "initial_infected": 1}, "do not separate"),
        ("sir", "outbreak", {"contact": "20:0.1", "initial_infected": 1}, "A change stops the outbreak"),
    ],
)
def test_prediction_outside_its_range_says_so(model, view, parameters, words):
    assert words in warnings_of(run(model, view, replicates=0, **parameters))


def test_linear_noise_says_when_it_is_rough():
    def is_rough(**parameters):
        return "rough guide" in " ".join(run("sir", replicates=0, **parameters).notes)

    assert is_rough(initial_infected=2)
    assert not is_rough()


def test_no_r0_where_cases_do_not_act_independently_or_never_recover():
    for transitions, words in (
        (["S -> I each 0.1 * sqrt(I)", "I -> R each 1"], "There is no R0"),
        (["S -> I each I / N", "I -> R total 1"], "There is no R0"),
        (["S -> I each I / N"], "R0 is infinite"),
    ):
        result = result_of(text_of("S I* R", *transitions, start={"S": 99, "I": 1}))
        assert "r0" not in result.quantities
        assert words in " ".join(result.notes)


def test_band_narrows_like_the_root_of_the_population():
    slope = run("sir", "convergence", replicates=200, seed=1).quantities["slope"]
    assert abs(slope.simulated + 0.5) < 4 * slope.stderr < 0.1


WEIGHTS = {"A": 1, "B": 1, "C": 2, "D": 3}
SIDES = {1: ["A", "B"], 2: ["2 A", "A + B", "C"], 3: ["D", "C + B", "3 B"]}
RATES = ["3", "0.1 * A * B / N", "1 + sin(t)", "abs(C - D)", "k * A / (B + 1)", "min(A, 2) ^ 2", "mix(D)"]


@st.composite
def conserving_transitions(draw):
    sides = st.sampled_from(SIDES[draw(st.sampled_from([1, 2, 3]))])
    left = draw(sides)
    right = draw(st.one_of(sides, st.tuples(sides, sides).map(lambda pair: "{} (0.25) | {} (0.75)".format(*pair))))
    hows = [f"total {rate}" for rate in RATES]
    if left in WEIGHTS:
        hows += ["each k", "each 0.1 * B", "after exp(2)"]
    return f"{left} -> {right} {draw(st.sampled_from(hows))}"


@settings(max_examples=settings().max_examples // 3)
@given(
    st.lists(conserving_transitions(), min_size=1, max_size=4),
    st.sampled_from([[], ["A -> B after gamma(2, 1.2)"]]),
    st.lists(st.integers(0, 30), min_size=4, max_size=4),
    st.sampled_from(["direct", "leap"]),
)
def test_counts_stay_whole_and_what_is_conserved_is_conserved(transitions, staged, counts, method):
    start = dict(zip(WEIGHTS, counts, strict=True))
    keys = {"start": start, "events": ["at 2: move 0.5 of A to B"], "parameters": {"k": {"schedule": "0:1,3:0.2"}}}
    text = text_of("A B C D", *transitions, *staged, horizon=5, **keys)
    conserved = sum(WEIGHTS[name] * count for name, count in start.items())
    runs = runs_of(text, np.linspace(0, 5, 11), 20, method=method)
    assert all((rows >= 0).all() and (rows == rows.round()).all() for rows in runs.values())
    assert (sum(WEIGHTS[name] * rows for name, rows in runs.items()) == conserved).all()
    found = theory_of(text)
    assert sum(WEIGHTS[name] * found[f"last_{name}"] for name in WEIGHTS) == pytest.approx(conserved, abs=1e-5)


@pytest.mark.parametrize(
    ("rate", "horizon", "area"),
    [
        ("1000 * max(0, 1 - abs(t - 33.3) * 10)", 1000, 100),
        ("1000 * max(0, 1 - abs(t - 100) * 10)", 1000, 100),
        ("0.01 + 500 * exp(-((t - 700.7) / 0.01)^2)", 3650, 36.5 + 5 * np.pi**0.5),
        ("1 - min(1, max(0, 2 - 20 * abs(t - 41.9)))", 500, 500 - 0.15),
        ("100 * max(0, cos(t / 10) - 0.9999) / 0.0001", 100 * np.pi, 100 * 5 * 4 / 3 * 10 * np.arccos(0.9999)),
    ],
)
def test_limit_does_not_step_over_a_short_pulse(rate, horizon, area):
    text = text_of("X", f"-> X total {rate}", horizon=horizon)
    assert theory_of(text)["last_X"] == pytest.approx(area, rel=1e-4)


def test_gap_of_the_peak_day_does_not_depend_on_the_horizon():
    short, long = (run("sir", horizon=horizon, replicates=20, seed=1, method="direct") for horizon in (100, 3000))
    assert long.quantities["peak_time"].gap == pytest.approx(short.quantities["peak_time"].gap, abs=1e-4)


def test_start_that_rounding_changes_is_flagged():
    assert "I from 0.4 to 0" in warnings_of(run("sir", initial_infected=0.4, replicates=0))
    assert "rounded" not in warnings_of(run("sir", initial_infected=40.4, replicates=0))
