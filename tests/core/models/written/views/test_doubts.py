"""Diagnostics for an R0 that does not predict the size of the outbreak."""

import pytest

from epiterm.core import stream
from support.examples.written import result_of, text_of, theory_of, warnings_of

TOWN = {"population": 10_000, "horizon": 3000, "start": {"I": 100, "S": "rest"}}
INFECTION, RECOVERY = "S -> I each 0.4 * I / N", "I -> R each 0.2"


@pytest.mark.parametrize(
    "transitions",
    [
        ["S -> R each 0.0001"],
        ["S -> R total 5"],
        ["S -> V each 0.001", "V -> I each 0.04 * I / N"],
        ["-> R total 10", "S, R -> each 0.001"],
    ],
    ids=["vaccination", "daily doses", "leaky vaccine", "immune newborns"],
)
def test_r0_is_for_the_start_where_settling_leaves_nobody_susceptible(transitions):
    result = result_of(text_of("S I* R V", INFECTION, RECOVERY, *transitions, **TOWN), horizon=100)
    assert result.quantities["r0"].theory == pytest.approx(2)
    assert "R0" not in warnings_of(result)


def test_r0_is_for_the_settled_population_where_protection_wanes():
    transitions = INFECTION, RECOVERY, "V -> S each 0.001", "V -> I each 0.04 * I / N"
    quantities = theory_of(text_of("S I* R V", *transitions, **TOWN | {"start": {"I": 100, "V": "rest"}}), horizon=9)
    assert (quantities["r0"], quantities["r_start"]) == pytest.approx((2, 0.2))


@pytest.mark.parametrize("total", ["population", "N"])
def test_seasonal_births_do_not_inflate_r0(total):
    turnover = ["-> S total 20 * (1 + cos(2 * pi * t / 365))", *(f"{name} -> each 0.002" for name in "SIR")]
    result = result_of(text_of("S I* R", f"S -> I each 0.4 * I / {total}", RECOVERY, *turnover, **TOWN), horizon=20)
    assert result.quantities["r0"].theory == pytest.approx(0.4 / 0.202)
    assert "R0" not in warnings_of(result)


def test_seasonal_vaccination_of_newborns_has_a_warning():
    births = "-> S (0.5 - 0.4 * cos(t / 58)) | R (0.5 + 0.4 * cos(t / 58)) total 20"
    result = result_of(text_of("S I* R", INFECTION, RECOVERY, births, "* -> each 0.002", **TOWN), horizon=20)
    assert "if they stayed as at time 0" in warnings_of(result)


@pytest.mark.parametrize(
    ("transitions", "keys", "words"),
    [
        (
            [INFECTION, "-> S total 2", "-> R total 8", *(f"{each} -> each 0.001" for each in "SIR")],
            {},
            "write R = 8000",
        ),
        (["S -> I each c * I / N"], {"parameters": {"c": {"schedule": "0:0.1,5:0.6"}}}, "they change"),
        (["S -> I each 0.1 * I / N + 0.01"], {}, "from outside"),
        (["S -> I each (0.1 + 30 * I / N) * I / N"], {}, "these are many"),
    ],
)
def test_r0_under_one_beside_a_large_outbreak_is_explained(transitions, keys, words):
    warnings = warnings_of(result_of(text_of("S I* R", *transitions, RECOVERY, **TOWN, **keys), horizon=100))
    assert "but the outbreak is large" in warnings
    assert words in warnings


def test_warnings_follow_the_first_curves_before_any_run_is_made():
    results = stream("sir", initial_infected=1, replicates=10, seed=1, workers=1)
    curves, with_notes = next(results), next(results)
    results.close()
    assert curves.quantities.items() <= with_notes.quantities.items()
    assert [chart.title for chart in curves.charts] == [chart.title for chart in with_notes.charts]
    assert with_notes.replicates == 0
    assert "die out early" in warnings_of(with_notes)


def test_population_that_never_settles_is_not_also_said_to_have_settled():
    keys = TOWN | {"start": {"S": 5000, "I": 100, "R": "rest"}}
    notes = " ".join(
        result_of(text_of("S I* R", INFECTION, RECOVERY, "S -> each 0.01", "R -> each 0.01", **keys)).notes
    )
    assert "is not seen to settle" in notes
    assert "has settled" not in notes
