"""Tries a saved witness again: for `vflproofs replay`, and for a snippet."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from vflproofs.audit.caller import Caller, in_child
from vflproofs.audit.guarantees.common import well_formed
from vflproofs.audit.kinds import KINDS
from vflproofs.audit.search import Finding, Search
from vflproofs.audit.trial import Tolerances
from vflproofs.catalogue import Check
from vflproofs.errors import Fault
from vflproofs.guest.calls import Local, Target
from vflproofs.strategies.sweeps import arrays

RETRIES = 500  # of a witness that depends on chance


def replay(target: Target, document: Mapping[str, Any], id: str, witness: dict[str, Any]) -> Check:
    """The verdict now on a witness of the audit in `document`."""
    tolerances = Tolerances(document["tolerance"], document["float32_tolerance"] or 0.0)
    search = Search(KINDS[document["kind"]], target, tolerances)
    return _check(_retry(search, id, witness["inputs"], witness["repeatable"]))


def assert_kept(
    f: Callable[..., Any] | str,
    id: str,
    inputs: Mapping[str, Any],
    *,
    kind: str,
    tolerances: tuple[float, float],
    timeout: float,
    repeatable: bool = True,
) -> None:
    """Fails if the inputs break the guarantee. A function given by name runs in new processes."""
    with ExitStack() as stack:
        if isinstance(f, str):
            target: Target = stack.enter_context(in_child(f, timeout))
        else:
            target = Local(Caller(f), timeout)
        found = _retry(Search(KINDS[kind], target, Tolerances(*tolerances)), id, inputs, repeatable)
    if found and found.failed:
        raised = found.fault.__context__ if found.fault else None  # with the user's own traceback
        raise AssertionError(f"{id} is {_check(found)}") from raised


def _retry(search: Search, id: str, saved: Mapping[str, Any], repeatable: bool) -> Finding | None:
    """None if the witness cannot be judged."""
    kind = search.kind
    (guarantee,) = (each for each in kind.guarantees if each.id == id)
    if not (case := kind.sweep.classify(kind.loaded(arrays(**saved)))):
        return None
    if id == "deterministic" and (changed := search.from_scratch(case).get(id)):
        return changed
    for _ in range(1 if repeatable else RETRIES):
        trial = search.trial(case)
        found = search.examine(trial, [well_formed, guarantee])
        if failure := next((finding for finding in found.values() if finding.failed), None):
            return failure
        if search.crashed:
            raise ValueError(" ".join(search.crashed.values()))
        if not repeatable:
            with suppress(Fault), np.errstate(all="ignore"):
                trial.respond(other=True)
    # Luck, or the lack of the same earlier calls, must not read as a repair.
    own = found.get(id)
    return own if repeatable and own and own.worst.sharp else None


def _check(found: Finding | None) -> Check:
    if not found:
        return Check("inconclusive", "It did not fail now, but may depend on chance. Audit again.")
    if found.fault:
        return Check("refuted", str(found.fault))
    worst = found.worst
    sides = f"left {worst.left:.6g}, right {worst.right:.6g}, tolerance {worst.tolerance:.1g}"
    verdict = "refuted" if found.failed else "held"
    return Check(verdict, f"{worst.what} ({sides})", worst.left, worst.right)
