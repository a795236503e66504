"""Small networks, and their exact laws from the master equation, computed with no help from the engine."""

import numpy as np
from scipy import sparse, stats
from scipy.integrate import solve_ivp

from epiterm.core.engine.replicates.job import new_batch
from epiterm.core.markov import compiled
from epiterm.core.markov.expressions import TIME, number, parameter, species, walk
from epiterm.core.markov.kernels.graph import graph_of
from epiterm.core.markov.network import Add, Inputs, Move, Network, Transition
from epiterm.core.markov.rates import rates_of
from epiterm.core.markov.simulate import simulate
from epiterm.core.markov.sparse.dependence import dependence_of

S, I, R, X = map(species, "SIRX")  # noqa: E741

_NUMPY = {
    "sum": lambda *terms: sum(terms),
    "divide": lambda a, b: np.where(a == 0, 0.0, np.divide(a, b)),
    "negate": np.negative,
    "min": np.minimum,
    "max": np.maximum,
}


def by_numpy(root, leaves):
    values = dict(leaves)
    with np.errstate(all="ignore"):
        for node in walk([root]):
            if node.args:
                values[node] = (_NUMPY.get(node.op) or getattr(np, node.op))(*(values[arg] for arg in node.args))
            elif node.op == "number":
                values[node] = np.float64(node.value)
    return values[root]


def step(left, right, rate):
    """`step("S I", "I I", rate)`."""
    before, after = left.split(), right.split()
    change = tuple((name, -1) for name in before) + tuple((name, 1) for name in after)
    needs = tuple((name, before.count(name)) for name in dict.fromkeys(before))
    return Transition(f"{left} -> {right}".strip(), number(rate) if np.isscalar(rate) else rate, change, needs)


def network(names, *transitions, **options):
    return Network(tuple(names.split()), transitions, tuple(map(species, names.split())), **options)


def runs(count, *arguments, seed=1, first=0, **options):
    return simulate(new_batch(seed, 0, first, count), *arguments, **options)


def forget_kernels():
    for cached in (compiled._kernel, rates_of, dependence_of, graph_of):
        cached.cache_clear()


SIR = network("S I R", step("S", "I", parameter("beta") * S * I / (S + I + R)), step("I", "R", I), peaks=(I,), stop=I)


def outbreak(population, infected, beta=2.0):
    return Inputs((population - infected, infected, 0), {"beta": beta})


class MasterEquation:
    """The law of the counts, on the box from 0 to `most`, which the chain must almost never leave."""

    def __init__(self, chain, inputs, most):
        self.chain, self.inputs, self.shape = chain, inputs, tuple(top + 1 for top in most)
        self.counts = dict(zip(chain.species, np.indices(self.shape).reshape(len(most), -1), strict=True))
        self.jumps = [self._jump(transition.change) for transition in chain.transitions]

    def _jump(self, change):
        moved = {name: each + sum(n for to, n in change if to == name) for name, each in self.counts.items()}
        targets = np.ravel_multi_index(tuple(moved.values()), self.shape, mode="clip")
        return sparse.csr_array((np.ones(len(targets)), (targets, np.arange(len(targets)))), shape=2 * targets.shape)

    def _flow(self, time, law, parameters):
        leaves = {TIME: time} | parameters | {species(name): 1.0 * each for name, each in self.counts.items()}
        flow = np.zeros_like(law)
        for transition, jump in zip(self.chain.transitions, self.jumps, strict=True):
            rate = by_numpy(transition.rate, leaves)
            for name, needed in transition.needs:
                rate = np.where(self.counts[name] >= needed, rate, 0.0)
            flow += jump @ (rate * law) - rate * law
        return flow

    def _after(self, event, law):
        if isinstance(event, Move):
            source = self.counts[event.source]
            return sum(
                self._jump(((event.source, -n), (event.target, n))) @ (law * stats.binom.pmf(n, source, event.share))
                for n in range(source.max() + 1)
            )
        amount = event.count if isinstance(event, Add) else event.count - self.counts[event.target]
        return self._jump(((event.target, amount),)) @ law

    def law(self, until):
        inputs, law = self.inputs, np.zeros(self.shape)
        law[inputs.start] = 1
        law, now = law.ravel(), 0.0
        changes = [time for schedule in inputs.schedules.values() for time in schedule.times]
        for time in sorted({until, *changes, *(event.time for event in inputs.events)}):
            if time > until:
                break
            known = {
                name: np.array(each.values)[np.array(each.times) <= now][-1] for name, each in inputs.schedules.items()
            }
            parameters = {parameter(name): value for name, value in (inputs.parameters | known).items()}
            if time > now:
                law = solve_ivp(
                    self._flow, (now, time), law, t_eval=[time], args=(parameters,), rtol=1e-6, atol=1e-10
                ).y[:, 0]
            for event in inputs.events:
                law = self._after(event, law) if event.time == time else law
            now = time
        return np.maximum(law, 0).reshape(self.shape)


def fit_of(counts, law):
    """The chi-squared test's p-value for rows of counts against a law, with runs of rare states pooled."""
    states = np.ravel_multi_index(tuple(np.atleast_2d(counts.T).astype(int)), law.shape)
    chances = law.ravel() / law.sum()
    bins = np.minimum((np.cumsum(chances) - chances / 2) * 40, 39).astype(int)
    expected = np.bincount(bins, chances, 40) * len(counts)
    observed = np.bincount(bins[states], minlength=40)
    return stats.chisquare(observed[expected > 1e-6], expected[expected > 1e-6]).pvalue
