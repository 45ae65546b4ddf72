"""What the claims about mixed equations share, and Theorem 2's bounds."""

import numpy as np

from vflproofs import AtMost, Relations, require
from vflproofs.algebra import condition, rank
from vflproofs.arrays import FloatArray


def mix(R: FloatArray, A: FloatArray) -> FloatArray:
    return R @ A


def mixing(A: FloatArray, R: FloatArray, RA: FloatArray) -> float:
    """The condition of R A beyond that of A. It is huge where rounding puts the rank in doubt."""
    require(rank(R) == len(R), "an invertible R")
    return max(condition(R), condition(RA) / condition(A))


def between(measured: float, K: FloatArray, nullity: int) -> Relations:
    rising, d = np.linalg.eigvalsh(K), len(K)
    yield AtMost("the lower bound ≤ measured MSE", rising[:nullity].sum() / d, measured)
    yield AtMost("measured MSE ≤ the upper bound", measured, rising[d - nullity :].sum() / d)
