"""Section VI: one passive feature, seen as v = ω x + β, with neither ω nor β known."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from hypothesis import strategies as st

from vflproofs import AtMost, Equal, Implementation, Relations, claim, control, exact, require
from vflproofs.algebra import condition, largest, rank
from vflproofs.arrays import FloatArray
from vflproofs.attacks import blackbox
from vflproofs.checking import Inputs
from vflproofs.properties.helpers import figures
from vflproofs.properties.helpers.sampling import (
    DELTA,
    RUNS,
    all_samples,
    hoeffding,
    limit,
    samples,
)
from vflproofs.strategies import systems
from vflproofs.strategies.draws import INTEGERS, QUARTERS, entries, generators
from vflproofs.strategies.features import LAWS, SAMPLED, features, full_range
from vflproofs.strategies.regimes import INSIDE

VARYING = tuple(law for law in LAWS if law != "constant")
FEW = 16  # samples of a case, on which an estimate is compared with its definition
Bound = Callable[[FloatArray], FloatArray]


def _error(sample: FloatArray, estimate: FloatArray) -> FloatArray:
    return np.asarray(((sample - estimate) ** 2).mean(axis=0))


def top_end(sample: FloatArray) -> FloatArray:
    return np.asarray((1 - sample.max(axis=0)) ** 2)


def both_ends(sample: FloatArray) -> FloatArray:
    return np.asarray(top_end(sample) + sample.min(axis=0) ** 2)


class Samples(NamedTuple):
    """Of a law, with a sample in each column."""

    short: FloatArray  # many, of n values
    long: FloatArray  # one that stands for the limit, if the law has full range


def _drawn(x: FloatArray, p: FloatArray, n: Any, seed: Any, impl: Implementation) -> Samples:
    runs = RUNS // 16 if impl.theirs else RUNS  # a user's attack takes one sample a call
    long = limit(x, p, seed)
    return Samples(samples(x, p, n, seed, runs), long if full_range(x) else long[:, :0])


def _converges(guess: Bound, bound: Bound, drawn: Samples, epsilon: Any, chance: Any) -> Relations:
    """The three steps of the paper's proofs. `guess` takes samples of x to their estimates."""
    sample, long = drawn
    estimate = guess(sample)
    low = sample[:, :FEW].min(axis=0) * (bound is not top_end)  # case 1 takes no least value
    spread = sample[:, :FEW].max(axis=0) - low
    clear = np.flatnonzero(exact.rounded(spread) > 1e-6)  # v itself may round less than that away
    defined = (sample[:, clear] - low[clear]) / spread[clear]
    what = "estimate = the sample, stretched over [0, 1]"
    yield Equal(what, estimate[:, clear], defined, condition=1 / exact.rounded(spread)[clear])
    e = _error(sample, estimate)
    yield AtMost("error on a sample ≤ its bound", e, bound(sample))
    if not exact.is_exact(sample):  # exact numbers are too slow for so many samples
        what = "frequency of e ≥ ε ≤ its bound + Hoeffding's"
        yield AtMost(what, (e >= epsilon).mean(), chance + hoeffding(len(e)))
    yield Equal("estimate on a long sample of full range = x", guess(long), long)


def _misses_an_end(x: FloatArray, p: FloatArray, n: Any, epsilon: Any) -> Any:
    """A bound on the chance that a sample of n does so by √(ε/2) or more."""
    return p[(1 - x) ** 2 >= epsilon / 2].sum() ** n + p[x**2 >= epsilon / 2].sum() ** n


def _by_signed_maximum(v: FloatArray) -> FloatArray:
    top = v.max(axis=0, keepdims=True)
    return np.asarray(np.divide(v, top, out=np.zeros_like(v), where=top != 0))


