"""The guarantees of a defense. `impl.answer` has the scores that it releases."""

from typing import Any

import numpy as np

from vflproofs import defenses
from vflproofs.arrays import FloatArray
from vflproofs.audit.guarantees.common import farthest, guarantee
from vflproofs.checking import Relations, claim, control
from vflproofs.checking.relations import Below, Within
from vflproofs.model import softmax
from vflproofs.strategies.parties import DEFENDED

ON_MODELS = DEFENDED.family()
MEASURED, COPIES, CALLS = 24, 100, 30  # random noise: records, draws of each in a call, and calls
LEAD = 1e-6  # a label that leads by less is a tie to begin with
_NO_BUDGET = "The defense has no parameter alpha, so it has no budget."


@guarantee(note="Only a transform keeps them.")
@claim("scores_kept", cases=ON_MODELS)
@control("scheme 1", f=defenses.scheme1)
def scores_kept(impl: Any) -> Relations:
    """The released scores are the model's own."""
    yield Within("the change in the scores", farthest(impl.answer, softmax(impl.released.z)), 0)


@guarantee()
@claim("label_kept", cases=ON_MODELS)
@control("every class tied", f=lambda z: 0 * z)
def label_kept(impl: Any) -> Relations:
    """The predicted class still leads, alone: a tie is a failure."""
    z = impl.released.z
    released = impl.released.values if impl.released.what == "z" else impl.answer
    label = np.arange(impl.model.k) == z.argmax(axis=1)[:, None]
    clear = z[label] - np.where(label, -np.inf, z).max(axis=1) > LEAD
    rival = np.where(label, -np.inf, released).max(axis=1)
    yield Below("the best other class < the predicted one", rival[clear], released[label][clear])


@guarantee(skipped=lambda trial: _NO_BUDGET if trial.budget is None else None)
@claim("budget_kept", cases=ON_MODELS)
@control("the budget spent on each logit", f=lambda z, alpha: z + alpha**0.5)
def budget_kept(X: FloatArray, impl: Any) -> Relations:
    """On every record, the noise on the logits has E‖n‖² ≤ α."""
    # Copies of the whole batch keep its statistics; only separate calls are surely independent.
    rows = np.tile(np.arange(len(X))[:MEASURED], COPIES)
    calls = [impl.spent(rows), impl.spent(rows)]
    if np.array_equal(calls[0], calls[1]):
        yield Within("E‖n‖² ≤ α", impl.spent(slice(None)), impl.budget)
        return
    calls += [impl.spent(rows) for _ in range(CALLS - 2)]
    means = np.reshape(calls, (CALLS, COPIES, -1)).mean(axis=1)
    error = np.fmin(means.std(axis=0, ddof=1) / CALLS**0.5, 1e290)  # wild noise overflows
    yield Within("E‖n‖² ≤ α", means.mean(axis=0), impl.budget, accuracy=7 * error)


OF_DEFENSE = (scores_kept, label_kept, budget_kept)
