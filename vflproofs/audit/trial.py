"""The user's function as an implementation: what its kind is to the audit, and its calls."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

from vflproofs.arrays import FloatArray
from vflproofs.audit.caller import Caller
from vflproofs.audit.guarantees.common import Guarantee
from vflproofs.audit.remedies import Remedy
from vflproofs.checking import Implementation, Inputs
from vflproofs.checking.implementation import Members
from vflproofs.checking.relations import COARSE, TOLERANCE
from vflproofs.data.splits import Split
from vflproofs.errors import Fault, InputError
from vflproofs.guest.calls import TIMEOUT, Answer, Local, Target
from vflproofs.strategies.sweeps import Case, Sweep

_NO_CASE = Case({}, "ordinary", frozenset())


class Tolerances(NamedTuple):
    usual: float = TOLERANCE
    float32: float = COARSE


class Scored(NamedTuple):
    """One contender on some records."""

    errors: FloatArray
    baseline: FloatArray  # the errors that these are paired with
    seconds: float
    knows: str = ""  # beyond the scores: "auxiliary" rows, the "law" or the "defense"


Round = tuple[str, dict[str, Scored]]  # a table's name, and the contenders
Attempt = Callable[[Case], Any]  # gives the Trial, with its answer; or None after a fault


class Trial(Implementation, ABC):
    """A subclass is a kind. An instance holds one case's answers, which the guarantees share.

    Its one member, `f`, reaches the user's function wherever that runs.
    """

    usage: ClassVar[str]  # how the user's function looks
    arity: ClassVar[int | None]
    guarantees: ClassVar[tuple[Guarantee, ...]]
    sweep: ClassVar[Sweep]
    timeout: ClassVar[float] = TIMEOUT
    allowance: ClassVar[float] = 60.0  # the default budget, in seconds
    remedies: ClassVar[tuple[Remedy, ...]] = ()  # those that can be applied to it
    remedy = Remedy()  # the one that is being tried
    costly: ClassVar[bool] = False  # a few cases of many records, each record counted
    spare: ClassVar[tuple[str, ...]] = ()  # inputs that only some guarantees use
    compared: int | None = None  # the records on which two calls are compared, if not all

    def __init__(self, target: Target, tolerances: Tolerances, case: Case = _NO_CASE) -> None:
        super().__init__({"f": target.ask_each})
        self.target, self.tolerances, self.tolerance = target, tolerances, tolerances.usual
        self.case, self.inputs = case, case.inputs
        self.coarse, self.seconds = False, 0.0
        self.refusal: InputError | None = None  # the judge would take it for a crash

    @classmethod
    @abstractmethod
    def real(cls, splits: Sequence[Split]) -> Iterator[Case]: ...

    @staticmethod
    @abstractmethod
    def rounds(splits: Sequence[Split], attempt: Attempt) -> Iterator[Round]:
        """The ranking, a few records at a time."""

    @abstractmethod
    def respond(self, other: bool = False) -> FloatArray:
        """Calls the function afresh on this case, or on another of its shape."""

    @staticmethod
    def tagged(case: Case) -> Case:
        """With what is true of it, and matters to this kind alone."""
        return case

    @staticmethod
    def saved(inputs: Inputs) -> Inputs:
        """As a witness has them: X is x there, and one record is a vector."""
        found = {"x" if name == "X" else name: array for name, array in inputs.items()}
        return found | {"x": found["x"][0]} if len(found["x"]) == 1 else found

    @staticmethod
    def loaded(saved: Inputs) -> Inputs:
        found = {"X" if name == "x" else name: array for name, array in saved.items()}
        return found | {"X": saved["x"].reshape(-1, saved["x"].shape[-1])}

    def swapped(self, members: Members) -> Self:
        """A control's function is called just as a user's is."""
        if not members:
            return self
        return type(self)(Local(Caller(members["f"]), self.timeout), self.tolerances, self.case)

    def for_case(self, inputs: Inputs) -> Self:
        if inputs is self.inputs:
            return self
        return type(self)(self.target, self.tolerances, self.sweep.classify(inputs) or _NO_CASE)

    @property
    def X(self) -> FloatArray:
        return self.inputs["X"]

    @cached_property
    def answer(self) -> FloatArray:
        return self.respond()

    def repeat(self) -> FloatArray:
        """The answer again, for the records that are compared."""
        return self.respond()

    def averaged(self) -> Iterator[Self]:
        """If the function samples from a fixed seed: this case, on ever more other seeds."""
        return iter(())

    def ask(self, inputs: Inputs | None, method: str, *arguments: Any) -> Any:
        return self.take(self.f(method, [arguments]), inputs)

    def take(self, answers: Iterator[Any], inputs: Inputs | None) -> Any:
        """A fault is put down to `inputs`, if this call was not on the case's own."""
        try:
            answer = next(answers)
        except Fault as fault:
            fault.inputs = inputs
            raise
        except InputError as error:
            self.refusal = error
            raise
        if not isinstance(answer, Answer):
            return answer
        if answer.coarse:
            self.coarse, self.tolerance = True, max(self.tolerances)
        self.seconds += answer.seconds
        return answer.value
