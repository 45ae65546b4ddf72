"""Section IX: features with few values, and what the MSE does not measure."""

import numpy as np
from hypothesis import strategies as st

from vflproofs import (
    Equal,
    Implementation,
    Relations,
    Sometimes,
    attacks,
    claim,
    control,
    exact,
    require,
)
from vflproofs.algebra import mse
from vflproofs.arrays import FloatArray
from vflproofs.strategies.draws import INTEGERS, entries, generators, whole
from vflproofs.strategies.extras import Drawn
from vflproofs.strategies.regimes import SMALL
from vflproofs.strategies.special import Regimes, among, family, laws

PAIRS: Regimes = {
    SMALL: lambda case: among(INTEGERS, case["A"]),
    "weights of one size": lambda case: np.ptp(np.abs(case["A"])) == 0,
    "a heavier binary feature": lambda case: np.ptp(np.abs(case["A"])) > 0,
}


def _binary_and_real(draw: st.DrawFn, aim: str) -> Drawn:
    if aim == SMALL:
        a, n = draw(entries(INTEGERS[1:], 2)), whole(draw, 1, 4)
        X = [draw(entries((0, 1), n)), draw(entries((0.5, 0.25, 0.75), n))]
    else:
        rng = draw(generators)
        a = rng.choice([-1, 1], 2) * 10.0 ** rng.uniform(-9, 9)
        a[1] *= 1 if aim == "weights of one size" else rng.uniform(0.01, 1)
        X = [rng.integers(0, 2, 16).astype(float), rng.uniform(1e-6, 1 - 1e-6, 16)]
    return {"A": [sorted(a, key=abs, reverse=True)], "X": np.transpose(X)}


@claim(
    "exp.binary_feature",
    place="Section IX",
    cases=family(PAIRS, _binary_and_real, batch="X"),
    rational=True,
    note="The paper gives the one example. The general case is ours.",
)
@control("clamping the second feature", ls=attacks.clamped_ls)
def binary_feature(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""A binary feature can make one equation enough for two unknowns.

    $x_1 + x_2 = 1/2$ with a binary $x_1$ has one solution in the box, $(0, 1/2)$. So has any
    $a_1 x_1 + a_2 x_2 = b$ with $|a_1| \ge |a_2| > 0$, if the true $x_2$ is inside $(0, 1)$.
    """
    require(A.shape == (1, 2) and abs(A[0, 0]) >= abs(A[0, 1]) > 0, "|a₁| ≥ |a₂| > 0")
    inside = (X[:, 1] >= 1e-9) & (X[:, 1] <= 1 - 1e-9)
    require((((X[:, 0] == 0) | (X[:, 0] == 1)) & inside).all(), "a binary x₁ and 0 < x₂ < 1")
    ones = A / A
    for a, b, x in ((ones, 0.5 * ones[:, :1], np.array([[0, 0.5]])), (A, X @ A.T, X)):
        second = np.hstack([impl.ls(a[:, 1:], b - a[0, 0] * first) for first in (0, 1)])
        fits = (second >= 0) & (second <= 1)
        yield Equal("the number of solutions in the box = 1", fits.sum(axis=1), 1, exact=True)
        found = np.column_stack([fits[:, 1], (second * fits).sum(axis=1)])
        yield Equal("that solution = x", found, x, condition=abs(a[0, 0] / a[0, 1]))


def cycled(X: FloatArray, impl: Implementation) -> FloatArray:
    return np.asarray(impl.permutation(np.roll(range(X.shape[1]), 1)).apply(X))


@claim("exp.mse_is_not_privacy", place="Section IX", cases=laws(), rational=True)
@control("an estimate that keeps one feature", cycled=lambda X, impl: X[:, :1] + 0 * X)
def mse_is_not_privacy(X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    r"""An estimate with a positive MSE can still give the record away.

    If $\hat{X}$ is $X$ with its features in another order, $\operatorname{MSE}$ can be positive,
    yet $H(X | \hat{X}) = 0$: given the estimate, one value of $X$ has all of the probability.
    """
    estimate = cycled(X, impl)
    yield Sometimes("0 < the MSE", 0, mse(X, p, estimate))
    points = map(exact.rounded, (X, estimate))  # which keeps simple fractions apart
    same, alike = ((each[:, None] == each).all(axis=2) for each in points)
    posterior = ((alike & same) * p).sum(axis=1) / (alike * p).sum(axis=1)
    yield Equal("the chance of the true x, given its estimate = 1", posterior, 1, exact=True)
