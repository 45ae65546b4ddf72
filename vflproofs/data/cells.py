"""Reads a file into rows of text: delimited text in the usual encodings, gzip, or xlsx."""

import codecs
import csv
import gzip
import io
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from vflproofs.errors import InputError

MAX_BYTES = 50 * 2**20  # unpacked
PREAMBLE = 100  # lines that may stand above the header
Row = tuple[int, list[str]]  # the line's number, and its cells
_SAVE_AS = "Save the table as CSV or .xlsx."


class Sheet(NamedTuple):
    header: list[str]
    key: int  # where the header has the name that was asked for
    rows: list[Row]  # each as wide as the header
    delimiter: str


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            packed = file.peek(2)[:2] == b"\x1f\x8b"
            content = (gzip.GzipFile(fileobj=file) if packed else file).read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"Cannot unpack {path}: {error}. Copy the file again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    _check_size(path, len(content))
    return content


def read_sheet(path: Path, key: str) -> Sheet:
    """The header is the first row with a cell named `key`, which also settles the delimiter."""
    content, key = read_bytes(path), _clean(key)
    readings = _workbook(path, content) if content[:2] == b"PK" else _delimited(path, content)
    found, widest = [], list[str]()
    for delimiter, rows in readings:
        for _, cells in islice(rows, PREAMBLE):
            widest = max(widest, cells, key=len)
            if sum(map(bool, cells)) > 1 and key.casefold() in map(str.casefold, cells):
                found.append((cells, rows, delimiter))
                break
        if found:
            break
    if not found:
        names = ", ".join(repr(name[:30]) for name in widest[:30] if name)
        names += ", ..." * (len(widest) > 30)
        seen = f"Give --label one of: {names}" if len(widest) > 1 else "It has under two columns"
        raise InputError(f"{path} has no header with a column {key!r}. {seen}.")
    header, rows, delimiter = found[0]
    matches = [i for i, name in enumerate(header) if name == key]
    matches = matches or [i for i, name in enumerate(header) if name.casefold() == key.casefold()]
    if len(matches) > 1:
        raise InputError(f"{path} has {len(matches)} columns named {key!r}. Rename all but one.")
    body = []
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise InputError(
                f"Line {line} of {path} has {len(cells)} cells, but the header has {len(header)}. "
                "Name every column, and put quotes around cells that contain the delimiter."
            )
        if any(cells) and cells != header:
            body.append((line, (cells + [""] * len(header))[: len(header)]))
    return Sheet(header, matches[0], body, delimiter)


def _delimited(path: Path, content: bytes) -> Iterator[tuple[str, Iterator[Row]]]:
    text = _decode(content).rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path} is a binary file, not a table. {_SAVE_AS}")

    def rows(delimiter: str) -> Iterator[Row]:
        lines = io.StringIO(text, newline="")
        reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
        try:
            for cells in reader:
                if reader.line_num - line > PREAMBLE:
                    raise csv.Error("a cell runs on for many lines")
                yield line, [_clean(cell) for cell in cells]
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"Line {line} of {path}: {error}. Close its quote.") from None

    # Commas and spaces are tried last, because they also turn up inside names.
    return ((delimiter, rows(delimiter)) for delimiter in "\t;|, ")


def _workbook(path: Path, content: bytes) -> Iterator[tuple[str, Iterator[Row]]]:
    from openpyxl import load_workbook

    try:
        _check_size(path, sum(f.file_size for f in zipfile.ZipFile(io.BytesIO(content)).filelist))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record the wrong size
                values = sheet.iter_rows(values_only=True)
                rows = [["" if v is None else _clean(str(v)) for v in row] for row in values]
                width = max(map(len, rows), default=0)
                yield ",", enumerate((row + [""] * (width - len(row)) for row in rows), 1)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises a dozen kinds
        raise InputError(f"{path} is not a readable workbook ({error}). {_SAVE_AS}") from None


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _clean(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).replace("\ufeff", "").replace("\u200b", "").strip()


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path} holds over {MAX_BYTES >> 20} MB, which is the limit. Use a sample of its rows."
        )
