"""What a kind of function is to the audit: its cases, its guarantees, and one trial on one case."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray
from vflproofs.checking import Inputs
from vflproofs.data.splits import Split
from vflproofs.errors import Fault
from vflproofs.guest.calls import Answer, Target

TIERS = ("ordinary", "degenerate", "extreme")
TOLERANCE = 1e-6
COARSE = 1e-3  # the tolerance for float32 output, and the most that conditioning widens it to


class Case(NamedTuple):
    inputs: Inputs  # at least A and x
    tier: str
    tags: frozenset[str]  # what is true of it, to tell when a guarantee fails
    condition: float = 1.0
    table: str | None = None  # if it is real


class Sides(NamedTuple):
    """left ≤ right, for each record."""

    left: ArrayLike
    right: ArrayLike = 0.0
    slack: ArrayLike = 0.0  # on top of the tolerance: what even a perfect function needs here
    strict: bool = False  # left < right, with no tolerance
    tags: frozenset[str] = frozenset()


class Guarantee(NamedTuple):
    id: str
    statement: str
    check: Callable[[Any], Sides | None]  # None where the case says nothing
    code: str  # numpy that follows the kind's setup, and sets `left` and perhaps `right`
    remedy: str
    keepers: str = ""  # the built-in attacks that have it
    repeatable: bool = False  # it compares two calls, so randomness leaves it no meaning


class Inapplicable(Exception):
    """The guarantee has no meaning for this function."""


class Scored(NamedTuple):
    """One contender on some records."""

    errors: FloatArray
    baseline: FloatArray  # the errors that these are paired with
    seconds: float


Round = tuple[str, dict[str, Scored]]  # a table's name, and the contenders
Attempt = Callable[[Case], Any]  # gives the Trial, with its answer; or None after a fault


class Trial(ABC):
    """A subclass is a kind. An instance holds one case's answers, which the guarantees share."""

    call: ClassVar[str]  # how the user's function looks
    arity: ClassVar[int | None]
    guarantees: ClassVar[tuple[Guarantee, ...]]
    timeout: ClassVar[float] = 10.0
    costly: ClassVar[bool] = False  # a few cases of many records, each record counted
    dimensions: ClassVar[int] = 2  # of x
    spare: ClassVar[tuple[str, ...]] = ()  # inputs that only some guarantees use

    def __init__(self, target: Target, case: Case) -> None:
        self.target, self.case, self.inputs = target, case, case.inputs
        self.A, self.x = case.inputs["A"], case.inputs["x"]
        self.coarse, self.seconds = False, 0.0

    @classmethod
    @abstractmethod
    def generate(cls, rng: np.random.Generator, tier: str, max_features: int) -> Iterator[Case]:
        """The plan for a tier, smallest first, and then in an order that may stop anywhere."""

    @classmethod
    @abstractmethod
    def real(cls, splits: Sequence[Split]) -> Iterator[Case]: ...

    @classmethod
    @abstractmethod
    def classify(cls, inputs: Inputs) -> Case | None:
        """None if the case is not fit to hand to a user."""

    @classmethod
    @abstractmethod
    def simpler(cls, case: Case) -> Iterator[Inputs]:
        """Steps toward a case that can be checked by hand, the boldest first."""

    @staticmethod
    @abstractmethod
    def rounds(splits: Sequence[Split], attempt: Attempt) -> Iterator[Round]:
        """The ranking, a few records at a time."""

    @abstractmethod
    def respond(self, other: bool = False) -> FloatArray:
        """Calls the function afresh on this case, or on another of its shape."""

    @abstractmethod
    def setup(self) -> str:
        """numpy that defines respond(other=False) from the inputs and f."""

    @cached_property
    def answer(self) -> FloatArray:
        return self.respond()

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the answer."""
        return self.x.shape

    def repeat(self) -> FloatArray:
        """The answer again, or its first rows."""
        return self.respond()

    def ask(self, inputs: Inputs | None, method: str, *arguments: Any) -> Any:
        return self.take(self.target.ask_each(method, [arguments]), inputs)

    def take(self, answers: Iterator[Answer], inputs: Inputs | None) -> Any:
        """A fault is put down to `inputs`, if this call was not on the case's own."""
        try:
            answer = next(answers)
        except Fault as fault:
            fault.inputs = inputs
            raise
        self.coarse |= answer.coarse
        self.seconds += answer.seconds
        return answer.value


def farthest(a: FloatArray, b: FloatArray) -> FloatArray:
    """The greatest difference in each record."""
    return np.asarray(np.abs(np.atleast_2d(a) - np.atleast_2d(b)).max(axis=1))


def _deterministic(trial: Trial) -> Sides:
    first = trial.answer
    trial.respond(other=True)
    again = np.atleast_2d(trial.repeat())
    return Sides(farthest(np.atleast_2d(first)[: len(again)], again))


WELL_FORMED = Guarantee(
    "well_formed",
    "Returns finite numbers of the right shape in time, raises nothing, leaves its inputs alone.",
    lambda trial: Sides(np.zeros(len(np.atleast_2d(trial.answer)))),
    "",
    "Run the snippet to see it happen.",
    "half ls clamped_ls half_star rcc1 rcc2",
)
DETERMINISTIC = Guarantee(
    "deterministic",
    "The same input gives the same answer, whatever came before.",
    _deterministic,
    "respond(other=True)\nleft = abs(respond() - answer)",
    "Seed any randomness inside the call, and keep no cache or warm start between calls.",
    WELL_FORMED.keepers,
)
