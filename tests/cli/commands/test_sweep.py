import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiterm.core import InputError
from epiterm.core.analyses.sweep.grid import Sweep
from epiterm.core.models import find_model

SWEEP = "sweep chase --vary infection_rate=0.5:1.5:3 --quantity spread_probability --replicates 200"
GRID = f"{SWEEP} --vary population=10:1000:3:log"


def test_cell_is_the_run_with_those_values(epiterm):
    result = epiterm.json(f"{GRID} --seed 3")
    cell = result["sweep"]["cells"][7]
    assert cell.pop("parameters") == {"infection_rate": 1.5, "population": 100}
    alone = epiterm.json("run chase --infection-rate 1.5 --population 100 --replicates 200 --seed 3")
    assert cell.pop("verdict") == alone["verdict"]
    assert cell.pop("caveats", []) == [note for note in alone["notes"] if note.startswith("Warning:")]
    assert cell == alone["quantities"]["spread_probability"]
    assert "gap" in cell
    assert [chart["title"] for chart in result["charts"]] == ["Theory", "Exact", "Simulated"]
    assert result["charts"][2]["values"][1][2] == cell["simulated"]


def test_one_parameter_gives_error_bars_beside_theory(epiterm):
    theory, _, simulated = epiterm.json(SWEEP)["charts"][0]["series"]
    assert theory["y"][1] == 0.5
    assert simulated["low"][1] < simulated["y"][1] < simulated["high"][1]


def test_cells_keep_their_verdicts_and_the_sweep_has_the_gravest(epiterm):
    line = "sweep infectivity --vary initial_infected=1,100 --quantity final_size"
    line += " --replicates 300 --population 3000 --seed 1"
    result = epiterm.json(f"{line} --tolerance 0.1")
    small, large = result["sweep"]["cells"]
    assert (small["verdict"]["state"], large["verdict"]["state"]) == ("differs", "agrees")
    assert result["verdict"]["state"] == "differs"
    assert "10% in 1 of 2 cells, at initial_infected 1" in result["verdict"]["text"]
    assert f"{small['caveats'][0]} (at initial_infected 1)" in result["notes"]
    text = epiterm(f"{line} --tolerance 0.1")
    assert "differs" in text
    assert "agrees" in text


def values_of(spread, name="r0"):
    return Sweep.asked(find_model("infectivity"), {name: spread}, "final_size").varied[0].values


@pytest.mark.parametrize(
    "spread", ["1.5,2,3", "3, 2, 1.5, 2,", "[1.5,2,3]", "1.5 2 3", "1.5;2;3", [1.5, 2, 3], np.array([1.5, 2, 3])]
)
def test_list_of_values_in_any_usual_form(spread):
    assert values_of(spread) == (1.5, 2, 3)


def test_ranges_single_values_and_counts():
    assert values_of("1:2:3:linear") == (1, 1.5, 2)
    assert values_of(2.5) == values_of("2.5") == (2.5,)
    assert values_of(range(100, 400, 100), "population") == (100, 200, 300)
    assert values_of("1k,10 000,1e5", "population") == (1000, 10_000, 100_000)


@given(st.text("0123456789.,:-e[] klog", max_size=9))
def test_any_text_gives_values_or_a_refusal(text):
    try:
        assert all(value >= 0 for value in values_of(text))
    except InputError as error:
        assert "r0" in str(error)


def test_typed_parameter_selects_the_profile_that_has_it(epiterm):
    line = "sweep infectivity --generation gamma(15,9) --vary r0=2,3 --quantity growth_rate --replicates 0"
    assert epiterm.json(line)["parameters"]["generation"] == "gamma(15,9)"


def test_cell_whose_values_do_not_go_together_is_left_blank_with_the_reason(epiterm):
    result = epiterm.json("sweep partner --vary formation_rate=1:8:2 --quantity r0 --replicates 0")
    assert [cell.get("theory") for cell in result["sweep"]["cells"]] == [None, pytest.approx(1)]
    assert "'critical' does not exist" in result["notes"][0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--vary r0=1:2 --quantity r0", "PARAM=LO:HI:COUNT"),
        ("--vary r00=1:2:3 --quantity r0", "Did you mean 'r0'"),
        ("--vary r0=0:2:3:log --quantity r0", "log needs ends above 0"),
        ("--vary r0=1:2:3 --quantity finalsize", "Did you mean 'final_size'"),
        ("--vary r0=1:2:400 --vary reported=0:1:400 --quantity r0", "limit of 100000"),
        ("--vary latent=1:2:3 --profile covid --quantity r0", "has no effect"),
        ("--vary r0=1-3 --quantity r0", "Did you mean r0=1:3:5"),
        ("--vary r0=1..3 --quantity r0", "Did you mean r0=1:3:5"),
        ("--vary r0=1:3:0.5 --quantity r0", "write r0=1:3:5"),
        ("--vary r0 --quantity r0", "PARAM=1.5,2,3"),
        ("--vary population=1,000,10,000 --quantity r0", "not 10,000"),
        ("--vary population=10,20.5 --quantity r0", "population: '20.5'"),
        ("--vary profile=covid,measles --quantity r0", "once for each choice"),
        ("--vary r0=1:2:3 --quantity r0 --resume", "--output"),
    ],
)
def test_bad_sweep_is_refused(options, words, epiterm):
    assert words in epiterm.refusal(f"sweep infectivity {options}")
