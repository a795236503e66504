"""The tokens of a model file's strings, and the grammar of its expressions."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from epiterm.core.base.errors import unknown
from epiterm.core.base.text import listed, quoted
from epiterm.core.models.written.syntax.document import DEEPEST, Item
from epiterm.core.models.written.syntax.formulas import COMPARISONS, Formula, Step
from epiterm.core.models.written.syntax.guesses import FUNCTION_HINTS, IF, OF_TIME, OPERAND_HINTS, OPERATOR_HINTS
from epiterm.core.models.written.syntax.source import Flaw

_ARITIES = dict.fromkeys(("exp", "log", "sqrt", "sin", "cos", "abs", "floor"), 1) | {"mod": 2}
FUNCTIONS = (*_ARITIES, "min", "max", "if", "mix", "sum")
NAME = re.compile(r"[^\W\d]\w*")
ALONG = re.compile(r"""\balong\s+("[^"]+"|'[^']+'|[^\s*"']+\.[A-Za-z]\w*)""")  # and the name of a file
LONGEST = 200_000  # letters in one transition, event or expression

_TOKEN = re.compile(
    rf"""(?P<blank>\s+)
    | (?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    | (?P<along>{ALONG.pattern})
    | (?P<name>{NAME.pattern})
    | (?P<index>\[[^][]*\])
    | (?P<mark>--?>|\*\*|[<>=!]=|&&|\|\||.)""",
    re.VERBOSE | re.DOTALL,
)
_DATE = re.compile(r"(?<![\w.])(?:(?:19|20)\d\d([-/])\d\d?\1\d\d?|\d\d?([-/])\d\d?\2(?:19|20)\d\d)(?![\w.])")
_PASTED = {"→": "->", "⟶": "->", "➝": "->", "-->": "->", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/"}
_PASTED |= {"≤": "<=", "≥": ">=", "≠": "!="}
_NOT_PRECEDENCE = 3
_COMPARING = 4
_SIGN_PRECEDENCE = 7  # so that -x^2 is -(x^2)
_PRECEDENCE = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, _COMPARING), "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}


class Token(NamedTuple):
    kind: str  # number, name, index, along, mark or end
    text: str
    at: int


