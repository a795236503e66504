"""Verdicts on real runs: few false alarms where the theory is exact, and runs added until one is settled."""

import json
import re

import numpy as np
import pytest

from epiterm.cli.main import execute
from epiterm.core import run, stream, sweep
from epiterm.core.models.request import Request
from support.examples.linear import LINEAR, false_alarms
from support.marks import mostly_long


@pytest.fixture(scope="module")
def linear(tmp_path_factory):
    path = tmp_path_factory.mktemp("linear") / "linear.toml"
    path.write_text(LINEAR)
    return str(path)


@pytest.mark.parametrize("count", [60, pytest.param(1000, marks=pytest.mark.long)])
def test_exact_theory_of_random_linear_networks_differs_in_at_most_one_result_of_twenty(linear, count):
    assert false_alarms(linear, count) <= 0.05 * count


RARE_BATCH = """
format = 1
horizon = 1
compartments = ["X", "Y"]
transitions = ["-> X total 50", "-> 1000 X total 0.02", "leaving: X -> Y each 2"]
[start]
X = 0
[groups]
names = ["a", "b"]
sizes = [1, 1]
contacts = [[1, 1], [1, 1]]
"""


def test_rare_batch_that_no_run_shows_raises_no_alarm_in_any_group_flow_or_curve(tmp_path):
    path = tmp_path / "rare.toml"
    path.write_text(RARE_BATCH)
    results = [run(str(path), replicates=30, seed=seed, workers=1) for seed in range(20)]
    unseen = [each for each in results if each.quantities["total_leaving"].gap < -0.2]
    assert len(unseen) >= 3
    assert [each.verdict.text for each in results if each.verdict.state == "differs"] == []
    # Each batch leaves a binomial number, with a chance that depends on when it came.
    chances = 1 - np.exp(-2 * np.linspace(0, 1, 10_001))
    variance = 50 * chances.mean() + 0.02 * (1000 * chances * (1 - chances) + (1000 * chances) ** 2).mean()
    leaving = unseen[0].quantities["total_leaving[a]"]
    added = (leaving.gap_stderr * leaving.theory) ** 2 - leaving.stderr**2
    assert added == pytest.approx(variance / 30, rel=1e-3)


LOPSIDED = """
format = 1
horizon = 4
compartments = ["A", "B", "C"]
transitions = [
    "-> A total drip", "-> 40 A total batch", "-> 2000 B total flood", "A -> 2 A each split",
    "leaving: A -> C each leave", "A -> 300 B each burst",
]
parameters = { first = 1, drip = 1, batch = 1, flood = 1, split = 1, leave = 1, burst = 1 }
start = { A = "first" }
outputs = { both = "A + 3 * B" }
"""
POWERS = {"drip": (-2, 1.7), "batch": (-4, 0), "flood": (-5, -1), "split": (-1, 0.2), "leave": (-1, 0.4)}
POWERS["burst"] = -5, -2.5


@pytest.mark.parametrize("count", mostly_long(20, 500))
def test_means_that_rest_on_very_rare_floods_raise_few_false_alarms(count, tmp_path):
    path, rng, alarms = tmp_path / "lopsided.toml", np.random.default_rng(11), 0
    path.write_text(LOPSIDED)
    for seed in range(count):
        rates = {name: 10 ** rng.uniform(*ends) * (rng.random() < 0.7) for name, ends in POWERS.items()}
        first, replicates = int(rng.choice([0, 1, 5, 100])), int(rng.choice([3, 10, 30, 100, 500, 2000]))
        result = run(str(path), replicates=replicates, seed=seed, workers=1, first=first, **rates)
        alarms += result.verdict.state == "differs"
    assert alarms <= 0.05 * count


NOISY = {"first": 8, "split": 0, "burst": 0, "arrive": 0, "seed": 1}


def test_auto_adds_runs_until_it_is_settled_and_gives_what_that_count_would(linear):
    results = list(stream(linear, replicates="auto", tolerance=0.05, **NOISY))
    counts, last = [result.replicates for result in results], results[-1]
    assert counts == sorted(counts) and 500 < last.replicates < 64 * 500
    assert [result.verdict.state for result in results[-2:]] == ["undecided", "agrees"]
    assert last.quantities == run(linear, replicates=last.replicates, **NOISY).quantities


def test_auto_stops_at_its_budget_and_says_so(linear, capsys):
    words = [f"--{name}={value}" for name, value in NOISY.items()]
    assert execute(["run", linear, *words, "--replicates", "auto", "--tolerance", "1e-4", "--format", "json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["replicates"], result["verdict"]["state"]) == (32_000, "undecided")
    assert re.fullmatch(
        r"The theory fits .* so far\. .*The budget of 32 000 runs is spent\.", result["verdict"]["text"]
    )


def test_repeated_looks_widen_the_bound(linear):
    def bound(replicates):
        verdict = run(linear, replicates=replicates, tolerance=5, **NOISY).verdict
        return float(verdict.text.split("within ")[1].split("%")[0])

    assert bound("auto") > bound(500)


def test_budget_is_less_for_a_larger_population():
    def most(population):
        return max(Request.create("infectivity", None, {"population": population}, 1, "auto").rounds)

    assert [most(population) for population in (100, 10**4, 10**5, 10**7)] == [64_000, 64_000, 4000, 1000]


def test_each_cell_of_a_sweep_gets_the_runs_that_it_needs(linear):
    values = {name: value for name, value in NOISY.items() if name != "first"}
    result = sweep(linear, vary={"first": [8, 8000]}, quantity="last_A", replicates="auto", tolerance=0.05, **values)
    few, many = (cell["replicates"] for cell in result.sweep["cells"])
    assert few > many == 500
