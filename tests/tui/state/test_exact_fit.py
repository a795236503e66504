"""The exact fit in the Data panel: offered, sharpening, stopped, and opened as a model."""

import shlex
from itertools import islice
from types import SimpleNamespace

import pytest

from epiterm.core import InputError
from epiterm.core.analyses.with_counts import counted_curves
from epiterm.core.declare.result import Result
from epiterm.core.engine.session import Session
from epiterm.tui.state.actions.fitting import switch_likelihood
from epiterm.tui.state.data.panel import DataPanel


def results(panel, live=False):
    for item in panel.task().stream(Session(live=live)):
        if isinstance(item, Result):
            panel.shown.result = item
            yield item
        else:
            panel.receive(item)


def press_x(panel):
    switch_likelihood(SimpleNamespace(panel=panel))


@pytest.fixture
def panel(tmp_path):
    (tmp_path / "village.csv").write_text("day,ill\n0,5\n3,12\n6,25\n9,39\n12,44\n")
    panel = DataPanel()
    panel.enter("file", str(tmp_path / "village.csv"))
    panel.open_view(2)
    for name, text in {"model": "sir", "population": "200", "initial_infected": "5", "noise": "poisson"}.items():
        panel.enter(name, text)
    panel.change(panel.state.with_fit(observe="I", free=("r0",), replicates=0))
    return panel


def test_offer_leads_to_the_exact_fit_whose_command_gives_the_same(panel, epiterm):
    *_, on_limit = results(panel)
    assert any(note.endswith("press X.") for note in on_limit.notes)
    assert ("X", "fit exactly") in panel.hints()
    press_x(panel)
    for name, text in {"draws": "100", "ahead": "6", "prior": "r0=gamma(2,1)"}.items():
        panel.enter(name, text)
    *_, exact = results(panel)
    assert "Priors: r0 gamma(2, 1)." in exact.notes
    assert ("X", "fit exactly") not in panel.hints()
    assert epiterm.json(shlex.join(shlex.split(panel.command())[1:]))["quantities"] == exact.to_dict()["quantities"]
    assert panel.carried().request.values["horizon"] == 12 + 6
    press_x(panel)
    assert "--prior" not in panel.command()


def test_fit_that_is_stopped_early_says_so_and_can_be_opened(panel):
    press_x(panel)
    (early,) = islice((each for each in results(panel, live=True) if each.quantities), 1)
    assert early.answer.endswith("effective draws so far.")
    fitted = panel.carried()
    assert fitted.request.values["r0"] == pytest.approx(early.quantities["r0"].estimate, rel=1e-5)
    assert fitted.request.values["horizon"] == 12  # the counts' days, and not the model's 70
    assert counted_curves(fitted)[0].plausible.names == ("r0",)


def test_what_cannot_be_fitted_exactly_is_refused_at_the_key(panel):
    with pytest.raises(InputError, match="not a prior"):
        press_x(panel)
        panel.enter("prior", "r0=wide")
    example = DataPanel()
    example.open_view(2)
    with pytest.raises(InputError, match="needs a model file"):
        press_x(example)
