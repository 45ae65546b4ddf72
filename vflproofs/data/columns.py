"""A sheet's columns as numbers or categories. Whatever is left out or assumed gets a note."""

import re
from collections.abc import Collection, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.dtypes import StringDType

from vflproofs.arrays import FloatArray
from vflproofs.data.cells import Sheet, Texts, clean, listed, read_sheet
from vflproofs.data.numbers import decimal_marks, is_missing, parse
from vflproofs.errors import InputError

MAX_CLASSES = 50  # and values of a text column that nobody has named
_ID = re.compile(r"(.*[\W_])?(id|index)", re.IGNORECASE)


class Column(NamedTuple):
    name: str
    values: FloatArray  # NaN where missing; for text, the place of each row's kind
    kinds: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return len(self.kinds) or 1

    @property
    def names(self) -> list[str]:
        return [f"{self.name}={kind}" for kind in self.kinds] or [self.name]

    def encoded(self, rows: Any = slice(None)) -> FloatArray:
        """(n, width): text becomes one-hot."""
        values = self.values[rows, None]
        return (values == np.arange(self.width)) * 1.0 if self.kinds else values


class Frame:
    """A table from a file, a data frame, a map of columns, or an array with these `names`."""

    def __init__(
        self, source: Any, keys: Collection[str] = (), flag: str = "", names: Sequence[str] = ()
    ) -> None:
        if isinstance(source, str | PathLike):
            source = read_sheet(Path(source), keys, flag)
        self.sheet = sheet = source if isinstance(source, Sheet) else _in_memory(source, names)
        self.name, self.header, self.n, self.find = (
            sheet.name,
            sheet.header,
            len(sheet.lines),
            sheet.find,
        )
        # `ambiguous` is the note on a decimal mark that the file leaves open, or "".
        self._marks, self.ambiguous = decimal_marks(sheet)
        self.notes: list[str] = [self.ambiguous] if self.ambiguous else []

    def named(self, name: str, flag: str) -> int:
        if (i := self.find(name)) is None:
            raise InputError(
                f"{self.name} has no column {name!r}. Give {flag} one of: {listed(self.header)}."
            )
        return i

    def numbers(self, i: int) -> FloatArray:
        return parse(self.sheet.columns[i], self._marks[i])

    def column(self, i: int) -> Column:
        """Numbers if most of its cells are, and otherwise text."""
        cells, values = self.sheet.columns[i], self.numbers(i)
        odd = np.flatnonzero(np.isnan(values))
        words = {cell for cell in set(cells[odd].tolist()) if not is_missing(cell)}
        text = odd[[cell in words for cell in cells[odd].tolist()]] if words else odd[:0]
        if len(values) - len(odd) > len(text) > 0:
            raise InputError(
                f"{self.sheet.place(text[0])} has {cells[text[0]][:40]!r} in column "
                f"{self.header[i]!r}, which otherwise holds numbers. Correct the cell, or leave it "
                "empty."
            )
        return self.categories(i) if words else Column(self.header[i], values)

    def categories(self, i: int) -> Column:
        column = _factored(self.header[i], self.sheet.columns[i])
        if "" in column.kinds:
            self.notes.append(f"The empty cells of column {column.name!r} count as one category.")
        return column

    def feature(self, i: int) -> Column | None:
        """None, with a note, for a column that no model would be trained on."""
        name, cells, column = self.header[i], self.sheet.columns[i], None
        if not name:  # such as the row numbers that pandas and R write
            why = "has no name" if (cells != "").any() else ""
        elif _ID.fullmatch(name) and len(set(cells.tolist())) == self.n:
            why = "identifies the rows"
        elif (cells == cells[0]).all():
            why = "is the same in every row"
        elif (column := self.column(i)).width > MAX_CLASSES or column.width == self.n > 1:
            why = f"has {column.width} different texts"
        elif 2 * np.isnan(column.values).sum() > self.n:
            why = "is mostly empty"
        else:
            return column
        if why:
            self.notes.append(
                f"Column {repr(name) if name else f'number {i + 1}'} {why}, and is left out."
            )
        return None

    def labels(self, i: int) -> FloatArray:
        """A number for each class, and NaN for none. 1 and 1.0 are one, and so are yes and Yes."""
        cells, values = self.sheet.columns[i], self.numbers(i)
        if np.isnan(values[cells != ""]).any():
            words = _factored("", cells)
            kinds, index = np.unique([each.casefold() for each in words.kinds], return_inverse=True)
            if len(kinds) < words.width:
                self.notes.append(
                    "Labels that differ only in their capitals are taken for one class."
                )
            values = np.where(cells == "", np.nan, index[words.values.astype(np.intp)])
        return values


def classes(labels: FloatArray, name: str, table: str) -> Any:
    """0..k-1, for the labels of the complete rows."""
    kinds, index = np.unique(labels, return_inverse=True)
    if not 2 <= len(kinds) <= MAX_CLASSES:
        raise InputError(
            f"Column {name!r} of {table} has {len(kinds)} different value(s) in the {len(labels)} "
            f"complete rows. Give --label a column with 2 to {MAX_CLASSES} classes."
        )
    return index


def _factored(name: str, cells: Texts) -> Column:
    texts = cells.tolist()
    places = {kind: place for place, kind in enumerate(sorted(set(texts)))}
    return Column(name, np.fromiter(map(places.__getitem__, texts), np.float64), tuple(places))


def _in_memory(table: Any, names: Sequence[str]) -> Sheet:
    """As text, so that it is read by the same rules as a file."""
    if isinstance(table, dict) or hasattr(table, "columns"):
        names = list(getattr(table, "columns", table))
        arrays = [np.asarray(table[name]) for name in names]
    else:
        table = np.asarray(table.detach() if hasattr(table, "detach") else table)
        arrays = list(table.T) if table.ndim == 2 else []
        names = names or [f"x{i}" for i in range(len(arrays))]
    shapes = {array.shape for array in arrays}
    if len(shapes) != 1 or len(names) != len(arrays) or arrays[0].ndim != 1 or not arrays[0].size:
        raise InputError(
            "A table must be a path, a data frame with distinct names, a dict of columns of one "
            "length, or a 2-D array with a name in features= for each column. It needs a row."
        )
    columns = [np.strings.strip(array.astype(StringDType())) for array in arrays]
    for array, column in zip(arrays, columns, strict=True):
        if array.dtype == object:
            column[[type(v) is not str and is_missing(str(v)) for v in array]] = ""
    return Sheet(
        "the table", [clean(str(n)) for n in names], columns, np.arange(len(arrays[0])) + 2
    )
