"""What a filter does at a stop: it weighs each particle by the counts, and draws the next ones by those weights."""

import math
from dataclasses import dataclass, replace

from epiterm.core.engine.compiling.code import Code
from epiterm.core.engine.compiling.values import WORD, Memory, Operand, Value
from epiterm.core.markov.filtering.densities import Sighting, varying_part
from epiterm.core.markov.filtering.plan import BLOCK, Stop, Tallied
from epiterm.core.markov.kernels.arithmetic import inline, log
from epiterm.core.markov.kernels.layout import Fields
from epiterm.core.markov.kernels.streams import Stream


@dataclass(frozen=True)
class Swarm:
    """The particles, inside one function."""

    code: Code
    plan: Fields
    curves: int  # how many the network records

    def stop_row(self, stop: Value) -> Memory:
        return self.plan.array("stops").after(stop * len(Stop))

    def history(self, stop: Value) -> Memory:
        return self.plan.array("history").after(stop * self.plan["particles"] * self.curves)

    def parents(self, stop: Value) -> Memory:
        """Each stop's has one place to spare."""
        return Memory(self.plan["parents"], WORD).after(stop * (self.plan["particles"] + 1))

    def _in_blocks(self, name: str) -> Memory:
        return replace(self.plan.array(name), width=BLOCK, stride=BLOCK)

    @property
    def _blocks(self) -> Value:
        return (self.plan["particles"] + (BLOCK - 1)) / BLOCK

    def weigh(self, law: str, stop: Value) -> None:
        """Leave each particle's log weight in `weights`."""
        code, plan, row = self.code, self.plan, self.stop_row(stop)
        people, weights, blocks = self._in_blocks("people"), self._in_blocks("weights"), self._blocks
        with code.count(blocks) as block:
            weights[block] = 0.0
        with code.count(row[Stop.END_COUNT].to_word(), row[Stop.FIRST_COUNT].to_word()) as index:
            tallied = plan.array("counts").after(index * len(Tallied))
            plan.array("expected")[index] = self._gather(stop, tallied)
            given = tallied[Tallied.COUNT], tallied[Tallied.SHARE], tallied[Tallied.BACKGROUND], plan["spread"]
            with code.count(blocks) as block:
                density = varying_part(law, Sighting(people[block], *given))
                weights[block] += density.at_least(-math.inf)  # which turns NaN into no chance

    def _gather(self, stop: Value, tallied: Memory) -> Value:
        """Fill `people` for one count, from each particle and its ancestors. Gives their mean."""
        code, particles, people = self.code, self.plan["particles"], self.plan.array("people")
        curve, stops = tallied[Tallied.CURVE].to_word(), tallied[Tallied.STOPS].to_word()
        latest, everyone = self.history(stop).after(curve), code.variable(0.0)
        with code.count(particles) as particle:
            own, ancestor = code.variable(latest[particle * self.curves]), code.variable(particle)
            with code.count(stops, 1) as back:
                ancestor.value = self.parents(stop - back + 1)[ancestor.value]
                own.value += self.history(stop - back)[ancestor.value * self.curves + curve]
            people[particle] = own.value
            everyone.value += own.value
        return everyone.value / particles.to_real()

    def highest(self) -> Value:
        code, weights = self.code, self.plan.array("weights")
        highest = code.variable(-math.inf)
        with code.count(self.plan["particles"]) as particle:
            highest.value = highest.value.at_least(weights[particle])
        return highest.value

    def add_up(self, stop: Value, highest: Value) -> Value:
        """Turn the log weights into running totals of the weights, and note what the stop says. Gives the total."""
        code, plan, weights, in_blocks = self.code, self.plan, self.plan.array("weights"), self._in_blocks("weights")
        with code.count(self._blocks) as block:
            in_blocks[block] = inline("exp", in_blocks[block] - highest)
        total, squares = code.variable(0.0), code.variable(0.0)
        with code.count(plan["particles"]) as particle:
            weight = weights[particle]
            total.value += weight
            squares.value += weight * weight
            weights[particle] = total.value
        plan.array("log_means")[stop] = highest + log(code, total.value / plan["particles"].to_real())
        plan.array("effective")[stop] = total.value * total.value / squares.value
        return total.value

    def resample(self, stop: Value, total: Value, wanted: Value) -> None:
        """Systematic resampling, with no branch: each particle marks the place of its first child, a childless one's
        mark is overwritten by the next, and the marks are then carried forward."""
        code, plan, parents = self.code, self.plan, self.parents(stop + 1)
        totals, scale = plan.array("weights"), wanted.to_real()
        offset = Stream(code, Memory(plan["streams"], WORD).after(4 * plan["particles"])).uniform()
        with code.count(wanted) as child:
            parents[child] = 0
        with code.count(plan["particles"], 1) as particle:
            first_child = -(offset - totals[particle - 1] / total * scale).floor()
            parents[first_child.to_word()] = particle
        parent = code.variable(0, WORD)
        with code.count(wanted) as child:
            parent.value = parent.value.at_least(parents[child])
            parents[child] = parent.value

    def keep_all(self, stop: Value, wanted: Operand) -> None:
        parents = self.parents(stop + 1)
        with self.code.count(wanted) as child:
            parents[child] = child

    def trace(self) -> None:
        """The path of the one particle that is left is a draw of the hidden epidemic, given all the counts."""
        code, stops, path = self.code, self.plan["stop_count"], self.plan.array("path")
        particle = code.variable(0, WORD)
        with code.count(stops) as back:
            stop = stops - back - 1
            particle.value = self.parents(stop + 1)[particle.value]
            with code.count(self.curves) as curve:
                path[stop * self.curves + curve] = self.history(stop)[particle.value * self.curves + curve]
