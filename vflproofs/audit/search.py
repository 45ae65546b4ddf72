"""Tries the cases on the function, within a budget, and shrinks what fails."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from vflproofs.audit.systems import within
from vflproofs.audit.trial import (
    COARSE,
    DETERMINISTIC,
    TIERS,
    WELL_FORMED,
    Attempt,
    Case,
    Guarantee,
    Inapplicable,
    Sides,
    Trial,
    farthest,
)
from vflproofs.checking.judge import digest
from vflproofs.checking.relations import BLUNT
from vflproofs.errors import DIED, HUNG, Fault
from vflproofs.guest.calls import Target

FATAL = 2  # hangs or deaths after which a tier is given up, since each costs a new process
REVISITED = 24  # cases, from each end of the search, that are tried again afterwards
SHRINK_STEPS = 400
_BASIC = ("well_formed", "deterministic")


class Finding(NamedTuple):
    """One guarantee on one case, at the record that came out worst."""

    case: Case
    failed: int  # records
    records: int
    left: float = 0.0
    right: float = 0.0
    tolerance: float = 0.0
    strict: bool = False
    fault: Fault | None = None
    doubtful: bool = False  # well past its bound, but too uncertain to call a failure
    history: bool = False  # the answer changed only after many other calls, or in a new process

    @property
    def gap(self) -> float:
        return self.left - self.right

    @property
    def fault_kind(self) -> str:
        return self.fault.kind if self.fault else ""

    @property
    def clear(self) -> bool:
        """So far past the tolerance that it will also fail on another machine."""
        return self.gap >= 10 * self.tolerance


@dataclass
class Search:
    kind: type[Trial]
    target: Target
    guarantees: Sequence[Guarantee]
    tolerance: float
    float32_tolerance: float
    coarse: bool = False  # some answer came in float32
    unranked: int = 0  # records
    findings: dict[str, list[Finding]] = field(default_factory=dict)
    inapplicable: dict[str, str] = field(default_factory=dict)
    cut_short: list[str] = field(default_factory=list)
    abandoned: set[str] = field(default_factory=set)  # tiers
    restless: list[bool] = field(default_factory=list)  # per unstable case: did it vary at once?

    @property
    def randomized(self) -> bool:
        return 2 * sum(self.restless) > len(self.restless)

    @property
    def unstable(self) -> set[str]:
        """The tiers in which one input got two answers."""
        own = {f.case.tier for f in self.findings.get("deterministic", []) if f.failed}
        return set(TIERS) if self.randomized else own

    def run(self, cases: Iterable[Case], deadline: float) -> None:
        answered, seen = [], set()
        for case in self.until(cases, deadline - (deadline - monotonic()) / 10, "search"):
            if case.tier not in self.abandoned and (key := digest(case.inputs)) not in seen:
                seen.add(key)
                trial, found = self.examine(case, self.guarantees)
                self._record(found)
                if not any(found.get(id, found["well_formed"]).failed for id in _BASIC):
                    answered.append(trial)
        if not (self.kind.costly or self.restless):
            self._revisit(answered[:REVISITED] + answered[REVISITED:][-REVISITED:], deadline)

    def attempt(self, case: Case) -> Trial | None:
        """For the ranking, where only a fault is recorded."""
        if case.tier in self.abandoned:
            return None
        trial, found = self.examine(case, [WELL_FORMED])
        if found["well_formed"].failed:
            self._record(found)
            return None
        return trial

    def attempting(self, deadline: float) -> Attempt:
        """For a ranking, which may try many cases before it has anything to yield."""

        def attempt(case: Case) -> Trial | None:
            if monotonic() > deadline:
                self.cut_short += ["ranking"] * ("ranking" not in self.cut_short)
                return None
            trial = self.attempt(case)
            self.unranked += 0 if trial else len(case.inputs["x"])
            return trial

        return attempt

    def from_scratch(self, case: Case) -> Finding | None:
        """The answer as a process's first call, against the same after another call."""
        self.target.forget()
        if not (alone := self.attempt(case)) or not self.target.forget():
            return None
        try:
            alone.respond(other=True)
            return self._judge(alone, Sides(farthest(alone.answer, alone.respond())))
        except Fault:
            return None

    def until(self, items: Iterable[Any], deadline: float, phase: str) -> Iterator[Any]:
        """A call that has begun gets its whole timeout, or a hang would pass for slowness."""
        for item in items:
            yield item
            if monotonic() > deadline:
                self.cut_short += [phase] * (phase not in self.cut_short)
                return

    def recurs(self, found: Finding) -> bool:
        """A fault that needs luck or earlier calls must not later replay as a repair."""
        if found.fault_kind in ("", HUNG, DIED):
            return True
        self.target.forget()
        tries = (self.examine(found.case, self.kind.guarantees[:1])[1] for _ in range(20))
        return all("well_formed" in each and each["well_formed"].failed for each in tries)

    def examine(
        self, case: Case, guarantees: Sequence[Guarantee]
    ) -> tuple[Trial, dict[str, Finding]]:
        trial, found = self.kind(self.target, case), dict[str, Finding]()
        try:
            for guarantee in guarantees:
                unstable = "deterministic" in found and found["deterministic"].failed
                if guarantee.repeatable and unstable:
                    continue
                try:
                    with np.errstate(all="ignore"):  # a wild answer may overflow; it still fails
                        sides = guarantee.check(trial)
                except Inapplicable as why:
                    self.inapplicable[guarantee.id] = str(why)
                    continue
                if sides and (finding := self._judge(trial, sides)):
                    found[guarantee.id] = finding
                    if (
                        guarantee.id == "deterministic"
                        and finding.failed
                        and len(self.restless) < 9
                    ):
                        answers = {trial.repeat().tobytes() for _ in range(4)}
                        self.restless.append(len(answers) > 1)
        except Fault as fault:
            own = self.kind.classify(fault.inputs) if fault.inputs else None
            blamed = own._replace(tier=case.tier, table=case.table) if own else case
            records = len(case.inputs["x"])
            found["well_formed"] = Finding(blamed, records, records, fault=fault)
        return trial, found

    def shrink(self, guarantee: Guarantee, found: Finding, deadline: float) -> Finding:
        """Keeps the tier and the kind of fault, and a clear gap. A hang is left as it is."""
        if found.history or found.fault_kind == HUNG:
            return found
        steps = 12 if found.fault_kind == DIED else SHRINK_STEPS  # each death costs a new process
        queue = self.kind.simpler(found.case)
        for _ in self.until(range(steps), deadline, "shrinking"):
            if monotonic() > deadline or (inputs := next(queue, None)) is None:
                break
            if not ((case := self.kind.classify(inputs)) and within(case, found.case.tier)):
                continue
            checks = [WELL_FORMED, *[DETERMINISTIC] * guarantee.repeatable, guarantee]
            outcome = self.examine(case, list(dict.fromkeys(checks)))[1]
            new, fault = outcome.get(guarantee.id), outcome["well_formed"].fault
            if fault and fault.kind == HUNG:
                break
            if (
                new
                and new.failed
                and new.clear >= found.clear
                and new.fault_kind == found.fault_kind
            ):
                found, queue = new, self.kind.simpler(new.case)
        return found

    def _judge(self, trial: Trial, sides: Sides) -> Finding | None:
        tolerance = max(self.tolerance, min(self.tolerance * trial.case.condition, COARSE))
        tolerance = max(tolerance, self.float32_tolerance * trial.coarse)
        self.coarse |= trial.coarse
        left, right, slack = (
            np.array(a, dtype=np.float64) for a in np.broadcast_arrays(*sides[:3])
        )
        left = np.nan_to_num(left, nan=1e300, posinf=1e300)
        allowed = (tolerance + slack) * (not sides.strict)
        failed = left >= right if sides.strict else left > right + allowed
        # A pass means nothing if, within the slack, it could be a quarter past its bound.
        telling = failed | (slack <= np.maximum(BLUNT, 1.25 * right - left))
        doubtful = bool((~telling & (left > 1.25 * right) & (right > BLUNT)).any())
        if not (telling.any() or doubtful):
            return None
        i = np.lexsort((right + allowed - left, ~telling, ~failed))[0]
        case = trial.case._replace(tags=trial.case.tags | sides.tags)
        counts = int(failed.sum()), int(telling.sum())
        at = float(left[i]), float(right[i]), float(allowed[i])
        return Finding(case, *counts, *at, sides.strict, doubtful=doubtful)

    def _record(self, found: dict[str, Finding]) -> None:
        for id, finding in found.items():
            self.findings.setdefault(id, []).append(finding)
        tier = found["well_formed"].case.tier
        if found["well_formed"].fault_kind in (HUNG, DIED):
            own = [f for f in self.findings["well_formed"] if f.case.tier == tier]
            if sum(finding.fault_kind in (HUNG, DIED) for finding in own) >= FATAL:
                self.abandoned.add(tier)

    def _revisit(self, trials: Sequence[Trial], deadline: float) -> None:
        """In reverse, and in a new process if there can be one, which shows up any cache."""
        self.target.forget()
        for number, earlier in enumerate(reversed(trials)):
            if number >= 4 and monotonic() > deadline:
                break
            if (later := self.attempt(earlier.case)) is None:
                break
            finding = self._judge(later, Sides(farthest(earlier.answer, later.answer)))
            if finding and finding.failed:
                self.findings["deterministic"].append(finding._replace(history=True))


def in_turns(streams: Sequence[tuple[Iterable[Case], int]]) -> Iterator[Case]:
    """So many from each stream in turn, until all have run out."""
    live = [(iter(stream), share) for stream, share in streams]
    while live:
        for stream, share in list(live):
            taken = list(islice(stream, share))
            yield from taken
            if len(taken) < share:
                live.remove((stream, share))
