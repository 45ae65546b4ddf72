"""Calls the user's function in this process, and turns whatever goes wrong into a Fault."""

import inspect
import signal
import threading
import traceback
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from copy import deepcopy
from io import StringIO
from pathlib import Path
from time import perf_counter
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import EPS, FloatArray, as_given, precision
from vflproofs.model import Model, check_scores

HUNG, DIED = "did not return in time", "ended its process"


class Fault(Exception):
    """A call that is not well formed. Faults of one `kind` are reported together."""

    def __init__(self, kind: str, detail: str) -> None:
        super().__init__(kind, detail)
        self.kind, self.detail = kind, detail[:500]
        self.inputs: dict[str, FloatArray] | None = None  # of the call, if not the whole case


class Answer(NamedTuple):
    value: Any
    seconds: float
    coarse: bool = False  # it came in float32


class Target(ABC):
    """Where the user's function runs. `timeout` is for each call."""

    def __init__(self, timeout: float) -> None:
        self.timeout, self.fitted = timeout, set[bytes]()  # the models that it has been fitted to

    @abstractmethod
    def ask_each(self, method: str, calls: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
        """Calls that method of a Caller with each of the arguments. Take all, up to a Fault."""

    def ask(self, method: str, *arguments: Any) -> Any:
        return next(self.ask_each(method, [arguments]))

    def forget(self) -> bool:
        """Starts afresh, if it can."""
        return False


class Caller:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.predictors = function, dict[bytes, Callable[..., Any]]()

    def accepts(self, count: int) -> bool:
        try:
            inspect.signature(self.function).bind(*range(count))
        except TypeError:
            return False
        except ValueError:  # compiled code may not tell
            pass
        return True

    def needs(self) -> tuple[list[str], float | None]:
        """The parameters without a default, and the default of alpha."""
        found = inspect.signature(self.function).parameters
        named = [p for p in found.values() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        alpha = found["alpha"].default if "alpha" in found else None
        budget = float(alpha) if isinstance(alpha, int | float | np.number) else None
        return [p.name for p in named if p.default is p.empty], budget

    def estimate(self, shape: tuple[int, ...], *arguments: FloatArray) -> Answer:
        return _array(_call(self.function, *arguments), shape)

    def fit(self, key: bytes, view: dict[str, Any]) -> None:
        predict = _call(self.function, SimpleNamespace(**view)).value
        if not callable(predict):
            raise Fault("returned no function", f"make(view) returned {type(predict).__name__}.")
        self.predictors[key] = predict

    def predict(self, key: bytes, shape: tuple[int, ...], *arguments: FloatArray) -> Answer:
        return _array(_call(self.predictors[key], *arguments), shape)

    def defend(self, model: Model, x: FloatArray, named: dict[str, Any]) -> Answer:
        """The value is the model shown, what was released, and which it is: z, c, x or share."""
        answer = _call(self.function, **named)
        if named.keys().isdisjoint(("z", "c")):
            if not (hasattr(answer.value, "disclose") and hasattr(answer.value, "apply")):
                if "x" not in named:
                    detail = "To return logits, scores or the passive share, take z, c or x."
                    raise Fault("returned no transform", detail)
                share = _array(answer, (len(x), model.k))
                return share._replace(value=(model, share.value, "share"))
            moved = _array(_call(answer.value.apply, x), x.shape)
            shown = _call(answer.value.disclose, model).value
            sizes = (model.k, model.d, model.W_act.shape[1], model.link)
            if (
                not isinstance(shown, Model)
                or (shown.k, shown.d, shown.W_act.shape[1], shown.link) != sizes
            ):
                raise Fault(
                    "returned the wrong shape", "disclose() must return a Model like its own."
                )
            return moved._replace(value=(Model(shown.W, shown.bias, shown.W_act), moved.value, "x"))
        released = _array(answer, (len(x), model.k))
        if "z" not in named:
            try:
                check_scores(released.value)
            except ValueError:
                detail = "They are negative or all zero. To return logits, take the parameter z."
                raise Fault("returned no scores", detail) from None
        return released._replace(value=(model, released.value, "z" if "z" in named else "c"))


class Local(Target):
    """In this process, which can stop a hang only in Python code, and in the main thread."""

    def __init__(self, function: Callable[..., Any], timeout: float) -> None:
        super().__init__(timeout)
        self.caller = Caller(function)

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


def describe(error: BaseException) -> str:
    """With the first line outside this package, which is the user's own."""
    ours = (str(Path(__file__).parent), "<frozen")
    frames = [
        f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(ours)
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    text = traceback.format_exception_only(error)[-1].strip()  # safe even if str(error) raises
    return " ".join(text[:400].split()) + where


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


def _call(function: Callable[..., Any], *arguments: Any, **named: Any) -> Answer:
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


def _array(answer: Answer, shape: tuple[int, ...]) -> Answer:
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
