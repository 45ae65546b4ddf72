"""The systems and records that the solvers are measured on."""

import numpy as np

from vflproofs import training
from vflproofs.data import datasets

SIZES = {"bank": (1, 18), "robot": (3, 23), "satellite": (5, 35)}
WIDE = ((9, 784), (29, 400), (99, 400))
STAND_INS = {"bank": "cancer", "robot": "digits", "satellite": "digits"}
BOUNDARY = ("one feasible point", "face", "near a vertex")


def real(data=None):
    """(table, A, X) at each size: the paper's tables from the folder `data`, or scikit-learn's."""
    tables = {table.name: table for table in (datasets.paper(data) if data else datasets.bundled())}
    for name, (m, d) in SIZES.items():
        table = tables[name if data else STAND_INS[name]]
        rows = np.random.default_rng(0).permutation(np.flatnonzero(table.labels <= m))
        X = table.X[rows][:, np.ptp(table.X[rows], axis=0) > 0]
        model = training.fit(X, table.labels[rows], k=m + 1)
        yield table.name, model.split(range(d)).A, X[:, :d]


def wide():
    """(kind of record, A, X) for normal weights: an image's worth of features, and 100 classes."""
    for m, d in WIDE:
        rng = np.random.default_rng(0)
        A, X = rng.standard_normal((m, d)), rng.uniform(size=(1000, d))
        yield "interior", A, X
        yield "0/1", A, (X < 0.2) * 1.0
