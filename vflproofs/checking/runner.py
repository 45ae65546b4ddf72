"""Spreads the shards of many claims over an executor. The results do not depend on which."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice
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
    answers = enumerate(executor.map(_call, queue) if executor else map(_call, queue), 1)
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


@contextmanager
def processes(jobs: int) -> Iterator[Executor | None]:
    """A pool of `jobs` workers, or None for one job. Leaving early kills the workers."""
    if jobs == 1:
        yield None
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    try:
        # A worker that starts with Ctrl-C ignored prints no traceback, even during its imports.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            for _ in range(jobs):
                pool.submit(int)
        finally:
            signal.signal(signal.SIGINT, handler)
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    threading.Thread(target=_follow_parent, daemon=True).start()
    threadpool_limits(1)
    # For what loads later, such as scipy's BLAS and torch, whose threads would fight for the cores.
    os.environ.update({f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")})
    gc.set_threshold(50_000)  # each full collection walks all of cvxpy, sympy and torch


def _follow_parent() -> None:
    """A killed run must not leave its workers waiting for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _call(task: Task) -> list[Any]:
    return task()


def _explore(claim: Claim, shard: Shard, settings: Settings) -> list[Findings]:
    steered = shard.name == search.STEERED and shard.source is None
    return [(steer if steered else search.explore)(claim, shard, settings)]


def _hunt(claim: Claim, settings: Settings, control: int) -> list[Findings]:
    return search.hunt(claim, settings, claim.controls[control])
