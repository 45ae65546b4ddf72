"""The audit's matrices and records: every size and regime, sorted into tiers by measurement."""

from collections.abc import Iterator
from itertools import cycle, islice, product

import numpy as np

from vflproofs.arrays import EPS, FloatArray
from vflproofs.audit.trial import TIERS, Case
from vflproofs.checking import Inputs
from vflproofs.strategies import recipes
from vflproofs.strategies.linear import MAX_ROWS
from vflproofs.strategies.regimes import BOUNDARY, RECORD_REGIMES, SMALL, regimes_of

MAX_FEATURES = 40
SMALL_CASES = 120  # of each of the first two tiers
STRUCTURES = ("rank deficient", "duplicate rows", "zero row", "duplicate columns", "zero column")
EXTREMES = ("tiny scale", "huge scale", "ill-conditioned")


def classify(inputs: Inputs) -> Case | None:
    """None if A has no clear gap at its rank, so that two sound cutoffs could disagree.

    Without x, it tells of the matrix alone.
    """
    A, x = inputs["A"], inputs.get("x")
    (m, d), s = A.shape, np.linalg.svd(A, compute_uv=False)
    kept = s[s > 0.5 * max(m, d) * EPS * s[0]]
    if (kept < 1e-8 * s[0]).any() or not (x is None or 0 <= x.min() <= x.max() <= 1):
        return None
    scale, condition = (s[0], s[0] / kept[-1]) if kept.size else (1.0, 1.0)
    tags = regimes_of(A, x) - {SMALL, "full rank", "interior", "many features", *EXTREMES}
    margin = 1 + 1e-9
    more = {
        "tiny scale": scale * margin < 0.1,
        "huge scale": scale > 100 * margin,
        "ill-conditioned": condition > 100 * margin,
        "d = m": d == m,
        "d > m": d > m,
        "d ≥ 16": d >= 16,
        "d ≥ 32": d >= 32,
        "m ≥ 2": m >= 2,
    }
    tags |= {name for name in more if more[name]} | {f"d = {d}", f"m = {m}"}
    tier = 2 if tags & set(EXTREMES) else bool(tags & {*STRUCTURES, *BOUNDARY})
    return Case(inputs, TIERS[tier], frozenset(tags), float(condition))


def within(case: Case | None, tier: str) -> bool:
    return case is not None and TIERS.index(case.tier) <= TIERS.index(tier)


def generate(rng: np.random.Generator, tier: str, max_features: int) -> Iterator[Case]:
    """A few small integer cases, then every size, with the other small ones mixed in."""
    sizes = list(product(range(1, MAX_ROWS + 1), range(1, max_features + 1)))
    # Small sizes are cheap and hold the rare violations, so they come up more often.
    sizes += [(m, d) for m, d in sizes if d <= 6 and m <= 4] * 3 * (tier == "ordinary")
    order = [sizes[i] for i in rng.permutation(len(sizes))]
    aims = {
        "ordinary": [("full rank", "interior")] * 2 + [("full rank", "Half* outside the box")],
        "degenerate": [
            *product(STRUCTURES, RECORD_REGIMES),
            *[("full rank", r) for r in BOUNDARY] * 4,
        ],
        "extreme": [*product(EXTREMES, ("interior", *RECORD_REGIMES))],
    }[tier]
    shuffled = cycle([aims[i] for i in rng.permutation(len(aims))])
    small = islice(_small(rng, tier, max_features), SMALL_CASES * (tier != "extreme"))
    yield from islice(small, 12)
    for i, (m, d) in enumerate(order):
        if found := _aimed(rng, tier, m, d, *next(shuffled)):
            yield found
        yield from islice(small, i % 3 == 0)
    yield from small


def build(rng: np.random.Generator, tier: str, regime: str, m: int, d: int) -> FloatArray:
    r, scaled = min(m, d), regime
    if tier == "extreme" and rng.random() < 0.3:  # extremes also meet structure, and each other
        regime = str(rng.choice([*STRUCTURES, "ill-conditioned"]))
    if regime == "rank deficient":
        r = int(rng.integers(max(r, 2) - 1)) + 1
    elif regime in STRUCTURES:
        r = min(m - 1, d) if "row" in regime else min(m, d - 1)
    if not r:
        return np.zeros((m, d)) if "zero" in regime else rng.normal(size=(m, d))
    decades = rng.choice(recipes.decades(regime if regime in EXTREMES else scaled))
    return recipes.matrix(rng, regime, (m, d, r), decades, rng.choice(recipes.exponents(scaled)))


def simpler(A: FloatArray, x: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
    (m, d), n = A.shape, len(x)
    for half in (slice(n // 2), slice(n // 2, n)) if n > 1 else ():
        yield A, x[half]
    for row in range(n) if 2 < n <= 8 else ():
        yield A, np.delete(x, row, axis=0)
    drops = [range(d // 2), range(d // 2, d)] * (d > 3) + [[j] for j in range(d)] * (d > 1)
    for columns in drops:
        yield np.delete(A, columns, axis=1), np.delete(x, columns, axis=1)
    for row in range(m) if m > 1 else ():
        yield np.delete(A, row, axis=0), x
    top = np.abs(A).max() or 1.0
    power = int(np.floor(np.log10(top)))
    plain = [(A / top * size).round() + 0.0 for size in (1, 2, 3, 9)]
    rounded = [
        [[float(f"{round(a, k - power):.15g}") for a in row] for row in A] for k in (0, 1, 2, 4)
    ]
    for each in map(np.array, plain + rounded):
        if _length(each) < _length(A):
            yield each + 0.0, x
    for each in (np.full_like(x, 0.5), *((x * k).round() / k for k in (1, 2, 4, 10, 100, 10**4))):
        if _length(each) < _length(x):
            yield A, each


def _length(array: FloatArray) -> int:
    """As it would be printed."""
    return len(repr((array + 0.0).tolist()))


def _aimed(
    rng: np.random.Generator, tier: str, m: int, d: int, regime: str, records: str
) -> Case | None:
    for attempt in range(20):
        A = build(rng, tier, regime, m, d)
        x = recipes.points(rng, A, records, int(rng.choice([2, 3, 4] if d > 6 else [1, 8, 24, 24])))
        if (case := classify({"A": A, "x": x})) and case.tier == tier:
            return case
        if attempt == 9:  # the aim does not fit this size, but the size must still be covered
            regime = "tiny scale" if tier == "extreme" else "full rank"
            records = "vertex" if tier == "degenerate" else "interior"
    return None


def _small(rng: np.random.Generator, tier: str, max_features: int) -> Iterator[Case]:
    values = (0.5, 0.25, 0.75, 0.125, 0.875) if tier == "ordinary" else (0, 1, 0.5, 0.25)
    for i in range(20 * SMALL_CASES):
        m, d = rng.integers(1, 4), rng.integers(1, min(4, max_features) + 1)
        A = rng.integers(-3, 4, (m, d)) * float(i > 0)
        x = rng.choice(values, (12, d))
        x = x[(x @ A.T).any(axis=1)] if tier == "ordinary" else x
        if len(x) and (case := classify({"A": A + 0.0, "x": x})) and case.tier == tier:
            yield case
