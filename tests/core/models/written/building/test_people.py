"""Counters, water and mosquitoes are not people."""

import pytest
from scipy.optimize import brentq

from epiterm.core import run
from epiterm.core.models.written.syntax.source import ModelFileError
from support.examples.written import result_of, text_of, theory_of

TOWN = {"format": 2, "population": 10_000, "horizon": 400, "people": ["S", "I", "R"]}
FINAL_SIZE = brentq(lambda z: 1 - z - 0.999 * 2.718281828459045 ** (-2 * z), 0.1, 1)


def test_counter_is_not_in_n_or_among_the_rest():
    transitions = "S -> I + C each 0.5 * I / N", "I -> R each 0.25"
    theory = theory_of(text_of("S I* R C", *transitions, start={"I": 10, "C": 500, "S": "rest"}, **TOWN))
    assert theory["final_size"] == pytest.approx(FINAL_SIZE, rel=1e-6)
    assert theory["last_C"] == pytest.approx(500 + 10_000 * FINAL_SIZE - 10, rel=1e-6)


def test_what_is_shed_is_no_case():
    transitions = "S -> I each 0.05 * W / N", "I -> I + W each 10", "W -> each 1", "I -> R each 0.25"
    text = text_of("S I* R W*", *transitions, start={"I": 10, "S": "rest"}, **TOWN)
    quantities = result_of(text, replicates=4).quantities
    assert quantities["final_size"].theory == pytest.approx(FINAL_SIZE, rel=1e-6)
    assert quantities["ever_infected"].simulated == quantities["last_R"].simulated
    assert quantities["peak_infected"].theory < 0.16


def test_mosquitoes_are_no_cases():
    quantities = run("vector", replicates=0).quantities
    assert quantities["ever_infected"].theory == pytest.approx(10_000 - quantities["last_Sh"].theory)


@pytest.mark.parametrize(
    ("people", "cause"),
    [([], "at least one"), (["I"], '"rest"'), (["S"], "none of the infected"), (["s"], "'S'"), (9, "such as")],
)
def test_people_that_make_no_sense_are_refused(people, cause):
    with pytest.raises(ModelFileError, match=cause):
        result_of(text_of("S I*", population=9, start={"S": "rest"}, people=people))
