"""Conditions that are not linear in time."""

import math

import numpy as np
import pytest

from epiterm.core import InputError
from epiterm.core.markov.theory.tape import Tape
from epiterm.core.models.written.building.setting import setting_of
from epiterm.core.models.written.timing.switches import MOST_CHANGES
from support.examples.written import request_of, text_of


def get_switch_schedule(condition, horizon, **tables):
    text = text_of("X", f"-> X total if({condition}, 2, 1)", horizon=horizon, **tables)
    setting = setting_of(request_of(text).values)
    return setting.inputs.schedules[setting.expansion.switches[-1].name]


@pytest.mark.parametrize("frequency", [1, 150])
def test_switch_times_are_the_roots_of_the_condition(frequency):
    times = get_switch_schedule(f"cos({frequency} * t) > 0", 200).times
    roots = np.arange(math.pi / 2, 200 * frequency, math.pi) / frequency
    assert times[1:] == pytest.approx(roots, rel=1e-13)


def test_each_segment_uses_its_own_scheduled_value():
    schedule = get_switch_schedule("t * t > level", 5, parameters={"level": {"schedule": "0:1,2:9"}})
    assert schedule.times == pytest.approx((0, 1, 2, 3))
    assert schedule.values == (0, 1, 0, 1)


@pytest.mark.parametrize("condition", ["sin(1e6 * t) > 0", "sin(t^4) > 0", "sin(t)^2 + cos(t)^2 > 1"])
def test_condition_that_cannot_be_resolved_is_refused_after_bounded_work(condition, monkeypatch):
    batch_sizes = []

    def record_batch(tape, states, parameters, times, evaluate=Tape.values):
        batch_sizes.append(len(times))
        return evaluate(tape, states, parameters, times)

    monkeypatch.setattr(Tape, "values", record_batch)
    with pytest.raises(InputError, match="changes too often"):
        get_switch_schedule(condition, 200)
    assert len(batch_sizes) < 60
    assert 0 < sum(batch_sizes) < 10 * MOST_CHANGES
