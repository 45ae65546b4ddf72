"""Holds every built-in solver to its certificate on generated records, and on their scores.

python benchmarks/soundness.py [--records N] [--seed N] [CLAIM ...]
"""

import argparse
import sys
from collections import Counter
from functools import cache

import numpy as np
import records

from vflproofs import Model, algebra, solve
from vflproofs.catalogue import select
from vflproofs.checking.judge import judge
from vflproofs.checking.pool import processes
from vflproofs.implementations import ours
from vflproofs.strategies import recipes
from vflproofs.strategies.draws import frame

KINDS = ("real", "vertex", *records.BOUNDARY)
BATCH = 25  # records of one kind on one matrix
CLAIMS = [claim.id for claim in select(["solver"]) if not claim.program]
METHODS = ("rcc2", "rcc1", "feature_intervals", "chebyshev_center")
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
    if rng.random() < 0.4:
        return (A := structured(rng, m, d)), recipes.points(rng, A, kind, BATCH)
    regime = "ill-conditioned" if decades else "full rank"
    while algebra.condition(A := recipes.matrix(rng, regime, (m, d, m), decades, 0)) > 1.01e6:
        decades -= 0.1
    return A * 10.0 ** rng.integers(-9, 10), recipes.points(rng, A, kind, BATCH)


def structured(rng, m, d):
    """Blocks, one class for each feature, small whole numbers, or columns of many sizes."""
    row, column = rng.integers(3, size=(m, 1)), rng.integers(3, size=d)
    kinds = (
        rng.standard_normal((m, d)) * (row == column),
        np.eye(m)[:, rng.integers(m, size=d)] * rng.choice([-1, 1], d),
        rng.integers(-2, 3, (m, d)) * 1.0,
        rng.standard_normal((m, d)) * 2.0 ** rng.integers(-10, 11, d),
    )
    return A if (A := kinds[rng.integers(4)]).any() else structured(rng, m, d)


def from_scores(rng, A, X):
    """Each radius and interval from a model that computes in float32, against the true records."""
    d, link = A.shape[1], rng.choice(["softmax", "ovr"])
    W = A if link == "ovr" else np.vstack([np.zeros(d), A.cumsum(axis=0)])
    W = W * rng.choice([0.1, 1, 6]) / np.abs(W).sum(axis=1).max()
    bias, W_act, active = (
        rng.normal(size=len(W)),
        rng.normal(size=(len(W), 2)),
        rng.random((BATCH, 2)),
    )
    single = [each.astype(np.float32) for each in (X, W.T, active, W_act.T, bias)]
    z = single[0] @ single[1] + single[2] @ single[3] + single[4]
    model = Model(W, bias, W_act, link=link)
    scores, counts = model.scores_of(z), Counter()
    assert scores.dtype == np.float32
    for rows, kept, b in model.equation_groups(scores, active):
        for method in METHODS[: 3 + (d <= 10)]:
            found, x = solve(kept, b, method), X[rows]
            if method == "feature_intervals":
                inside = ((found.x[:, 0] <= x) & (x <= found.x[:, 1])).all(axis=1)
            else:
                inside = np.linalg.norm(x - found.x, axis=1) <= found.radius
            status = np.select(
                [inside, found.status == "unsolved"], ["held", "unsolved"], "refuted"
            )
            counts.update((f"float32 scores, {method}", each) for each in status.tolist())
    return counts


def check(job):
    seed, number, ids = job
    rng, kind = np.random.default_rng([seed, number]), KINDS[number % len(KINDS)]
    A, X = case(rng, kind, rng.choice([0, 1, 2, 3, 4, 5, 6, 6]))
    push = np.linalg.norm(A, 2) * 10.0 ** rng.integers(-9, 2) * rng.standard_normal(len(A))
    inputs, counts = {"A": A, "X": X, "push": push}, from_scores(rng, A, X)
    if any(status != "held" for _, status in counts):
        print(f"seed {seed}, batch {number}, from scores:", dict(counts), flush=True)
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
    print("| check |", " | ".join(columns.values()), "|\n|" + "---|" * (len(columns) + 1))
    for name in sorted({name for name, _ in total}):
        print(f"| {name} |", *(f"{total[name, key]:,} |" for key in columns))
    hard = np.mean(np.array(conditions) >= 0.99e5)
    print(f"Condition numbers reach {max(conditions):.1e}; {hard:.0%} are at least 1e5.")
    sys.exit(any(status in ("refuted", "error") for _, status in total))
