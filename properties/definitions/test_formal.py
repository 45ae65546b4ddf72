"""Theorems 3 and 4 are proved of whatever meets a definition in proofs/Statements.v. Ours do.

Those of LS, Half* and RCC2 are the paper's own claims, which that file names.
"""

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Relations, claim, control, defenses, require
from vflproofs.algebra import largest, pinv, row_projector
from vflproofs.arrays import FloatArray
from vflproofs.properties.helpers.transformed import transposed
from vflproofs.strategies import Distribution, systems


@claim("def.h_star", place="Theorem 3", cases=systems(law=True), pins=["h_star"], share=0.5)
@control("-U Vᵀ for -V Uᵀ", h_star=lambda A, K0: transposed(defenses.h_star(A, K0).H))
@control("V Uᵀ for -V Uᵀ", h_star=lambda A, K0: defenses.Transform(-defenses.h_star(A, K0).H))
def h_star(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    r"""H* comes from a singular value decomposition, as Coq's is_h_star asks.

    There are orthonormal $U$ and $V$, and $s \ge 0$, with
    $A^{+} A K_0 = U \operatorname{diag}(s) V^{\top}$ and $H^* = -V U^{\top}$.
    """
    K0, eye = Distribution(X, p).moment(0), np.eye(A.shape[1])
    H, M, unit = impl.h_star(A, K0).H, row_projector(A) @ K0, np.trace(K0)
    # The factors are not unique, so they are read from H: if it is right, -H M = V diag(s) Vᵀ.
    s, V = np.linalg.eigh(-H @ M)
    U = -H.T @ V
    yield Equal("UᵀU = I", U.T @ U, eye)
    yield Equal("H* = -V Uᵀ", H, -V @ U.T)
    yield Equal("U diag(s) Vᵀ = A⁺A K₀", U * s @ V.T, M, unit=len(M) * unit)
    yield AtMost("0 ≤ s", 0, s, unit=len(M) * unit)


def _second(A: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.svd(pinv(A) @ np.diff(np.eye(len(A) + 1), axis=0)).Vh[1])


@claim("def.noise_direction", place="Theorem 4", cases=systems(records=()), share=0.5)
@control("the second singular vector", noise_direction=_second)
@control("the reverse of v₁", noise_direction=lambda A: defenses.noise_direction(A)[::-1])
def noise_direction(A: FloatArray, impl: Implementation) -> Relations:
    r"""The noise's direction is a top singular vector, as Coq's is_top_direction asks.

    For $B = A^{+} J$ it is a unit eigenvector of $B^{\top} B$, and no eigenvalue is greater than
    its own.
    """
    require(A.any(), "A ≠ 0")
    B = pinv(A / largest(A)) @ np.diff(np.eye(len(A) + 1), axis=0)
    v, gram = impl.noise_direction(A), B.T @ B
    top, unit = v @ gram @ v, np.trace(gram)
    yield Equal("‖v‖² = 1", v @ v, 1)
    yield Equal("BᵀB v = its eigenvalue times v", gram @ v, top * v, unit=unit)
    yield AtMost("each eigenvalue of BᵀB ≤ that of v", np.linalg.eigvalsh(gram), top, unit=unit)
