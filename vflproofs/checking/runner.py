"""Spreads the shards of many claims over an executor. The results do not depend on which."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from math import ceil
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from vflproofs.checking import observations, search
from vflproofs.checking.claim import Claim
from vflproofs.checking.implementation import Implementation
from vflproofs.checking.search import Findings, Settings, Shard
from vflproofs.checking.steering import steer
from vflproofs.checking.verdict import conclude, describe, hard_regimes
from vflproofs.errors import InputError, suggestion
from vflproofs.memory import remembering
from vflproofs.results import Result

Progress = Callable[[int, int, str], None]  # tasks done, tasks in all, what the last was about
MORE = 4  # times its quota, for a regime in which a solver left too many records


class Task(NamedTuple):
    """Those of one `bundle` meet the same cases, and so run together."""

    bundle: tuple[Any, ...]
    run: Callable[[], list[Any]]
    control: int | None = None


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
    tasks = [_tasks(claim, own, sources) for claim, own in zip(claims, owns, strict=True)]
    with threadpool_limits(1):  # as in the workers: threads change the order of sums
        results = {
            i: _conclude(claims[i], owns[i], found, executor)
            for i, found in _answers(tasks, executor, progress)
        }
    return [results[i] for i in range(len(claims))]


def _answers(
    tasks: Sequence[Sequence[Task]], executor: Executor | None, progress: Progress | None = None
) -> Iterator[tuple[int, dict[int | None, list[Any]]]]:
    """Each claim's number and findings, by control, as soon as its last task is done."""
    bundles, answers = defaultdict(list), list[dict[int, Any]]({} for _ in tasks)
    for i, own in enumerate(tasks):
        for j, task in enumerate(own):
            bundles[task.bundle].append((i, j))
        if not own:
            yield i, defaultdict(list)
    # The large ones go first, so that no worker is left alone with one at the end.
    queue = sorted(bundles.values(), key=len, reverse=True)
    work = [[tasks[i][j].run for i, j in bundle] for bundle in queue]
    done, total = 0, sum(map(len, queue))
    for bundle, found in zip(
        queue, (executor.map if executor else map)(_together, work), strict=True
    ):
        done += len(bundle)
        if progress:
            progress(done, total, str(tasks[bundle[0][0]][bundle[0][1]].bundle[0]))
        for (i, j), answer in zip(bundle, found, strict=True):
            answers[i][j] = answer
            if len(answers[i]) == len(tasks[i]):
                by_control = defaultdict[int | None, list[Any]](list)
                for k, task in enumerate(tasks[i]):
                    by_control[task.control] += answers[i].pop(k)
                yield i, by_control


def _together(runs: Sequence[Callable[[], list[Any]]]) -> list[list[Any]]:
    with remembering():
        return [each() for each in runs]


def _conclude(
    claim: Claim, settings: Settings, found: dict[int | None, list[Any]], executor: Executor | None
) -> Result:
    if claim.expected == "observed":
        return describe(claim) | observations.summarize(found[None])
    adapted, findings = settings.impl.adapt(claim), found[None]
    # In a small sample one hard case weighs too much, so the share is judged on a larger one.
    if hard := hard_regimes(adapted, settings, findings):
        shards = search.plan(adapted.cases, MORE * settings.examples)
        again = [each._replace(number=-1 - each.number) for each in shards if each.name in hard]
        ((_, more),) = _answers([[_task(claim, each, settings) for each in again]], executor)
        findings += more[None]
    with remembering():
        return conclude(adapted, settings, findings, [found[i] for i in range(len(claim.controls))])


def _own(claim: Claim, settings: Settings) -> Settings:
    examples = ceil(claim.share * settings.examples)
    return settings._replace(examples=examples, impl=settings.impl.for_claim(claim))


def _tasks(claim: Claim, settings: Settings, sources: Sequence[Any]) -> list[Task]:
    if claim.expected == "observed":
        measure = partial(observations.measure, claim, seed=settings.seed)
        return [Task((each.table, i), partial(measure, each)) for i, each in enumerate(sources)]
    tasks, ours = list[Task](), settings._replace(impl=settings.impl.for_controls())
    for i, control in enumerate(claim.controls):
        if control.absent:  # it gets the claim's own search
            shards = search.plan(control.cases or claim.cases, settings.examples)
            tasks += [_task(claim, shard, ours, i) for shard in shards]
        else:
            tasks.append(Task((claim.needs or claim.id, 0), partial(_hunt, claim, ours, i), i))
    if claim.expected == "refuted":  # it needs one good witness, not a quota per regime
        tasks.append(Task((claim.id, 0), partial(search.hunt, claim, settings)))
        shards = []
    else:
        adapted = settings.impl.adapt(claim)
        small = search.exact_quota(settings.examples) if adapted.rational else 0
        shards = search.plan(adapted.cases, settings.examples, small)
        if adapted.cases.nudge and not settings.impl.solver:
            climbs = settings.examples // search.EXAMPLES
            shards += [Shard(search.STEERED, i, search.CLIMB) for i in range(climbs)]
    shards += [Shard(each.table, i, search.PER_SOURCE, each) for i, each in enumerate(sources)]
    return tasks + [_task(claim, shard, settings) for shard in shards]


def _task(claim: Claim, shard: Shard, settings: Settings, control: int | None = None) -> Task:
    # What needs a heavy package stays with one worker, unless the search is a long one.
    bundle = claim.needs or shard.name, shard.number
    return Task(bundle, partial(_explore, claim, shard, settings, control), control)


def _explore(claim: Claim, shard: Shard, settings: Settings, control: int | None) -> list[Findings]:
    if control is not None:
        return [search.explore(claim, shard, settings, claim.controls[control])]
    explore = steer if shard.steered else search.explore
    return [explore(settings.impl.adapt(claim), shard, settings)]


def _hunt(claim: Claim, settings: Settings, control: int) -> list[Findings]:
    return search.hunt(claim, settings, claim.controls[control])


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
