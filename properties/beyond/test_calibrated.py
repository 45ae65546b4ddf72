"""Results of our own: what calibrated noise on the passive party's share guarantees."""

from collections.abc import Callable
from math import ceil
from typing import Any

import numpy as np

from vflproofs import (
    AtMost,
    Equal,
    Implementation,
    Relations,
    Sometimes,
    attacks,
    claim,
    control,
    defenses,
    require,
)
from vflproofs.algebra import largest, pinv, rank, row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.paper import OURS
from vflproofs.properties.helpers.sampling import DRAWS, fresh_draws, seeded_draws, uniform
from vflproofs.strategies import systems
from vflproofs.strategies.extras import budget, one_of, seeded

PRIVACY = one_of("epsilon", (1, 2, 0.5), (0.1, 5))
REPEATS, MEANS = 16, 512  # queries of one record, and how many of their means are judged
Defense = Callable[..., FloatArray]


def _noise(defense: Defense, A: FloatArray, X: FloatArray, setting: Any, seed: Any, n: int) -> Any:
    """(n, m) draws, on each of the records in turn."""
    sent = defense(np.resize(X, (n, X.shape[1])), A, setting, seed=int(seed))
    return np.diff(sent) - np.resize(X @ A.T, (n, len(A)))


def _follows(
    cdf: Callable[[FloatArray], FloatArray],
    defense: Defense,
    A: FloatArray,
    X: FloatArray,
    setting: Any,
    seed: Any,
    impl: Implementation,
) -> Relations:
    """That a defense adds independent noise of this law to each entry of A x."""
    yield from uniform(cdf(_noise(defense, A, X, setting, seed, ceil(DRAWS / len(A)))))
    yield from seeded_draws(lambda own: defense(X[[0, 0]], A, setting, seed=own), seed, impl)
    yield from fresh_draws(lambda none: defense(X[[0, 0]], A, setting, seed=none))
    yield Equal("the first logit that is sent = 0", defense(X, A, setting, seed=0)[:, 0], 0)
    if not impl.theirs:
        alone, first = defense(X[0], A, setting, seed=0), defense(X[:1], A, setting, seed=0)[0]
        yield Equal("one record alone = a batch of one", alone, first, unit=np.abs(A).sum())


def _log_ratio(sent: FloatArray, own: FloatArray, other: FloatArray, scale: Any) -> FloatArray:
    """Of the Laplace densities of a message, under two shares."""
    return np.asarray((np.abs(sent - other) - np.abs(sent - own)).sum(axis=-1) / scale)


def _too_little(x: FloatArray, A: FloatArray, epsilon: float, seed: int) -> FloatArray:
    return defenses.laplace(x, A, epsilon / 0.95, seed=seed)


@claim(
    "new.laplace_dp", place=OURS, cases=systems(PRIVACY, seeded, inverted=False), pins=["laplace"]
)
@control("a scale that is 5% too small", laplace=_too_little)
def laplace_dp(
    A: FloatArray, X: FloatArray, epsilon: Any, seed: Any, impl: Implementation
) -> Relations:
    r"""Calibrated Laplace noise is differentially private.

    With the scale $\Delta_1 / \epsilon$ on each entry of $A x$, where $\Delta_1$ sums the columns'
    1-norms, a release is $\epsilon$-private between any two records. If $X$ is $0$ or $𝟏$ with
    equal chance, every attack has an MSE of at least $e^\epsilon / (1 + e^\epsilon)^2$.
    """
    require(A.any() and epsilon > 0, "A ≠ 0 and ε > 0")
    scale, unit = np.abs(A).sum() / epsilon, len(A) * (epsilon + 40)

    def cdf(noise: FloatArray) -> FloatArray:
        return np.asarray(0.5 - np.sign(noise) * np.expm1(-np.abs(noise) / scale) / 2)

    yield from _follows(cdf, impl.laplace, A, X, epsilon, seed, impl)
    noise = _noise(impl.laplace, A, X, epsilon, seed, 64)
    # The records, and the corners that each equation sets furthest apart.
    shares = np.vstack([X, A > 0, A < 0]) @ A.T
    ratios = _log_ratio(
        shares[:, None, None] + noise[:4, None], shares[:, None, None], shares, scale
    )
    yield AtMost("the log ratio of two records' densities ≤ ε", ratios.max(), epsilon, unit=unit)
    ones = A.sum(axis=1)
    posterior = 1 / (
        1 + np.exp(_log_ratio(np.vstack([noise, noise + ones]), 0 * ones, ones, scale))
    )
    least, risk = np.exp(epsilon) / (1 + np.exp(epsilon)) ** 2, posterior * (1 - posterior)
    yield AtMost("the bound ≤ the best attack's error, for each release", least, risk.min())


def _delta(g: Any, epsilon: Any) -> Any:
    """∫ max(0, p - e^ε q), for unit Gaussians that are g apart."""
    from scipy.integrate import fixed_quad

    def excess(u: FloatArray) -> FloatArray:
        return np.asarray(-np.expm1(epsilon - g * u - g * g / 2) * np.exp(-u * u / 2))

    start = np.clip(epsilon / g - g / 2, -12, 12)
    return fixed_quad(excess, start, 12, n=200)[0] / np.sqrt(2 * np.pi) if start < 12 else 0.0


