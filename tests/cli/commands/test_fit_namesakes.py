"""Options for reading that came after model files leave their names to a model's own parameters."""

from pathlib import Path

import pytest

from epiterm.core import fit
from support.examples.written import text_of

NAMES = ("absent", "blank", "skip", "dated")


def test_parameters_keep_their_names(epiterm):
    rate = f"({' + '.join(NAMES)}) / 40"
    text = text_of("I R", f"I -> R each {rate}", parameters=dict.fromkeys(NAMES, 1), start={"I": 40})
    Path("own.toml").write_text(text)
    Path("left.csv").write_text("day,left\n0,40\n1,30\n2,22\n3,17\n4,12\n")
    values = dict(zip(NAMES, (2, 5, 3, 4), strict=True))
    flags = " ".join(f"--{name} {value}" for name, value in values.items())
    typed = epiterm.json(f"fit own.toml left.csv --observe I --noise poisson {flags}")
    called = fit("own.toml", "left.csv", observe="I", noise="poisson", **values)
    for parameters in (typed["parameters"], called.parameters):
        assert {name: parameters[name] for name in NAMES} == pytest.approx(values)
