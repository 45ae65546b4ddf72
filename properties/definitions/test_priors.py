"""The attackers who know more than the paper's: a law, the features' values, or other records."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from vflproofs import (
    AtMost,
    Equal,
    Implementation,
    InfeasibleError,
    Relations,
    attacks,
    claim,
    control,
)
from vflproofs.algebra import pinv
from vflproofs.arrays import FloatArray
from vflproofs.attacks import informed
from vflproofs.paper import OURS
from vflproofs.strategies.extras import one_of, seeded
from vflproofs.strategies.plain import integer_systems

# No sum of the values below is at the very edge of such an error.
INEXACT = integer_systems(one_of("error", (0, 0.3), (0, 1.1)), seeded)
LEVELS = ([0, 1], [0, 0.25, 1], [1, 0.5, 0.75, 0.5])


def _nearest_in_the_cell(
    found: FloatArray, center: Any, A: FloatArray, b: FloatArray, error: Any, impl: Implementation
) -> Relations:
    """By Karush, Kuhn and Tucker: the way to the center is a sum of the walls' outward normals."""
    from scipy.optimize import nnls

    near, length = 1e-7 + 4 * impl.tolerance, np.linalg.norm(A, axis=1).clip(1)
    rows, eye = A / length[:, None], np.eye(A.shape[1])
    normals = np.vstack([eye, -eye, rows, -rows])
    miss = (found @ A.T - b) / length
    beyond = np.hstack([found - 1, -found, miss - error / length, -miss - error / length])
    yield AtMost("the estimate's distance beyond a wall of the cell ≤ 0", beyond, 0, accuracy=near)
    rest = [
        nnls(normals.T * touched, way)[1]
        for touched, way in zip(beyond >= -near, center - found, strict=True)
    ]
    yield Equal("the way to the center, less the walls' normals = 0", rest, 0, accuracy=10 * near)


def _observed(A: FloatArray, X: FloatArray, size: Any, seed: Any) -> tuple[FloatArray, Any]:
    """b, and its error: one number, or one for each equation, of which some may be 0."""
    rng = np.random.default_rng(int(seed))
    error = size * rng.integers(2, size=len(A)) if rng.random() < 0.5 else float(size)
    return X @ A.T + error * rng.choice([-0.9, 0, 0.9], (len(X), len(A))), error


def _options(error: Any) -> dict[str, Any]:
    """None for an exact b, so that a function without that keyword is judged there."""
    return {"error": error} if np.any(error) else {}


@claim("def.prior", place=OURS, cases=INEXACT, pins=["prior"], share=0.25)
@control("RCC2 for it", prior=lambda A, b, rows, **how: attacks.rcc2(A, b, **how))
def prior(A: FloatArray, X: FloatArray, error: Any, seed: Any, impl: Implementation) -> Relations:
    r"""The attack with a prior is a Gaussian's conditional mean, projected on the cell.

    Let $\mu$ and $C$ be the mean and covariance of $N$ other rows, and
    $S = (1 - \rho) C + \rho I \operatorname{Tr} C / d$, with $\rho = 2 / N$ kept between $0.01$
    and $1$. If all rows are equal, $S = I / 12$. For an error $e$ in $b$, it is the point of the
    cell nearest to $\mu + S A^{\top} (A S A^{\top} + e^2 I / 3)^{+} (b - A \mu)$.
    """
    rng, d = np.random.default_rng(int(seed)), A.shape[1]
    b, error = _observed(A, X, error, seed)
    for N in (1, 2, 10, 300):
        rows = rng.beta(2, 5, (N, d)).cumsum(axis=1) / np.arange(1, d + 1)
        mu, C, rho = rows.mean(axis=0), np.cov(rows.T, bias=True), np.clip(2 / N, 0.01, 1)
        S = (1 - rho) * C + rho * np.eye(d) * np.trace(C) / d if N > 1 else np.eye(d) / 12
        center = mu + (b - A @ mu) @ pinv(A @ S @ A.T + np.eye(len(A)) * error**2 / 3) @ A @ S
        found = impl.prior(A, b, rows, **_options(error))
        yield from _nearest_in_the_cell(found, center, A, b, error, impl)


