"""Holds every built-in solver to its certificate on generated records of five kinds.

python benchmarks/soundness.py [--records N] [--seed N] [CLAIM ...]
"""

import argparse
import sys
from collections import Counter
from functools import cache

import numpy as np
import records

from vflproofs import algebra
from vflproofs.catalogue import select
from vflproofs.checking.judge import judge
from vflproofs.checking.pool import processes
from vflproofs.implementations import ours
from vflproofs.strategies import recipes
from vflproofs.strategies.draws import frame

KINDS = ("real", "vertex", *records.BOUNDARY)
BATCH = 25  # records of one kind on one matrix
CLAIMS = [claim.id for claim in select(["solver"]) if not claim.program]
tables = cache(lambda: list(records.real()))


def case(rng, kind, decades):
    """Conditioning comes from the spectrum, from the rows' scales or from the columns'."""
    m = rng.integers(1 + (decades > 0), 10)
    d = rng.integers(m + 1, min(m + rng.choice([3, 12, 40]), 40) + 1)
    if kind == "real":  # a trained model's rows, mixed, on a window of its features
        _, A, X = tables()[rng.integers(decades > 0, 3)]
        m, columns = len(A), rng.permutation(A.shape[1])[: max(d, len(A) + 1)]
        U, _, Q = np.linalg.svd(A[:, columns], full_matrices=False)
        A = frame(rng, m, m) * recipes.falling(m, decades) @ U @ Q
        return A, X[rng.integers(len(X), size=BATCH)][:, columns]
    regime = "ill-conditioned" if decades else "full rank"
    while algebra.condition(A := recipes.matrix(rng, regime, (m, d, m), decades, 0)) > 1.01e6:
        decades -= 0.1
    return A * 10.0 ** rng.integers(-9, 10), recipes.points(rng, A, kind, BATCH)


def check(job):
    seed, number, ids = job
    rng, kind = np.random.default_rng([seed, number]), KINDS[number % len(KINDS)]
    A, X = case(rng, kind, rng.choice([0, 1, 2, 3, 4, 5, 6, 6]))
    push = np.linalg.norm(A, 2) * 10.0 ** rng.integers(-9, 2) * rng.standard_normal(len(A))
    inputs, counts = {"A": A, "X": X, "push": push}, Counter()
    for claim in select(ids):
        if claim.id == "solver.chebyshev" and A.shape[1] > 10:
            continue
        own = {name: inputs[name] for name in claim.inputs}
        whole = judge(claim, own, ours())
        if whole.status == "held" and not whole.unsolved:
            counts[claim.id, "held"] += BATCH
            continue
        alone = [judge(claim, own | {"X": x[None]}, ours()) for x in X]
        counts.update((claim.id, each.status) for each in alone)
        if whole.status in ("refuted", "error"):
            counts[claim.id, whole.status] += all(each.status != whole.status for each in alone)
            print(
                f"seed {seed}, batch {number}, {claim.id}:", whole.reason or whole.worst, flush=True
            )
    return counts, algebra.condition(A)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("claims", nargs="*", default=CLAIMS, metavar="CLAIM")
    options = parser.parse_args()
    jobs = [(options.seed, number, options.claims) for number in range(options.records // BATCH)]
    with processes(options.jobs) as pool:
        counts, conditions = zip(*(pool.map if pool else map)(check, jobs), strict=True)
    total = sum(counts, Counter())
    columns = {
        "held": "certified",
        "unsolved": "marked unsolved",
        "blunt": "too ill-conditioned to recheck",
    }
    columns |= {"refuted": "wrong", "error": "crashed"}
    print("| claim |", " | ".join(columns.values()), "|\n|" + "---|" * (len(columns) + 1))
    for claim in select(options.claims):
        print(f"| `{claim.id}` |", *(f"{total[claim.id, key]:,} |" for key in columns))
    hard = np.mean(np.array(conditions) >= 0.99e5)
    print(f"Condition numbers reach {max(conditions):.1e}; {hard:.0%} are at least 1e5.")
    sys.exit(any(status in ("refuted", "error") for _, status in total))
