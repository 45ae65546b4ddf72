"""Small pieces that the recipes share."""

from collections.abc import Sequence
from functools import cache
from typing import TypeVar

import numpy as np
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument

from vflproofs.arrays import FloatArray
from vflproofs.checking.drawing import Dice, mapped, rolled

T = TypeVar("T")


@cache  # Hypothesis spends longer on checking a new strategy than on drawing from it
def _integers(least: int, most: int) -> st.SearchStrategy[int]:
    return rolled(st.integers(least, most).map(int), lambda dice: dice.randint(least, most))


seeds = _integers(0, 2**32 - 1)
generators = rolled(seeds.map(np.random.default_rng), lambda dice: dice.generator)
QUARTERS = (0, 1, 0.5, 0.25, 0.75)  # in the order in which they shrink
INTEGERS = (0, 1, -1, 2, -2, 3, -3)


@cache
def entries(values: tuple[float, ...] | range, *shape: int) -> st.SearchStrategy[FloatArray]:
    """An array whose every entry is drawn, and so shrinks, on its own."""
    size = int(np.prod(shape))

    def roll(dice: Dice) -> list[float]:
        """Few values make zeros, ties and repeats common."""
        few = values[: dice.randint(1, 3)] if dice.random() < 0.5 else dice.choices(values, k=2)
        return dice.choices(few if dice.random() < 0.25 else values, k=size)

    flat = rolled(st.lists(st.sampled_from(values), min_size=size, max_size=size), roll)
    return mapped(flat, lambda drawn: np.array(drawn, dtype=np.float64).reshape(shape))


def whole(draw: st.DrawFn, least: int, most: int) -> int:
    return draw(_integers(least, most))


def pick(draw: st.DrawFn, values: Sequence[T]) -> T:
    """It shrinks toward the first."""
    return values[whole(draw, 0, len(values) - 1)]


def coin(draw: st.DrawFn) -> bool:
    return pick(draw, (False, True))


def between(draw: st.DrawFn, least: float, most: float) -> float:
    """Often one of the ends."""
    share = whole(draw, -(2**26), 2**30 + 2**26) / 2**30
    return min(most, max(least, least + (most - least) * share))


def frame(rng: np.random.Generator, rows: int, columns: int) -> FloatArray:
    """Orthonormal columns, uniformly distributed."""
    Q, R = np.linalg.qr(rng.standard_normal((rows, columns)))
    return np.asarray(Q * np.sign(np.diag(R)))


def choose(draw: st.DrawFn, regime: str | None, possible: Sequence[str]) -> str:
    if regime is not None and regime not in possible:
        raise InvalidArgument(f"regime must be one of {list(possible)} here, not {regime!r}.")
    return regime or pick(draw, possible)
