"""What is said of slips and guesses in the forms of format 2, and that damage to them is read or refused."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiterm.core.markov.evaluate import evaluate
from epiterm.core.markov.expressions import TIME, parameter
from epiterm.core.models.written.building.setting import setting_of
from epiterm.core.models.written.building.terms import Terms
from epiterm.core.models.written.syntax.source import ModelFileError
from support.examples.written import (
    assert_points_at,
    check_damaged,
    request_of,
    result_of,
    text_of,
    theory_of,
)

FORMAT_2 = (Path(__file__).parents[1] / "formats" / "2.toml").read_text("utf-8")
RATE, EVENT, PARAMETER = "each gamma", "at 5: add 6 to I[south]", 'gamma = "1 / 4.8"'
DERIVED = "[derived]"


# What is replaced, by what, and the cause. The caret belongs under what follows the @.
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (RATE, "each t @% 365", "write mod(t, 365)"),
        (RATE, "each @step(t - 30)", "if(t < 30, 0, 1)"),
        (RATE, "each @ifelse(t < 3, 1, 2)", "if(CONDITION, THEN, OTHERWISE)"),
        (RATE, "each 1 @if t < 3 else 2", "if(CONDITION, THEN, OTHERWISE)"),
        (RATE, "each @if t < 3 then 1 else 2", "if(CONDITION, THEN, OTHERWISE)"),
        (RATE, "each 2 * (t @> 3)", "a condition is not a number"),
        (RATE, "each @if(t < 3, 1)", "three arguments"),
        (RATE, "each if(t@, 1, 2)", "expected a comparison"),
        (RATE, "each if(t @= 3, 1, 2)", "Compare with =="),
        (RATE, "each if(t > 1 @&& t < 3, 1, 2)", "Write 'and'"),
        (RATE, "each if(t @== 3, 1, 2)", "only for an instant"),
        (RATE, "each if(@I > 3, 1, 2)", "when I >= 200"),
        (RATE, "each mod(@I, 2)", "time and parameters"),
        (RATE, "each if(t > @open, 1, 2)", "cannot be compared with time"),
        (RATE, "each @mod(t, 0)", "undefined"),
        (RATE, "each @mod(t, 1e-9)", "changes too often"),
        (RATE, "each @time", "Time is t"),
        (RATE, "each @infection", "only an output"),
        (RATE, "each I[@chlid]", "Did you mean 'child'?"),
        (RATE, "each I[@child,adult]", "nobody is in both"),
        (RATE, "each I@[child", "never closed"),
        (RATE, "each mix(I, @hmoe)", "Did you mean 'home'?"),
        (RATE, "each sum(I, @R)", "write +"),
        (RATE, "each sum(I, @ages)", "Did you mean 'age'?"),
        (RATE, "each @I(t) / N", "without (t)"),
        (RATE, "each @gamma(t - 5)", "For a delay"),
        (RATE, "each @Cos(t)", "Did you mean 'cos'?"),
        (RATE, "each t /@/ 7", "floor(t / 7)"),
        (RATE, "each np@.exp(t)", "no prefix"),
        (RATE, "each if(open@, 1, 0)", "open > 0"),
        (RATE, "each if(t < 3 @OR t > 9, 1, 0)", "Write 'or'"),
        (RATE, "each sum(S, I@, R)", "S + I + R"),
        (RATE, "each 1 @when I > 3", "add an event"),
        (RATE, "each if(t < @2020-03-23, 1, 0)", "looks like a date"),
        (EVENT, "at @23/3/2020: add 6 to I", "looks like a date"),
        (EVENT, "every 7 from 3 @to 20: add 1 to I", "until TIME"),
        (EVENT, "every 7 @days from 3: add 1 to I", "without it"),
        (EVENT, "when I > 5@%: set open to 0", "0.05 * N"),
        (EVENT, "when I > 5 @&& R > 5: set open to 0", "Write 'and'"),
        (EVENT, "at 5: @remove 0.8 of S", "move 0.8 of A to D"),
        (EVENT, "at 5: move 0.8 of S to@", "move 0.8 of A to D"),
        ("repeat = 25", "@period = 25", "repeat = 365"),
        ('S = "rest"', 'S = "N - @I"', 'write "rest"'),
        (DERIVED, '[labels]\n@w = "water"\n' + DERIVED, "unknown compartment 'w'"),
        (DERIVED, '[labels]\nW = @" "\n' + DERIVED, "1 to 30 letters"),
        (RATE, "after @fixed(5)", "gamma(5, 0.5)"),
        (RATE, "after @5", "exp(MEAN)"),
        ("gamma(2, 1)", "gamma(@beta, 1)", "it depends on changes over time, and a gamma law cannot"),
        ("S, E, I, R ->", "S, E, @E ->", "already among the sources"),
        ("S, E, I, R ->", "@S + E, I ->", "stand alone"),
        ("S, R -> *", "S, R -> S@, R", "* keeps each source's compartment"),
        ("-> S[child]  total", "@-> *[child]  total", "needs exactly one"),
        ("I[north] -> I", "I[north] @<-> I", "each direction"),
        ("along flows.csv * 2", "@along flows", "needs a file"),
        ("along flows.csv * 2", "along flows.csv @each 2", "a factor on the table's rates"),
        ("along flows.csv * 2", "@along other.csv", "without its files"),
        (EVENT, "@if I > 5: set open to 0", "'when CONDITION:'"),
        (EVENT, "every 7@: add 1 to I", "every 365 from 100"),
        (EVENT, "every @0 from 1: add 1 to I", "above 0"),
        (EVENT, "every @1e-6 from 1: add 1 to I", "repeats too often"),
        (EVENT, "at 5: @open = 0", "set open to VALUE"),
        (EVENT, "at 5: set @beta to 0", "cannot be set"),
        (EVENT, "at 5: set open to @-1", "from 0 to"),
        (EVENT, "at 5: move @open of S to R", "not known ahead"),
        (EVENT, "when I > 5: set open to 0 @for 14", "add another event"),
        (EVENT, "when I > 5: set open to 0 @and set r0 to 1", "a line of its own"),
        (EVENT, "when I > 5: set open to @term", "cannot change over time"),
        (EVENT, "when I @== 5: set open to 0", "only for an instant"),
        (EVENT, "when @I > t: set open to 0", "two comparisons"),
        (EVENT, "when I@: set open to 0", "expected a comparison"),
        (EVENT, "@when R > 5: move 0.1 of S to I", "could not be counted"),
        (PARAMETER, 'gamma = "1 / @r0"', "[derived]"),
        (PARAMETER, 'gamma = @"1 / 0"', "no finite number"),
        (PARAMETER, 'gamma = @"0:1,9:2"', "schedule = "),
        (PARAMETER, "gamma = @[1, 2]", 'by = "age"'),
        (PARAMETER, "gamma = { value = 1, @repeat = 7 }", "a value takes no 'repeat'"),
        ("repeat = 25", "repeat = @true", "such as 365"),
        ('schedule = "0:1,10:0.7,15:1"', 'schedule = @"0:1,30:0.7"', "repeats every 25"),
        ("repeat = 70", "repeat = @7", "longer than 7"),
        ('by = "age", value = [1, 0.5]', 'by = @"ages", value = [1, 0.5]', "Did you mean 'age'?"),
        ("value = [1, 0.5]", "value = @[1, 2, 3]", "2 groups by age"),
        ('between = "linear"', 'between = @"spline"', "steps or linear"),
        ('file = "weather.csv", column = "celsius"', 'file = @"weather.csv", column = "celcius"', "'celsius'?"),
        ('prior = "gamma(0.4, 0.1)"', 'prior = @"gamma(1)"', "not a prior"),
        (DERIVED, DERIVED + '\na = "@b + 1"\nb = "2 * a"', "defined by itself: a uses b uses a"),
        (DERIVED, DERIVED + '\n@gamma = "1"', "already a parameter"),
        ('S = "rest"', 'S = "@REST"', '"rest" alone and in small letters'),
        ('"I[north]" = 40', '@"I[nort]" = 40', "Did you mean 'north'?"),
        ('"I[north]" = 40', 'I = "@sum(N) / 100"', "sizes of other groups"),
        ('contacts = "even"', 'contacts = @"evenly"', "Did you mean 'even'?"),
        ('[groups.region]\nnames = ["north"', '@[groups.region]\nnames = ["child"', "both age and region"),
    ],
    ids=lambda text: text[:24],
)
def test_slip_or_guess_is_answered_at_its_place(old, new, cause):
    assert old in FORMAT_2
    marked = FORMAT_2.replace(old, new, 1)
    with pytest.raises(ModelFileError) as caught:
        request_of(marked.replace("@", ""))
    assert cause in str(caught.value)
    assert_points_at(caught.value, marked)


def test_mix_asks_for_the_contacts_that_are_missing():
    with pytest.raises(ModelFileError, match=r"under \[groups.region\], set contacts"):
        request_of(FORMAT_2.replace('contacts = "even"', ""))


def test_derived_names_that_double_take_no_time_and_too_deep_ones_are_refused():
    def chain(length):
        derived = {"d0": "X"} | {f"d{n}": f"min(d{n - 1}, sum(d{n - 1}))" for n in range(1, length)}
        return text_of(
            "X", f"X -> each d{length - 1}", derived=derived, outputs={"o": f"d{length - 1}"}, start={"X": 1}
        )

    assert result_of(chain(49)).quantities["last_o"].theory == pytest.approx(1 / 11)
    with pytest.raises(ModelFileError, match="nested too deep"):
        request_of(chain(3000))


def test_names_that_format_1_allowed_are_still_free():
    parameters = dict.fromkeys(("if", "mod", "sum", "not", "when", "every", "floor", "people"), 1)
    transition = "and -> along each if * mod * sum * not * when * every * floor * people"
    text = text_of("and along", transition, parameters=parameters, events=["at 0: move not of along to and"])
    assert result_of(text + "start = { along = 1 }").quantities["last_and"].theory == pytest.approx(4.54e-5, rel=1e-3)


def test_date_is_still_arithmetic_in_format_1_and_may_name_a_group():
    assert theory_of(text_of("X", events=["at 0: add 2020-10-10 to X"]))["last_X"] == 2000
    groups = {"names": ["2020-03-23", "later"], "sizes": [1, 1]}
    text = text_of("X", events=["at 0: add 2020 - 10 - 10 to X[2020-03-23]"], groups=groups, format=2)
    assert theory_of(text)["last_X[2020-03-23]"] == 2000


def test_labels_name_the_curves_in_place_of_the_usual_words():
    charts = result_of(text_of("S I* R W", "I -> R each 1", labels={"R": "buried", "W": "in the water"})).charts
    captions = [charts[0].captions[name] for name in "SRW"]
    assert captions == ["susceptible (S)", "buried (R)", "in the water (W)"]
    assert "In the water" in [chart.title for chart in charts]


@pytest.mark.parametrize("use", [{"transitions": ["* -> each 1"]}, {"events": ["at 1: move 0.5 of * to S"]}])
def test_wildcard_that_takes_a_counter_has_a_note(use):
    text = text_of("S C", people=["S"], start={"S": 9}, **use)
    assert "also takes C" in " ".join(result_of(text).notes)


PIECES = [
    *"\"'[]{}(),.\n:*<=01 ",
    "when",
    "every",
    "along",
    "and",
    "not",
    "if(",
    "mod(",
    "sum(",
    "1e308",
    "1e-308",
    "t",
]


@settings(max_examples=settings().max_examples * 5)
@given(st.data())
def test_damaged_file_is_read_or_refused(data):
    check_damaged(FORMAT_2, PIECES, data, most_changes=2)


def _of_time(inner):
    condition = st.builds("{} {} {}".format, inner, st.sampled_from(["<", "<=", ">", ">="]), inner)
    return st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("mod({}, {})".format, inner, st.sampled_from(["3", "0.7", "-2"])),
        st.builds("{}({})".format, st.sampled_from(["floor", "sin", "abs"]), inner),
        st.builds(
            "if({} {} {}, {}, {})".format, condition, st.sampled_from(["and", "or not"]), condition, inner, inner
        ),
    )


@given(st.recursive(st.sampled_from(["t", "t / 3", "s", "1.3", "2.1"]), _of_time, max_leaves=5))
def test_rate_with_its_switches_located_is_the_rate_as_written(rate):
    try:
        setting = setting_of(request_of(text_of("X", f"-> X total {rate}", horizon=4, parameters=STEPS)).values)
    except ModelFileError as error:  # as for sin(t) < sin(t), which no bound settles
        assert "too often" in str(error)
        return
    written = Terms(setting.model).at(setting.model.transitions[0].arguments[0], 0)
    for time in (0.0123 + 0.2347 * step for step in range(17)):
        leaves = {parameter(name): each.at(time) for name, each in setting.inputs.schedules.items()} | {TIME: time}
        located, expected = evaluate([setting.expansion.network.transitions[0].rate, written], leaves)
        assert located == pytest.approx(expected)


STEPS = {"s": {"schedule": "0:1.1,0.9:-0.6", "repeat": 1.5}}
