"""Calls the user's function in this process, and turns whatever goes wrong into a Fault."""

import signal
import threading
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from copy import deepcopy
from io import StringIO
from time import perf_counter
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import EPS, as_given, precision
from vflproofs.errors import HUNG, Fault, describe
from vflproofs.model import Model

TIMEOUT = 10.0  # seconds a call
FATAL = 2  # hangs or deaths after which a search gives up, since each costs a new process


class Answer(NamedTuple):
    value: Any
    seconds: float
    coarse: bool = False  # it came in float32


class Target(ABC):
    """Where a caller, the object that calls the user's code, runs. `timeout` is for each call."""

    def __init__(self, timeout: float) -> None:
        self.timeout, self.fitted = timeout, set[bytes]()  # the models that it has been fitted to

    @abstractmethod
    def ask_each(self, method: str, calls: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
        """Calls that method of its caller with each of the arguments. Take all, up to a Fault."""

    def ask(self, method: str, *arguments: Any) -> Any:
        return next(self.ask_each(method, [arguments]))

    def forget(self) -> bool:
        """Starts afresh, if it can."""
        return False


class Local(Target):
    """In this process, which can stop a hang only in Python code, and in the main thread."""

    def __init__(self, caller: object, timeout: float) -> None:
        super().__init__(timeout)
        self.caller = caller

    def ask_each(self, method: str, calls: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
        for arguments in calls:
            try:
                with _silence(), _alarm(self.timeout):
                    answer = getattr(self.caller, method)(*arguments)
            except _Late:
                raise late(self.timeout) from None
            yield answer


def late(timeout: float) -> Fault:
    return Fault(HUNG, f"There was no answer after {timeout:g} seconds.")


class _Late(BaseException):
    """Not an Exception, so that the user's own handlers let it through."""


@contextmanager
def _silence() -> Iterator[None]:
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    main = threading.current_thread() is threading.main_thread()
    if not (main and hasattr(signal, "setitimer")):
        yield
        return

    def ring(*_: Any) -> None:
        raise _Late

    handler = signal.signal(signal.SIGALRM, ring)
    earlier = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *earlier)
        signal.signal(signal.SIGALRM, handler)


def call(function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Answer:
    given = deepcopy((arguments, named))
    start = perf_counter()
    try:
        value = function(*given[0], **given[1])
    except (KeyboardInterrupt, _Late):
        raise
    except BaseException as error:  # sys.exit() and pytest.fail() are no Exceptions
        raise Fault(f"raised {type(error).__name__}", describe(error)) from None
    seconds = perf_counter() - start
    if not _same([*arguments, *named.values()], [*given[0], *given[1].values()]):
        raise Fault("changed its arguments", "An array was written to. Copy it first.")
    return Answer(value, seconds)


def _same(before: Any, after: Any) -> bool:
    if isinstance(before, list):
        return all(map(_same, before, after))
    if isinstance(before, SimpleNamespace | Model):
        return all(
            _same(value, getattr(after, name, value)) for name, value in vars(before).items()
        )
    return not isinstance(before, np.ndarray) or np.array_equal(before, after)


def as_array(answer: Answer, shape: tuple[int, ...]) -> Answer:
    try:
        if answer.value is None:
            raise ValueError("The answer is None. Did a solver fail, or is a return missing?")
        array = as_given(answer.value, "its answer", str(shape))
    except Exception as error:
        kind = "returned NaN or infinity" if "must be finite" in str(error) else "returned no array"
        raise Fault(kind, str(error)) from None
    if array.shape != shape:
        raise Fault("returned the wrong shape", f"The answer has shape {array.shape}, not {shape}.")
    return Answer(array.astype(np.float64), answer.seconds, precision(array) > EPS)
