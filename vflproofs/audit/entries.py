"""A guarantee's entry in results.json: its verdict in each tier, and its shrunk witness."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vflproofs.audit import snippets
from vflproofs.audit.guarantees.common import Guarantee
from vflproofs.audit.search import Finding, Search
from vflproofs.checking.shrinking import entries
from vflproofs.results import Result
from vflproofs.strategies.tiers import TIERS

LEAST_CASES = 5  # of a tier, below which a guarantee is inconclusive there
_WORST_FIRST = ("refuted", "skipped", "inconclusive", "held")


def verdicts(search: Search, guarantee: Guarantee, judged: Sequence[str], required: bool) -> Result:
    findings = search.counted(guarantee)
    by_tier = {tier: [f for f in findings if f.case.tier == tier] for tier in TIERS}
    tiers = {tier: _verdict(search, guarantee, tier, by_tier[tier]) for tier in TIERS}
    verdict, reason = min((tiers[t] for t in judged), key=lambda each: _WORST_FIRST.index(each[0]))
    counted = [finding for finding in findings if finding.case.tier in judged]
    return {
        "id": guarantee.id,
        "statement": guarantee.statement,
        "required": required,
        "expected": "held" if required else None,
        "verdict": verdict,
        "reason": reason,
        "proved": False,
        "cases": _count(search, [f for f in counted if not f.case.table])["cases"],
        "real_cases": _count(search, [f for f in counted if f.case.table])["cases"],
        "tiers": {tier: tiers[tier][0] for tier in TIERS},
        "counts": {tier: _count(search, by_tier[tier]) for tier in TIERS},
        "note": guarantee.note,
        "sampling": sum(finding.noise for finding in findings),
        "causes": [],
        "controls": [],
        "witness": None,
    }


def shrunk(search: Search, guarantee: Guarantee, deadline: float) -> Finding | None:
    failures = [finding for finding in search.counted(guarantee) if finding.failed]
    return search.shrink(guarantee, min(failures, key=_plainness), deadline) if failures else None


def witness(search: Search, guarantee: Guarantee, found: Finding, name: str, out: Path) -> Result:
    repeatable = found.case.tier not in search.unstable and search.recurs(found)
    saved = {
        "inputs": {key: a.tolist() for key, a in search.kind.saved(found.case.inputs).items()},
        "left": found.worst.left,
        "right": found.worst.right,
        "tolerance": found.worst.tolerance,
        "exact": False,
        "tier": found.case.tier,
        "fault": str(found.fault) if found.fault else None,
        "repeatable": repeatable,
    }
    snippet = snippets.snippet(name, out, search, guarantee, found, repeatable)
    return {"witness": saved, "snippet": snippet}


def _verdict(
    search: Search, guarantee: Guarantee, tier: str, findings: Sequence[Finding]
) -> tuple[str, str | None]:
    """In one tier, with the reason if it is neither held nor refuted."""
    if any(finding.failed for finding in findings):
        return "refuted", None
    if guarantee.id in search.skipped:
        return "skipped", search.skipped[guarantee.id]
    if guarantee.repeatable and tier in search.unstable:
        return "skipped", "The same input gets different answers, so two calls cannot be compared."
    if guarantee.id in search.crashed:
        return "inconclusive", f"The check crashed on a case ({search.crashed[guarantee.id]})."
    if any(finding.noise for finding in findings):
        return "inconclusive", "The two answers differ, but only by the function's sampling noise."
    if any(finding.worst.doubtful for finding in findings):
        reason = "Some cases came out well past the bound, but varied too much to be sure."
        return "inconclusive", reason
    if tier in search.abandoned or _count(search, findings)["cases"] < LEAST_CASES:
        reason = "Too few cases were judged. Mend well_formed if it failed, or raise --budget."
        return "inconclusive", reason
    return "held", None


def _count(search: Search, findings: Sequence[Finding]) -> dict[str, Any]:
    unit = int if search.kind.costly else bool  # each record counts, or each case
    gaps = [finding.gap for finding in findings if finding.failed and not finding.fault]
    return {
        "cases": sum(unit(finding.worst.judged) for finding in findings),
        "failed": sum(unit(finding.failed) for finding in findings),
        "worst_gap": max(gaps, default=None),
    }


def _plainness(found: Finding) -> tuple[int, bool, int]:
    """The lowest tier comes first, and there a failure that is not marginal."""
    return TIERS.index(found.case.tier), not found.clear, entries(found.case.inputs)
