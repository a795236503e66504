"""Which exact method is the faster, judged from the request alone, so that a seed's result never depends on a clock.

The thresholds are where leaps overtook the direct method in full lanes, for epidemics with 2 to 48 transitions. The
costs of an event were measured on rings of 4 to 100 patches, and on 8 to 24 groups that all meet.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

from epiterm.core.markov.network import Network

LANES = 16  # replicates that the direct method runs at once; the others run one

_CROWD = 1e5
_EVENTS_A_TRANSITION = 1.5e5  # for each of the first ten
_EVENTS_AN_OUTPUT = 300  # since every output time cuts a leap short
_FEWEST_FOR_SPARSE = 40  # transitions


def faster_method(network: Network, events: float, outputs: int, crowd: float = math.inf) -> str:
    """`events` is about how many a run has, and `outputs` how many output times. Many events do not make leaps long
    if the same few people have them all, so give `crowd` for anything but a single outbreak."""
    fewest = max(_EVENTS_A_TRANSITION * min(len(network.transitions), 10), _EVENTS_AN_OUTPUT * outputs)
    return "leap" if events > fewest and crowd > _CROWD else "direct"


def is_sparse_faster(network: Network, rival: str, firings: Sequence[float], crowd: float) -> bool:
    """Whether the sparse method beats the `rival`. `firings` is about how often each transition fires in a run."""
    count, events = len(network.transitions), sum(firings)
    if count < _FEWEST_FOR_SPARSE or not events:
        return False
    from epiterm.core.markov.sparse.dependence import dependence_of

    dependence = dependence_of(network)
    operations = sum(cost * each for cost, each in zip(dependence.costs, firings, strict=True)) / events
    nanoseconds = {
        "sparse": 40 + 0.7 * operations,
        "direct": 0.8 * count + 0.05 * dependence.size,
        "leap": 600 * count / math.sqrt(crowd),
    }
    return nanoseconds["sparse"] < nanoseconds[rival]


def crowd_of(network: Network, firings: Sequence[float], largest: Sequence[float]) -> float:
    """About how many people a run's events are shared among. A leap covers about the root of so many events.

    It takes how often each transition fires in a run, and each species' largest count, as the ODE tells them.
    """
    losses: dict[str, float] = defaultdict(float)
    for transition, count in zip(network.transitions, firings, strict=True):
        for name, amount in transition.change:
            losses[name] += max(-amount, 0) * count
    turnover = sum(losses[name] ** 2 / max(count, 1) for name, count in zip(network.species, largest, strict=True))
    return sum(firings) ** 2 / turnover if turnover else math.inf


def leap_note(network: Network, leaping: bool, events: float, outputs: int, crowd: float = math.inf) -> str:
    """What a model whose default is the direct method says of leaps; nothing if they are neither used nor faster."""
    if leaping:
        return (
            "Leaps are exact at the output times and at extinction, but see nothing in between, such as a peak. "
            "A seed gives other runs than without them, and other runs on other output times."
        )
    if faster_method(network, events, outputs, crowd) == "leap":
        return "These runs are long: --method leap is also exact, and faster here. A seed then gives other runs."
    return ""
