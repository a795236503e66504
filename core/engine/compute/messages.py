"""What passes between a process and its child: pickles, each after its length, over private pipes."""

import os
import pickle
from dataclasses import dataclass
from typing import IO

from epiterm.core.base.errors import explain
from epiterm.core.tables.questions import Question


@dataclass(frozen=True)
class Done:
    pass


@dataclass(frozen=True)
class Failure:
    message: str
    question: Question | None = None  # where one of the user's choices would lift it

    @classmethod
    def of(cls, error: Exception) -> Failure:
        return cls(explain(error), error if isinstance(error, Question) else None)


def send(pipe: IO[bytes], message: object) -> None:
    content = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    pipe.write(len(content).to_bytes(8) + content)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """The next pickle, or None once the other end has gone."""
    size = int.from_bytes(pipe.read(8))
    content = pipe.read(size)
    return content if size and len(content) == size else None


def replies_pipe() -> IO[bytes]:
    """Standard output, taken for messages alone: a library that prints must not write into them."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return replies
