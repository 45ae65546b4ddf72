"""A table as it was read, whatever its format: a header, and columns of cells."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.dtypes import StringDType

from vflproofs.arrays import IntArray
from vflproofs.errors import InputError

MAX_FEATURES = 1000
PREAMBLE = 100  # lines that may stand above the header
SAVE_AS = "Save the table as CSV, .xlsx or Parquet."
Row = tuple[int, list[str]]  # the line's number, and its cells
Texts = np.ndarray[Any, np.dtype[Any]]  # of StringDType
Arrow = Any  # a ChunkedArray of strings, without nulls
Limit = Callable[[int], None]  # refuses this many cells, if they are too many
_NUMBER = re.compile(r"[+-]?([\d.,]+(e[+-]?\d+)?|nan|inf)", re.IGNORECASE)


class Columns(Sequence[Texts]):
    """Each is kept as numbers or as Arrow's strings, which are smaller and faster than Texts."""

    def __init__(self, columns: Iterable[Any]) -> None:
        self._kept: list[Any] = columns._kept if isinstance(columns, Columns) else list(columns)
        self._texts: dict[int, Texts] = {}

    def __len__(self) -> int:
        return len(self._kept)

    @overload
    def __getitem__(self, i: int) -> Texts: ...
    @overload
    def __getitem__(self, i: slice) -> "Columns": ...
    def __getitem__(self, i: int | slice) -> "Texts | Columns":
        if isinstance(i, slice):
            return Columns(self._kept[i])
        if i not in self._texts:
            self._texts[i] = np.asarray(self._kept[i]).astype(StringDType())
            if (numbers := self.numbers(i)) is not None:
                self._texts[i][np.isnan(numbers)] = ""
        return self._texts[i]

    def numbers(self, i: int) -> np.ndarray[Any, Any] | None:
        """None unless the column came as numbers, and not as text."""
        kept = self._kept[i]
        return kept if isinstance(kept, np.ndarray) and kept.dtype.kind in "iuf" else None

    def arrow(self, i: int) -> Arrow:
        return as_arrow(self[i]) if isinstance(self._kept[i], np.ndarray) else self._kept[i]


class Sheet(NamedTuple):
    name: str
    header: list[str]
    columns: Sequence[Texts]
    lines: IntArray  # of each row, as an editor numbers them
    delimiter: str = ","
    notes: tuple[str, ...] = ()  # on how the file was read
    unsaved: frozenset[int] = frozenset()  # the columns of formulas that have no saved values

    def find(self, name: str) -> int | None:
        """The column of this name. Case and spaces matter only where they tell two apart."""
        found = [i for i, each in enumerate(self.header) if each == clean(name)]
        found = found or [i for i, each in enumerate(self.header) if folded(each) == folded(name)]
        if len(found) > 1:
            raise InputError(
                f"{self.name} has {len(found)} columns named {name!r}. Rename all but one."
            )
        return found[0] if found else None

    def place(self, row: int) -> str:
        return f"Line {self.lines[row]} of {self.name} (row {row + 1} of its data)"


class Reading(NamedTuple):
    """A part of a file in which to look for the header."""

    head: list[Row]  # the first rows
    below: Callable[[Row], Sheet]  # reads the table under one of them


def gather(path: Path, header: list[str], rows: Iterator[Row]) -> Sheet:
    """Empty rows and repeats of the header are left out, and short rows are filled up."""
    width = len(header)
    check_width(path, width - 1)
    # A file of bare numbers has no names to repeat: a row like its first is data.
    named = not all(map(_NUMBER.fullmatch, filter(None, header)))
    rows = (row for row in rows if _is_data(row[1], header, named))
    pieces: list[list[Any]] = [[] for _ in header]
    lines = []
    while chunk := list(islice(rows, 256 + 2**16 // width)):
        full = (row[1] if len(row[1]) == width else _fitted(path, row, width) for row in chunk)
        cells = _cleaned(list(chain.from_iterable(full)))
        for i, column in enumerate(pieces):
            _extend(column, cells.take(np.arange(i, len(cells), width)))
        lines.append(np.array([line for line, _ in chunk], dtype=np.intp))
    if not lines:
        raise InputError(f"{path} has a header but no rows. Check that it was saved in full.")
    return Sheet(str(path), header, Columns(map(_joined, pieces)), np.concatenate(lines))


def as_arrow(cells: Texts | Arrow) -> Arrow:
    return _joined([cells.tolist()]) if isinstance(cells, np.ndarray) else cells


def listed(names: Collection[str], most: int = 30, between: str = ", ") -> str:
    shown = [repr(name[:40]) for name in islice(filter(None, names), most)]
    return between.join(shown + ["..."] * (len(names) > most))


def clean(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).replace("\ufeff", "").replace("\u200b", "").strip()


def folded(name: str) -> str:
    return " ".join(clean(name).casefold().split())


def check_width(name: Path | str, features: int) -> None:
    if features > MAX_FEATURES:
        raise InputError(
            f"{name} has over {MAX_FEATURES} features, counting each value of a text column, "
            "which is the limit. Remove some columns."
        )


def check_size(path: Path, size: int, most: int) -> None:
    if size > most:
        raise InputError(
            f"{path} holds over {most >> 20:,} MB, which is the limit. Use a sample of its rows."
        )


def _is_data(cells: list[str], header: list[str], named: bool) -> bool:
    if cells and clean(cells[0]) not in ("", header[0]):  # this settles nearly every row
        return True
    cells = list(map(clean, cells))
    return any(cells) and not (named and cells == header)


def _fitted(path: Path, row: Row, width: int) -> list[str]:
    line, cells = row
    if any(map(clean, cells[width:])):
        raise InputError(
            f"Line {line} of {path} has {len(cells)} cells, but the header has {width}. "
            "Name every column, and put quotes around cells that contain the delimiter."
        )
    return (cells + [""] * width)[:width]


def _cleaned(cells: list[str]) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    if "".join(cells).isascii():
        return pc.ascii_trim_whitespace(pa.array(cells, pa.string()))
    return pa.array(list(map(clean, cells)), pa.string())


def _extend(pieces: list[Any], piece: Any) -> None:
    """It joins small pieces, since thousands of them would take twice their size in memory."""
    import pyarrow as pa

    pieces.append(piece)
    if len(pieces) >= 16 and len(pieces[-16]) <= len(piece):
        pieces[-16:] = [pa.concat_arrays(pieces[-16:])]


def _joined(pieces: list[Any]) -> Arrow:
    import pyarrow as pa

    return pa.chunked_array(pieces, pa.string())
