"""What the claims about noise on the logits share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vflproofs import Equal, Implementation, Relations, defenses, exact, require
from vflproofs.algebra import pinv
from vflproofs.arrays import FloatArray
from vflproofs.model import differences
from vflproofs.strategies.extras import one_of
from vflproofs.strategies.special import logits

# Squares, so that √α is rational.
NOISE = one_of("alpha", (1, 4, 0.25, 9), (1e-6, 0.01, 100, 1e4))
SCHEMES = logits(NOISE, matrix=True)
SHRUNK = logits(one_of("alpha", (0.5, 0, 0.25, 0.75), (0.01, 0.9, 0.99)))


def top_sigma(A: FloatArray) -> float:
    require(A.any(), "A ≠ 0")
    return float(np.linalg.norm(pinv(A) @ differences(len(A) + 1), 2))


def top_direction(A: FloatArray, v: FloatArray, condition: float = 1.0) -> Relations:
    """`condition` is that of A, where the case's own leaves it out."""
    sigma = top_sigma(A)
    yield Equal("‖v₁‖ = 1", np.linalg.norm(v), 1)
    reach = np.linalg.norm(pinv(A) @ np.diff(v))
    yield Equal("‖A⁺J v₁‖ = σ₁", reach, sigma, unit=sigma, condition=condition)


def rank_one(A: FloatArray, alpha: float, impl: Implementation) -> FloatArray:
    """Some draws of Theorem 4's noise."""
    return np.asarray(impl.rank_one_noise(np.zeros((8, len(A) + 1)), A, alpha, seed=0))


def direction(scheme2: Callable[..., Any], A: FloatArray) -> FloatArray:
    """The v₁ of this scheme 2. The paper leaves its sign open, and more if σ₁ is repeated."""
    ours = defenses.noise_direction(A)
    if exact.is_exact(A):
        return ours
    z = 4 * np.eye(1, len(ours))  # a lead that the noise cannot take away
    seen = (scheme2(z, A, 1.0) - z)[0]
    return ours if np.allclose(seen, ours, 0, 1e-12) else np.asarray(seen)


def along_v(z: FloatArray, A: FloatArray, alpha: Any) -> FloatArray:
    """A control: the noise alone, with no care for the label."""
    return np.asarray(z + np.sqrt(alpha) * defenses.noise_direction(A))
