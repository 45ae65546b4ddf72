"""A claim is a function from named arrays to relations, with the cases to try and its controls."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Literal, NamedTuple

from hypothesis.strategies import SearchStrategy

from vflproofs.arrays import FloatArray
from vflproofs.checking.relations import Relations

Inputs = dict[str, FloatArray]
Body = Callable[..., Relations]


class Traits(NamedTuple):
    """What is measured on a case's arrays."""

    regimes: set[str]
    condition: float


class Family(NamedTuple):
    """The cases of a claim. Each function's `solver` is the outside solver in use, or None.

    aims      the regimes that the claim needs, in the order searched; each gets a quota
    generate  (regime, solver) -> cases aimed at the regime
    real      (source, solver) -> cases built on one real source, or None if it does not fit
    measure   (inputs, solver) -> Traits. It rejects inputs that are not of this family
    optional  regimes that are reported but not required of an outside solver
    batch     the input whose rows are independent records, so that unsolved ones can be set aside
    """

    aims: tuple[str, ...]
    generate: Callable[[str, str | None], SearchStrategy[Inputs]]
    real: Callable[[Any, str | None], SearchStrategy[Inputs] | None]
    measure: Callable[[Inputs, str | None], Traits]
    optional: tuple[str, ...] = ()
    batch: str | None = None


class Control(NamedTuple):
    """A wrong variant that the check must refute: the body with `swaps`, perhaps on other cases."""

    name: str
    swaps: Mapping[str, Any]
    cases: Family | None


@dataclass(frozen=True, eq=False)
class Claim:
    """The body's docstring gives a one-line title, then the statement with its $formulas$.

    condition  what the printed statement leaves unsaid
    severity   of a statement that needs a repair or a condition: "result", "typo" or "implicit"
    note       for the reader: why a statement fails, or where a condition comes from
    program    what the body asks of its `solver` argument
    """

    id: str
    body: Body
    place: str
    cases: Family
    condition: str | None = None
    severity: Literal["result", "typo", "implicit"] | None = None
    note: str | None = None
    program: Literal["QP", "SDP"] | None = None
    controls: tuple[Control, ...] = field(default=())

    def __post_init__(self) -> None:
        if self.expected == "held" and not self.controls:
            raise TypeError(f"{self.id} needs a control, or nobody knows that its check can fail.")

    @property
    def expected(self) -> str:
        return "refuted" if self.id.endswith(".printed") else "held"

    @property
    def title(self) -> str:
        return self._text[0]

    @property
    def statement(self) -> str:
        return " ".join(self._text[2].split())

    @property
    def inputs(self) -> list[str]:
        """The body's arguments without a default. The others are what a control can swap."""
        parameters = inspect.signature(self.body).parameters.values()
        return [each.name for each in parameters if each.default is each.empty]

    @property
    def _text(self) -> tuple[str, str, str]:
        return (inspect.getdoc(self.body) or self.id).partition("\n\n")

    def __reduce__(self) -> tuple[Any, ...]:
        # Strategies and lambdas do not pickle, so a worker imports the claim for itself.
        return _imported, (self.body.__module__, self.body.__name__)


def claim(id: str, **details: Any) -> Callable[[Body], Claim]:
    """Declares a claim. `details` are the fields of Claim."""
    return lambda body: Claim(id, body, controls=getattr(body, "controls", ()), **details)


def control(name: str, *, cases: Family | None = None, **swaps: Any) -> Callable[[Body], Body]:
    """Goes under @claim. Each keyword replaces the default of that argument of the body."""

    def attach(body: Body) -> Body:
        inspect.signature(body).bind_partial(**swaps)
        vars(body)["controls"] = (Control(name, swaps, cases), *getattr(body, "controls", ()))
        return body

    return attach


def _imported(module: str, name: str) -> Any:
    return getattr(import_module(module), name)
