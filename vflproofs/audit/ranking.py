"""The function against the built-in attacks: on real records, on generated laws, and at worst."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product, zip_longest
from time import perf_counter
from typing import Any

import numpy as np

from vflproofs import attacks
from vflproofs.algebra import Attack
from vflproofs.arrays import FloatArray
from vflproofs.audit.trial import Attempt, Round, Scored
from vflproofs.checking.relations import TOLERANCE
from vflproofs.data.splits import Split
from vflproofs.errors import UnsolvedError
from vflproofs.experiments import intervals
from vflproofs.experiments.posterior import LAWS, least_errors
from vflproofs.experiments.whitebox import RANKED, with_auxiliary
from vflproofs.geometry.chebyshev import vertices
from vflproofs.geometry.system import System
from vflproofs.memory import remembered
from vflproofs.strategies import parties, sized

YOURS, OWN_MEAN = "yours", "own_mean"
CHUNKS = [slice(start, start + 8) for start in range(0, 40, 8)]  # of each split's records
WILD = 1e100  # errors are capped here, so that sums stay finite
MODELS = 5  # for each generated law
_least_errors = remembered(least_errors)  # for a split's records at once, not chunk by chunk


def alternating(splits: Sequence[Split]) -> list[Split]:
    """One of each table, then the next of each, so that a ranking cut short has them all."""
    tables = {s.table: [t for t in splits if t.table == s.table] for s in splits}
    return [split for turn in zip_longest(*tables.values()) for split in turn if split]


def errors(estimate: FloatArray, x: FloatArray) -> FloatArray:
    return np.asarray((np.abs(estimate - x).clip(max=WILD**0.5) ** 2).mean(axis=1))


def own_mean(estimate: FloatArray) -> FloatArray:
    """For each record, the mean answer to the others: the function without that record's scores."""
    capped = estimate.clip(-(WILD**0.5), WILD**0.5)
    return np.asarray((capped.sum(axis=0) - capped) / max(len(capped) - 1, 1))


def attack_errors(
    A: Any, b: FloatArray, x: FloatArray, attacks: Mapping[str, Attack] = RANKED, knows: str = ""
) -> dict[str, Scored]:
    scored = {}
    for name, attack in attacks.items():
        start = perf_counter()
        try:
            found = errors(attack(A, b), x)
        except UnsolvedError:
            found = np.full(len(x), np.nan)
        scored[name] = Scored(found, found, perf_counter() - start, knows)
    return scored


def against_attacks(
    split: Split, rows: slice, estimate: FloatArray, seconds: float, knows: str = ""
) -> dict[str, Scored]:
    A, x = split.model.A.astype(np.float64), split.X[rows]
    yours, b = errors(estimate, x), x @ A.T
    others = attack_errors(A, b, x)
    others[OWN_MEAN] = Scored(errors(own_mean(estimate), x), yours, 0.0, knows)
    others |= attack_errors(A, b, x, with_auxiliary(parties.auxiliary(split.X)), "auxiliary")
    if law := LAWS.get(split.table):
        least = _least_errors(law, A, split.X[: CHUNKS[-1].stop])[rows]
        others["posterior_mean"] = Scored(least, least, 0.0, "law")
    paired = {name: each._replace(baseline=yours) for name, each in others.items()}
    return {YOURS: Scored(yours, yours, seconds, knows)} | paired


def generated(seed: int, most: int) -> list[Split]:
    """Models on records of each law, with two equations for six features if it may have so many."""
    rng, d, found = np.random.default_rng([seed, 4]), min(6, most), []
    n = parties.HELD_OUT + parties.AUXILIARY + parties.OTHERS
    for name, _ in product(LAWS, range(MODELS if d > 1 else 0)):
        model = parties.with_active(rng, rng.normal(size=(min(2, d - 1), d)))
        X, active = LAWS[name].draw(rng, n, d), rng.random((n, parties.ACTIVE))
        found.append(Split(name, name, model, X, active, np.zeros(n, dtype=int), X))
    return found


def tabulate(rounds: Iterable[Round]) -> list[dict[str, Any]]:
    """Means with 95% intervals. Only records that every contender answered are counted."""
    tables: dict[str, list[dict[str, Scored]]] = {}
    for table, scored in rounds:
        if all(np.isfinite([each.errors, each.baseline]).all() for each in scored.values()):
            tables.setdefault(table, []).append(scored)

    def interval(values: FloatArray) -> dict[str, float]:
        margin = intervals.margin(intervals.spread(values))
        return {"mean": float(values.mean()), "margin": float(margin)}

    found = []
    for table, chunks in tables.items():
        rows = []
        for name in (name for name in chunks[0] if all(name in chunk for chunk in chunks)):
            own = np.concatenate([chunk[name].errors for chunk in chunks])
            base = np.concatenate([chunk[name].baseline for chunk in chunks])
            if len(own) > 1:
                seconds = sum(chunk[name].seconds for chunk in chunks) / len(own)
                row: dict[str, Any] = {"name": name, "mse": interval(own)}
                row["difference"] = interval(own - base)
                row["unchanged"] = float(np.mean(np.abs(own - base) <= TOLERANCE))
                knows = chunks[0][name].knows
                rows.append(row | {"seconds": seconds} | ({"knows": knows} if knows else {}))
        if rows:
            found.append({"table": table, "records": len(own), "rows": rows})
    return found


def worst_cases(
    rng: np.random.Generator, most: int, attempt: Attempt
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
