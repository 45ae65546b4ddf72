"""Cuts a claim's search into seeded shards, and runs one shard."""

from collections.abc import Iterator
from math import ceil
from typing import Any, NamedTuple

from hypothesis.strategies import SearchStrategy

from vflproofs.checking.claim import Claim, Control, Family, Inputs
from vflproofs.checking.drawing import find
from vflproofs.checking.implementation import Implementation
from vflproofs.checking.judge import Outcome, digest, judge
from vflproofs.checking.shrinking import entries

EXAMPLES = 200
SHARD = 25  # cases
LEAST_QUOTA = 4  # of a regime, however few examples are asked for
PER_SOURCE = 3  # cases on one real source, where the claim draws something besides
ROUNDS = 12  # tries at filling a shard, since not every draw meets the hypothesis or is new
HUNT = 5 * EXAMPLES  # the budget of a search that stops at its first witness
STEERED = "steered"  # the name of a shard that climbs toward a small margin
CLIMB = 48  # its cases; there is one for each EXAMPLES


class Settings(NamedTuple):
    seed: int = 0
    examples: int = EXAMPLES
    impl: Implementation = Implementation()


class Shard(NamedTuple):
    """`size` cases aimed at a regime, or built on a real source."""

    name: str  # the regime, or the source's table
    number: int
    size: int
    source: Any = None

    @property
    def steered(self) -> bool:
        return self.name == STEERED and self.source is None


class Findings(NamedTuple):
    shard: Shard
    outcomes: dict[bytes, Outcome]
    witness: Inputs | None
    crash: Inputs | None
    examples: dict[str, Inputs]  # for each relation that is sought, the smallest that shows it


class Log:
    """A shard's outcomes, and the few inputs that are worth keeping."""

    def __init__(self) -> None:
        self.outcomes: dict[bytes, Outcome] = {}
        self.firsts: dict[str, Inputs] = {}  # by status, and the first that was "confirmed"
        self.examples: dict[str, Inputs] = {}

    def add(self, key: bytes, inputs: Inputs, outcome: Outcome) -> Outcome:
        self.outcomes[key] = outcome
        self.firsts.setdefault("confirmed" if outcome.confirmed else outcome.status, inputs)
        for what, comparison in outcome.comparisons.items():
            if comparison and comparison.shown and outcome.judged:
                self.examples[what] = min(self.examples.get(what, inputs), inputs, key=entries)
        return outcome

    def findings(self, shard: Shard) -> Findings:
        witness = self.firsts.get("confirmed") or self.firsts.get("refuted")
        return Findings(shard, self.outcomes, witness, self.firsts.get("error"), self.examples)


def quota(family: Family, examples: int) -> int:
    return max(LEAST_QUOTA, ceil(examples / len(family.aims)))


def exact_quota(examples: int) -> int:
    return max(LEAST_QUOTA, examples // 5)


def plan(family: Family, examples: int, small: int = 0) -> list[Shard]:
    """The first regime, usually small integers, comes whole, with at least `small` cases.

    The others take turns.
    """

    def sizes(total: int) -> Iterator[tuple[int, int]]:
        return enumerate(min(SHARD, total - done) for done in range(0, total, SHARD))

    total, (first, *others) = quota(family, examples), family.aims
    return [Shard(first, *each) for each in sizes(max(total, small))] + [
        Shard(aim, *each) for each in sizes(total) for aim in others
    ]


def explore(
    claim: Claim,
    shard: Shard,
    settings: Settings,
    control: Control | None = None,
) -> Findings:
    """Runs a shard until it has its cases. A generated one stops at its first witness."""
    family, solver = (control and control.cases) or claim.cases, settings.impl.solver
    generated = shard.source is None
    if generated:
        cases: SearchStrategy[Inputs] | None = family.generate(shard.name, solver)
    else:
        cases = family.real(shard.source, solver) if family.real else None
    log, missing = Log(), shard.size

    def done(inputs: Inputs) -> bool:
        nonlocal missing
        if (key := digest(inputs)) not in log.outcomes:
            outcome = log.add(key, inputs, judge(claim, inputs, settings.impl, control))
            if outcome.status != "unmet":
                missing -= not generated or shard.name in outcome.asked
        return not missing or (generated and is_witness(claim, log.outcomes[key]))

    if cases is None:
        return log.findings(shard._replace(source=shard.source.name))
    for attempt in range(ROUNDS):
        # Without the claim's id, so that claims with one family share the work on its cases.
        key = (settings.seed, shard.name, shard.number, attempt)
        seen = len(log.outcomes)
        stopped = find(cases, done, missing + (attempt if generated else 3), key)
        # A source that gave one case or none in a whole round has no more.
        if stopped or (not generated and len(log.outcomes) <= max(seen, 1)):
            break
    # A source's arrays stay behind.
    return log.findings(shard._replace(source=getattr(shard.source, "name", None)))


def is_witness(claim: Claim, outcome: Outcome) -> bool:
    """An error in the paper is not reported on the word of floating point."""
    return outcome.status == "refuted" and (claim.expected != "refuted" or bool(outcome.confirmed))


def hunt(claim: Claim, settings: Settings, control: Control | None = None) -> list[Findings]:
    """Searches shard after shard for one witness."""
    family, found = (control and control.cases) or claim.cases, []
    budget = max(HUNT, settings.examples)
    for shard in plan(family, budget, small=0 if control else budget):
        found.append(explore(claim, shard, settings, control))
        if any(is_witness(claim, outcome) for outcome in found[-1].outcomes.values()):
            break
        if control and len(found) >= len(family.aims) + 1 and not any(map(_met, found)):
            break  # each regime has had its turn, and none met the hypothesis
    return found


def _met(findings: Findings) -> bool:
    return any(outcome.status != "unmet" for outcome in findings.outcomes.values())
