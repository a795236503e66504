"""A bound on the work of a request that might run for years. No clock has a part in it."""

from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import cache

from epiterm.core.engine.control import WORK_LEFT, new_control
from epiterm.core.engine.session import Session
from epiterm.core.engine.workers.local import Threads
from epiterm.core.engine.workers.pool import settle
from epiterm.core.models.request import Request
from support.models import SIZES, small

_CHECKPOINT = 0.2  # the work between two of Python's checkpoints
_PLENTY = 1e12


class _InTurn(Threads):
    """Runs each errand as it is submitted, and all of them on one count of work."""

    batch_seconds = 1e9  # so that a batch's size does not depend on how long the last one took

    def __init__(self, control):
        super().__init__(1)
        self.control = control

    def submit(self, errand):
        future = Future()
        settle(future, replace(errand, control=self.control).run)
        return future


@dataclass
class _Counted(Session):
    checkpoint: float = _CHECKPOINT

    @classmethod
    def of(cls, request, work):
        control = new_control()
        control[WORK_LEFT] = work
        # Between two checkpoints a graph is gone through whole.
        people = request.values["population"] if request.model_name == "network" else 0
        checkpoint = _CHECKPOINT * max(people / SIZES["population"], 1)
        return cls(_InTurn(control), live=True, control=control, checkpoint=checkpoint)

    def check(self):
        self.control[WORK_LEFT] -= self.checkpoint
        if self.control[WORK_LEFT] < 0:
            self.cancel()
        super().check()


def results_within(request, work):
    """A request's results as they come. Raises Cancelled once it has done so much work, as kernels count it."""
    return request.stream(_Counted.of(request, work))


@cache
def usual_work(model, view, replicates):
    """The work of a view with its own defaults, in a small population."""
    request = Request.create(model, view, {}, 1, replicates)
    request = request.changed(small(request.view))
    session = _Counted.of(request, _PLENTY)
    session.finish(request)
    return _PLENTY - session.control[WORK_LEFT]
