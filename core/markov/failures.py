"""Says why a run could not go on, from the state in which its kernel left it."""

import math
from collections.abc import Mapping

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted, short
from epiterm.core.markov.evaluate import evaluate
from epiterm.core.markov.expressions import TIME, Expr, species, walk
from epiterm.core.markov.network import LARGEST_COUNT, Network
from epiterm.core.markov.rates import Rates

_COUNTS_SHOWN = 8


class RateError(InputError):
    """A rate that is negative or undefined, or that runs away. `transition` is its place in the network."""

    def __init__(self, message: str, transition: int = 0) -> None:
        super().__init__(message)
        self.transition = transition


class TriggerError(InputError):
    """Triggers that never come to rest. `trigger` is the place of one of them in the network."""

    def __init__(self, message: str, trigger: int = 0) -> None:
        super().__init__(message)
        self.trigger = trigger


def endless_triggers(network: Network, place: int, time: float) -> TriggerError:
    name = quoted(network.triggers[place].name)
    return TriggerError(f"{name} and other events set one another off without end at time {short(time)}.", place)


def too_many(name: str, when: str) -> InputError:
    return InputError(f"{name} reaches 2^53 (9e15) {when}, past which counts are not exact.")


def explain_failure(rates: Rates, leaves: Mapping[Expr, float]) -> InputError:
    """`leaves` holds the counts, the parameters and the time."""
    network, when = rates.network, f"at time {short(leaves[TIME])}"
    for name in network.species:
        if leaves[species(name)] >= LARGEST_COUNT:
            return too_many(name, when)
    for place, holds in enumerate(evaluate([trigger.condition for trigger in network.triggers], leaves)):
        if holds != leaves[species(network.triggers[place].memory)]:
            return endless_triggers(network, place, leaves[TIME])
    values = evaluate(rates.exact, leaves)
    invalid = [place for place, value in enumerate(values) if not 0 <= value < math.inf]
    place = invalid[0] if invalid else values.index(max(values))
    value, subject = values[place], f"the rate of {quoted(network.transitions[place].name)}"
    where = f"{when}{_state(network, place, leaves)}"
    if value < 0:
        return RateError(f"{subject} is negative ({short(value)}) {where}.", place)
    if invalid:
        return RateError(f"{subject} is undefined ({'infinite' if value > 0 else 'not a number'}) {where}.", place)
    return RateError(f"{subject} runs away: it is {short(value)} {where}, too fast for the clock to advance.", place)


def _state(network: Network, place: int, leaves: Mapping[Expr, float]) -> str:
    """The counts, with those that the rate reads first."""
    read = [node.value for node in walk([network.transitions[place].rate]) if node.op == "species"]
    names = list(network.species if len(network.species) <= _COUNTS_SHOWN else dict.fromkeys([*read, *network.species]))
    counts = [f"{name} = {leaves[species(name)]:.0f}" for name in names[:_COUNTS_SHOWN]]
    if len(names) > _COUNTS_SHOWN:
        counts.append("…")
    return f", with {', '.join(counts)}" if counts else ""
