"""Finds claims: ours in vflproofs.properties, and a user's in their files. Judges one case."""

from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import as_given
from vflproofs.checking import Claim, Implementation, Inputs
from vflproofs.checking.claim import claims_in
from vflproofs.checking.judge import judge
from vflproofs.errors import InputError, suggestion
from vflproofs.geometry.programs import solver_name
from vflproofs.implementations import ours
from vflproofs.loading import Source
from vflproofs.paper import INPUTS, TOPICS

PUBLIC_INPUTS = ("A", "X", "p")  # whose meaning is the same in anyone's claim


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
    """Each of our claims by its id, in the paper's order."""
    sources = [Source(name) for name in _shipped().values()]
    found = by_id(claim for source in sources for claim in claims_in(source.load(), source))
    order = list(TOPICS)
    return dict(sorted(found.items(), key=lambda each: order.index(each[0].partition(".")[0])))


@cache
def _shipped() -> dict[bytes, str]:
    """The text of each of our files of claims -> the name of its module."""
    package = import_module("vflproofs.properties")
    folder = Path(package.__path__[0])
    return {
        path.read_bytes(): ".".join(
            [package.__name__, *path.relative_to(folder).with_suffix("").parts]
        )
        for path in sorted(folder.rglob("test_*.py"))
    }


def of_file(source: Source, module: ModuleType | None = None) -> list[Claim]:
    """A copy of one of our files gives our own claims. `module` is the file, if it has been run."""
    if source.text in _shipped():
        source, module = Source(_shipped()[source.text]), None
    if found := claims_in(module or source.load(), source):
        return found
    raise InputError(
        f"{source.place} has no @claim. If it has your own attacks, give it to --impl."
    )


def by_id(claims: Iterable[Claim]) -> dict[str, Claim]:
    found: dict[str, Claim] = {}
    for claim in claims:
        if found.setdefault(claim.id, claim).body is not claim.body:
            raise InputError(f"Two claims have the id {claim.id}. Rename one.")
    return found


def file_of(claim: Claim) -> str | None:
    """None for one of ours, and "" for a user's that is in no file."""
    if claim.source and claim.source.text is None:
        return None
    path = Path(claim.source.place if claim.source else claim.namespace.get("__file__", ""))
    if not path.is_file():
        return ""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def matching(patterns: Sequence[str], ids: Iterable[str], remedy: str) -> list[str]:
    """The ids that match an id, a glob or a first part such as thm2; all of them for no pattern."""
    ids = list(ids)
    for pattern in patterns:
        if not any(_matches(id, pattern) for id in ids):
            raise InputError(f"No claim matches {pattern!r}.{suggestion(pattern, ids)} {remedy}")
    return [id for id in ids if not patterns or any(_matches(id, each) for each in patterns)]


def _matches(id: str, pattern: str) -> bool:
    return pattern in (id, id.partition(".")[0]) or fnmatchcase(id, pattern)


def select(wanted: Sequence[str | Path | Claim] = ()) -> list[Claim]:
    """Claims, files of claims, and patterns. Those choose among the files' claims, or else ours."""
    given, files, patterns = list[Claim](), list[Claim](), list[str]()
    for each in wanted:
        if isinstance(each, Claim):
            given.append(each)
        elif not isinstance(each, str | Path):
            raise InputError(
                f"Give each id, file or @claim as an argument of its own, not {each!r}."
            )
        elif str(each).endswith(".py"):
            files += of_file(Source.at(str(each)))
        else:
            patterns.append(str(each))
    if given and not (files or patterns):
        return list(by_id(given).values())
    known = by_id(files) or catalogue()
    ids = matching(patterns, known, "'vflproofs claims' lists them.")
    return list(by_id([*given, *(known[id] for id in ids)]).values())


def check_claim(id: str | Claim, /, *, solver: str | None = None, **inputs: ArrayLike) -> Check:
    """Judges one claim, given itself or by our id, on the given arrays, such as a witness's."""
    if not (claim := id if isinstance(id, Claim) else catalogue().get(id)):
        raise InputError(f"No claim has the id {id!r}. 'vflproofs claims' lists them.")
    return check(claim, inputs, ours(solver_name(solver, claim.program or "QP")))


def check(claim: Claim, inputs: Mapping[str, ArrayLike], impl: Implementation) -> Check:
    if claim.expected == "observed":
        command = f"vflproofs verify {claim.id}"
        raise InputError(f"{claim.id} is measured on real tables, not judged. Run: {command}")
    outcome = judge(impl.adapt(claim), _arrays(claim, inputs), impl.for_claim(claim))
    if outcome.fault:
        return Check("refuted", str(outcome.fault))
    if not (outcome.judged and (worst := outcome.worst)):
        return Check("inconclusive", outcome.reason)
    if outcome.status == "held" and outcome.unsolved:
        return Check("inconclusive", f"{sum(outcome.unsolved.values())} records were not solved.")
    if worst.sign == "<" and not worst.shown:
        return Check("inconclusive", "The claim says that examples exist, and this is not one.")
    sides = f"left {worst.left:.10g}, right {worst.right:.10g}, tolerance {worst.tolerance:.1g}"
    return Check(outcome.status, f"{worst.what} ({sides})", worst.left, worst.right)


def _arrays(claim: Claim, inputs: Mapping[str, ArrayLike]) -> Inputs:
    """A user's claim need not name all of its inputs, and its further ones have any shape."""
    theirs = file_of(claim) is not None
    if set(claim.inputs) - set(inputs) or (set(inputs) - set(claim.inputs) and not theirs):
        given = ", ".join(inputs) or "none"
        raise InputError(f"{claim.id} takes the inputs {', '.join(claim.inputs)}, but got {given}.")
    known = PUBLIC_INPUTS if theirs else INPUTS
    arrays, sizes = dict[str, Any](), dict[str, int]()
    for name, value in inputs.items():
        letters = (
            INPUTS[name][0] if name in known else [f"{name}{i}" for i in range(np.ndim(value))]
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
    return arrays
