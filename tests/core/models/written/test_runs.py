"""Model files with many transitions, and the choice of method."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from epiterm.core.base.errors import InputError
from epiterm.core.markov.theory import noise
from support.examples.written import limit_curve, result_of, runs_of, text_of


def ring(count, people=2000, cases=10, **keys):
    names = [f"p{patch}" for patch in range(count)]
    moves = [
        f"I[{a}] -> I[{b}] each 0.02" for side in (-1, 1) for a, b in zip(names, np.roll(names, side), strict=True)
    ]
    groups = {"names": names, "sizes": [people] * count, "contacts": "none"}
    keys = {"format": 2, "horizon": 200, "start": {"I": cases * count, "S": "rest"}, "parameters": {"c": 1}} | keys
    return text_of("S I* R", "S -> I each c * 0.5 * I / N", "I -> R each 0.25", *moves, groups=groups, **keys)


def method_of(text):
    (note,) = (note for note in result_of(text, replicates=1, horizon=1).notes if "(method " in note)
    return note.partition("(method ")[2].partition(")")[0]


def test_auto_selects_the_sparse_method_for_large_sparse_models_in_any_format():
    assert [method_of(text) for text in (ring(45), ring(45, format=1), ring(2))] == ["sparse", "sparse", "direct"]


def test_large_ring_has_the_theory_of_one_patch():
    result = result_of(ring(260))
    found = {name: each.theory for name, each in result.quantities.items()}
    size = optimize.brentq(lambda z: 1 - z - 0.995 * math.exp(-2 * z), 0.1, 1)
    assert (found["r0"], found["growth_rate"], found["final_size[p77]"]) == pytest.approx((2, 0.25, size))
    one_patch = limit_curve(result_of(ring(1)), "I")[2]
    assert limit_curve(result, "I")[2] == pytest.approx(math.sqrt(260) * one_patch, abs=0.03 * 16 * one_patch.max())
    assert result.charts[-1].series[0].y[-1] == pytest.approx(2 * (1 - size), rel=1e-4)


def test_sketched_band_is_that_of_the_whole_covariance(monkeypatch):
    events = ["at 10: move 0.3 of S to R", "at 20: move 0.5 of I to R", "at 25: set R to 100"]
    keys = {
        "parameters": {"c": {"schedule": "0:1.5,15:1"}},
        "outputs": {"cases": "ill", "share": "I / N"},
        "horizon": 50,
    }
    text = ring(3, events=events, **keys).replace('"S -> I', '"ill: S -> I')
    whole = result_of(text)
    monkeypatch.setattr(noise, "_MOST_WORK", 0)
    sketch = result_of(text)
    assert "interpolated" in " ".join(sketch.notes)
    for name in ("I", "cases", "share"):
        ratios = limit_curve(sketch, name)[2][1:] / limit_curve(whole, name)[2][1:]
        assert ratios[-1] == pytest.approx(1, abs=0.005)
        assert np.abs(ratios - 1).mean() < 0.02


def test_sparse_runs_meet_thresholds_and_repeating_events_as_direct_ones_do():
    events = ["when sum(I) >= 30: set c to 0.2", "when sum(I) <= 15: set c to 2", "every 7 from 2: move 0.1 of S to R"]
    text = ring(4, people=60, cases=4, events=events)
    direct, sparse = (runs_of(text, [8, 30], 2000, method=method) for method in ("direct", "sparse"))
    for name, column in (("I", 0), ("I", 1), ("S", 1), ("R[p1]", 1)):
        # The two share their streams, so the halves that are compared are of other replicates.
        assert stats.ks_2samp(direct[name][:1000, column], sparse[name][1000:, column], method="asymp").pvalue > 1e-3


@pytest.mark.filterwarnings("ignore:lsoda")
def test_limit_that_rounding_has_robbed_of_people_is_refused():
    transitions = "S -> I each 0.5 * I / N", "I -> R each 0.25", "S -> V each 1e16", f"V -> S each {1e16 / 3}"
    with pytest.raises(InputError, match="the limit could not be solved"):
        result_of(text_of("S V I* R", *transitions, population=10_000, horizon=100, start={"I": 10, "S": "rest"}))
