"""Files as people write and save them, and what is said of bad ones."""

import pickle
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiterm.core import InputError, run
from epiterm.core.models import find_model
from epiterm.core.models.request import Request
from epiterm.core.models.written import SHIPPED
from epiterm.core.models.written.reading import read_source, shipped_source, source_from_text
from epiterm.core.models.written.syntax.description import describe
from epiterm.core.models.written.syntax.source import ModelFileError
from support.examples.written import (
    assert_points_at,
    check_damaged,
    request_of,
    result_of,
    text_of,
    theory_of,
    warnings_of,
)

SIR = """format = 1
population = 1000
horizon = 50
compartments = ["S", "I", "R"]
infected = ["I"]
transitions = [
  "infection: S -> I each beta * I / N",
  "I -> R each gamma * (2 - 1)",
]
events = ["at 5: move 0.1 of S to R"]
[parameters]
beta = 0.5
gamma = { value = 0.25, range = [0, 1] }
[start]
I = 10
S = "rest"
[outputs]
cases = "infection"
"""
FORMAT_1 = (Path(__file__).parents[1] / "formats" / "1.toml").read_text("utf-8")


def refusal(text, **parameters):
    with pytest.raises(ModelFileError) as caught:
        result_of(text, **parameters)
    return caught.value


# What is replaced, by what, and the cause. The caret belongs under what follows the @.
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("beta * I", "@betta * I", "unknown name 'betta'. Did you mean 'beta'?"),
        ("beta * I", "beta * @i", "Did you mean 'I'?"),
        ("S -> I each", "S -> @J each", "unknown compartment 'J'"),
        ("I each beta", "I @beta", "'each RATE' for each person on the left, 'total RATE'"),
        ("R each gamma", "R @0.3 * gamma", "say how the rate counts"),
        ("R each gamma * (2 - 1)", "R@", "say how the rate counts"),
        ("R each gamma", "R @eahc gamma", "Did you mean 'each'?"),
        ("S -> I each", "S + I -> 2 I @each", "exactly one compartment"),
        ("S -> I each", "S @=> I each", "expected '->'"),
        ("S -> I each", "@1.5 S -> I each", "not a whole number"),
        ("beta * I", "beta @I", "Write * to multiply"),
        ("beta * I", "beta @** I", "Write ^ for a power"),
        ("beta * I", "@beta(I)", "unknown function 'beta'"),
        ("beta * I", "@max(beta) * I", "two or more arguments"),
        ("beta * I", "@__import__('os') * I", "unknown function"),
        ("beta * I", "beta\\t*\\u0020@x * I", "unknown name 'x'"),
        ("beta * I", "@1e999 * I", "too large"),
        ("(2 - 1)", "@(2 - 1", "never closed"),
        ("(2 - 1)", "2 - 1@)", "closes no bracket"),
        ("(2 - 1)", "(" * 100 + "@(1" + ")" * 101, "brackets are nested too deep"),
        ("(2 - 1)", "1^" * 100 + "1@^1", "nested too deep"),
        ("each gamma * (2 - 1)", "each @gamma * (1 - 2)", "'I -> R' is negative (-2.5) at time 0, with I = 10"),
        ("each gamma * (2 - 1)", "each @1 - t / 20", "is negative"),
        ("each gamma * (2 - 1)", "each @1 / R", "undefined at time 0, with I = 10, R = 0"),
        ("each gamma * (2 - 1)", "each @sqrt(3 - t)", "undefined at time 3"),
        ("each gamma * (2 - 1)", "after @gama(3, 1)", "Did you mean 'gamma'?"),
        ("each gamma * (2 - 1)", "after gamma(3@)", "a standard deviation"),
        ("each gamma * (2 - 1)", "after exp(@I)", "only parameters"),
        ("each gamma * (2 - 1)", "after exp(@-4)", "must be above 0"),
        ("each gamma * (2 - 1)", "after gamma(3, @1e-200)", "too many hidden stages"),
        ("-> R each", "-> R (@0.5) | S (0.4) each", "must add up to 1, not 0.9"),
        ("-> R each", "-> R (0.5) | S @each", "needs its share"),
        ("move 0.1", "move @1.1", "from 0 to 1"),
        ("move 0.1", "@mvoe 0.1", "Did you mean 'move'?"),
        ("at 5", "at @-5", "0 or later"),
        ("beta = 0.5", "beta = 0.5\n@seed = 3", "'seed' cannot name a parameter: it is already the option --seed"),
        ("beta = 0.5", "beta = 0.5\n@N = 3", "the number of people"),
        ("beta = 0.5", "beta = 0.5\n@R = 3", "already a compartment"),
        ("beta = 0.5", "beta = @nan", "expected a number"),
        ("beta = 0.5", "beta = @true", "expected a number"),
        ("beta = 0.5", "beta = @[1, 2]", "expected a number"),
        ("beta = 0.5", "beta = 0@,5", "not valid TOML"),
        ("beta = 0.5", 'beta = { schedule = @"5:1" }', "starts at time 0"),
        ("beta = 0.5", 'beta = { schedule = @"0:1,9:2,3:1" }', "must rise"),
        ("range = [0, 1]", "@rnage = [0, 1]", "Did you mean 'range'?"),
        ("range = [0, 1]", "range = @[1, 0]", "low below high"),
        ('"I", "R"]', '"I", "@I"]', "already a compartment"),
        ('infected = ["I"]', 'infected = ["@Inf"]', "unknown compartment"),
        ("horizon = 50", "@horizn = 50", "Did you mean 'horizon'?"),
        ("horizon = 50", "horizon = @-5", "horizon: '-5' is not allowed"),
        ("format = 1", "format = @3", "upgrade epiterm"),
        ("format = 1\n", "@", "'format' is missing"),
        ("population = 1000", "population = @1e16", "past the limit"),
        ("I = 10", "I = @0.5", "a whole number"),
        ("I = 10", "I = @-1", "negative"),
        ("[start]\nI = 10", "@[start]\nI = 1001", "more than the population of 1000"),
        ('S = "rest"', 'S = "rest"\nR = @"rest"', "only one compartment"),
        ('S = "rest"', "S = @“rest”", "straight quotation marks"),
        ('cases = "infection"', 'cases = "@infecton"', "Did you mean 'infection'?"),
    ],
    ids=lambda text: text[:24],
)
def test_error_gives_the_line_a_caret_and_the_cause(old, new, cause):
    marked = SIR.replace(old, new, 1)
    error = refusal(marked.replace("@", ""))
    assert cause in str(error)
    assert_points_at(error, marked)
    assert str(error).startswith(f"test.toml, line {error.line}, column {error.column}: ")
    line, caret = error.excerpt(76)
    assert line[caret.index("^") :][:3] == marked.partition("@")[2].partition("\n")[0][:3]
    assert len(line) <= 76
    assert pickle.loads(pickle.dumps(error)).excerpt() == error.excerpt()


