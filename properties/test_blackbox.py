"""Section VI: one passive feature, seen as v = ω x + β, with neither ω nor β known."""

from collections.abc import Callable
from typing import Any

import numpy as np
from hypothesis import strategies as st
from vflproofs.properties.helpers import figures
from vflproofs.properties.helpers.sampling import (
    DELTA,
    by_chance,
    hoeffding,
    limit,
    samples,
)

from vflproofs.algebra import Attack, condition, largest, rank
from vflproofs.arrays import FloatArray
from vflproofs.attacks import blackbox
from vflproofs.checking import AtMost, Equal, Inputs, Relations, claim, control, require
from vflproofs.strategies.draws import INTEGERS, QUARTERS, entries, generators
from vflproofs.strategies.families import systems
from vflproofs.strategies.features import LAWS, SAMPLED, features, full_range
from vflproofs.strategies.regimes import INSIDE

VARYING = tuple(law for law in LAWS if law != "constant")
Bound = Callable[[FloatArray], FloatArray]


def _error(sample: FloatArray, estimate: FloatArray) -> FloatArray:
    return np.asarray(((sample - estimate) ** 2).mean(axis=0))


def _top(sample: FloatArray) -> FloatArray:
    return np.asarray((1 - sample.max(axis=0)) ** 2)


def _both_ends(sample: FloatArray) -> FloatArray:
    return np.asarray(_top(sample) + sample.min(axis=0) ** 2)


def _converges(
    guess: Bound, bound: Bound, chance: float, *law: FloatArray, epsilon: FloatArray
) -> Relations:
    """The three steps of the paper's proofs. `guess` takes samples of x to their estimates."""
    x, p, n, seed = law
    sample, long = samples(x, p, n, seed), limit(x, p, seed)[:, : full_range(x)]
    e = _error(sample, guess(sample))
    yield AtMost("error on a sample ≤ its bound", e, bound(sample))
    what = "frequency of e ≥ ε ≤ its bound + Hoeffding's"
    yield from by_chance(what, (e >= epsilon).mean, chance, x)
    yield Equal("estimate on a long sample of full range = x", guess(long), long)


def _like_case2(guess: Bound, bound: Bound, *law: FloatArray, epsilon: FloatArray) -> Relations:
    x, p, n, _ = law
    chance = p[(1 - x) ** 2 >= epsilon / 2].sum() ** n + p[x**2 >= epsilon / 2].sum() ** n
    return _converges(guess, bound, chance, *law, epsilon=epsilon)


def _by_signed_maximum(v: FloatArray) -> FloatArray:
    top = v.max(axis=0, keepdims=True)
    return np.asarray(np.divide(v, top, out=np.zeros_like(v), where=top != 0))


@claim(
    "blackbox.case1", place="Section VI-A", cases=features(*SAMPLED, signs="β = 0"), rational=True
)
@control("the greatest v, not the greatest |v|", attack=_by_signed_maximum)
def case1(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    epsilon: FloatArray,
    seed: FloatArray,
    attack: Attack = blackbox.case1,
) -> Relations:
    r"""With no bias, the attack's error vanishes.

    If $\beta = 0$, then $e \le (1 - x_{+})^2$ on every sample, so
    $\Pr(e \ge \epsilon) \le \Pr(X \le 1 - \sqrt{\epsilon})^n$. With full range, $e \to 0$.
    """
    chance = p[(1 - x) ** 2 >= epsilon].sum() ** n
    return _converges(lambda s: attack(omega * s), _top, chance, x, p, n, seed, epsilon=epsilon)


@claim(
    "blackbox.case2",
    place="Section VI-B",
    cases=features(*SAMPLED, signs="ωβ > 0"),
    rational=True,
    figure=figures.convergence,
)
@control("a bound without the least value's term", bound=_top)
def case2(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    epsilon: FloatArray,
    seed: FloatArray,
    bound: Bound = _both_ends,
) -> Relations:
    r"""With weight and bias of one sign, the error vanishes.

    If $\omega \beta > 0$, then $e \le (1 - x_{+})^2 + x_{-}^2$ on every sample, so
    $\Pr(e \ge \epsilon)$ is at most
    $\Pr(X \le 1 - \sqrt{\epsilon / 2})^n + \Pr(X \ge \sqrt{\epsilon / 2})^n$.
    With full range, $e \to 0$.
    """
    law = x, p, n, seed
    return _like_case2(lambda s: blackbox.case2(omega * s + beta), bound, *law, epsilon=epsilon)


