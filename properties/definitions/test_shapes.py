"""The other claims pass records in batches. People also pass one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vflproofs import Equal, Model, Relations, attacks, claim, control, defenses
from vflproofs.algebra import largest
from vflproofs.arrays import FloatArray
from vflproofs.attacks import blackbox, informed
from vflproofs.paper import OURS
from vflproofs.strategies.plain import integer_systems

Call = Callable[[FloatArray], Any]  # of one record, or of a batch


def _on_equations(A: FloatArray, X: FloatArray) -> list[Call]:
    values = [None] * (A.shape[1] - 1) + [X[:, -1]]
    return [
        lambda b: attacks.cls(A, b),
        lambda b: attacks.rcc1(A, b),
        lambda b: attacks.rcc2(A, b),
        lambda b: attacks.chebyshev_center(A, b),
        lambda b: attacks.prior(A, b, X),
        lambda b: attacks.shared_mean(A, b),
        lambda b: attacks.discrete(A, b, values),
        lambda b: attacks.random_guess(A, b, seed=0),
        lambda b: informed.undo_flip(A, b)[1],
        lambda b: informed.known_records(X, X @ A.T, b)[1],
        lambda b: informed.project_noise(A, b)[1],
    ]


def _on_records(A: FloatArray) -> list[Call]:
    return [
        defenses.flip(A.shape[1]).apply,
        lambda x: defenses.quantize(x, A, np.pi),
        lambda x: defenses.laplace(x, A, 1, seed=0),
        lambda x: defenses.gaussian(x, A, 1, seed=0),
    ]


def _on_scores(A: FloatArray) -> list[Call]:
    """The schemes take these for logits."""
    return [
        lambda z: defenses.rank_one_noise(z, A, 1, seed=0),
        lambda z: defenses.scheme1(z, A, 1),
        lambda z: defenses.scheme2(z, A, 1),
        lambda z: defenses.scheme3(z, 0.5),
        lambda z: informed.undo_scheme1(z, A, 1),
        lambda z: informed.undo_scheme2(z, A, 1),
        lambda z: informed.undo_scheme3(z, 0.5),
        lambda c: defenses.class_label(c, 0.01),
        lambda c: defenses.rounding(c, 2),
    ]


def _on_samples() -> list[Call]:
    """These take a sample in each column."""
    return [
        lambda v: blackbox.case1(v.T).T,
        lambda v: blackbox.case2(v.T).T,
        lambda v: blackbox.case3_1(v.T).T,
        lambda v: blackbox.case3_2(v.T).T,
        lambda v: blackbox.known_signs(v.T, 1).T,
        lambda v: blackbox.population_mean(v.T, 0.3).T,
    ]


def alone(call: Call, record: FloatArray) -> Any:
    return call(record)


@claim("def.one_record", place=OURS, cases=integer_systems(), share=0.1)
@control("a batch of one comes back", alone=lambda call, record: call(record[None]))
def one_record(A: FloatArray, X: FloatArray) -> Relations:
    r"""A record alone gets the answer that it gets as a batch of one, without the batch's axis.

    This is so for an $x$, a $b$, a record's scores, and a black-box attack's sample $v$.
    """
    scores = Model(np.vstack([A, 0 * A[:1]]) / largest(A)).scores(X[0])
    for calls, record in (
        (_on_equations(A, X), A @ X[0]),
        (_on_records(A), X[0]),
        (_on_scores(A), scores),
        (_on_samples(), X[:, 0]),
    ):
        for call in calls:
            found, (expected,) = alone(call, record), call(record[None])
            yield Equal("its axes = one fewer", np.ndim(found), expected.ndim, exact=True)
            # undo_scheme2 gives -∞ for a logit that a tie has lost.
            sides = (np.maximum(each, -1e300) for each in (found.ravel(), expected))
            yield Equal("its answer = that in a batch", *sides, accuracy=1e-9)
