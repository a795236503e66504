"""The replicates' xoshiro256++ streams in generated code, draw for draw as in `engine.random`, at any width."""

from collections.abc import Callable
from dataclasses import dataclass

from epiterm.core.engine.compiling.code import Code
from epiterm.core.engine.compiling.values import REAL, WORD, Memory, Value
from epiterm.core.engine.replicates.streams import HEIGHTS, TAIL, WIDTHS
from epiterm.core.markov.kernels.arithmetic import inline

_ONE = 0x3FF0000000000000  # the bits of 1.0


def _rotated(word: Value, places: int) -> Value:
    return word << places | word >> 64 - places


@dataclass(frozen=True)
class Stream:
    code: Code
    state: Memory  # of four words

    def copy_from(self, state: Memory) -> None:
        """Start a replicate from its row of `engine.streams.start_states`, or carry on from where one was left."""
        for place in range(4):
            self.state[place] = state[place]

    def bits(self) -> Value:
        a, b, c, d = (self.state[place] for place in range(4))
        result = _rotated(a + d, 23) + a
        c ^= a
        d ^= b
        for place, word in enumerate((a ^ d, b ^ c, c ^ b << 17, _rotated(d, 45))):
            self.state[place] = word
        return result

    def uniform(self) -> Value:
        """On [0, 1)."""
        return self._fraction(self.bits())

    def _fraction(self, word: Value) -> Value:
        """The top 53 bits, over 2^53."""
        if word.width == 1 or self.code.module.avx512:
            return (word >> 11).to_real() * 2.0**-53
        # Older processors cannot convert a vector of words. Both parts, and their sum, are exact.
        leading = (word >> 12 | _ONE).reinterpreted() - 1
        last = (word << 52 < 0).choose(2.0**-53, 0.0)
        return leading + last

    def try_exponential(self) -> tuple[Value, Value, Value]:
        """The ziggurat's quick test: a candidate, whether it passed, and its layer."""
        word = self.bits()
        layer = word & 255
        width, width_above = self.code.table(REAL, list(WIDTHS)).neighbours(layer)
        candidate = self._fraction(word) * width
        return candidate, candidate < width_above, layer

    def finish_exponential(self, candidate: Value, layer: Value) -> Value:
        """The exponential that follows when one lane's candidate has failed the quick test."""
        code, heights = self.code, self.code.table(REAL, list(HEIGHTS))
        x, at, shift = code.variable(candidate), code.variable(layer), code.variable(0.0)
        with code.loop() as loop:
            in_tail = at.value.equals(0)
            shift.value += in_tail.choose(TAIL, 0.0)
            with code.when(~in_tail):
                bottom = heights[at.value]
                height = bottom + self.uniform() * (heights[at.value + 1] - bottom)
                loop.leave_if(height < inline("exp", -x.value))
            x.value, passed, at.value = self.try_exponential()
            loop.leave_if(passed)
        return shift.value + x.value

    def exponential(self) -> Value:
        """With mean 1, for one lane."""
        candidate, passed, layer = self.try_exponential()
        result = self.code.variable(candidate)
        with self.code.when(~passed, rare=True):
            result.value = self.call(Stream.finish_exponential, candidate, layer)
        return result.value

    def call(self, sampler: Callable[..., Value], *args: Value) -> Value:
        """`sampler(stream, *args)` for one lane, as a function that is written only once."""

        def body(code: Code, state: Value, stride: Value, *args: Value) -> Value:
            return sampler(Stream(code, Memory(state, WORD, stride=stride)), *args)

        stride = self.code.constant(0, WORD).like(self.state.stride)
        return self.code.call(body, self.state.pointer, stride, *args, name=sampler.__name__)
