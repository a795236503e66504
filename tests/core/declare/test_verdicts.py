import json
import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from epiterm.core import Quantity
from epiterm.core.declare.charts import Axis, Band, Line, Plot
from epiterm.core.declare.gaps import gap_of
from epiterm.core.declare.metrics import LAW_METRICS, SHARE, Metric
from epiterm.core.declare.model import Model, Parameter, Scaling, View
from epiterm.core.declare.notes import Approximation, Caution, Suspicion
from epiterm.core.declare.parameter_types import Count
from epiterm.core.declare.reporting import Asked, reported
from epiterm.core.declare.result import Frame, Measurement
from epiterm.core.declare.verdicts import LONGEST, Trial
from epiterm.core.output.table import quantity_table

METRICS = (
    Metric("size", "outbreak size", "people"),
    Metric("share", "ever infected", SHARE),
    Metric("rare", "dying out", SHARE, floor=0.5),
    Metric("slope", "slope", against=1),
    Metric("guess", "conjectured slope", compared=False),
    *LAW_METRICS,
)
VIEW = View("view", "", "", compute="", parameters=("population",), metrics=METRICS)
POPULATION = Parameter("population", 10_000, Count(1, 10**9), "")
MODEL = Model("toy", "", "", source="", order=0, parameters=(POPULATION,), views=(VIEW,), scaling=Scaling())


def judged(replicates=1000, tolerance=0.02, cause="", approximation="", **quantities):
    frame = Frame([], quantities, cause=cause, approximation=approximation)
    return reported(frame, replicates, Asked(MODEL, VIEW, {"population": 10_000}, 1, tolerance))


def sampled(runs, theory):
    return Measurement(theory=theory, simulated=runs.mean(), stderr=runs.std(ddof=1) / len(runs) ** 0.5, runs=runs)


def warnings(result):
    return [note for note in result.notes if note.startswith("Warning:")]


@pytest.mark.parametrize(
    ("simulated", "stderr", "state"),
    [
        (101, 0.5, "agrees"),
        (101, 0.52, "undecided"),
        (99, 0.52, "undecided"),
        (103, 0.52, "undecided"),
        (103, 0.5, "undecided"),
        (103.5, 0.5, "differs"),
        (96.5, 0.5, "differs"),
        (50, 0, "undecided"),
        (100, 0, "agrees"),
        (500, None, "undecided"),
    ],
)
def test_state_follows_the_interval_against_the_tolerance(simulated, stderr, state):
    result = judged(size=Quantity(theory=100, simulated=simulated, stderr=stderr))
    assert result.verdict.state == state
    assert result.quantities["size"].gap == pytest.approx(simulated / 100 - 1)
    assert bool(warnings(result)) == (state == "differs")


def test_tolerance_moves_the_state():
    quantity = Quantity(theory=100, simulated=104, stderr=0.1)
    assert [judged(tolerance=each, size=quantity).verdict.state for each in (0.03, 0.04, 0.05)] == [
        "differs",
        "undecided",
        "agrees",
    ]


def test_one_quantity_that_differs_outweighs_the_rest_and_brings_its_cause():
    result = judged(
        size=Quantity(theory=100, simulated=100, stderr=50),
        share=Measurement(theory=0.88, simulated=0.04, stderr=0.002, runs=np.zeros(3)),
        cause="Most runs died out.",
    )
    expected = 'The theory misses at 10 000 people: "ever infected" is 4% in the runs, not 88%. Most runs died out.'
    assert result.to_dict()["verdict"] == {"state": "differs", "text": expected}
    assert "ever infected (-95%)" in warnings(result)[0]


@pytest.mark.parametrize(
    ("name", "quantity", "gap"),
    [
        ("slope", Quantity(theory=-0.5, simulated=-0.49, stderr=0.001), 0.01),
        ("rare", Quantity(theory=1e-9, simulated=0.002, stderr=0.001), 0.004),
        ("share", Quantity(theory=0, simulated=0.004, stderr=0.001), 0.004),
        ("size", Quantity(theory=-10, simulated=-9.9, stderr=0.001), 0.01),
        ("size", Quantity(exact=10, simulated=9.9, stderr=0.001), -0.01),
        ("size", Measurement(theory=1, simulated=3, stderr=0.1, against=200), 0.01),
    ],
)
def test_gap_is_measured_against_what_is_declared(name, quantity, gap):
    result = judged(**{name: quantity})
    assert result.quantities[name].gap == pytest.approx(gap, rel=1e-5)
    assert result.verdict.state == "agrees"
    is_plain = name == "size" and not isinstance(quantity, Measurement)
    assert any("scale of its own" in note for note in result.notes) != is_plain


