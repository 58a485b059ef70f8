"""Asking the database each thing once, in work that only reads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
Answer = TypeVar("Answer")

_answers: ContextVar[dict[object, Any] | None] = ContextVar("answers", default=None)


@contextmanager
def only_reading() -> Iterator[None]:
    """For work that writes nothing: within it, each `remembered` function is asked a thing only once."""
    outer = _answers.set({} if (answers := _answers.get()) is None else answers)
    try:
        yield
    finally:
        _answers.reset(outer)


def remembered(ask: Callable[P, Answer]) -> Callable[P, Answer]:
    @wraps(ask)
    def answer(*args: P.args, **kwargs: P.kwargs) -> Answer:
        if (answers := _answers.get()) is None:
            return ask(*args, **kwargs)
        if (key := (ask, args, *kwargs.items())) not in answers:
            answers[key] = ask(*args, **kwargs)
        return answers[key]  # type: ignore[no-any-return]

    return answer