class Reader:
    """The tokens of one string of the file, read from left to right."""

    def __init__(self, item: Item) -> None:
        text = item.text()
        if len(text) > LONGEST:
            if "(" * (DEEPEST + 1) in text:
                raise item.flaw(f"brackets are nested too deep: the limit is {DEEPEST}.")
            raise item.flaw(f"this is too long: it has {len(text)} letters, past the limit of {LONGEST}.")
        offsets = item.offsets()
        self._tokens = [
            Token(str(match.lastgroup), _PASTED.get(match[0], match[0]), offsets[match.start()])
            for match in _TOKEN.finditer(text)
            if match.lastgroup != "blank"
        ]
        if item.document.root.value.get("format") != 1:  # which has always read a date as arithmetic
            self._refuse_dates(text, offsets)
        self._tokens.append(Token("end", "", offsets[len(text.rstrip())]))
        self._next = 0
        self._steps: list[Step] = []

    def _refuse_dates(self, text: str, offsets: list[int]) -> None:
        """2020-03-23 would be time 1994. In the name of a group or a file, a date does no harm."""
        numbers = {token.at for token in self._tokens if token.kind == "number"}
        for date in _DATE.finditer(text):
            at = offsets[date.start()]
            if at in numbers:
                advice = "Write the time since the start, such as 30; or, if it is arithmetic, put spaces in it."
                raise Flaw(at, f"{quoted(date[0])} looks like a date. {advice}")

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._next + ahead, len(self._tokens) - 1)]

    def take(self) -> Token:
        token = self.peek()
        self._next += 1
        return token

    def skip(self, text: str) -> bool:
        """Take the next token if it is this one."""
        found = self.peek().text == text
        self._next += found
        return found

    def says_any(self, words: Collection[str], kind: str = "") -> bool:
        """Whether one of these words, or a token of this kind, is still to come."""
        return any(token.text in words or token.kind == kind for token in self._tokens[self._next :])

    def expected(self, what: str, hint: str = "") -> Flaw:
        token = self.peek()
        found = "nothing more" if token.kind == "end" else quoted(token.text)
        return Flaw(token.at, f"expected {what}, but found {found}. {hint}".strip())

    def require(self, text: str, what: str = "") -> None:
        if not self.skip(text):
            raise self.expected(what or f"'{text}'")

    def name(self, what: str) -> Token:
        if self.peek().kind != "name":
            raise self.expected(what)
        return self.take()

    def index(self) -> Token:
        """What stands in square brackets after a name; its text is empty if there are none."""
        token = self.peek()
        if token.text == "[":
            raise Flaw(token.at, "this bracket is never closed.")
        if token.kind != "index":
            return Token("index", "", token.at)
        if not self.take().text[1:-1].strip():
            raise Flaw(token.at, "expected the name of a group in these brackets.")
        return Token("index", token.text[1:-1].strip(), token.at + 1)

    def finish(self) -> None:
        """Refuse whatever is left after an expression."""
        token = self.peek()
        if token.text == ")":
            raise Flaw(token.at, "this ')' closes no bracket.")
        if token.kind != "end":
            raise self.no_operator("an operator or the end")

    def no_operator(self, what: str) -> Flaw:
        token = self.peek()
        is_operand = token.kind in ("name", "number") or token.text == "("
        return self.expected(what, OPERATOR_HINTS.get(token.text, "Write * to multiply." if is_operand else ""))

    def formula(self, depth: int = 0) -> Formula:
        """It stops before an 'and', which can only be the start of something else."""
        at, outer, self._steps = self.peek().at, self._steps, []
        self._number(_NOT_PRECEDENCE, depth)
        steps, self._steps = self._steps, outer
        return Formula(tuple(steps), at)

    def condition(self) -> Formula:
        at, self._steps = self.peek().at, []
        self._truth(0, 0)
        return Formula(tuple(self._steps), at)

    def _number(self, weakest: int, depth: int) -> None:
        self._expression(weakest, depth)
        self._check_is_number()

    def _truth(self, weakest: int, depth: int) -> None:
        self._expression(weakest, depth)
        self._check_is_truth()

    def _is_truth(self) -> bool:
        """Whether the value that was read last is a condition."""
        last = self._steps[-1]
        return last.kind == "comparison" or (last.kind == "operation" and last.text in ("and", "or", "not"))

    def _check_is_number(self) -> None:
        if self._is_truth():
            raise Flaw(self._steps[-1].at, f"a condition is not a number. {IF}")

    def _check_is_truth(self) -> None:
        if not self._is_truth():
            found = self.peek().text
            hint = "For a switch, write open > 0." if found == "," else OPERATOR_HINTS.get(found, "")
            raise self.expected("a comparison, such as < or >=", hint)

    def _expression(self, weakest: int, depth: int) -> None:
        """An operand, and the operators after it that bind more tightly than `weakest`."""
        self._operand(depth)
        while (precedence := _PRECEDENCE.get(self.peek().text, 0)) > weakest:
            if precedence == _COMPARING:
                self._comparison(depth)
                continue
            if precedence < _COMPARING:
                self._check_is_truth()
                operator = self.take()
                self._truth(precedence, self._deeper(depth, operator))
            else:
                self._check_is_number()
                operator = self.take()
                if operator.text == "^":
                    self._number(_SIGN_PRECEDENCE, self._deeper(depth, operator))
                else:
                    self._number(precedence, depth)
            self._steps.append(Step("operation", operator.text, operator.at, 2))

    def _comparison(self, depth: int) -> None:
        """What follows the first operand. It may be a chain, as in 10 <= t < 20."""
        self._check_is_number()
        first, signs = self.peek(), []
        while self.peek().text in COMPARISONS:
            signs.append(self.take().text)
            self._number(_COMPARING, self._deeper(depth, first))
        self._steps.append(Step("comparison", " ".join(signs), first.at, len(signs) + 1))

    def _deeper(self, depth: int, token: Token) -> int:
        if depth >= DEEPEST:
            what = "powers" if token.text == "^" else "brackets"
            raise Flaw(token.at, f"{what} are nested too deep: the limit is {DEEPEST}.")
        return depth + 1

    def _operand(self, depth: int) -> None:
        token, after = self.peek(), self.peek(1)
        starts_operand = after.kind in ("name", "number") and after.text not in ("of", "to")
        if token.text in ("+", "-"):
            self._signed(depth)
        elif token.text == "(":
            self._expression(0, self._deeper(depth, self.take()))
            self._close(token)
        elif token.kind == "number":
            if math.isinf(float(token.text)):
                raise Flaw(token.at, f"the number {quoted(token.text)} is too large.")
            self._steps.append(Step("number", self.take().text, token.at))
        elif token.text == "not" and (starts_operand or after.text == "("):
            self._truth(_NOT_PRECEDENCE, self._deeper(depth, self.take()))
            self._steps.append(Step("operation", "not", token.at, 1))
        elif token.text == "if" and starts_operand:
            raise Flaw(token.at, f"'if' needs brackets. {IF}")
        elif token.kind == "name" and after.text == "(":
            self._call(depth)
        elif token.kind == "name":
            name, index = self.take(), self.index()
            self._steps.append(Step("name", name.text, token.at, 0, index.text, index.at))
        else:
            raise self.expected("a number, a name or '('", OPERAND_HINTS.get(token.text, ""))

    def _signed(self, depth: int) -> None:
        at = self.peek().at
        minuses = 0
        while self.peek().text in ("+", "-"):
            minuses += self.take().text == "-"
        self._number(_SIGN_PRECEDENCE, depth)
        if minuses % 2:
            self._steps.append(Step("operation", "negative", at, 1))

    def _close(self, opening: Token) -> None:
        if self.peek().kind == "end":
            raise Flaw(opening.at, "this bracket is never closed.")
        if not self.skip(")"):
            raise self.no_operator("an operator or ')'")

    def _call(self, depth: int) -> None:
        function = self.take()
        if function.text not in FUNCTIONS:
            raise Flaw(function.at, _unknown_function(function.text, self.peek(1).text))
        opening = self.take()
        depth = self._deeper(depth, opening)
        if function.text in ("mix", "sum"):
            self._across(function, depth)
        else:
            self._arguments(function, depth)
        self._close(opening)

    def _across(self, function: Token, depth: int) -> None:
        inner = self.formula(self._deeper(depth, function))
        index = Token("name", "", function.at)
        if self.skip(","):
            index = self.name("the name of a layer" if function.text == "mix" else "the name of a dimension")
            if self.peek().text == ",":
                raise self.expected("')'", f"{function.text} goes over the groups. To add values, write S + I + R.")
        self._steps.append(Step("across", function.text, function.at, 0, index.text, index.at, inner))

    def _arguments(self, function: Token, depth: int) -> None:
        name = function.text
        (self._truth if name == "if" else self._number)(0, depth)
        count = 1
        while self.skip(","):
            self._number(0, depth)
            count += 1
            if name in ("min", "max"):
                self._steps.append(Step("operation", name, function.at, 2))
        if self.peek().text not in (")", ""):
            raise self.no_operator("an operator, ',' or ')'")
        if name in ("min", "max"):
            if count == 1:
                raise Flaw(function.at, f"{name} takes two or more arguments.")
        elif name == "if" and count != 3:
            raise Flaw(function.at, f"if takes three arguments. {IF}")
        elif name != "if" and count != _ARITIES[name]:
            raise Flaw(function.at, f"{name} takes {'two arguments' if name == 'mod' else 'one argument'}.")
        else:
            self._steps.append(Step("operation", name, function.at, count))


def _unknown_function(name: str, first_word: str) -> str:
    if hint := FUNCTION_HINTS.get(name.lower()):
        return f"unknown function {quoted(name)}. {hint}"
    if first_word == "t" and name.lower() not in FUNCTIONS:
        return f"unknown function {quoted(name)}. {OF_TIME} The functions are {listed(FUNCTIONS, 'and')}."
    return f"{unknown('function', name, FUNCTIONS)} To multiply, write * before '('."


def read_formula(item: Item) -> Formula:
    """A value of the file that is a number or an expression."""
    if not isinstance(item.value, str):
        return Formula.constant(item.number("a number, or an expression in quotation marks"), item.place.start)
    reader = Reader(item)
    formula = reader.formula()
    reader.finish()
    return formula
