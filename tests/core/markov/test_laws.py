"""Whole laws against master equations, by each method."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from epiterm.core.markov import rates
from epiterm.core.markov.expressions import TIME, apply, parameter, species
from epiterm.core.markov.kernels import lanes, leaps
from epiterm.core.markov.network import Add, Inputs, Move, Schedule, Set
from support.examples.networks import (
    SIR,
    I,
    MasterEquation,
    S,
    X,
    fit_of,
    forget_kernels,
    network,
    outbreak,
    runs,
    step,
)

SEASON = 1 + 0.9 * apply("sin", 3 * TIME)
CONTACT = {"contact": Schedule((0, 0.4, 1.1), (1, 0.2, 1.5))}
EVENTS = (Add(0, 1, "I"), Move(0.5, 0.4, "S", "I"), Set(0.9, 6, "S"), Add(1.2, -2, "I"), Move(1.5, 0.5, "I", "S"))

SMALL = {
    "constant": (network("S I", step("S I", "I I", 0.2 * S * I), step("I", "", I)), Inputs((10, 2)), (10, 12)),
    "short of people": (network("X", step("X X", "", 3), step("", "X", 2.5)), Inputs((3,)), (30,)),
    "seasons": (
        network("S I", step("S", "I", SEASON * 2 * S * I / (S + I)), step("I", "", TIME * I)),
        Inputs((10, 2)),
        (10, 12),
    ),
    "pulse": (
        network("X", step("", "X", 300 * apply("exp", -(((TIME - 1) / 0.01) ** 2))), step("X", "", X**1.5 / 3)),
        Inputs((0,), events=(Add(0.97, 0, "X"),)),  # or the master equation's solver steps over the pulse
        (30,),
    ),
    "time inside a count's function": (
        network("X", step("", "X", 4 * apply("abs", apply("cos", X * TIME))), step("X", "", apply("sin", TIME) / TIME)),
        Inputs((2,)),
        (30,),
    ),
    "schedule and events": (
        network("S I", step("S", "I", parameter("contact") * S * I / 8), step("I", "", I), scheduled=("contact",)),
        Inputs((10, 1), {}, CONTACT, EVENTS),
        (18, 18),
    ),
}

LARGE = {
    "logistic": (network("X", step("X", "X X", 2 * X), step("X X", "X", X * (X - 1) / 200)), Inputs((60,)), (420,)),
    "decay": (network("X", step("X", "", 0.6 * X), step("X X", "", X * X / 1000)), Inputs((300,)), (300,)),
    "everything timed": (
        network("X", step("", "X", 100 * SEASON * parameter("contact")), step("X", "", X), scheduled=("contact",)),
        Inputs((80,), {}, CONTACT, (Add(0.5, 20, "X"), Set(0.2, 100, "X"))),
        (300,),
    ),
    "running dry": (network("X", step("X X", "", 100), step("", "X", 60)), Inputs((200,)), (260,)),
    "epidemic": (network("S I", step("S", "I", 2 * S * I / (S + I)), step("I", "", I)), Inputs((40, 20)), (40, 60)),
}


@pytest.fixture
def fresh_kernels():
    """For tests that change what is compiled."""
    forget_kernels()
    yield
    forget_kernels()


@pytest.fixture
def eager_leaps(monkeypatch, fresh_kernels):
    """Leap even where it does not pay, as in networks small enough for a master equation."""
    monkeypatch.setattr(leaps, "_SHORTEST", 2)
    monkeypatch.setattr(leaps, "_DIRECT_STRETCH", 1)


@cache
def law(name):
    return MasterEquation(*(SMALL | LARGE)[name]).law(1.5)


def fit(name, count, method):
    chain, inputs, _ = (SMALL | LARGE)[name]
    return fit_of(runs(count, chain, inputs, np.array([0.7, 1.5]), method=method).paths[:, :, -1], law(name))


@pytest.mark.parametrize("method", ["direct", "sparse"])
@pytest.mark.parametrize("name", SMALL)
def test_single_events_follow_the_master_equation(name, method):
    assert fit(name, 60_000 if method == "direct" else 20_000, method) > 1e-3


def share_leapt(chain, inputs, times, monkeypatch):
    """Of all events, those that are applied in bulk."""
    counted = tuple(replace(each, change=(*each.change, ("all", 1))) for each in chain.transitions)
    chain = replace(chain, species=(*chain.species, "all", "leapt"), transitions=counted)

    def fire_and_count(lane, transition, firings):
        lanes.fire(lane, transition, firings)
        if not isinstance(firings, float):
            lane.rows[lane.layout.rows[species("leapt")]] += firings

    monkeypatch.setattr(leaps, "fire", fire_and_count)
    *_, events, leapt = runs(50, chain, replace(inputs, start=(*inputs.start, 0, 0)), times, method="leap").last.sum(0)
    return leapt / events


@pytest.mark.parametrize("name", LARGE)
def test_leaps_follow_the_master_equation(name, monkeypatch, eager_leaps):
    assert fit(name, 20_000, "leap") > 1e-3
    assert share_leapt(*LARGE[name][:2], np.array([0.7, 1.5]), monkeypatch) > 0.5


@pytest.mark.parametrize(("end", "name"), [("low", "decay"), ("high", "logistic")])
def test_a_wrong_bound_would_be_seen(end, name, monkeypatch, eager_leaps):
    """Here one end of each count's range is where the count stands."""
    right = rates._after_steps

    def wrong(count, *others):
        return replace(right(count, *others), **{end: count})

    monkeypatch.setattr(rates, "_after_steps", wrong)
    assert fit(name, 4000, "leap") < 1e-6


