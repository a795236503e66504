import numpy as np
import pytest

from epiterm.core import run
from epiterm.core.models.written.reading import shipped_source
from epiterm.core.models.written.syntax.description import describe
from support.models import series


@pytest.mark.parametrize(
    ("model", "arrows"),
    [("sirs", "S>I I>R R>S"), ("hospital", "S>E E>I I>H I>R H>R H>D"), ("vector", "Sh>Ih Ih>Rh Sv>Ev Ev>Iv")],
)
def test_diagram_has_the_files_arrows(model, arrows):
    flows = run(model, "people", replicates=0).charts[0]
    names = describe(shipped_source(model)).compartments
    assert len(flows.names) == len(names)
    assert {f"{names[one]}>{names[other]}" for one, other in flows.arrows} >= set(arrows.split())
    assert model == "vector" or len(flows.arrows) == len(arrows.split())


def test_counts_are_the_first_run_of_the_paths_view():
    flows = run("sir", "people", replicates=5, seed=4).charts[0]
    paths = run("sir", replicates=1, seed=4)
    assert np.array_equal(flows.counts, [series(paths, name, "run").y[: len(flows.times)] for name in "SIR"])
    assert flows.counts[1, -1] == 0 < flows.counts[1, round(0.7 * len(flows.times))]


def test_peak_day_is_judged_against_the_epidemic_and_not_the_horizon():
    scales = [run("sir", replicates=20, seed=1, horizon=days).quantities["peak_time"].gap_scale for days in (70, 400)]
    assert scales[0] == pytest.approx(scales[1], abs=2) and 40 < scales[0] < 60
