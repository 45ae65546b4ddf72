"""The solver.* claims on a few fixed cases: quick enough to run against every mutant."""

import numpy as np
import pytest

from vflproofs.catalogue import select
from vflproofs.checking.judge import judge
from vflproofs.implementations import ours
from vflproofs.strategies import recipes

CLAIMS = [claim for claim in select(["solver"]) if not claim.program]
KINDS = "Half* outside the box", "vertex", "one feasible point", "face", "near a vertex"


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.id)
@pytest.mark.parametrize(
    ("regime", "shape", "decades", "exponent"),
    [("rank deficient", (3, 5, 2), 1, 7), ("ill-conditioned", (4, 7, 4), 5, -7)],
)
def test_every_answer_passes_on_the_raw_system(rng, claim, regime, shape, decades, exponent):
    A = recipes.matrix(rng, regime, shape, decades, exponent)
    X = np.vstack([recipes.points(rng, A, kind, 3) for kind in KINDS])
    inputs = {"A": A, "X": X, "push": 0.1 * np.linalg.norm(A, 2) * rng.normal(size=len(A))}
    outcome = judge(claim, {name: inputs[name] for name in claim.inputs}, ours())
    assert (outcome.status, outcome.unsolved) == ("held", {}), outcome.reason or outcome.worst
