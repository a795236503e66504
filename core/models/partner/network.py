"""The ten transitions, and those of the contact process, as `markov` compiles them.

A run to extinction takes about N^(3/2) events, nearly all S + S ↔ SS. The averaged method leaves those two out and
holds the singles at their starting number, which is an approximation. The running totals fix the order of the
transitions and the rounding of their sum, on which a seed's result depends; their groups do not wait for each other.
"""

from collections.abc import Sequence
from functools import cache

from epiterm.core.markov.expressions import Expr, apply, parameter, species
from epiterm.core.markov.network import Network, Transition
from epiterm.core.models.partner.setting import TYPES

_INFECTED = ("I", "SI", "II")


MOVES = {
    "S + S → SS": {"S": -2, "SS": 1},
    "SS → S + S": {"S": 2, "SS": -1},
    "S + I → SI": {"S": -1, "I": -1, "SI": 1},
    "I + I → II": {"I": -2, "II": 1},
    "I → S": {"S": 1, "I": -1},
    "SI → S + I": {"S": 1, "I": 1, "SI": -1},
    "SI → SS": {"SS": 1, "SI": -1},
    "SI → II": {"SI": -1, "II": 1},
    "II → I + I": {"I": 2, "II": -1},
    "II → SI": {"SI": 1, "II": -1},
}


def move_rates[Amount: (Expr, float)](
    types: Sequence[Amount], join: Amount, split: Amount, transmit: Amount, one: float
) -> dict[str, Amount]:
    """The rate of each of MOVES. Nobody pairs with themselves, so `one` is one person: 1 in counts, 0 in the limit."""
    s, i, ss, si, ii = types
    return {
        "S + S → SS": 0.5 * join * s * (s - one),
        "SS → S + S": split * ss,
        "S + I → SI": join * s * i,
        "I + I → II": 0.5 * join * i * (i - one),
        "I → S": i,
        "SI → S + I": split * si,
        "SI → SS": si,
        "SI → II": transmit * si,
        "II → I + I": split * ii,
        "II → SI": 2 * ii,
    }


@cache
def network(averaged: bool) -> Network:
    join, split, transmit = parameter("join"), parameter("split"), parameter("transmit")
    s, i, ss, si, ii = map(species, TYPES)
    if averaged:
        s, ss = apply("max", parameter("singles") - i, 0), apply("max", parameter("couples") - si - ii, 0)
    rates = move_rates((s, i, ss, si, ii), join, split, transmit, one=1)
    healthy_pairs, meetings, infected_pairs = rates["S + S → SS"], rates["S + I → SI"], rates["I + I → II"]
    pairings = meetings + infected_pairs
    totals = [meetings, pairings, pairings + i]
    if not averaged:
        healthy = healthy_pairs + split * ss
        totals = [healthy_pairs, healthy, *(healthy + each for each in totals)]
    singles = totals[-1]
    mixed = singles + (split + 1 + transmit) * si
    totals += [singles + split * si, singles + (split + 1) * si, mixed, mixed + split * ii, mixed + (split + 2) * ii]
    kept = _INFECTED if averaged else TYPES
    transitions = tuple(
        Transition(name, rates[name], tuple((kind, step) for kind, step in MOVES[name].items() if kind in kept))
        for name in list(MOVES)[-len(totals) :]
    )
    return Network(kept, transitions, (s, i, ss, si, ii), stop=i + si + ii, running_totals=tuple(totals))


@cache
def contact_network() -> Network:
    infected = species("I")
    birth = 1 - infected * parameter("1/N")
    transitions = Transition("infection", infected * birth, (("I", 1),)), Transition("recovery", infected, (("I", -1),))
    return Network(("I",), transitions, (), stop=infected, running_totals=(infected * birth, infected * (1 + birth)))
