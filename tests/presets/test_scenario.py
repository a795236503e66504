import itertools
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiterm.core import InputError
from epiterm.core.engine.session import Session
from epiterm.core.models import all_models
from epiterm.core.models.request import Request
from epiterm.presets import keys
from epiterm.presets.library import user_folder
from epiterm.presets.saving import saved_state
from epiterm.presets.scenario import OPENING, Step, load_scenario, parse_scenario
from epiterm.presets.timeline import Timeline, endings

FORMAT_1 = (Path(__file__).parent / "formats" / "1.toml").read_text()
FORMAT_2 = Path(__file__).parent / "formats" / "2.toml"
HEAD = 'format = 1\nmodel = "chase"\nseed = 1\nreplicates = 5\n'
SIR = 'format = 2\nmodel = "sir"\n'


def test_format_1_opens_whole():
    scenario = parse_scenario(FORMAT_1.encode())
    first, second, third = scenario.steps
    assert (scenario.title, scenario.source) == ("Every key of format 1", "epiterm's tests")
    assert first.request.chosen == {
        "population": 1000,
        "profile": "1:0,3:2.5,8:0",
        "immunity": "gamma(60,15)",
        "contact": "12:0.25,50:0.8",
    }
    assert (first.caption, first.seconds, first.reveal, first.chart, first.log) == ("First.", 6, True, 3, True)
    assert second.request.chosen == {**first.request.chosen, "population": 2000, "profile": "covid"}
    assert [(step.request.seed, step.request.replicates, step.chart) for step in scenario.steps] == [
        (11, 20, 3),
        (12, 10, 2),
        (12, 10, 1),
    ]
    assert [third.at(part).values["r0"] for part in (0, 0.5, 1)] == [1.2, 2.6, 4]
    assert third.request.view_name == "outbreak"


def test_format_2_opens_whole():
    scenario = load_scenario(str(FORMAT_2))
    start, (first, second, third) = scenario.start, scenario.steps
    assert (start.request.model_name, start.request.tolerance, start.chart, start.band) == ("flu.toml", 0.05, 2, 0)
    assert "each beta * I / N" in start.request.source.text
    same_model, earlier_model = start.pins
    assert (same_model.source, same_model.values["beta"], same_model.seed) == (start.request.source, 0.3, 4)
    assert "each 0.1 * I / N" in earlier_model.source.text
    (counts,) = start.counts
    assert (counts.curve, counts.label, counts.share) == ("incidence", "cases", 0.5)
    assert (counts.starts, counts.ends, counts.counts) == ((0, 7), (7, 14), (12, 40))
    assert (first.pins, first.band, first.request.tolerance) == ((*start.pins, start.request), 1, 0.1)
    assert (second.pins, second.chart) == ((), OPENING)
    assert (third.analysis.name, third.analysis.window, third.analysis.reading.column) == ("rt", 3, "cases")
    played = list(endings(scenario, Session()))
    assert [pin.label for pin in played[0].pins] == ["beta 0.3", "earlier file", "beta 0.5"]
    assert [ending.result.view for ending in played] == ["paths", "outbreak", "rt"]


@pytest.mark.parametrize(
    ("header", "row", "options", "expected"),
    [
        ("day,cases", lambda day: f"{day},{900 + 80 * day}", "", "running totals"),
        ("time,cases", lambda day: f"{day},{90 - day}", "", "no unit"),
        ("day,cases", lambda day: f"{day},{90 - day}", ', date_order = "dmy"', "does not apply"),
        ("day,cases", lambda day: f"{day},{90 + 9 * day + 20 * (day % 2)}", ", cumulative = true", "does not apply"),
        ("day,region,rate", lambda day: f"{day},a,{9 + day}\n{day},b,{90 - day}", ", sum = true", "holds rates"),
    ],
)
def test_step_that_the_command_refuses_plays_with_a_warning(header, row, options, expected):
    Path("counts.csv").write_text("\n".join([header, *map(row, range(20))]))
    step = f'[[steps]]\ndata = {{ analysis = "growth", file = "counts.csv", from = "0"{options} }}'
    Path("one.toml").write_text(f'format = 2\nmodel = "sir"\nreplicates = 0\n{step}')
    *_, ending = endings(load_scenario("one.toml"), Session())
    assert any(note.startswith("Warning") and expected in note for note in ending.result.notes)