@pytest.mark.parametrize(
    "quantities",
    [
        {"size": Quantity(theory=1)},
        {"size": Quantity(simulated=1, stderr=0.1)},
        {"guess": Quantity(theory=1, simulated=2, stderr=0.1)},
        {"size": Measurement(theory=1, simulated=2, stderr=0.1, compared=False)},
    ],
)
def test_no_comparison_gives_no_verdict(quantities):
    assert "verdict" not in judged(**quantities).to_dict()


@pytest.mark.parametrize(
    ("distance", "noise", "state"), [(0.015, 0.03, "agrees"), (0.04, 0.03, "undecided"), (0.06, 0.03, "differs")]
)
def test_whole_law_is_judged_by_its_distance(distance, noise, state):
    assert judged(ks_distance=Quantity(simulated=distance), ks_noise=Quantity(theory=noise)).verdict.state == state


def test_runs_that_all_went_one_way_do_not_refute_a_rare_event():
    never = {"simulated": 0, "stderr": 0}
    assert judged(share=Quantity(theory=0.001, **never)).verdict.state == "undecided"
    assert judged(share=Quantity(theory=0.1, **never)).verdict.state == "differs"


def test_error_of_a_sampled_limit_counts():
    assert judged(size=Measurement(theory=100, simulated=104, stderr=0.1, theory_stderr=2)).verdict.state == "undecided"


def test_approximate_runs_are_called_so():
    for simulated, stderr in ((100.1, 0.1), (100, 9), (150, 1)):
        result = judged(size=Quantity(theory=100, simulated=simulated, stderr=stderr), approximation="averaged.")
        assert "approximate runs" in result.verdict.text


def test_agreement_states_a_true_bound_and_how_far_one_run_strays():
    runs = np.random.default_rng(1).normal(100.3, 3, 20_000)
    result = judged(len(runs), size=sampled(runs, 100))
    bound, typical = map(float, re.findall(r"([\d.]+)%", " ".join([result.verdict.text, *result.notes])))
    assert 0.3 < bound < 0.4
    assert typical == pytest.approx(0.6745 * 3, rel=0.05)


@pytest.mark.parametrize("true_mean", [100, 110])
def test_the_runs_that_it_asks_for_do_settle_it(true_mean):
    rng = np.random.default_rng(2)
    settled = []
    for _ in range(60):
        verdict = judged(50, size=sampled(rng.normal(true_mean, 40, 50), 100)).verdict
        if verdict.state == "undecided":
            needed = int(re.search(r"Try ([\d ]+) runs", verdict.text)[1].replace(" ", ""))
            settled.append(judged(needed, size=sampled(rng.normal(true_mean, 40, needed), 100)).verdict.state)
    assert settled.count("agrees" if true_mean == 100 else "differs") >= 0.9 * len(settled) > 25


NUMBERS = st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=400)
@given(NUMBERS, NUMBERS, st.floats(0, 1e300), st.integers(2, 10**8), st.sampled_from(["size", "share", "slope"]))
def test_any_numbers_give_a_short_verdict(theory, simulated, stderr, replicates, name):
    result = judged(replicates, **{name: Quantity(theory=theory, simulated=simulated, stderr=stderr)})
    json.dumps(result.to_dict(), allow_nan=False)
    assert quantity_table(result)
    assert len(result.verdict.text) <= LONGEST
    assert bool(warnings(result)) == (result.verdict.state == "differs")


@given(
    st.floats(0.01, 1e6), st.floats(0.2, 0.8), st.sampled_from([-1, 1]), st.floats(1e-4, 0.04), st.integers(200, 10**8)
)
def test_wide_gap_always_differs(theory, gap, side, noise, replicates):
    simulated = theory * (1 + side * gap)
    quantity = Quantity(theory=theory, simulated=simulated, stderr=noise * gap * simulated)
    assert judged(replicates, size=quantity).verdict.state == "differs"


@given(st.floats(1e-3, 1e9), st.floats(-0.3, 5), st.floats(5, 1e4), st.integers(1000, 10**8))
def test_gap_past_five_errors_and_five_percent_differs_at_a_usual_count(theory, gap, errors, replicates):
    gap = math.copysign(max(abs(gap), 0.05), gap)
    quantity = Quantity(theory=theory, simulated=theory * (1 + gap), stderr=theory * abs(gap) / errors)
    assert judged(replicates, size=quantity).verdict.state == "differs"


def test_eight_of_twenty_runs_that_die_out_refute_a_large_outbreak():
    runs = np.append(np.full(8, 0.001), np.random.default_rng(3).normal(0.89, 0.01, 12))
    others = dict.fromkeys(("size", "rare", "slope"), Quantity(theory=1, simulated=1, stderr=0.1))
    assert judged(20, share=sampled(runs, 0.89), **others).verdict.state == "differs"


