"""The size of a calendar queue, and the memory that it takes. Nothing here loads numba."""

from dataclasses import dataclass, replace

CHUNK = 16  # events that the calendar hands out at a time
_EVENT_BYTES = 16
SPARE = 4096  # events, for the luck of small runs


@dataclass(frozen=True)
class Room:
    events: int  # in the calendar
    at_once: int  # in the one bucket that is being served
    crowded: int  # with more events than this, those that are sure to fail are dropped
    kept: int  # the most that can be left by that
    buckets: int
    span: float  # of the calendar, in days

    @property
    def chunks(self) -> int:
        return self.events // CHUNK + self.buckets + 2

    @property
    def bytes(self) -> int:
        calendar = self.chunks * (CHUNK * _EVENT_BYTES + 8) + self.buckets * 8
        sorting = self.at_once * (3 * _EVENT_BYTES + 8)
        return calendar + sorting + self.kept * _EVENT_BYTES

    def with_more_events(self) -> Room:
        return replace(self, events=2 * self.events + SPARE)

    def with_more_at_once(self) -> Room:
        return replace(self, at_once=4 * self.at_once)
