"""Functions and control flow in generated code, written as LLVM's text.

module = Module()
code = module.define("triangle", [WORD], returns=WORD)
total = code.variable(0, WORD)
with code.count(code.args[0]) as index:
    total.value += index
code.give(total.value)
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from epiterm.core.engine.compiling.values import POINTER, REAL, WORD, Memory, Operand, Value, constant, literal
from epiterm.core.engine.control import PROGRESS, STOP, WORK_LEFT

VOID = "void"


class Module:
    def __init__(self, avx512: bool = False) -> None:
        self.avx512 = avx512  # chooses between instructions that give the same bits
        self._functions: dict[str, Code] = {}
        self._tables: dict[str, str] = {}

    def define(self, name: str, parameters: Sequence[str], returns: str = VOID) -> Code:
        self._functions[name] = Code(self, name, parameters, returns)
        return self._functions[name]

    def once(self, body: Callable[..., Value | None], name: str, parameters: Sequence[str], returns: str) -> None:
        """Define a function, unless it is there, by `body(code, *arguments)`, which gives its result."""
        if name not in self._functions:
            code = self.define(name, parameters, returns)
            code.give(body(code, *code.args))

    def table(self, kind: str, numbers: Sequence[float]) -> str:
        items = ", ".join(f"{kind} {literal(kind, number)}" for number in numbers)
        return self._tables.setdefault(f"[{len(numbers)} x {kind}] [{items}]", f"@table{len(self._tables)}")

    def __str__(self) -> str:
        tables = [f"{name} = private constant {contents}, align 64" for contents, name in self._tables.items()]
        return "\n".join([*tables, *map(str, self._functions.values())])


class Variable:
    """A value that changes. LLVM keeps it in a register where it can."""

    def __init__(self, cell: Memory) -> None:
        self._cell = cell

    @property
    def value(self) -> Value:
        return self._cell[0]

    @value.setter
    def value(self, value: Operand) -> None:
        self._cell[0] = value


@dataclass(frozen=True)
class Loop:
    code: Code
    end: str

    def leave_if(self, condition: Value) -> None:
        with self.code.when(condition):
            self.code.jump(self.end)


class Code:
    """One function, as it is being written."""

    def __init__(self, module: Module, name: str, parameters: Sequence[str], returns: str) -> None:
        self.module = module
        self.args = [Value(self, f"%arg{place}", kind) for place, kind in enumerate(parameters)]
        self._header = f"define {returns} @{name}({', '.join(map(str, self.args))}) nounwind"
        self._variables: list[str] = []
        self._lines: list[str] = []
        self._labels = 0

    def __str__(self) -> str:
        return "\n".join([self._header + " {", *self._variables, *self._lines, "unreachable", "}"])

    def write(self, line: str) -> None:
        self._lines.append(line)

    def result(self, instruction: str, kind: str, width: int = 1) -> Value:
        name = f"%v{len(self._lines)}"
        self.write(f"{name} = {instruction}")
        return Value(self, name, kind, width)

    def intrinsic(self, name: str, *args: Value) -> Value:
        """One of LLVM's own functions, whose result is like its first argument."""
        first = args[0]
        return self.result(f"call {first.type} @llvm.{name}({', '.join(map(str, args))})", first.kind, first.width)

    def call(self, body: Callable[..., Value | None], *args: Value, returns: str = REAL, name: str = "") -> Value:
        """Call the function that `body` writes; see `Module.once`."""
        name = f"own.{name or body.__name__}"
        self.module.once(body, name, [arg.kind for arg in args], returns)
        return self.call_defined(name, *args, returns=returns)

    def call_defined(self, name: str, *args: Value, returns: str) -> Value:
        instruction = f"call {returns} @{name}({', '.join(map(str, args))})"
        if returns != VOID:
            return self.result(instruction, returns)
        self.write(instruction)
        return Value(self, "", VOID)

    def constant(self, number: float, kind: str = REAL, width: int = 1) -> Value:
        return constant(self, number, kind, width)

    def table(self, kind: str, numbers: Sequence[float]) -> Memory:
        return Memory(Value(self, self.module.table(kind, numbers), POINTER), kind)

    def scratch(self, kind: str, size: int) -> Memory:
        """An array that lasts until the function returns."""
        name = f"%cell{len(self._variables)}"
        self._variables.append(f"{name} = alloca [{size} x {kind}], align 8")
        return Memory(Value(self, name, POINTER), kind)

    def variable(self, initial: Operand, kind: str = REAL, width: int = 1) -> Variable:
        value = initial if isinstance(initial, Value) else self.constant(initial, kind, width)
        name = f"%cell{len(self._variables)}"
        self._variables.append(f"{name} = alloca {value.type}")
        variable = Variable(Memory(Value(self, name, POINTER), value.kind, value.width))
        variable.value = value
        return variable

    def give(self, value: Value | None = None) -> None:
        """Return from the function."""
        self._end_block(f"ret {VOID if value is None else value}")

    def give_if(self, condition: Value, value: Value | None = None) -> None:
        with self.when(condition):
            self.give(value)

    def jump(self, label: str) -> None:
        self._end_block(f"br label %{label}")

    def _label(self) -> str:
        self._labels += 1
        return f"block{self._labels}"

    def _end_block(self, line: str) -> None:
        self.write(f"{line}\n{self._label()}:")

    def _go_on_at(self, label: str) -> None:
        self.write(f"br label %{label}\n{label}:")

    @contextmanager
    def when(self, condition: Value, rare: bool = False) -> Iterator[None]:
        body, end = self._label(), self._label()
        weights = ', !prof !{!"branch_weights", i32 1, i32 1000}' if rare else ""
        self.write(f"br {condition}, label %{body}, label %{end}{weights}\n{body}:")
        yield
        self._go_on_at(end)

    def cases(self, number: Value, count: int) -> Iterator[int]:
        """Like `match number` over range(count). Write each case's body in a loop over this."""
        labels, end = [self._label() for _ in range(count)], self._label()
        targets = " ".join(f"{number.type} {case}, label %{label}" for case, label in enumerate(labels))
        self._end_block(f"switch {number}, label %{end} [{targets}]")
        for case, label in enumerate(labels):
            self._go_on_at(label)
            yield case
            self.jump(end)
        self._go_on_at(end)

    @contextmanager
    def loop(self) -> Iterator[Loop]:
        """Repeat until the body leaves."""
        start, end = self._label(), self._label()
        self._go_on_at(start)
        yield Loop(self, end)
        self.write(f"br label %{start}\n{end}:")

    @contextmanager
    def count(self, stop: Operand, start: Operand = 0) -> Iterator[Value]:
        """Like `for index in range(start, stop)`."""
        counter = self.variable(start, WORD)
        with self.loop() as loop:
            index = counter.value
            loop.leave_if(index >= stop)
            yield index
            counter.value = index + 1

    @contextmanager
    def each_bit(self, word: Value) -> Iterator[Value]:
        """The place of each bit that is set, of which there is at least one."""
        left = self.variable(word)
        with self.loop() as loop:
            yield self.intrinsic("cttz", left.value, self.constant(1, "i1"))
            left.value &= left.value - 1
            loop.leave_if(left.value.equals(0))

    def interrupted(self, control: Memory, progress: Operand, work: float = 1.0) -> Value:
        """Report how many replicates of the batch are done, and say whether to give it up. See jit.interrupted."""
        control[PROGRESS] = progress
        control[WORK_LEFT] = control[WORK_LEFT] - work
        with self.when(control[WORK_LEFT] < 0.0, rare=True):
            control[STOP] = 1.0
        # An atomic load, or the compiler might read the flag only once.
        return ~self.result(f"load atomic i64, {control.address(STOP)} monotonic, align 8", WORD).equals(0)
