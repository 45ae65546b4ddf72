"""Schedules the cases: within a budget, past hangs, and with the calls that came before in mind."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, takewhile
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from vflproofs.audit.guarantees.common import Guarantee, deterministic, well_formed
from vflproofs.audit.trial import Attempt, Tolerances, Trial
from vflproofs.checking import Inputs
from vflproofs.checking.judge import FAULTY, digest, judge
from vflproofs.checking.relations import Comparison
from vflproofs.checking.shrinking import shrink
from vflproofs.errors import DIED, HUNG, Fault
from vflproofs.guest.calls import FATAL, Target
from vflproofs.strategies.sweeps import MAX_CONDITION, Case
from vflproofs.strategies.tiers import TIERS, within

REVISITED = 24  # cases, from each end of the search, that are tried again afterwards
SHRINK_STEPS = 400


class Finding(NamedTuple):
    """One guarantee on one case, at the record that came out worst."""

    case: Case
    worst: Comparison
    fault: Fault | None = None
    history: bool = False  # the answer changed only after many other calls, or in a new process
    noise: bool = False  # two answers differed, but only as much as the function's own sampling

    @property
    def failed(self) -> int:
        return self.worst.failed

    @property
    def gap(self) -> float:
        return 0.0 if self.fault else self.worst.left - self.worst.right

    @property
    def fault_kind(self) -> str:
        return self.fault.kind if self.fault else ""

    @property
    def clear(self) -> bool:
        """So far past the tolerance that it will also fail on another machine."""
        return self.gap >= 10 * self.worst.tolerance


Found = dict[str, Finding]  # by guarantee


@dataclass
class Search:
    kind: type[Trial]
    target: Target
    tolerances: Tolerances
    coarse: bool = False  # some answer came in float32
    unranked: int = 0  # records
    findings: dict[str, list[Finding]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)  # by guarantee: why it has no meaning
    crashed: dict[str, str] = field(default_factory=dict)  # by guarantee: what its own check raised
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

    def counted(self, guarantee: Guarantee) -> list[Finding]:
        skipped = self.unstable if guarantee.repeatable else set()
        return [f for f in self.findings.get(guarantee.id, []) if f.case.tier not in skipped]

    def run(self, cases: Iterable[Case], guarantees: Sequence[Guarantee], deadline: float) -> None:
        answered, seen = [], set()
        for case in self.until(cases, deadline - (deadline - monotonic()) / 10, "search"):
            if case.tier in self.abandoned or (key := digest(case.inputs)) in seen:
                continue
            seen.add(key)
            trial = self.trial(case)
            found = self.examine(trial, guarantees)
            if _failed(found, "deterministic"):
                found |= self._vary(trial)
            elif not _failed(found, "well_formed"):
                answered.append(trial)
            self.record(found)
        if not (self.kind.costly or self.restless):
            self._revisit(answered[:REVISITED] + answered[REVISITED:][-REVISITED:], deadline)

    def trial(self, case: Case) -> Trial:
        return self.kind(self.target, self.tolerances, self.kind.tagged(case))

    def examine(self, trial: Trial, guarantees: Sequence[Guarantee]) -> Found:
        """A fault ends the case, and counts only against well_formed."""
        found: Found = {}
        for guarantee in dict.fromkeys(guarantees):
            if guarantee.repeatable and _failed(found, "deterministic"):
                continue
            if reason := guarantee.skipped(trial):
                self.skipped[guarantee.id] = reason
            elif finding := self._judge(trial, guarantee):
                if finding.fault:
                    return found | {"well_formed": finding}
                if finding.failed and guarantee.repeatable and self._is_noise(trial, guarantee):
                    unjudged = finding.worst._replace(failed=0, judged=0, sharp=False)
                    finding = Finding(trial.case, unjudged, noise=True)
                found[guarantee.id] = finding
        return found

    def attempting(self, deadline: float, phase: str) -> Attempt:
        """For a ranking, where only a fault is recorded. It may try many cases before it yields."""

        def attempt(case: Case) -> Trial | None:
            if monotonic() > deadline:
                self.cut(phase)
                return None
            trial = self.trial(case)
            if case.tier not in self.abandoned:
                if not _failed(found := self.examine(trial, [well_formed]), "well_formed"):
                    return trial
                self.record(found)
            self.unranked += len(trial.X) if phase == "ranking" else 0
            return None

        return attempt

    def from_scratch(self, case: Case) -> Found:
        """The answer as a process's first call, against the same after another call."""
        self.target.forget()
        trial = self.trial(case)
        if _failed(self.examine(trial, [well_formed]), "well_formed") or not self.target.forget():
            return {}
        return self._again(trial)

    def until(self, items: Iterable[Any], deadline: float, phase: str) -> Iterator[Any]:
        """A call that has begun gets its whole timeout, or a hang would pass for slowness."""
        for item in items:
            yield item
            if monotonic() > deadline:
                self.cut(phase)
                return

    def recurs(self, found: Finding) -> bool:
        """A fault that needs luck or earlier calls must not later replay as a repair."""
        if not found.fault or found.fault.fatal:
            return True
        self.target.forget()
        tries = (self.examine(self.trial(found.case), [well_formed]) for _ in range(20))
        return all(_failed(each, "well_formed") for each in tries)

    def shrink(self, guarantee: Guarantee, found: Finding, deadline: float) -> Finding:
        """Keeps the tier and the kind of fault, and a clear gap. A hang is left as it is."""
        unused = set(self.kind.spare).difference(guarantee.claim.inputs)
        inputs = {name: array for name, array in found.case.inputs.items() if name not in unused}
        found = found._replace(case=found.case._replace(inputs=inputs))
        stopped = found.history or found.fault_kind == HUNG
        checks = [well_formed, deterministic] if guarantee.repeatable else [well_formed]

        def going(_: Inputs) -> bool:
            if not stopped and monotonic() > deadline:
                self.cut("shrinking")
                return False
            return not stopped

        def still(inputs: Inputs) -> bool:
            nonlocal found, stopped
            case = self.kind.sweep.classify(inputs)
            if not (case and _no_harder(case, guarantee.tags(inputs), found.case)):
                return False
            outcome = self.examine(self.trial(case), [*checks, guarantee])
            stopped = any(each.fault_kind == HUNG for each in outcome.values())
            new = outcome.get(guarantee.id)
            if not (new and new.failed and new.fault_kind == found.fault_kind):
                return False
            if found.clear and not new.clear:
                return False
            found = new
            return True

        steps = 12 if found.fault_kind == DIED else SHRINK_STEPS  # each death costs a new process
        shrink(inputs, lambda each: takewhile(going, self.kind.sweep.simpler(each)), still, steps)
        return found

    def _judge(self, trial: Trial, guarantee: Guarantee) -> Finding | None:
        with np.errstate(all="ignore"):  # a wild answer may overflow; it still fails
            outcome = judge(guarantee.claim, trial.inputs, trial, traits=trial.case.traits)
        if trial.refusal:
            raise trial.refusal
        self.coarse |= trial.coarse
        if outcome.fault:
            return self._faulty(trial, outcome.fault)
        if outcome.status in ("error", "unsolved"):
            self.crashed[guarantee.id] = outcome.reason
        worst = outcome.worst
        if not (worst and (worst.judged or worst.doubtful)):
            return None
        return Finding(trial.case, worst)

    def _is_noise(self, trial: Trial, guarantee: Guarantee) -> bool:
        """Whether the two calls agree on average over the function's seeds."""
        with suppress(Fault), np.errstate(all="ignore"):
            for each in trial.averaged():
                outcome = judge(guarantee.claim, each.inputs, each, traits=each.case.traits)
                if outcome.status in ("held", "blunt"):
                    return True
        return False

    def _faulty(self, trial: Trial, fault: Fault) -> Finding:
        """The witness is the one call that was at fault."""
        case, records = trial.case, len(trial.X)
        if fault.inputs and (own := self.kind.sweep.classify(fault.inputs)):
            case = self.kind.tagged(own._replace(tier=case.tier, table=case.table))
        return Finding(case, FAULTY._replace(failed=records, judged=records), fault)

    def _vary(self, trial: Trial) -> Found:
        """Notes whether the answer changes with no other call between, as a random one does."""
        try:
            cases, calls = (3, 2) if self.kind.costly else (9, 4)
            if len(self.restless) < cases:
                answers = [trial.repeat() for _ in range(calls)]
                # From a warm start, only the last digits change.
                self.restless.append(bool(np.ptp(answers, axis=0).max() > 1e-9))
        except Fault as fault:
            return {"well_formed": self._faulty(trial, fault)}
        return {}

    def record(self, found: Found) -> None:
        for id, finding in found.items():
            self.findings.setdefault(id, []).append(finding)
            if finding.fault and finding.fault.fatal:
                own = [f for f in self.findings[id] if f.case.tier == finding.case.tier]
                if sum(bool(f.fault and f.fault.fatal) for f in own) >= FATAL:
                    self.abandoned.add(finding.case.tier)

    def _revisit(self, trials: Sequence[Trial], deadline: float) -> None:
        """In reverse, and in a new process if there can be one, which shows up any cache."""
        self.target.forget()
        for number, trial in enumerate(reversed(trials)):
            if trial.case.tier in self.abandoned or (number >= 4 and monotonic() > deadline):
                break
            self.record(failures := self._again(trial))
            if "well_formed" in failures:
                break

    def _again(self, trial: Trial) -> Found:
        """What fails when all of an earlier answer is asked for again."""
        trial.compared = None
        found = self.examine(trial, [deterministic])
        return {id: f._replace(history=not f.fault) for id, f in found.items() if f.failed}

    def cut(self, phase: str) -> None:
        if phase not in self.cut_short:
            self.cut_short.append(phase)


def in_turns(streams: Sequence[tuple[Iterable[Any], int]]) -> Iterator[Any]:
    """So many from each stream in turn, until all have run out."""
    live = [(iter(stream), share) for stream, share in streams]
    while live:
        for stream, share in list(live):
            taken = list(islice(stream, share))
            yield from taken
            if len(taken) < share:
                live.remove((stream, share))


def _failed(found: Found, id: str) -> bool:
    return id in found and bool(found[id].failed)


def _no_harder(case: Case, tags: set[str], than: Case) -> bool:
    if case.condition > max(than.condition, MAX_CONDITION):
        return False
    return TIERS.index(case.tier) <= TIERS.index(than.tier) and within(tags, than.tier)
