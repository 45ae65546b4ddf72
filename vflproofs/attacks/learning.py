"""An attack that needs no model: it learns from known records what the release says of them."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from vflproofs.arrays import FloatArray, IntArray

USEFUL = 0.97  # of the variance: a line that leaves more is kept from the trees
MOST_LABELS = 64  # the commonest, among which the trees vote


class Line:
    """A ridge regression of X (n, d) on what was `seen` (n, p).

    `own` holds its estimates of the known records, each made without that record.
    """

    def __init__(self, X: FloatArray, seen: FloatArray) -> None:
        from sklearn.linear_model import Ridge, RidgeCV
        from sklearn.model_selection import cross_val_predict

        self._mean, self._scale = seen.mean(axis=0), seen.std(axis=0).clip(1e-12)
        seen = self.standard(seen)
        # Below 1e-6, older scikit-learn loses the weights to cancellation.
        self._ridge = RidgeCV(np.geomspace(1e-6, 1e4, 11), alpha_per_target=True).fit(seen, X)
        line = cross_val_predict(Ridge(self._ridge.alpha_), seen, X).reshape(X.shape)
        self._link = _link(line, X)
        self.own = self._link(line)

    def __call__(self, seen: FloatArray) -> FloatArray:
        return self._link(self._ridge.predict(self.standard(seen)).reshape(len(seen), -1))

    def standard(self, seen: FloatArray) -> FloatArray:
        return np.asarray((seen - self._mean) / self._scale).clip(-1e6, 1e6)


class Learner:
    """A Line, and trees that start from it. They count as far as they help on other records."""

    def __init__(self, X: FloatArray, seen: FloatArray, seed: int = 0, quick: bool = False) -> None:
        from sklearn.ensemble import ExtraTreesRegressor

        self._line, self._spread = Line(X, seen), X.std(axis=0).clip(1e-12)
        Y, straight = X / self._spread, self._line.own
        # On the records that it was fitted to, the line would look better to the trees than it is.
        # A line that explains nothing would only tell them each record's fold.
        self._useful = np.square(X - straight).mean(axis=0) < USEFUL * X.var(axis=0)
        self._known = self._inputs(seen, straight)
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
        straight = self._line(seen)
        bent = self._trees.predict(self._inputs(seen, straight)).reshape(straight.shape)
        return np.asarray(straight + self._trust * (bent * self._spread - straight)).clip(0, 1)

    def vote(self, seen: FloatArray, labels: list[IntArray]) -> list[IntArray]:
        """For each labelling of the known records: the one that shares most leaves with each."""
        from scipy.sparse import csr_array

        known, new = self._leaves(self._known), self._leaves(self._inputs(seen, self._line(seen)))
        members, found = (known / known.sum(axis=0).clip(1)).T.tocsr(), []
        for each in labels:
            kinds, counts = np.unique(each, return_counts=True)
            kinds = kinds[(-counts).argsort(kind="stable")[:MOST_LABELS]]
            votes = new @ (members @ csr_array(each[:, None] == kinds, dtype=float))
            found.append(kinds[votes.toarray().argmax(axis=1)])
        return found

    def _inputs(self, seen: FloatArray, straight: FloatArray) -> FloatArray:
        return np.hstack([self._line.standard(seen), straight[:, self._useful]])

    def _leaves(self, inputs: FloatArray) -> Any:
        """(n, nodes), sparse: the leaf of each tree in which each record ends."""
        from scipy.sparse import csr_array

        starts = np.cumsum([0, *(tree.tree_.node_count for tree in self._trees)])
        nodes = self._trees.apply(inputs) + starts[:-1]
        ends = np.arange(len(nodes) + 1) * nodes.shape[1]
        return csr_array((np.ones(nodes.size), nodes.ravel(), ends), (len(nodes), starts[-1]))


def _link(line: FloatArray, X: FloatArray) -> Callable[[FloatArray], FloatArray]:
    """From a line's estimates to better ones: a flag's chance rises along a sigmoid, if that fits.

    It is Bayes's rule for a line that is normal with the flag and without. Trees need many more
    carriers of a rare flag to find that.
    """
    from scipy.special import expit, logit

    low, high = X.min(axis=0), X.max(axis=0)
    on = (low + high) / 2 < X
    share = on.mean(axis=0).clip(1e-9, 1 - 1e-9)
    off_mean, on_mean = (line * ~on).mean(axis=0) / (1 - share), (line * on).mean(axis=0) / share
    variance = np.square(line - np.where(on, on_mean, off_mean)).mean(axis=0)
    slope = (on_mean - off_mean).clip(0) / (variance + 1e-12)

    def sigmoid(line: FloatArray) -> FloatArray:
        chance = expit(logit(share) + slope * (line - (on_mean + off_mean) / 2))
        return np.asarray(low + (high - low) * chance)

    errors = [np.square(each - X).sum(axis=0) for each in (sigmoid(line), line.clip(0, 1))]
    fits = (np.where(on, high, low) == X).all(axis=0) & (errors[0] < errors[1])
    return lambda line: np.where(fits, sigmoid(line), line.clip(0, 1))
