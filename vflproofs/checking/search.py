"""Cuts a claim's search into seeded shards, and runs one shard under Hypothesis."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from math import ceil
from random import Random
from typing import Any, NamedTuple

import hypothesis
from hypothesis.errors import NoSuchExample, Unsatisfiable
from hypothesis.strategies import SearchStrategy

from vflproofs.checking.claim import Claim, Control, Family, Inputs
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

    def breaks(inputs: Inputs) -> bool:
        nonlocal missing
        if (key := digest(inputs)) not in log.outcomes:
            if not missing:
                return False
            outcome = log.add(key, inputs, judge(claim, inputs, settings.impl, control))
            if outcome.status != "unmet":
                missing -= not generated or shard.name in outcome.asked
        return generated and is_witness(claim, log.outcomes[key])

    if cases is None:
        return log.findings(shard._replace(source=shard.source.name))
    for attempt in range(ROUNDS):
        key = (settings.seed, claim.id, control and control.name, shard.name, shard.number, attempt)
        seen = len(log.outcomes)
        # Hypothesis spends the first draw of every run on the simplest case.
        stopped = find(cases, breaks, missing + 1 + attempt, key)
        # A source that gave one case or none in a whole round has no more.
        if stopped or not missing or (not generated and len(log.outcomes) <= max(seen, 1)):
            break
    # A source's arrays stay behind.
    return log.findings(shard._replace(source=getattr(shard.source, "name", None)))


def is_witness(claim: Claim, outcome: Outcome) -> bool:
    """An error in the paper is not reported on the word of floating point."""
    return outcome.status == "refuted" and (claim.expected != "refuted" or bool(outcome.confirmed))


def hunt(claim: Claim, settings: Settings, control: Control | None = None) -> list[Findings]:
    """Searches shard after shard for one witness. What should be absent gets the claim's search."""
    family, found = (control and control.cases) or claim.cases, []
    budget = settings.examples if control and control.absent else max(HUNT, settings.examples)
    for shard in plan(family, budget, small=0 if control else budget):
        found.append(explore(claim, shard, settings, control))
        if any(is_witness(claim, outcome) for outcome in found[-1].outcomes.values()):
            break
    return found


def seeded(key: tuple[Any, ...]) -> Random:
    return Random(hashlib.sha256(repr(key).encode()).digest())


def find(
    cases: SearchStrategy[Inputs],
    breaks: Callable[[Inputs], bool],
    examples: int,
    key: tuple[Any, ...],
) -> Inputs | None:
    # All explicit, because the defaults change under a CI variable or the user's own profile.
    options = hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=examples,
        phases=[hypothesis.Phase.generate],  # the arrays are shrunk, and not the draws
        database=None,
        deadline=None,
        derandomize=False,
        verbosity=hypothesis.Verbosity.quiet,
    )
    with _no_local_constants(), suppress(NoSuchExample, Unsatisfiable):
        return hypothesis.find(cases, breaks, settings=options, random=seeded(key))
    return None


@contextmanager
def _no_local_constants() -> Iterator[None]:
    """Hypothesis mixes in constants from every loaded module, so an import would change the cases.

    The names are private. If they go, the search still runs, and is only less reproducible.
    """
    try:
        from hypothesis.internal.conjecture import providers
        from hypothesis.internal.constants_ast import Constants

        saved, cache = providers._get_local_constants, providers.CONSTANTS_CACHE.cache
    except (ImportError, AttributeError):
        yield
        return
    providers._get_local_constants = Constants
    cache.clear()
    try:
        yield
    finally:
        providers._get_local_constants = saved
        cache.clear()
