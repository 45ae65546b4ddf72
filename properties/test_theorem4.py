"""Theorem 4: the noise that hurts LS most, for a given budget."""

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Relations, claim, control, require
from vflproofs.algebra import squared
from vflproofs.arrays import FloatArray
from vflproofs.properties.helpers.noise import rank_one, top_direction, top_sigma
from vflproofs.strategies import systems
from vflproofs.strategies.extras import budget, noisy


def _shift(A: FloatArray, noise: FloatArray, impl: Implementation) -> FloatArray:
    """How far each value of the noise moves LS, squared. LS is linear, so b plays no part."""
    return squared(impl.ls(A, np.diff(noise, axis=1)))


@claim("thm4.value", place="Theorem 4", cases=systems(noisy, records=()))
@control("σ₁ not squared", top_sigma=lambda A: top_sigma(A) ** 0.5)
def value(A: FloatArray, noise: FloatArray, p_noise: FloatArray, impl: Implementation) -> Relations:
    r"""The budget bounds what noise can add to the error of LS.

    Let $\sigma_1$ be the greatest singular value of $A^{+} J$. Every $S \succeq 0$ with
    $\operatorname{Tr} S \le \alpha$ has
    $\operatorname{Tr}(A^{+} J S J^{\top} (A^{+})^{\top}) \le \sigma_1^2 \alpha$.
    """
    bound = top_sigma(A) ** 2 * (p_noise @ squared(noise))  # the least α that allows this noise
    yield AtMost("added error ≤ σ₁²α", p_noise @ _shift(A, noise, impl), bound, unit=bound)


def _on_each_in_turn(z: FloatArray, A: FloatArray, alpha: float, seed: int) -> FloatArray:
    return np.asarray(z + alpha**0.5 * np.resize(np.eye(z.shape[1]), z.shape))


@claim("thm4.optimal", place="Theorem 4", cases=systems(budget, noisy))
@control("the same noise on every logit, S = αI/k", rank_one_noise=_on_each_in_turn)
def optimal(
    A: FloatArray,
    X: FloatArray,
    alpha: FloatArray,
    noise: FloatArray,
    p_noise: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""Noise along one direction reaches that bound.

    Let $v_1$ be the right singular vector for $\sigma_1$. Then $S^* = \alpha v_1 v_1^{\top}$ has
    trace $\alpha$ and reaches $\sigma_1^2 \alpha$, and $v_1$ maximizes $\|A^{+} J n\|$ over
    unit $n$.
    """
    require(alpha > 0, "α > 0")
    most, n, b = top_sigma(A) ** 2 * alpha, rank_one(A, float(alpha), impl), X @ A.T
    yield Equal("Tr S* = α", squared(n).mean(), alpha, unit=alpha)
    added = _shift(A, n, impl).mean()
    yield Equal("added error = σ₁²α", added, most, unit=most)
    after = np.mean([squared(X - impl.ls(A, b + np.diff(each))) for each in n], axis=0)
    before = squared(X - impl.ls(A, b))
    yield Equal("a record's error with noise = without + σ₁²α", after, before + most, unit=len(A.T))
    rivals = noise[noise.any(axis=1)]
    rivals = _shift(A, rivals, impl) / squared(rivals) * alpha
    yield AtMost("added error in another direction ≤ along v₁", rivals, added, unit=most)
    yield from top_direction(A, impl.noise_direction(A))
