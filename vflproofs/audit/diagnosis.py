"""Finds the failures that go together, and tries remedies on them. Nothing untried is advised."""

from collections.abc import Iterator, Sequence
from itertools import islice
from math import ceil, log10
from time import monotonic
from typing import Any, NamedTuple

from vflproofs.audit.causes import SLIGHT, Cause
from vflproofs.audit.guarantees.common import Guarantee, well_formed
from vflproofs.audit.remedies import Remedy
from vflproofs.audit.search import Search
from vflproofs.strategies.sweeps import Case

CHANCE = 0.01  # below it, failures are not taken to coincide by accident
COMMON = 0.8  # a guarantee that fails on more of the records than this explains no other
Family = list[Cause]  # the first breaks wherever the others do


class Diagnosis(NamedTuple):
    search: Search
    kept: Sequence[Guarantee]  # those that a remedy must not break
    deadline: float

    def entries(self, causes: Sequence[Cause]) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each cause as it is saved, with its guarantee's id. A remedy is given once."""
        told: dict[Remedy, str] = {}  # the guarantee that it is given under
        for family in self._families(causes):
            remedy, first = self._remedy(family), family[0].guarantee.id
            if remedy:
                first = told.setdefault(remedy, first)
            for cause in family:
                id, entry = cause.guarantee.id, cause.saved()
                advice = [_advice(remedy, family)] if remedy and id == first else []
                if cause.text == SLIGHT:
                    enough = ceil(log10(entry["worst_gap"]))
                    advice.append(f"As it is, these pass at --tolerance 1e{enough}.")
                shared = {} if id == first else {"shared_with": first}
                yield id, entry | shared | {"remedy": " ".join(advice)}

    def _families(self, causes: Sequence[Cause]) -> Iterator[Family]:
        rest = list(causes)
        while rest:
            first, *rest = rest
            findings = self.search.counted(first.guarantee)
            share = sum(f.failed for f in findings) / sum(f.worst.judged for f in findings)
            others = [each for each in rest if share <= COMMON and self._explains(first, each)]
            if share ** sum(len(each.sample) for each in others) >= CHANCE:
                others = []
            rest = [each for each in rest if not any(each is other for other in others)]
            yield [first, *others]

    def _explains(self, first: Cause, cause: Cause) -> bool:
        """Whether the first one's guarantee breaks nearly wherever the other does."""
        guarantee, both = first.guarantee, (first, cause)
        if guarantee is cause.guarantee or guarantee.second:
            return False
        if any(each.failures[0].fault or not self._repeats(each) for each in both):
            return False

        def breaks(case: Case) -> bool:
            """There, or in the second call of an invariance."""
            second, sweep = cause.guarantee.second, self.search.kind.sweep
            calls = [case, sweep.classify(second(case.inputs))] if second else [case]
            return not self._late() and any(self._fails(each, guarantee) for each in calls if each)

        exceptions = (finding for finding in cause.sample if not breaks(finding.case))
        allowed = len(cause.sample) // 10  # a faint failure may show in one guarantee alone
        return len(list(islice(exceptions, allowed + 1))) <= allowed

    def _remedy(self, family: Family) -> Remedy | None:
        for cause in family:
            # A failure that does not come back would credit any remedy.
            if not (self._repeats(cause) and self._fails(cause.sample[0].case, cause.guarantee)):
                return None
        tests = [(f.case, cause.guarantee) for cause in family for f in cause.sample]
        for remedy in self.search.kind.remedies:
            if all(not self._late() and self._passes(*test, remedy) for test in tests):
                return remedy
        return None

    def _repeats(self, cause: Cause) -> bool:
        """Whether a second try means anything, and is cheap."""
        fault = cause.failures[0].fault
        if self.search.unstable or (fault and fault.fatal):
            return False
        return bool(self.search.kind.remedies)

    def _fails(self, case: Case, guarantee: Guarantee) -> bool:
        found = self.search.examine(self.search.trial(case), [guarantee])
        return any(finding.failed for finding in found.values())

    def _passes(self, case: Case, guarantee: Guarantee, remedy: Remedy) -> bool:
        trial = self.search.trial(case)
        trial.remedy = remedy
        kept = [each for each in self.kept if {*each.claim.inputs} <= {*case.inputs}]
        found = self.search.examine(trial, [well_formed, guarantee, *kept])
        return guarantee.id in found and not any(finding.failed for finding in found.values())

    def _late(self) -> bool:
        if late := monotonic() > self.deadline:
            self.search.cut("trial of remedies")
        return late


def _advice(remedy: Remedy, family: Family) -> str:
    tried = sum(len(cause.sample) for cause in family)
    ids = ", ".join(dict.fromkeys(cause.guarantee.id for cause in family))
    return f"{remedy.advice} That mended each failure it was tried on ({tried}, of {ids})."
