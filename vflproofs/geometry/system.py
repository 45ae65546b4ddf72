"""A x = b for many records, reduced by one SVD to orthonormal rows: Q x = c."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vflproofs import exact
from vflproofs.arrays import (
    EPS,
    BoolArray,
    FloatArray,
    IntArray,
    as_floats,
    as_given,
    as_records,
    precision,
    widened,
)
from vflproofs.inexact import carries, error_of
from vflproofs.memory import remembered

SOLVED, INFEASIBLE, UNSOLVED = range(3)
ENTRIES = 2**18  # of one working array: enough to hide numpy's overhead, and still in cache


class System:
    """The one place where the rank is decided.

    A, b      the input divided by A's greatest singular value; b is always (n, m)
    error     how far the caller says that each entry of b may be off, on that scale
    Q, c      (rank, d) and (n, rank); T turns b into c
    aim       the residual on Q x = c that the built-in solvers must reach
    tol       how far float64 may leave c from Q x for the true x, and at least `aim`
    blur      how far each entry of b may be off, from the input's precision: (m,), or (n, m) if b
              carries the error of its scores
    lost      the part of that which stands for the singular values that count as 0
    slack     blur with a margin, and with `error`: b may miss the box by this much

    Exact numbers have no SVD. For them Q is A⁺A and T is A⁺ᵀ, which serves the closed forms.
    """

    A: FloatArray
    Q: FloatArray
    T: FloatArray
    U: FloatArray
    s: FloatArray
    blur: FloatArray
    _slack: FloatArray
    aim: float
    tol: float
    lost: float

    def __init__(self, A: ArrayLike, b: ArrayLike, error: ArrayLike = 0.0) -> None:
        given_A = as_given(A, "A", "(m, d)", 2)
        m, self.d = given_A.shape
        if not self.d:
            raise ValueError(f"A must have shape (m, d) with d >= 1, but has shape {(m, 0)}.")
        given_b = as_records(b, "b", m)
        self.single = given_b.ndim == 1
        self._b = given_b[None] if self.single else given_b
        self._error, self.n = _errors(error, self._b.shape), len(self._b)

        if exact.is_exact(given_A):
            self.A, self.T, self.scale = exact.constants(given_A), exact.pinv(given_A).T, 1.0
            self.Q = self.T.T @ given_A
            self.rank = int(np.trace(self.Q))
            return

        known = carries(b)  # then its dtype need not stand in for its error
        vars(self).update(_factored(given_A, EPS if known else precision(given_A, given_b)))
        if known:
            rounding = precision(given_A, given_b) * np.abs(self.A).sum(axis=1)
            carried = error_of(b).reshape(self._b.shape) / self.scale + rounding
            self.blur, self._slack = self.blur + carried, self._slack + carried

    @classmethod
    def of(cls, A: ArrayLike) -> "System":
        """For questions about A alone."""
        return cls(A, np.zeros(len(as_given(A, "A", "(m, d)", 2))))

    @property
    def identity(self) -> Any:
        """All that an answer depends on; nothing for exact numbers."""
        if self.A.dtype == object:
            return None
        arrays = self.A, self._b, self._error, self.blur
        return self.A.shape, self.rank, self.scale, *(array.tobytes() for array in arrays)

    @property
    def b(self) -> FloatArray:
        return widened(self._b) / self.scale

    @property
    def c(self) -> FloatArray:
        return self.b @ self.T

    @property
    def error(self) -> FloatArray:
        return self._error / self.scale

    @property
    def slack(self) -> FloatArray:
        return np.asarray(self._slack + self.error)

    def cost(self, y: FloatArray) -> FloatArray:
        """How far the rounding of b and a solver's residual may move y·Q x, for a y a record."""
        by_b = np.vecdot(np.abs(y @ self.T.T), self.blur)
        return np.asarray(self.tol * np.abs(y).sum(axis=-1) + by_b)

    @property
    def drift(self) -> FloatArray:
        """The same for the length of Q x, (n,)."""
        each = self.tol + self.blur @ np.abs(self.T)
        return np.broadcast_to(np.linalg.norm(each, axis=-1), self.n)

    @cached_property
    def N(self) -> FloatArray:
        """An orthonormal basis of the null space, (d, d - rank). The paper calls it W."""
        return np.linalg.qr(self.Q.T, mode="complete")[0][:, self.rank :]

    def take(self, rows: slice | BoolArray | IntArray) -> "System":
        """Some of the records, with the same SVD."""
        part = object.__new__(System)
        vars(part).update(vars(self))
        part._b, part._error = self._b[rows], self._error[rows]
        if self.blur.ndim == 2:
            part.blur, part._slack = self.blur[rows], self._slack[rows]
        part.n = len(part._b)
        return part

    def answered_by(self, x: FloatArray) -> "System":
        """If b had to move to be feasible, its carried error counts from where it was."""
        part = self.take(slice(None))
        if self.blur.ndim == 2:
            part.blur = self.blur + np.fmin(np.abs(x @ self.A.T - self.b), len(self.A) * self.slack)
        return part

    def with_only(self, columns: BoolArray) -> "System":
        """For columns that hold all the weights."""
        part = self.take(slice(None))
        vars(part).pop("N", None)
        part.A, part.Q, part.d = self.A[:, columns], self.Q[:, columns], int(columns.sum())
        return part

    def nearest_solution(self, to: float) -> FloatArray:
        """The least-squares solutions nearest to the point with every entry `to`."""
        x = (self.c - to * self.Q.sum(axis=1)) @ self.Q
        x += to
        return np.asarray(x)

    def refutes(self, w: FloatArray) -> BoolArray:
        """Farkas: does w·b exceed every w·A x over the box, by more than the slack explains?"""
        w = w / np.maximum(np.abs(w).max(axis=1, keepdims=True, initial=0.0), 1e-300)
        margin = np.vecdot(w, self.b) - np.maximum(w @ self.A, 0).sum(axis=1)
        return np.asarray(margin > np.vecdot(np.abs(w), self.slack))

    def shaped(self, x: FloatArray) -> FloatArray:
        """One estimate for one record, as the caller gave it."""
        return x[0] if self.single else x