@claim("def.shared_mean", place=OURS, cases=INEXACT, pins=["shared_mean"], share=0.25)
@control("RCC2 for it", shared_mean=attacks.rcc2)
def shared_mean(
    A: FloatArray, X: FloatArray, error: Any, seed: Any, impl: Implementation
) -> Relations:
    r"""The attack with a shared mean projects the mean of its own estimates.

    Each estimate is the point of its cell nearest to $\mu 𝟏$, where $\mu$ is the mean of all
    their entries, pulled toward $1/2$ with the weight $1/301$. RCC2 is the same with $\mu = 1/2$.
    """
    b, error = _observed(A, X, error, seed)
    found = impl.shared_mean(A, b, **_options(error))
    yield from _nearest_in_the_cell(found, (300 * found.mean() + 0.5) / 301, A, b, error, impl)
    yield from _nearest_in_the_cell(attacks.rcc2(A, b, error=error), 0.5, A, b, error, impl)


def attack_named(name: str, X: FloatArray) -> Callable[..., FloatArray]:
    return partial(getattr(attacks, name), **({"auxiliary": X} if name == "prior" else {}))


def _never_refusing(name: str, X: FloatArray) -> Callable[..., FloatArray]:
    return lambda A, b, **_: attack_named(name, X)(A, b, infeasible="nearest")


@claim("def.infeasible", place=OURS, cases=integer_systems(), share=0.1)
@control("the nearest b, whatever is asked", attack_named=_never_refusing)
def infeasible(A: FloatArray, X: FloatArray) -> Relations:
    r"""An attack on the feasible set deals with a b that has none as it is told to.

    By default it refuses and names the record. It can instead mark the record with NaN, or answer
    with a point whose $A x$ is the nearest to $b$, as that of CLS is.
    """
    b = np.stack([A @ X[0], 2 * np.abs(A).sum(axis=1)])
    nearest = attacks.cls(A, b) @ A.T
    cell = {"error": 1e-3}
    ways: list[tuple[str, dict[str, float]]] = [("rcc1", {}), ("rcc2", {}), ("rcc2", cell)]
    ways += [("chebyshev_center", {}), ("prior", {}), ("shared_mean", {})]
    for name, options in ways:
        attack, refused = partial(attack_named(name, X), A, b, **options), []
        try:
            attack()
        except InfeasibleError as error:
            refused = list(error.rows)
        yield Equal("the records that are refused = the second", refused == [1], True, exact=True)
        marked = np.isnan(attack(infeasible="nan")).mean(axis=1)
        yield Equal("the records that are marked = the second", marked, [0, 1], exact=True)
        found = attack(infeasible="nearest") @ A.T
        yield Equal("A x for the nearest b = that of CLS", found, nearest, accuracy=2e-3)


def _values(d: int, rng: np.random.Generator) -> list[Any]:
    """At most one feature is continuous, and two may be a one-hot category."""
    values: list[Any] = [np.eye(2)] if rng.random() < 0.4 else []
    values += [LEVELS[i] for i in rng.integers(len(LEVELS), size=d - 2 * len(values))]
    if rng.random() < 0.6:
        values[-1] = None
    return [values[i] for i in rng.permutation(len(values))]


def _combinations(values: list[Any]) -> FloatArray:
    """One a row, with NaN for the continuous feature."""
    options = [[np.nan] if each is None else np.unique(each, axis=0) for each in values]
    return np.array([np.hstack(picks) for picks in product(*options)])


def _fitting(A: FloatArray, b: FloatArray, error: Any, every: FloatArray) -> list[FloatArray]:
    """Each combination that explains b: with its continuous feature least, and greatest."""
    free, slack = np.isnan(every[0]), error + np.full(len(A), 1e-9)
    a, rest = A[:, free].sum(axis=1), b - np.nan_to_num(every) @ A.T
    ends = np.sort([(rest + way)[:, a != 0] / a[a != 0] for way in (-slack, slack)], axis=0)
    lo, hi = ends[0].max(axis=1, initial=0), ends[1].min(axis=1, initial=1)
    fits = (lo <= hi) & (np.abs(rest) <= slack)[:, a == 0].all(axis=1)
    return [np.where(free, end[fits, None], every[fits]) for end in (lo, hi)]


def _one_short(*given: Any, **how: Any) -> Any:
    found = attacks.matches(*given, **how)
    return found._replace(number=found.number.clip(max=1))


