"""Groups a guarantee's failures by their likely cause, each with a remedy."""

from collections.abc import Sequence
from math import ceil, log10
from typing import Any

from vflproofs.audit.guarantees.common import Guarantee
from vflproofs.audit.search import Finding
from vflproofs.checking.relations import COARSE, Below
from vflproofs.errors import DIED, HUNG
from vflproofs.strategies.regimes import BOUNDARY
from vflproofs.strategies.tiers import STRUCTURES, TIERS

# Beyond the ordinary tier, a case is put down to the one of these that best fits all failures.
_CAUSES = (
    (
        ("tiny scale", "huge scale"),
        "only at extreme scales",
        "Divide A and b by the norm of A first: some threshold or tolerance is absolute.",
    ),
    (
        ("ill-conditioned",),
        "only when ill-conditioned",
        "Make the rows orthonormal with an SVD, and do not form A Aᵀ. Keep singular values above "
        "1e-10 of the greatest.",
    ),
    (
        STRUCTURES[:3],
        "only when rank-deficient",
        "Drop dependent rows with an SVD. Any cutoff from max(m, d)·eps to 1e-10 of the greatest "
        "singular value will do; numpy's pinv defaults to less.",
    ),
    (
        STRUCTURES[3:],
        "only with zero or duplicate columns",
        "Look for a division by a column's norm, or a tie between features.",
    ),
    (
        ("constant", "ties", "zeros"),
        "only when values repeat or are 0",
        "v, or its range, may be 0. Take 0/0 for 0.",
    ),
    (("b = 0",), "only when b = 0", "Look for a division by the norm of b. x need not be 0 then."),
    (
        BOUNDARY,
        "only for records on the boundary of the box",
        "The feasible set is tiny there, or one point. Project on it; and if a solver does that, "
        "allow it some slack and check its answer's residual.",
    ),
)
_FAULTS = {
    HUNG: "Bound its loops, or raise --timeout if it is only slow.",
    DIED: "Look for a crash in compiled code, or a call of os._exit.",
}
_PHRASES = {"Half* outside the box": "Half* leaves the box"}


def group(guarantee: Guarantee, findings: Sequence[Finding]) -> list[dict[str, Any]]:
    if not any(finding.failed for finding in findings):
        return []
    findings = [_tagged(finding, guarantee) for finding in findings]
    failures = [finding for finding in findings if finding.failed]
    ordinary = [finding for finding in findings if finding.case.tier == "ordinary"]
    # What fails plainly on ordinary cases needs no second explanation in the harder tiers.
    general = {}
    for kind in {f.fault_kind for f in ordinary if f.failed and not _slight(f)}:
        when = _only_when([f for f in ordinary if f.failed and f.fault_kind == kind], ordinary)
        general[kind] = f"on ordinary cases{when}", _FAULTS.get(kind, guarantee.remedy)
    enough = ceil(log10(max((f.gap for f in failures if _slight(f)), default=1.0)))

    def fit(tags: tuple[str, ...]) -> tuple[bool, float]:
        """Whether these tags cover every failure, and how often they mean one."""
        having = [bool(f.failed) for f in findings if not f.case.tags.isdisjoint(tags)]
        return sum(having) == len(failures), sum(having) / (len(having) + 1)

    suspects = sorted(_CAUSES, key=lambda cause: fit(cause[0]), reverse=True)

    def blame(finding: Finding) -> tuple[str, str]:
        if finding.fault_kind in general:
            return general[finding.fault_kind]
        if _slight(finding):
            return (
                "by a small error",
                f"These pass at --tolerance 1e{enough}, or with a more exact solver.",
            )
        fitting = (cause for tags, *cause in suspects if finding.case.tags & set(tags))
        cause, remedy = next(fitting, ("on harder cases", guarantee.remedy))
        return cause, remedy

    groups: dict[tuple[str, str, str], list[Finding]] = {}
    for finding in sorted(failures, key=lambda finding: TIERS.index(finding.case.tier)):
        groups.setdefault((finding.fault_kind, *blame(finding)), []).append(finding)
    return [
        {
            "cause": f"{kind} {cause}".strip(),
            "remedy": remedy,
            "cases": len(own),
            "tiers": list(dict.fromkeys(finding.case.tier for finding in own)),
            "worst_gap": max(finding.gap for finding in own),
            "detail": own[0].fault.detail if own[0].fault else None,
        }
        for (kind, cause, remedy), own in groups.items()
    ]


def _tagged(finding: Finding, guarantee: Guarantee) -> Finding:
    case = finding.case
    return finding._replace(case=case._replace(tags=case.tags | guarantee.tags(case.inputs)))


def _slight(finding: Finding) -> bool:
    if finding.fault or finding.worst.sign == Below.sign:  # no tolerance would help
        return False
    return finding.gap <= COARSE


def _only_when(failures: Sequence[Finding], findings: Sequence[Finding]) -> str:
    """What all the failures share, if it is too rare for that to be chance."""
    shared = frozenset.intersection(*(finding.case.tags for finding in failures))
    for_tag = {tag: sum(tag in f.case.tags for f in findings) / len(findings) for tag in shared}
    telling = [tag for tag in sorted(shared) if for_tag[tag] < 0.999]
    rare = [tag for tag in telling if for_tag[tag] ** len(failures) < 1e-3]
    if not rare:
        return ""
    tag = min(rare, key=lambda tag: for_tag[tag])
    return f", there only when {_PHRASES.get(tag, tag)}"
