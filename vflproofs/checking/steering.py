"""Steers the search toward an inequality's smallest margin, by climbing on the arrays themselves.

Hypothesis's own targeting climbs on the draws, and the neighbors of a recipe's seed are unrelated.
"""

from collections.abc import Callable, Iterator
from itertools import chain, islice
from random import Random

import numpy as np

from vflproofs.checking.claim import Claim, Inputs
from vflproofs.checking.drawing import find, seeded
from vflproofs.checking.judge import digest, judge
from vflproofs.checking.relations import VISIBLE
from vflproofs.checking.search import Findings, Log, Settings, Shard

STARTS = 8  # of a shard's cases; the rest are steps
Nudge = Callable[[Inputs, np.random.Generator, float], Inputs]


def climb(
    least: float,
    best: Inputs,
    nudge: Nudge,
    visit: Callable[[Inputs], float | None],
    random: Random,
    floor: float = 10 * VISIBLE,
) -> Iterator[None]:
    """From a case with the margin `least`, down to the floor. It pauses before each step."""
    size, way = 0.1, random.getrandbits(64)
    while least > floor:
        yield
        slack = visit(near := nudge(best, np.random.default_rng(way), size))
        if slack and slack < least:  # go on the same way, and faster
            least, best, size = slack, near, min(2 * size, 0.5)
        else:
            size, way = max(0.8 * size, 1e-3), random.getrandbits(64)


def steer(claim: Claim, shard: Shard, settings: Settings) -> Findings:
    """Climbs from the tightest start, and from the next once a margin has all but vanished."""
    family, key = claim.cases, (settings.seed, shard.name, shard.number)
    log, starts = Log(), list[tuple[float, Inputs]]()

    def visit(inputs: Inputs) -> float | None:
        return log.add(digest(inputs), inputs, judge(claim, inputs, settings.impl)).slack

    def start(inputs: Inputs) -> bool:
        if slack := visit(inputs):
            starts.append((slack, inputs))
        return False

    for i, aim in enumerate(seeded(key).choices(family.aims[1:] or family.aims, k=STARTS)):
        find(family.generate(aim, None), start, 1, (*key, i))
    if nudge := family.nudge:
        random, tightest = seeded(key), sorted(starts, key=lambda each: each[0])
        steps = chain.from_iterable(climb(*each, nudge, visit, random) for each in tightest)
        for _ in islice(steps, shard.size - STARTS + 1):
            if "refuted" in log.firsts:
                break
    return log.findings(shard)