@claim(
    "blackbox.case3",
    place="Section VI-C 1",
    cases=features(*SAMPLED, signs="ωβ < 0 and |ω| ≤ |β|"),
    rational=True,
)
@control("the estimate of case 2", attack=blackbox.case2)
def case3(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    epsilon: FloatArray,
    seed: FloatArray,
    attack: Attack = blackbox.case3_1,
) -> Relations:
    r"""With opposite signs and a bias that dominates, the error vanishes.

    If $\omega \beta < 0$ and $|\omega| \le |\beta|$, no two $v_i$ have opposite signs, and the
    estimate of case 3.1 meets the bounds of case 2.
    """
    yield AtMost(
        "each v times the sign of ω ≤ 0", (omega * x + beta) * np.sign(omega), 0, exact=True
    )
    law = x, p, n, seed
    yield from _like_case2(lambda s: attack(omega * s + beta), _both_ends, *law, epsilon=epsilon)


@claim(
    "blackbox.case3_misread",
    place="Section VI-C 1",
    cases=features("n", "seed", signs="ωβ < 0 and |ω| > |β|"),
    rational=True,
    note="The paper claims only the limit. The chance for a finite sample is ours.",
)
@control("every sample of one sign is read rightly", read=lambda right: right)
def case3_misread(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    seed: FloatArray,
    read: Bound = lambda right: 1 - right,
) -> Relations:
    r"""A sample of one sign can mislead, with a chance that vanishes.

    Let $\omega \beta < 0$ and $|\omega| > |\beta|$. If no $v_i$ has the sign of $\beta$, and they
    are not all equal, case 3.1 gives the wrong candidate. No $v_i$ has that sign with chance
    $\Pr(X \ge -\beta / \omega)^n$, which tends to 0 with full range.
    """

    def misleads(sample: FloatArray) -> Any:
        return (np.sign(omega * sample + beta) != np.sign(beta)).all(axis=0)

    sample, long = samples(x, p, n, seed), limit(x, p, seed)[:, : full_range(x)]
    bad = sample[:, misleads(sample) & (np.ptp(sample, axis=0) > 0)]
    spread = np.ptp(bad, axis=0, keepdims=True)
    right = (bad - bad.min(axis=0, keepdims=True)) / spread
    estimate = blackbox.case3_1(omega * bad + beta)
    yield Equal("estimate = the wrong candidate", estimate, read(right), condition=1 / spread)
    single, pairs = p[abs(omega) * x >= abs(beta)].sum(), np.indices((len(x),) * 2).reshape(2, -1)
    total = misleads(x[pairs]) @ p[pairs].prod(axis=0)
    yield Equal("chance, summed over all samples of two = the power", total, single**2)
    yield from by_chance(
        "frequency's distance from the chance ≤ Hoeffding's bound",
        lambda: abs(misleads(sample).mean() - single**n),
        0,
        x,
    )
    yield Equal("long samples of full range that mislead = 0", misleads(long), 0, exact=True)


@claim(
    "blackbox.case3_ambiguous",
    place="Section VI-C 2",
    cases=features("n", "seed", signs="ωβ < 0 and |ω| > |β|", laws=VARYING),
    rational=True,
)
@control("splitting the records does as well as ½", factor=1)
@control("the rising candidate is always the right one", signs=(1,))
def case3_ambiguous(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    seed: FloatArray,
    factor: int = 2,
    signs: tuple[int, ...] = (1, -1),
) -> Relations:
    r"""When both signs occur, the attacker cannot tell x from 1 − x.

    $(\omega, \beta, x)$ and $(-\omega, \omega + \beta, 1 - x)$ give the same $v$, and in both the
    weight and bias have opposite signs. One of the two candidates meets the bound of case 2. With
    full range, giving each candidate half of the records tends to twice the error of $1/2$.
    """
    sample, long = samples(x, p, n, seed), limit(x, p, seed)[:, : full_range(x)]
    v, mirrored = omega * sample + beta, -omega * (1 - sample) + (omega + beta)
    mixed = (v.min(axis=0) < 0) & (v.max(axis=0) > 0)
    yield Equal("v of the mirrored model = v", mirrored, v, unit=abs(omega))
    yield Equal("sign of its ωβ = -1", np.sign(-omega * (omega + beta)), -1, exact=True)
    errors = [_error(sample, blackbox.known_signs(v, sign))[mixed] for sign in signs]
    bound = _both_ends(sample[:, mixed])
    yield AtMost("error of the better candidate ≤ the bound", np.min(errors, axis=0), bound)
    orders = long, long[::-1]
    split = sum(_error(s, blackbox.case3_2(omega * s + beta, split=True)) for s in orders) / 2
    half = _error(long, blackbox.case3_2(omega * long + beta))
    yield Equal("error of splitting, over both orders = twice that of ½", split, factor * half)


