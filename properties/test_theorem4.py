"""Theorem 4: the noise that hurts LS most, for a given budget."""

from collections.abc import Callable

import numpy as np

from vflproofs import attacks, defenses
from vflproofs.algebra import pinv, squared
from vflproofs.arrays import FloatArray
from vflproofs.checking import AtMost, Equal, Relations, claim, control, require
from vflproofs.model import differences
from vflproofs.strategies.extras import budget, noisy
from vflproofs.strategies.families import systems


def top_sigma(A: FloatArray) -> float:
    require(A.any(), "A ≠ 0")
    return float(np.linalg.norm(pinv(A) @ differences(len(A) + 1), 2))


def _shift(A: FloatArray, noise: FloatArray) -> FloatArray:
    """How far each value of the noise moves LS, squared. LS is linear, so b plays no part."""
    return squared(attacks.ls(A, np.diff(noise, axis=1)))


def rank_one(A: FloatArray, alpha: float) -> FloatArray:
    return defenses.rank_one_noise(np.zeros((8, len(A) + 1)), A, alpha, seed=0)


@claim("thm4.value", place="Theorem 4", cases=systems(noisy, records=()))
@control("σ₁ not squared", power=1)
def value(A: FloatArray, noise: FloatArray, p_noise: FloatArray, power: int = 2) -> Relations:
    r"""The budget bounds what noise can add to the error of LS.

    Let $\sigma_1$ be the greatest singular value of $A^{+} J$. Every $S \succeq 0$ with
    $\operatorname{Tr} S \le \alpha$ has
    $\operatorname{Tr}(A^{+} J S J^{\top} (A^{+})^{\top}) \le \sigma_1^2 \alpha$.
    """
    bound = top_sigma(A) ** power * (p_noise @ squared(noise))  # the least α that allows this noise
    yield AtMost("added error ≤ σ₁²α", p_noise @ _shift(A, noise), bound, unit=bound)


@claim("thm4.optimal", place="Theorem 4", cases=systems(budget, noisy))
@control("the same noise on every logit, S = αI/k", best=lambda A, a: a**0.5 * np.eye(len(A) + 1))
def optimal(
    A: FloatArray,
    X: FloatArray,
    alpha: FloatArray,
    noise: FloatArray,
    p_noise: FloatArray,
    best: Callable[[FloatArray, float], FloatArray] = rank_one,
) -> Relations:
    r"""Noise along one direction reaches that bound.

    Let $v_1$ be the right singular vector for $\sigma_1$. Then $S^* = \alpha v_1 v_1^{\top}$ has
    trace $\alpha$ and reaches $\sigma_1^2 \alpha$, and $v_1$ maximizes $\|A^{+} J n\|$ over
    unit $n$.
    """
    require(alpha > 0, "α > 0")
    most, n, b = top_sigma(A) ** 2 * alpha, best(A, float(alpha)), X @ A.T
    yield Equal("Tr S* = α", squared(n).mean(), alpha, unit=alpha)
    yield Equal("added error = σ₁²α", _shift(A, n).mean(), most, unit=most)
    after = np.mean([squared(X - attacks.ls(A, b + np.diff(each))) for each in n], axis=0)
    before = squared(X - attacks.ls(A, b))
    yield Equal("a record's error with noise = without + σ₁²α", after, before + most, unit=len(A.T))
    rivals = noise[noise.any(axis=1)]
    rivals = _shift(A, rivals) / squared(rivals) * alpha
    yield AtMost(
        "added error in another direction ≤ along v₁", rivals, _shift(A, n).mean(), unit=most
    )