def test_command_prints_the_line_and_exits_2(epiterm):
    Path("bad.toml").write_text(SIR.replace("beta * I", "bta * I\\u001b[31m"))
    code, out, err = epiterm.outcome("run bad.toml")
    assert (code, out) == (2, "")
    assert "bad.toml, line 7" in err
    assert err.rstrip().endswith("^")
    assert "\x1b" not in err


def test_rate_that_is_negative_only_in_a_run_is_refused_with_its_line():
    text = text_of("X", "-> X total 1", "X -> each 0.1", "X -> total 0.01 * (12.5 - X)", horizon=100)
    assert result_of(text).quantities["last_X"].theory < 10
    with pytest.raises(ModelFileError, match=r"line 5.*negative.*at time.*X = 13"):
        result_of(text, replicates=50)


def test_key_that_slipped_under_a_table_is_told_where_it_belongs():
    assert "belongs at the top" in str(refusal(SIR.replace("horizon = 50\n", "") + "horizon = 50\n"))


def many_groups(count):
    return {"names": [f"g{n}" for n in range(count)], "sizes": [1] * count, "contacts": [[1] * count] * count}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (text_of(" ".join(f"X{n}" for n in range(10_001))), "limit is 10000"),
        (text_of(" ".join(f"X{n}" for n in range(2001)), *["* -> each 1"] * 10), "limit is 20000"),
        (text_of("X", *["X -> each 1"] * 201, groups=many_groups(100)), "in 100 groups"),
        (text_of("X", "X -> after gamma(22, 1)", groups=many_groups(21)), "too many compartments"),
        (text_of("X", "X -> after gamma(7, 1)", "900 X -> total 1"), "too many transitions"),
        (text_of("X", "X -> each " + "1 + " * 200_000 + "1"), "too long"),
        (text_of("X", "X -> each " + "(" * 400_000), "nested too deep"),
        (
            text_of("X", "X -> each " + "".join(f"mix({n}) + " for n in range(999)) + "1", groups=many_groups(80)),
            "too many terms",
        ),
        ("a = " + "[" * 400_000, "nested too deep"),
        ("a." * 400_000 + "a = 1", "nested too deep"),
        ("format = " + "1" * 5000, "too many digits"),
        (text_of("X", start={"X": 2**53}), "2^53"),
    ],
    ids=range(12),
)
def test_past_a_limit_is_refused(text, cause):
    assert cause in str(refusal(text))


