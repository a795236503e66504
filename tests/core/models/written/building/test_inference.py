"""A file that omits `people`, or a stage of `infected`, gives the result of the complete file."""

import re
import tomllib

import numpy as np
import pytest

from epiterm.core import run
from epiterm.core.models.written import SHIPPED
from epiterm.core.models.written.fitting import Fitting
from epiterm.core.models.written.syntax.source import ModelFileError
from support.examples.written import request_of, result_of, runs_of, text_of, theory_of, warnings_of

TOWN = {"population": 10_000, "horizon": 3000, "start": {"I": 100, "S": "rest"}}
INFECTION, RECOVERY = "S -> I each 0.4 * I / N", "I -> R each 0.2"
WATER = "S -> I each 0.4 * W / population", RECOVERY, "W -> each 1"
BITES = (
    "S -> I each 0.4 * Z / population",
    RECOVERY,
    "X -> Z each I / population",
    "-> X total 1e4",
    "X -> each 1",
    "Z -> each 1",
)

# Each has R0 = 2.
INCOMPLETE_FILES = {
    "a counter of infections": ("S I* R C", "S -> I + C each 0.4 * I / N", RECOVERY),
    "a counter that is written first": ("S I* R C", "S -> C + I each 0.4 * I / N", RECOVERY),
    "a counter of recoveries": ("S I* R C", INFECTION, "I -> R + C each 0.2"),
    "a counter of days ill": ("S I* R C", INFECTION, RECOVERY, "-> C total I"),
    "a counter that forgets": ("S I* R C", "S -> I + C each 0.4 * I / N", RECOVERY, "C -> each 0.1"),
    "reports after a delay": ("S I* R P C", "S -> I + P each 0.4 * I / N", RECOVERY, "P -> C each 0.2"),
    "a signal that fades": ("S I* R M", INFECTION, RECOVERY, "-> M total 0.5 * I", "M -> each 0.05"),
    "shedding": ("S I* R W*", *WATER, "I -> I + W each 1"),
    "shedding as a birth": ("S I* R W*", *WATER, "-> W total I"),
    "a burst": ("S I* R W*", WATER[0], WATER[2], "I -> 5 W + R each 0.2"),
    "water in two states": ("S I* R V* W*", *WATER, "I -> I + V each 1", "V -> W each 3"),
    "a latent stage": ("S E I* R", "S -> E each 0.4 * I / N", "E -> I each 1", RECOVERY),
    "two latent stages": (
        "S E F I* R",
        "S -> E each 0.4 * I / N",
        "E -> F each 1",
        "F -> I after gamma(2, 1)",
        RECOVERY,
    ),
    "a stage without symptoms": (
        "S A I* R",
        "S -> I (0.3) | A (0.7) each 0.4 * (I + A) / N",
        RECOVERY,
        "A -> R each 0.2",
    ),
    "a later stage": ("S I* H R", "S -> I each 0.4 * (I + H) / N", "I -> H each 0.4", "H -> R each 0.4"),
}


def get_assumed_keys(result):
    return tomllib.loads("\n".join(re.findall(r"(\w+ = \[.*?\]) is assumed", " ".join(result.notes))))


@pytest.mark.parametrize("name", INCOMPLETE_FILES)
def test_incomplete_file_gives_the_closed_forms_and_names_the_assumed_line(name):
    names, *transitions = INCOMPLETE_FILES[name]
    result = result_of(text_of(names, *transitions, **TOWN), "outbreak")
    assert result.quantities["r0"].theory == pytest.approx(2)
    assert result.quantities["final_size"].theory == pytest.approx(0.8002, abs=5e-5)
    assert not warnings_of(result)
    assert len(get_assumed_keys(result)) == 1


@pytest.mark.parametrize("name", ["shedding", "a counter of infections", "a latent stage"])
def test_assumed_line_gives_the_same_replicates_and_no_note(name):
    names, *transitions = INCOMPLETE_FILES[name]
    keys = TOWN | {"population": 500, "horizon": 30}
    incomplete = result_of(text_of(names, *transitions, **keys), replicates=4)
    complete = result_of(text_of(names, *transitions, **keys, **get_assumed_keys(incomplete)), replicates=4)
    assert incomplete.quantities == complete.quantities
    assert not get_assumed_keys(complete)


def test_water_that_both_keys_omit_is_a_stage_and_not_people():
    result = result_of(text_of("S I* R W", *WATER, "I -> I + W each 1", **TOWN))
    assert get_assumed_keys(result) == {"people": ["S", "I", "R"], "infected": ["I", "W"]}
    assert result.quantities["r0"].theory == pytest.approx(2)
    assert result.quantities["ever_infected"].theory == pytest.approx(8002, abs=0.5)


