"""Families in tiers, with a plan of what each tier must cover, such as every size."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from random import Random
from typing import Any, NamedTuple

import numpy as np
from hypothesis import strategies as st
from numpy.typing import ArrayLike

from vflproofs.checking import Family, Inputs, Traits, require
from vflproofs.checking.drawing import composite, mapped, seeded, such_that
from vflproofs.checking.steering import Nudge
from vflproofs.strategies.draws import pick
from vflproofs.strategies.tiers import TIERS

MAX_FEATURES = 40
MAX_CONDITION = 1.1e6
ATTEMPTS = 50  # at an aim, since a draw may measure as another tier
Aim = tuple[Any, ...]


class Case(NamedTuple):
    inputs: Inputs
    tier: str
    tags: frozenset[str]  # what is true of it, to tell when a claim fails
    condition: float = 1.0
    table: str | None = None  # if it is real

    @property
    def traits(self) -> Traits:
        return Traits({self.tier, *self.tags}, self.condition)


class Sweep(NamedTuple):
    """The cases for one kind of function.

    plan      (tier, max_features, random) -> aims, in an order that may stop anywhere
    build     (draw, tier, *aim) -> a case, which may have missed the tier
    classify  inputs -> their case, or None if they are not fit to hand to a user
    nudge     (inputs of one record, rng, step) -> inputs nearby, to climb toward a small margin
    """

    plan: Callable[[str, int, Random], Sequence[Aim]]
    build: Callable[..., Case | None]
    classify: Callable[[Inputs], Case | None]
    simpler: Callable[[Inputs], Iterable[Inputs]]
    nudge: Nudge | None = None

    def family(self) -> Family:
        """Its regimes are the tiers, and it takes the aims at random."""

        @composite
        def aimed(draw: st.DrawFn, tier: str) -> Case | None:
            return self.draw(draw, tier, pick(draw, self.plan(tier, MAX_FEATURES, Random(0))))

        def generate(tier: str, solver: str | None) -> st.SearchStrategy[Any]:
            return such_that(mapped(aimed(tier), lambda case: case and case.inputs), bool)

        def measure(inputs: Inputs, solver: str | None) -> Traits:
            case = self.classify(inputs)
            require(case, "records in the box, and a clear gap at the rank")
            assert case
            return case.traits

        return Family(TIERS, generate, None, measure, simpler=self.simpler)

    def cases(self, tier: str, max_features: int, seed: int) -> Iterator[Case]:
        """One for each aim of the plan."""
        aims = self.plan(tier, max_features, dice := seeded((seed, tier)))
        return filter(None, (self.draw(dice, tier, aim) for aim in aims))

    def draw(self, draw: st.DrawFn, tier: str, aim: Aim) -> Case | None:
        for _ in range(ATTEMPTS):
            if (case := self.build(draw, tier, *aim)) and case.tier == tier:
                return case
        return None


def arrays(**inputs: ArrayLike) -> Inputs:
    return {name: np.asarray(value, dtype=np.float64) for name, value in inputs.items()}
