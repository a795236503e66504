"""How a job is cut into batches: small at first, for the first picture, and at last, so that workers end together."""

import math
from dataclasses import dataclass

from epiterm.core.engine.replicates.job import Block, Job
from epiterm.core.engine.workers.local import Workers
from epiterm.core.engine.workers.memory import SLIGHT, Need, TooLarge

_BATCH_BYTES = 4 * 2**20
_GROWTH = 8  # from one batch to the next, in case the first replicates were unusually short
# Lanes stand empty while a batch's last replicates finish, so a batch should fill them many times over.
_FILLINGS = 8
_PATIENCE = 5  # how much longer than usual a batch may take, to that end


@dataclass
class Batching:
    job: Job
    total: int
    workers: Workers
    live: bool
    submitted: int = 0
    done: int = 0

    def __post_init__(self) -> None:
        self._row_bytes = self.job.memory.row
        self._affordable = 1.0  # replicates in a batch that is quick enough
        self._worth_sending = 1.0  # and in one that is not mostly overhead
        self._lanes = self.job.lanes
        self._places = self.workers.count

    def need(self, count: int) -> Need:
        """Summarising takes a copy of the kept sample; outputs are copied too, and folded into two sets of moments."""
        memory = self.job.memory
        kept = 2 * min(self.job.keep, self.total) * self._row_bytes
        return Need(memory.worker + (2 * count + 6) * self._row_bytes, memory.shared, kept)

    def admit(self) -> None:
        """Fit the batches to the memory that is free, or raise TooLarge."""
        while True:
            try:
                self._places = self.workers.places(self.need(min(self._lanes, self.total)))
                return
            except TooLarge:
                if self._lanes == 1:
                    raise
                self._lanes = 1

    def next_count(self) -> int:
        left = self.total - self.submitted
        places = min(self._places, self.workers.count) if self._is_large() else self.workers.count
        if self.live and self.submitted == 0:
            return 1
        if self.total < self._lanes * places:
            return min(math.ceil(self.total / places), left)
        share = max(left / places, self._worth_sending)
        wanted = max(min(self._quick(), share, _BATCH_BYTES / max(self._row_bytes, 1)), self._lanes)
        if left <= wanted:
            return left
        # Ending on a multiple of a power of two leaves few subtrees of moments.
        step = 1 << (int(wanted).bit_length() - 1)
        return step - self.submitted % step

    def _is_large(self) -> bool:
        return self.need(self._lanes).each >= SLIGHT

    def _quick(self) -> float:
        if self._lanes > 1 and self._row_bytes and not self.live:
            return max(self._affordable, _FILLINGS * self._lanes)
        return self._affordable

    def learn(self, block: Block) -> None:
        """Size later batches by one that has finished."""
        self.done += block.count
        in_usual_time = block.count * self.workers.batch_seconds / max(block.seconds, 1e-6)
        patience = _PATIENCE if self._lanes > 1 else 1
        self._affordable = min(patience * in_usual_time, _GROWTH * max(block.count, self._lanes))
        self._worth_sending = in_usual_time / 20
        if block.row_bytes > self._row_bytes:
            self._row_bytes = block.row_bytes
            self.admit()
