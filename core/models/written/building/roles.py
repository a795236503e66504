"""Who turns into whom in an expanded model, and so which compartments are hosts, water or counters."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property, lru_cache

from epiterm.core.markov.expressions import walk
from epiterm.core.markov.network import Transition
from epiterm.core.models.written.building.expansion import Expansion


def followed(leads: Mapping[str, Iterable[str]], seeds: Iterable[str]) -> dict[str, str]:
    """All that the seeds lead to, themselves too, each with the nearest seed. Of those as near, the first is taken."""
    nearest = {seed: seed for seed in seeds}
    waiting = list(nearest)
    for name in waiting:
        for target in leads.get(name, ()):
            if target not in nearest:
                nearest[target] = nearest[name]
                waiting.append(target)
    return nearest


def joined(names: Iterable[str], pairs: Iterable[tuple[str, str]]) -> list[set[str]]:
    """The names, in sets between which there is no pair."""
    neighbours = defaultdict(set)
    for one, other in pairs:
        neighbours[one].add(other)
        neighbours[other].add(one)
    sets, seen = [], set[str]()
    for name in names:
        if name not in seen:
            sets.append(set(followed(neighbours, [name])))
            seen |= sets[-1]
    return sets


class Roles:
    """Names are of species. A transition *moves* somebody from one to another, and *makes* whatever else it adds."""

    def __init__(self, expansion: Expansion) -> None:
        model = expansion.model
        self.network = expansion.network
        self.compartments = {each: name for name in model.compartments for each in expansion.species_of([name])}
        self.infected = frozenset(expansion.infected)
        self.people = frozenset(expansion.species_of(model.people))
        self.cases = tuple(expansion.cases)
        self._in_order = expansion.infected
        self.moves: list[tuple[str, str]] = []
        self.made: dict[str, list[Transition]] = defaultdict(list)
        self.lost: set[str] = set()
        self.spent: set[str] = set()  # used up in somebody else's move, as a dose or a free bed is
        self._surely_hosts = self._hosts_by_plain_moves()
        for transition in self.network.transitions:
            self._add(transition)

    def _change(self, transition: Transition) -> dict[str, int]:
        return {name: amount for name, amount in transition.change if name in self.compartments}

    def _hosts_by_plain_moves(self) -> set[str]:
        """Those that arrows with one name on each side join to both the infected and the uninfected."""
        changes = (self._change(transition) for transition in self.network.transitions)
        plain = [(min(each), max(each)) for each in changes if sorted(each.values()) == [-1, 1]]
        kinds = joined(self.compartments, plain)
        return {name for kind in kinds if kind & self.infected and kind - self.infected for name in kind}

    def _add(self, transition: Transition) -> None:
        change = self._change(transition)
        losers = sorted((name for name in change if change[name] < 0), key=self._unlikeliness_to_move)
        gainers = [name for name in change if change[name] > 0]
        self.lost.update(losers)
        self.spent.update(losers[len(gainers) :] if gainers else ())
        for loser in losers[: len(gainers)]:
            gainer = min(gainers, key=lambda name: self._unlikeness(loser, name, change[name]))
            self.moves.append((loser, gainer))
            gainers.remove(gainer)
        for gainer in gainers:
            self.made[gainer].append(transition)

    def _unlikeliness_to_move(self, loser: str) -> tuple[bool, ...]:
        """In `S + W -> I` or `I + bed -> H`, it is least for the person."""
        return loser not in self.people, loser not in self._surely_hosts, loser in self.infected

    def _unlikeness(self, loser: str, gainer: str, amount: int) -> tuple[bool, ...]:
        """In `S -> I + C` or `I -> R + 10 W`, it is least for the one that the person has become."""
        stays_well = loser not in self.infected and gainer not in self.infected
        return (
            (loser in self.people) != (gainer in self.people),
            amount != 1,
            stays_well,
            gainer not in self._surely_hosts,
        )

    def leads(self, sources: Collection[str], targets: Collection[str]) -> dict[str, list[str]]:
        leads = defaultdict(list)
        for source, target in self.moves:
            if source in sources and target in targets:
                leads[source].append(target)
        return leads

    @cached_property
    def entries(self) -> dict[str, list[str]]:
        """For each uninfected species that infection draws on, the infected ones that it moves into."""
        return self.leads(self.compartments.keys() - self.infected, self.infected)

    def progressions(self) -> Iterator[tuple[str, str]]:
        """The moves of those who stay infected, and stay the kind of host that they are."""
        for source, target in self.moves:
            if {source, target} <= self.infected and (source in self.people) == (target in self.people):
                yield source, target

    @cached_property
    def other_hosts(self) -> tuple[str, ...]:
        """The infected species that are not people but catch the infection, as mosquitoes do and water does not."""
        others = self.infected - self.people
        entered = [target for targets in self.entries.values() for target in targets if target in others]
        found = followed(self.leads(others, others), entered)
        return tuple(name for name in self._in_order if name in found)

    @property
    def hosts(self) -> list[tuple[str, ...]]:
        return [self.cases, self.other_hosts]

    @cached_property
    def read(self) -> frozenset[str]:
        """The species that some rate depends on."""
        nodes = walk(transition.rate for transition in self.network.transitions)
        return frozenset(node.value for node in nodes if node.op == "species") | self.lost


@lru_cache(maxsize=8)
def roles_of(expansion: Expansion) -> Roles:
    return Roles(expansion)