@pytest.mark.parametrize("rate", ["each 1", "each X"])
def test_runaway_growth_is_refused(rate):
    with pytest.raises(InputError, match=r"2\^53|without bound"):
        result_of(text_of("X", f"X -> 2 X {rate}", start={"X": 5}, horizon=100))


def test_what_is_not_a_small_text_file_is_refused(tmp_path):
    Path("large.toml").write_text(SIR + "#" * 10**7)
    Path("binary.toml").write_bytes(bytes(range(256)))
    Path("folder.toml").mkdir()
    for name, cause in (("large", "10 MB"), ("binary", "UTF-8"), ("folder", "ordinary"), ("absent", "No such")):
        with pytest.raises(InputError, match=cause):
            find_model(f"{name}.toml")


@pytest.mark.parametrize(
    "content",
    [
        SIR.encode("utf-8-sig"),
        SIR.encode("utf-16"),
        SIR.replace("\n", "\r\n").encode(),
        SIR.replace("->", "→").replace(" - ", " − ").replace(" * ", "\u00a0×\u00a0").encode(),
        SIR.replace("beta", "β").encode(),
        SIR.replace("beta", "lambda").replace("gamma", "exp").encode(),
        f"# Modèle\n{SIR}".encode("windows-1252"),
        SIR.replace('"I -> R each gamma * (2 - 1)"', '"""\nI -> R \\\n  each gamma"""').encode(),
    ],
    ids=["mark", "utf-16", "crlf", "pasted", "greek", "keywords", "code page", "broken line"],
)
def test_saved_or_pasted_file_reads_as_the_clean_one(content):
    Path("model.toml").write_bytes(content)
    assert run("model.toml", replicates=0).quantities == result_of(SIR).quantities


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("2 + 3 * 4 - 6 / 4", 12.5),
        ("-2^2 + 2^3^2 + 2^-1", 508.5),
        ("8 / 4 / 2 - 1 - 1 - -3", 2),
        ("0 / 0 + 1_000 * .5e-1", 50),
        ("min(3, 1, 2) + max(1, 2) + abs(-4) + sqrt(9) + log(exp(2)) + cos(pi) + sin(0)", 11),
        ("E * I + Sa - S + N + t", 2 * 3 + 7 - 5 + 17 + 10),
        ("(" * 100 + "1" + ")" * 100, 1),
        ("+".join("1" * 3000), 3000),
    ],
    ids=range(8),
)
def test_expression_means_what_it_says(expression, value):
    text = text_of("S Sa E I", start={"S": 5, "Sa": 7, "E": 2, "I": 3}, outputs={"x": expression})
    assert theory_of(text)["last_x"] == pytest.approx(value)


MATRIX = "age,people,young,old\nyoung,3000,2.5,0.5\nold,1000,1.5,1.125\n"
GROUPED = SIR.replace("I / N", "mix(I / N)").replace("[parameters]", '[groups]\nfile = "contacts.csv"\n[parameters]')


