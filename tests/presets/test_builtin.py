import json
import re
from functools import cache

import numpy as np
import pytest

from epiterm.cli.main import execute
from epiterm.core.engine.session import Session
from epiterm.core.models import all_models, shipped_models
from epiterm.core.models.request import Request
from epiterm.presets.library import BUILT_IN, find_scenario
from epiterm.presets.timeline import results

NAMES = sorted(path.stem for path in BUILT_IN.glob("*.toml"))
# The numbers of these are checked every time. The others' runs take seconds, and are left to the long checks.
QUICK = {
    "chase-outcome",
    "cholera",
    "household-iteration",
    "household-threshold",
    "measles",
    "network-theories",
    "partner-singles",
    "partner-threshold",
    "r0-uncertainty",
    "sir",
    "state-space-collapse",
    "tour",
}
SLOW = set(NAMES) - QUICK
OF_FILES = {model.name for model in shipped_models()}  # other tests run each of these models
NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?)(%?)")
THOUSANDS = re.compile(r"(?<=\d)[ \u2009\u202f](?=\d{3}\b)")
# Growth rates that the lockdown's own test measures on the curves.
CHECKED_ELSEWHERE = {("lockdown", "-0.06"), ("lockdown", "0.032")}
# What a caption may say of the theory, and the verdict that must then stand beside it.
VERDICT_WORDS = {"differs": "theory misses", "agrees": "theory fits"}
PREDICTED = re.compile(r"\b(theory|exact|proved|guess)\b", re.IGNORECASE)
# A caption with the first words contradicts an answer with the second.
OPPOSITES = [
    (r"\b(dies out|until it is gone)\b", r"\b(It lasts:|It settles with)"),
    (r"\binfection stays\b", r"\b(It fades|Nobody, in the end)"),
    (r"\bcases (are )?averted\b", r"^(?!.*[Cc]ases averted)"),
    (r"(?<!half )\bas many (people )?catch it\b", r"\((?:[2-9]|\d\d)[\d.]*%\), and"),
]


def is_named(name, caption, result):
    label = result["metrics"].get(name, {}).get("label", name)
    return any(re.search(rf"(?<!\w){re.escape(words)}(?!\w)", caption, re.IGNORECASE) for words in (name, label))


def unsupported(caption, step, result):
    """The caption's numbers that neither a setting, nor a quantity that it names by key or label, rounds to.

    Where there are runs, the answer tells their numbers, and so must a caption that does not speak of the theory.
    """
    given = f"{list(result['parameters'].values())} {dict(step.glide)}"
    settings = [float(number) for number, _ in NUMBER.findall(given)]
    named = [routes for name, routes in result["quantities"].items() if is_named(name, caption, result)]
    told = [
        {"simulated": routes["simulated"]} if "simulated" in routes and not PREDICTED.search(caption) else routes
        for routes in named
    ]
    values = [value for routes in told for route, value in routes.items() if not route.endswith("stderr")]
    gaps = [abs(routes["gap"]) for routes in named if "gap" in routes]
    bands = [each["level"] for chart in result["charts"] for each in chart.get("series", ()) if "level" in each]

    def is_supported(text, percent):
        decimals = len(text.partition(".")[2])
        if not percent:
            return float(text) in [*settings, result["replicates"], *(round(value, decimals) for value in values)]
        stated = [round(100 * share, 9) for share in (*settings, *bands, step.request.tolerance)]
        return float(text) in stated + [round(100 * share, decimals) for share in values + gaps]

    numbers = NUMBER.findall(THOUSANDS.sub("", caption.replace("\u2212", "-")))
    return [text + percent for text, percent in numbers if not is_supported(text, percent)]


def disagreements(caption, result):
    """Where a caption and the answer or the verdict beside it say different things."""
    state = result.get("verdict", {}).get("state")
    found = [words for claimed, words in VERDICT_WORDS.items() if words in caption and state != claimed]
    if state == "differs" and VERDICT_WORDS[state] not in caption:
        found.append("a miss that the caption passes over")
    return found + [said for said, told in OPPOSITES if re.search(said, caption) and re.search(told, result["answer"])]


def played_steps(name, capsys):
    """Each step with its result, checked for all that holds however many runs there are."""
    scenario = find_scenario(name)
    assert execute(["play", name, "--headless", "--format", "json"]) == 0
    played = json.loads(capsys.readouterr().out)
    assert len(played) == len(scenario.steps) >= 3
    assert scenario.source
    for step, result in zip(scenario.steps, played, strict=True):
        assert 0 < len(step.caption) <= 190  # three lines of an 80-column screen
        assert not step.ignored
        assert result["question"]
        assert 0 < len(result["answer"]) <= 160
    return zip(scenario.steps, played, strict=True)


