"""Numbers and arrays in generated code. An operator on a Value writes an instruction, and gives its result.

A Value is one number or a vector of them, and a single number meets a vector by being repeated. Nothing is marked
fast-math, so LLVM neither reorders nor fuses floating-point operations.
"""

import struct
from dataclasses import dataclass, replace
from typing import Protocol

REAL, WORD, FLAG, SMALL, POINTER = "double", "i64", "i1", "i32", "ptr"

type Operand = "Value | float"


class Writer(Protocol):
    def write(self, line: str) -> None: ...

    def result(self, instruction: str, kind: str, width: int = 1) -> Value: ...

    def intrinsic(self, name: str, *args: Value) -> Value: ...


def type_name(kind: str, width: int) -> str:
    return kind if width == 1 else f"<{width} x {kind}>"


def literal(kind: str, number: float) -> str:
    return f"0x{struct.pack('>d', number).hex()}" if kind == REAL else str(int(number))


@dataclass(frozen=True, eq=False)
class Value:
    code: Writer
    name: str
    kind: str
    width: int = 1

    @property
    def type(self) -> str:
        return type_name(self.kind, self.width)

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    def __bool__(self) -> bool:
        raise TypeError("a Value is not known until the kernel runs")

    def like(self, other: Operand) -> Value:
        """`other` as a Value that is at least as wide as this one."""
        if isinstance(other, Value):
            return other.widened(self.width)
        return constant(self.code, other, self.kind, self.width)

    def widened(self, width: int) -> Value:
        if self.width >= width:
            return self
        vector = type_name(self.kind, width)
        first = self.code.result(f"insertelement {vector} poison, {self}, i64 0", self.kind, width)
        shuffle = f"shufflevector {first}, {vector} poison, <{width} x i32> zeroinitializer"
        return self.code.result(shuffle, self.kind, width)

    def lane(self, lane: int) -> Value:
        return self.code.result(f"extractelement {self}, i64 {lane}", self.kind)

    def shuffled(self, other: Value, places: range) -> Value:
        """The lanes at `places`, counting on from this vector's into the other's."""
        mask = f"<{len(places)} x i32> <{', '.join(f'i32 {place}' for place in places)}>"
        return self.code.result(f"shufflevector {self}, {other}, {mask}", self.kind, len(places))

    def _binary(self, on_reals: str, on_words: str, other: Operand, kind: str = "") -> Value:
        right = self.like(other)
        instruction = on_reals if self.kind == REAL else on_words
        return self.code.result(f"{instruction} {right.like(self)}, {right.name}", kind or self.kind, right.width)

    def __add__(self, other: Operand) -> Value:
        return self._binary("fadd", "add", other)

    def __sub__(self, other: Operand) -> Value:
        return self._binary("fsub", "sub", other)

    def __mul__(self, other: Operand) -> Value:
        return self._binary("fmul", "mul", other)

    def __truediv__(self, other: Operand) -> Value:
        return self._binary("fdiv", "sdiv", other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: float) -> Value:
        return self.like(other) - self

    def __rtruediv__(self, other: float) -> Value:
        return self.like(other) / self

    def __neg__(self) -> Value:
        return self.code.result(f"fneg {self}", REAL, self.width)

    def __abs__(self) -> Value:
        return self.code.intrinsic("fabs", self)

    def __and__(self, other: Operand) -> Value:
        return self._binary("", "and", other)

    def __or__(self, other: Operand) -> Value:
        return self._binary("", "or", other)

    def __xor__(self, other: Operand) -> Value:
        return self._binary("", "xor", other)

    def __invert__(self) -> Value:
        return self ^ -1

    def __lshift__(self, other: Operand) -> Value:
        return self._binary("", "shl", other)

    def __rshift__(self, other: Operand) -> Value:
        return self._binary("", "lshr", other)

    # Every comparison with NaN is false.
    def __lt__(self, other: Operand) -> Value:
        return self._binary("fcmp olt", "icmp slt", other, FLAG)

    def __le__(self, other: Operand) -> Value:
        return self._binary("fcmp ole", "icmp sle", other, FLAG)

    def __gt__(self, other: Operand) -> Value:
        return self._binary("fcmp ogt", "icmp sgt", other, FLAG)

    def __ge__(self, other: Operand) -> Value:
        return self._binary("fcmp oge", "icmp sge", other, FLAG)

    def equals(self, other: Operand) -> Value:
        return self._binary("fcmp oeq", "icmp eq", other, FLAG)

    def choose(self, then: Operand, otherwise: Operand) -> Value:
        """Of a flag: one or the other, with no branch. Two plain numbers are taken as reals."""
        kind = next((each.kind for each in (then, otherwise) if isinstance(each, Value)), REAL)
        width = max(each.width for each in (self, then, otherwise) if isinstance(each, Value))
        model = constant(self.code, 0, kind, width)
        return self.code.result(f"select {self}, {model.like(then)}, {model.like(otherwise)}", kind, width)

    def at_most(self, other: Operand) -> Value:
        """The smaller of the two, or `other` if either is NaN."""
        return (self < other).choose(self, other)

    def at_least(self, other: Operand) -> Value:
        return (self > other).choose(self, other)

    def sqrt(self) -> Value:
        return self.code.intrinsic("sqrt", self)

    def floor(self) -> Value:
        return self.code.intrinsic("floor", self)

    def convert(self, instruction: str, kind: str) -> Value:
        return self.code.result(f"{instruction} {self} to {type_name(kind, self.width)}", kind, self.width)

    def to_real(self) -> Value:
        return self.convert("sitofp", REAL)

    def to_word(self) -> Value:
        return self.convert("fptosi", WORD)

    def reinterpreted(self) -> Value:
        """A real's bits as a word, or a word's as a real."""
        return self.convert("bitcast", WORD if self.kind == REAL else REAL)

    def packed(self) -> Value:
        """Flags as the low bits of one word."""
        return self.code.result(f"bitcast {self} to i{self.width}", f"i{self.width}").convert("zext", WORD)