def test_without_a_chart_format_1_shows_the_first_and_format_2_the_opening_one():
    texts = (f'format = {format}\nmodel = "sir"\nreplicates = 0'.encode() for format in (1, 2))
    old, new = (next(endings(parse_scenario(text), Session())) for text in texts)
    assert new.result.opens > 0
    assert (old.step.chart, new.step.chart) == (1, new.result.opens + 1)


def test_model_file_is_looked_for_beside_its_scenario():
    Path("lessons").mkdir()
    Path("lessons/flu.toml").write_text(load_scenario(str(FORMAT_2)).start.request.source.text)
    Path("lessons/one.toml").write_text('format = 2\nmodel = "flu.toml"')
    assert load_scenario("lessons/one.toml").start.request.values["beta"] == 0.5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_file_from_windows_loads(encoding):
    assert parse_scenario(FORMAT_1.replace("\n", "\r\n").encode(encoding)) == parse_scenario(FORMAT_1.encode())


@pytest.mark.parametrize("model", all_models(), ids=lambda model: model.name)
def test_saved_state_reopens_to_the_identical_result(model):
    for view in model.views:
        request = Request.create(model.name, view.name, seed=2**63 - 1, replicates=3)
        reopened = parse_scenario(saved_state(Step(request), "x")).start.request
        assert (reopened.values, reopened.seed, reopened.replicates) == (
            request.values,
            request.seed,
            request.replicates,
        )
    request = Request.create(model.name, replicates=3)
    assert (
        Session().finish(parse_scenario(saved_state(Step(request), "x")).start.request).to_dict()
        == Session().finish(request).to_dict()
    )


def test_saved_state_carries_a_file_s_values_and_not_its_path():
    Path("sizes.csv").write_text("size,count\n1,3\n4+,1\n")
    content = saved_state(Step(Request.create("household", parameters={"sizes": "sizes.csv"})), "x")
    Path("sizes.csv").unlink()
    assert parse_scenario(content).start.request.values["sizes"] == "1:3,4:1"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (HEAD + 'titel = "x"', "unknown key 'titel'. Did you mean 'title'?"),
        (
            HEAD + "[[steps]]\n[[steps]]\nset = { sied = 5 }",
            "step 2: unknown chase parameter 'sied'. Did you mean 'side'?",
        ),
        (HEAD + '[[steps]]\nview = "outcom"', "step 1: unknown chase view 'outcom'. Did you mean 'outcome'?"),
        (HEAD + "[[steps]]\nglide = { infection_rate = [1, -2] }", "step 1: infection_rate: '-2'"),
        (HEAD + "[[steps]]\nglide = { infection_rate = 2 }", "step 1: glide: infection_rate"),
        (HEAD + "[[steps]]\nseconds = nan", "step 1: seconds: 'nan'"),
        (HEAD + "[[steps]]\ncaption = 5", "step 1: caption: '5'"),
        ("format = 3\nnovelty = 1", "its format, '3', is newer"),
        (HEAD + "[[pins]]\nparameters = { sied = 5 }", "pin 1: unknown chase parameter 'sied'"),
        (HEAD + "[[pins]]\n" * 5, "a view holds at most 4 pins"),
        (HEAD + '[[pins]]\nmodel = "sir"', "pin 1: only a model file can"),
        (HEAD + '[[counts]]\ncurve = "I"', "counts: chase cannot be fitted"),
        (SIR + '[[counts]]\ncurve = "I"\ncounts = [1]\nends = [1, 2]', "counts 1: starts, ends and counts must"),
        (SIR + '[[counts]]\ncurve = "I"\ncounts = [nan]', "counts 1: counts: '[nan]' is not allowed"),
        (SIR + '[[steps]]\ndata = { analysis = "fit", file = "x" }', "step 1: data: the key 'observe' is missing"),
        (SIR + 'model_text = "format = ="', "sir, line 1"),
        ('format = 1\ncompartments = ["S"]', "it is a model and not a scenario"),
        ("format = 1", "the key 'model' is missing"),
        ("format = = 1", "it is not valid TOML"),
        ("#" * 1_000_001, "it is past the limit of 1 MB"),
    ],
    ids=itertools.count(),
)
def test_fault_is_refused_with_the_file_the_step_and_the_nearest_name(content, words, epiterm):
    Path("lesson.toml").write_text(content)
    assert f"'lesson.toml': {words}" in epiterm.refusal("play lesson.toml --headless")