def test_simulate_and_fit_use_the_inferred_keys():
    names, *transitions = INCOMPLETE_FILES["a counter of infections"]
    incomplete, complete = (text_of(names, *transitions, **TOWN, **keys) for keys in ({}, {"people": [*"SIR"]}))
    assert np.array_equal(runs_of(incomplete, [30], 2)["C"], runs_of(complete, [30], 2)["C"])
    names, *transitions = INCOMPLETE_FILES["a latent stage"]
    assert Fitting(request_of(text_of(names, *transitions, **TOWN)).values, 10).r0({}) == pytest.approx(2)


def test_explicit_people_are_kept():
    names, *transitions = INCOMPLETE_FILES["a counter of infections"]
    text = text_of(names, *transitions, **TOWN, people=[*"SIRC"])
    assert theory_of(text)["final_size"] == pytest.approx(0.593, abs=5e-4)


@pytest.mark.parametrize(
    "transitions",
    [[INFECTION, "-> C total 0.001 * population"], ["S -> I + C each 0.4 * I / (N - C)"]],
    ids=["only births fill it", "a rate subtracts it from N"],
)
def test_ambiguous_compartment_is_refused_with_a_line_for_each_reading(transitions):
    with pytest.raises(ModelFileError) as error:
        request_of(text_of("S I* R C", *transitions, RECOVERY, **TOWN))
    readings = [tomllib.loads(line) for line in re.findall(r"people = \[.*?\]", str(error.value))]
    assert readings == [{"people": [*"SIR"]}, {"people": [*"SIRC"]}]
    sizes = [theory_of(text_of("S I* R C", *transitions, RECOVERY, **TOWN, **keys))["final_size"] for keys in readings]
    assert min(abs(size - 0.8002) for size in sizes) < 5e-5 < abs(sizes[0] - sizes[1])


def test_ambiguous_compartment_is_accepted_if_no_rate_reads_the_total():
    text = text_of("S I* R C", "S -> I each 0.4 * I / population", RECOVERY, "-> C total 10", **TOWN)
    assert theory_of(text)["final_size"] == pytest.approx(0.8002, abs=5e-5)


def test_mosquitoes_beyond_the_population_are_not_people():
    text = text_of("S I* R X Z*", *BITES, population=10_000, horizon=100, start={"S": 9900, "I": 100, "X": 10_000})
    assert theory_of(text, "outbreak")["r0_people"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("names", "transitions", "r_start"),
    [
        ("S I* R V B", ["S + B -> V total 0.001 * population"], 2),
        ("S I* R V B", ["B + S -> V total 0.001 * population"], 2),
        ("S I* H* R B", ["I + B -> H total 0.05 * I", "H -> B + R each 0.1"], 1.6),
    ],
)
def test_stock_of_doses_or_beds_is_not_people(names, transitions, r_start):
    keys = TOWN | {"horizon": 100, "start": {"I": 100, "B": 2000, "S": "rest"}}
    quantities = theory_of(text_of(names, INFECTION, RECOVERY, *transitions, **keys))
    assert quantities["r_start"] == pytest.approx(r_start)
    assert "r0_people" not in quantities


def test_latent_stage_is_inferred_when_the_first_cases_are_in_it():
    names, *transitions = INCOMPLETE_FILES["a latent stage"]
    quantities = theory_of(text_of(names, *transitions, **TOWN | {"start": {"E": 100, "S": "rest"}}))
    assert (quantities["r0"], quantities["final_size"]) == pytest.approx((2, 0.8002), abs=5e-5)


@pytest.mark.parametrize(
    "transitions",
    [
        ["-> V total 0.001 * N", "V -> each 0.001"],
        ["S -> S + V each 0.001", "V -> each 0.001"],
        ["-> V total 0.001 * R", "V -> each 0.001"],
        ["S -> V each 0.2 * I / N", "V -> S each 0.1"],
        ["S -> I each 0.0001", "R -> S each 0.01", "S -> V each 0.001"],
        ["R -> I each 0.1 * I / N", "I -> V each 0.01"],
        ["I -> 2 I each 0.001", "R -> R + S each 0.001", "S -> V each 0.001"],
    ],
)
def test_births_quarantine_imports_and_reinfection_change_no_key(transitions):
    assert not get_assumed_keys(result_of(text_of("S I* R V", INFECTION, RECOVERY, *transitions, **TOWN), horizon=50))


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_file_is_complete(name):
    assert not get_assumed_keys(run(name, replicates=0, horizon=1))


def test_population_scales_a_start_that_does_not_read_it():
    text = text_of("S I* R", INFECTION, RECOVERY, population=10_000, horizon=400, start={"S": 9900, "I": 100})
    assert theory_of(text, population=30_000)["ever_infected"] == pytest.approx(3 * 8002.04, abs=0.1)
