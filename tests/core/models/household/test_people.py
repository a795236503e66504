import numpy as np

from epiterm.core import run
from support.models import series


def test_town_adds_up_to_its_curve():
    result = run("household", "people", replicates=1, seed=2)
    town, curve = result.charts[0], series(result, "infected", "run", chart=1)
    assert (len(town.homes), town.homes.sum()) == (45, len(town.start))
    assert [town.states_at(time).sum() for time in curve.x] == curve.y.tolist()


def test_without_spread_outside_no_other_home_gets_a_case():
    town = run("household", "people", global_rate=0, local_rate=9, replicates=1, seed=2).charts[0]
    homes = np.repeat(np.arange(45), town.homes)[town.who.astype(int)]
    assert set(homes[town.times == 0]) == set(homes[town.times > 0]) != set(range(45))


def test_large_town_follows_the_limit():
    result = run("household", "people", households=1200, initial_share=0.4, replicates=1, seed=2)
    played, limit = (series(result, "infected", role, chart=1).y for role in ("run", "theory"))
    # The count's deviation is about 2√N, and 20 units of time average several looks at it.
    assert abs(played.mean() - limit.mean()) < 3 * np.sqrt(len(result.charts[0].start))
