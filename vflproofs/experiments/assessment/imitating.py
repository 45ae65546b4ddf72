"""Against a model that cannot be called: imitate it, to learn what the attacker's columns add.

Many columns of its own drown the passive ones in a score, and trees that go from the score back to
a column cannot undo that. But a known row's score is free of noise, so the way forward can be
learned closely. What then remains of a score is the passive party's.
"""

import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray
from vflproofs.geometry.system import blocks

FEWEST, FOLDS = 300, 5  # known rows, and their parts
WIDEST, PAIRED = 300, 40  # columns of both parties; and the attacker's, for products of two
BOOSTED = 10  # outputs, each of which needs its own trees
HEEDED = 4  # standard errors of a slope, which luck does not reach among hundreds


class Baseline(NamedTuple):
    """The shares of A x that the attacker's columns would give beside average passive ones."""

    models: list[list[Any]]  # for each fold, one of each kind
    x: FloatArray  # those average columns
    weights: FloatArray  # (kinds, outputs)
    own: FloatArray  # for the known rows, each made without that row
    slopes: FloatArray  # (passive columns, outputs), of a line through what remains
    heeded: BoolArray  # the passive columns with a slope that is surely not 0

    @classmethod
    def of(cls, theirs: FloatArray, x: FloatArray, shares: FloatArray) -> "Baseline | None":
        from sklearn.exceptions import ConvergenceWarning

        both, p = np.hstack([theirs, x]), theirs.shape[1]
        if not p or len(both) < FEWEST or both.shape[1] > WIDEST:
            return None
        spread, average = shares.std(axis=0).clip(1e-12), x.mean(axis=0)
        z, fold = (shares - shares.mean(axis=0)) / spread, np.arange(len(both)) % FOLDS
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            models = [list(_fitted(both[fold != i], z[fold != i], p)) for i in range(FOLDS)]
        apart = np.empty((len(both), len(models[0]), z.shape[1]))
        for i, kinds in enumerate(models):
            apart[fold == i] = _predicted(kinds, theirs[fold == i], average)
        weights = np.column_stack([_blend(apart[..., k], x, y) for k, y in enumerate(shares.T)])
        own = (apart * weights).sum(axis=1)
        return cls(models, average, weights, own, *_slopes(x, shares - own))

    def __call__(self, theirs: FloatArray) -> FloatArray:
        found = np.zeros((len(theirs), self.own.shape[1]))
        for block, kinds in product(blocks(len(theirs), theirs.shape[1]), self.models):
            found[block] += (_predicted(kinds, theirs[block], self.x) * self.weights).sum(1) / FOLDS
        return np.asarray(found.clip(self.own.min(axis=0), self.own.max(axis=0)))


def _fitted(both: FloatArray, z: FloatArray, p: int) -> Iterator[Any]:
    """Each kind imitates its like best: curves, a network, a scorecard's bins, and trees."""
    from sklearn.ensemble import HistGradientBoostingRegressor as Boosted
    from sklearn.linear_model import RidgeCV
    from sklearn.multioutput import MultiOutputRegressor
    from sklearn.neural_network import MLPRegressor
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    ridge = RidgeCV(np.geomspace(1e-3, 10, 5), alpha_per_target=True)
    yield make_pipeline(_curves(p), ridge).fit(both, z)
    net = MLPRegressor(hidden_layer_sizes=(48,), solver="lbfgs", alpha=1.0, random_state=0)
    yield make_pipeline(StandardScaler(), net).fit(both, z.squeeze())
    if z.shape[1] <= BOOSTED:
        parties = [range(p), range(p, both.shape[1])]
        bins = Boosted(learning_rate=0.9, max_iter=400, interaction_cst="no_interactions")
        trees = Boosted(learning_rate=0.25, max_iter=400, interaction_cst=parties)
        for each, leaves in (bins, 3), (trees, 5):
            each.set_params(max_leaf_nodes=leaves, min_samples_leaf=5)
            yield MultiOutputRegressor(each).fit(both, z)


def _curves(p: int) -> Any:
    """Splines of the first p columns, and products of two, beside all columns as they are."""
    from sklearn.compose import ColumnTransformer
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import PolynomialFeatures, QuantileTransformer, SplineTransformer

    splines = SplineTransformer(8, knots="quantile")
    normal = QuantileTransformer(n_quantiles=100, output_distribution="normal")
    pairs = make_pipeline(normal, PolynomialFeatures(2 if p <= PAIRED else 1))
    steps = [("splines", splines, slice(p)), ("pairs", pairs, slice(p))]
    steps.append(("lines", "passthrough", slice(0, None)))
    return ColumnTransformer(steps, transformer_weights={"pairs": 0.1})  # so that they shrink more


def _predicted(kinds: list[Any], theirs: FloatArray, x: FloatArray) -> FloatArray:
    """(n, kinds, outputs), within the few deviations in which a fit can be trusted."""
    both = np.hstack([theirs, np.tile(x, (len(theirs), 1))])
    found = np.stack([each.predict(both).reshape(len(both), -1) for each in kinds], axis=1)
    return np.asarray(found.clip(-10, 10))


def _blend(kinds: FloatArray, x: FloatArray, share: FloatArray) -> FloatArray:
    """The passive columns join the fit, or their part in the share would blur it."""
    design = np.column_stack([kinds, x, np.ones(len(x))])
    return np.asarray(np.linalg.lstsq(design, share, rcond=1e-6)[0][: kinds.shape[1]])


def _slopes(x: FloatArray, left: FloatArray) -> tuple[FloatArray, BoolArray]:
    x, left = x - x.mean(axis=0), left - left.mean(axis=0)
    inverse = np.linalg.pinv(x, 1e-9)
    slopes = inverse @ left
    errors = np.outer(np.linalg.norm(inverse, axis=1), (left - x @ slopes).std(axis=0))
    return slopes, (np.abs(slopes) > HEEDED * errors).any(axis=1)
