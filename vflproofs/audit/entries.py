"""A guarantee's entry in results.json: its verdict in each tier, and its shrunk witness."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from vflproofs.audit import causes, snippets
from vflproofs.audit.search import Finding, Search
from vflproofs.audit.trial import TIERS, Case, Guarantee, Trial
from vflproofs.results import Result

LEAST_CASES = 5  # of a tier, below which a guarantee is inconclusive there


def verdicts(search: Search, guarantee: Guarantee, judged: Sequence[str], required: bool) -> Result:
    findings, reason = _counted(search, guarantee), search.inapplicable.get(guarantee.id)
    skipped = set(TIERS) if reason else search.unstable if guarantee.repeatable else set()

    def count(kept: Callable[[Case], bool]) -> dict[str, Any]:
        own = [finding for finding in findings if kept(finding.case)]
        cases = sum(
            finding.records if search.kind.costly else finding.records > 0 for finding in own
        )
        failed = sum(f.failed if search.kind.costly else bool(f.failed) for f in own)
        gaps = [finding.gap for finding in own if finding.failed and not finding.fault]
        return {"cases": cases, "failed": failed, "worst_gap": max(gaps, default=None)}

    counts = {tier: count(lambda case: case.tier == tier) for tier in TIERS}  # noqa: B023
    tiers = {}
    for tier, n in counts.items():
        doubtful = any(finding.doubtful for finding in findings if finding.case.tier == tier)
        thin = n["cases"] < LEAST_CASES or tier in search.abandoned or doubtful
        unrefuted = "skipped" if tier in skipped else "inconclusive" if thin else "held"
        tiers[tier] = "refuted" if n["failed"] else unrefuted
    order = ("refuted", "skipped", "inconclusive", "held")
    verdict = min((tiers[tier] for tier in judged), key=order.index)
    if verdict == "skipped":
        reason = reason or "The same input gets different answers, so two calls cannot be compared."
    elif verdict == "inconclusive" and any(finding.doubtful for finding in findings):
        reason = "Some cases came out well past the bound, but varied too much to be sure."
    elif verdict == "inconclusive":
        reason = "Too few cases were judged. Mend well_formed if it failed, or raise --budget."
    return {
        "id": guarantee.id,
        "statement": guarantee.statement,
        "required": required,
        "expected": "held" if required else None,
        "verdict": verdict,
        "reason": reason,
        "proved": False,
        "cases": count(lambda case: case.tier in judged and not case.table)["cases"],
        "real_cases": count(lambda case: case.tier in judged and bool(case.table))["cases"],
        "tiers": tiers,
        "counts": counts,
        "causes": causes.group(guarantee, findings),
        "controls": [],
        "witness": None,
    }


def _counted(search: Search, guarantee: Guarantee) -> list[Finding]:
    skipped = search.unstable if guarantee.repeatable else set()
    return [f for f in search.findings.get(guarantee.id, []) if f.case.tier not in skipped]


def _clearest(findings: Sequence[Finding]) -> Finding | None:
    """The shortest of the lowest tier's failures, and not a marginal one if there is a choice."""

    def order(found: Finding) -> tuple[int, bool, int]:
        return (
            TIERS.index(found.case.tier),
            not found.clear,
            len(repr(found.case.inputs["A"].tolist())),
        )

    return min((f for f in findings if f.failed), key=order, default=None)


def witness(search: Search, guarantee: Guarantee, deadline: float, name: str, out: Path) -> Result:
    if not (failure := _clearest(_counted(search, guarantee))):
        return {}
    found = search.shrink(guarantee, failure, deadline)
    trial: Trial = search.kind(search.target, found.case)
    inputs = {key: array.tolist() for key, array in snippets.used(trial, guarantee).items()}
    if trial.x.ndim == 2 and len(trial.x) == 1:
        inputs["x"] = trial.x[0].tolist()
    fault = f"It {found.fault.kind}. {found.fault.detail}" if found.fault else None
    sides = {"left": found.left, "right": found.right, "tolerance": found.tolerance}
    saved = {"inputs": inputs, **sides, "exact": False, "tier": found.case.tier, "fault": fault}
    repeatable = found.case.tier not in search.unstable and search.recurs(found)
    snippet = snippets.snippet(name, out, trial, guarantee, found, repeatable)
    return {"witness": saved | {"repeatable": repeatable}, "snippet": snippet}
