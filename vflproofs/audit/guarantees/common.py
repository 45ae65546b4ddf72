"""What a guarantee is, and the two that every kind of function has."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.checking import Claim, Equal, Family, Inputs, Relations, claim, control
from vflproofs.checking.judge import FAULTY
from vflproofs.checking.relations import Within
from vflproofs.strategies.symmetries import SYSTEMS

EVERY_ATTACK = "half ls clamped_ls half_star rcc1 rcc2"
ON_SYSTEMS = SYSTEMS.family()
_CALLS = count()


class Guarantee(NamedTuple):
    """A claim, with what the audit needs beside it.

    note        what a failure does not mean
    keepers     the built-in attacks that have it
    repeatable  it compares two calls, so randomness leaves it no meaning
    second      inputs -> those of the second call, for an estimator
    tags        inputs -> what is true of its second call, and may explain a failure
    skipped     trial -> why it has no meaning for this function, if it has none
    """

    claim: Claim
    statement: str
    note: str = ""
    keepers: str = ""
    repeatable: bool = False
    second: Callable[[Inputs], Inputs] | None = None
    tags: Callable[[Inputs], set[str]] = lambda inputs: set()
    skipped: Callable[[Any], str | None] = lambda trial: None

    @property
    def id(self) -> str:
        return self.claim.id

    def on(self, cases: Family, **changes: Any) -> "Guarantee":
        """For another kind of function. The controls, which are estimators, stay behind."""
        return self._replace(claim=replace(self.claim, cases=cases, controls=()), **changes)


def guarantee(**details: Any) -> Callable[[Claim], Guarantee]:
    """Goes above @claim. `details` are further fields of Guarantee."""
    return lambda made: Guarantee(made, details.pop("statement", made.title), **details)


def farthest(a: FloatArray, b: FloatArray) -> FloatArray:
    """The greatest difference in each record."""
    return np.asarray(np.abs(np.atleast_2d(a - b)).max(axis=1))


def norm(x: FloatArray) -> FloatArray:
    """Of each record. Squares would overflow on a wild answer."""
    return np.asarray(np.hypot.reduce(x, axis=-1, initial=0.0))


@guarantee(keepers=EVERY_ATTACK)
@claim("well_formed", cases=ON_SYSTEMS)
@control("one number too few", f=lambda A, b: A[0, 1:])
def well_formed(impl: Any) -> Relations:
    """Returns finite numbers of the right shape in time, raises nothing, leaves its inputs
    alone."""
    records = np.atleast_2d(impl.answer)  # any other call raises a Fault, which refutes the claim
    yield Equal(FAULTY.what, np.zeros(len(records)), 0)


@guarantee(keepers=EVERY_ATTACK)
@claim("deterministic", cases=ON_SYSTEMS)
@control("a count of the calls", f=lambda A, b: np.full(A.shape[1], next(_CALLS)))
def deterministic(impl: Any) -> Relations:
    """The same input gives the same answer, whatever came before."""
    first = impl.answer
    impl.respond(other=True)
    again = impl.repeat()
    yield Within("the change in the answer", farthest(first[: len(again)], again), 0)
