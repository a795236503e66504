"""A file with every form of format 2 keeps its numbers, and works wherever a model does."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from epiterm.core import fit, run
from epiterm.core.engine.session import Session
from epiterm.core.models.request import Request
from epiterm.presets.saving import saved_state
from epiterm.presets.scenario import Step, parse_scenario
from support.examples.written import runs_of, text_of

FILE = Path(__file__).parent / "formats" / "2.toml"
# The limit, and the mean of 4000 replicates, whose standard error is a tenth of the test's.
EXPECTED = {
    "final_size": (0.1475588369, 0.1546),
    "final_size[child,north]": (0.3599048958, 0.3773),
    "final_size[south]": (0.1455773698, 0.1525),
    "last_W": (25.24724737, 31.84),
    "last_children[south]": (23.74486823, 23.22),
    "last_C[adult]": (1124.777334, 1201),
}


def test_format_2_keeps_its_limit_and_its_mean():
    quantities = run(FILE, replicates=40, seed=1, method="direct").quantities
    for name, (limit, mean) in EXPECTED.items():
        assert quantities[name].theory == pytest.approx(limit, rel=1e-6)
        assert quantities[name].simulated == pytest.approx(mean, abs=4 * quantities[name].stderr)


def test_scenario_carries_every_file_that_the_model_names():
    text = FILE.read_text("utf-8")
    Path("model.toml").write_text(text[: text.index("[files.")])
    for name, table in tomllib.loads(text)["files"].items():
        Path(name).write_text(table["text"].replace(",", ";"))
    request = Request.create("model.toml", None, {"method": "direct"}, 1, 8)
    assert len(request.source.files) == 4
    for path in request.source.files:
        Path(path).unlink()
    restored = parse_scenario(saved_state(Step(request), "Saved")).start.request
    assert Session().finish(restored).quantities == run(FILE, replicates=8, seed=1, method="direct").quantities


def test_fit_finds_the_day_of_a_condition_and_a_parameter_by_age():
    groups = {"age": {"names": ["young", "old"], "sizes": [1, 1]}, "town": {"names": ["a", "b"], "sizes": [1, 1]}}
    parameters = {"day": {"value": 9, "range": [1, 20]}, "pace": {"by": "age", "value": [80, 50]}}
    text = text_of(
        "X",
        "new: -> X total pace * if(t < day, 1, 4) * if(mod(t, 7) < 5, 1, 0.5)",
        groups=groups,
        parameters=parameters,
    )
    counts = np.diff(runs_of(text, range(31), 1, day=12.3, pace="200,50")["X"][0])
    Path("model.toml").write_text(text)
    Path("counts.csv").write_text("day,cases\n" + "".join(f"{day},{count:.0f}\n" for day, count in enumerate(counts)))
    found = fit(
        "model.toml",
        "counts.csv",
        observe={"new": "cases"},
        free=["day", "pace[young]"],
        noise="poisson",
        replicates=0,
        seed=1,
    )
    assert found.quantities["day"].estimate == pytest.approx(12.3, abs=0.1)
    assert found.quantities["pace[young]"].estimate == pytest.approx(200, rel=0.03)
