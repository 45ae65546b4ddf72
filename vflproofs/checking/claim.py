"""A claim is a function from named arrays and `impl` to relations, with cases and controls."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from types import FunctionType, ModuleType
from typing import Any, Literal, NamedTuple

import numpy as np
from hypothesis.strategies import SearchStrategy

from vflproofs.arrays import FloatArray
from vflproofs.checking.implementation import Implementation
from vflproofs.checking.relations import Relation, Relations, Unmet, built
from vflproofs.loading import Source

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
    """A wrong variant that the check must refute: the claim with `swaps`, or on other cases.

    One that is `absent` is caught instead when the search finds no example of it.
    """

    name: str
    swaps: Mapping[str, Callable[..., Any]]
    cases: Family | None
    absent: bool = False


@dataclass(frozen=True, eq=False)
class Claim:
    """The body's docstring gives a one-line title, then the statement with its $formulas$.

    condition  what the printed statement leaves unsaid
    severity   of a statement that needs a repair or a condition: "result", "typo" or "implicit"
    note       for the reader: why a statement fails, or where a condition comes from
    pins       the members of `impl` that it compares with their whole definition
    share      of --examples that it gets, if its cases are costly
    needs      an optional package without which it is skipped
    program    what the body has a solver do, so that --solver applies to it
    reference  the outside solver to use when none is asked for
    rational   the body also runs on exact numbers, wherever the inputs are simple fractions
    confirm    the same relations on exact numbers, for a witness, where the body cannot give them
    figure     (seed) -> the numbers of a plot
    source     where another process finds it
    """

    id: str
    body: Body
    cases: Family
    place: str = ""
    condition: str | None = None
    severity: Literal["result", "typo", "implicit"] | None = None
    note: str | None = None
    pins: Sequence[str] = ()
    share: float = 1.0
    needs: str | None = None
    program: Literal["QP", "SDP"] | None = None
    reference: str | None = None
    rational: bool = False
    confirm: Body | None = None
    figure: Callable[[int], dict[str, Any]] | None = None
    controls: tuple[Control, ...] = ()
    source: Source | None = None

    @property
    def expected(self) -> str:
        return "refuted" if self.id.endswith(".printed") else "held"

    @property
    def title(self) -> str:
        return " ".join(self._text[0].split())

    @property
    def statement(self) -> str:
        return " ".join(self._text[2].split())

    @property
    def inputs(self) -> list[str]:
        """The arrays that the body needs."""
        parameters = _parameters(self.body).values()
        return [p.name for p in parameters if p.default is p.empty and p.name != "impl"]

    @property
    def takes_impl(self) -> bool:
        return "impl" in _parameters(self.body)

    @property
    def namespace(self) -> dict[str, Any]:
        """Of the body's module."""
        return getattr(inspect.unwrap(self.body), "__globals__", {})

    @property
    def _text(self) -> tuple[str, str, str]:
        return (inspect.getdoc(self.body) or self.id).partition("\n\n")

    def __reduce__(self) -> tuple[Any, ...]:
        # Strategies and lambdas do not pickle, so a worker loads the claim for itself.
        return _loaded, (self.source, self.id)


def claim(id: str, *, cases: Family, **details: Any) -> Callable[[Body], Claim]:
    """Declares a claim about these cases. `details` are further fields of Claim."""
    if not (isinstance(id, str) and id):
        raise TypeError('A claim needs an id, as in @claim("mine.first", cases=systems()).')
    if not isinstance(cases, Family):
        raise TypeError(f"The cases of {id} must be a call of strategies.systems(...).")
    if isinstance(details.get("pins"), str):
        raise TypeError(f'The pins of {id} must be a list of names, as in pins=["ls"].')

    def declare(body: Body) -> Claim:
        return declared(Claim(id, body, cases, controls=getattr(body, "controls", ()), **details))

    return declare


def control(
    name: str, /, *, cases: Family | None = None, absent: bool = False, **swaps: Callable[..., Any]
) -> Callable[[Body], Body]:
    """Under @claim. Each keyword replaces a member of `impl`, or a function that the body calls."""
    if not (isinstance(name, str) and (swaps or cases) and all(map(callable, swaps.values()))):
        raise TypeError(
            "A control needs a name, and other cases or a wrong function to swap in, as in "
            '@control("Half* for LS", ls=attacks.half_star).'
        )

    def attach(body: Body) -> Body:
        if isinstance(body, Claim):
            raise TypeError(f"In {body.id}, @claim must stand above the other decorators.")
        # Decorators apply from the bottom up, so each goes before those that are there.
        later = vars(body).get("controls", ())
        vars(body)["controls"] = (Control(name, swaps, cases, absent), *later)
        return body

    return attach


def declared(claim: Claim) -> Claim:
    """Its module keeps a list, so that none is lost to a later function of the same name."""
    claim.namespace.setdefault("__claims__", []).append(claim)
    return claim


def claims_in(module: ModuleType, source: Source) -> list[Claim]:
    named = [each for each in vars(module).values() if isinstance(each, Claim)]
    found = dict.fromkeys([*vars(module).get("__claims__", ()), *named])
    return [replace(each, source=source) for each in found]


def rebound(body: Body, formulas: Mapping[str, Any]) -> Body:
    """A copy that sees these in place of its module's own, which all other code still sees."""
    if not formulas:
        return body
    names = body.__globals__ | dict(formulas)
    return FunctionType(body.__code__, names, None, body.__defaults__, body.__closure__)


def relations(body: Body, inputs: Inputs, impl: Implementation) -> list[Relation]:
    """The body gets the arguments that it names."""
    offered: dict[str, Any] = {**inputs, "impl": impl}
    named = _parameters(body)
    if lacking := [n for n, p in named.items() if n not in offered and p.default is p.empty]:
        raise TypeError(f"It takes {lacking[0]}, but its cases have only {', '.join(inputs)}")
    token = built.set(made := list[Relation]())
    try:
        found: Any = body(**{name: offered[name] for name in named if name in offered})
        found = list(found) if isinstance(found, Iterable) else [found]
    except Unmet as unmet:
        if made:  # which may have failed
            raise TypeError(
                f"require(..., '{unmet}') must come before the first relation"
            ) from None
        raise
    finally:
        built.reset(token)
    if strays := [each for each in found if not isinstance(each, Relation)]:
        raise TypeError(f"It must yield Equal, AtMost or Sometimes, not {type(strays[0]).__name__}")
    if lost := [each for each in made if not any(each is other for other in found)]:
        raise TypeError(f"It builds the relation '{lost[0].what}', but does not yield it")
    return list(found)


@lru_cache(maxsize=1024)
def _parameters(body: Body) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(body).parameters


def _loaded(source: Source, id: str) -> Claim:
    return next(each for each in claims_in(source.load(), source) if each.id == id)