@claim("def.matches", place="Section IX", cases=INEXACT, pins=["matches", "discrete"], share=0.5)
@control("the search stops at its first match", matches=_one_short)
@control("RCC2 for it", discrete=lambda A, b, _, **how: attacks.rcc2(A, b, infeasible="nearest"))
def matches(A: FloatArray, X: FloatArray, error: Any, seed: Any, impl: Implementation) -> Relations:
    r"""The search over the features' values finds what trying every combination finds.

    Its estimate is the mean of those that explain $b$, each with its continuous feature nearest to
    $1/2$. It gives their number and their range too. With none, the attack falls back on RCC2.
    """
    rng = np.random.default_rng(int(seed))
    every = _combinations(values := _values(A.shape[1], rng))
    records = every[rng.integers(len(every), size=len(X))]
    b, error = _observed(A, np.where(np.isnan(records), X, records), error, seed)
    fits, how = [_fitting(A, each, error, every) for each in b], _options(error)
    mean = np.array([np.clip(0.5, least, most).mean(axis=0) for least, most in fits])
    x, lo, hi, number = impl.matches(A, b, values, **how)
    yield Equal("the matches' mean = that of all that fit", x, mean, accuracy=1e-7)
    yield Equal("the attack = that mean", impl.discrete(A, b, values, **how), mean, accuracy=1e-7)
    ranges = [[least.min(axis=0), most.max(axis=0)] for least, most in fits]
    yield Equal("their range = that of all that fit", np.stack([lo, hi], 1), ranges, accuracy=1e-7)
    idle = _idle(A, values)
    yield Equal("their number = that of all that fit", number * idle, [len(lo) for lo, _ in fits])
    if not impl.theirs:
        yield from _giving_up(A, b, values, error, number, impl)


def _idle(A: FloatArray, values: list[Any]) -> int:
    """The combinations of those features whose value never shows in A x."""
    count, start = 1, 0
    for each in values:
        options = _combinations([each])
        shares = options @ A[:, start : start + options.shape[1]].T
        count *= len(options) if (shares == shares[0]).all() else 1
        start += options.shape[1]
    return count


def _giving_up(
    A: FloatArray, b: FloatArray, values: list[Any], error: Any, number: Any, impl: Implementation
) -> Relations:
    limited = impl.matches(A, b, values, error=error, limit=1).number
    yield Equal("the number, where it passes the limit = -1", limited[number > 1], -1)
    yield Equal("a number that is given = the number", limited[limited >= 0], number[limited >= 0])
    only = impl.matches([[1, 2]], [2], [[0, 1], [0, 1]], limit=1).number
    yield Equal("the number, where it is just the limit = the number", only, 1)
    beyond = np.abs(A).sum(axis=1) + 2 * error + 1
    x, lo, hi, none = impl.matches(A, beyond, values, error=error)
    yield Equal("a b out of reach has a match = never", [none, np.isfinite(x).any()], 0)
    unknown = np.c_[lo, 1 - hi][A.any(axis=0) & (_idle(A, values) == 1)]
    yield Equal("the range then = the box", unknown, 0)
    nearest = attacks.rcc2(A, beyond, error=error, infeasible="nearest")
    found = impl.discrete(A, beyond, values, error=error)
    yield Equal("the attack then = RCC2", found, nearest, accuracy=1e-7)


def _by_a_line(X: FloatArray, seen: FloatArray, new: FloatArray, seed: int) -> FloatArray:
    A, offset = attacks.blackbox.auxiliary(seen, X)
    return np.asarray((new @ A.T + offset).clip(0, 1))


@claim("def.learned", place=OURS, cases=integer_systems(seeded), pins=["learned"], share=0.05)
@control("a line for every feature", learned=_by_a_line)
@control("trees alone", learned=lambda *given, seed: informed.learned(*given).round(2))
def learned(A: FloatArray, X: FloatArray, seed: Any, impl: Implementation) -> Relations:
    r"""The learned attack finds a feature that is linear in what is seen, and one that is not.

    It recovers the first to $10^{-4}$, and keeps it in the box. On a step of what is seen, away
    from the edges, its squared error is under a fifth of Half's.
    """
    rng = np.random.default_rng(int(seed))
    u = rng.random((200, 2))
    u[160:, 1] = rng.choice([0.05, 0.5, 0.95], 40)  # far from the step's edges
    u[-1, 0] = 3  # a record that a line puts outside the box
    truth = np.column_stack([u[:, 0].clip(0, 1), np.abs(u[:, 1] - 0.5) < 0.25])
    seen = u * [A[A != 0][0], 1e-3] + 1e3 * X[0, :2]
    found = impl.learned(truth[:160], seen[:160], seen[160:], seed=int(seed))
    yield Equal("the linear feature = the truth", found[:, 0], truth[160:, 0], accuracy=1e-4)
    error = np.square(found - truth[160:])[:, 1].mean()
    yield AtMost("the squared error on the step ≤ a fifth of Half's", error, 1 / 20)
