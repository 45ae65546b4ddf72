"""Min-max scaling, which puts a table's features in the paper's box."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray, IntArray, as_floats, as_records


class Scaled(NamedTuple):
    X: FloatArray
    constant_columns: IntArray  # they map to 0
    rows_outside: IntArray  # of the box, where the guarantees of RCC1 and RCC2 do not apply


def min_max(X: ArrayLike, fit: ArrayLike | None = None) -> Scaled:
    """Scales by each column's range in `fit`, by default X itself. Nothing is clipped."""
    X = as_floats(X, "X", "(n, d)", 2)
    seen = X if fit is None else np.atleast_2d(as_records(fit, "fit", X.shape[1]))
    low, high = seen.min(axis=0) / 2, seen.max(axis=0) / 2  # halves, whose difference is finite
    scaled = (X / 2 - low) / np.where(high > low, high - low, 0.5)
    outside = ((scaled < 0) | (scaled > 1)).any(axis=1)
    return Scaled(scaled, np.flatnonzero(high == low), np.flatnonzero(outside))
