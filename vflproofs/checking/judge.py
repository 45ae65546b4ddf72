"""Runs one claim on one case. The search, the controls and `replay` all come through here."""

import hashlib
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from vflproofs import solver_log
from vflproofs.checking import exactly
from vflproofs.checking.claim import Claim, Control, Inputs, Traits, rebound, relations
from vflproofs.checking.implementation import Implementation
from vflproofs.checking.relations import Comparison, Unmet, require
from vflproofs.errors import Fault, UnsolvedError, describe

Status = Literal["held", "refuted", "unmet", "unsolved", "blunt", "error"]
FAULTY = Comparison("the calls that are not well formed = 0", "=", 1.0, 0.0, -1.0, 0.0, True)


@dataclass
class Outcome:
    """Only "held" and "refuted" are evidence; for the other statuses, `reason` says why not."""

    status: Status = "error"
    reason: str = ""
    comparisons: dict[str, Comparison | None] = field(default_factory=dict)
    regimes: set[str] = field(default_factory=set)  # of the records that were judged
    asked: set[str] = field(default_factory=set)  # of all records, the unsolved ones too
    records: int = 1
    condition: float = 1.0
    unsolved: dict[str, int] = field(default_factory=dict)  # records, by solver
    solvers: set[str] = field(default_factory=set)
    exact: set[str] = field(default_factory=set)  # the relations that also held in rationals
    confirmed: exactly.Sides | None = None  # the sides of what broke, without floating point
    called: set[str] = field(default_factory=set)  # members of the implementation
    fault: Fault | None = None  # of a user's function, which refutes any claim about it

    @property
    def judged(self) -> bool:
        return self.status in ("held", "refuted")

    @property
    def worst(self) -> Comparison | None:
        """The first relation that broke, or else the one that came nearest."""
        made = [each for each in self.comparisons.values() if each]
        broken = [each for each in made if each.broken]
        made = [each for each in made if each.sign != "<"] or made
        return broken[0] if broken else min(made, key=_rank, default=None)

    @property
    def slack(self) -> float | None:
        made = filter(None, self.comparisons.values())
        return min(filter(None, (each.slack for each in made)), default=None)


def digest(inputs: Inputs) -> bytes:
    """Tells cases apart, so that one drawn twice is counted once."""
    parts = [(name, array.shape, array.tobytes()) for name, array in sorted(inputs.items())]
    hasher = hashlib.blake2b(repr([part[:2] for part in parts]).encode(), digest_size=8)
    hasher.update(b"".join(part[2] for part in parts))
    return hasher.digest()


def judge(
    claim: Claim,
    inputs: Inputs,
    impl: Implementation,
    control: Control | None = None,
    traits: Traits | None = None,
) -> Outcome:
    """Records that a solver leaves are set aside, and the others judged without them.

    `traits` spares measuring again a case that several claims share.
    """
    family = (control and control.cases) or claim.cases
    batch = family.batch
    outcome = Outcome(records=len(np.atleast_1d(inputs[batch])) if batch else 1)
    with solver_log.listening() as outcome.solvers:
        while True:
            try:
                outcome.regimes, outcome.condition = traits or family.measure(inputs, impl.solver)
                outcome.asked = outcome.asked or outcome.regimes
                _compare(outcome, claim, inputs, impl, control)
            except UnsolvedError as error:
                lost = len(error.rows) if batch and error.rows else outcome.records
                lost = min(lost, outcome.records - sum(outcome.unsolved.values()))
                outcome.unsolved[error.solver] = outcome.unsolved.get(error.solver, 0) + lost
                if batch and sum(outcome.unsolved.values()) < outcome.records:
                    inputs = inputs | {batch: np.delete(inputs[batch], error.rows, axis=0)}
                    continue
                outcome.status, outcome.reason = "unsolved", str(error)
            except Unmet as unmet:
                outcome.status, outcome.reason = "unmet", f"The claim is about cases with {unmet}."
            except Fault as fault:
                outcome.status, outcome.fault = "refuted", fault
                outcome.comparisons = {FAULTY.what: FAULTY}
            except (Exception, SystemExit) as error:  # a crash says nothing about a theorem
                hint = (
                    ". Yield a relation, not an assert" if isinstance(error, AssertionError) else ""
                )
                outcome.status, outcome.reason = "error", describe(error) + hint
            return outcome


def _compare(
    outcome: Outcome,
    claim: Claim,
    inputs: Inputs,
    impl: Implementation,
    control: Control | None,
) -> None:
    swaps, condition = control.swaps if control else {}, outcome.condition
    members = {name: swaps[name] for name in swaps if name in impl.members}
    formulas = {name: swaps[name] for name in swaps if name not in members}
    impl = impl.swapped(members).for_case(inputs)
    outcome.called, copies = impl.called, {name: array.copy() for name, array in inputs.items()}
    found = relations(rebound(claim.body, formulas), copies, impl)
    if impl.theirs and not control:
        require(impl.theirs in impl.called, f"a call of {impl.theirs} in its tier")
    error = impl.tolerance
    states_accuracy = any(np.count_nonzero(relation.accuracy) for relation in found)
    if not states_accuracy:
        error = max([error, *(impl.errors.get(name, 0.0) for name in impl.called)])
    _conclude(outcome, [(r.what, r.compare(condition, bool(control), error)) for r in found])
    if not control:
        _without_rounding(outcome, claim, inputs, impl)


def _conclude(outcome: Outcome, made: list[tuple[str, Comparison | None]]) -> None:
    for what, new in made:  # relations may share a name; the worst of them stands for all
        both = [each for each in (outcome.comparisons.get(what), new) if each]
        if len({each.sign for each in both}) > 1:
            raise ValueError(f"Two kinds of relation are named '{what}'. Rename one")
        outcome.comparisons[what] = min(both, key=_rank, default=None)
    compared = [each for _, each in made if each]
    if any(each.broken for each in compared):
        outcome.status = "refuted"
    elif not compared:
        outcome.status, outcome.reason = "unmet", "The claim says nothing about this case."
    elif not all(each.sharp for each in compared):
        outcome.status, outcome.reason = "blunt", "The case is too ill-conditioned to judge."
    else:
        outcome.status = "held"


def _rank(comparison: Comparison) -> float:
    """The most telling comes first: a counterexample, or an example."""
    return -comparison.room if comparison.sign == "<" else comparison.room


def _without_rounding(outcome: Outcome, claim: Claim, inputs: Inputs, impl: Implementation) -> None:
    if outcome.status == "refuted" and (worst := outcome.worst):
        outcome.confirmed = exactly.confirmed(claim, inputs, impl, worst)
    elif outcome.status == "held" and claim.rational:
        outcome.exact, broken = exactly.checked(claim, inputs, impl)
        if broken:
            comparison, outcome.confirmed = broken
            outcome.status, outcome.comparisons[comparison.what] = "refuted", comparison
