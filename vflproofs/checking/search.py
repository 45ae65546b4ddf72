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
from vflproofs.checking.judge import Outcome, digest, judge

EXAMPLES = 200
SHARD = 25  # cases
LEAST_QUOTA = 4  # of a regime, however few examples are asked for
PER_SOURCE = 3  # cases on one real source, where the claim draws something besides
ROUNDS = 12  # tries at filling a shard, since not every draw meets the hypothesis or is new
HUNT = 5 * EXAMPLES  # the budget of a search that stops at its first witness


class Settings(NamedTuple):
    seed: int = 0
    examples: int = EXAMPLES
    solver: str | None = None


class Shard(NamedTuple):
    """`size` cases aimed at a regime, or built on a real source."""

    name: str  # the regime, or the source's table
    number: int
    size: int
    source: Any = None


class Findings(NamedTuple):
    shard: Shard
    outcomes: dict[bytes, Outcome]
    witness: Inputs | None
    crash: Inputs | None


def quota(family: Family, examples: int) -> int:
    return max(LEAST_QUOTA, ceil(examples / len(family.aims)))


def plan(family: Family, examples: int) -> list[Shard]:
    """The first regime, the small integers, comes first and whole. The others take turns."""
    total = quota(family, examples)
    sizes = list(enumerate(min(SHARD, total - done) for done in range(0, total, SHARD)))
    first, *others = family.aims
    return [Shard(first, *each) for each in sizes] + [
        Shard(aim, *each) for each in sizes for aim in others
    ]


def explore(
    claim: Claim,
    shard: Shard,
    settings: Settings,
    control: Control | None = None,
) -> Findings:
    """Runs a shard until it has its cases. A generated one stops at its first witness."""
    family, solver = (control and control.cases) or claim.cases, settings.solver
    generated = shard.source is None
    cases = family.generate(shard.name, solver) if generated else family.real(shard.source, solver)
    outcomes: dict[bytes, Outcome] = {}
    firsts: dict[str, Inputs] = {}  # by status
    missing = shard.size

    def breaks(inputs: Inputs) -> bool:
        nonlocal missing
        if (key := digest(inputs)) not in outcomes:
            if not missing:
                return False
            outcomes[key] = outcome = judge(claim, inputs, solver, control)
            firsts.setdefault(outcome.status, inputs)
            if outcome.status != "unmet":
                missing -= not generated or shard.name in outcome.asked
        return generated and outcomes[key].status == "refuted"

    for round in range(ROUNDS):
        if cases is None:
            break
        key = (settings.seed, claim.id, control and control.name, shard.name, shard.number, round)
        seen = len(outcomes)
        # Hypothesis spends the first draw of every run on the simplest case.
        stopped = _find(cases, breaks, missing + 1 + round, key)
        if stopped or not missing or (not generated and len(outcomes) == seen):
            break
    shard = shard._replace(source=getattr(shard.source, "name", None))  # its arrays stay behind
    return Findings(shard, outcomes, firsts.get("refuted"), firsts.get("error"))


def hunt(claim: Claim, settings: Settings, control: Control | None = None) -> list[Findings]:
    """Searches shard after shard for one witness."""
    found = []
    for shard in plan((control and control.cases) or claim.cases, max(HUNT, settings.examples)):
        found.append(explore(claim, shard, settings, control))
        if found[-1].witness:
            break
    return found


def shrink(claim: Claim, found: Findings, settings: Settings) -> Findings:
    """Looks again, from the simplest regime up to the witness's own, and shrinks what it finds.

    The shrinker seldom leaves a regime or changes a shape, so each retry must have fewer entries.
    """
    best, limit = found, _entries(found.witness or {})

    def breaks(inputs: Inputs) -> bool:
        small = _entries(inputs) <= limit
        return small and judge(claim, inputs, settings.solver).status == "refuted"

    own = [] if found.shard.source else [found.shard.name]
    for aim in dict.fromkeys([claim.cases.aims[0], *own]):
        cases = claim.cases.generate(aim, settings.solver)
        while witness := _find(cases, breaks, EXAMPLES, (settings.seed, claim.id, limit), True):
            best = Findings(Shard(aim, 0, 0), {}, witness, None)
            limit = _entries(witness) - 1
        if best is not found:
            break
    return best


def _entries(inputs: Inputs) -> int:
    return sum(array.size for array in inputs.values())


def _find(
    cases: SearchStrategy[Inputs],
    breaks: Callable[[Inputs], bool],
    examples: int,
    key: tuple[Any, ...],
    shrink: bool = False,
) -> Inputs | None:
    # All explicit, because the defaults change under a CI variable or the user's own profile.
    options = hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=examples,
        phases=[hypothesis.Phase.generate, *[hypothesis.Phase.shrink] * shrink],
        database=None,
        deadline=None,
        derandomize=False,
        verbosity=hypothesis.Verbosity.quiet,
    )
    random = Random(hashlib.sha256(repr(key).encode()).digest())
    with _no_local_constants(), suppress(NoSuchExample, Unsatisfiable):
        return hypothesis.find(cases, breaks, settings=options, random=random)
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
