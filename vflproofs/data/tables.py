"""A labelled table with its features in the box, and how a user's file becomes one."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.data.cells import read_sheet
from vflproofs.data.numbers import is_missing, parse
from vflproofs.data.scaling import min_max
from vflproofs.errors import InputError

MAX_CLASSES = 50  # and values of a text column
MAX_FEATURES = 1000
_ID = re.compile(r"(.*[\W_])?(id|index)", re.IGNORECASE)


class Table(NamedTuple):
    name: str
    X: FloatArray
    labels: IntArray  # 0..k-1
    credit: str = ""
    notes: tuple[str, ...] = ()  # whatever was left out or assumed

    @classmethod
    def scaled(
        cls, name: str, X: ArrayLike, labels: ArrayLike, credit: str = "", notes: Sequence[str] = ()
    ) -> "Table":
        classes = np.unique(np.asarray(labels), return_inverse=True)[1]
        return cls(name, min_max(X).X, classes, credit, tuple(notes))


def read_table(path: Path, label: str) -> Table:
    """Text columns become one-hot. Rows without a label or with a missing number are left out."""
    header, key, rows, delimiter = read_sheet(path, label)
    _check_width(path, len(header) - 1)
    if not rows:
        raise InputError(f"{path} has a header but no rows. Check that it was saved in full.")
    notes: list[str] = []
    labelled = [row for row in rows if row[1][key]]
    lines = np.array([line for line, _ in labelled])
    columns = [[cells[i] for _, cells in labelled] for i in range(len(header))]
    names = [repr(name) if name else f"number {i}" for i, name in enumerate(header, 1)]
    numbers = _numbers(columns, names, delimiter, notes)

    features: list[FloatArray] = []
    for i, (name, cells, values) in enumerate(zip(names, columns, numbers, strict=True)):
        if i == key or not (header[i] or any(cells)):
            continue
        if not header[i]:  # such as the row numbers that pandas and R write
            notes.append(f"Column {name} has no name, and is left out.")
        elif _ID.fullmatch(header[i]) and len(set(cells)) == len(cells):
            notes.append(f"Column {name} identifies the rows, and is left out.")
        elif len(set(cells)) == 1:
            notes.append(f"Column {name} is the same in every row, and is left out.")
        else:
            features += _encode(cells, values, lines, name, path, notes)
        _check_width(path, len(features))
    if not features:
        raise InputError(
            f"{path} has no usable feature beside {label!r}. It needs one that varies."
        )

    X = np.column_stack(features)
    whole = ~np.isnan(X).any(axis=1)
    if lost := sorted({line for line, _ in rows} - set(lines[whole].tolist())):
        notes.append(
            f"{len(lost)} of {len(rows)} rows lack the label or a number, and are left out "
            f"(the first is line {lost[0]})."
        )
    # 1 and 1.0 are one class, and so are yes and Yes.
    words = np.array([cell.casefold() for cell in columns[key]])
    if len(set(words)) < len(set(columns[key])):
        notes.append("Labels that differ only in their capitals are taken for one class.")
    labels = (words if np.isnan(numbers[key]).any() else numbers[key])[whole]
    if not 2 <= (k := len(np.unique(labels))) <= MAX_CLASSES:
        raise InputError(
            f"Column {label!r} of {path} has {k} different value(s) in the {whole.sum()} complete "
            f"rows. Give --label a column with 2 to {MAX_CLASSES} classes."
        )
    return Table.scaled(path.name, X[whole], labels, notes=notes)


def _numbers(
    columns: list[list[str]], names: list[str], delimiter: str, notes: list[str]
) -> list[FloatArray]:
    """Reads the file with the decimal mark under which more of its cells are numbers."""
    by_point = [parse(cells, ".") for cells in columns]
    if not any("," in cell for cells in columns for cell in cells):
        return by_point
    by_comma = [parse(cells, ",") for cells in columns]
    lead = int(np.isnan(by_point).sum() - np.isnan(by_comma).sum())
    chosen = by_comma if lead > 0 or (lead == 0 and delimiter == ";") else by_point
    unclear = np.argwhere(np.abs(np.subtract(by_point, by_comma)) > 0)
    if not lead and unclear.size:
        i, row = unclear[0]
        notes.append(
            f"The decimal mark is ambiguous: {columns[i][row]!r} in column {names[i]} is read as "
            f"{chosen[i][row]:g}. If that is wrong, save the numbers without separators."
        )
    # A column that only the other mark can read was typed by someone else.
    return [
        min(own, *both, key=lambda values: int(np.isnan(values).sum()))
        for own, *both in zip(chosen, by_point, by_comma, strict=True)
    ]


def _encode(
    cells: list[str], values: FloatArray, lines: IntArray, name: str, path: Path, notes: list[str]
) -> list[FloatArray]:
    """The features that one column gives."""
    text = [i for i in np.flatnonzero(np.isnan(values)) if not is_missing(cells[i])]
    count = int(np.isfinite(values).sum())
    if count > len(text) > 0:
        raise InputError(
            f"Line {lines[text[0]]} of {path} has {cells[text[0]][:40]!r} in column {name}, which "
            "otherwise holds numbers. Correct the cell, or leave it empty."
        )
    if not text:
        if 2 * count >= len(cells):
            return [values]
        notes.append(f"Column {name} is mostly empty, and is left out.")
        return []
    kinds, index = np.unique(cells, return_inverse=True)
    if len(kinds) > MAX_CLASSES or len(kinds) == len(cells):
        notes.append(f"Column {name} has {len(kinds)} different texts, and is left out.")
        return []
    return list(np.eye(len(kinds))[:, index])


def _check_width(path: Path, features: int) -> None:
    if features > MAX_FEATURES:
        raise InputError(
            f"{path} has over {MAX_FEATURES} features, counting each value of a text column, "
            "which is the limit. Remove some columns."
        )
