"""Exact leaps, for one lane. docs/engine.md says why they are exact.

While the bounds hold, each transition is a sure Poisson process at its lower bound, and one doubtful process stands for
all the rest up to the upper bounds. A leap ends at the first doubtful event, when a sure process passes its allowance,
or when its time is up. Outputs, breaks, triggers, the stop rule and errors are all left to the direct method.
"""

import math

from epiterm.core.engine.compiling.values import WORD, Value
from epiterm.core.markov.kernels.lanes import FIRST_REACH, Lanes, fire, note_peaks
from epiterm.core.markov.kernels.layout import Row
from epiterm.core.markov.kernels.samplers import beta, binomial, poisson
from epiterm.core.markov.network import LARGEST_COUNT

_SHORTEST = 24  # events; a shorter leap costs more than taking them one by one
_LONGEST = 2.0**32  # the samplers lose accuracy far beyond this
_DOUBTS_A_WINDOW = 1.3  # the expected number that makes leaps longest
_DIRECT_STRETCH = 512  # steps, before leaping is tried again
_LEAPS_A_CALL = 64


class Leaps:
    def __init__(self, lane: Lanes) -> None:
        self._lane, self._code, self._rows, self._layout = lane, lane.code, lane.rows, lane.layout
        self._transitions = len(lane.layout.network.transitions)
        self._sure_rates, self._allowances, self._firings = (
            lane.rows.after(lane.layout.new_rows(self._transitions)) for _ in range(3)
        )

    def take(self) -> Value:
        """Leap for a while, and give the number of steps that the direct method should take next."""
        with self._code.count(_LEAPS_A_CALL):
            self._leap()
        return self._code.constant(0, WORD)

    def _hand_over_if(self, condition: Value, steps: int) -> None:
        self._code.give_if(condition, self._code.constant(steps, WORD))

    def _leap(self) -> None:
        code, rows = self._code, self._rows
        now = rows[Row.TIME] = rows[Row.NOW]
        self._hand_over_if(now >= rows[Row.DUE], 1)
        end, total_rate, doubtful_rate, usable = self._bound()
        window = end - now
        events = total_rate.at_least(0) * window
        self._hand_over_if(~(events >= _SHORTEST - 1), _SHORTEST)
        self._plan_next(events, doubtful_rate * window, usable)
        with code.when(usable):
            wait = self._lane.stream.exponential() / doubtful_rate
            span, ender = self._fire_sure(wait.at_most(window))
            rows[Row.NOW] = rows[Row.TIME] = (span < window).choose((now + span).at_most(end), end)
            fire(self._lane, ender, 1.0)
            with code.when(ender.equals(self._transitions) & (wait < window)):
                self._fire_doubtful(doubtful_rate)

    def _bound(self) -> tuple[Value, Value, Value, Value]:
        """When the leap must end, the total rate now, the doubtful rate, and whether a leap may rest on the bounds."""
        code, layout, leap = self._code, self._layout, self._layout.rates.leap
        roots = [leap.end, leap.total_rate, *leap.allowances, *leap.lows, *leap.highs]
        roots += [*leap.least_stop, *leap.unsettled, *leap.largest_counts, *layout.network.peaks]
        computed = self._lane.compute(layout.graph(roots))
        note_peaks(self._lane, computed)
        doubtful = code.variable(0.0)
        for place, (allowance, low, high) in computed.each(leap.allowances, leap.lows, leap.highs):
            self._allowances[place], self._sure_rates[place] = allowance, low.at_least(0)
            # A negative rate makes its allowance NaN.
            valid = (high >= 0) & (allowance >= 0)
            doubtful.value += valid.choose(high - low.at_least(0), math.inf)
        usable = code.variable(doubtful.value < math.inf)
        for least in leap.least_stop:
            usable.value &= computed[least] > self._rows[Row.STOP_LEVEL]
        for most in leap.unsettled:
            usable.value &= computed[most] <= 0
        for _, (count,) in computed.each(leap.largest_counts):
            usable.value &= count < LARGEST_COUNT
        return computed[leap.end], computed[leap.total_rate], doubtful.value.at_least(0), usable.value

    def _plan_next(self, events: Value, doubts: Value, usable: Value) -> None:
        """Both are expected in this leap's window. The doubts grow like the square of its length."""
        reach = self._rows[Row.REACH]
        best = (events * (_DOUBTS_A_WINDOW / doubts).sqrt()).at_most(2 * reach).at_most(_LONGEST)
        following = usable.choose(best, events / 4)
        too_short = following < _SHORTEST
        self._rows[Row.REACH] = too_short.choose(FIRST_REACH, following)
        self._hand_over_if(too_short, _DIRECT_STRETCH)

    def _fire_sure(self, longest: Value) -> tuple[Value, Value]:
        """Apply the sure events, until one would pass its allowance.

        Gives the time that they took, and that transition; or the place after the last, if none did.
        """
        code, stream, firings = self._code, self._lane.stream, self._firings
        span, ender = code.variable(longest), code.variable(self._transitions, WORD)
        with code.count(self._transitions) as place:
            count, allowance = stream.call(poisson, self._sure_rates[place] * span.value), self._allowances[place]
            firings[place] = count.at_most(allowance)
            with code.when(count > allowance, rare=True):
                # Given their number, a process's events are uniform over the span.
                share = stream.call(beta, allowance + 1, count - allowance)
                span.value, ender.value = share * span.value, place
                with code.count(place) as earlier:
                    firings[earlier] = stream.call(binomial, firings[earlier], share)
        with code.count(self._transitions) as place:
            fire(self._lane, place, firings[place])
        return span.value, ender.value

    def _fire_doubtful(self, doubtful_rate: Value) -> None:
        """One event, chosen by what each true rate has above its lower bound; or none, for the rest of the rate."""
        code, rates = self._code, self._layout.rates.exact
        mark = self._lane.stream.uniform() * doubtful_rate
        total, chosen = code.variable(0.0), code.variable(0.0)
        for place, (rate,) in self._lane.compute(self._layout.graph(rates)).each(rates):
            total.value += (rate >= 0).choose(rate - self._sure_rates[place], math.inf)
            chosen.value += (total.value <= mark).choose(1.0, 0.0)
        self._hand_over_if(~(total.value < math.inf), 1)
        fire(self._lane, chosen.value.to_word(), 1.0)
