"""Sections VII-B and VIII-D: noise on the logits, and the releases that keep the label."""

from typing import Any

import numpy as np
from hypothesis import strategies as st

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
    exact,
    require,
)
from vflproofs.algebra import (
    condition,
    divergence,
    largest,
    mse,
    null_projector,
    pinv,
    rank,
    squared,
)
from vflproofs.arrays import FloatArray
from vflproofs.checking import Inputs
from vflproofs.defenses.releases import leading, lifted
from vflproofs.model import differences
from vflproofs.properties.helpers.noise import (
    SCHEMES,
    SHRUNK,
    along_v,
    direction,
    rank_one,
    top_direction,
    top_sigma,
)
from vflproofs.strategies import Distribution, systems
from vflproofs.strategies.draws import INTEGERS, entries, generators, whole
from vflproofs.strategies.extras import Drawn, budget, one_of
from vflproofs.strategies.special import logits

PLACE = "Section VII-B"
ON_TOP = "the number of classes on top after the noise = the number before"


def _noises(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    """Biased, and a function of the record."""
    A, X = inputs["A"], inputs["X"]
    if small:
        return {"noises": draw(entries(INTEGERS, len(X), len(A) + 1))}
    rng, size = draw(generators), (largest(A) or 1) * 10.0 ** whole(draw, -3, 1)
    noises = X @ rng.standard_normal((X.shape[1], len(A) + 1))
    return {"noises": size * (noises + rng.standard_normal(noises.shape))}


@claim("noise.mse_ls", place=PLACE, cases=systems(_noises, law=True), rational=True)
@control("clamped LS for LS", ls=attacks.clamped_ls)
def mse_ls(
    A: FloatArray, X: FloatArray, p: FloatArray, noises: FloatArray, impl: Implementation
) -> Relations:
    r"""Noise adds a term of its own to the error of LS.

    With $S = 𝔼\, n n^{\top}$, $d \cdot \operatorname{MSE}$ is
    $\operatorname{Tr}((I - A^{+} A) K_0) + \operatorname{Tr}(A^{+} J S J^{\top} (A^{+})^{\top})$,
    even if the noise $n$ depends on $X$.
    """
    GJ, P, d = pinv(A) @ differences(len(A) + 1), null_projector(A), A.shape[1]
    estimate, law = impl.ls(A, X @ A.T + np.diff(noises)), Distribution(noises, p)
    unit = d + squared(GJ).sum() * squared(noises)
    yield Equal(
        "a record's error = ‖P x‖² + ‖A⁺J n‖²",
        squared(X - estimate),
        squared(X @ P) + squared(noises @ GJ.T),
        unit=unit,
    )
    traces = np.trace(P @ Distribution(X, p).moment(0) + GJ @ law.moment(0) @ GJ.T)
    yield Equal(
        "measured MSE = the two traces over d", mse(X, p, estimate), traces / d, unit=p @ unit / d
    )


@claim("noise.clamping", place="after Theorem 4", cases=systems(budget))
@control("LS stays at most 1 too", clamped_ls=attacks.ls)
def clamping(A: FloatArray, X: FloatArray, alpha: FloatArray, impl: Implementation) -> Relations:
    r"""Clamping caps what noise can do.

    Under $S^*$ the MSE of LS is at least $\sigma_1^2 \alpha / d$, which grows without limit in
    $\alpha$. That of clamped LS stays at most 1.
    """
    require(alpha > 0, "α > 0")
    sigma, d = top_sigma(A), A.shape[1]
    for each in float(alpha) * np.array([1, 1e4, 1e12]):
        b = X @ A.T + np.diff(rank_one(A, each, impl)[0])
        errors = squared(X - impl.ls(A, b)) / d
        yield AtMost("σ₁²α / d ≤ the error of LS", sigma**2 * each / d, errors)
        yield AtMost(
            "the error of clamped LS ≤ 1", squared(X - impl.clamped_ls(A, b)) / d, 1, exact=True
        )


@claim("noise.scheme1_label", place=PLACE, cases=SCHEMES)
@control("noise along v₁, unchanged", scheme1=along_v)
def scheme1_label(A: FloatArray, z: FloatArray, alpha: Any, impl: Implementation) -> Relations:
    r"""Scheme 1 keeps the label, and spends its budget.

    The classes on top are the same after the noise, ties included, and $\|n\|^2 = \alpha$.
    """
    require(A.any() and alpha > 0, "A ≠ 0 and α > 0")
    noisy = impl.scheme1(z, A, alpha)
    yield Equal("the classes on top = those before", leading(noisy), leading(z), exact=True)
    yield Equal("‖n‖² = α", squared(noisy - z), alpha, unit=alpha + largest(z) * alpha**0.5)


def _ties_enclosed(A: Any, z: Any, alpha: Any) -> Relations:
    """At rank one, v is any row of A⁺J over its length."""
    require(rank(A) == 1, "rank one")
    row = next(row for row in pinv(A) @ differences(len(A) + 1) if row.any())
    v = row * np.sign(next(filter(None, row))) / np.sqrt(row @ row)
    noisy = lifted(z, z + np.sqrt(alpha) * v)
    yield Equal(ON_TOP, leading(noisy).sum(axis=1), leading(z).sum(axis=1))


@claim(
    "noise.scheme2_label.printed",
    place=PLACE,
    cases=SCHEMES,
    confirm=_ties_enclosed,
    severity="result",
    note="Whenever the noise would change the label, scheme 2 lifts the true class only as far as "
    "the new leader, and so releases a tie. Whoever breaks that tie may pick the wrong class. "
    "The paper leaves the sign of v₁ open; here its first non-zero entry is positive. For two "
    "classes the noise is then √(α/2) (1, −1), and the other sign fails on the mirrored record.",
)
def scheme2_label_printed(
    A: FloatArray, z: FloatArray, alpha: Any, impl: Implementation
) -> Relations:
    r"""Scheme 2 keeps the label, as printed.

    $\operatorname{argmax} \tilde{z} = \operatorname{argmax} z$, so the accuracy is unchanged.
    """
    require(A.any() and alpha > 0, "A ≠ 0 and α > 0")
    noisy = impl.scheme2(z, A, alpha)
    yield Equal(ON_TOP, leading(noisy).sum(axis=1), leading(z).sum(axis=1), exact=True)


@claim("noise.scheme2_label", place=PLACE, cases=SCHEMES, rational=True)
@control("no lift of the leading class", scheme2=along_v)
def scheme2_label(A: FloatArray, z: FloatArray, alpha: Any, impl: Implementation) -> Relations:
    r"""Scheme 2 keeps the label among the classes on top.

    $i^*$ is among the maxima of $\tilde{z}$. If it was the only one, it still is just if it leads
    in $z + \sqrt{\alpha} v_1$. Adding any $\delta > 0$ to $\tilde{z}_{i^*}$ removes the tie.
    """
    require(A.any() and alpha > 0, "A ≠ 0 and α > 0")
    v, noisy, top = direction(impl.scheme2, A), impl.scheme2(z, A, alpha), leading(z)
    plain = z + np.sqrt(alpha) * v
    yield Equal("i* is on top = always", leading(noisy)[top], True, exact=True)
    alone, leads = ((leading(each) == top).all(axis=1) for each in (noisy, plain))
    one = top.sum(axis=1) == 1
    if impl.theirs:  # their own rounding decides what is nearly a tie
        one &= np.diff(np.sort(plain)[:, -2:])[:, 0] > impl.tolerance * largest(plain)
    yield Equal("i* is alone on top = it leads before the lift", alone[one], leads[one], exact=True)
    raised = leading(noisy + top * 2.0**-20)
    yield Equal("the classes on top after adding δ = those before", raised, top, exact=True)
    if not exact.is_exact(A):
        yield from top_direction(A, v, condition(A))
        what, unit = "the other logits = z + √α v₁", largest(z) + alpha**0.5
        yield Equal(what, noisy[~top], plain[~top], unit=unit)


@claim("noise.scheme3_label", place="Section VIII-D", cases=SHRUNK, rational=True, pins=["scheme3"])
@control("an α above 1", scheme3=lambda z, alpha: -alpha * z + (1 + alpha))
def scheme3_label(z: FloatArray, alpha: Any, impl: Implementation) -> Relations:
    r"""Scheme 3 keeps the order of the scores.

    For $0 \le \alpha < 1$, $(1 - \alpha) z + \alpha 𝟏$ ranks the classes as $z$ does.
    """
    require(0 <= alpha < 1, "0 ≤ α < 1")
    released = impl.scheme3(z, alpha)
    yield Equal(
        "J z̃ = (1 - α) J z", np.diff(released), (1 - alpha) * np.diff(z), unit=1 + largest(z)
    )
    if not impl.theirs:  # a shift changes no score, so people leave it out
        yield Equal("z̃ = (1 - α) z + α", released, z - alpha * (z - 1), unit=1 + largest(z))
    orders = (each[:, :, None] < each[:, None] for each in (released, z))
    yield Equal("the order of each pair = that before", *orders, exact=True)


def _too_flat(c: FloatArray, epsilon: float) -> FloatArray:
    k = c.shape[1]
    return np.asarray(np.where(leading(c), 0.5 / k, (1 - 0.5 / k) / (k - 1)))


@claim(
    "noise.class_label",
    place="Section VIII-D",
    cases=logits(one_of("epsilon", (1 / 16, 1 / 64), (0.09, 1e-3, 1e-9)), scores=True),
    pins=["class_label"],
)
@control("an ε above 1/k", class_label=_too_flat)
def class_label(c: FloatArray, epsilon: Any, impl: Implementation) -> Relations:
    r"""Releasing the class alone keeps the label, at a divergence without limit.

    For $0 < \epsilon < 1/k$ the label is kept. $D(c \| \tilde{c})$ grows as $\epsilon$ falls below
    $(1 - c_{i^*}) / (k - 1)$, and is at least $(1 - c_{i^*}) \log_2(1 / \epsilon) - \log_2 k$.
    """
    k, top = c.shape[1], leading(c)
    require(0 < epsilon < 1 / k and np.allclose(c.sum(axis=1), 1, 0, 1e-13), "scores, and ε < 1/k")
    one, ladder = top.sum(axis=1) == 1, epsilon * np.array([[1], [0.5], [1e-3], [1e-100]])
    released = np.array([impl.class_label(c, each) for each in ladder[:, 0]])
    yield Equal("the classes on top = those before", leading(released) == top, True, exact=True)
    yield Equal("each other class's score = ε", released[0][~top], epsilon, unit=epsilon)
    yield Equal("the released scores' sum = 1", released.sum(axis=2), 1)
    D, rest = divergence(c, released)[:, one], (c * ~top).sum(axis=1)[one]
    low = ladder[:-1] <= rest / (k - 1)
    yield AtMost("D at ε ≤ D at a smaller ε", D[:-1][low], D[1:][low])
    yield AtMost("the bound ≤ D", -rest * np.log2(ladder) - np.log2(k), D)


def _summing_to_one(c: FloatArray, decimals: int) -> FloatArray:
    first = defenses.rounding(c, decimals)[:, :-1]
    return np.column_stack([first, 1 - first.sum(axis=1)])


@claim(
    "noise.rounding",
    place="start of Section VII",
    cases=logits(one_of("decimals", (0, 1, 2), (3, 6)), scores=True),
    rational=True,
    note="The paper only cites rounding, from earlier work, as costing no accuracy. That is so "
    "except on the records where it makes a tie.",
    pins=["rounding"],
)
@control("the last class takes what is left of 1", rounding=_summing_to_one)
def rounding(c: FloatArray, decimals: Any, impl: Implementation) -> Relations:
    r"""Rounding keeps the label among the classes on top.

    Each score goes to the nearest multiple of $10^{-p}$. $i^*$ is among the maxima of the rounded
    scores, but ties can appear.
    """
    require(c.any(axis=1).all() and decimals in range(16), "scores, and 0 to 15 decimals")
    rounded, scale = impl.rounding(c, int(decimals)), 10 ** int(decimals)
    places, move = scale * rounded, scale * (rounded - c)  # in units of the last place
    yield Equal("the rounded score = a whole number", places, np.floor(places + 0.5), unit=scale)
    yield AtMost("its distance from the score ≤ ½", np.abs(move), 0.5, unit=scale)
    if not impl.theirs:  # the paper does not say which way a half goes
        halves = scale * c - np.floor(scale * c) == 0.5
        yield Equal("the move of an exact half = +½", move[halves], 0.5, unit=scale)
    before, after = leading(c), leading(rounded)
    yield Equal("i* is on top = always", after[before], True, exact=True)
    counts = before.sum(axis=1), after.sum(axis=1)
    yield Sometimes("the number of classes on top before < the number after", *counts)
