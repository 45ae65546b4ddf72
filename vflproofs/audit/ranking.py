"""The function against the built-in attacks: on real records, and in small worst cases."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from time import perf_counter
from typing import Any

import numpy as np

from vflproofs import attacks
from vflproofs.arrays import FloatArray
from vflproofs.audit.trial import Attempt, Round, Scored
from vflproofs.data.splits import Split
from vflproofs.errors import UnsolvedError
from vflproofs.experiments.whitebox import RANKED
from vflproofs.geometry.chebyshev import vertices
from vflproofs.geometry.system import System
from vflproofs.strategies import sized

YOURS = "yours"
CHUNKS = [slice(start, start + 8) for start in range(0, 40, 8)]  # of each split's records
WILD = 1e100  # errors are capped here, so that sums stay finite


def alternating(splits: Sequence[Split]) -> list[Split]:
    """One of each table, then the next of each, so that a ranking cut short has them all."""
    tables = {s.table: [t for t in splits if t.table == s.table] for s in splits}
    return [split for turn in zip_longest(*tables.values()) for split in turn if split]


def errors(estimate: FloatArray, x: FloatArray) -> FloatArray:
    return np.asarray((np.abs(estimate - x).clip(max=WILD**0.5) ** 2).mean(axis=1))


def attack_errors(A: Any, b: FloatArray, x: FloatArray) -> dict[str, Scored]:
    scored = {}
    for name, attack in RANKED.items():
        start = perf_counter()
        try:
            found = errors(attack(A, b), x)
        except UnsolvedError:
            found = np.full(len(x), np.nan)
        scored[name] = Scored(found, found, perf_counter() - start)
    return scored


def against_attacks(
    A: FloatArray, x: FloatArray, estimate: FloatArray, seconds: float
) -> dict[str, Scored]:
    yours = errors(estimate, x)
    others = {name: s._replace(baseline=yours) for name, s in attack_errors(A, x @ A.T, x).items()}
    return {YOURS: Scored(yours, yours, seconds)} | others


def tabulate(rounds: Iterable[Round]) -> list[dict[str, Any]]:
    """Means with 95% intervals. Only records that every contender answered are counted."""
    from scipy.special import stdtrit

    tables: dict[str, list[dict[str, Scored]]] = {}
    for table, scored in rounds:
        if all(np.isfinite([each.errors, each.baseline]).all() for each in scored.values()):
            tables.setdefault(table, []).append(scored)

    def interval(values: FloatArray) -> dict[str, float]:
        margin = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / len(values) ** 0.5
        return {"mean": float(values.mean()), "margin": float(margin)}

    found = []
    for table, chunks in tables.items():
        rows = []
        for name in chunks[0]:
            own, base = (np.concatenate([chunk[name][i] for chunk in chunks]) for i in (0, 1))
            if len(own) > 1:
                seconds = sum(chunk[name].seconds for chunk in chunks) / len(own)
                row = {"name": name, "mse": interval(own), "difference": interval(own - base)}
                rows.append(row | {"seconds": seconds})
        if rows:
            found.append({"table": table, "records": len(own), "rows": rows})
    return found


def worst_cases(
    rng: np.random.Generator, attempt: Attempt, most: int
) -> Iterator[dict[str, float]]:
    """For small cases: each estimate's greatest distance from F, over the Chebyshev radius."""
    for _ in range(40 if most > 1 else 0):
        d = int(rng.integers(2, min(6, most) + 1))
        A, x = rng.normal(size=(rng.integers(1, d), d)), rng.uniform(0.02, 0.98, d)
        case = sized.classify({"A": A, "X": x[None]})
        if case and case.tier == "ordinary" and (trial := attempt(case)):
            corners, b = vertices(System.of(A).Q, x, 1e-12), A @ x
            estimates = {YOURS: trial.answer[0]} | {name: f(A, b) for name, f in RANKED.items()}
            least = errors(attacks.chebyshev_center(A, b), corners).max()
            yield {name: (errors(e, corners).max() / least) ** 0.5 for name, e in estimates.items()}


def summarize(ratios: Sequence[dict[str, float]]) -> dict[str, Any] | None:
    if not ratios:
        return None
    columns = {name: [each[name] for each in ratios] for name in ratios[0]}
    rows = [
        {"name": name, "mean": float(np.mean(r)), "worst": float(max(r))}
        for name, r in columns.items()
    ]
    return {"cases": len(ratios), "rows": rows}