@claim(
    "blackbox.known_signs",
    place="end of Section VI",
    cases=features(*SAMPLED, signs="any β"),
    rational=True,
)
@control("always the rising candidate", known=np.abs)
def known_signs(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    epsilon: FloatArray,
    seed: FloatArray,
    known: Callable[[Any], Any] = np.sign,
) -> Relations:
    r"""The sign of the weight is all that the attacker needs.

    Knowing the sign of $\omega$ gives the bounds of case 2, for any $\beta$.
    """

    def guess(sample: FloatArray) -> FloatArray:
        return blackbox.known_signs(omega * sample + beta, known(omega))

    return _like_case2(guess, _both_ends, x, p, n, seed, epsilon=epsilon)


@claim(
    "blackbox.population_mean",
    place="Section VI-C 2, footnote",
    cases=features("n", "seed", signs="any β", laws=(LAWS[0], "full range")),
    note="The paper only suggests using the mean. The rule and the bound are ours.",
)
@control("the candidate farther from the mean", told=lambda mu: 1 - mu)
def population_mean(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    seed: FloatArray,
    told: Callable[[float], float] = float,
) -> Relations:
    r"""A known mean picks the right candidate.

    With full range and $\mu \ne 1/2$, the chance that a sample holds 0 and 1 and still gets the
    wrong candidate is at most $\exp(-2n(\mu - 1/2)^2)$. In the limit the choice is right.
    """
    mu = float(p @ x)
    require(full_range(x) and mu != 0.5, "full range and a mean other than ½")
    rate = 2 * (mu - 0.5) ** 2
    sample, long = samples(x, p, n, seed), limit(x, p, seed, np.log(3 / DELTA) / rate)
    chosen, last = (blackbox.population_mean(omega * s + beta, told(mu)) for s in (sample, long))
    wrong = (np.ptp(sample, axis=0) == 1) & (_error(sample, chosen) >= _error(1 - sample, chosen))
    bound = np.exp(-n * rate) + hoeffding()
    yield AtMost("frequency of a wrong choice ≤ its bound + Hoeffding's", wrong.mean(), bound)
    yield Equal("estimate on a long sample = x", last, long)


def _known_records(draw: st.DrawFn, inputs: Inputs, small: bool) -> dict[str, Any]:
    """An offset, and more records where there are too few to span the box."""
    (m, d), X = inputs["A"].shape, inputs["X"]
    lacking = max(0, d + 1 - len(X))
    if small:
        more, offset = draw(entries(QUARTERS, lacking, d)), draw(entries(INTEGERS, m))
    else:
        rng = draw(generators)
        more, offset = rng.random((lacking, d)), rng.normal(0, np.abs(inputs["A"]).max(), m)
    return {"X": np.vstack([X, more]), "offset": offset}


@claim(
    "blackbox.auxiliary",
    place="start of Section VI",
    cases=systems(_known_records, records=(*INSIDE, "face", "vertex")),
    rational=True,
    note="The paper cites this attack. Least squares and the rank condition are ours.",
)
@control("d known records are enough", used=lambda X: X[: X.shape[1]])
def auxiliary(
    A: FloatArray, offset: FloatArray, X: FloatArray, used: Bound = lambda X: X
) -> Relations:
    r"""Known records give away the weights.

    If the known records $(x_j, 1)$ have rank $d + 1$, least squares on
    $v_j = A x_j + J \beta$ recovers $A$ and $J \beta$.
    """
    Z, true = np.column_stack([X, np.ones(len(X))]), np.column_stack([A, offset])
    require(rank(Z) == Z.shape[1], "d + 1 affinely independent records")
    found = np.column_stack(blackbox.auxiliary(used(X), used(X) @ A.T + offset))
    unit = largest(true)
    yield Equal("recovered weights = the true ones", found, true, unit=unit, condition=condition(Z))