VALUES = st.sampled_from(
    [
        "1",
        "-1",
        "1e99",
        "true",
        '"x"',
        '"paths"',
        "[]",
        "[1, 2]",
        "{}",
        "{ side = [5, 9] }",
        "{ seed = {} }",
        "2020-01-01",
        "[{}]",
        "[{ model = 1 }]",
        '{ analysis = "rt", file = "x", window = [], where = { a = 1 } }',
    ]
)


@given(
    st.lists(
        st.tuples(
            st.sampled_from(sorted({*keys.TOP, *keys.STEP} - {"model_text"})),
            VALUES,
        ),
        max_size=3,
    ),
    st.booleans(),
)
def test_any_value_for_any_key_loads_or_is_refused(entries, in_step):
    lines = "".join(f"{key} = {value}\n" for key, value in entries)
    try:
        scenario = parse_scenario(f'format = 1\nmodel = "chase"\n{"[[steps]]" * in_step}\n{lines}'.encode())
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert scenario.start.request.model_name == "chase"


def test_markup_and_escapes_stay_text(epiterm):
    Path("odd.toml").write_text(HEAD + 'title = "[bold]x[/]"\n[[steps]]\ncaption = "=1+1 \\u001b]0;x\\u0007"')
    text = epiterm("play odd.toml --headless")
    assert "[bold]x[/]" in text
    assert "=1+1 \\x1b]0;x\\x07" in text
    assert ",'=1+1" in epiterm("play odd.toml --headless --format csv")


def test_own_files_play_by_name_and_a_broken_one_hides_no_other(epiterm):
    user_folder().mkdir(parents=True)
    (user_folder() / "mine.toml").write_text(HEAD)
    (user_folder() / "broken.toml").write_text("?")
    assert epiterm.json("play mine --headless")[0]["replicates"] == 5
    code, out, err = epiterm.outcome("presets")
    assert (code, "mine" in out, "broken.toml" in err) == (0, True, True)


def test_step_waits_for_its_picture_and_for_its_result():
    timeline = Timeline(parse_scenario(FORMAT_1.encode()))
    timeline.advance(100, drawn=False, complete=False)
    assert timeline.fraction == 0
    for _ in range(3):
        timeline.advance(100, drawn=True, complete=False)
    assert (timeline.index, timeline.motion) == (0, 1)
    for _ in range(2):
        timeline.advance(100, drawn=True, complete=True)
    assert (timeline.index, timeline.fraction) == (1, 0)


def test_pause_speed_and_stepping():
    timeline = Timeline(parse_scenario(FORMAT_1.encode()))
    timeline.change_speed(2)
    timeline.advance(1.5, True, True)
    timeline.paused = True
    timeline.advance(1, True, True)
    assert timeline.fraction == 0.5
    timeline.go(-1)
    assert (timeline.index, timeline.motion) == (0, 1)
    timeline.go(9)
    assert timeline.finished


def test_change_that_has_no_effect_is_pointed_out(epiterm):
    Path("lesson.toml").write_text(HEAD + "[[steps]]\nset = { side = 9 }\n[[steps]]")
    assert (
        epiterm.outcome("play lesson.toml --headless")[2]
        == "epiterm: note: step 1: side has no effect on the outcome view: leave it out, or choose the view lattice.\n"
    )
