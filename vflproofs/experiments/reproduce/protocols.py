"""How the data is prepared and the model trained: by the paper's text, or by its authors' code."""

from math import floor
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vflproofs import training
from vflproofs.arrays import FloatArray, IntArray
from vflproofs.data import datasets, download
from vflproofs.data.tables import Table
from vflproofs.errors import check_choice, import_torch
from vflproofs.experiments.window import STEPS
from vflproofs.model import Model

PAPER_DATASETS = (*datasets.UCI, "synthetic")
DATASETS = (*PAPER_DATASETS, "digits", "wine", "cancer")
PROTOCOLS = ("paper", "authors")
L2, PATIENCE = 1e-4, 20
DIFFERENCES = (  # the topic, the paper's text, the authors' code
    ("Bank's dropped column", "duration", "campaign"),
    ("Bank's categories", "the ten text columns", "those, and cons.conf.idx"),
    ("Satellite", "scaled as a whole, and split 80/20", "UCI's two files, each scaled on its own"),
    ("Synthetic", "50,000 rows", "20,000 rows"),
    ("Test rows, but for Satellite", "20%", "half of 20%, with random state 40"),
    ("Penalty", "none, but 1e-4 for the flip", "1e-4 on weights and biases; 1e-7 for Synthetic"),
    ("End of training", "early stopping", "after 1,001 epochs"),
    ("Predictions", "1,000", "every test row, in the closed forms"),
    ("Moments for Theorem 2", "of all rows", "of the test rows"),
)


class Settings(NamedTuple):
    protocol: str = "paper"
    quick: bool = False
    seed: int = 0
    rcc1_records: int = 1000  # a window, unless the run is quick

    @property
    def authors(self) -> bool:
        return self.protocol == "authors"

    @property
    def limits(self) -> dict[str, int]:
        """Records a window for the slow measures, and GIA's steps."""
        rcc1, gia, adaptive = (100, 10, 50) if self.quick else (self.rcc1_records, 100, 100)
        records = {"rcc1_records": rcc1, "gia_records": gia, "adaptive_records": adaptive}
        return records | {"gia_steps": STEPS}


class Study(NamedTuple):
    """A data set, and the rows that each part of an experiment uses."""

    name: str
    X: FloatArray
    labels: IntArray
    train: IntArray
    test: IntArray
    records: IntArray  # the test rows that are attacked
    l2: float  # wherever there is a penalty
    credit: str
    notes: tuple[str, ...]
    columns: tuple[str, ...]

    @property
    def features(self) -> int:
        return int(self.X.shape[1])

    @property
    def k(self) -> int:
        return int(self.labels.max()) + 1


def load_table(
    name: str, data: str | PathLike[str] | None = None, *, protocol: str = "paper", seed: int = 0
) -> Table:
    """One of the paper's tables, or of scikit-learn's, scaled to [0, 1] as `reproduce` has it.

    `data` holds UCI's files; without it they are downloaded once. `seed` is for "synthetic".
    """
    check_choice("table", name, DATASETS)
    check_choice("protocol", protocol, PROTOCOLS)
    authors = protocol == "authors"
    if name in datasets.UCI:
        files = datasets.files_of(name)
        folder = download.fetch(files, lambda _: None) if data is None else Path(data)
        return datasets.uci(name, folder, authors)
    if name == "synthetic":
        state = int(np.random.default_rng(seed).integers(2**32))
        return datasets.synthetic(20_000 if authors else 50_000, state)
    return next(each for each in datasets.bundled() if each.name == name)


def prepare(name: str, folder: Path, settings: Settings) -> Study:
    return divide(
        load_table(name, folder, protocol=settings.protocol, seed=settings.seed), settings
    )


def divide(table: Table, settings: Settings) -> Study:
    from sklearn.model_selection import train_test_split

    rng, name = np.random.default_rng(settings.seed), table.name
    authors, state = settings.authors, int(rng.integers(2**32))
    rows = np.arange(len(table.X))
    train, test = train_test_split(rows, test_size=0.2, random_state=40 if authors else state)
    if authors and name == "satellite":
        train, test = np.split(rows, [datasets.FILES["sat.trn"].shape[0]])
    elif authors:
        test = train_test_split(test, test_size=0.5, random_state=40)[0]
    records = rng.permutation(test)
    if settings.quick:
        records = records[:100]
    elif not authors:
        records = records[:1000]
    l2 = 1e-7 if authors and name == "synthetic" else L2
    about = table.credit, table.notes, table.columns
    return Study(name, table.X, table.labels, train, test, records, l2, *about)


def sizes(study: Study, settings: Settings) -> list[int]:
    """The values of d."""
    most = floor(0.9 * study.features)
    if settings.quick:  # from the first size at which the scores do not determine x
        return sorted({1, *np.linspace(min(study.k, most), most, 3).round().astype(int).tolist()})
    return list(range(1, most + 1))


def by_adam(study: Study, settings: Settings) -> Model:
    import_torch("Training with Adam").set_num_threads(1)
    X, labels, seed = study.X[study.train], study.labels[study.train], settings.seed % 2**63
    if settings.authors:
        return training.train(X, labels, l2=study.l2, k=study.k, epochs=1001, seed=seed)
    return training.train(X, labels, l2=0.0, k=study.k, seed=seed, patience=PATIENCE)


def by_convex_fit(study: Study, settings: Settings) -> Model:
    return training.fit(study.X[study.train], study.labels[study.train], l2=study.l2, k=study.k)
