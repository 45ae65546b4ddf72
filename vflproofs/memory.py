"""Spares work that claims repeat on one case. Outside `remembering`, nothing is kept."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")
MOST = 20_000  # answers
_answers: ContextVar[dict[Any, Any] | None] = ContextVar("answers", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    token = _answers.set({})
    try:
        yield
    finally:
        _answers.reset(token)


def remembered(function: Callable[P, T]) -> Callable[P, T]:
    """For a pure function of float arrays, plain values and objects with a hashable `identity`.

    An answer that is kept is read-only.
    """

    @wraps(function)
    def call(*arguments: P.args, **named: P.kwargs) -> T:
        answers, key = _answers.get(), list[Any]([function])
        if answers is None or named:
            return function(*arguments, **named)
        for each in arguments:
            if type(each) is np.ndarray and each.dtype.kind == "f":
                key.append((each.shape, each.itemsize, each.tobytes()))
            elif each is None or isinstance(each, str | int | float | tuple):
                key.append(each)
            elif identity := getattr(each, "identity", None):
                key.append(identity)
            else:
                return function(*arguments, **named)
        if (answer := answers.get(whole := tuple(key))) is None:
            if len(answers) >= MOST:
                answers.clear()
            answer = answers[whole] = function(*arguments, **named)
            _freeze(answer)
        return answer

    return call


def own(array: Any) -> Any:
    """The array, or a copy if it is shared."""
    return array if array.flags.writeable else array.copy()


def _freeze(answer: Any) -> None:
    if type(answer) is np.ndarray:
        answer.setflags(write=False)
    elif isinstance(answer, tuple | dict):
        for part in answer.values() if isinstance(answer, dict) else answer:
            _freeze(part)
