"""Hunts the worst ordinary case of a bound that has held so far."""

from collections.abc import Iterator
from itertools import islice

from vflproofs.audit.guarantees.common import Guarantee, well_formed
from vflproofs.audit.search import Finding, Search
from vflproofs.checking import Inputs
from vflproofs.checking.drawing import seeded
from vflproofs.checking.judge import digest
from vflproofs.checking.steering import climb
from vflproofs.strategies.neighbors import one_record

STARTS, STEPS = 6, 40
FLOOR = 1e-3  # of a bound, and of the margin as a share of it: below that there is only rounding


def steps(search: Search, guarantee: Guarantee, seed: int) -> Iterator[None]:
    """Climbs from the tightest records, pauses before each step, and ends at a failure."""
    nudge, findings = search.kind.sweep.nudge, search.findings.get(guarantee.id, [])
    ordinary = [each for each in findings if each.case.tier == "ordinary"]
    # Luck must not be climbed on.
    if not nudge or search.unstable or any(each.failed for each in ordinary):
        return
    seen, broken = set[bytes](), False

    def visit(inputs: Inputs) -> float | None:
        nonlocal broken
        case = search.kind.sweep.classify(inputs)
        if not case or case.tier != "ordinary" or (key := digest(inputs)) in seen:
            return None
        seen.add(key)
        found = search.examine(search.trial(case), [well_formed, guarantee])
        broken = any(each.failed for each in found.values())
        # A fitted attack need not answer for scores that it was not fitted to.
        if guarantee.id in found or not search.kind.costly:
            search.record(found)
        return _margin(found[guarantee.id]) if guarantee.id in found else None

    random, starts = seeded((seed, guarantee.id)), [f for f in ordinary if _margin(f) > FLOOR]
    for start in sorted(starts, key=_margin)[:STARTS]:
        inputs = one_record(start.case.inputs, start.worst.entry)
        for _ in islice(climb(_margin(start), inputs, nudge, visit, random, FLOOR), STEPS + 1):
            if broken:
                return
            yield


def _margin(found: Finding) -> float:
    """As a share of the bound, or the climb would only make both sides small."""
    left, right = found.worst.left, found.worst.right
    return 1 - left / right if right > FLOOR else 0.0
