"""Times the built-in solvers against their peers, on one thread. See docs/performance.md.

python benchmarks/speed.py [--data DIR]
"""

import argparse
import platform
import sys
import tracemalloc
import warnings
from functools import partial
from importlib.metadata import version
from pathlib import Path
from time import perf_counter

import numpy as np
import peers
import records
from threadpoolctl import threadpool_limits

from vflproofs import attacks, feature_intervals, solve
from vflproofs.geometry.system import System
from vflproofs.strategies import recipes

ROUNDS = 5
PEER_SECONDS = 0.5  # a round, though never fewer than LEAST records
LEAST = 3


def intervals(A, b):
    return np.stack(feature_intervals(A, b), axis=1)


def timed(function, *arguments):
    start = perf_counter()
    answer = function(*arguments)
    return perf_counter() - start, answer


def race(ours, peer, A, X):
    """Seconds a record for each, and the greatest difference between their answers.

    They take turns, and each keeps its best round. The peer gets the first of the same records.
    """
    Q, b = System.of(A).Q, X @ A.T
    one, C = peer(Q), X @ Q.T
    trial = timed(lambda: [one(c) for c in C[:LEAST]])[0] / LEAST
    C = C[: max(LEAST, int(PEER_SECONDS / trial))]
    fast = slow = np.inf
    for _ in range(ROUNDS):  # keeping every answer would time the system's fresh pages
        (own, x), (other, theirs) = timed(ours, A, b), timed(lambda: [one(c) for c in C])
        fast, slow = min(fast, own), min(slow, other)
    apart = np.abs(x[: len(C)] - theirs).reshape(len(C), -1).max(axis=1)
    return fast / len(b), slow / len(C), np.nanmax(apart), np.isnan(apart).sum()


def races(A, X):
    """The title, our function, the peer, the records and the least ratio wanted."""
    rng = np.random.default_rng(0)
    real, few = X[rng.integers(len(X), size=100_000)], X[rng.integers(len(X), size=1000)]
    edge = np.vstack([recipes.points(rng, A, kind, 2000) for kind in records.BOUNDARY])
    edge = rng.permutation(edge)
    alpha = solve(A, edge[:300] @ A.T, "rcc1").certificate["alpha"]
    hard = edge[:300][(alpha != 1).any(axis=1)]  # α = 1 marks what a screen or r₂ = 0 settled
    clarabel = partial(peers.cvxpy_rcc2, solver="CLARABEL")
    yield "RCC2", attacks.rcc2, "daqp", peers.daqp_rcc2, real, 5
    yield "RCC2", attacks.rcc2, "cvxpy", peers.cvxpy_rcc2, real, 500
    yield "RCC2, boundary", attacks.rcc2, "CLARABEL", clarabel, edge, 20
    yield "RCC2, one record", attacks.rcc2, "cvxpy", peers.cvxpy_rcc2, few[:200], 1
    yield "RCC1", attacks.rcc1, "SCS", peers.scs_rcc1, real, 300
    yield "RCC1, no screen", attacks.rcc1, "SCS", peers.scs_rcc1, hard, 2
    yield "intervals", intervals, "HiGHS", peers.highs_intervals, few, 10


def wide_races(kind, X):
    yield f"RCC2, {kind}", attacks.rcc2, "daqp", peers.daqp_rcc2, X, 1
    yield f"intervals, {kind}", intervals, "HiGHS", peers.highs_intervals, X[:20], 10


def one_by_one(attack):
    return lambda A, b: np.array([attack(A, row) for row in b])


def growth(function, A, X):
    """Seconds a record at 1e5 and 1e6 records, and the megabytes of working memory at 1e6."""
    b = X[np.random.default_rng(0).integers(len(X), size=10**6)] @ A.T
    seconds = [min(timed(function, A, b[:n])[0] for _ in range(2)) / n for n in (10**5, 10**6)]
    tracemalloc.start()
    answer = function(A, b)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return *seconds, (peak - answer.nbytes) / 1e6


def floor(A):
    system = System.of(A)
    return lambda A, b: b @ system.T @ system.Q


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def head(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def micro(seconds):
    return f"{float(f'{seconds * 1e6:.2g}'):,g}"


def main(data):
    systems, met = list(records.real(data)), []
    packages = ("numpy", "scipy", "cvxpy", "daqp", "scs", "clarabel", "highspy")
    print(platform.machine(), *(f"{name} {version(name)}" for name in packages), sep=", ")

    head("ours", "peer", "(m, d)", "ours, µs", "peer, µs", "ratio", "target", "apart")
    table = []
    every = [(A, races(A, X)) for _, A, X in systems]
    for A, own in every + [(A, wide_races(kind, X)) for kind, A, X in records.wide()]:
        for title, ours, name, peer, some, target in own:
            ours = one_by_one(ours) if "one record" in title else ours
            fast, slow, apart, failed = race(ours, peer, A, some)
            met.append(slow / fast >= target)
            ratio = f"{slow / fast:,.{int(slow / fast < 20)}f}" + " MISSED" * (not met[-1])
            apart = f"{apart:.0e}" + f", {failed} failed" * bool(failed)
            table.append((title, name, A.shape, micro(fast), micro(slow), ratio, target, apart))
    for line in sorted(table, key=lambda line: line[:2]):
        row(*line)

    head("ours", "(m, d)", "µs at 1e5", "µs at 1e6", "times the floor", "working MB")
    for title, attack in (("RCC2", attacks.rcc2), ("RCC1", attacks.rcc1)):
        for _, A, X in systems:
            (small, large, memory), least = growth(attack, A, X), growth(floor(A), A, X)[1]
            met.append(large <= 1.5 * small and memory <= 200)
            cells = micro(small), micro(large), f"{large / least:.1f}", f"{memory:.0f}"
            row(title, A.shape, *cells[:-1], cells[-1] + " MISSED" * (not met[-1]))
    print(f"\nTables: {', '.join(name for name, *_ in systems)}.", end=" ")
    print(f"{sum(met)} of {len(met)} targets were met.")
    return all(met)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the paper's tables, in place of scikit-learn's")
    warnings.filterwarnings("ignore", "Solution may be inaccurate")  # "apart" shows by how much
    with threadpool_limits(1):
        sys.exit(not main(parser.parse_args().data))
