"""Chooses the cases that a result shows, and makes them small: a witness, and any examples."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vflproofs.checking import search
from vflproofs.checking.claim import Claim, Inputs
from vflproofs.checking.judge import digest, judge
from vflproofs.checking.relations import ROUNDING, Comparison
from vflproofs.checking.search import Findings, Settings
from vflproofs.checking.shrinking import entries, shrink


def witness(
    claim: Claim, settings: Settings, findings: Sequence[Findings]
) -> dict[str, Any] | str | None:
    """The plainest that was found; or why those that were found do not count."""
    if not (
        found := min((each for each in findings if each.witness), key=_plainness, default=None)
    ):
        return None
    if not settings.impl.theirs and (what := _cancelled(found)):
        return (
            f"'{what}' fails, but by no more than rounding explains at the scale of the inputs. "
            "Give it the size of its terms, as in unit=abs(A).sum()."
        )
    again = "in exact arithmetic" if claim.expected == "refuted" else "a second time"
    return (
        _shrunk(claim, settings, found)
        or f"A witness was found, but did not break the claim {again}."
    )


def _shrunk(claim: Claim, settings: Settings, found: Findings) -> dict[str, Any] | None:
    """Judged afresh, so that it is known to replay. A fault counts even if it is seen only once."""
    inputs = found.witness or {}
    outcome = found.outcomes[digest(inputs)]

    def still(candidate: Inputs) -> bool:
        nonlocal outcome
        again = judge(claim, candidate, settings.impl)
        same = bool(again.fault) == bool(outcome.fault) and search.is_witness(claim, again)
        outcome = again if same else outcome
        return same

    if not (outcome.fault or still(inputs)):
        return None
    if not (outcome.fault and outcome.fault.fatal):
        inputs = shrink(inputs, claim.cases.simpler, still)
    assert outcome.worst
    witness = {"inputs": plain(inputs), **outcome.worst.saved()}
    witness |= {"exact": bool(outcome.confirmed), "confirmed": outcome.confirmed}
    witness["source"] = found.shard.source or found.shard.name
    return witness | ({"fault": str(outcome.fault)} if outcome.fault else {})


def _plainness(found: Findings) -> tuple[bool, bool, bool, int]:
    """An exact witness comes first, and one with a user's records last."""
    exact = any(outcome.confirmed for outcome in found.outcomes.values())
    return (
        not exact,
        bool(_cancelled(found)),
        bool(found.shard.source),
        entries(found.witness or {}),
    )


def _cancelled(found: Findings) -> str | None:
    """The relation that broke, if rounding at the scale of the inputs explains that."""
    inputs = found.witness or {}
    outcome = found.outcomes[digest(inputs)]
    if outcome.confirmed or not (broken := outcome.worst):
        return None
    scale = max(np.abs(inputs[name]).max(initial=0.0) for name in inputs.keys() - {"seed"})
    rounding = ROUNDING * outcome.condition * scale if broken.tolerance else 0.0
    return broken.what if -broken.margin <= rounding else None


def examples(
    claim: Claim, settings: Settings, findings: Sequence[Findings]
) -> Iterator[dict[str, Any]]:
    """Of each relation that is sought: one from the earliest regime, and so small integers."""
    generated = [each for each in findings if each.shard.source is None]  # no user's records
    claim = replace(claim, rational=False)  # which says nothing of an example
    for what in dict.fromkeys(what for each in generated for what in each.examples):
        having = [each for each in generated if what in each.examples]
        first = [each.examples[what] for each in having if each.shard.name == having[0].shard.name]

        def shows(inputs: Inputs, what: str = what) -> Comparison | None:
            comparison = judge(claim, inputs, settings.impl).comparisons.get(what)
            return comparison if comparison and comparison.shown else None

        inputs = shrink(min(first, key=entries), claim.cases.simpler, shows)
        if comparison := shows(inputs):
            yield {"inputs": plain(inputs), **comparison.saved(), "source": having[0].shard.name}


def plain(inputs: Inputs) -> dict[str, Any]:
    return {name: array.tolist() for name, array in inputs.items()}
