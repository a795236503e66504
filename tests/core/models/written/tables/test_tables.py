"""The tables that a model file names, as people save them; and that the model's text then needs none of them."""

from pathlib import Path

import pytest

from epiterm.core.models.written.reading import read_source, source_from_text
from epiterm.core.models.written.syntax.description import describe
from epiterm.core.models.written.syntax.source import ModelFileError
from support.examples.written import result_of, text_of, warnings_of

AGES = {"names": ["0-19", "20+"], "sizes": [1, 3]}


def with_table(content, *transitions, **keys):
    Path("table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    Path("model.toml").write_text(text_of("X", *transitions, **keys))
    source = read_source("model.toml")
    Path("table.csv").unlink()
    return describe(source_from_text("model.toml", source.text))


def layer(content):
    return with_table(content, groups=AGES | {"contacts": {"home": "table.csv"}}).groups.contacts("home")[0]


@pytest.mark.parametrize(
    "content",
    [
        "1.5,2\n0.25,4\n",
        "V1,V2\n1.5,2\n0.25,4\n",
        ",0-19,20+\n0-19,1.5,2\n20+,0.25,4\n",
        "age;20+;0-19\n20+;4;0,25\n0-19;2;1,5\n".encode("utf-16"),
        "20+,0-19\n4,0.25\n2,1.5\n",
        '"X0.19","X20."\n"0-19",1.5,2\n"20+",0.25,4\n',
        "At home,,,\nage,size,0-19,20+\n0-19,100,1.5,2\n20+,300,0.25,4\nSource: made up\n",
        ",0,1\n0,1.5,2\n1,0.25,4\n",
    ],
    ids=["bare", "headed", "named", "reordered", "columns reordered", "from R", "sizes", "index"],
)
def test_layer_of_contacts(content):
    assert layer(content) == ((1.5, 2), (0.25, 4))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,2\n", "needs one for each of the 2 groups"),
        (",0-19,old\n0-19,1,2\nold,3,4\n", "look for '20\\+'"),
        ("1,2,3,4\n1,2,3,4\n", "a column for each"),
        ("1,2,3\n4,5,6\n", "3 columns of numbers"),
        ("1,2,3\n4,5,6\n7,8,9\n", "3 columns of numbers"),
        ("1,-2\n3,4\n", "'-2'"),
    ],
)
def test_bad_layer_is_refused(content, cause):
    with pytest.raises(ModelFileError, match=f"line 6.*table.csv.*{cause}"):
        layer(content)


def routes(content):
    (transition,) = with_table(content, "X -> X along table.csv", groups=AGES).transitions
    return [(origin[0][1], destination[0][1], rate) for origin, destination, rate in transition.routes]


@pytest.mark.parametrize(
    "content",
    [
        "0-19,20+,0.5\n20+,0-19,0.125\n",
        "a\tb\tc\n0-19\t20+\t0.5\n20+\t0-19\t0.125\n20+\t20+\t9\n",
        "Rate a day;To;From;note\n0,5;20+;0-19;x\n0,125;0-19;20+;y\n",
        "from,,to,rate\n0-19,,20+,0.5\n20+,,0-19,0.125\nTotal,,,0.625\n",
        "to,from,per day\n20+,0-19,0.5\n0-19,20+,1.25e-1\n",
    ],
)
def test_moves(content):
    assert routes(content) == [(0, 1, 0.5), (1, 0, 0.125)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("from,to,rate\n0-19,21+,1\n", "Did you mean '20\\+'"),
        ("from,to,rate\n0-19,20+,-1\n", "'-1' among the rates"),
        ("from,to,rate\n0-19,20+,5%\n", "'5%' among the rates"),
        ("from,to,rate\n0-19,20+,\n", "'' among the rates"),
        ("from,to,rate\n0-19,20+,0,5\n", "does not fit"),
        ("from,to,rate\n0-19,20+,1\n0-19,20+,2\n", "twice"),
        ("from,to,rate\n", "no moves"),
    ],
)
def test_bad_moves_are_refused(content, cause):
    with pytest.raises(ModelFileError, match=f"line 5.*{cause}"):
        routes(content)


def covariate(content, time_unit="days", **keys):
    parameters = {"w": {"file": "table.csv", **keys}}
    (series,) = with_table(content, parameters=parameters, time_unit=time_unit).covariates["w"].series
    return list(zip(series.times, series.values, strict=True))


@pytest.mark.parametrize(
    ("content", "keys", "times"),
    [
        ("t,warmth\n0,-1.5\n14,20\n", {}, [0, 14]),
        ("time,warmth\n0.5,-1.5\n14,20\n", {"time_unit": "generations"}, [0.5, 14]),
        ("week,warmth\n1,-1.5\n2,20\n", {}, [7, 14]),
        ("date;rain;°C\n15.01.2021;3;20\n01.01.2021;0;-1,5\n".encode("cp1252"), {"column": "°c"}, [0, 14]),
        ("date,warmth\n2021-01-01,-1.5\n2021-01-08,NA\n2021-01-15,20\n", {"time_unit": "weeks"}, [0, 2]),
        ("date,warmth\n2021-01-01,-1.5\n2021-01-15,20\n", {"start": "2021-01-05"}, [-4, 10]),
        ("date,warmth\n2020-12-30,\n2021-01-01,-1.5\n2021-01-15,20\nTotal,18.5\n", {}, [2, 16]),
        ("x,y\n3,-1.5\n4,20\n", {"time": "x", "column": "y"}, [3, 4]),
    ],
    ids=range(8),
)
def test_covariate(content, keys, times):
    assert covariate(content, **keys) == list(zip(times, (-1.5, 20), strict=True))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("day,a,b\n0,1,2\n1,3,4\n", "column = 'a' or 'b'"),
        ("day,a\n0,1\n1,warm\n2,3\n", "'warm' in 'a' is not a number"),
        ("day,a\n0,1\n0,2\n1,3\n", "same time"),
        ("date,a\n2021-01-01,1\nlater,2\n2021-01-03,3\n", "but no time"),
        ("a\n5\n1\n7\n", "column of times"),
    ],
)
def test_bad_covariate_is_refused_without_naming_an_option(content, cause):
    with pytest.raises(ModelFileError, match=f"line 6.*{cause}") as caught:
        covariate(content)
    assert "--" not in str(caught.value)


def test_covariate_that_ends_before_the_horizon_is_warned_of():
    files = {"w.csv": {"text": "day,w\n0,1\n1,2\n2,3\n"}}
    text = text_of("X", "-> X total w", parameters={"w": {"file": "w.csv", "column": "w"}}, files=files)
    assert "only from time 0 to 2" in warnings_of(result_of(text))
    assert not warnings_of(result_of(text, horizon=3))


def test_cells_cannot_break_out_of_the_text():
    table = "day,w,note\n0,1,\"'''\n[outputs]\"\n1,2,\x1b[31m\\\n"
    model = with_table(table, parameters={"w": {"file": "table.csv", "column": "w"}})
    assert (model.covariates["w"].series[0].values, model.outputs) == ((1, 2), {})
