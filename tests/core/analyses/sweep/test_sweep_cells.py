from concurrent.futures import Future

from epiterm.core.analyses.sweep import cells as sweep_cells
from epiterm.core.analyses.sweep.grid import Sweep
from epiterm.core.engine.control import new_control
from epiterm.core.engine.session import Session
from epiterm.core.engine.workers.local import Threads
from epiterm.core.models import find_model
from epiterm.core.models.request import Request


def sweep(workers, replicates):
    vary = {"infection_rate": "0.5:2:12"}
    plan = Sweep.asked(
        find_model("chase"), vary, "final_infected", None, {"population": 50}, seed=1, replicates=replicates
    )
    return Session(workers).finish(plan).to_dict()


class Impatient(Threads):
    """Hands back every whole cell, as too long."""

    whole = 0

    def submit(self, errand):
        if not errand.holds_gil:
            return super().submit(errand)
        self.whole += 1
        future = Future()
        future.set_result(None)
        return future


def test_quick_cells_go_whole_and_those_handed_back_are_spread_to_the_same_result():
    for replicates in (0, 20):
        workers = Impatient(3)
        assert sweep(workers, replicates) == sweep(Threads(3), replicates) == sweep(Threads(1), replicates)
        assert workers.whole


def test_long_cell_does_not_stay_on_one_worker():
    request = Request.create("chase", parameters={"population": 10**10})
    assert sweep_cells._compute_whole(new_control(), request, {"infection_rate": 2}, "final_infected", 0.1) is None


def test_live_sweep_shows_its_finished_cells_in_the_order_of_the_grid():
    plan = Sweep.asked(find_model("chase"), "population=10:200:20", "final_infected", replicates=20)
    shown = [result.sweep["cells"] for result in plan.stream(Session(Threads(2), live=True))]
    assert len(shown[0]) < len(shown[-1]) == 20
    assert all(cells == [cell for cell in shown[-1] if cell in cells] for cells in shown)
