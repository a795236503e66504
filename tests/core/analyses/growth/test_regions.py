"""`--by` gives each region what `--where` would, in one table."""

import csv
import datetime
import io
from pathlib import Path

import numpy as np
import pytest

from epiterm.core import InputError, growth, rt
from epiterm.core.engine.session import open_session
from epiterm.presets.scenario import load_scenario

RATES = {"Slow": 0.02, "Falling": -0.04, "東京": 0.08}


@pytest.fixture(autouse=True)
def counts(epiterm):
    rng, lines = np.random.default_rng(1), ["date,region,cases"]
    for day in range(40):
        date = datetime.date(2024, 1, 1) + datetime.timedelta(day)
        lines += [f"{date},{name},{rng.poisson(300 * np.exp(rate * day))}" for name, rate in RATES.items()]
        lines += [f"{date},Empty,0", f"{date},=Typo,{'six' if day == 9 else 5}", f"{date},Over,{max(9 - day, 0)}"]
    Path("counts.csv").write_text("\n".join([*lines, "", "Source: made up,,"]) + "\n")


@pytest.mark.parametrize(("analyse", "options"), [(rt, {"disease": "flu", "noise": "negbin"}), (growth, {})])
def test_each_region_is_as_if_alone_and_a_failure_stops_no_other(analyse, options):
    result = analyse("counts.csv", by="REGION", **options)
    assert [region.name for region in result.regions] == ["東京", "Slow", "Falling", "Over", "Empty", "=Typo"]
    for region in result.regions[:4]:
        assert region.quantities == analyse("counts.csv", where={"region": region.name}, **options).quantities
    assert "'six'" in result.regions[-1].refused
    assert any("no estimate for Empty" in note for note in result.notes)
    assert result.answer.startswith("Clearly growing in 2 of 6 (東京 the fastest)")


def test_table_has_a_curve_for_each_and_every_format_has_the_regions(epiterm):
    command = "rt counts.csv --by region --disease influenza"
    rows = {line.split()[0]: line for line in epiterm(command).splitlines() if line.strip()}
    assert ("▄" in rows["Falling"], "▅" in rows["Slow"]) == (True, True)  # R = 1 lies between the two bars
    assert ("ended" in rows["Over"], "failed" in rows["Empty"]) == (True, True)
    assert epiterm(f"{command} --ascii").replace("東京", "").isascii()
    first = epiterm.json(command)["regions"][0]
    assert first["curve"]["y"][-1] == first["quantities"]["rt"]["estimate"]
    table = list(csv.DictReader(io.StringIO(epiterm(f"{command} --format csv"))))
    assert [row["chart"] for row in table if row["kind"] == "refused"] == ["Empty", "'=Typo"]
    frame = rt("counts.csv", by="region", disease="influenza").to_pandas()
    assert frame.loc["東京", "rt"] == first["quantities"]["rt"]["estimate"]


def test_a_pipe_is_read_once(epiterm, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(Path("counts.csv").read_bytes())))
    assert len(epiterm.json("growth - --by region")["regions"]) == 6


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"by": "regoin"}, "Did you mean 'region'"),
        ({"by": "region", "where": "region=Slow"}, "nothing to compare"),
        ({"by": "region", "first": "2030-01-01"}, "outside the series"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        growth("counts.csv", **options)


def test_scenario_takes_every_option(epiterm):
    options = {"by": "region", "disease": "sars", "noise": "negbin", "serial_interval_se": 0.5}
    options |= {"reporting_delay": "gamma(2,1)", "skip": ["2024-01-10"], "absent": "zero"}
    keys = "\n".join(f"{name} = {value!r}" for name, value in options.items())
    step = f'[[steps]]\ncaption = "R"\n[steps.data]\nanalysis = "rt"\nfile = "counts.csv"\n{keys}\n'
    Path("story.toml").write_text(f'format = 2\ntitle = "Regions"\nmodel = "infectivity"\n{step}')
    with open_session(1, None) as session:
        played = session.finish(load_scenario("story.toml").steps[0].task)
    assert played.to_dict()["regions"] == rt("counts.csv", **options).to_dict()["regions"]
