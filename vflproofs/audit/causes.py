"""Groups a guarantee's failures by what they have in common."""

from collections.abc import Sequence
from math import ceil
from typing import Any, NamedTuple

from vflproofs.audit.guarantees.common import Guarantee
from vflproofs.audit.search import Finding, Search
from vflproofs.checking.relations import COARSE, Below
from vflproofs.strategies.regimes import BOUNDARY
from vflproofs.strategies.tiers import STRUCTURES, TIERS

SAMPLE = 12
SLIGHT = "by a small error"
# Beyond the ordinary tier, a case is put down to the one of these that best fits all failures.
_CAUSES = {
    "only at extreme scales": ("tiny scale", "huge scale"),
    "only when ill-conditioned": ("ill-conditioned",),
    "only when rank-deficient": STRUCTURES[:3],
    "only with zero or duplicate columns": STRUCTURES[3:],
    "only when values repeat or are 0": ("constant", "ties", "zeros"),
    "only when b = 0": ("b = 0",),
    "only for records on the boundary of the box": BOUNDARY,
}
_PHRASES = {"Half* outside the box": "Half* leaves the box"}


class Cause(NamedTuple):
    guarantee: Guarantee
    text: str
    failures: list[Finding]  # those of the lowest tier first
    witness: Finding | None = None  # the guarantee's, if it has this cause

    @property
    def sample(self) -> list[Finding]:
        """The failures that are tried again."""
        some = self.failures[:: ceil(len(self.failures) / SAMPLE)]
        return [self.witness, *some] if self.witness else some

    def saved(self) -> dict[str, Any]:
        fault = self.failures[0].fault
        return {
            "cause": self.text,
            "cases": len(self.failures),
            "tiers": list(dict.fromkeys(finding.case.tier for finding in self.failures)),
            "worst_gap": max(finding.gap for finding in self.failures),
            "detail": fault.detail if fault else None,
        }


def group(search: Search, guarantee: Guarantee, witness: Finding) -> list[Cause]:
    findings = [_tagged(finding, guarantee) for finding in search.counted(guarantee)]
    failures = [finding for finding in findings if finding.failed]
    if guarantee.id == "deterministic":
        history = "after other calls, as with a cache or a warm start"
        why = "by chance" if search.randomized else history
        return [Cause(guarantee, why, sorted(failures, key=_tier), witness)]
    ordinary = [finding for finding in findings if finding.case.tier == "ordinary"]
    # What fails plainly on ordinary cases needs no second explanation in the harder tiers.
    general = {}
    for kind in {f.fault_kind for f in ordinary if f.failed and not _slight(f)}:
        when = _only_when([f for f in ordinary if f.failed and f.fault_kind == kind], ordinary)
        general[kind] = f"on ordinary cases{when}"

    def fit(cause: str) -> tuple[bool, float]:
        """Whether its tags cover every failure, and how often they mean one."""
        having = [bool(f.failed) for f in findings if not f.case.tags.isdisjoint(_CAUSES[cause])]
        return sum(having) == len(failures), sum(having) / (len(having) + 1)

    suspects = sorted(_CAUSES, key=fit, reverse=True)

    def blame(finding: Finding) -> str:
        if finding.fault_kind in general:
            return general[finding.fault_kind]
        if _slight(finding):
            return SLIGHT
        fitting = (cause for cause in suspects if finding.case.tags & set(_CAUSES[cause]))
        return next(fitting, "on harder cases")

    def text(finding: Finding) -> str:
        return f"{finding.fault_kind} {blame(finding)}".strip()

    groups: dict[str, list[Finding]] = {}
    for finding in sorted(failures, key=_tier):
        groups.setdefault(text(finding), []).append(finding)
    if (shown := text(_tagged(witness, guarantee))) not in groups:  # shrinking has changed it
        shown = next(iter(groups))
    return [
        Cause(guarantee, each, own, witness if each == shown else None)
        for each, own in groups.items()
    ]


def _tier(finding: Finding) -> int:
    return TIERS.index(finding.case.tier)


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
