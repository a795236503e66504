"""The runs against the master equation, against the well-mixed model, and against themselves in other batches."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from epiterm.core import run, simulate
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.models.network.simulation import kernel, outputs
from epiterm.core.renewal.agenda_room import Room
from support.examples.contact_graphs import MARKOV, MasterEquation, on, setting_of, weights_of
from support.marks import mostly_long

RUNS = 40_000
GRAPHS = {
    "triangle with a tail": weights_of([(0, 1), (1, 2), (0, 2), (2, 3)]),
    "weighted, with a hermit": weights_of([(0, 1, 5), (1, 2, 0.2), (0, 2, 1), (2, 3, 2), (3, 4, 9), (4, 0, 1)], 6),
    "cube": weights_of([(one, one ^ bit) for one in range(8) for bit in (1, 2, 4)]),
}


def is_within_noise(shares, chances, runs=RUNS):
    return (np.abs(shares - chances) <= 4.5 * np.sqrt(chances * (1 - chances) / runs) + 1e-9).all()


@pytest.mark.parametrize(
    ("name", "initial"), [("triangle with a tail", 1), ("weighted, with a hermit", 2), ("cube", 1)]
)
def test_each_persons_risk_is_the_master_equations(name, initial):
    setting = setting_of(GRAPHS[name], r0=2.5, initial_infected=initial, **MARKOV)
    shares = outputs.fates(new_batch(1, 0, 0, RUNS), setting)["people"].mean(axis=0)
    assert is_within_noise(shares, MasterEquation(GRAPHS[name], 2.5, initial).risks())
    assert not is_within_noise(shares, MasterEquation(GRAPHS[name], 2.8, initial).risks())


@pytest.mark.parametrize("cut", [(0.0, 1.0), (0.4, 0.2), (0.4, 3.0)])
@pytest.mark.parametrize("name", ["weighted, with a hermit", "cube"])
def test_law_of_the_states_in_time_is_the_master_equations(name, cut):
    setting = setting_of(GRAPHS[name], r0=2.5, initial_infected=2, contact=f"{cut[0]}:{cut[1]}", **MARKOV)
    exact, times = MasterEquation(GRAPHS[name], 2.5, 2), np.array([0.3, 1.1])
    paths = outputs.counts(new_batch(1, 0, 0, RUNS), setting, times)["paths"].astype(int)
    for place, time in enumerate(times):
        for curve, state in ((0, 0), (2, 1)):
            chances = np.bincount((exact.states == state).sum(axis=1), exact.at(time, cut), 9)
            assert is_within_noise(np.bincount(paths[:, curve, place], minlength=9) / RUNS, chances)


@pytest.mark.parametrize(
    "disease",
    mostly_long({"profile": "covid", "contact": "12:0.4"}, {"profile": "generation"}, {"profile": "0:0,2:1,3:0.2,9:0"}),
    ids=["covid", "generation", "points"],
)
def test_a_complete_graph_is_the_well_mixed_model(disease):
    # There a case's contacts fall on all N people, and here on the other N − 1.
    shared = {"population": 60, "initial_infected": 3, "horizon": 40, "replicates": 6000, **disease}
    mixed = run("infectivity", r0=2.0, seed=1, workers=1, **shared).quantities
    graph = on("regular(59)", r0=2.0 * 59 / 60, **shared).quantities
    difference = graph["final_size"].simulated - mixed["final_size"].simulated
    assert abs(difference) < 4 * np.hypot(graph["final_size"].stderr, mixed["final_size"].stderr)
    same_r0 = on("regular(59)", r0=2.0, **{**shared, "replicates": 0}).quantities
    assert same_r0["well_mixed_size"].theory == pytest.approx(mixed["final_size"].theory, rel=1e-6)


def test_a_run_that_outgrows_its_queue_gives_the_same_result(monkeypatch):
    setting = setting_of("poisson(8)", population=2000, r0=6)
    usual = outputs.history(new_batch(1, 0, 0, 2), setting)["history"]
    monkeypatch.setattr(kernel, "room_for", lambda _: Room(16, 4, crowded=0, kept=0, buckets=4, span=3.0))
    np.testing.assert_array_equal(outputs.history(new_batch(1, 0, 0, 2), setting)["history"], usual)


def test_infection_passes_only_along_edges_from_the_infectious_to_the_unvaccinated():
    setting = replace(setting_of("negbin(6,5)", population=40_000, vaccinate=0.1, strategy="friends"), one_draw=True)
    infected, onset, recovered, sources = outputs.history(new_batch(1, 0, 0, 1), setting)["history"][0]
    cases = np.flatnonzero(sources >= 0)
    infectors = sources[cases].astype(int)
    assert len(cases) > 5000
    assert setting.graph.matrix[cases, infectors].all()
    assert ((onset[infectors] <= infected[cases]) & (infected[cases] <= recovered[infectors])).all()
    assert np.isnan(infected[setting.orders[0, :4000]]).all()
    assert np.count_nonzero(sources == -1) == 400


def test_simulate_gives_the_runs_that_the_view_summarises():
    given = {"population": 300, "horizon": 50, "vaccinate": 0.1, "replicates": 20, "seed": 4}
    people = simulate("network", **given).runs.people
    assert (people[:, :4].sum(axis=1) == 270).all()
    assert (270 - people[:, 0, -1]).mean() / 300 == pytest.approx(
        run("network", **given).quantities["final_size"].simulated
    )


@pytest.mark.parametrize(
    ("strategy", "probabilities"),
    [("random", [1 / 4] * 4), ("friends", [1 / 8, 3 / 8, 3 / 8, 1 / 8]), ("most-connected", [0, 1 / 2, 1 / 2, 0])],
)
def test_each_replicate_draws_its_vaccinee_with_the_exact_probability(strategy, probabilities):
    """On a path of four people with three first cases, the one who is not infected is the vaccinee."""
    Path("path.csv").write_text("a,b\nb,c\nc,d\n")
    setting, count = setting_of("path.csv", vaccinate=0.25, strategy=strategy, initial_infected=3), 40_000
    frequencies = 1 - outputs.fates(new_batch(1, 0, 0, count), setting)["people"].mean(axis=0)
    assert frequencies == pytest.approx(probabilities, abs=4 * (0.25 / count) ** 0.5)


def test_means_from_different_seeds_scatter_by_their_standard_error():
    options = {"graph": "school", "vaccinate": 0.5, "replicates": 4000}
    sizes = [run("network", "risk", seed=seed, **options).quantities["final_size"] for seed in range(8)]
    variance_ratio = np.var([size.simulated for size in sizes], ddof=1) / np.mean([size.stderr**2 for size in sizes])
    assert 7 * variance_ratio < 24.3  # the 99.9% quantile of chi-squared with 7 degrees of freedom
