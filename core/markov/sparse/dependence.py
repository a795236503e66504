"""What must be worked out again after each transition fires. No code is generated here."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.markov.expressions import TIME, Expr, fold, local, parameter, species, walk, with_args
from epiterm.core.markov.kernels.graph import long_graph
from epiterm.core.markov.kernels.loops import Task, tasks_of
from epiterm.core.markov.network import Network
from epiterm.core.markov.rates import NOW, WINDOW_END, rates_of

_LISTED = 1_000_000  # tasks in all the transitions' lists; past its share of that, a transition redoes everything
_ALWAYS_LISTED = 64  # tasks of one transition


def _with_tallies(roots: Sequence[Expr], counts: set[Expr]) -> tuple[list[Expr], dict[Expr, list[Expr]]]:
    """The roots with a leaf for each sum of counts, and the terms of each such leaf.

    Sums of whole numbers are exact, so an event can change a tally as it changes a count. Then a move within a sum,
    such as an infection within N, touches nothing that reads it.
    """
    sums: dict[Expr, Expr] = {}

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "sum" and all(arg in counts or arg in sums for arg in args):
            leaf = local(f"tally {len(sums)}")
            sums[leaf] = node
            return leaf
        return with_args(node, args)

    def terms(root: Expr) -> list[Expr]:
        found, waiting = [], [root]
        while waiting:
            node = waiting.pop()
            waiting += node.args
            found += [] if node.args else [node]
        return found

    replaced = fold(roots, visit)
    return replaced, {leaf: terms(sums[leaf]) for leaf in walk(replaced) if leaf in sums}


class Dependence:
    """A *task* works out one node of the rates from others. Sets of tasks hold their places in `tasks`.

    A transition's *weight* is its rate or, where that depends on time, the most that it reaches in a window of time.
    """

    def __init__(self, network: Network) -> None:
        rates = rates_of(network)
        weights = [each.high for each in rates.in_window] if rates.depend_on_time else rates.exact
        watched = [*network.peaks, *([] if network.stop is None else [network.stop]), *rates.unsettled]
        roots = [*rates.exact, *weights, *watched]
        counts = set(map(species, network.species)) - set(map(species, network.held))
        replaced, self.tallies = _with_tallies(roots, counts)
        leaves = (*map(species, network.species), *map(parameter, network.scheduled), TIME, NOW, WINDOW_END)
        graph = long_graph(tuple(replaced), (*leaves, *self.tallies))
        self.nodes = {root: graph.lowered[each] for root, each in zip(roots, replaced, strict=True)}
        self.rates = [self.nodes[root] for root in rates.exact]
        self.weights = [self.nodes[root] for root in weights]
        self.tasks: list[Task] = tasks_of(graph, tile=1)
        self.size = graph.size
        self.changes = self._with_tallies_changed(rates.changes)
        self._places = {task.results[0]: place for place, task in enumerate(self.tasks)}

    def _with_tallies_changed(self, changes: Sequence[dict[Expr, int]]) -> list[dict[Expr, int]]:
        holders = defaultdict(list)
        for tally, terms in self.tallies.items():
            for term in terms:
                holders[term].append(tally)
        whole = []
        for change in changes:
            amounts = Counter(change)
            for leaf, amount in change.items():
                for tally in holders[leaf]:
                    amounts[tally] += amount
            whole.append({leaf: amount for leaf, amount in amounts.items() if amount})
        return whole

    @cached_property
    def _timed(self) -> set[Expr]:
        """The results that depend on the time itself. They are worked out only for a transition that is proposed."""
        timed = {TIME}
        for task in self.tasks:
            if not timed.isdisjoint(task.operands):
                timed.add(task.results[0])
        return timed

    @cached_property
    def _followers(self) -> dict[Expr, frozenset[int] | None]:
        """The tasks that each node's value reaches; None for too many to list."""
        most = max(min(_LISTED // max(len(self.changes), 1), len(self.tasks) // 4), _ALWAYS_LISTED)
        users: dict[Expr, set[int]] = defaultdict(set)
        for place, task in enumerate(self.tasks):
            (result,) = task.results
            for operand in () if result in self._timed else set(task.operands) - {result}:  # a constant is its own
                users[operand].add(place)
        followers: dict[Expr, frozenset[int] | None] = {}
        changed = {leaf for change in self.changes for leaf in change}
        for node in (*reversed(self._places), *changed):
            found = _union(followers[self.tasks[place].results[0]] for place in users[node])
            is_short = found is not None and len(found) + len(users[node]) <= most
            followers[node] = found | users[node] if found is not None and is_short else None
            checkpoint()
        return followers

    @cached_property
    def updates(self) -> list[frozenset[int] | None]:
        """The tasks to redo after each transition; None for all."""
        return [_union(self._followers[leaf] for leaf in change) for change in self.changes]

    @cached_property
    def _weighed(self) -> dict[Expr, list[int]]:
        weighed = defaultdict(list)
        for transition, node in enumerate(self.weights):
            weighed[node].append(transition)
        return weighed

    def reweighed(self, transition: int) -> Sequence[int]:
        """The transitions whose weights this one may change."""
        tasks = self.updates[transition]
        if tasks is None:
            return range(len(self.weights))
        nodes = [*self.changes[transition], *(self.tasks[place].results[0] for place in tasks)]
        return sorted(other for node in nodes for other in self._weighed.get(node, ()))

    def timed_tasks(self, transition: int) -> frozenset[int]:
        """Those that bring a transition's rate up to the present time."""
        found: set[int] = set()
        waiting = [self.rates[transition]]
        while waiting:
            node = waiting.pop()
            if node in self._timed and node is not TIME and self._places[node] not in found:
                found.add(self._places[node])
                waiting += self.tasks[self._places[node]].operands
        return frozenset(found)

    @cached_property
    def costs(self) -> list[float]:
        """About how many operations follow each transition."""
        sizes = [max(len(task.formula), len(task.operands)) for task in self.tasks]
        everything = sum(sizes)
        return [everything if tasks is None else sum(sizes[place] for place in tasks) for tasks in self.updates]


def _union(sets: Iterable[frozenset[int] | None]) -> frozenset[int] | None:
    parts = []
    for each in sets:
        if each is None:
            return None
        parts.append(each)
    return frozenset[int]().union(*parts)


@lru_cache(maxsize=4)
def dependence_of(network: Network) -> Dependence:
    return Dependence(network)
