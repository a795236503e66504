"""The horizon `auto`, and the labels of a horizon that truncates the epidemic."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import lambertw

from epiterm.cli.main import execute
from epiterm.core import run, simulate, size, sweep
from epiterm.core.analyses.comparison import averted, compared
from epiterm.core.base.errors import InputError
from epiterm.core.declare.charts import Band, Line
from epiterm.core.declare.result import Pin
from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.models.request import Request
from epiterm.core.models.written import SHIPPED
from epiterm.core.models.written.horizon import HorizonSolver
from epiterm.core.models.written.views.paths import summarise
from epiterm.core.output.chart_parts import Choices, PinnedLine, select
from epiterm.core.output.table import tabled_names
from epiterm.presets.saving import saved_state
from epiterm.presets.scenario import Step, parse_scenario
from support.examples.written import result_of, text_of, theory_of, warnings_of

SIR = "S -> I each 0.5 * I / N", "I -> R each 0.2"
KEYS = {"horizon": "auto", "population": 10_000, "start": {"I": 50, "S": "rest"}}
LOCKDOWN = "0:1,10:0.3,60:1"
MARKOV_PROFILE = {"profile": "constant", "latent": "0", "infectious": "exp(5)"}


def compute_final_size(r0, initial_share=0.005):
    """Return the root of 1 - z = (1 - initial_share) exp(-r0 z)."""
    return 1 + lambertw(-r0 * (1 - initial_share) * math.exp(-r0)).real / r0


def integrate_final_size(contact_levels):
    """Return the final size of the shipped `sir` under (start time, level) pairs, from an independent solver."""
    state = [0.995, math.log(0.005)]
    for (start, level), end in zip(contact_levels, [time for time, _ in contact_levels[1:]] + [5000], strict=True):

        def compute_drift(_, state, level=level):
            return [-0.5 * level * state[0] * math.exp(state[1]), 0.5 * level * state[0] - 0.2]

        state = solve_ivp(compute_drift, (start, end), state, rtol=1e-10, atol=1e-13, max_step=10).y[:, -1]
    return 1 - state[0]


def get_theory(result, name="final_size"):
    return result.quantities[name].theory


@settings(max_examples=12, derandomize=True)
@given(r0=st.floats(0.1, 8), days=st.floats(0.01, 300), exponent=st.integers(3, 9))
def test_final_size_solves_the_final_size_equation_at_any_time_scale(r0, days, exponent):
    result = run("sir", r0=r0, infectious_days=days, population=10**exponent, replicates=0)
    assert result.horizon.is_final
    assert get_theory(result) == pytest.approx(
        compute_final_size(r0, 50 / 10**exponent), abs=0.02 / 10**exponent + 1e-7
    )


@pytest.mark.parametrize(
    "levels", [[(0, 1), (10, 0.3), (60, 1)], [(0, 1), (10, 0.1), (130, 1)], [(0, 0.4), (700, 1)], [(0, 1), (10, 0)]]
)
@pytest.mark.parametrize(
    ("model", "parameters", "tolerance"), [("sir", {}, 1e-5), ("infectivity", MARKOV_PROFILE, 2e-4)]
)
def test_epidemic_is_followed_past_the_last_change(model, parameters, tolerance, levels):
    contact = ",".join(f"{time}:{level}" for time, level in levels)
    result = run(model, contact=contact, replicates=0, **parameters)
    assert get_theory(result) == pytest.approx(integrate_final_size(levels), abs=tolerance)
    assert result.horizon.time > levels[-1][0]
    assert "in the end" in result.answer
    truncated = run(model, contact=contact, horizon=30, replicates=0, **parameters)
    assert get_theory(truncated, "eventual_size") == pytest.approx(get_theory(result), abs=tolerance)


@pytest.mark.parametrize(
    ("infection", "keys"),
    [
        (SIR[0], {"events": ["at 2000: move 0.005 of S to I"]}),
        (SIR[0], {"events": ["every 9000 from 2000 until 3000: move 0.005 of S to I"]}),
        (f"{SIR[0]} + if(2000 < t < 2001, 1e-9, 0)", {}),
    ],
    ids=["event", "repeating event", "condition on time"],
)
def test_late_introduction_is_not_missed(infection, keys):
    text = text_of("S I* R", infection, SIR[1], **KEYS | {"start": {"S": "rest"}}, **keys)
    assert theory_of(text)["final_size"] == pytest.approx(compute_final_size(2.5, 0.005 if keys else 0), abs=1e-5)


def test_counts_at_the_end_wait_for_a_compartment_that_outlasts_the_cases():
    text = text_of("S I* H D", SIR[0], "I -> H each 0.2", "H -> D each 0.1", **KEYS)
    assert theory_of(text)["last_D"] == pytest.approx(10_000 * compute_final_size(2.5), abs=0.01)


def test_deaths_after_a_long_stay_are_counted_to_the_end():
    result = result_of(text_of("S I* H D", SIR[0], "I -> H each 0.2", "H -> D each 0.02", **KEYS))
    assert get_theory(result, "last_D") == pytest.approx(10_000 * compute_final_size(2.5), abs=0.01)
    assert result.metric("last_D").label == "number in D at the end"


def test_count_that_outlasts_the_epidemic_has_the_time_in_its_label(tmp_path):
    path = tmp_path / "stay.toml"
    transitions = "S -> I each rate * I / N", "I -> H each 0.2", "H -> D each 0.001"
    path.write_text(text_of("S I* H D", *transitions, parameters={"rate": 0.5}, **KEYS))
    result = run(str(path), replicates=0)
    assert result.metric("last_D").label == f"number in D on {result.horizon}"
    assert result.metric("last_S").label == "number in S at the end"
    assert result.metric("final_size").label == "ever infected"
    swept = sweep(str(path), vary="rate=0.25,0.5", quantity="last_D", replicates=0, workers=1)
    (horizon,) = {cell["horizon"] for cell in swept.sweep["cells"]}
    expected = run(str(path), horizon=horizon, replicates=0)
    assert swept.sweep["cells"][1]["theory"] == pytest.approx(get_theory(expected, "last_D"))


def test_imports_that_stop_let_the_epidemic_end():
    text = text_of("S I* R", f"{SIR[0]} + if(t < 20, 1e-7, 0)", SIR[1], **KEYS | {"start": {"S": "rest"}})
    assert result_of(text).horizon.is_final
    assert theory_of(text, horizon=30)["eventual_size"] == pytest.approx(compute_final_size(2.5, 0), abs=1e-5)


@pytest.mark.parametrize("rate", ["1e-9 * max(0, t - 500)", "if(t > 500, 1e-7, 0)"])
def test_imports_that_begin_late_are_followed_and_never_end(rate):
    result = result_of(text_of("S I* R", f"{SIR[0]} + {rate}", SIR[1], **KEYS | {"start": {"S": "rest"}}))
    assert get_theory(result) > compute_final_size(2.5, 0)
    assert not result.horizon.is_final


@pytest.mark.parametrize(("contact", "has_note"), [("0:1,10:0,400:1", True), (LOCKDOWN, False)])
def test_extinction_in_a_trough_has_a_note(contact, has_note):
    notes = run("sir", contact=contact, replicates=0).notes
    assert any("R is 2.16 at the end" in note for note in notes) == has_note


def test_infection_without_recovery_has_no_peak_in_its_answer():
    answer = result_of(text_of("S I*", SIR[0], **KEYS)).answer
    assert answer.endswith("catch it in the end.")


def test_band_is_unchanged_by_a_long_time_after_the_end():
    def get_last_width(result):
        (band,) = (series for series in result.charts[2].series if isinstance(series, Band))
        return band.high[-1] - band.low[-1]

    late = run("sir", contact="0:1,3000:0.5", replicates=0)
    assert get_last_width(late) == pytest.approx(get_last_width(run("sir", replicates=0)), rel=1e-3)


@pytest.mark.parametrize(
    ("model", "parameters", "name", "label"),
    [
        ("partner", {"population": 200}, "endemic_infected", "infected at time 3"),
        ("household", {"households": 20}, "prevalence", "infected at time 3"),
        ("multistage", {"population": 1000}, "outbreak_size", "outbreak size by time 3"),
    ],
)
def test_model_without_a_time_unit_labels_its_horizon(model, parameters, name, label):
    result = sweep(
        model,
        vary={key: [value, 2 * value] for key, value in parameters.items()},
        quantity=name,
        horizon=3,
        replicates=2,
        seed=1,
        workers=1,
    )
    assert result.metric(name).label == label
    assert run(model, horizon=3, replicates=2, seed=1, workers=1, **parameters).metric(name).label == label


def test_lifelong_carriers_who_infect_nobody_do_not_prolong_the_horizon():
    result = result_of(text_of("S I* C*", SIR[0], "I -> C each 0.2", "C -> each 1e-5", **KEYS))
    assert result.horizon.is_final
    assert result.horizon.time <= 200


@pytest.mark.parametrize(("last_day", "has_warning"), [(20, True), (200, False)])
def test_covariate_has_a_warning_only_if_the_epidemic_outlasts_its_table(last_day, has_warning):
    table = "day,level\n" + "".join(f"{day},1\n" for day in range(0, last_day + 1, 10))
    keys = {"format": 2, "parameters": {"level": {"file": "a.csv"}}, "files": {"a.csv": {"text": table}}}
    result = result_of(text_of("S I* R", "S -> I each 0.5 * level * I / N", SIR[1], **KEYS, **keys))
    assert result.horizon.time > last_day
    assert ("nearest value holds" in warnings_of(result)) == has_warning


def test_missing_horizon_is_auto():
    text = text_of("S I* R", *SIR, **KEYS).replace('horizon = "auto"\n', "")
    assert theory_of(text)["final_size"] == pytest.approx(compute_final_size(2.5), abs=1e-6)


@pytest.mark.parametrize(("rate", "message"), [(1.8, "set horizon to a number"), (3, "try a shorter horizon")])
def test_unbounded_growth_needs_a_horizon(rate, message):
    with pytest.raises(InputError, match=message):
        result_of(text_of("I*", f"I -> 2 I each {rate}", "I -> each 1", horizon="auto", start={"I": 1}))


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_model_states_a_horizon_only_if_its_infection_persists(name):
    assert (Request.create(name).values["horizon"] == "auto") == (name not in ("sirs", "measles-town"))


def test_replicate_that_outlasts_the_horizon_is_counted_at_its_end_in_any_batch():
    setting = HorizonSolver(
        Request.create("sir", None, {"population": 300, "horizon": 5}).values
    ).requested_solution.setting
    times = np.linspace(0, 5, 6)

    def compute_measures(setting, times, end_time, first=0, count=12):
        return summarise(new_batch(1, 0, first, count), setting, times, "direct", times, end_time)["measures"]

    continued = compute_measures(setting, times, 1000)
    assert np.array_equal(continued, compute_measures(setting.with_horizon(1000), 200 * times, 1000))
    assert np.array_equal(continued[7:8], compute_measures(setting, times, 1000, first=7, count=1))


@pytest.mark.parametrize(("model", "curve"), [("sir", "I"), ("infectivity", "infected")])
def test_simulate_records_until_the_epidemic_is_over(model, curve):
    runs = simulate(model, population=500, r0=1.3, replicates=20, seed=1, workers=1).runs
    assert not runs.people[:, runs.curves.index(curve), -1].any()


@pytest.mark.parametrize(("model", "parameters"), [("sir", {}), ("infectivity", {}), ("network", {"population": 200})])
def test_stated_horizon_is_in_the_labels_and_the_answer(model, parameters):
    truncated, final = (run(model, replicates=0, seed=1, **parameters, **horizon) for horizon in ({"horizon": 12}, {}))
    for name in ("final_size", "peak_infected", "peak_time"):
        assert "by day 12" in truncated.metric(name).label
        assert "by day" not in final.metric(name).label
    assert "by day 12" in truncated.answer
    assert "eventual_size" in tabled_names(run(model, replicates=0, seed=1, horizon=300, **parameters))
    assert "eventual_size" not in tabled_names(final)
    assert get_theory(truncated) < get_theory(truncated, "eventual_size") == pytest.approx(get_theory(final), abs=1e-4)
    assert truncated.to_dict()["horizon"] == {"time": 12, "unit": "days", "is_final": False}


@pytest.mark.parametrize(("model", "parameters"), [("sirs", {"season": 0}), ("infectivity", {"immunity": "exp(30)"})])
def test_persistent_infection_has_no_eventual_size(model, parameters):
    result = run(model, horizon="auto", replicates=0, **parameters)
    assert f"by {result.horizon}" in result.metric("final_size").label
    assert "eventual_size" not in result.quantities
    assert run(model, horizon="auto", r0=0.5, replicates=0, **parameters).horizon.is_final


def test_sweep_follows_each_cell_to_its_end_or_says_by_when():
    arguments = {"model": "sir", "vary": "infectious_days=5,10,20", "quantity": "final_size", "replicates": 0}
    cells = sweep(**arguments, workers=1).sweep["cells"]
    assert [cell["theory"] for cell in cells] == pytest.approx([compute_final_size(2.5)] * 3, abs=1e-6)
    truncated = sweep(**arguments, horizon=70, workers=1)
    assert all("by day 70" in text for text in (truncated.answer, truncated.question, truncated.charts[0].y.label))


def test_sweep_truncates_persistent_cells_at_one_time():
    result = sweep("sirs", vary="infectious_days=7,28", quantity="final_size", horizon="auto", replicates=0, workers=1)
    (horizon,) = {cell["horizon"] for cell in result.sweep["cells"]}
    expected = run("sirs", infectious_days=7, horizon=horizon, replicates=0)
    assert result.sweep["cells"][0]["theory"] == pytest.approx(get_theory(expected))
    assert f"by {expected.horizon}" in result.answer


def test_sweep_refuses_a_value_for_a_varied_parameter():
    with pytest.raises(InputError, match="r0 is both given a value and varied"):
        sweep("sir", vary="r0=1,2", quantity="final_size", r0=3)


def test_size_says_by_when():
    result = size("sir", quantity="final_size", horizon=20, largest=2000, replicates=40, seed=1, workers=1)
    assert "by day 20" in result.answer
    assert "by day 20" in result.charts[0].title


def test_cases_averted_compare_the_ends_of_both_epidemics():
    baseline, lockdown = run("sir", replicates=0), run("sir", contact=LOCKDOWN, replicates=0)
    assert round(averted(lockdown, baseline).people) == 754
    assert "by day" not in compared(lockdown, [Pin("baseline", baseline)]).answer
    assert averted(lockdown, run("sir", horizon=70, replicates=0)) is None
    baseline, lockdown = (run("sir", contact=contact, horizon=70, replicates=0) for contact in (1, LOCKDOWN))
    answer = compared(lockdown, [Pin("baseline", baseline)]).answer
    assert "6258 cases averted (70%, in theory) by day 70, and infected eventually falls from 89% to 82%" in answer


def test_time_axis_covers_a_pinned_epidemic_that_lasts_longer():
    result, pinned = run("sir", replicates=0), run("sir", infectious_days=20, replicates=0)
    assert select(result.charts[result.opens], [Pin("slow", pinned)], Choices()).x.limits[1] > result.horizon.time


@pytest.mark.parametrize("pin_count", [1, 2])
def test_pins_draw_the_same_curves_as_the_current_result(pin_count):
    result, *pinned = (run("ages", r0=r0, horizon=20, replicates=0) for r0 in (2, 2.5, 3)[: pin_count + 1])
    series = select(result.charts[result.opens], [Pin(str(i), pin) for i, pin in enumerate(pinned)], Choices()).series
    pinned_names = {line.name for line in series if isinstance(line, PinnedLine)}
    assert pinned_names == {line.name for line in series if not isinstance(line, PinnedLine)}


def test_saved_state_keeps_auto_and_an_earlier_one_keeps_the_horizon_of_its_pins():
    request = Request.create("infectivity", seed=1)
    content = saved_state(Step(request, pins=(request.changed({"horizon": 120}),)), "title")
    assert parse_scenario(content).start.request.values["horizon"] == "auto"
    assert parse_scenario(content.replace(b'horizon = "auto"\n', b"")).start.request.values["horizon"] == 120


def test_journal_of_a_shipped_model_with_its_former_horizon_resumes(tmp_path):
    parameters = Request.create("sir").in_effect() | {"horizon": 70.0}
    header = {
        "format": 2,
        "version": "0.3.0",
        "run": ["sir", "paths", parameters, 0, "final_size"],
        "vary": [["r0", [1.3, 2.5]]],
        "seed": 1,
        "tolerance": 0.02,
        "source": "9ef162516caef19b4f9b2077c64fb7a5334c2d057b7a083695baee84e998c08e",
        "sweep": "mark",
    }
    cell = {"parameters": {"r0": 2.5}, "theory": 0.125, "caveats": [], "sweep": "mark"}
    output = tmp_path / "sweep.json"
    (tmp_path / "sweep.json.partial").write_text(f"{json.dumps(header)}\n{json.dumps(cell)}\n")
    options = "--vary r0=1.3,2.5 --quantity final_size --replicates 0 --workers 1 --resume --output"
    assert execute(["sweep", "sir", *options.split(), str(output)]) == 0
    result = json.loads(output.read_text())
    assert [cell["theory"] for cell in result["sweep"]["cells"]] == pytest.approx([0.333935, 0.125], abs=1e-6)
    assert "by day 70" in result["answer"]


def test_seasonal_peaks_between_the_default_output_times_are_found_and_drawn():
    transitions = (
        "-> S total 0.02 * population",
        "* -> each 0.02",
        "S -> E each 1000 * (1 + 0.2 * cos(2 * pi * t)) * I / population",
        "E -> I each 365 / 8",
        "I -> R each 365 / 5",
    )
    start = {"S": 300_000, "I": 5000, "R": "rest"}
    keys = {"time_unit": "years", "population": 5_000_000, "horizon": 25, "start": start, "outputs": {"ill": "I"}}
    result = result_of(text_of("S E* I* R", *transitions, **keys))
    assert get_theory(result, "highest_ill") == pytest.approx(5711.0, abs=0.05)
    assert "around year 10.2" in result.answer
    assert get_theory(result, "r_start") < 1
    assert get_theory(result, "growth_rate") < 0
    line, band = result.charts[result.opens].series
    assert (type(line), type(band)) == (Line, Band)
    assert line.y.max() == pytest.approx(5711, rel=0.02)
    assert band.high.max() < 2.5 * line.y.max()
