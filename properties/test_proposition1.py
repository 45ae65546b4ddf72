"""Proposition 1: the closed form of Half*."""

from vflproofs import Equal, Implementation, Relations, attacks, claim, control
from vflproofs.algebra import null_projector, pinv, row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.strategies import systems


@claim(
    "prop1.closed_form", place="Proposition 1", cases=systems(), rational=True, pins=["half_star"]
)
@control("½ added without the projector", half_star=lambda A, b: attacks.ls(A, b) + 0.5)
@control("LS as the nearest solution", half_star=attacks.ls)
def closed_form(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""Half* is the solution nearest to the center of the box.

    $\hat{X}_{\mathrm{half}^*} = A^{+} b + \frac{1}{2} (I - A^{+} A) 𝟏$ is the point of
    $\mathcal{S}$ nearest to $\frac{1}{2} 𝟏$.
    """
    b, d = X @ A.T, A.shape[1]
    estimate = impl.half_star(A, b)
    yield Equal("its offset from the solutions = 0", (estimate - X) @ row_projector(A), 0)
    # Every record is a solution, so this says that none is nearer.
    detour = squared(estimate - 0.5) + squared(X - estimate)
    yield Equal("‖x - ½‖² = ‖Half* - ½‖² + ‖x - Half*‖²", squared(X - 0.5), detour, unit=d)
    yield Equal("Half* = the formula", estimate, b @ pinv(A).T + null_projector(A).sum(axis=1) / 2)
