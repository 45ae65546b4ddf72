"""What is left of an attacker's amount, once its other columns are accounted for.

A charge follows from distance and weight, but for the discount. Neither a line nor trees can
learn the discount from those three, but they can from what is left of the charge.
"""

from collections.abc import Iterator, Sequence
from math import comb
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.experiments.assessment.features import Feature

FEWEST, FOLDS = 300, 5  # known rows, and their parts
MOST_TERMS, WIDEST = 400, 100  # of the polynomial; and of the passive columns, after one-hot
TELLING = 0.5  # of a leftover's variance, which the passive columns must explain


class Leftover(NamedTuple):
    amount: Feature
    others: Sequence[Feature]
    terms: Any  # a transformer, from `_logs` of the others
    weights: FloatArray
    own: FloatArray  # for the known rows, each made without that row

    def __call__(self, records: IntArray) -> FloatArray:
        explained = self.terms.transform(_logs(self.others, records)) @ self.weights
        left = _logs([self.amount], records) - explained[:, None]
        return np.asarray(left.clip(self.own.min(), self.own.max()))


def telling(theirs: Sequence[Feature], known: IntArray, x: FloatArray) -> Iterator[Leftover]:
    """Those that tell of the passive columns, which are x in the known rows."""
    width = sum(each.column.width for each in theirs) - 1
    degrees = [d for d in (3, 2) if comb(width + d, d) <= min(MOST_TERMS, len(known) / 2)]
    if width < 1 or not degrees or len(known) < FEWEST or x.shape[1] > WIDEST:
        return
    for amount in (each for each in theirs if each.amount):
        others = [each for each in theirs if each is not amount]
        if found := _fitted(amount, others, degrees[0], known, x):
            yield found


def _fitted(
    amount: Feature, others: Sequence[Feature], degree: int, known: IntArray, x: FloatArray
) -> Leftover | None:
    """The passive columns join the fit, or their part in the amount would blur it."""
    from sklearn.linear_model import Ridge
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import PolynomialFeatures, StandardScaler

    terms = make_pipeline(StandardScaler(), PolynomialFeatures(degree), StandardScaler())
    theirs, y = terms.fit_transform(_logs(others, known)), _logs([amount], known)[:, 0]
    both, p = np.hstack([theirs, x]), theirs.shape[1]
    left, missed, weights = np.empty_like(y), np.empty_like(y), []
    for out in (np.arange(len(y)) % FOLDS == i for i in range(FOLDS)):
        fit = Ridge(0.1).fit(both[~out], y[~out])
        left[out] = y[out] - theirs[out] @ fit.coef_[:p]
        missed[out] = y[out] - fit.predict(both[out])
        weights.append(fit.coef_[:p])
    usual = np.abs(missed) <= np.quantile(np.abs(missed), 0.98)  # a cubic is wild at the edges
    if missed[usual].var() >= (1 - TELLING) * left[usual].var():
        return None
    own = left.clip(left[usual].min(), left[usual].max())[:, None]
    return Leftover(amount, others, terms, np.mean(weights, axis=0), own)


def _logs(features: Sequence[Feature], rows: IntArray) -> FloatArray:
    """Of the amounts that have one, so that a product is a sum. Other columns are scaled."""
    return np.column_stack(
        [
            each.log(each.column.values[rows])
            if each.amount and each.low >= 0
            else each.scaled(rows)
            for each in features
        ]
    )
