"""A x = b for many records, reduced by one SVD to orthonormal rows: Q x = c."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import EPS, BoolArray, FloatArray, as_given, as_records, precision

SOLVED, INFEASIBLE, UNSOLVED = range(3)


class System:
    """The one place where the rank is decided.

    A, b      the input divided by A's greatest singular value; b is always (n, m)
    Q, c      (rank, d) and (n, rank); T turns b into c
    tol       the residual on Q x = c that float64 can promise
    slack     how far each entry of b may be off, from the input's precision and from `error`
    """

    def __init__(self, A: ArrayLike, b: ArrayLike, error: FloatArray | float = 0.0) -> None:
        given_A = as_given(A, "A", "(m, d)", 2)
        m, self.d = given_A.shape
        if not self.d:
            raise ValueError(f"A must have shape (m, d) with d >= 1, but has shape {(m, 0)}.")
        given_b = as_records(b, "b", m)
        self.single = given_b.ndim == 1

        U, s, Vt = np.linalg.svd(given_A.astype(np.float64), full_matrices=False)
        self.scale = float(s.max(initial=0.0)) or 1.0
        s = s / self.scale
        # A few times the usual cutoff: a product such as A H⁻¹ is rounded more than once.
        self.rank = r = int((s > min(4 * max(m, self.d) * precision(given_A), 0.1)).sum())
        self.A: FloatArray = given_A.astype(np.float64) / self.scale
        self.b: FloatArray = np.atleast_2d(given_b).astype(np.float64) / self.scale
        self.U: FloatArray = U[:, :r]
        self.s: FloatArray = s[:r]
        self.Q: FloatArray = Vt[:r] * self.A.any(axis=0)  # a zero column stays exactly zero
        self.T: FloatArray = self.U / self.s
        self.c: FloatArray = self.b @ self.T

        self.tol = max(1e-12, 4 * self.d * EPS / float(self.s.min(initial=1.0)))
        rounding = max(1e-12, 4 * self.d * precision(given_A, given_b))
        lost = (s[r:].max(initial=0.0) + 4 * m * EPS) * np.sqrt(self.d)  # in the SVD and its cutoff
        slack = rounding * np.abs(self.A).sum(axis=1) + lost + error / self.scale
        self.slack: FloatArray = np.broadcast_to(slack, self.b.shape)

    @classmethod
    def of(cls, A: ArrayLike) -> "System":
        """For questions about A alone."""
        return cls(A, np.zeros(len(as_given(A, "A", "(m, d)", 2))))

    @cached_property
    def N(self) -> FloatArray:
        """An orthonormal basis of the null space, (d, d - rank). The paper calls it W."""
        return np.linalg.qr(self.Q.T, mode="complete")[0][:, self.rank :]

    def nearest_solution(self, to: float) -> FloatArray:
        """The least-squares solutions nearest to the point with every entry `to`."""
        return np.asarray(to + (self.c - to * self.Q.sum(axis=1)) @ self.Q)

    def refutes(self, w: FloatArray, rows: slice | BoolArray = slice(None)) -> BoolArray:
        """Farkas: does w·b exceed every w·A x over the box, by more than the slack explains?"""
        w = w / np.maximum(np.abs(w).max(axis=1, keepdims=True, initial=0.0), 1e-300)
        margin = (w * self.b[rows]).sum(axis=1) - np.maximum(w @ self.A, 0).sum(axis=1)
        return np.asarray(margin > (np.abs(w) * self.slack[rows]).sum(axis=1))

    def shaped(self, x: FloatArray) -> FloatArray:
        """One estimate for one record, as the caller gave it."""
        return x[0] if self.single else x
