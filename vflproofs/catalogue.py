"""The paper's statements, one module per result. A claim in any module here is found by itself."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cache
from importlib import import_module
from pkgutil import walk_packages
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import as_given
from vflproofs.checking import Claim
from vflproofs.checking.judge import judge
from vflproofs.errors import InputError, suggestion
from vflproofs.geometry.programs import solver_name
from vflproofs.paper import INPUTS, TOPICS


class Check(NamedTuple):
    """The verdict on one case: "held", "refuted" or "inconclusive"."""

    verdict: str
    detail: str
    left: float | None = None
    right: float | None = None

    def __str__(self) -> str:
        return f"{self.verdict}: {self.detail}"


@cache
def catalogue() -> dict[str, Claim]:
    """Every claim by its id, in the paper's order."""
    package = import_module("vflproofs.properties")
    names = [each.name for each in walk_packages(package.__path__, f"{package.__name__}.")]
    modules = [import_module(name) for name in names if ".test_" in name]
    found = [
        each for module in modules for each in vars(module).values() if isinstance(each, Claim)
    ]
    order = {topic: i for i, topic in enumerate(TOPICS)}
    found.sort(key=lambda claim: order.get(claim.id.partition(".")[0], len(order)))
    claims: dict[str, Claim] = {}
    for claim in found:
        if claims.setdefault(claim.id, claim) is not claim:
            raise InputError(f"Two claims have the id {claim.id}. Rename one.")
        if claim.id.partition(".")[0] not in order:  # it would be counted as the paper's
            raise InputError(f"Start the id {claim.id} with 'new.', or a topic of claims/paper.py.")
    return claims


def matching(patterns: Sequence[str], ids: Iterable[str], remedy: str) -> list[str]:
    """The ids that match an id, a glob or a first part such as thm2; all of them for no pattern."""
    ids = list(ids)
    chosen = set() if patterns else set(ids)
    for pattern in patterns:
        if not isinstance(pattern, str):
            raise InputError(f"Give each id as an argument of its own, not {pattern!r}.")
        hits = [id for id in ids if fnmatchcase(id, pattern) or id.partition(".")[0] == pattern]
        if not hits:
            guess = suggestion(pattern, ids)
            raise InputError(f"No claim matches {pattern!r}.{guess} {remedy}")
        chosen.update(hits)
    return [id for id in ids if id in chosen]


def select(patterns: Sequence[str] = ()) -> list[Claim]:
    ids = matching(patterns, catalogue(), "'vflproofs claims' lists them.")
    return [catalogue()[id] for id in ids]


def check_claim(id: str, /, *, solver: str | None = None, **inputs: ArrayLike) -> Check:
    """Judges one claim on the given arrays, such as a witness's inputs."""
    if id not in catalogue():
        raise InputError(f"No claim has the id {id!r}. 'vflproofs claims' lists them.")
    claim = catalogue()[id]
    if claim.expected == "observed":
        raise InputError(f"{id} is measured on real tables, not judged. Run: vflproofs verify {id}")
    if set(inputs) != set(claim.inputs):
        given = ", ".join(inputs) or "none"
        raise InputError(f"{id} takes the inputs {', '.join(claim.inputs)}, but got {given}.")
    arrays, sizes = dict[str, Any](), dict[str, int]()
    for name, value in inputs.items():
        letters = (
            INPUTS[name][0] if name in INPUTS else [f"{name}{i}" for i in range(np.ndim(value))]
        )
        shape = f"({', '.join(letters)})"
        arrays[name] = array = as_given(value, name, shape, len(letters))
        if array.dtype != np.float64:
            raise InputError(
                f"{name} is {array.dtype}, but claims are judged in float64, where its rounding "
                "would change ranks and sums. Build the inputs in float64."
            )
        for letter, size in zip(letters, array.shape, strict=True):
            if sizes.setdefault(letter, size) != size:
                raise InputError(
                    f"{name} must have shape {shape} with {letter} = {sizes[letter]}, like the "
                    f"other inputs, but has shape {array.shape}."
                )
    solver = solver_name(solver, claim.program or "QP")
    outcome = judge(claim, arrays, claim.solver(solver))
    if not (outcome.judged and (worst := outcome.worst)):
        return Check("inconclusive", outcome.reason)
    if outcome.status == "held" and outcome.unsolved:
        return Check("inconclusive", f"{sum(outcome.unsolved.values())} records were not solved.")
    if worst.sign == "<" and not worst.shown:
        return Check("inconclusive", "The claim says that examples exist, and this is not one.")
    sides = f"left {worst.left:.10g}, right {worst.right:.10g}, tolerance {worst.tolerance:.1g}"
    return Check(outcome.status, f"{worst.what} ({sides})", worst.left, worst.right)
