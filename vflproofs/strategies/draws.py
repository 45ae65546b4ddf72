"""Small pieces that the recipes share."""

from collections.abc import Sequence
from functools import cache
from typing import TypeVar

import numpy as np
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument

from vflproofs.arrays import FloatArray

T = TypeVar("T")
seeds = st.integers(0, 2**32 - 1)
generators = seeds.map(np.random.default_rng)
_integers = cache(st.integers)
QUARTERS = (0, 1, 0.5, 0.25, 0.75)  # in the order in which they shrink
INTEGERS = (0, 1, -1, 2, -2, 3, -3)


@cache  # Hypothesis spends longer on checking a new strategy than on drawing from it
def entries(values: tuple[float, ...] | range, *shape: int) -> st.SearchStrategy[FloatArray]:
    """An array whose every entry is drawn, and so shrinks, on its own."""
    size = int(np.prod(shape))
    flat = st.lists(st.sampled_from(values), min_size=size, max_size=size)
    return flat.map(lambda drawn: np.array(drawn, dtype=np.float64).reshape(shape))


def whole(draw: st.DrawFn, least: int, most: int) -> int:
    return draw(_integers(least, most))


def pick(draw: st.DrawFn, values: Sequence[T]) -> T:
    """It shrinks toward the first."""
    return values[whole(draw, 0, len(values) - 1)]


def frame(rng: np.random.Generator, rows: int, columns: int) -> FloatArray:
    """Orthonormal columns, uniformly distributed."""
    Q, R = np.linalg.qr(rng.standard_normal((rows, columns)))
    return np.asarray(Q * np.sign(np.diag(R)))


def choose(draw: st.DrawFn, regime: str | None, possible: Sequence[str]) -> str:
    if regime is not None and regime not in possible:
        raise InvalidArgument(f"regime must be one of {list(possible)} here, not {regime!r}.")
    return regime or pick(draw, possible)
