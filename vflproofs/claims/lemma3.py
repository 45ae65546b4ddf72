"""Lemma 3: whether the effect of noise depends on how the attacker forms its equations."""

from typing import Any

import numpy as np
from hypothesis import strategies as st

from vflproofs import attacks
from vflproofs.arrays import FloatArray
from vflproofs.checking import Equal, Inputs, Relations, claim, control, require
from vflproofs.claims.algebra import condition, pinv, rank, squared
from vflproofs.claims.families import noisy, systems
from vflproofs.model import differences
from vflproofs.strategies import Distribution, invertible_matrices
from vflproofs.strategies.linear import has_rank


def _mixed(draw: st.DrawFn, inputs: Inputs, small: bool) -> dict[str, Any]:
    return {"R": draw(invertible_matrices(len(inputs["A"]), small=small))}


def _invariance(A: FloatArray, R: FloatArray, law: Distribution, solved: FloatArray) -> Relations:
    """On the left LS is run on the noise, with the matrix `solved`. On the right is the trace."""
    require(rank(R) == len(R), "an invertible R")
    Jn = law._replace(X=law.X @ differences(len(A) + 1).T)  # its moment is J S Jᵀ
    yield Equal(
        "the error added under R J = the error added under J",
        law.p @ squared(attacks.ls(solved, Jn.X @ R.T)),
        np.trace(pinv(A) @ Jn.moment(0) @ pinv(A).T),
        unit=squared(pinv(A)).sum() * law.p @ squared(Jn.X),
        # The second is huge where rounding in R A has put its rank in doubt.
        condition=max(condition(R), condition(R @ A) / condition(A)),
    )


@claim(
    "lem3.invariance.printed",
    place="Lemma 3",
    cases=systems(_mixed, noisy, records=()),
    severity="result",
    note="The proof takes the rows of A = J W to be independent, which the statement does not ask, "
    "and which fails whenever d < k − 1. There the best noise depends on the attacker's R. "
    "Theorem 4 stands, for the attacker who uses J.",
)
def invariance_printed(
    A: FloatArray, R: FloatArray, noise: FloatArray, p_noise: FloatArray
) -> Relations:
    r"""Mixing the equations leaves the effect of noise unchanged, as printed.

    Let $S = 𝔼\, n n^{\top}$. For every invertible $R$,
    $\operatorname{Tr}((R J W)^{+} R J S (R J)^{\top} ((R J W)^{+})^{\top})$ equals
    $\operatorname{Tr}((J W)^{+} J S J^{\top} ((J W)^{+})^{\top})$.
    """
    return _invariance(A, R, Distribution(noise, p_noise), R @ A)


@claim("lem3.invariance", place="Lemma 3", cases=systems(_mixed, noisy, rank="m", records=()))
@control("R J for J, but the same A", keep=True)
def invariance(
    A: FloatArray, R: FloatArray, noise: FloatArray, p_noise: FloatArray, keep: bool = False
) -> Relations:
    r"""Mixing independent equations leaves the effect of noise unchanged.

    If $J W$ has rank $k - 1$, then for every invertible $R$,
    $\operatorname{Tr}((R J W)^{+} R J S (R J)^{\top} ((R J W)^{+})^{\top})$ equals
    $\operatorname{Tr}((J W)^{+} J S J^{\top} ((J W)^{+})^{\top})$.
    """
    require(has_rank(A, "m"), "rank k - 1")
    return _invariance(A, R, Distribution(noise, p_noise), A if keep else R @ A)
