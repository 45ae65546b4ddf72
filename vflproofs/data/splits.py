"""Trains one model on a table, and shares its features between the two parties in several ways."""

from math import floor
from typing import NamedTuple

import numpy as np

from vflproofs import training
from vflproofs.arrays import FloatArray, IntArray
from vflproofs.data.tables import Table
from vflproofs.model import Model

MAX_TRAINING_ROWS = 50_000
MAX_PASSIVE = 40
RECORDS = 200  # of each split


class Split(NamedTuple):
    """A trained model and some of its real records."""

    table: str
    name: str
    model: Model
    X: FloatArray
    active: FloatArray
    labels: IntArray
    whole: FloatArray  # more of the table's rows, with every column in its place


def train(table: Table) -> tuple[Model, float]:
    """The minimizer of the paper's loss, and its accuracy on the table."""
    rows = np.random.default_rng(0).permutation(len(table.X))[:MAX_TRAINING_ROWS]
    model = training.fit(table.X[rows], table.labels[rows], k=int(table.labels.max()) + 1)
    return model, float((model.logits(table.X).argmax(axis=1) == table.labels).mean())


def splits(table: Table, model: Model, seed: int, records: int = RECORDS) -> list[Split]:
    """The passive party holds a cyclic window of d features, as in Section VIII.

    The sizes lie on both sides of k - 1, above which the scores no longer determine x.
    """
    rng, (n, total), k = np.random.default_rng(seed), table.X.shape, model.k
    sizes = {1, max(1, k - 2), k - 1, k, k + 2, 8, total // 2, floor(0.9 * total)}
    found, whole = [], table.X[np.random.default_rng(seed).permutation(n)[: 5 * RECORDS]]
    for d in sorted({int(np.clip(size, 1, min(total, MAX_PASSIVE))) for size in sizes}):
        start, rows = int(rng.integers(total)), rng.permutation(n)[:records]
        passive, X = (start + np.arange(d)) % total, table.X[rows]
        name = f"{table.name}, {d} passive feature{'s' * (d > 1)} from number {start + 1} on"
        parties = X[:, passive], np.delete(X, passive, axis=1)
        found.append(
            Split(table.name, name, model.split(passive), *parties, table.labels[rows], whole)
        )
    return found
