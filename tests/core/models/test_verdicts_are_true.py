"""Over random parameters of every view, a clear gap is never passed over."""

import math
import re

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from epiterm.core import InputError
from epiterm.core.base.errors import Cancelled
from epiterm.core.declare.parameter_types import Count, Number
from epiterm.core.declare.verdicts import LONGEST
from epiterm.core.models.request import Request
from support.budget import results_within, usual_work
from support.models import FIRST_VIEWS, small


def plausible(parameter, default):
    """What a user reaches with a few presses of an arrow key."""
    kind = parameter.kind
    nudged = st.integers(-6, 6).map(lambda steps: kind.nudge(default, steps))
    if isinstance(default, str) and isinstance(kind, Number):
        return nudged | (st.integers(1, 20) if isinstance(kind, Count) else st.floats(0.5, 12))
    return nudged


@pytest.mark.parametrize(("model", "view"), [each for each in FIRST_VIEWS if each.values[1].replicates])
@settings(max_examples=settings().max_examples // 15)
@given(data=st.data())
def test_gap_past_five_errors_and_five_percent_differs_and_warns(model, view, data):
    """An example counts only once its 128 runs have been checked; hypothesis fails the test if none does."""
    sizes = small(view)
    defaults = Request.create(model.name, view.name).defaults
    choices = {name: plausible(model.parameter(name), defaults[name]) for name in view.parameters if name not in sizes}
    chosen = data.draw(st.fixed_dictionaries({}, optional=choices))
    try:
        request = Request.create(model.name, view.name, sizes | chosen, 1, 128)
        # A few of these would run for hours. What they show on the way must be as true as the end.
        for result in results_within(request, 100 + 2 * usual_work(model.name, view.name, 128)):
            check(result)
    except InputError, Cancelled:
        reject()


def clear_gap(quantity, predicted, replicates):
    """Five errors and 5%, and what a few runs of a kind that has not come up could add."""
    if replicates < 100 or not quantity.stderr or not quantity.simulated:
        return math.inf
    unseen = max(abs(quantity.simulated), abs(predicted)) / (quantity.gap_scale or abs(predicted))
    if quantity.gap < 0:  # the runs may lack their rare large ones, the more so the more uneven they are
        unseen *= 1 + 3 * replicates * (quantity.stderr / quantity.simulated) ** 2
    return max(5 * quantity.gap_stderr, 0.05) + 10 * unseen / replicates


def check(result):
    compared = {name: each for name, each in result.quantities.items() if each.gap is not None}
    assert (result.verdict is not None) == bool(compared)
    for name, quantity in compared.items():
        predicted = quantity.exact if quantity.theory is None else quantity.theory
        if predicted is not None:
            assert (quantity.gap > 0) == (quantity.simulated > predicted), name
        if quantity.gap_stderr and abs(quantity.gap) > clear_gap(quantity, predicted, result.replicates):
            assert result.verdict.state == "differs"
            assert any(note.startswith("Warning:") for note in result.notes)
    assert not result.verdict or not re.search(r"Perhaps|\bmay (?!miss)", result.verdict.text)
    assert not result.verdict or len(result.verdict.text) <= LONGEST
