"""scikit-learn's bundled tables, and the paper's three from UCI. The second are CC BY 4.0."""

import csv
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vflproofs.data.cells import read_bytes
from vflproofs.data.tables import Table
from vflproofs.errors import InputError

# The file's name, its delimiter, and its rows and columns.
_FILES = {
    "bank-additional-full.csv": (";", 41_189, 21),
    "sensor_readings_24.data": (",", 5_456, 25),
    "sat.trn": (" ", 4_435, 37),
    "sat.tst": (" ", 2_000, 37),
}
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
    found = {name: load(return_X_y=True) for name, load in loaders.items()}
    return [Table.scaled(name, X, y, _CREDITS[name]) for name, (X, y) in found.items()]


def paper(folder: Path) -> list[Table]:
    """Bank, Robot and Satellite, prepared as Section VIII says."""
    bank, robot, *satellite = (read_file(folder, name) for name in _FILES)
    parts = {"bank": _bank(bank), "robot": robot, "satellite": np.vstack(satellite)}
    try:
        return [
            Table.scaled(name, cells[:, :-1].astype(np.float64), cells[:, -1], _CREDITS[name])
            for name, cells in parts.items()
        ]
    except ValueError as error:
        raise InputError(f"A file in {folder} is damaged ({error}). Copy it again.") from None


def read_file(folder: Path, name: str) -> NDArray[np.str_]:
    """The cells of one of UCI's files, which may be gzipped."""
    path = next((each for each in (folder / name, folder / f"{name}.gz") if each.exists()), None)
    if path is None:
        raise InputError(
            f"{folder} has no {name} or {name}.gz. Give --data a folder with UCI's "
            f"{', '.join(_FILES)}."
        )
    delimiter, height, width = _FILES[name]
    lines = [line.strip() for line in read_bytes(path).decode("utf-8-sig", "replace").splitlines()]
    try:
        rows = list(csv.reader(filter(None, lines), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        rows = []
    if len(rows) != height or any(len(row) != width for row in rows):
        raise InputError(
            f"{path} is not UCI's {name}, which has {height:,} lines of {width} cells. "
            "Copy it again, or pass your own table with --table."
        )
    return np.array(rows)


def _bank(cells: NDArray[np.str_]) -> NDArray[np.str_]:
    """Drops `duration`, and replaces each category by its share of the label "yes"."""
    header, body = cells[0], cells[1:].astype("U32")
    yes = body[:, -1] == "yes"
    for i in (*range(1, 10), 14):
        index = np.unique(body[:, i], return_inverse=True)[1]
        body[:, i] = (np.bincount(index, yes) / np.bincount(index)).astype("U32")[index]
    return body[:, header != "duration"]
