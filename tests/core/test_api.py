"""The public functions and their results, as programs and notebooks use them."""

import inspect
import io
import pickle
import sys
from functools import partial

import numpy as np
import pandas
import pytest
import typer

import epiterm.core
from epiterm.cli.app import build
from epiterm.core import InputError, Result, fit, growth, rt, run, simulate, size, sweep

COUNTS = pandas.Series(np.round(20 * np.exp(0.1 * np.arange(30))), pandas.date_range("2024-03-01", periods=30))


def test_simulate_gives_the_command_s_rows(epiterm):
    written = pandas.read_csv(io.StringIO(epiterm("simulate seir --times 0:30:4 --replicates 3 --seed 1")))
    result = simulate("seir", times=[0, 10, 20, 30], replicates=3, seed=1)
    pandas.testing.assert_frame_equal(result.to_pandas(), written, check_dtype=False)
    assert result.to_xarray()["E"].sel(run=2, time=20) == written.query("run == 2 and time == 20")["E"].item()


def test_too_many_runs_to_keep_are_refused_with_the_figure():
    with pytest.raises(InputError, match="GB"):
        simulate("sir", replicates=10**7)


def test_sweep_is_a_table_or_a_grid():
    vary = {"r0": np.array([1.5, 2, 3]), "infectious_days": "4:6:2"}
    result = sweep("sir", vary=vary, quantity="final_size", replicates=20, seed=1)
    cell = run("sir", r0=2, infectious_days=6, replicates=20, seed=1)
    assert list(result.to_pandas().columns[:3]) == ["r0", "infectious_days", "theory"]
    found = result.to_xarray().sel(r0=2, infectious_days=6)
    assert (found["simulated"], found["verdict"]) == (cell.quantities["final_size"].simulated, cell.verdict.state)


def test_counts_may_be_a_path_an_array_or_a_pandas_object(tmp_path):
    table = COUNTS.rename_axis("date").rename("cases").reset_index()
    table.to_csv(tmp_path / "counts.csv", index=False)
    rates = [
        growth(data).quantities["growth_rate"].estimate
        for data in (COUNTS, table, COUNTS.values, tmp_path / "counts.csv")
    ]
    assert rates == pytest.approx([0.1] * 4, rel=2e-3)


def test_rt_is_a_table_by_date():
    table = rt(COUNTS, serial_interval="gamma(2.6,1.5)").to_pandas()
    assert list(table.columns) == ["R", "low", "high"]
    assert table.index[-1] == COUNTS.index[-1]
    assert (table["low"] < table["R"]).all()


@pytest.mark.parametrize(
    ("model", "view"), [("chase", "outcome"), ("chase", "lattice"), ("partner", "threshold"), ("sir", "paths")]
)
def test_every_kind_of_chart_becomes_a_table_and_a_dataset(model, view):
    result = run(model, view, replicates=5, seed=1, **({"side": 12} if view == "lattice" else {}))
    assert list(result.to_pandas().index) == list(result.to_xarray()["quantity"]) == list(result.quantities)
    assert result.to_pandas().attrs["notes"] == "\n".join(result.notes)
    for number in range(1, len(result.charts) + 1):
        assert "x" in result.to_pandas(number)
        assert result.to_xarray(number)["x"].size


def test_notebook_gets_a_table_and_a_picture_and_users_text_stays_text():
    result = growth(pandas.DataFrame({"day": range(30), "<script>$x$": COUNTS.values}))
    shown = result._repr_html_()
    assert "<table>" in shown
    assert "data:image/png;base64,iVBOR" in shown
    assert "<script>" not in shown
    assert "$x$" not in shown.partition("<img")[0] + shown.partition('">')[2]
    assert result.plot().axes[0].get_xlabel()


@pytest.mark.parametrize(
    ("method", "library", "extra"),
    [("to_pandas", "pandas", "pandas"), ("to_xarray", "xarray", "xarray"), ("plot", "matplotlib", "export")],
)
def test_missing_library_is_named_with_its_extra(monkeypatch, method, library, extra):
    result = run("sir", replicates=0)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=rf"{library}.*\[{extra}\]"):
        getattr(result, method)()
    assert "<table>" in result._repr_html_()


def test_result_is_the_public_class_and_can_be_pickled():
    result = pickle.loads(pickle.dumps(next(epiterm.core.stream("sir", seed=1))))
    assert isinstance(result, Result)
    assert result.to_dict()["model"] == "sir"


# How a result is shown or saved is up to the program, and the rest are given by position.
NOT_KEYWORDS = {"format", "output", "chart", "ascii", "resume", "file"}
RENAMED = {"from": "first", "to": "last"}
CALLS = {
    "run": partial(run, "sir", replicates=0),
    "simulate": partial(simulate, "sir", replicates=1),
    "sweep": partial(sweep, "sir", vary="r0=1,2", quantity="final_size", replicates=0),
    "size": partial(size, "sir", replicates=0),
    "fit": partial(fit, "sir", "no such file.csv", observe="I=cases", free="r0"),
    "growth": partial(growth, "no such file.csv"),
    "rt": partial(rt, "no such file.csv"),
}


def options_of(name):
    command = build().commands[name]
    if hasattr(command, "resolve_command"):
        _, command, _ = command.resolve_command(typer.Context(command), ["sir"])
    flags = {option.opts[0].lstrip("-").replace("-", "_") for option in command.params}
    return {RENAMED.get(flag, flag) for flag in flags} - NOT_KEYWORDS


def is_taken(name, keyword):
    try:
        CALLS[name](**{keyword: "?"})
    except InputError as refusal:
        return not (str(refusal).startswith("unknown") and f"'{keyword}'." in str(refusal))
    return True


@pytest.mark.parametrize("name", CALLS)
def test_function_takes_what_its_command_takes(name):
    options = options_of(name)
    assert len(options) > 10
    assert [keyword for keyword in options if not is_taken(name, keyword)] == []
    assert not is_taken(name, "no_such_option")


def test_stream_takes_what_run_takes():
    assert inspect.signature(epiterm.core.stream).parameters == inspect.signature(run).parameters


@pytest.mark.parametrize("function", [growth, rt])
def test_example_counts_are_those_of_the_command(function, epiterm):
    expected = epiterm.json(f"{function.__name__} example --to 2024-02-08 --disease flu")
    assert function("example", last="2024-02-08", disease="flu").to_dict() == expected


def test_size_takes_its_bound_from_the_tolerance_as_the_command_does(epiterm):
    found = size("chase", quantity="final_recovered", tolerance=0.2, largest=128, replicates=40, seed=1)
    words = "size chase --quantity final_recovered --tolerance 0.2 --largest 128 --replicates 40 --seed 1"
    assert found.parameters["within"] == 0.2
    assert found.to_dict() == epiterm.json(words)


def test_error_that_is_not_known_is_null_and_not_missing(epiterm):
    assert epiterm.json("run chase --replicates 8 --seed 3")["quantities"]["final_susceptible"]["stderr"] is None
    swept = epiterm.json("sweep chase --vary infection_rate=1,2 --quantity final_susceptible --replicates 1 --seed 3")
    assert [cell["stderr"] for cell in swept["sweep"]["cells"]] == [None, None]
