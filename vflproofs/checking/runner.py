"""Spreads the shards of many claims over an executor. The results do not depend on which."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import islice
from math import ceil
from operator import call
from typing import Any

from threadpoolctl import threadpool_limits

from vflproofs.checking import observations, search
from vflproofs.checking.claim import Claim
from vflproofs.checking.implementation import Implementation
from vflproofs.checking.search import Findings, Settings, Shard
from vflproofs.checking.steering import steer
from vflproofs.checking.verdict import conclude, describe
from vflproofs.errors import InputError, suggestion
from vflproofs.results import Result

Task = Callable[[], list[Any]]
Progress = Callable[[int, int, str], None]  # tasks done, tasks in all, the claim's id


def run(
    claims: Sequence[Claim],
    settings: Settings,
    sources: Sequence[Any] = (),
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """A result per claim. Each real source has a `table` and a `name`."""
    for claim in claims:
        _check_swaps(claim, settings.impl)
    owns = [_own(claim, settings) for claim in claims]
    work = [(c, own, _tasks(c, own, sources)) for c, own in zip(claims, owns, strict=True)]
    queue = [task for *_, tasks in work for task in tasks]
    answers = enumerate(executor.map(call, queue) if executor else map(call, queue), 1)
    results = []
    with threadpool_limits(1):  # as in the workers: threads change the order of sums
        for claim, own, tasks in work:
            found = []
            for done, answer in islice(answers, len(tasks)):
                found.append(answer)
                if progress:
                    progress(done, len(queue), claim.id)
            findings = [each for answer in found[len(claim.controls) :] for each in answer]
            if claim.expected == "observed":
                results.append(describe(claim) | observations.summarize(findings))
            else:
                controls = found[: len(claim.controls)]
                results.append(conclude(own.impl.adapt(claim), own, findings, controls))
    return results


def _own(claim: Claim, settings: Settings) -> Settings:
    examples = ceil(claim.share * settings.examples)
    return settings._replace(examples=examples, impl=settings.impl.for_claim(claim))


def _tasks(claim: Claim, settings: Settings, sources: Sequence[Any]) -> list[Task]:
    """The controls come first."""
    if claim.expected == "observed":
        return [partial(observations.measure, claim, source, settings.seed) for source in sources]
    tasks: list[Task] = [partial(_hunt, claim, settings, i) for i in range(len(claim.controls))]
    if claim.expected == "refuted":  # it needs one good witness, not a quota per regime
        tasks.append(partial(search.hunt, claim, settings))
        shards = []
    else:
        adapted = settings.impl.adapt(claim)
        small = search.exact_quota(settings.examples) if adapted.rational else 0
        shards = search.plan(adapted.cases, settings.examples, small)
        if adapted.cases.nudge and not settings.impl.solver:
            climbs = settings.examples // search.EXAMPLES
            shards += [Shard(search.STEERED, i, search.CLIMB) for i in range(climbs)]
    shards += [Shard(each.table, i, search.PER_SOURCE, each) for i, each in enumerate(sources)]
    return tasks + [partial(_explore, claim, shard, settings) for shard in shards]


def _explore(claim: Claim, shard: Shard, settings: Settings) -> list[Findings]:
    explore = steer if shard.steered else search.explore
    return [explore(settings.impl.adapt(claim), shard, settings)]


def _hunt(claim: Claim, settings: Settings, control: int) -> list[Findings]:
    own = settings._replace(impl=settings.impl.for_controls())
    return search.hunt(claim, own, claim.controls[control])


def _check_swaps(claim: Claim, impl: Implementation) -> None:
    alone = [list(control.swaps) for control in claim.controls if not control.cases]
    for name in claim.pins:
        if name not in impl.members or [name] not in alone:
            raise InputError(
                f"{claim.id} pins {name}, so that must be a member of impl, and a control must "
                "swap it alone. Add one."
            )
    known = [*impl.members, *(name for name, each in claim.namespace.items() if callable(each))]
    for control in claim.controls:
        if unknown := [name for name in control.swaps if name not in known]:
            raise InputError(
                f"The control '{control.name}' of {claim.id} swaps {unknown[0]}. Name a member of "
                f"impl, or a function of the claim's file.{suggestion(unknown[0], known)}"
            )
