"""The numbers behind the report's plots."""

from typing import Any

import numpy as np

from vflproofs import attacks
from vflproofs.experiments.convergence import case2_errors
from vflproofs.geometry.chebyshev import vertices
from vflproofs.geometry.system import System

RUNS = 1000
# Near a corner of the box, where the estimates differ most.
SYSTEMS = (([[2, 1]], [0.85, 0.95]), ([[4, 2, 1]], [0.9, 0.95, 0.8]))
SHOWN = ("half", "ls", "clamped_ls", "cls", "half_star", "rcc1", "rcc2", "chebyshev_center")


def convergence(seed: int) -> dict[str, Any]:
    """Case 2 on a uniform feature."""
    sizes, rng = (
        np.unique(np.geomspace(1, 100, 20).round()).astype(int),
        np.random.default_rng(seed),
    )
    curves = case2_errors([rng.random((n, RUNS)) for n in sizes], 1, 1)
    return {"kind": "convergence", "runs": RUNS, "n": sizes.tolist()} | curves


def feasible_sets(seed: int) -> dict[str, Any]:
    """One equation in two features, and one in three."""
    panels = []
    for A, x in ((np.array(A, float), np.array(x)) for A, x in SYSTEMS):
        system = System.of(A)
        corners = np.unique(vertices(system.Q, x, system.aim)[1:].round(12), axis=0)
        around = (corners - corners.mean(axis=0)) @ system.N
        corners = corners[np.arctan2(around[:, 0], around[:, -1]).argsort()]
        estimates = {name: getattr(attacks, name)(A, A @ x).tolist() for name in SHOWN}
        panels.append(
            {"A": A.tolist(), "x": x.tolist(), "vertices": corners.tolist(), "estimates": estimates}
        )
    return {"kind": "feasible sets", "panels": panels}
