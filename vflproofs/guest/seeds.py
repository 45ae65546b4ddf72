"""Gives a function that seeds its own random numbers another seed, to see how much they matter."""

import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import numpy as np

_NUMPY = "default_rng seed RandomState PCG64 PCG64DXSM MT19937 Philox SFC64"


@contextmanager
def reseeded(function: Callable[..., Any], seed: int) -> Iterator[None]:
    """Meanwhile numpy, torch and `random` ignore the seeds that they are given."""
    seeders = [getattr(np.random, name) for name in _NUMPY.split()] + [random.seed, random.Random]
    namespaces = [vars(np.random), vars(random)]
    if torch := sys.modules.get("torch"):
        seeders.append(torch.manual_seed)
        namespaces.append(vars(torch))
    # It may have imported one by name.
    namespaces.append(getattr(getattr(function, "func", function), "__globals__", {}))
    known, seeds = set(map(id, seeders)), count(1000 * seed)
    found = [
        (space, name, value)
        for space in namespaces
        for name, value in space.items()
        if id(value) in known
    ]
    try:
        for space, name, seeder in found:
            space[name] = _ignoring(seeder, seeds)
        yield
    finally:
        for space, name, seeder in found:
            space[name] = seeder


def _ignoring(seeder: Any, seeds: Iterator[int]) -> Any:
    if not isinstance(seeder, type):
        return lambda *_, **__: seeder(next(seeds))

    class Reseeded(seeder):  # type: ignore[misc]
        def __init__(self, *_: Any, **__: Any) -> None:
            super().__init__(next(seeds))

    return Reseeded