def constant(code: Writer, number: float, kind: str = REAL, width: int = 1) -> Value:
    text = literal(kind, number)
    return Value(code, text if width == 1 else f"splat ({kind} {text})", kind, width)


@dataclass(frozen=True)
class Memory:
    """An array whose item i is `width` numbers, starting i·`stride` numbers after `pointer`."""

    pointer: Value
    kind: str = REAL
    width: int = 1
    stride: Operand = 1

    def address(self, index: Operand) -> Value:
        offset = index * self.stride
        place = offset.name if isinstance(offset, Value) else offset
        return self.pointer.code.result(f"getelementptr {self.kind}, {self.pointer}, i64 {place}", POINTER)

    def after(self, index: Operand) -> Memory:
        return replace(self, pointer=self.address(index))

    def lane(self, lane: Operand) -> Memory:
        """One number of each item."""
        return Memory(Memory(self.pointer, self.kind).address(lane), self.kind, 1, self.stride)

    def as_words(self) -> Memory:
        return replace(self, kind=WORD)

    def __getitem__(self, index: Operand) -> Value:
        instruction = f"load {type_name(self.kind, self.width)}, {self.address(index)}, align {self._alignment}"
        value = self.pointer.code.result(instruction, self.kind, self.width)
        return value.convert("sext", WORD) if self.kind == SMALL else value

    def __setitem__(self, index: Operand, value: Operand) -> None:
        stored = constant(self.pointer.code, 0, self.kind, self.width).like(value)
        self.pointer.code.write(f"store {stored}, {self.address(index)}, align {self._alignment}")

    @property
    def _alignment(self) -> int:
        return 4 if self.kind == SMALL else 8

    def neighbours(self, indices: Value) -> tuple[Value, Value]:
        """Each lane's own item, and the one after it. Loading them in pairs is quicker than gathering twice."""
        width = indices.width
        if width == 1:
            return self[indices], self[indices + 1]
        pairs = [replace(self, width=2)[indices.lane(lane)] for lane in range(width)]
        while len(pairs) > 2:
            pairs = [a.shuffled(b, range(2 * a.width)) for a, b in zip(pairs[::2], pairs[1::2], strict=True)]
        first, second = pairs
        return first.shuffled(second, range(0, 2 * width, 2)), first.shuffled(second, range(1, 2 * width, 2))
