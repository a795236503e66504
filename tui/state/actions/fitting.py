"""The key that switches a fit between the limit and the random epidemic itself."""

from dataclasses import replace

from epiterm.core.analyses.fit.options import EXACT_NOISES, NOISE
from epiterm.core.base.errors import InputError
from epiterm.tui.state.data.panel import DataPanel
from epiterm.tui.state.explorer import Explorer


def switch_likelihood(explorer: Explorer) -> None:
    panel = explorer.panel
    if not isinstance(panel, DataPanel) or panel.state.view != "fit":
        raise InputError("X fits counts exactly: go to the Data panel, and to its view 'Fit a model'.")
    fit = panel.state.fit
    if fit.further.is_exact:
        noise = NOISE.default if fit.noise in EXACT_NOISES else fit.noise
        panel.change(panel.state.with_fit(further=replace(fit.further, likelihood="limit"), noise=noise))
        return
    if fit.model.source is None:
        raise InputError("The exact fit needs a model file: choose a model such as sir or seir first.")
    panel.enter("likelihood", "exact")
    explorer.message = "Fitting the random epidemic itself. It sharpens as it goes, and Esc keeps what it has."
