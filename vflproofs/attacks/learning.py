"""An attack that needs no model: it learns from known records what the release says of them."""

import warnings
from typing import Any

import numpy as np

from vflproofs.arrays import FloatArray, IntArray

MOST_LABELS = 64  # the commonest, among which the trees vote


class Learner:
    """A ridge regression of X (n, d) on what was `seen` (n, p), and trees that start from it.

    The trees count for as much as they help on records that they were not fitted to.
    `own` holds its estimates of the known records, each made without that record.
    """

    def __init__(self, X: FloatArray, seen: FloatArray, seed: int = 0, quick: bool = False) -> None:
        from sklearn.ensemble import ExtraTreesRegressor
        from sklearn.linear_model import Ridge, RidgeCV
        from sklearn.model_selection import cross_val_predict

        self._mean, self._scale = seen.mean(axis=0), seen.std(axis=0).clip(1e-12)
        self._spread, given, seen = X.std(axis=0).clip(1e-12), seen, self._standard(seen)
        # Below 1e-6, older scikit-learn loses the weights to cancellation.
        self._line = RidgeCV(np.geomspace(1e-6, 1e4, 11), alpha_per_target=True).fit(seen, X)
        straight = cross_val_predict(Ridge(self._line.alpha_), seen, X).reshape(X.shape).clip(0, 1)
        self._known, Y = self._inputs(given), X / self._spread
        trees, leaf = (16, 3) if quick else (50, 1)
        self._trees = ExtraTreesRegressor(
            trees, min_samples_leaf=leaf, bootstrap=True, oob_score=True, random_state=seed
        )
        with warnings.catch_warnings(action="ignore"):  # that a record was in every tree's sample
            self._trees.fit(self._known, Y[:, 0] if Y.shape[1] == 1 else Y)
        change = self._trees.oob_prediction_.reshape(X.shape) * self._spread - straight
        needed = ((X - straight) * change).sum(axis=0)
        self._trust = (needed / np.square(change).sum(axis=0).clip(1e-300)).clip(0, 1)
        self.own: FloatArray = straight + self._trust * change

    def __call__(self, seen: FloatArray) -> FloatArray:
        inputs, d = self._inputs(seen), len(self._spread)
        bent = self._trees.predict(inputs).reshape(-1, d) * self._spread
        return np.asarray((1 - self._trust) * inputs[:, -d:] + self._trust * bent).clip(0, 1)

    def vote(self, seen: FloatArray, labels: list[IntArray]) -> list[IntArray]:
        """For each labelling of the known records: the one that shares most leaves with each."""
        known, new = self._leaves(self._known), self._leaves(self._inputs(seen))
        share, found = 1 / known.sum(axis=0).clip(1)[:, None], []
        for each in labels:
            kinds, counts = np.unique(each, return_counts=True)
            kinds = kinds[(-counts).argsort(kind="stable")[:MOST_LABELS]]
            votes = new @ (share * (known.T @ (each[:, None] == kinds).astype(float)))
            found.append(kinds[votes.argmax(axis=1)])
        return found

    def _standard(self, seen: FloatArray) -> FloatArray:
        return np.asarray((seen - self._mean) / self._scale).clip(-1e6, 1e6)

    def _inputs(self, seen: FloatArray) -> FloatArray:
        seen = self._standard(seen)
        return np.hstack([seen, self._line.predict(seen).reshape(len(seen), -1).clip(0, 1)])

    def _leaves(self, inputs: FloatArray) -> Any:
        """(n, nodes), sparse: the leaf of each tree in which each record ends."""
        from scipy.sparse import csr_array

        starts = np.cumsum([0, *(tree.tree_.node_count for tree in self._trees)])
        nodes = self._trees.apply(inputs) + starts[:-1]
        ends = np.arange(len(nodes) + 1) * nodes.shape[1]
        return csr_array((np.ones(nodes.size), nodes.ravel(), ends), (len(nodes), starts[-1]))