def _too_much(x: FloatArray, A: FloatArray, deviation: float, seed: int) -> FloatArray:
    return defenses.gaussian(x, A, 1.05 * deviation, seed=seed)


@claim(
    "new.gaussian_bound",
    place=OURS,
    cases=systems(budget, PRIVACY, seeded),
    pins=["gaussian", "gaussian_delta"],
)
@control("the same bound for clamped LS, which is biased", ls=attacks.clamped_ls)
@control("a deviation that is 5% too large", gaussian=_too_much)
@control("δ at twice the ε", gaussian_delta=lambda A, s, e: defenses.gaussian_delta(A, s, 2 * e))
def gaussian_bound(
    A: FloatArray, X: FloatArray, alpha: Any, epsilon: Any, seed: Any, impl: Implementation
) -> Relations:
    r"""Gaussian noise bounds the error of unbiased attacks, and is approximately private.

    With the deviation $s = \sqrt{\alpha}$, an unbiased estimate of $A^{+} A x$ has a squared error
    of at least $s^2 \|A^{+}\|_F^2$, and LS meets it. With $g = \Delta_2 / s$, a release is
    $(\epsilon, \delta)$-private for
    $\delta = \Phi(g/2 - \epsilon/g) - e^\epsilon \Phi(-g/2 - \epsilon/g)$.
    """
    from scipy.special import ndtr

    require(A.any() and alpha > 0 and epsilon > 0, "A ≠ 0, α > 0 and ε > 0")
    s, m, x, G = alpha**0.5, len(A), X[0], pinv(A)
    yield from _follows(lambda noise: ndtr(noise / s), impl.gaussian, A, X, s, seed, impl)
    # These 2 m points have the noise's mean and covariance, which is all that a linear attack sees.
    b, seen = A @ x + s * m**0.5 * np.vstack([np.eye(m), -np.eye(m)]), row_projector(A) @ x
    bound, unit = alpha * squared(G).sum(), len(x) + alpha * squared(G).sum()
    yield Equal(
        "the error of LS = s² ‖A⁺‖²", squared(impl.ls(A, b) - seen).mean(), bound, unit=unit
    )
    spare = np.linalg.svd(A)[0][:, rank(A) :]  # directions of b that hold noise alone
    mix = np.random.default_rng(int(seed)).normal(size=(len(x), spare.shape[1]))
    other = G + mix @ spare.T * largest(G)
    error = squared(b @ other.T - seen).mean()
    yield AtMost("s² ‖A⁺‖² ≤ the error of another unbiased attack", bound, error, unit=unit)
    delta = impl.gaussian_delta(A, s, epsilon)
    g = np.linalg.norm(A, axis=0).sum() / s
    yield Equal("δ = the integral at g", delta, _delta(g, epsilon))
    farthest = np.linalg.norm(np.vstack([X - x, np.sign(A)]) @ A.T, axis=1).max() / s
    yield Equal("δ with no weights = 0", impl.gaussian_delta(0 * A, s, epsilon), 0)
    yield AtMost("the integral for two records ≤ δ", _delta(farthest, epsilon), delta)


def _stored(x: FloatArray, A: FloatArray, deviation: float, seed: int) -> FloatArray:
    return np.tile(defenses.gaussian(x[0], A, deviation, seed=seed), (len(x), 1))


@claim("new.noise_repeats", place=OURS, cases=systems(budget, PRIVACY, seeded, inverted=False))
@control("one stored draw for every query", gaussian=_stored)
def noise_repeats(
    A: FloatArray, X: FloatArray, alpha: Any, epsilon: Any, seed: Any, impl: Implementation
) -> Relations:
    r"""Fresh noise wears off when a record is queried again.

    $T$ draws on one record turn $\epsilon$ into $T \epsilon$, and $s^2$ into $s^2 / T$. One stored
    draw per record keeps the guarantee.
    """
    from scipy.special import ndtr

    require(A.any() and alpha > 0 and epsilon > 0, "A ≠ 0, α > 0 and ε > 0")
    s, m, x = alpha**0.5, len(A), X[:1]
    fresh = _noise(impl.gaussian, A, x, s, seed, REPEATS * ceil(MEANS / m))
    yield from uniform(ndtr(fresh.reshape(REPEATS, -1, m).mean(axis=0) * REPEATS**0.5 / s))
    corners = np.vstack([A > 0, A < 0]) @ A.T
    own, other = corners[:m, None], corners[m:, None]
    noise, scale = _noise(impl.laplace, A, x, epsilon, seed, REPEATS), np.abs(A).sum() / epsilon
    ratios, unit = _log_ratio(own + noise, own, other, scale), REPEATS * m * (epsilon + 40)
    total = ratios.sum(axis=1).max()
    yield AtMost("the log ratio of T fresh draws ≤ T ε", total, REPEATS * epsilon, unit=unit)
    yield Sometimes("ε < the log ratio of T fresh draws", epsilon, total)
    stored = [_noise(defenses.laplace, A, x, epsilon, seed, 1) for _ in range(2)]
    yield Equal("the release of a stored draw = the one before", *stored, exact=True)
