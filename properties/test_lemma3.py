"""Lemma 3: whether the effect of noise depends on how the attacker forms its equations."""

import numpy as np

from vflproofs import Equal, Implementation, Relations, claim, control
from vflproofs.algebra import pinv, squared
from vflproofs.arrays import FloatArray
from vflproofs.model import differences
from vflproofs.properties.helpers.equations import mix, mixing
from vflproofs.strategies import Distribution, systems
from vflproofs.strategies.extras import mixed, noisy


def _invariance(
    A: FloatArray, R: FloatArray, law: Distribution, solved: FloatArray, impl: Implementation
) -> Relations:
    """On the left LS is run on the noise, with the matrix `solved`. On the right is the trace."""
    kappa = mixing(A, R, R @ A)
    Jn = law._replace(X=law.X @ differences(len(A) + 1).T)  # its moment is J S Jᵀ
    yield Equal(
        "the error added under R J = the error added under J",
        law.p @ squared(impl.ls(solved, Jn.X @ R.T)),
        np.trace(pinv(A) @ Jn.moment(0) @ pinv(A).T),
        unit=squared(pinv(A)).sum() * law.p @ squared(Jn.X),
        condition=kappa,
    )


@claim(
    "lem3.invariance.printed",
    place="Lemma 3",
    cases=systems(mixed, noisy, records=()),
    severity="result",
    note="The proof takes the rows of A = J W to be independent, which the statement does not ask, "
    "and which fails whenever d < k − 1. There the best noise depends on the attacker's R. "
    "Theorem 4 stands, for the attacker who uses J.",
)
def invariance_printed(
    A: FloatArray, R: FloatArray, noise: FloatArray, p_noise: FloatArray, impl: Implementation
) -> Relations:
    r"""Mixing the equations leaves the effect of noise unchanged, as printed.

    Let $S = 𝔼\, n n^{\top}$. For every invertible $R$,
    $\operatorname{Tr}((R J W)^{+} R J S (R J)^{\top} ((R J W)^{+})^{\top})$ equals
    $\operatorname{Tr}((J W)^{+} J S J^{\top} ((J W)^{+})^{\top})$.
    """
    return _invariance(A, R, Distribution(noise, p_noise), R @ A, impl)


@claim(
    "lem3.invariance",
    place="Lemma 3",
    cases=systems(mixed, noisy, rank="m", records=()),
    rational=True,
)
@control("R J for J, but the same A", mix=lambda R, A: A)
def invariance(
    A: FloatArray, R: FloatArray, noise: FloatArray, p_noise: FloatArray, impl: Implementation
) -> Relations:
    r"""Mixing independent equations leaves the effect of noise unchanged.

    If $J W$ has rank $k - 1$, then for every invertible $R$,
    $\operatorname{Tr}((R J W)^{+} R J S (R J)^{\top} ((R J W)^{+})^{\top})$ equals
    $\operatorname{Tr}((J W)^{+} J S J^{\top} ((J W)^{+})^{\top})$.
    """
    return _invariance(A, R, Distribution(noise, p_noise), mix(R, A), impl)