@pytest.mark.parametrize("name", sorted(SLOW - OF_FILES))
def test_slow_preset_plays_with_its_theory_alone(name, capsys, monkeypatch):
    monkeypatch.setattr(Request, "replicates", 0)
    assert list(played_steps(name, capsys))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.long) if name in SLOW else name for name in NAMES]
)
def test_preset_plays_headless_and_its_numbers_are_true(name, capsys):
    for step, result in played_steps(name, capsys):
        assert not step.chart or step.chart <= len(result["charts"])
        state = result.get("verdict", {}).get("state")
        # A step may show the theory failing, with its warnings. No other step may need one.
        assert state == "differs" or not [note for note in result["notes"] if note.startswith("Warning:")]
        assert not disagreements(step.caption, result), (step.caption, result["answer"], result.get("verdict"))
        for pin in result.get("pins", ()):
            horizons = [each.get("horizon", {}) for each in (pin, result)]
            assert horizons[0] == horizons[1] or all(each["is_final"] for each in horizons), "no cases are averted"
        wrong = [text for text in unsupported(step.caption, step, result) if (name, text) not in CHECKED_ELSEWHERE]
        assert not wrong, f"{step.caption}\n{result['quantities']}"


def test_a_wrong_number_in_a_caption_would_be_noticed():
    step, result = next(results(find_scenario("r0-uncertainty"), Session()))
    result = result.to_dict()
    assert unsupported("An r0 of 3.85, or 5.9, at 0.277.", step, result) == ["3.85", "5.9"]
    result["quantities"] = {"final_size": {"theory": 0.8934, "gap": -0.031}}
    result["metrics"] = {"final_size": {"label": "ever infected"}}
    assert unsupported("Ever infected is 89%, not 90% or 89; runs are 3% off.", step, result) == ["90%", "89"]
    assert unsupported("The peak is 89%, in 12 345 people.", step, result) == ["89%", "12345"]


@pytest.mark.parametrize(
    ("caption", "state", "answer"),
    [
        ("Now the theory fits.", "undecided", ""),
        ("The theory misses.", "agrees", ""),
        ("The runs follow the line.", "differs", ""),
        ("It dies out.", "agrees", "It settles with 41% of people infected."),
        ("Read the cases averted.", "agrees", "R0 2, against R0 3: 50 more cases."),
        ("Again as many catch it.", "agrees", "R0 2, against R0 3: 900 cases averted (10%), and the peak falls."),
    ],
)
def test_a_caption_at_odds_with_its_answer_or_verdict_would_be_noticed(caption, state, answer):
    assert disagreements(caption, {"verdict": {"state": state}, "answer": answer})


def test_presets_show_every_view():
    shown = {(step.request.model_name, step.request.view_name) for name in NAMES for step in find_scenario(name).steps}
    assert shown >= {(model.name, view.name) for model in all_models() for view in model.views}
    assert shown >= {(model.name, "paths") for model in shipped_models()}
    assert shown >= {("sir", "outbreak"), ("sir", "convergence")}
    assert len(NAMES) >= 20


@cache
def outcome(name, number):
    return Session().finish(find_scenario(name).steps[number - 1].request)


def curve(result, chart, name, role="theory"):
    return next(each for each in result.charts[chart - 1].series if (each.name, each.role) == (name, role))


def test_lockdown_has_the_three_french_growth_rates():
    incidence = curve(outcome("lockdown", 3), 3, "incidence")

    def rate(first, last):
        return np.diff(np.interp([first, last], incidence.x, np.log(incidence.y)))[0] / (last - first)

    # The few who are immune slow each phase a little.
    for found, seen in ((rate(2, 15), 0.277), (rate(45, 70), -0.06), (rate(100, 125), 0.032)):
        assert seen - 0.006 < found <= seen


def test_markov_ode_peaks_later_and_lower_until_periods_are_exponential():
    true, ode = (curve(outcome("markov-ode", 1), 4, "E+I", role).y for role in ("theory", "reference"))
    assert ode.argmax() > true.argmax()
    assert ode.max() < true.max()
    true, ode = (curve(outcome("markov-ode", 2), 4, "E+I", role).y for role in ("theory", "reference"))
    assert true == pytest.approx(ode, abs=1e-3)


def test_measles_incidence_has_a_bump_for_each_generation():
    rises = np.diff(curve(outcome("measles", 2), 3, "incidence").y, prepend=0) > 1e-9
    assert np.count_nonzero(rises[:-1] & ~rises[1:]) >= 3


@pytest.mark.parametrize(("name", "number", "noises"), [("contact-process", 2, 1), ("critical-outbreak", 2, 1.5)])
def test_distance_is_as_near_the_noise_as_the_caption_says(name, number, noises):
    quantities = outcome(name, number).quantities
    assert quantities["ks_distance"].simulated < noises * quantities["ks_noise"].theory


def test_three_regimes_shows_each_of_them():
    for number, regime in enumerate(("Small", "Intermediate", "Large"), 1):
        assert any(note.startswith(f"{regime} regime") for note in outcome("three-regimes", number).notes)


def test_lattice_is_caught_and_then_escapes():
    assert "none of which escaped" in outcome("chase-lattice", 1).notes[0]
    assert "first to escape" in outcome("chase-lattice", 2).notes[0]


def test_waning_immunity_fades_out_unless_it_is_exponential():
    assert "died out in 100% of runs" in outcome("waning-immunity", 2).notes[0]
    assert not any("died out" in note for note in outcome("waning-immunity", 3).notes)
