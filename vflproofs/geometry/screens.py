"""Cheap proofs that RCC1 is RCC2. A screen that fails proves nothing.

Let v = x (1 - x) at RCC2. Then r₁² ≤ r₂² = Σ v, and the two centers agree if some Σ ⪰ 0 with
Q Σ = 0 has the diagonal v. Let P project on the null space of Q diag(√v). Both screens try
Σ = √v P diag(l) P √v, for which that diagonal asks (P ∘ P) l = 1.
"""

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray, IntArray
from vflproofs.geometry.system import or_nan, products

PEELS = 3


@np.errstate(all="ignore")  # NaN fails the screen
def by_leverage(Q: FloatArray, x: FloatArray) -> BoolArray:
    """Shows that some Σ exists, from m x m matrices alone.

    With k = (P_ii)² l the equations read k = 1 - B k, where B_ij = (P_ij / P_jj)² off the diagonal.
    If no row of B sums to over 1, that maps the unit cube into itself, so some l ≥ 0 solves them.
    Where one feature weighs too much for that, part of Σ is set aside and the rest is tried again.
    """
    v, table, m = x * (1 - x), products(Q), len(Q)
    passed, rows = np.zeros(len(x), dtype=bool), np.arange(len(x))
    for peels in range(PEELS + 1):
        G = (v @ table).reshape(len(v), m, m)
        size = np.linalg.trace(G)
        inverse = or_nan(np.linalg.inv, G + (1e-14 * size + 1e-100)[:, None, None] * np.eye(m))
        leverage = v * (inverse.reshape(len(v), m * m) @ table.T)  # 1 - P_ii
        S = inverse @ (v / (1 - leverage) ** 2 @ table).reshape(G.shape) @ inverse
        sums = v * (S.reshape(len(v), m * m) @ table.T) - (leverage / (1 - leverage)) ** 2
        # Within these limits rounding moves a sum by far less than the margin below 1.
        trusted = size * np.linalg.trace(inverse) < 1e5
        passed[rows] = good = trusted & (leverage.max(axis=1) < 0.9) & (sums.max(axis=1) <= 0.999)
        if peels == PEELS or not (again := trusted & ~good).any():
            break
        v, rows = v[again], rows[again]
        v = v - _peel(Q, v, inverse[again], leverage[again].argmax(axis=1)) ** 2
    return passed


def _peel(Q: FloatArray, v: FloatArray, inverse: FloatArray, heaviest: IntArray) -> FloatArray:
    """An n with Q n = 0 and n² < v, so that Σ may hold n nᵀ: all others against the heaviest."""
    root, one = np.sqrt(v), np.eye(v.shape[1])[heaviest]

    def across(c: FloatArray) -> FloatArray:
        return np.asarray(root * (np.vecdot(inverse, (root * c @ Q.T)[:, None]) @ Q))

    pull = across(one)
    c = -np.sign(pull) * (1 - one)
    c -= one * (np.vecdot(pull, c) / np.vecdot(pull, one))[:, None]
    c -= across(c)
    return np.asarray(0.85 * root * c / np.abs(c).max(axis=1, keepdims=True))


def by_solving(Q: FloatArray, x: FloatArray) -> tuple[BoolArray, FloatArray]:
    """Solves for l, which may have negative entries. Returns who passed, and their Σ."""
    root, eye = np.sqrt(x * (1 - x))[..., None], np.eye(x.shape[1])
    basis = np.linalg.qr(root * Q.T)[0]  # sound where the rank drops: it then spans too much
    P = eye - basis @ basis.mT
    square = P * P
    weights = 1 + or_nan(np.linalg.solve, square + 1e-14 * eye, np.vecdot(basis, basis)[..., None])
    passed = np.abs(square @ weights - 1).max(axis=(1, 2)) <= 1e-12
    C = P[passed] @ (weights[passed] * P[passed])
    definite = weights[passed].min(axis=(1, 2)) >= 0
    definite[~definite] = ~np.isnan(or_nan(np.linalg.cholesky, C[~definite] + 1e-12 * eye)[:, 0, 0])
    passed[passed] = definite
    return passed, root[passed] * C[definite] * root[passed].mT
