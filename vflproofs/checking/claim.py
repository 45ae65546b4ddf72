"""A claim is a function from named arrays to relations, with the cases to try and its controls."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, NamedTuple

import numpy as np
from hypothesis.strategies import SearchStrategy

from vflproofs.arrays import FloatArray
from vflproofs.checking.proof import Proof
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
    real      (source, solver) -> cases built on one real source, or None if it does not fit.
              It is None itself for a claim about special inputs, which no table has
    measure   (inputs, solver) -> Traits. It rejects inputs that are not of this family
    optional  regimes that are reported but not required of an outside solver
    batch     the input whose rows are independent records, so that unsolved ones can be set aside
    nudge     (inputs, generator, step) -> a case nearby, for steering toward a smaller margin
    simpler   inputs -> cases that are easier to check by hand, the greatest gains first
    """

    aims: tuple[str, ...]
    generate: Callable[[str, str | None], SearchStrategy[Inputs]]
    real: Callable[[Any, str | None], SearchStrategy[Inputs] | None] | None
    measure: Callable[[Inputs, str | None], Traits]
    optional: tuple[str, ...] = ()
    batch: str | None = None
    nudge: Callable[[Inputs, np.random.Generator, float], Inputs] | None = None
    simpler: Callable[[Inputs], Iterable[Inputs]] = lambda inputs: ()


class Control(NamedTuple):
    """A wrong variant that the check must refute: the body with `swaps`, perhaps on other cases.

    One that is `absent` is caught instead when the search finds no example of it.
    """

    name: str
    swaps: Mapping[str, Any]
    cases: Family | None
    absent: bool = False


@dataclass(frozen=True, eq=False)
class Claim:
    """The body's docstring gives a one-line title, then the statement with its $formulas$.

    condition  what the printed statement leaves unsaid
    severity   of a statement that needs a repair or a condition: "result", "typo" or "implicit"
    note       for the reader: why a statement fails, or where a condition comes from
    program    what the body asks of its `solver` argument
    reference  the outside solver to use when none is asked for
    rational   the body also runs on exact numbers, wherever the inputs are simple fractions
    confirm    the same relations on exact numbers, for a witness, where the body cannot give them
    figure     (seed) -> the numbers of a plot
    """

    id: str
    body: Body
    place: str
    cases: Family
    condition: str | None = None
    severity: Literal["result", "typo", "implicit"] | None = None
    note: str | None = None
    program: Literal["QP", "SDP"] | None = None
    reference: str | None = None
    rational: bool = False
    confirm: Body | None = None
    figure: Callable[[int], dict[str, Any]] | None = None
    controls: tuple[Control, ...] = ()
    proofs: tuple[Proof, ...] = ()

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

    def solver(self, asked: str | None) -> str | None:
        return (asked or self.reference) if self.program else None

    @property
    def _text(self) -> tuple[str, str, str]:
        return (inspect.getdoc(self.body) or self.id).partition("\n\n")

    def __reduce__(self) -> tuple[Any, ...]:
        # Strategies and lambdas do not pickle, so a worker imports the claim for itself.
        return _imported, (self.body.__module__, self.body.__name__)


def claim(id: str, **details: Any) -> Callable[[Body], Claim]:
    """Declares a claim. `details` are the fields of Claim."""
    return lambda body: Claim(id, body, **vars(body), **details)


def control(
    name: str, *, cases: Family | None = None, absent: bool = False, **swaps: Any
) -> Callable[[Body], Body]:
    """Goes under @claim. Each keyword replaces the default of that argument of the body."""

    def attach(body: Body) -> Body:
        inspect.signature(body).bind_partial(**swaps)
        return attached(body, "controls", Control(name, swaps, cases, absent))

    return attach


def attached(body: Body, field: str, part: Control | Proof) -> Body:
    """Decorators apply from the bottom up, so each part goes before those that are there."""
    vars(body)[field] = (part, *vars(body).get(field, ()))
    return body


def _imported(module: str, name: str) -> Any:
    return getattr(import_module(module), name)
