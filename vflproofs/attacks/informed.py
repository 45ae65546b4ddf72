"""Attackers who know the defense and its public settings, but not its secrets or random draws.

Those on a transform or on noise return equations, for any white-box attack. Those on a scheme take
the released logits, or the logarithms of the scores, and return the true ones up to a shift.
"""

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray, as_floats, as_records, widened
from vflproofs.attacks.blackbox import auxiliary
from vflproofs.attacks.learning import Learner
from vflproofs.attacks.whitebox import half_star, ls
from vflproofs.defenses.releases import leading, noise_direction, scheme1
from vflproofs.defenses.transforms import selective_flip
from vflproofs.geometry.system import System

__all__ = [
    "flip_signs",
    "known_records",
    "learned",
    "project_noise",
    "undo_flip",
    "undo_scheme1",
    "undo_scheme2",
    "undo_scheme3",
]
Equations = tuple[FloatArray, FloatArray]


def undo_flip(A: ArrayLike, b: ArrayLike, s: ArrayLike | None = None) -> Equations:
    """The equations before the features with s = -1 were flipped; by default all were."""
    A, b = _equations(A, b)
    flip = selective_flip(-np.ones(A.shape[1]) if s is None else as_records(s, "s", A.shape[1]))
    return A @ flip.H, b - A @ flip.t


def flip_signs(A: ArrayLike, b: ArrayLike, mu: ArrayLike, *, selective: bool = False) -> FloatArray:
    """Guesses s for `undo_flip` from many records and the features' means μ.

    `selective` decides for each feature, which is sound at rank d. Otherwise it is all or none.
    """
    Q, seen = System.of(A).Q, np.atleast_2d(half_star(A, b)).mean(axis=0) - 0.5
    agreement = seen * ((as_records(mu, "mu", Q.shape[1]) - 0.5) @ Q.T @ Q)
    return np.where(
        (agreement if selective else np.full_like(seen, agreement.sum())) < 0, -1.0, 1.0
    )


def known_records(X: ArrayLike, B: ArrayLike, b: ArrayLike, *, shifted: bool = True) -> Equations:
    """The equations behind any transform, from records X (n, d) whose right sides were B (n, m).

    It takes d + 1 affinely independent records, or d independent ones if nothing was `shifted`.
    """
    A, offset = auxiliary(X, B)
    if not shifted:
        A, offset = ls(X, np.transpose(B)), np.zeros_like(offset)
    return A, widened(as_records(b, "b", len(A))) - offset


def project_noise(A: ArrayLike, b: ArrayLike) -> Equations:
    """The k - 2 equations that rank-one noise does not touch. With two classes none is left."""
    A, b = _equations(A, b)
    C = System.of(np.diff(noise_direction(A))[None]).N.T
    kept = C @ A
    # What is left of a lost equation is rounding, which must not count as one.
    U, s, _ = np.linalg.svd(kept, full_matrices=False)
    C = U[:, s > System.of(A).tol * np.linalg.norm(A, 2)].T @ C
    return C @ A, b @ C.T


def undo_scheme1(z: ArrayLike, A: ArrayLike, alpha: float) -> FloatArray:
    """The label is kept, and the noise depends on nothing else."""
    top = leading(z := as_floats(z, "z", "(k,) or (n, k)", 1, 2)) * 1.0
    return np.asarray(z - (scheme1(top, A, alpha) - top))


def undo_scheme2(z: ArrayLike, A: ArrayLike, alpha: float) -> FloatArray:
    """After a tie the true label's logit is lost, and comes back as -∞, the logit of a 0 score."""
    if not 0 <= alpha < np.inf:
        raise ValueError(f"alpha, the noise budget, must be at least 0, but is {alpha!r}.")
    v = noise_direction(A)
    top = leading(z := widened(as_records(z, "z", len(v))))
    label = np.where(top, v, np.inf).argmin(axis=-1, keepdims=True)
    lost = (np.arange(len(v)) == label) & (top.sum(axis=-1, keepdims=True) > 1)
    return np.where(lost, -np.inf, z - np.sqrt(alpha) * v)


def undo_scheme3(z: ArrayLike, alpha: float) -> FloatArray:
    """It only shrinks the logits, by the factor 1 - α."""
    if not 0 <= alpha < 1:
        raise ValueError(f"alpha must be in [0, 1), but is {alpha!r}.")
    return as_floats(z, "z", "(k,) or (n, k)", 1, 2) / (1 - alpha)


def learned(X: ArrayLike, seen: ArrayLike, new: ArrayLike, *, seed: int = 0) -> FloatArray:
    """Against any defense: regresses known records X (n, d) on what was `seen` of them, (n, p).

    Each feature of the `new` records gets a blend of a ridge regression and random trees: the one
    that did best on the known records that they had not been fitted to.
    """
    X, seen = as_floats(X, "X", "(n, d)", 2), as_floats(seen, "seen", "(n, p)", 2)
    given = as_records(new, "new", seen.shape[1])
    if not 5 <= len(X) == len(seen):
        raise ValueError(f"X and seen need the same 5 or more rows, not {len(X)} and {len(seen)}.")
    x = Learner(X, seen, seed)(np.atleast_2d(given).astype(np.float64))
    return np.asarray(x[0] if given.ndim == 1 else x)


def _equations(A: ArrayLike, b: ArrayLike) -> Equations:
    A = as_floats(A, "A", "(m, d)", 2)
    return A, widened(as_records(b, "b", len(A)))
