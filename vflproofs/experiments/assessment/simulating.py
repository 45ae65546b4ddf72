"""Against several outputs: make up rows, compute their outputs, and train a network to go back.

A few known rows cannot fill a space of many outputs, but an attacker who has the model can. The
network is told how noisy its input is, so one serves every defense.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.errors import InputError
from vflproofs.experiments.assessment.features import Feature, spans
from vflproofs.experiments.assessment.knowledge import Fold, Knowledge
from vflproofs.experiments.assessment.querying import Plan
from vflproofs.experiments.assessment.subject import Subject

ROWS, RECORDS = 90_000, 2000  # that are made up; of which they have the attacker's own columns
FEWEST_KNOWN, FEWEST_COLUMNS, WIDEST = 300, 4, 128
BATCHES = [256] * 6 + [512] * 4 + [1024, 2048, 4096, 8192]  # by epoch: growing calms the steps
LAYERS, RATE = (96, 96, 96), 6e-3
QUIET = 5e-4  # the least noise, as a share of the outputs' greatest spread
TREES, LEAF = 10, 20
LUCK = 12  # a split must explain as much variance as this many rows hold


class Network(NamedTuple):
    """From the shares of A x, their noise and the `context`, to the passive columns."""

    net: Any
    mean: FloatArray  # of the shares
    variances: FloatArray  # along their axes
    axes: FloatArray
    context: Any  # scalers
    columns: Any

    @classmethod
    def fit(cls, x: FloatArray, shares: FloatArray, context: FloatArray) -> "Network":
        from sklearn.neural_network import MLPRegressor
        from sklearn.preprocessing import StandardScaler

        net = MLPRegressor(hidden_layer_sizes=LAYERS, learning_rate_init=RATE, random_state=0)
        variances, axes = np.linalg.eigh(np.cov(shares.T))
        scalers = StandardScaler().fit(context), StandardScaler().fit(x)
        self = cls(net, shares.mean(axis=0), variances.clip(1e-100), axes, *scalers)
        rng, targets = np.random.default_rng(0), self.columns.transform(x).astype(np.float32)
        for batch in BATCHES:
            noise = self.spread * QUIET ** rng.random((len(x), 1))
            inputs = self._inputs(rng.normal(shares, noise), noise, context)
            net.set_params(batch_size=batch).partial_fit(inputs, targets)
        return self

    @property
    def spread(self) -> float:
        return float(np.sqrt(self.variances.max()))

    def __call__(self, shares: FloatArray, noise: float, context: FloatArray) -> FloatArray:
        levels = np.full((len(shares), 1), np.clip(noise, QUIET * self.spread, self.spread))
        found = self.net.predict(self._inputs(shares, levels, context)).astype(float)
        return np.asarray(self.columns.inverse_transform(found).clip(0, 1))

    def _inputs(self, shares: FloatArray, noise: FloatArray, context: FloatArray) -> Any:
        white = (shares - self.mean) @ self.axes / np.sqrt(self.variances + noise**2)
        level = np.log(noise / self.spread) / 2 + 1.5
        inputs = np.hstack([white, level, self.context.transform(context)])
        return inputs.clip(-1e3, 1e3).astype(np.float32)


def networks(
    subject: Subject, known: Knowledge, plan: Plan | None, order: IntArray
) -> list[Network]:
    """One for each fold. There are none where the known rows serve as well, or cannot teach one."""
    A, records = subject.model.A.astype(float), order[-RECORDS:]
    first = known.folds[0]
    width = max(len(A), first.rows.shape[1], first.theirs.shape[1] * subject.form.opaque)
    enough = len(known.first) >= FEWEST_KNOWN and len(known.features) >= FEWEST_COLUMNS
    if not enough or len(A) < 2 or width > WIDEST or (subject.form.opaque and not plan):
        return []
    found, each = [], ROWS // len(records)
    for fold in known.folds:
        blind = fold.guess(theirs := known.seen(fold, records))
        donors = known.rows[fold.place][_made_up(known.features, fold, blind.repeat(each, axis=0))]
        if plan and subject.form.opaque:
            values = [f.column.values[d] for f, d in zip(known.features, donors, strict=True)]
            try:
                terms = np.concatenate(plan.terms(records, np.column_stack(values), None)[0])
            except InputError:  # it refuses a mix of values that no row has
                return []
        else:
            terms = _assembled(subject.terms, donors)
        given = context(subject, blind[:, fold.helps], theirs).repeat(each, axis=0)
        found.append(Network.fit(_assembled(known.features, donors), terms @ A.T, given))
    return found


def context(subject: Subject, guess: FloatArray, theirs: FloatArray) -> FloatArray:
    """What else the network sees. The attacker's columns cancel from a linear model's shares."""
    seen = [guess, theirs] if subject.form.opaque else [guess]
    return np.column_stack([np.ones(len(guess)), *seen])  # never empty


def _made_up(features: Sequence[Feature], fold: Fold, blind: FloatArray) -> IntArray:
    """(columns, rows): the known row from which each value comes.

    It shares a leaf with the new row, in a tree that sees the blind guess and the columns before.
    """
    from sklearn.ensemble import RandomForestRegressor

    rng, donors = np.random.default_rng(0), np.empty((len(features), len(blind)), dtype=np.intp)
    old = np.column_stack([np.zeros(len(fold.rows)), fold.own_guess])
    new = np.column_stack([np.zeros(len(blind)), blind[:, fold.helps]])
    for donor, span in zip(donors, spans(features), strict=True):
        x = fold.rows[:, span]
        trees = RandomForestRegressor(TREES, min_samples_leaf=LEAF, random_state=0)
        trees.set_params(min_impurity_decrease=LUCK * x.var(axis=0).mean() / len(x))
        for i, tree in enumerate(trees.fit(old, x.squeeze())):
            leaves, wanted = tree.apply(old), tree.apply(new[i::TREES])
            order = leaves.argsort()
            ends = (leaves[order].searchsorted(wanted + side) for side in (0, 1))
            donor[i::TREES] = order[rng.integers(*ends)]
        old, new = np.hstack([old, x]), np.hstack([new, x[donor]])
    return donors


def _assembled(features: Sequence[Feature], donors: IntArray) -> FloatArray:
    return np.hstack([each.scaled(rows) for each, rows in zip(features, donors, strict=True)])
