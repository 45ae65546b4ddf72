"""Reads a file into columns of text: delimited text in the usual encodings, gzip, or xlsx."""

import codecs
import csv
import gzip
import io
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.dtypes import StringDType

from vflproofs.arrays import IntArray
from vflproofs.errors import InputError

MAX_BYTES = 2**30  # unpacked
MAX_CELLS = 100_000_000
MAX_FEATURES = 1000
PREAMBLE = 100  # lines that may stand above the header
Row = tuple[int, list[str]]  # the line's number, and its cells
Texts = np.ndarray[Any, np.dtype[Any]]  # of StringDType
Reading = tuple[str, Iterator[Row], int]  # the delimiter, the rows, and a bound on their number
_SAVE_AS = "Save the table as CSV or .xlsx."


class Sheet(NamedTuple):
    name: str
    header: list[str]
    columns: list[Texts]
    lines: IntArray  # of each row, as an editor numbers them
    delimiter: str = ","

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


def read_bytes(path: Path, most: int | None = None) -> bytes:
    most = most or MAX_BYTES
    try:
        with path.open("rb") as file:
            _check_size(path, path.stat().st_size, most)
            packed = file.peek(2)[:2] == b"\x1f\x8b"
            content = (gzip.GzipFile(fileobj=file) if packed else file).read(most + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"Cannot unpack {path}: {error}. Copy the file again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    _check_size(path, len(content), most)
    return content


def read_sheet(
    path: Path, keys: Collection[str] = (), flag: str = "", content: bytes | None = None
) -> Sheet:
    """The header is the first row that names one of the `keys`, which `flag` gave.

    With no keys it is the first that is as wide as the rows below. It also settles the delimiter.
    """
    content = read_bytes(path) if content is None else content
    wanted, widest, alone = set(map(folded, keys)), list[str](), None
    readings = _workbook(path, content) if content[:2] == b"PK" else _delimited(path, content)
    for delimiter, rows, most in readings:
        head = [row for row in islice(rows, PREAMBLE) if any(row[1])]
        for i, (_, cells) in enumerate(head):
            widest, filled = max(widest, cells, key=len), sum(map(bool, cells))
            fits = not wanted.isdisjoint(map(folded, cells))
            if not wanted:  # the header may lack the name of an index
                below = [sum(map(bool, row[1])) for row in head[i + 1 :]] or [filled]
                fits = min(filled + 1, len(cells)) >= float(np.median(below))
            if fits and filled > 1:
                return _sheet(path, cells, chain(head[i + 1 :], rows), delimiter, most)
            if fits and len(cells) == 1 and not alone:
                alone = cells, chain(head[i + 1 :], rows), delimiter, most
    if alone:
        return _sheet(path, *alone)
    if not keys:
        raise InputError(f"{path} has no header. Put the names of its columns in the first row.")
    seen = f"Give {flag} one of: {listed(widest)}" if flag else f"It has: {listed(widest)}"
    seen = seen if len(widest) > 1 else "It has under two columns"
    raise InputError(f"{path} has no header with a column {listed(keys, 5, ' or ')}. {seen}.")


def listed(names: Collection[str], most: int = 30, between: str = ", ") -> str:
    shown = [repr(name[:40]) for name in islice(filter(None, names), most)]
    return between.join(shown + ["..."] * (len(names) > most))


def clean(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).replace("\ufeff", "").replace("\u200b", "").strip()


def folded(name: str) -> str:
    return " ".join(clean(name).casefold().split())


def _sheet(path: Path, header: list[str], rows: Iterator[Row], delimiter: str, most: int) -> Sheet:
    width, n = len(header), 0
    check_width(path, width - 1)
    check_cells(path, most * width)
    columns: list[Texts] = [np.empty(most, StringDType()) for _ in header]
    lines = np.empty(most, dtype=np.intp)
    while chunk := list(islice(rows, 1 + 2**16 // width)):
        chunk = [row for row in chunk if any(row[1]) and row[1] != header]
        for line, cells in (row for row in chunk if len(row[1]) != width):
            if any(cells[width:]):
                raise InputError(
                    f"Line {line} of {path} has {len(cells)} cells, but the header has {width}. "
                    "Name every column, and put quotes around cells that contain the delimiter."
                )
            cells[:] = (cells + [""] * width)[:width]
        place, n = slice(n, n + len(chunk)), n + len(chunk)
        lines[place] = [line for line, _ in chunk]
        for column, texts in zip(
            columns, zip(*(row[1] for row in chunk), strict=True), strict=False
        ):
            column[place] = texts
    if not n:
        raise InputError(f"{path} has a header but no rows. Check that it was saved in full.")
    return Sheet(str(path), header, [column[:n] for column in columns], lines[:n], delimiter)


def _delimited(path: Path, content: bytes) -> Iterator[Reading]:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    content, encoding = content.rstrip(b"\x1a\0"), "utf-8-sig"
    if b"\0" in content:
        raise InputError(f"{path} is a binary file, not a table. {_SAVE_AS}")
    try:
        content.isascii() or content.decode()
    except UnicodeDecodeError:
        encoding = "cp1252"

    def rows(delimiter: str) -> Iterator[Row]:
        lines = io.TextIOWrapper(io.BytesIO(content), encoding, "replace", newline="")
        reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
        tidy = str.strip if content.isascii() else clean
        try:
            for cells in reader:
                if reader.line_num - line > PREAMBLE:
                    raise csv.Error("a cell runs on for many lines")
                yield line, list(map(tidy, cells))
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"Line {line} of {path}: {error}. Close its quote.") from None

    most = content.count(b"\n") + content.count(b"\r") - content.count(b"\r\n")
    # Commas and spaces are tried last, because they also turn up inside names.
    return ((delimiter, rows(delimiter), most) for delimiter in "\t;|, ")


def _workbook(path: Path, content: bytes) -> Iterator[Reading]:
    from openpyxl import load_workbook

    try:
        size = sum(file.file_size for file in zipfile.ZipFile(io.BytesIO(content)).filelist)
        _check_size(path, size, MAX_BYTES // 4)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record the wrong size
                values = sheet.iter_rows(values_only=True)
                rows = [["" if v is None else clean(str(v)) for v in row] for row in values]
                width = max(map(len, rows), default=0)
                full = (row + [""] * (width - len(row)) for row in rows)
                yield ",", enumerate(full, 1), len(rows)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises a dozen kinds
        raise InputError(f"{path} is not a readable workbook ({error}). {_SAVE_AS}") from None


def check_width(name: Path | str, features: int) -> None:
    if features > MAX_FEATURES:
        raise InputError(
            f"{name} has over {MAX_FEATURES} features, counting each value of a text column, "
            "which is the limit. Remove some columns."
        )


def check_cells(name: Path | str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{name} has over {MAX_CELLS:,} cells, which is the limit. Use a sample of its rows."
        )


def _check_size(path: Path, size: int, most: int) -> None:
    if size > most:
        raise InputError(
            f"{path} holds over {most >> 20:,} MB, which is the limit. Use a sample of its rows."
        )
