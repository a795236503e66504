"""The sentence that a report or a picture leads with."""

from epiterm.core.declare.notes import Caveat
from epiterm.core.declare.result import Result


def answer_of(result: Result) -> str:
    """An analysis that gives no answer of its own says what it found in its first plain note."""
    is_analysis = "within" in result.parameters or any(each.estimate is not None for each in result.quantities.values())
    if result.answer or not is_analysis:
        return result.answer
    return next((note for note in result.notes if not isinstance(note, Caveat)), "")
