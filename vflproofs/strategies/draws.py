"""Small pieces that the recipes share."""

from collections.abc import Sequence

import numpy as np
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument

from vflproofs.arrays import FloatArray

seeds = st.integers(0, 2**32 - 1)
generators = seeds.map(np.random.default_rng)
QUARTERS = (0, 1, 0.5, 0.25, 0.75)  # in the order in which they shrink
INTEGERS = (0, 1, -1, 2, -2, 3, -3)


def entries(values: Sequence[float], *shape: int) -> st.SearchStrategy[FloatArray]:
    """An array whose every entry is drawn, and so shrinks, on its own."""
    size = int(np.prod(shape))
    flat = st.lists(st.sampled_from(values), min_size=size, max_size=size)
    return flat.map(lambda drawn: np.array(drawn, dtype=np.float64).reshape(shape))


def frame(rng: np.random.Generator, rows: int, columns: int) -> FloatArray:
    """Orthonormal columns, uniformly distributed."""
    Q, R = np.linalg.qr(rng.standard_normal((rows, columns)))
    return np.asarray(Q * np.sign(np.diag(R)))


def choose(draw: st.DrawFn, regime: str | None, possible: Sequence[str]) -> str:
    if regime is not None and regime not in possible:
        raise InvalidArgument(f"regime must be one of {list(possible)} here, not {regime!r}.")
    return regime or draw(st.sampled_from(possible))
