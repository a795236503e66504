"""Model files for tests, written in a line or two."""

import json
import re

import numpy as np
from hypothesis import strategies as st

from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request
from epiterm.core.models.written.reading import source_from_text
from epiterm.core.models.written.runs import every_curve, trajectories
from epiterm.core.models.written.syntax.source import ModelFileError


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(each)}" for key, each in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def text_of(compartments, *transitions, horizon=10, **keys):
    """`compartments` is names with spaces between; a `*` after one says that it is infected."""
    names = compartments.split()
    document = {"format": 1, "horizon": horizon, "compartments": [name.rstrip("*") for name in names]}
    document |= {"infected": [name[:-1] for name in names if name.endswith("*")], "transitions": transitions, **keys}
    return "".join(f"{key} = {_toml(value)}\n" for key, value in document.items())


def request_of(text, view=None, replicates=0, **parameters):
    return Request.create(source_from_text("test.toml", text), view, parameters, 1, replicates)


def result_of(text, view=None, replicates=0, **parameters):
    return Session().finish(request_of(text, view, replicates, **parameters))


def theory_of(text, view=None, **parameters):
    return {name: each.theory for name, each in result_of(text, view, **parameters).quantities.items()}


def runs_of(text, times, count, **parameters):
    """Each curve, with a row for each run."""
    made = trajectories(request_of(text, **parameters).values, np.array(times, float))
    paths = every_curve(new_batch(1, 0, 0, count), *made.job.arguments)["paths"]
    return dict(zip(made.curves, paths.swapaxes(0, 1), strict=True))


def limit_curve(result, name):
    """The limit's times, its values, and the linear noise's standard deviation."""
    series = [each for chart in result.charts for each in chart.series if (each.name, each.role) == (name, "theory")]
    line, band = series[:2]
    return line.x, line.y, (band.high - line.y) / 1.959963984540054


def assert_points_at(error, marked):
    """The error's line and column are those of the @ in the text."""
    before = marked[: marked.index("@")]
    assert (error.line, error.column) == (before.count("\n") + 1, len(before.rpartition("\n")[2]) + 1)


def warnings_of(result):
    return " ".join(note for note in result.notes if note.startswith("Warning:"))


def check_damaged(text, pieces, data, most_changes):
    """With a few words changed, a file is read, or refused in words that are safe to print."""
    tokens = re.findall(r"\w+|.", re.sub("#.*", "", text), re.DOTALL)
    for _ in range(data.draw(st.integers(1, most_changes))):
        place = data.draw(st.integers(0, len(tokens) - 1))
        tokens[place] = data.draw(st.one_of(st.sampled_from(pieces), st.sampled_from(tokens), st.just("")))
    try:
        request = request_of("".join(tokens))
    except ModelFileError as error:
        assert all(line.isprintable() for line in (str(error), *error.excerpt()))
    else:
        assert request.in_effect()["horizon"] == "auto" or request.in_effect()["horizon"] > 0