def test_a_wrong_bound_in_time_would_be_seen(monkeypatch, fresh_kernels):
    monkeypatch.setattr(rates, "WINDOW_END", rates.NOW)
    assert fit("seasons", 20_000, "direct") < 1e-6


def test_leaps_that_pass_their_allowances_are_cut_back_exactly(monkeypatch, eager_leaps):
    monkeypatch.setattr(rates, "_allowance", lambda expected: apply("floor", 0.5 * expected))
    assert fit("logistic", 20_000, "leap") > 1e-3


def test_leaps_and_the_direct_method_agree_on_an_outbreak(monkeypatch):
    inputs, times = outbreak(40_000, 200), np.array([3.0, 6.0])
    direct = runs(1000, SIR, inputs, times, np.inf, "direct")
    leap = runs(1000, SIR, inputs, times, np.inf, "leap", seed=2)
    pairs = [(each.paths[:, 1, 0], each.paths[:, 1, 1], each.last[:, 2], each.stopped) for each in (direct, leap)]
    for one, other in zip(*pairs, strict=True):
        assert stats.ks_2samp(one, other).pvalue > 1e-3
    assert leap.peaks.mean() == pytest.approx(direct.peaks.mean(), rel=0.005)
    assert share_leapt(SIR, inputs, times, monkeypatch) > 0.5


@pytest.mark.parametrize("method", ["direct", "leap", "sparse"])
def test_the_time_of_stopping_is_exact_while_a_crowd_goes_on(method):
    y = species("Y")
    chain = network("X Y", step("X", "", X), step("Y", "", y), step("", "Y", 3000), stop=X)
    stopped = runs(2000, chain, Inputs((3, 3000)), np.empty(0), np.inf, method).stopped
    assert stats.kstest(stopped, lambda time: (1 - np.exp(-time)) ** 3).pvalue > 1e-3


def test_the_peak_is_seen_between_output_times():
    """A walk from 1 that rises with chance 2/5 reaches n before 0 with the gambler's chance."""
    chain = network("X", step("X", "X X", 2), step("X", "", 3), peaks=(X,))
    found = runs(20_000, chain, Inputs((1,)), np.empty(0), np.inf)
    reaches = 0.5 / (1.5 ** np.arange(1, 60) - 1)
    assert fit_of(found.peaks - 1, -np.diff(reaches)) > 1e-3
    assert ((found.peak_times == 0) == (found.peaks == 1)).all()