@pytest.mark.parametrize(
    "content",
    [
        MATRIX.encode(),
        MATRIX.replace("\n", "\r\n").encode("utf-8-sig"),
        MATRIX.replace(",", "\t").encode("utf-16"),
        MATRIX.replace(",", ";").replace(".", ",").replace("000", ".000").encode(),
        f"Contacts a day,,,\n,,,\n{MATRIX},,,\nSource: made up\n".encode(),
        b'"","people","young","old"\n"young","3,000",2.5,0.5\n"old","1,000",1.5,1.125\n',
        b"age,old,young,people\nyoung,0.5,2.5,3000\nold,1.125,1.5,1000\n",
        b",age,people,young,old\n0,young,3000,2.5,0.5\n1,old,1000,1.5,1.125\n",
        b"age,size,young,old,total,note\nyoung,3000,2.5,0.5,3,a\nold,1000,1.5,1.125,2.625,b\n",
        b"age,n,to a,to b\nyoung,3000,2.5,0.5\nold,1000,1.5,1.125\n",
    ],
    ids=["plain", "mark", "utf-16", "european", "title", "quoted", "reordered", "index", "extra", "unnamed"],
)
def test_contact_matrix_from_a_spreadsheet(content, tmp_path):
    (tmp_path / "there").mkdir()
    (tmp_path / "there" / "contacts.csv").write_bytes(content)
    (tmp_path / "there" / "model.toml").write_text(GROUPED)
    groups = describe(read_source("there/model.toml")).groups
    assert (groups.names, groups.sizes) == (("young", "old"), (3000, 1000))
    assert groups.contacts("")[0] == ((2.5, 0.5), (1.5, 1.125))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MATRIX.replace("0.5\n", "x\n"), "'x' under 'old'"),
        (MATRIX.replace("0.5\n", "\n"), "'' under 'old'"),
        (MATRIX.replace("0.5\n", "-1\n"), "'-1' under 'old'"),
        ("age,young,old\nyoung,2.5,0.5\nold,1.5,1\n", "needs 4 columns"),
        (MATRIX.replace("young,old", "old,aged"), "do not name the same groups"),
        ("words\n", "no contact matrix"),
    ],
)
def test_bad_contact_matrix_is_refused(content, cause):
    Path("contacts.csv").write_text(content)
    Path("model.toml").write_text(GROUPED)
    with pytest.raises(ModelFileError, match=f"line 12.*contacts.csv.*{cause}"):
        find_model("model.toml")


@pytest.mark.parametrize("spelling", ['groups = { file = "contacts.csv" }', 'groups.file = "contacts.csv"', None])
def test_text_holds_its_matrix_and_keeps_its_lines(spelling):
    text = GROUPED.replace('[groups]\nfile = "contacts.csv"', spelling) if spelling else GROUPED
    Path("contacts.csv").write_text(MATRIX)
    Path("model.toml").write_text(text)
    request = Request.create("model.toml", seed=1)
    Path("model.toml").write_text(text.replace("I = 10", "I = 0.5"))
    with pytest.raises(ModelFileError, match=f"line {text[: text.index('I = 10')].count(chr(10)) + 1},"):
        find_model("model.toml")
    assert Request.create(source_from_text("model.toml", request.source.text), seed=1) == request
    assert "without its files" in str(refusal(text))


def test_transposed_matrix_in_a_saved_scenario_opens_with_a_warning():
    def warnings(contacts):
        groups = {"names": ["young", "old"], "sizes": [3000, 1000], "contacts": contacts}
        return warnings_of(result_of(text_of("X", "X -> each 1", groups=groups)))

    assert "transposed" in warnings([[2.5, 1.5], [0.5, 1]])
    assert not warnings([[2.5, 0.5], [1.5, 1]])
    assert not warnings([[1, 1], [1, 1]])


PIECES = [*"\"'[]{}()=,.#\n\\|:+-*/^01 \0é", "->", "each", "after", "gamma(", "1e308", "1e-308", "nan", "t", "N", '"""']


@settings(max_examples=settings().max_examples * 5)
@given(st.sampled_from([FORMAT_1, *(shipped_source(name).text for name in SHIPPED)]), st.data())
def test_damaged_file_is_read_or_refused(text, data):
    check_damaged(text, PIECES, data, most_changes=3)


ODD = st.recursive(
    st.sampled_from([0, -1, 2.5, 1e300, True, "", "S", "rest", "0:1", "S -> I each 1"]),
    lambda inner: (
        st.lists(inner, max_size=2).map(tuple)
        | st.dictionaries(st.sampled_from(["S", "value", "range", "schedule", "names", "x"]), inner, max_size=2)
    ),
    max_leaves=4,
).filter(lambda value: "({" not in repr(value) and ", {" not in repr(value))


@given(st.sampled_from(["title", "population", "infected", "events", "groups", "parameters", "start", "outputs"]), ODD)
def test_value_of_any_type_is_read_or_refused(key, value):
    try:
        request = request_of(text_of("S I*", "S -> I each I", **{key: value}))
    except ModelFileError as error:
        assert error.line in (4, 6)
    else:
        assert request.view_name == "paths"
