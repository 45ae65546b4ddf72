"""Proposition 2: RCC1, from a semidefinite relaxation."""

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Relations, attacks, claim, control, require
from vflproofs.algebra import pinv
from vflproofs.arrays import FloatArray
from vflproofs.checking.drawing import such_that
from vflproofs.errors import UnsolvedError
from vflproofs.geometry import programs, relaxation
from vflproofs.geometry.accuracy import accuracy
from vflproofs.geometry.programs import RESIDUAL, SDP_GAP
from vflproofs.geometry.projection import project
from vflproofs.geometry.system import System
from vflproofs.properties.helpers.feasibility import (
    certified,
    leaning,
    rcc1_error,
    relaxed_point,
    unique_and_feasible,
)
from vflproofs.strategies import systems
from vflproofs.strategies.families import SOLVER_SDP_FEATURES
from vflproofs.strategies.regimes import INSIDE

CASES = systems(rank="below d", records=INSIDE, max_records=2, sdp=True)
WIDE = CASES._replace(
    aims=("many features",),
    generate=lambda aim, _: such_that(
        CASES.generate(aim, None), lambda case: len(case["A"].T) > 20
    ),
)


def _printed_alpha(A: FloatArray, certificate: dict[str, FloatArray]) -> FloatArray:
    """Our dual keeps to the box by itself, where the printed one needs a greater α."""
    return np.maximum(certificate["alpha"], np.abs(certificate["y"] @ A))


def centered(q: FloatArray) -> FloatArray:
    return q - 0.5


@claim(
    "prop2.dual_formula",
    place="Proposition 2",
    cases=CASES,
    condition="the feasible set reaches inside the box",
    severity="implicit",
    note="This is the usual Slater condition. Without it the dual may have no minimizer.",
    program="SDP",
    pins=["rcc1"],
)
@control("q + ½ in g", centered=lambda q: q + 0.5)
@control("RCC2 for RCC1", rcc1=attacks.rcc2)
@control("the same above 20 features", cases=WIDE, rcc1=attacks.rcc2)
def dual_formula(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""The printed formula gives the relaxed center.

    Let $A$ have rank below $d$.
    Let $Q = \sum \alpha_i a_i a_i^{\top}$ and $g = \sum \alpha_i (q_i - \frac{1}{2}) a_i$, where
    $\alpha \ge 0$ minimizes $g^{\top} Q^{-1} g + \sum \alpha_i q_i (1 - q_i)$ subject to
    $Q \succeq I$. Then $q - N Q^{-1} g$ is the solution of the primal relaxation, and the minimum
    is its squared radius.
    """
    b, name = X @ A.T, impl.solver or programs.REFERENCE  # ours gives the other side
    system, primal = System(A, b), impl.rcc1(A, b)
    rcc2 = project(system, 0.5).x
    inside = ((X > 0) & (X < 1)).all(axis=1) | (np.minimum(rcc2, 1 - rcc2) > 1e-6).all(axis=1)
    require(inside.all(), "a feasible point strictly inside the box")
    ours = certified(A, b, "rcc1")
    yield from relaxed_point(A, ours.x, Sigma := ours.certificate["Sigma"])
    # Where another solver is too slow, ours proposes α. Meeting Tr Σ shows that it is a minimizer.
    wide, N = A.shape[1] > SOLVER_SDP_FEATURES, system.N
    alphas = _printed_alpha(A, ours.certificate) if wide else programs.rcc1_dual(system, name)
    if (rows := np.flatnonzero(~np.isfinite(alphas).all(axis=1))).size:
        raise UnsolvedError(f"{name} did not solve the dual.", rows, name)
    errors = 2 * SDP_GAP**0.5 + accuracy(A, X, impl.outside).point
    for alpha, q, x, value, gap, error in zip(
        alphas, b @ pinv(A).T, primal, np.linalg.trace(Sigma), ours.gap, errors, strict=True
    ):
        Q, g = N.T * alpha @ N, N.T @ (alpha * centered(q))
        u = np.linalg.solve(Q, g)
        yield AtMost("I ≤ Q", 1, np.linalg.eigvalsh(Q)[0], unit=1 + alpha.max())
        yield Equal("the formula = RCC1", q - N @ u, x, accuracy=error)
        yield Equal(
            "the dual's minimum = the primal's maximum",
            g @ u + alpha @ (q * (1 - q)),
            value,
            unit=1 + alpha.sum(),
            accuracy=SDP_GAP + RESIDUAL * alpha.sum() + gap,
        )


@claim(
    "prop2.unique_feasible",
    place="Proposition 2",
    cases=systems(max_records=4, sdp=True),
    program="SDP",
)
@control("Half* for RCC1", rcc1=attacks.half_star)
@control("a feasible point that depends on the features' order", rcc1=leaning)
def unique_feasible(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""RCC1 is unique and feasible.

    $\hat{X}_{\mathrm{RCC1}}$ does not depend on the choice of $N$, and lies in $\mathcal{S}_F$.
    """
    residual, point, _ = accuracy(A, X, impl.outside)
    residual += 0 if impl.outside else relaxation.residual(System.of(A))
    error = rcc1_error(impl) + point
    estimate = impl.rcc1(A, X @ A.T)
    return unique_and_feasible(impl.rcc1, estimate, A, X, residual, error)
