"""Opens a table's file, tells its format from its content, and finds its header."""

import gzip
import io
import zlib
from collections.abc import Collection, Iterable
from functools import partial
from pathlib import Path
from statistics import median

from vflproofs.data import delimited, typed, workbooks
from vflproofs.data.sheets import (
    SAVE_AS,
    Reading,
    Row,
    Sheet,
    Texts,
    check_size,
    check_width,
    clean,
    folded,
    listed,
)
from vflproofs.errors import InputError

__all__ = [
    "MAX_BYTES",
    "MAX_CELLS",
    "Sheet",
    "Texts",
    "check_cells",
    "check_width",
    "clean",
    "folded",
    "listed",
    "read_bytes",
    "read_sheet",
]
MAX_BYTES = 2**30  # unpacked
MAX_CELLS = 100_000_000
MAX_LINE = 2**26  # bytes
_GZIP, _ZIP, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"PAR1\x15"


def read_bytes(path: Path, most: int | None = None) -> bytes:
    most = most or MAX_BYTES
    try:
        with path.open("rb") as file:
            check_size(path, path.stat().st_size, most)
            packed = file.peek(2).startswith(_GZIP)
            return _within_limits(path, gzip.GzipFile(fileobj=file) if packed else file, most)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"Cannot unpack {path}: {error}. Copy the file again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def read_sheet(
    path: Path, keys: Collection[str] = (), flag: str = "", content: bytes | None = None
) -> Sheet:
    """The header is the first row that names one of the `keys`, which `flag` gave.

    With no keys it is the first that is as wide as the rows below.
    """
    content = read_bytes(path) if content is None else content
    limit = partial(check_cells, path)
    if content.startswith(_PARQUET):
        return typed.from_parquet(path, content, limit, MAX_BYTES)
    if content.startswith(_ZIP):
        readings = workbooks.readings(path, content, limit, MAX_BYTES // 4)
    else:
        readings = delimited.readings(path, content, limit)
    return _under_header(path, readings, keys, flag)


def check_cells(name: Path | str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{name} has over {MAX_CELLS:,} cells, which is the limit. Use a sample of its rows."
        )


def _within_limits(path: Path, file: io.BufferedIOBase, most: int) -> bytes:
    """It reads block by block, to refuse a file before it fills the memory."""
    content, line = io.BytesIO(), 0
    parquet = False  # which has no lines
    while block := file.read(2**20):
        parquet = parquet if content.tell() else block.startswith(_PARQUET)
        content.write(block)
        check_size(path, content.tell(), most)
        line = 0 if b"\n" in block or b"\r" in block else line + len(block)
        if line > MAX_LINE and not parquet:
            raise InputError(
                f"{path} has a line of over {MAX_LINE >> 20} MB, which is the limit. {SAVE_AS}"
            )
    return content.getvalue()


def _under_header(
    path: Path, readings: Iterable[Reading], keys: Collection[str], flag: str
) -> Sheet:
    wanted, widest = set(map(folded, keys)), list[str]()
    alone: tuple[Reading, Row] | None = None  # a single name, which may well be a title
    for reading in readings:
        head = [(line, list(map(clean, cells))) for line, cells in reading.head]
        head = [row for row in head if any(row[1])]
        for i, row in enumerate(head):
            cells = row[1]
            widest = max(widest, cells, key=len)
            if cells[0].startswith("# ") and folded(cells[0][2:]) in wanted:  # as numpy writes it
                cells[0] = cells[0][2:]
            fits = not wanted.isdisjoint(map(folded, cells)) if wanted else _heads(head, i)
            if not fits:
                continue
            if _filled(cells) > 1 or (len(cells) == 2 and not cells[0]):  # the last, from a Series
                return reading.below(row)
            if len(cells) == 1 and not alone:
                alone = reading, row
    if alone:
        return alone[0].below(alone[1])
    if not keys:
        raise InputError(f"{path} has no header. Put the names of its columns in the first row.")
    seen = f"Give {flag} one of: {listed(widest)}" if flag else f"It has: {listed(widest)}"
    seen = seen if len(widest) > 1 else "It has under two columns"
    raise InputError(f"{path} has no header with a column {listed(keys, 5, ' or ')}. {seen}.")


def _heads(head: list[Row], i: int) -> bool:
    """Whether this row is as wide as those below, which a title is not."""
    cells, below = head[i][1], [row[1] for row in head[i + 1 :]]
    if not below:
        return len(head) == 1
    if len(cells) > 1 and median(map(len, below)) < 2:  # it is split where they are not
        return False
    names = min(_filled(cells) + 1, len(cells))  # the header may lack the name of an index
    return names >= median(map(_filled, below))


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))
