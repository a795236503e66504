import pickle

import numpy as np
import pytest

from epiterm.core import InputError
from epiterm.core.models.network.graphs import layout
from epiterm.core.models.network.graphs.vaccination import vaccination_orders
from support.examples.contact_graphs import on, setting_of, weights_of


def graph_of(name, people, seed=1):
    return setting_of(name, seed, population=people).graph


@pytest.mark.parametrize(("contacts", "people"), [(1, 2), (2, 3), (3, 8), (4, 1000), (50, 101), (80, 100), (59, 60)])
def test_regular_graphs_are_simple_and_regular(contacts, people):
    graph = graph_of(f"regular({contacts})", people)
    matrix = graph.matrix.toarray()
    assert (graph.degrees == contacts).all()
    assert (matrix == matrix.T).all()
    assert not matrix.diagonal().any()


@pytest.mark.parametrize(
    ("name", "mean", "sd"),
    [
        ("poisson(10)", 10, 10**0.5),
        ("negbin(10,15)", 10, 15),
        ("households(4,2)", 5, 2**0.5),
        ("power(6,2)", 2.129, 0.4615),
    ],
)
def test_degrees_have_the_mean_and_spread_asked_for(name, mean, sd):
    degrees = graph_of(name, 20_000).degrees
    assert (degrees.mean(), degrees.std()) == pytest.approx((mean, sd), rel=0.005)


def test_small_world_keeps_its_edges_and_moves_the_share_asked_for():
    first, second = graph_of("small-world(6,0.2)", 5000).matrix.nonzero()
    apart = np.minimum((first - second) % 5000, (second - first) % 5000)
    assert len(first) == 6 * 5000
    assert (apart > 3).mean() == pytest.approx(0.2, abs=0.015)


def test_one_seed_gives_one_graph_and_a_worker_is_sent_only_its_recipe():
    graph = graph_of("poisson(5)", 3000)
    sent = pickle.dumps(graph)
    others = [graph_of("poisson(5)", 3000, seed) for seed in (2, 3)]
    assert len(sent) < 1000
    assert np.array_equal(pickle.loads(sent).neighbours, graph.neighbours)
    assert not np.array_equal(others[0].neighbours, graph.neighbours)


def test_friends_are_chosen_as_random_people_would_name_them():
    graph = setting_of(weights_of([(0, 1), (0, 2), (0, 3), (3, 4)], 6)).graph
    orders = vaccination_orders(graph, "friends", 1, 6000)
    named = np.array([2.5, 1 / 3, 1 / 3, 4 / 3, 0.5, 0]) / 5
    assert np.bincount(orders[:, 0], minlength=6) / 6000 == pytest.approx(named, abs=0.025)
    assert (orders[:, -1] == 5).all()


def test_most_connected_goes_by_total_weight():
    graph = setting_of(weights_of([(0, 1, 1), (0, 2, 2), (0, 3, 3), (3, 4, 10)])).graph
    assert vaccination_orders(graph, "most-connected", 1, 1)[0].tolist() == [3, 4, 0, 2, 1]


@pytest.mark.parametrize("has_networkx", [True, False])
def test_those_who_meet_are_drawn_near_each_other(has_networkx, monkeypatch):
    monkeypatch.setattr(layout, "find_spec", lambda _: has_networkx)
    graph = setting_of("school").graph
    places = layout.places_of.__wrapped__(graph)
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    assert distances[graph.matrix.nonzero()].mean() < distances.mean() / 2


@pytest.mark.parametrize(
    ("graph", "parameters", "words"),
    [
        ("poison(5)", {}, "Did you mean 'poisson'"),
        ("regular(2.5)", {}, "k is a whole number"),
        ("negbin(10,2)", {}, "sd runs from just above 3.16"),
        ("small-world(5,0.1)", {}, "k is even"),
        ("regular(10)", {"population": 10}, "needs at least 11 people"),
        ("poisson(10)", {"population": 10**7}, "past the limit of 3e7"),
        ("poisson(5)", {"population": 10**8}, "past the limit of 1e7"),
        ("school", {"initial_infected": 151}, "more than the 150 people"),
        ("school", {"initial_infected": 100, "vaccinate": 0.5}, "more than the 75 people who are not vaccinated"),
        ("absent.csv", {}, "cannot read 'absent.csv'"),
    ],
)
def test_a_graph_that_cannot_be_is_refused(graph, parameters, words):
    with pytest.raises(InputError, match=words):
        on(graph, **parameters)
