"""The model's transitions, as `markov` compiles them.

The running totals fix the order of the transitions and the rounding of their sum, on which a seed's result depends.
"""

from functools import lru_cache
from itertools import accumulate

from epiterm.core.markov.expressions import parameter, species, total
from epiterm.core.markov.network import Network, Transition


@lru_cache(16)
def network(stages: int, counted: bool = False) -> Network:
    """The susceptible, then each stage, and if `counted` the people who have left each stage."""
    names = [f"stage {stage + 1}" for stage in range(stages)]
    counters = [f"left {name}" for name in names if counted]
    susceptible, cases = species("S"), [species(name) for name in names]
    share = susceptible * parameter("1/n")
    transitions = []
    for stage, name in enumerate(names):
        gain = parameter("b/n") * susceptible if stages == 1 else parameter(f"b{stage}") * share
        onward = [(each, 1) for each in names[stage + 1 : stage + 2] + counters[stage : stage + 1]]
        transitions += [
            Transition(f"infection in {name}", cases[stage] * gain, (("S", -1), (name, 1))),
            Transition(f"leaving {name}", cases[stage] * parameter(f"g{stage}"), ((name, -1), *onward)),
        ]
    totals = list(accumulate(transition.rate for transition in transitions))
    if stages == 1:
        totals[1] = cases[0] * (gain + parameter("g0"))
    removed = parameter("n") - susceptible - total(cases)
    return Network(
        ("S", *names, *counters),
        tuple(transitions),
        (*cases, removed),
        progress=1 - share,
        running_totals=tuple(totals),
    )
