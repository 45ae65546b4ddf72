"""Remarks 7 to 9: GIA, clamping and random guesses, and why no attack is always the best."""

from typing import Any

import numpy as np
from hypothesis import strategies as st

from vflproofs import (
    AtMost,
    Equal,
    Implementation,
    Model,
    Relations,
    Sometimes,
    attacks,
    claim,
    control,
    exact,
)
from vflproofs.algebra import largest, row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.checking import Inputs
from vflproofs.geometry import chebyshev, relaxation
from vflproofs.geometry.accuracy import accuracy
from vflproofs.properties.helpers.feasibility import Hull
from vflproofs.properties.helpers.inversion import reaches
from vflproofs.properties.helpers.sampling import DRAWS, hoeffding, seeded_draws, uniform
from vflproofs.strategies import systems
from vflproofs.strategies.draws import whole
from vflproofs.strategies.extras import Drawn, points, seeded, vector
from vflproofs.strategies.families import ENUMERATED
from vflproofs.strategies.special import laws


def _two_estimates(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    """A is scaled to where the scores move, or the divergence would be flat."""
    A = inputs["A"]
    if not small and not 0.5 <= np.linalg.norm(A, 2) <= 32:
        A = A * 2.0 ** (whole(draw, 0, 4) - np.frexp(np.linalg.norm(A, 2))[1])
    return {"A": A, "offset": vector(draw, len(A), small), "pair": points(draw, 2, len(A.T), small)}


SCORED = systems(_two_estimates, inverted=False, without=("tiny scale", "huge scale"))


def _log_scores(A: FloatArray, offset: FloatArray, x: Any) -> Any:
    """For logits with the differences A x + offset. Complex and exact numbers pass through."""
    z = (x @ A.T + offset) @ np.tri(len(A) + 1, len(A), -1).T
    z = z - np.real(z).max(axis=-1, keepdims=True)
    return z - np.log(np.exp(z).sum(axis=-1, keepdims=True))


def divergence(log_p: Any, log_q: Any) -> Any:
    """D(p ‖ q)."""
    two: Any = exact.Exact(2) if exact.is_exact(log_p) else 2
    return (np.exp(log_p) * (log_p - log_q)).sum(axis=-1) / np.log(two)


def swapped(log_hat: Any, log_c: Any) -> Any:
    return divergence(log_c, log_hat)


def _convex(A: FloatArray, X: FloatArray, offset: FloatArray, pair: Any, loss: Any) -> Relations:
    log_c = _log_scores(A, offset, X)
    one, other, middle = (
        loss(_log_scores(A, offset, x), log_c) for x in (*pair, pair.sum(axis=0) / 2)
    )
    what = "the divergence at the midpoint ≤ its mean over the two ends"
    yield AtMost(what, middle, (one + other) / 2, unit=1 + np.abs(A).sum() + largest(offset))


@claim(
    "rem7.kl_convex.printed",
    place="Remark 7",
    cases=SCORED,
    severity="typo",
    note="It is convex with the arguments swapped. The remark's conclusion, that GIA ends in the "
    "feasible set, stands for the printed order too: see rem7.gia_feasible.",
)
def kl_convex_printed(
    A: FloatArray, X: FloatArray, offset: FloatArray, pair: FloatArray
) -> Relations:
    r"""GIA's objective is convex, as printed.

    $D(\hat{c} \| c)$ is a convex function of the estimate $\hat{x}$, whose scores are $\hat{c}$.
    """
    return _convex(A, X, offset, pair, divergence)


@claim("rem7.kl_convex", place="Remark 7", cases=SCORED)
@control("it is concave", swapped=lambda log_hat, log_c: -swapped(log_hat, log_c))
@control("the arguments in the printed order", swapped=divergence)
def kl_convex(A: FloatArray, X: FloatArray, offset: FloatArray, pair: FloatArray) -> Relations:
    r"""With its arguments swapped, the divergence is convex.

    $D(c \| \hat{c})$ is a convex function of the estimate $\hat{x}$.
    """
    return _convex(A, X, offset, pair, swapped)


@claim("rem7.gia_feasible", place="Remark 7", cases=SCORED)
@control("the same slope with the arguments swapped", divergence=swapped)
@control(
    "LS, which matches the scores too", gia=lambda model, c, y: attacks.ls(*model.equations(c))
)
def gia_feasible(
    A: FloatArray, X: FloatArray, offset: FloatArray, pair: FloatArray, impl: Implementation
) -> Relations:
    r"""GIA can come to rest only in the feasible set.

    With $\delta = W (\hat{x} - x)$, the slope of $D(\hat{c} \| c)$ along $\hat{x} - x$ is the
    variance of $\delta$ under $\hat{c}$, over $\ln 2$. That is positive unless $A \hat{x} = b$, so
    a step toward $x$ descends. So GIA ends in the box, and at the scores $c$.
    """
    log_c, unit = _log_scores(A, offset, X), (1 + np.abs(A).sum() + largest(offset)) ** 2
    for estimate in pair:
        away, hat = estimate - X, np.exp(_log_scores(A, offset, estimate))
        # A step along the imaginary axis differentiates with no cancellation.
        slope = divergence(_log_scores(A, offset, estimate + 1e-30j * away), log_c).imag * 1e30
        delta = np.cumsum(np.column_stack([0 * slope, away @ A.T]), axis=1)
        variance = (delta - (delta @ hat)[:, None]) ** 2 @ hat
        yield Equal("the slope = the variance over ln 2", slope, variance / np.log(2), unit=unit)
        least = hat.min() * squared(away @ A.T) / (4 * np.log(2))
        yield AtMost("min ĉ ‖A x̂ - b‖² / (4 ln 2) ≤ the slope", least, slope, unit=unit)
    sums, c = np.tri(len(A) + 1, len(A), -1), np.exp(log_c[:4])
    model, nobody = Model(sums @ A, sums @ offset), c[:, :0]
    yield from reaches(model, c, nobody, impl.gia(model, c, nobody), impl)


@claim("rem7.clamping_helps", place="Remark 7, Section VIII-A", cases=systems(), rational=True)
@control("clamping to [¼, ¾]", clamped_ls=lambda A, b: attacks.ls(A, b).clip(0.25, 0.75))
def clamping_helps(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""Clamping never hurts LS.

    On every record, clamped LS is no further from $x$ than LS is.
    """
    clamped, ls = impl.clamped_ls(A, X @ A.T), impl.ls(A, X @ A.T)
    yield Equal("clamped LS = A⁺A x, clamped", clamped, (X @ row_projector(A)).clip(0, 1))
    errors = squared(X - clamped), squared(X - ls)
    yield AtMost("the error of clamped LS ≤ that of LS", *errors, unit=A.shape[1])


def _beta(A: FloatArray, b: FloatArray, seed: int) -> FloatArray:
    return np.random.default_rng(seed).beta(2, 2, (len(b), A.shape[1]))


@claim(
    "rem8.random_gap", place="Remark 8", cases=laws(seeded), rational=True, pins=["random_guess"]
)
@control("a guess that leans to ½, as Beta(2, 2) does", random_guess=_beta)
@control("a guess that is always ½", random_guess=lambda A, b, seed: attacks.half(A, b))
def random_gap(X: FloatArray, p: FloatArray, seed: FloatArray, impl: Implementation) -> Relations:
    r"""A uniform guess loses to Half by 1/12.

    $\operatorname{MSE}(\hat{X}_{\mathrm{RG}}) - \operatorname{MSE}(\hat{X}_{\mathrm{half}})$
    is $1/12$, whatever the law of $X$.
    """
    integral = (X**2 + 4 * (X - 0.5) ** 2 + (X - 1) ** 2) / 6  # Simpson's rule is exact here
    gap = p @ (integral - (X - 0.5) ** 2)
    yield Equal("12 times the gap, by integration = 1", 12 * gap, 1)
    if exact.is_exact(X):
        return
    rng, d = np.random.default_rng([int(seed), 1]), 256 if impl.theirs else 16  # for fewer calls
    x = X[rng.choice(len(X), DRAWS // d, p=p)[:, None], rng.integers(len(X.T), size=d)]
    A = np.linspace([1], [2], d).T
    b = x @ A.T
    guess = impl.random_guess(A, b, seed=int(seed))
    yield AtMost("the guess's distance from ½ ≤ ½", largest(guess - 0.5), 0.5, exact=True)
    yield from uniform(guess)
    yield from seeded_draws(lambda own: impl.random_guess(A, b[:1], seed=own), seed, impl)
    gap = ((x - guess) ** 2 - (x - impl.half(A, b)) ** 2).mean()
    what = "the sampled gap's distance from 1/12 ≤ Hoeffding's bound"
    yield AtMost(what, abs(gap - 1 / 12), hoeffding(DRAWS))  # given x, a term's range is at most 1


def some_feasible_point(A: FloatArray, b: FloatArray) -> FloatArray:
    """CLS may return any. Ours is the one nearest to 0."""
    return attacks.cls(A, b)


@claim(
    "rem9.data_dependent",
    place="Remark 9, Section VIII-A",
    cases=systems(max_features=8, max_records=4),
)
@control("RCC2 loses to Half", absent=True, some_feasible_point=attacks.rcc2)
def data_dependent(A: FloatArray, X: FloatArray) -> Relations:
    r"""Which attack wins depends on the record.

    RCC1 and RCC2 each beat the other on some record. LS loses to Half on some record, and so does
    some point of $\mathcal{S}_F$, which CLS may return.
    """
    tried = attacks.half, attacks.ls, some_feasible_point, attacks.rcc1, attacks.rcc2
    half, ls, cls, rcc1, rcc2 = (squared(X - attack(A, X @ A.T)) for attack in tried)
    error = 4 * A.shape[1] ** 0.5 * (accuracy(A, X).point[:, 0] + relaxation.GAP**0.5)
    sizes: dict[str, Any] = {"unit": A.shape[1], "accuracy": error}
    yield Sometimes("the squared error of RCC1 < that of RCC2", rcc1, rcc2, **sizes)
    yield Sometimes("the squared error of RCC2 < that of RCC1", rcc2, rcc1, **sizes)
    yield Sometimes("the squared error of Half < that of LS", half, ls, **sizes)
    yield Sometimes("the squared error of Half < that of CLS", half, cls, **sizes)


@claim("rem9.minimax", place="Remark 9", cases=ENUMERATED)
@control("RCC2 has the least worst error", chebyshev_center=attacks.rcc2)
def minimax(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""No attack has a smaller worst error than the Chebyshev center.

    The worst error over $\mathcal{S}_F$ of Zero, Half, LS, clamped LS, CLS, Half*, RCC1 and RCC2 is
    at least that of the center.
    """
    hull, b = Hull(A, X), X @ A.T
    least, what = (
        hull.worst(impl.chebyshev_center(A, b)),
        "the center's worst squared error ≤ another attack's",
    )
    for name in ("zero", "half", "ls", "clamped_ls", "cls", "half_star", "rcc1", "rcc2"):
        other = hull.worst(getattr(attacks, name)(A, b))
        yield AtMost(what, least, other, unit=A.shape[1], accuracy=chebyshev.GAP)