@claim(
    "blackbox.case1",
    place="Section VI-A",
    cases=features(*SAMPLED, signs="β = 0"),
    rational=True,
    pins=["case1"],
)
@control("the greatest v, not the greatest |v|", case1=_by_signed_maximum)
def case1(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    epsilon: FloatArray,
    seed: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""With no bias, the attack's error vanishes.

    If $\beta = 0$, then $e \le (1 - x_{+})^2$ on every sample, so
    $\Pr(e \ge \epsilon) \le \Pr(X \le 1 - \sqrt{\epsilon})^n$. With full range, $e \to 0$.
    """
    drawn, chance = _drawn(x, p, n, seed, impl), p[(1 - x) ** 2 >= epsilon].sum() ** n
    return _converges(lambda s: impl.case1(omega * s), top_end, drawn, epsilon, chance)


@claim(
    "blackbox.case2",
    place="Section VI-B",
    cases=features(*SAMPLED, signs="ωβ > 0"),
    rational=True,
    figure=figures.convergence,
    pins=["case2"],
)
@control("a bound without the least value's term", both_ends=lambda sample: top_end(sample))
@control("the estimate of case 1", case2=blackbox.case1)
def case2(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    epsilon: FloatArray,
    seed: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""With weight and bias of one sign, the error vanishes.

    If $\omega \beta > 0$, then $e \le (1 - x_{+})^2 + x_{-}^2$ on every sample, so
    $\Pr(e \ge \epsilon)$ is at most
    $\Pr(X \le 1 - \sqrt{\epsilon / 2})^n + \Pr(X \ge \sqrt{\epsilon / 2})^n$.
    With full range, $e \to 0$.
    """
    drawn, chance = _drawn(x, p, n, seed, impl), _misses_an_end(x, p, n, epsilon)
    return _converges(lambda s: impl.case2(omega * s + beta), both_ends, drawn, epsilon, chance)


@claim(
    "blackbox.case3",
    place="Section VI-C 1",
    cases=features(*SAMPLED, signs="ωβ < 0 and |ω| ≤ |β|"),
    rational=True,
    pins=["case3_1"],
)
@control("the estimate of case 2", case3_1=blackbox.case2)
def case3(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    epsilon: FloatArray,
    seed: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""With opposite signs and a bias that dominates, the error vanishes.

    If $\omega \beta < 0$ and $|\omega| \le |\beta|$, no two $v_i$ have opposite signs, and the
    estimate of case 3.1 meets the bounds of case 2.
    """
    yield AtMost(
        "each v times the sign of ω ≤ 0", (omega * x + beta) * np.sign(omega), 0, exact=True
    )
    drawn, chance = _drawn(x, p, n, seed, impl), _misses_an_end(x, p, n, epsilon)
    yield from _converges(
        lambda s: impl.case3_1(omega * s + beta), both_ends, drawn, epsilon, chance
    )


@claim(
    "blackbox.case3_misread",
    place="Section VI-C 1",
    cases=features("n", "seed", signs="ωβ < 0 and |ω| > |β|"),
    rational=True,
    note="The paper claims only the limit. The chance for a finite sample is ours.",
)
@control("every sample of one sign is read rightly", case3_1=blackbox.case2)
def case3_misread(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    seed: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""A sample of one sign can mislead, with a chance that vanishes.

    Let $\omega \beta < 0$ and $|\omega| > |\beta|$. If no $v_i$ has the sign of $\beta$, and they
    are not all equal, case 3.1 gives the wrong candidate. No $v_i$ has that sign with chance
    $\Pr(X \ge -\beta / \omega)^n$, which tends to 0 with full range.
    """

    def misleads(sample: FloatArray) -> Any:
        return (np.sign(omega * sample + beta) != np.sign(beta)).all(axis=0)

    sample, long = _drawn(x, p, n, seed, impl)
    varies = np.ptp(sample, axis=0) > 0
    misread = sample[:, misleads(sample) & varies]
    spread = np.ptp(misread, axis=0, keepdims=True)
    right = (misread - misread.min(axis=0, keepdims=True)) / spread
    estimate = impl.case3_1(omega * misread + beta)
    yield Equal("estimate = the wrong candidate", estimate, 1 - right, condition=1 / spread)

    chance = p[abs(omega) * x >= abs(beta)].sum()  # that one v lacks the sign of β
    pairs = all_samples(len(x), 2)
    total = misleads(x[pairs]) @ p[pairs].prod(axis=0)
    yield Equal("chance, summed over all samples of two = the power", total, chance**2)
    if not exact.is_exact(x):  # exact numbers are too slow for so many samples
        distance = abs(misleads(sample).mean() - chance**n)
        yield AtMost(
            "frequency's distance from the chance ≤ Hoeffding's bound",
            distance,
            hoeffding(sample.shape[1]),
        )

    yield Equal("long samples of full range that mislead = 0", misleads(long), 0, exact=True)


def _always_rising(v: FloatArray, sign: float) -> FloatArray:
    return blackbox.known_signs(v, 1)


@claim(
    "blackbox.case3_ambiguous",
    place="Section VI-C 2",
    cases=features("n", "seed", signs="ωβ < 0 and |ω| > |β|", laws=VARYING),
    rational=True,
    pins=["case3_2"],
)
@control(
    "splitting the records does as well as ½", case3_2=lambda v, split=False: blackbox.case3_2(v)
)
@control("the rising candidate is always the right one", known_signs=_always_rising)
def case3_ambiguous(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    seed: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""When both signs occur, the attacker cannot tell x from 1 − x.

    $(\omega, \beta, x)$ and $(-\omega, \omega + \beta, 1 - x)$ give the same $v$, and in both the
    weight and bias have opposite signs. One of the two candidates meets the bound of case 2. With
    full range, giving each candidate half of the records tends to twice the error of $1/2$.
    """
    sample, long = _drawn(x, p, n, seed, impl)
    v, mirrored = omega * sample + beta, -omega * (1 - sample) + (omega + beta)
    mixed = (v.min(axis=0) < 0) & (v.max(axis=0) > 0)
    yield Equal("v of the mirrored model = v", mirrored, v, unit=abs(omega))
    yield Equal("sign of its ωβ = -1", np.sign(-omega * (omega + beta)), -1, exact=True)
    errors = [_error(sample, impl.known_signs(v, sign))[mixed] for sign in (1, -1)]
    bound = both_ends(sample[:, mixed])
    yield AtMost("error of the better candidate ≤ the bound", np.min(errors, axis=0), bound)
    yield Equal(
        "the estimate, where both signs occur = ½", impl.case3_2(v[:, mixed]), 0.5 + 0 * v[:, mixed]
    )
    if not impl.theirs:  # the paper does not say which half gets which
        few = sample[:-1, :FEW] if len(sample) > 2 else sample[:, :FEW]  # an odd number too
        few = few[:, exact.rounded(np.ptp(few, axis=0)) > 1e-3]
        rising = (few - few.min(axis=0)) / np.ptp(few, axis=0)
        second = (np.arange(len(few)) >= len(few) // 2)[:, None]
        what = "the split estimate = the rising candidate, then the falling one"
        yield Equal(
            what, impl.case3_2(few, split=True), np.where(second, 1 - rising, rising), condition=1e3
        )
    orders = long, long[::-1]
    split = sum(_error(s, impl.case3_2(omega * s + beta, split=True)) for s in orders) / 2
    half = _error(long, impl.case3_2(omega * long + beta))
    yield Equal("error of splitting, over both orders = twice that of ½", split, 2 * half)


@claim(
    "blackbox.known_signs",
    place="end of Section VI",
    cases=features(*SAMPLED, signs="any β"),
    rational=True,
    pins=["known_signs"],
)
@control("always the rising candidate", known_signs=_always_rising)
def known_signs(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    epsilon: FloatArray,
    seed: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""The sign of the weight is all that the attacker needs.

    Knowing the sign of $\omega$ gives the bounds of case 2, for any $\beta$.
    """

    def guess(sample: FloatArray) -> FloatArray:
        return np.asarray(impl.known_signs(omega * sample + beta, np.sign(omega)))

    drawn, chance = _drawn(x, p, n, seed, impl), _misses_an_end(x, p, n, epsilon)
    return _converges(guess, both_ends, drawn, epsilon, chance)


@claim(
    "blackbox.population_mean",
    place="Section VI-C 2, footnote",
    cases=features("n", "seed", signs="any β", laws=(LAWS[0], "full range")),
    note="The paper only suggests using the mean. The rule and the bound are ours.",
    pins=["population_mean"],
)
@control(
    "the candidate farther from the mean",
    population_mean=lambda v, mu: blackbox.population_mean(v, 1 - mu),
)
def population_mean(
    x: FloatArray,
    p: FloatArray,
    omega: FloatArray,
    beta: FloatArray,
    n: FloatArray,
    seed: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""A known mean picks the right candidate.

    With full range and $\mu \ne 1/2$, the chance that a sample holds 0 and 1 and still gets the
    wrong candidate is at most $\exp(-2n(\mu - 1/2)^2)$. In the limit the choice is right.
    """
    mu = float(p @ x)
    require(full_range(x) and mu != 0.5, "full range and a mean other than ½")
    rate = 2 * (mu - 0.5) ** 2
    sample = _drawn(x, p, n, seed, impl).short
    long = limit(x, p, seed, np.log(3 / DELTA) / rate)
    chosen, last = (impl.population_mean(omega * s + beta, mu) for s in (sample, long))
    wrong = (np.ptp(sample, axis=0) == 1) & (_error(sample, chosen) >= _error(1 - sample, chosen))
    bound = np.exp(-n * rate) + hoeffding(len(wrong))
    yield AtMost("frequency of a wrong choice ≤ its bound + Hoeffding's", wrong.mean(), bound)
    yield Equal("estimate on a long sample = x", last, long)
    few = sample[:, :FEW]
    clear = abs((few.mean(axis=0) - 0.5) * (mu - 0.5)) > 1e-9
    whole = np.flatnonzero((np.ptp(few, axis=0) == 1) & clear)
    nearer = [min(x, 1 - x, key=lambda each: abs(each.mean() - mu)) for x in few.T[whole]]
    what = "estimate = the candidate whose mean is nearer to μ"
    yield Equal(what, chosen.T[whole].ravel(), np.ravel(nearer))
    if not impl.theirs:  # the paper says nothing of ties
        yield Equal("the estimate on a tie = ½", impl.population_mean(omega * x + beta, 0.5), 0.5)
        ends = [impl.population_mean([0, 1, 1], mean) for mean in (0, 1)]
        yield Equal("estimates for μ = 0 and 1 = the two candidates", ends, [[1, 0, 0], [0, 1, 1]])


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


def _from_too_few(X: FloatArray, V: FloatArray) -> Any:
    d = X.shape[1]
    return blackbox.auxiliary(X[:d], V[:d])


@claim(
    "blackbox.auxiliary",
    place="start of Section VI",
    cases=systems(_known_records, records=(*INSIDE, "face", "vertex")),
    rational=True,
    note="The paper cites this attack. Least squares and the rank condition are ours.",
    pins=["auxiliary"],
)
@control("d known records are enough", auxiliary=_from_too_few)
def auxiliary(A: FloatArray, offset: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""Known records give away the weights.

    If the known records $(x_j, 1)$ have rank $d + 1$, least squares on
    $v_j = A x_j + J \beta$ recovers $A$ and $J \beta$.
    """
    Z, true = np.column_stack([X, np.ones(len(X))]), np.column_stack([A, offset])
    require(rank(Z) == Z.shape[1], "d + 1 affinely independent records")
    found = np.column_stack(impl.auxiliary(X, X @ A.T + offset))
    unit = largest(true)
    yield Equal("recovered weights = the true ones", found, true, unit=unit, condition=condition(Z))
