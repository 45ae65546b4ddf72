"""95% intervals for a mean over records and windows.

A record meets every window, so its errors are not independent. What it adds to the mean is summed
over the windows first. Two attacks are paired by subtracting those sums.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray

Curve = Mapping[str, Any]  # with y, and with a `spread` for each y


def spread(errors: FloatArray) -> FloatArray:
    """Each record's part in the mean's standard error, which is their norm. NaN has none."""
    n = int(np.count_nonzero(~np.isnan(errors)))
    return np.asarray(np.nan_to_num(errors - np.nanmean(errors)) / max(n * (n - 1), 1) ** 0.5)


def margin(parts: ArrayLike) -> FloatArray:
    """Half the interval's width, from a spread or from a row of them for each point."""
    from scipy.special import stdtrit

    parts = np.asarray(parts)
    return np.asarray(stdtrit(parts.shape[-1] - 1, 0.975) * np.linalg.norm(parts, axis=-1))


def columns(curve: Curve, others: Iterable[Curve]) -> dict[str, Any]:
    """Its `low` and `high`, and its `paired` difference from each of these others too."""
    y, width = np.array(curve["y"]), margin(curve["spread"])
    paired = curve.get("paired", {}) | {
        other["series"]: {
            "mean": (y - other["y"]).tolist(),
            "margin": margin(np.subtract(curve["spread"], other["spread"])).tolist(),
        }
        for other in others
    }
    found: dict[str, Any] = {"low": (y - width).tolist(), "high": (y + width).tolist()}
    return found | {"paired": paired} if paired else found
