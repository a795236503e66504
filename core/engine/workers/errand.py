"""One call for a worker to make: a batch of replicates, or a whole cell of a sweep."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import WATCHER
from epiterm.core.base.errors import Cancelled
from epiterm.core.base.progress import Progress
from epiterm.core.engine.control import STOP, new_control
from epiterm.core.engine.workers.memory import Need


@dataclass(frozen=True)
class Errand:
    """`function(control, *arguments)` must depend on its arguments alone: it may be pickled, and run more than once."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    about: str  # for messages: "runs 33 to 48"
    need: Need = field(default_factory=Need)
    holds_gil: bool = False
    imports: str = ""  # the module that a new process should load before it takes any such errand
    control: Array = field(default_factory=new_control)

    def run(self) -> Any:
        self.check()
        token = WATCHER.set(self)
        try:
            return self.function(self.control, *self.arguments)
        finally:
            WATCHER.reset(token)

    def stop(self) -> None:
        self.control[STOP] = 1

    def check(self) -> None:
        if self.control[STOP]:
            raise Cancelled

    def tell(self, progress: Progress) -> None:
        """The progress of a loop inside an errand says little about the whole, and is dropped."""
