"""A refusal that one of the user's choices would lift. The command line names a flag, and the app opens a picker."""

from collections.abc import Iterable, Sequence
from typing import Any

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import listed, quoted
from epiterm.core.declare.notes import Caution


class Question(InputError):
    """`problem` names no flag. `option` is the field of a Reading that would settle it; `advice` names its flag."""

    def __init__(self, problem: str, advice: str, option: str, choices: Iterable[str] = ()) -> None:
        super().__init__(f"{problem} {advice}".strip())
        self.problem = problem
        self.advice = advice
        self.option = option
        self.choices = tuple(choices)

    def __reduce__(self) -> tuple[Any, ...]:
        return Question, (self.problem, self.advice, self.option, self.choices)


def raise_or_warn(error: InputError, is_stored: bool) -> Caution:
    """Raise `error`, or return it as a warning if the reading `is_stored` in a scenario, which must keep playing."""
    if not is_stored:
        raise error
    return Caution(str(error))


def ask_for_region(column: str, labels: Sequence[str]) -> Question:
    """Return the refusal of a series with one row for each time, whose rows have different `labels` in `column`."""
    examples = listed([quoted(label, 30) for label in labels[:3]], "and")
    problem = f"its rows belong to different values of {quoted(column)}, such as {examples}."
    advice = "Pick one with --where, or compare them with --by. If the rows are one series, add --sum."
    return Question(problem, advice, "where", [column])


def about(name: str, error: Exception) -> InputError:
    """The same refusal, starting with the name of the file."""
    if isinstance(error, Question):
        return Question(f"{name}: {error.problem}", error.advice, error.option, error.choices)
    return InputError(f"{name}: {error}")
