import numpy as np
import pytest

from epiterm.core import run, simulate

TOWN = {"population": 120, "initial_infected": 6, "horizon": 60, "seed": 3, "replicates": 1}


@pytest.mark.parametrize("more", [{}, {"immunity": "exp(8)"}, {"contact": "15:0.4", "start": "infectious"}, {"r0": 40}])
def test_town_is_the_run_that_the_seed_gives_without_recording(more):
    town, times = run("infectivity", "people", **TOWN, **more).charts[0], np.linspace(0, 60, 41)
    counted = np.array([np.bincount(town.states_at(time), minlength=4) for time in times]).T
    assert np.array_equal(counted, simulate("infectivity", times=times, **TOWN, **more).runs.people[0, :4])


def test_people_pass_through_the_states_in_order_and_add_up_to_the_size():
    result = run("infectivity", "people", immunity="exp(8)", **TOWN)
    town = result.charts[0]
    histories = [town.into[town.who == person] for person in range(120)]
    assert all(np.array_equal(states, np.arange(1, len(states) + 1) % 4) for states in histories)
    assert max(map(len, histories)) > 4
    assert sum(len(states) > 0 for states in histories) == result.quantities["people_infected"].simulated


def test_city_is_shown_as_a_town_and_says_so():
    result = run("infectivity", "people", population=10**6, initial_infected=500, replicates=1, seed=1)
    assert len(result.charts[0].start) == 10_000
    assert "town of 10 000, with 5 first cases" in result.notes[0]
