"""Short ways to ask a model something."""

import re

import numpy as np
import pytest

from epiterm.core import run
from epiterm.core.models import all_models

VIEWS = [pytest.param(model, view, id=f"{model.name}-{view.name}") for model in all_models() for view in model.views]
# For slow tests: each model's first view every time, and its others among the long checks.
FIRST_VIEWS = [
    pytest.param(model, view, id=f"{model.name}-{view.name}", marks=() if view is model.views[0] else pytest.mark.long)
    for model in all_models()
    for view in model.views
]
SIZES = {"population": 600, "households": 150, "side": 20}


def small(view):
    return {name: size for name, size in SIZES.items() if name in view.parameters}


def check_answer(result):
    """One sentence that fits, in which no number is missing."""
    assert 0 < len(result.answer) <= 160, result.view
    assert result.answer.endswith(".")
    assert not re.search(r"\b(nan|inf|None)\b", result.answer), result.answer


def quantities(model, view=None, replicates=0, **parameters):
    return run(model, view, replicates=replicates, seed=1, **parameters).quantities


def series(result, name, role, chart=0):
    """The line, points or histogram of that name and role."""
    found = (each for each in result.charts[chart].series if (each.name, each.role) == (name, role))
    return next(each for each in found if not hasattr(each, "level"))


def digits(text):
    """Equal to a reference value as far as it is written."""
    return pytest.approx(float(text), abs=0.6 * 10.0 ** -len(text.partition(".")[2]))


def generator(start, moves):
    """The states of a small Markov chain that `start` can reach, and its rate matrix.

    `moves(state)` gives (rate, next state) pairs. The start is state 0.
    """
    places, states, entries = {start: 0}, [start], []
    for place, state in enumerate(states):
        for rate, target in moves(state):
            if rate > 0:
                if target not in places:
                    places[target] = len(states)
                    states.append(target)
                entries.append((place, places[target], rate))
    matrix = np.zeros((len(states), len(states)))
    for source, target, rate in entries:
        matrix[source, target] += rate
        matrix[source, source] -= rate
    return np.array(states), matrix


def until_absorbed(matrix, reward):
    """The mean total, from state 0, of `reward` per unit of time in each state that can still be left."""
    live = np.diag(matrix) < 0
    return np.linalg.solve(-matrix[np.ix_(live, live)], reward[live])[0]