def test_twenty_runs_that_die_out_refute_a_large_outbreak():
    runs = np.random.default_rng(3).geometric(0.3, 20) / 1000
    assert judged(20, share=sampled(runs, 0.6)).verdict.state == "differs"


def critical_branching(rng, shape):
    return (rng.random(shape) < 1 / 21) * rng.geometric(1 / 21, shape)


SKEWED = {  # each with a mean of 1
    "normal": lambda rng, shape: rng.normal(1, 1, shape),
    "rare counts": lambda rng, shape: 50 * rng.poisson(0.02, shape),
    "lognormal": lambda rng, shape: rng.lognormal(-2, 2, shape),
    "critical branching": critical_branching,
    "a few die out": lambda rng, shape: (rng.random(shape) > 0.1) * rng.normal(1, 0.01, shape) / 0.9,
}


@pytest.mark.parametrize("law", SKEWED)
@pytest.mark.parametrize("quantities", [1, 30])
def test_true_theory_seldom_differs_whatever_the_skew_and_the_counts(law, quantities):
    rng, metric = np.random.default_rng(4), Metric("size", "size")
    for replicates in (3, 20, 300):
        alarms = 0
        runs = SKEWED[law](rng, (600 // quantities + 40, quantities, replicates))
        for result in np.stack([runs.mean(axis=2), stats.sem(runs, axis=2)], axis=2):
            measured = [Measurement(theory=1, simulated=mean, stderr=error) for mean, error in result]
            trial = Trial([gap_of(metric, each, replicates) for each in measured], 1e-6, replicates)
            alarms += trial.warning() is not None
        assert alarms <= stats.binom.ppf(0.99, 600 // quantities + 40, 0.05)


@pytest.mark.parametrize("replicates", [2, 5, 20, 200])
@pytest.mark.parametrize("chance", [0.003, 0.05, 0.5, 0.9])
def test_exact_risk_of_a_false_alarm_about_a_chance(chance, replicates):
    def differs(yes):
        flags = (np.arange(replicates) < yes).astype(float)
        return judged(replicates, 1e-6, share=sampled(flags, chance)).verdict.state == "differs"

    assert sum(stats.binom.pmf(yes, replicates, chance) for yes in range(replicates + 1) if differs(yes)) <= 0.05


@pytest.mark.parametrize("replicates", [2, 20, 10**6])
def test_runs_with_no_spread_prove_nothing(replicates):
    verdict = judged(replicates, size=Quantity(theory=1, simulated=0, stderr=0)).verdict
    assert (verdict.state, "no spread" in verdict.text) == ("undecided", True)
    near = judged(replicates, size=Quantity(theory=100, simulated=101, stderr=0)).verdict
    assert near.state == ("agrees" if replicates > 1000 else "undecided")


def test_unsettled_verdict_leads_with_its_bound_and_asks_for_no_absurd_count():
    def text(stderr):
        return judged(size=Quantity(theory=100, simulated=101, stderr=stderr)).verdict.text

    source = "That is the gap plus its margin of error."
    assert text(1.05) == f"The theory fits to within 3.1% so far. {source} Try 7000 runs to settle it."
    assert text(30) == f"The theory fits to within 60% so far. {source}"


def test_bound_is_named_where_it_is_not_the_first_quantity_s():
    close, wide = Quantity(theory=0.5, simulated=0.5, stderr=1e-4), Quantity(theory=100, simulated=101, stderr=0.1)
    named = 'within 1.2%. That is the gap in "outbreak size" plus its margin of error.'
    assert judged(share=close, size=wide).verdict.text.endswith(named)
    assert "outbreak size" not in judged(size=wide, share=close).verdict.text


@pytest.mark.parametrize(("stderr", "is_close"), [(0.2, True), (1, False)])
def test_gap_at_the_tolerance_itself_is_said_to_be_why_the_budget_did_not_do(stderr, is_close):
    gap = gap_of(METRICS[0], Measurement(theory=100, simulated=102, stderr=stderr), 4000)
    text = Trial([gap], 0.02, 4000, rounds=(1000, 4000), first="size").verdict().text
    assert ("too near the tolerance" in text) == is_close
    assert text.endswith("The budget of 4000 runs is spent.")


def test_gap_that_looks_real_is_named_before_it_is_proved():
    verdict = judged(8, size=Quantity(theory=100, simulated=70, stderr=5)).verdict
    assert verdict.state == "undecided"
    assert 'within 42% so far, and may miss: "outbreak size" is 70 in the runs, not 100.' in verdict.text


def test_points_and_differences_are_not_called_percentages():
    result = judged(
        size=Quantity(theory=100, simulated=100.5, stderr=0.1),
        share=Measurement(theory=0.1, simulated=0.11, stderr=0.001, against=1),
        slope=Quantity(theory=-0.5, simulated=-0.49, stderr=0.001),
        rare=Quantity(theory=0.001, simulated=0.002, stderr=0.0001),
    )
    assert [row[-1] for row in quantity_table(result)] == ["gap", "+0.5%", "+1.0 points", "+0.01", "+0.2% of 50%"]
    of_one_person = judged(size=Measurement(theory=0.5, simulated=0.25, stderr=0.1, floor=1))
    assert quantity_table(of_one_person)[1][-1] == "-25% of 1"
    in_points = judged(share=Measurement(theory=0.1, simulated=0.11, stderr=0.001, against=1)).verdict.text
    assert 'within 1.2 percentage points. That is the gap in "ever infected"' in in_points
    unit_slope = judged(slope=Quantity(theory=1, simulated=1.01, stderr=0.001))
    assert quantity_table(unit_slope)[1][-1] == "+0.01"
    assert 'slope fits to within 0.012. That is the gap in "slope"' in unit_slope.verdict.text


@pytest.mark.parametrize(
    ("bump", "error", "state"), [(0.3, 0.01, "differs"), (0.3, 0.1, "agrees"), (0.03, 1e-4, "agrees")]
)
def test_curves_that_visibly_part_differ_though_the_table_agrees(bump, error, state):
    days = np.arange(9.0)
    runs = Line("I", "simulated", days, 1 + bump * (days == 4), stderr=np.full(9, error))
    plot = Plot("", Axis("days"), Axis(""), [runs, Line("I", "theory", days, np.ones(9))])
    frame = Frame([plot], {"size": Quantity(theory=1, simulated=1, stderr=0.001)})
    verdict = reported(frame, 1000, Asked(MODEL, VIEW, {}, 1, 0.02)).verdict
    assert verdict.state == state
    assert ("the curves part most at day 4, with 1.3 in the runs, not 1" in verdict.text) == (state == "differs")


@pytest.mark.parametrize(("deviation", "state"), [(0.1, "differs"), (3, "agrees")])
def test_curves_do_not_part_for_want_of_rare_runs_that_the_theory_expects(deviation, state):
    days, ones = np.arange(9.0), np.ones(9)
    runs = Line("I", "simulated", days, 0.7 * ones, stderr=0.01 * ones)
    band = Band("I", "theory", days, 0 * ones, ones + 1.96 * deviation, 0.95)
    plot = Plot("", Axis("days"), Axis(""), [runs, Line("I", "theory", days, ones), band])
    frame = Frame([plot], {"size": Quantity(theory=1, simulated=1, stderr=0.001)})
    assert reported(frame, 200, Asked(MODEL, VIEW, {}, 1, 0.02)).verdict.state == state


@pytest.mark.parametrize(("exact", "blamed"), [(120.1, True), (110, False), (None, False)])
def test_size_is_blamed_only_where_the_exact_value_shows_it(exact, blamed):
    text = judged(size=Quantity(theory=100, exact=exact, simulated=120, stderr=0.2)).verdict.text
    assert ("needs more people" in text) == blamed


def test_suspected_cause_is_in_no_verdict_or_warning_and_is_noted_only_beside_a_miss():
    guess = pickle.loads(pickle.dumps(Suspicion("Perhaps there are too few.")))
    missed = judged(size=Quantity(theory=100, simulated=120, stderr=0.2), cause=guess)
    assert missed.verdict.state == "differs"
    assert guess not in " ".join([missed.verdict.text, *warnings(missed)])
    assert f"The cause of the miss was not checked. {guess}" in missed.notes
    assert guess not in " ".join(judged(size=Quantity(theory=100, simulated=100, stderr=0.2), cause=guess).notes)


def test_table_has_plain_labels_percentages_and_the_gap():
    result = judged(share=Quantity(theory=0.8934, simulated=0.8999, stderr=0.0004), size=Quantity(theory=12))
    assert quantity_table(result) == [
        ["", "theory", "simulated", "gap"],
        ["ever infected", "89.34%", "89.99 ± 0.04%", "+0.7%"],
        ["outbreak size (people)", "12", "", ""],
    ]


@pytest.mark.parametrize(("kind", "text"), [(Caution, "Warning: mind."), (Approximation, "Approximate: mind.")])
def test_caveat_keeps_its_kind_between_processes(kind, text):
    sent = pickle.loads(pickle.dumps(kind("mind.")))
    assert (type(sent), sent) == (kind, text)
