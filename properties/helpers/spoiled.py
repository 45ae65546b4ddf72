"""For controls: our solver's answers, each a little wrong."""

from collections.abc import Callable
from typing import Any

from vflproofs.arrays import FloatArray
from vflproofs.geometry.solution import Solution
from vflproofs.properties.helpers.feasibility import certified

Solve = Callable[..., Solution]


def altered(**changes: Callable[[Any], Any]) -> Solve:
    """Our solver, with some fields of its answer changed."""

    def solve(*arguments: Any, **options: Any) -> Solution:
        found = certified(*arguments, **options)
        return found._replace(**{name: how(getattr(found, name)) for name, how in changes.items()})

    return solve


def scaled(name: str, factor: float) -> Solve:
    """The same, with one array of its certificate scaled."""
    return altered(certificate=lambda arrays: arrays | {name: factor * arrays[name]})


def shrunk(x: FloatArray) -> FloatArray:
    return 0.5 + 0.999 * (x - 0.5)
