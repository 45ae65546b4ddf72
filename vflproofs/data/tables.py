"""A labelled table with its features in the box, and how a user's file becomes one."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.data.cells import check_cells, check_width
from vflproofs.data.columns import Frame, classes
from vflproofs.data.scaling import min_max
from vflproofs.errors import InputError


class Table(NamedTuple):
    name: str
    X: FloatArray
    labels: IntArray  # 0..k-1
    credit: str = ""
    notes: tuple[str, ...] = ()  # whatever was left out or assumed
    columns: tuple[str, ...] = ()  # a name for each feature

    @classmethod
    def scaled(
        cls,
        name: str,
        X: ArrayLike,
        labels: ArrayLike,
        credit: str = "",
        notes: Sequence[str] = (),
        columns: Iterable[str] = (),
    ) -> "Table":
        classes = np.unique(np.asarray(labels), return_inverse=True)[1]
        scaled = min_max(X).X
        names = tuple(map(str, columns)) or tuple(f"feature {i}" for i in range(scaled.shape[1]))
        return cls(name, scaled, classes, credit, tuple(notes), names)


def read_table(path: Path, label: str) -> Table:
    """Text columns become one-hot. Rows without a label or with a missing number are left out."""
    frame = Frame(path, [label], "--label")
    key = frame.named(label, "--label")
    features = [c for i in range(len(frame.header)) if i != key and (c := frame.feature(i))]
    if not features:
        raise InputError(
            f"{path} has no usable feature beside {label!r}. It needs one that varies."
        )
    check_width(frame.name, width := sum(column.width for column in features))
    check_cells(f"{path}, with its text columns one-hot,", frame.n * width)
    X, labels = np.hstack([column.encoded() for column in features]), frame.labels(key)
    whole = ~(np.isnan(X).any(axis=1) | np.isnan(labels))
    if (lost := frame.sheet.lines[~whole]).size:
        frame.notes.append(
            f"{len(lost)} of {frame.n} rows lack the label or a number, and are left out "
            f"(the first is line {lost[0]})."
        )
    labels = classes(labels[whole], label, frame.name)
    names = [name for column in features for name in column.names]
    return Table.scaled(path.name, X[whole], labels, notes=frame.notes, columns=names)
