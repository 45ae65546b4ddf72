"""Notes which solvers really answered, so that a result never just repeats the --solver flag."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

BUILT_IN = "built-in"
_names: ContextVar[set[str]] = ContextVar("solvers")


def note(solver: str) -> None:
    _names.get(set()).add(solver)


@contextmanager
def listening() -> Iterator[set[str]]:
    names: set[str] = set()
    token = _names.set(names)
    try:
        yield names
    finally:
        _names.reset(token)
