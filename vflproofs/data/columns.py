"""A sheet's columns as numbers or categories. Whatever is left out or assumed gets a note."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.data.cells import read_sheet
from vflproofs.data.numbers import decimal_marks, is_missing, parse
from vflproofs.data.sheets import Arrow, Columns, Sheet, folded, listed
from vflproofs.data.typed import from_memory
from vflproofs.data.workbooks import RECALCULATE
from vflproofs.errors import InputError

MAX_CLASSES = 50  # and values of a text column that nobody has named
# The last two are what pandas and readr call row numbers that they have read back.
_ID = re.compile(r"(.*[\W_])?(id|index)|unnamed: 0(\.\d+)?|\.\.\.1", re.IGNORECASE)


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
        self.sheet = source if isinstance(source, Sheet) else from_memory(source, names, keys)
        self.name, self.header, self.find = self.sheet.name, self.sheet.header, self.sheet.find
        self.n = len(self.sheet.lines)
        self._cells = Columns(self.sheet.columns)
        # `ambiguous` is the note on a decimal mark that the file leaves open, or "".
        self._marks, self.ambiguous = decimal_marks(self.sheet)
        self.notes = [note for note in (self.ambiguous, *self.sheet.notes) if note]
        self.codes: dict[int, Column] = {}  # text that is left out for its many values

    def named(self, name: str, flag: str) -> int:
        if (i := self.find(name)) is None:
            raise InputError(
                f"{self.name} has no column {name!r}. Give {flag} one of: {listed(self.header)}."
            )
        return i

    def numbers(self, i: int) -> FloatArray:
        self._check_saved(i)
        if (given := self._cells.numbers(i)) is None:
            return parse(self._cells.arrow(i), self._marks[i])
        return np.where(np.isfinite(given), given.astype(np.float64), np.nan)

    def column(self, i: int) -> Column:
        """Numbers if most of its cells are, and otherwise text."""
        return self._noted(self._column(i))

    def categories(self, i: int) -> Column:
        self._check_saved(i)
        return self._noted(_factored(self.header[i], self._cells.arrow(i)))

    def feature(self, i: int) -> Column | None:
        """None, with a note, for a column that no model would be trained on."""
        name = self.header[i]
        if i in self.sheet.unsaved:
            why = "holds formulas with no saved values"
        elif not name:  # such as the row numbers that pandas and R write
            why = "" if self._constant(i) and not self._cell(i, 0) else "has no name"
        elif _ID.fullmatch(name) and len(self._cells.arrow(i).unique()) == self.n:
            why = "identifies the rows"
        elif self._constant(i):
            why = "is the same in every row"
        elif (column := self._column(i)).width > MAX_CLASSES or column.width == self.n > 1:
            why = f"has {column.width} different texts"
            self.codes[i] = column
        elif 2 * np.isnan(column.values).sum() > self.n:
            why = "is mostly empty"
        else:
            return self._noted(column)
        if why:
            self.notes.append(
                f"Column {repr(name) if name else f'number {i + 1}'} {why}, and is left out."
            )
        return None

    def labels(self, i: int) -> FloatArray:
        """A number for each class, and NaN for none. 1 and 1.0 are one, and so are yes and Yes."""
        values = self.numbers(i)
        gaps = np.isnan(values)
        # Beside two numbers NA is a gap, but beside words "none" or "-" may be a class.
        if not gaps.any() or (
            len(np.unique(values[~gaps])) > 1 and not self._words(i, values).size
        ):
            return values
        words = _factored(self.header[i], self._cells.arrow(i))
        if words.kinds[0] == "" and np.array_equal(gaps, words.values == 0):
            return values
        kinds, index = np.unique([each.casefold() for each in words.kinds], return_inverse=True)
        if len(kinds) < words.width:
            self.notes.append("Labels that differ only in their capitals are taken for one class.")
        values = index[words.values.astype(np.intp)].astype(np.float64)
        self._note_twins(Column(words.name, values, tuple(kinds.tolist())))
        return np.where(values == 0, np.nan, values) if kinds[0] == "" else values

    def _column(self, i: int) -> Column:
        values = self.numbers(i)
        words = self._words(i, values)
        if np.isfinite(values).sum() > len(words) > 0:
            raise InputError(
                f"{self.sheet.place(words[0])} has {self._cell(i, words[0])[:40]!r} in column "
                f"{self.header[i]!r}, which otherwise holds numbers. Correct the cell, or leave it "
                "empty."
            )
        if words.size:
            return _factored(self.header[i], self._cells.arrow(i))
        return Column(self.header[i], values)

    def _words(self, i: int, values: FloatArray) -> IntArray:
        """The rows whose cell is neither a number nor missing."""
        if (given := self._cells.numbers(i)) is not None:
            return np.flatnonzero(np.isinf(given))
        odd = np.flatnonzero(np.isnan(values))
        if not odd.size:
            return odd
        texts = _factored("", self._cells.arrow(i).take(odd))
        missing = np.array([is_missing(kind) for kind in texts.kinds])
        return np.compress(~missing[texts.values.astype(np.intp)], odd)

    def _cell(self, i: int, row: int) -> str:
        return str(self._cells.arrow(i)[row].as_py())

    def _constant(self, i: int) -> bool:
        import pyarrow.compute as pc

        if (given := self._cells.numbers(i)) is not None:
            return bool((given == given[0]).all() or np.isnan(given).all())
        cells = self._cells.arrow(i)
        return bool(pc.all(pc.equal(cells, cells[0])).as_py())

    def _check_saved(self, i: int) -> None:
        if i in self.sheet.unsaved:
            raise InputError(
                f"Column {self.header[i]!r} of {self.name} holds formulas with no saved values. "
                f"{RECALCULATE}"
            )

    def _noted(self, column: Column) -> Column:
        if "" in column.kinds:
            self.notes.append(f"The empty cells of column {column.name!r} count as one category.")
        if column.kinds:
            self._note_twins(column)
        elif _ends_in_total(column.values):
            note = (
                f"Line {self.sheet.lines[-1]} looks like a row of totals, but is read as a record."
            )
            self.notes += [note] if note not in self.notes else []
        return column

    def _note_twins(self, column: Column) -> None:
        """They are not merged, since a model may tell "a" from "A". The note quotes no cell."""
        spellings: dict[str, list[int]] = {}
        for place, kind in enumerate(column.kinds):
            spellings.setdefault(_loosely(kind), []).append(place)
        if twins := [places for text, places in spellings.items() if text and len(places) > 1]:
            counts = np.bincount(column.values.astype(np.intp))
            rarest = min((place for places in twins for place in places), key=counts.__getitem__)
            self.notes.append(
                f"Column {column.name!r} has values that differ only in capitals, spaces, quotes, "
                "a final period or the width of their letters (see line "
                f"{self.sheet.lines[np.argmax(column.values == rarest)]})."
            )


def classes(labels: FloatArray, name: str, table: str) -> Any:
    """0..k-1, for the labels of the complete rows."""
    kinds, index = np.unique(labels, return_inverse=True)
    if not 2 <= len(kinds) <= MAX_CLASSES:
        raise InputError(
            f"Column {name!r} of {table} has {len(kinds)} different value(s) in the {len(labels)} "
            f"complete rows. Give --label a column with 2 to {MAX_CLASSES} classes."
        )
    return index


def _factored(name: str, cells: Arrow) -> Column:
    import pyarrow.compute as pc

    kinds = cells.unique().sort()
    places = pc.index_in(cells, kinds).to_numpy()
    return Column(name, places.astype(np.float64), tuple(kinds.to_pylist()))


def _ends_in_total(values: FloatArray) -> bool:
    last, others = values[-1], values[:-1][np.nan_to_num(values[:-1]) != 0]
    if len(others) < 5 or not abs(last) > np.abs(others).max():  # fewer add up by chance
        return False
    return bool(np.isclose((others / last).sum(), 1, rtol=1e-6))


def _loosely(kind: str) -> str:
    return folded(unicodedata.normalize("NFKC", kind).replace('"', "")).rstrip(".。 ")