@remembered
def _factored(given: Any, eps: float) -> dict[str, Any]:
    """What a System has from A alone. `eps` is the precision of the coarser of A and b."""
    (m, d), A = given.shape, given.astype(np.float64)
    U, s, Vt = np.linalg.svd(A, full_matrices=False)
    scale = float(s.max(initial=0.0)) or 1.0
    A, s = A / scale, s / scale
    # A few times the usual cutoff: a product such as A H⁻¹ is rounded more than once.
    r = int((s > min(4 * max(m, d) * precision(given), 0.1)).sum())
    lost = (s[r:].max(initial=0.0) + 4 * m * EPS) * d**0.5  # in the SVD and its cutoff
    U, s, rounding, reach = U[:, :r], s[:r], 4 * d * eps, np.abs(A).sum(axis=1)
    Q = Vt[:r] * A.any(axis=0)  # a zero column stays exactly zero
    aim, tol = max(1e-12, 4 * d * EPS), max(1e-12, 4 * d * EPS / float(s.min(initial=1.0)))
    if tol > aim:
        Q = _with_twins(A, Q)
    factors = {"A": A, "scale": scale, "rank": r, "U": U, "s": s, "Q": Q, "T": U / s}
    return factors | {
        "aim": aim,
        "tol": tol,
        "lost": lost,
        "blur": rounding * reach + lost,
        "_slack": max(1e-12, rounding) * reach + lost,
    }


def _with_twins(A: FloatArray, Q: FloatArray) -> FloatArray:
    """Columns that are equal in A, up to sign, are made so in Q.

    On a face of the box, a solver would otherwise tell them apart by the SVD's rounding.
    """
    signs = np.sign(A[np.abs(A).argmax(axis=0), np.arange(A.shape[1])])
    _, group, sizes = np.unique(A * signs, axis=1, return_inverse=True, return_counts=True)
    if len(sizes) == len(signs):
        return Q
    sums = np.zeros((len(sizes), len(Q)))
    np.add.at(sums, group.ravel(), (Q * signs).T)
    return np.ascontiguousarray((sums / sizes[:, None])[group.ravel()].T * signs)


def _errors(error: ArrayLike, shape: tuple[int, ...]) -> FloatArray:
    if type(error) is float and not error:  # as nearly always
        return np.ndarray(shape, buffer=bytes(8), strides=(0, 0))
    given = as_floats(error, "error", "(), (m,) or that of b", 0, 1, 2)
    if given.shape not in ((), shape[1:], shape) or (given < 0).any():
        raise ValueError("error must be at least 0: one number, one per equation, or like b.")
    return np.broadcast_to(given, shape)


def blocks(n: int, width: int) -> Iterator[slice]:
    """Cuts n records, each of which needs arrays of `width` entries. At least one block."""
    size = max(1, ENTRIES // max(width, 1))
    return (slice(i, i + size) for i in range(0, max(n, 1), size))


def products(Q: FloatArray) -> FloatArray:
    """(d, m²): weights @ products(Q) holds Q diag(weights) Qᵀ, so a batch takes one product."""
    return np.asarray(np.einsum("ai,bi->iab", Q, Q).reshape(Q.shape[1], -1))


def grams(Q: FloatArray, weights: FloatArray | BoolArray) -> FloatArray:
    """Q diag(w) Qᵀ for each row w. The table of products pays only if they outnumber Q's rows."""
    if len(weights) < len(Q):
        return np.asarray(Q * weights[:, None] @ Q.T)
    return np.asarray(weights @ products(Q)).reshape(len(weights), len(Q), len(Q))


def or_nan(operation: Callable[..., FloatArray], *stacks: FloatArray) -> FloatArray:
    """numpy.linalg fails a whole stack for one matrix. This gives that one NaN instead."""
    try:
        return operation(*stacks)
    except np.linalg.LinAlgError:
        if len(stacks[0]) == 1:
            return np.full_like(stacks[-1], np.nan)
        halves = zip(*(np.array_split(stack, 2) for stack in stacks), strict=True)
        return np.concatenate([or_nan(operation, *half) for half in halves])
