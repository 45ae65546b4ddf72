"""The transforms, and the noise on the logits."""

from typing import Any

import numpy as np

from vflproofs import (
    AtMost,
    Equal,
    Implementation,
    Model,
    Relations,
    claim,
    control,
    defenses,
    require,
)
from vflproofs.algebra import condition, largest, pinv, rank
from vflproofs.arrays import FloatArray
from vflproofs.defenses import Transform
from vflproofs.paper import OURS
from vflproofs.properties.helpers import by_hand
from vflproofs.properties.helpers.noise import NOISE, along_v
from vflproofs.properties.helpers.sampling import DRAWS, fresh_draws, hoeffding, seeded_draws
from vflproofs.properties.helpers.transformed import KeepingTheBias, transposed
from vflproofs.strategies import systems
from vflproofs.strategies.extras import invertible, seeded, shift
from vflproofs.strategies.families import trained
from vflproofs.strategies.special import logits


@claim(
    "def.transforms",
    place="Sections VII-A and VIII-D",
    cases=trained(invertible, shift, seeded),
    pins=["Transform", "orthonormal", "flip", "selective_flip", "permutation"],
    share=0.25,
)
@control("the bias left as it was", Transform=KeepingTheBias)
@control("Hᵀ for H", orthonormal=transposed)
@control("x′ = -x, with no shift", flip=lambda d: Transform(-np.eye(d)))
@control("the others are flipped", selective_flip=lambda s: defenses.selective_flip(-s))
@control("the inverse order", permutation=lambda order: defenses.permutation(order.argsort()))
def transforms(
    W: FloatArray,
    bias: FloatArray,
    W_act: FloatArray,
    X: FloatArray,
    active: FloatArray,
    labels: FloatArray,
    H: FloatArray,
    t: FloatArray,
    seed: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""Each transform maps the features as it says, and discloses the weights that undo that.

    They are $H x + t$, $Q x$ for an orthonormal $Q$, $1 - x$, that on chosen features, and a
    reordering. For each map $x' = H x + t$, the disclosed model has $W' H = W$ and
    $\beta' + W' t = \beta$, and the active party's weights stay.
    """
    require(rank(H) == len(H), "an invertible H")
    rng, d = np.random.default_rng(int(seed)), len(H)
    Q, signs, order = np.linalg.qr(H)[0], rng.choice([-1.0, 1.0], d), rng.permutation(d)
    maps: list[tuple[Any, Any]] = [
        (impl.Transform(H, t), lambda x: x @ H.T + t),
        (impl.Transform(H), lambda x: x @ H.T),
        (impl.orthonormal(Q), lambda x: x @ Q.T),
        (impl.flip(d), lambda x: 1 - x),
        (impl.selective_flip(signs), lambda x: np.where(signs < 0, 1 - x, x)),
        (impl.permutation(order), lambda x: x[:, order]),
    ]
    for transform, defined in maps:
        zero, units = defined(np.zeros((1, d)))[0], defined(np.eye(d))
        size = d * largest(units) + largest(zero)
        yield Equal("x′ = its definition", transform.apply(X), defined(X), unit=size)
        shown = transform.disclose(Model(W, bias, W_act))
        unit = size * largest(shown.W)
        yield Equal("W′ H = W", shown.W @ (units - zero).T, W, unit=unit)
        yield Equal("β′ + W′ t = β", shown.bias + shown.W @ zero, bias, unit=1 + unit)
        yield Equal("the active party's weights = those before", shown.W_act, W_act)


def _top_vector(A: FloatArray) -> tuple[FloatArray, float]:
    """v₁ up to its sign, by eigenvalues, and how sensitive it is to rounding."""
    require(A.any(), "A ≠ 0")
    B = pinv(A / largest(A)) @ np.diff(np.eye(len(A) + 1), axis=0)
    squares, vectors = np.linalg.eigh(B.T @ B)
    gap = 1 - squares[-2] / squares[-1]
    require(gap > 1e-3, "a σ₁ that is not repeated")
    return vectors[:, -1], condition(A) / gap


def _either(found: FloatArray, options: list[FloatArray]) -> FloatArray:
    """The paper leaves the sign of v₁ open."""
    return min(options, key=lambda option: largest(option - found))


def _without_A(z: FloatArray, A: FloatArray, alpha: Any) -> FloatArray:
    return defenses.scheme1(z, np.eye(len(A)), alpha)


@claim(
    "def.schemes",
    place="Sections VII-B and VIII-D",
    cases=logits(NOISE, matrix=True),
    pins=["noise_direction", "scheme1", "scheme2"],
    share=0.5,
)
@control("the reverse of v₁", noise_direction=lambda A: defenses.noise_direction(A)[::-1])
@control("A is ignored", scheme1=_without_A)
@control("no lift of the leading class", scheme2=along_v)
def schemes(A: FloatArray, z: FloatArray, alpha: Any, impl: Implementation) -> Relations:
    r"""Schemes 1 and 2 add the noise that the paper defines.

    Scheme 1 gives $i^*$ the greatest entry of $v_1$, and scales that vector to $\sqrt{\alpha}$.
    Scheme 2 adds $\sqrt{\alpha} v_1$, and gives $i^*$ the greatest of the sums.
    """
    v, kappa = _top_vector(A)
    found = impl.noise_direction(A)
    yield Equal("the direction = ±v₁", found, _either(found, [v, -v]), condition=kappa)
    if not impl.theirs:
        first = found[np.abs(found) > 1e-9][0]
        yield AtMost("0 ≤ its first entry that is not 0", 0, first, exact=True)
    sizes: dict[str, Any] = {"unit": largest(z) + alpha**0.5, "condition": kappa}
    for name, formula in (("scheme1", by_hand.scheme1), ("scheme2", by_hand.scheme2)):
        noisy = getattr(impl, name)(z, A, alpha)
        defined = _either(noisy, [formula(z, each, alpha) for each in (v, -v)])
        yield Equal(f"{name} = its definition", noisy, defined, **sizes)


def _one_sign(z: FloatArray, A: FloatArray, alpha: Any, seed: int) -> FloatArray:
    return z + defenses.rank_one_noise(0 * z[0], A, alpha, seed=seed)


@claim(
    "def.rank_one_noise",
    place="Theorem 4",
    cases=logits(NOISE, seeded, matrix=True),
    pins=["rank_one_noise"],
    share=0.15,
)
@control("one sign for all records", rank_one_noise=_one_sign)
def rank_one_noise(
    A: FloatArray, z: FloatArray, alpha: Any, seed: Any, impl: Implementation
) -> Relations:
    r"""Theorem 4's noise has a fair sign for each record.

    It is $\pm \sqrt{\alpha} v_1$, and the signs are independent.
    """
    require(alpha > 0, "α > 0")
    (v, kappa), many = _top_vector(A), np.resize(z, (DRAWS, z.shape[1]))
    noise = (impl.rank_one_noise(many, A, alpha, seed=int(seed)) - many) / alpha**0.5
    signs = np.sign(noise @ v)
    off, unit = largest(noise - np.outer(signs, v)), 1 + largest(z) / alpha**0.5
    yield Equal("the noise's distance from ±√α v₁ = 0", off, 0, unit=unit, condition=kappa)
    leaning = np.abs([signs.mean(), (signs[1:] * signs[:-1]).mean()])
    what = "the signs' mean, and their correlation with the next ≤ that of chance"
    yield AtMost(what, leaning, 2 * hoeffding(DRAWS - 1, 2))
    yield from seeded_draws(lambda s: impl.rank_one_noise(many[:64], A, alpha, seed=s), seed, impl)
    yield from fresh_draws(lambda none: impl.rank_one_noise(many[:64], A, alpha, seed=none))


@claim(
    "def.sensitivity",
    place=OURS,
    cases=systems(records=(), inverted=False),
    pins=["sensitivity"],
    share=0.25,
)
@control("the rows' norms", sensitivity=lambda A, p: defenses.sensitivity(A.T, p))
def sensitivity(A: FloatArray, impl: Implementation) -> Relations:
    r"""The sensitivity sums the columns' norms, and so bounds how far a share can move.

    $\Delta_p = \sum_j (\sum_i |A_{ij}|^p)^{1/p} \ge \|A (x - x')\|_p$ over the box.
    """
    for p in (1, 2):
        found, unit = impl.sensitivity(A, p), largest(A)
        defined = sum(sum(abs(entry) ** p for entry in column) ** (1 / p) for column in A.T)
        yield Equal("Δ = the sum of the columns' norms", found, defined, unit=unit)
        moves = np.linalg.norm(np.sign(A) @ A.T, p, axis=1)
        yield AtMost("the move between two corners ≤ Δ", moves, found, unit=unit)
