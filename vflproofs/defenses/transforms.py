"""Defenses that keep the scores (Sections VII-A and VIII-D): the model is shown for x′ = H x + t.

The attacker estimates x′ and takes it for x. Its error is always measured against x.
"""

import numpy as np
from numpy.typing import ArrayLike

from vflproofs import exact, training
from vflproofs.arrays import FloatArray, as_floats, as_given, as_records, precision
from vflproofs.geometry.system import System
from vflproofs.model import Model


class Transform:
    """x′ = H x + t, with H invertible."""

    def __init__(self, H: ArrayLike, t: ArrayLike | None = None) -> None:
        self.H = as_floats(H, "H", "(d, d)", 2).copy()
        d = len(self.H)
        self.t = as_floats(np.zeros(d) if t is None else t, "t", "(d,)", 1).copy()
        if self.H.shape != (d, d) or self.t.shape != (d,):
            shapes = f"{self.H.shape} and {self.t.shape}"
            raise ValueError(f"H and t must have shapes (d, d) and (d,), but have {shapes}.")
        if System.of(H).rank < d:
            raise ValueError("H must be invertible, or no model on H x can give the same scores.")

    def __repr__(self) -> str:
        return f"Transform({self.H!r}, {self.t!r})"

    def apply(self, x: ArrayLike) -> FloatArray:
        """x′, for one record or many. It may leave the box."""
        return np.asarray(as_records(x, "x", len(self.H)) @ self.H.T + self.t)

    def disclose(self, model: Model) -> Model:
        """Keeps the trained model and reveals W′ = W H⁻¹ and β′ = β - W′ t (Remark 6)."""
        if model.d != len(self.H):
            raise ValueError(f"model has {model.d} passive features, but H is for {len(self.H)}.")
        W = exact.solve(self.H.T, model.W.T).T
        return Model(W.astype(model.W.dtype), model.bias - W @ self.t, model.W_act, link=model.link)

    def retrain(
        self,
        x: ArrayLike,
        labels: ArrayLike,
        active: ArrayLike | None = None,
        *,
        l2: float = 1e-4,
        k: int | None = None,
        start: Model | None = None,
    ) -> Model:
        """Minimizes the training loss on x′ and the active party's features (Proposition 4).

        `start` is a model for x′, such as the disclosed one. It only saves time.
        """
        X = self.apply(as_floats(x, "x", "(n, d)", 2))
        if active is not None:
            Y = as_floats(active, "active", "(n, d_act)", 2)
            if len(Y) != len(X):
                raise ValueError(f"x has {len(X)} records, but active has {len(Y)}.")
            X = np.hstack([X, Y])
        return training.fit(X, labels, l2=l2, k=k, start=start).split(range(len(self.H)))


def orthonormal(H: ArrayLike) -> Transform:
    """x′ = H x, with HᵀH = I."""
    given = as_given(H, "H", "(d, d)", 2)
    transform = Transform(given)
    if not np.allclose(given.T @ given, np.eye(len(given)), 0, precision(given) ** 0.5):
        raise ValueError("H must be orthonormal, HᵀH = I. For any invertible H, use Transform(H).")
    return transform


def h_star(A: ArrayLike, K0: ArrayLike) -> Transform:
    """The orthonormal H that hurts LS most (Theorem 3): -V Uᵀ, where A⁺A K₀ = U Σ Vᵀ.

    K0 is E[X Xᵀ]. H* is not unique when A⁺A K₀ is singular, but its effect on LS is.
    """
    Q, K0 = System.of(A).Q, as_floats(K0, "K0", "(d, d)", 2)
    if K0.shape != (Q.shape[1],) * 2:
        raise ValueError(f"K0 must have shape {(Q.shape[1],) * 2}, but has shape {K0.shape}.")
    U, _, Vt = np.linalg.svd(Q.T @ Q @ K0)
    return Transform(-Vt.T @ U.T)


def flip(d: int) -> Transform:
    """x′ = 1 - x."""
    return selective_flip(-np.ones(d))


def selective_flip(s: ArrayLike) -> Transform:
    """x′_i = 1 - x_i where s_i = -1, and x_i where s_i = 1."""
    s = as_floats(s, "s", "(d,)", 1)
    if not (np.abs(s) == 1).all():
        raise ValueError(f"s must hold 1 (keep) or -1 (flip) for each feature, not {s.tolist()}.")
    return Transform(np.diag(s), (1 - s) / 2)


def permutation(order: ArrayLike) -> Transform:
    """x′_i = x_{order[i]}."""
    order = as_floats(order, "order", "(d,)", 1)
    if sorted(order) != list(range(len(order))):
        raise ValueError(f"order must hold each of 0..{len(order) - 1} once, not {order.tolist()}.")
    return Transform(np.eye(len(order))[order.astype(np.intp)])
