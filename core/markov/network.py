"""A Markov jump process on counts. A Network is its structure, which is compiled; Inputs are its numbers."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import short
from epiterm.core.markov.expressions import Expr

METHODS = ("direct", "leap", "sparse")
LARGEST_COUNT = 2**53  # counts are held in doubles, and must stay below this
MOST_ROUNDS = 100  # of triggers that set one another off at one instant


@dataclass(frozen=True)
class Transition:
    name: str  # as errors quote it
    rate: Expr  # events per unit of time
    change: tuple[tuple[str, int], ...]  # what it adds to each species; a species named twice gets the sum
    needs: tuple[tuple[str, int], ...] = ()  # with fewer than these, its rate is 0 whatever `rate` says


@dataclass(frozen=True)
class Action:
    """An Event that has no time yet. Its share or count is the parameter that `amount` names."""

    kind: Literal["move", "add", "set"]
    amount: str
    target: str
    source: str = ""  # of a move

    def at(self, time: float, amount: float) -> Event:
        if self.kind == "move":
            return Move(time, amount, self.source, self.target)
        return Add(time, amount, self.target) if self.kind == "add" else Set(time, amount, self.target)


@dataclass(frozen=True)
class Trigger:
    """Its actions happen each time that its condition turns true, and at the start if it is true then.

    Triggers whose conditions turn true together all act, in order, before any condition is looked at again.
    """

    name: str  # as errors quote it
    condition: Expr  # 1 where it is true and 0 elsewhere; it reads counts and parameters, but not TIME
    memory: str  # a held species, which starts at 0 and keeps the condition's latest value
    actions: tuple[Action, ...]


@dataclass(frozen=True)
class Network:
    """To count a transition's firings, add a species that it raises by 1 and that no rate reads."""

    species: tuple[str, ...]
    transitions: tuple[Transition, ...]
    recorded: tuple[Expr, ...]  # what is written down at each output time
    _: KW_ONLY
    scheduled: tuple[str, ...] = ()  # the parameters that follow a Schedule
    held: tuple[str, ...] = ()  # species that are levels and not counts: any number from 0 up, which only events change
    triggers: tuple[Trigger, ...] = ()
    peaks: tuple[Expr, ...] = ()  # expressions of the counts whose largest values are wanted
    # The time at which this first is 0 or less is noted, afresh after each timed event. The run then ends as soon as
    # no output time and no timed event is left.
    stop: Expr | None = None
    progress: Expr | None = None  # how much of a run is done, from 0 to 1, where the time alone says too little
    # The sums of the first 1, 2, … rates, for a model that fixes their rounding or has a quicker way to them. The
    # direct method then trusts these, and checks neither `needs` nor signs. They may not depend on time.
    running_totals: tuple[Expr, ...] | None = None


@dataclass(frozen=True)
class Schedule:
    """`values[k]` holds from `times[k]` on, and the first also before. The times increase."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def at(self, time: float) -> float:
        return self.values[max(bisect_right(self.times, time) - 1, 0)]


@dataclass(frozen=True)
class Move:
    """Each member of `source` moves to `target` with chance `share`."""

    time: float
    share: float
    source: str
    target: str


@dataclass(frozen=True)
class Add:
    """A negative count takes away, down to 0."""

    time: float
    count: float
    target: str


@dataclass(frozen=True)
class Set:
    time: float
    count: float
    target: str


Event = Move | Add | Set


@dataclass(frozen=True)
class Inputs:
    start: tuple[int, ...]  # a count for each species
    parameters: Mapping[str, float] = field(default_factory=dict)
    schedules: Mapping[str, Schedule] = field(default_factory=dict)  # one for each of Network.scheduled
    events: tuple[Event, ...] = ()  # those at one time happen in this order, and before an output at that time
    known_until: float = math.inf  # schedules and events that repeat are written out only as far as this

    def check_known(self, until: float) -> None:
        if until > self.known_until:
            raise InputError(f"what repeats is known only up to time {short(self.known_until)}, not {short(until)}.")
