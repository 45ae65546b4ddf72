"""Spreads the shards of many claims over an executor. The results do not depend on which."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import islice
from operator import call
from typing import Any

from threadpoolctl import threadpool_limits

from vflproofs.checking import observations, search
from vflproofs.checking.claim import Claim
from vflproofs.checking.search import Findings, Settings, Shard
from vflproofs.checking.steering import steer
from vflproofs.checking.verdict import conclude, describe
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
    owns = [settings._replace(solver=claim.solver(settings.solver)) for claim in claims]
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
                results.append(conclude(claim, own, findings, found[: len(claim.controls)]))
    return results


def _tasks(claim: Claim, settings: Settings, sources: Sequence[Any]) -> list[Task]:
    """The controls come first."""
    if claim.expected == "observed":
        return [partial(observations.measure, claim, source, settings.seed) for source in sources]
    tasks: list[Task] = [partial(_hunt, claim, settings, i) for i in range(len(claim.controls))]
    if claim.expected == "refuted":  # it needs one good witness, not a quota per regime
        tasks.append(partial(search.hunt, claim, settings))
        shards = []
    else:
        small = search.exact_quota(settings.examples) * claim.rational
        shards = search.plan(claim.cases, settings.examples, small)
        climbs = settings.examples // search.EXAMPLES * bool(claim.cases.nudge)
        shards += [
            Shard(search.STEERED, i, search.CLIMB) for i in range(climbs * (not settings.solver))
        ]
    shards += [Shard(each.table, i, search.PER_SOURCE, each) for i, each in enumerate(sources)]
    return tasks + [partial(_explore, claim, shard, settings) for shard in shards]


def _explore(claim: Claim, shard: Shard, settings: Settings) -> list[Findings]:
    return [(steer if shard.steered else search.explore)(claim, shard, settings)]


def _hunt(claim: Claim, settings: Settings, control: int) -> list[Findings]:
    return search.hunt(claim, settings, claim.controls[control])
