"""scikit-learn's bundled tables, and the paper's three from UCI. The second are CC BY 4.0."""

import csv
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vflproofs.data.cells import read_bytes
from vflproofs.data.scaling import min_max
from vflproofs.data.tables import Table
from vflproofs.errors import InputError


class File(NamedTuple):
    table: str
    delimiter: str
    shape: tuple[int, int]  # lines, and cells in each
    archive: str  # its place on UCI's server
    sha256: str


_SATELLITE = "146/statlog+landsat+satellite.zip"
FILES = {
    "bank-additional-full.csv": File(
        "bank",
        ";",
        (41_189, 21),
        "222/bank+marketing.zip",
        "74adfc578bf77a7ff4bb1ba4a9f8709d9e3c6907342959c2c8416847e0afb4d8",
    ),
    "sensor_readings_24.data": File(
        "robot",
        ",",
        (5_456, 25),
        "194/wall+following+robot+navigation+data.zip",
        "6e9728dedef8b35e31ba0be11aea85aa53bd248ab33652777df81b95a4cc8c00",
    ),
    "sat.trn": File(
        "satellite",
        " ",
        (4_435, 37),
        _SATELLITE,
        "e896dc88a960fa2404160fc4c3cb3dc53fcf4afd80ba920bf2d261bd42d12613",
    ),
    "sat.tst": File(
        "satellite",
        " ",
        (2_000, 37),
        _SATELLITE,
        "4b9167b8a92baafafed7c8809aef86d0683a5e685c19d98d119fa6974f0f2479",
    ),
}
UCI = ("bank", "robot", "satellite")
_CREDITS = {
    "digits": "E. Alpaydin and C. Kaynak; bundled with scikit-learn",
    "wine": "M. Forina and others; bundled with scikit-learn",
    "cancer": "W. Wolberg, O. Mangasarian and W. N. Street; bundled with scikit-learn",
    "bank": "S. Moro, P. Cortez and P. Rita; doi:10.24432/C5K306, CC BY 4.0",
    "robot": "A. Freire, M. Veloso and G. Barreto; doi:10.24432/C57C8W, CC BY 4.0",
    "satellite": "A. Srinivasan; doi:10.24432/C55887, CC BY 4.0",
}


def bundled() -> list[Table]:
    from sklearn.datasets import load_breast_cancer, load_digits, load_wine

    loaders = {"digits": load_digits, "wine": load_wine, "cancer": load_breast_cancer}
    found = {name: load() for name, load in loaders.items()}
    return [
        Table.scaled(name, each.data, each.target, _CREDITS[name], columns=each.feature_names)
        for name, each in found.items()
    ]


def synthetic(rows: int, seed: int) -> Table:
    """The paper gives only its size. The kinds of feature are those of the authors' code."""
    from sklearn.datasets import make_classification

    X, labels = make_classification(rows, 10, n_informative=3, n_redundant=2, random_state=seed)
    return Table.scaled("synthetic", X, labels, "made by scikit-learn's make_classification")


def paper(folder: Path) -> list[Table]:
    return [uci(name, folder) for name in UCI]


def uci(name: str, folder: Path, authors: bool = False) -> Table:
    """Prepared as Section VIII says, or as the authors' code does. The rows keep their order."""
    files = files_of(name)
    parts = [read_file(folder, file) for file in files]
    try:
        columns = ()
        if name == "bank":
            cells = _bank(parts[0], authors)
            columns, parts = tuple(cells[0, :-1]), [cells[1:]]
        X = [cells[:, :-1].astype(np.float64) for cells in parts]
        X = [min_max(each).X for each in X] if authors else X
        labels = np.concatenate([cells[:, -1] for cells in parts])
        notes = [
            f"{file} is not byte for byte the file that this was tested with."
            for file in files
            if sha256(read_bytes(_path(folder, file))).hexdigest() != FILES[file].sha256
        ]
        return Table.scaled(name, np.vstack(X), labels, _CREDITS[name], notes, columns)
    except ValueError as error:
        where = " or ".join(files)
        raise InputError(f"{where} in {folder} is damaged ({error}). Copy it again.") from None


def files_of(*tables: str) -> list[str]:
    return [name for name, file in FILES.items() if file.table in tables]


def read_file(folder: Path, name: str) -> NDArray[np.str_]:
    """The cells of one of UCI's files, which may be gzipped."""
    path, (height, width), delimiter = _path(folder, name), FILES[name].shape, FILES[name].delimiter
    lines = [
        line.strip() for line in read_bytes(path, 2**26).decode("utf-8-sig", "replace").splitlines()
    ]
    try:
        rows = list(csv.reader(filter(None, lines), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        rows = []
    if len(rows) != height or any(len(row) != width for row in rows):
        raise InputError(
            f"{path} is not UCI's {name}, which has {height:,} lines of {width} cells. Copy it "
            "again. A table of your own goes to verify --table."
        )
    return np.array(rows)


def _path(folder: Path, name: str) -> Path:
    for path in (folder / name, folder / f"{name}.gz"):
        if path.exists():
            return path
    raise InputError(
        f"{folder} has no {name} or {name}.gz. Give --data a folder with UCI's {', '.join(FILES)}."
    )


def _bank(cells: NDArray[np.str_], authors: bool) -> NDArray[np.str_]:
    """Replaces each category by its share of the label "yes", and drops `duration`.

    The authors' code takes `cons.conf.idx` for a category too, and drops `campaign` instead.
    """
    body = cells[1:].astype("U32")
    yes = body[:, -1] == "yes"
    for i in (*range(1, 10), 14, *[17] * authors):
        index = np.unique(body[:, i], return_inverse=True)[1]
        body[:, i] = (np.bincount(index, yes) / np.bincount(index)).astype("U32")[index]
    return np.delete(np.vstack([cells[0], body]), 11 if authors else 10, axis=1)
