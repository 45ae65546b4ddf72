"""The visible sheets of an .xlsx workbook, as openpyxl reads them."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from vflproofs.data.sheets import (
    MAX_FEATURES,
    PREAMBLE,
    SAVE_AS,
    Limit,
    Reading,
    Row,
    Sheet,
    check_size,
    gather,
)
from vflproofs.errors import InputError

RECALCULATE = "Open the workbook in Excel or LibreOffice, and save it again."
# Styles can stretch every row to column 16,384. This is enough to see a table that is too wide.
_WIDEST = MAX_FEATURES + 2
Place = tuple[int, int]  # a cell's line and column


def readings(path: Path, content: bytes, limit: Limit, most: int) -> Iterator[Reading]:
    with _opening(path):
        size = sum(file.file_size for file in zipfile.ZipFile(io.BytesIO(content)).filelist)
        check_size(path, size, most)
        book = _load(content, values=False)
    for page in book.worksheets:
        if page.sheet_state == "visible":
            with _opening(path):
                rows, formulas = _cells(page, limit)
                unsaved = _fill_in(rows, formulas, content, page.title) if formulas else []
            notes = [f"Of the workbook's {len(book.worksheets)} sheets, {page.title!r} is read."]
            notes = notes if len(book.worksheets) > 1 else []
            head = list(islice(_padded(rows), PREAMBLE))
            yield Reading(head, partial(_below, path, rows, unsaved, notes))


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl raises a dozen kinds
        raise InputError(f"{path} is not a readable workbook ({error}). {SAVE_AS}") from None


def _load(content: bytes, values: bool) -> Any:
    """openpyxl shows either a formula or its saved value, and never both."""
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(content), read_only=True, data_only=values)


def _cells(page: Any, limit: Limit) -> tuple[list[list[str]], set[Place]]:
    """Its rows, without the empty cells at their ends, and where it may have formulas."""
    from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula

    page.reset_dimensions()  # some programs record the wrong size
    rows, formulas, width = list[list[str]](), set[Place](), 0
    for line, values in enumerate(page.iter_rows(max_col=_WIDEST, values_only=True), 1):
        if values[width:].count(None) < _WIDEST - width:
            width = 1 + max(i for i, value in enumerate(values) if value is not None)
        limit(line * width)
        rows.append(list(map(_text, values[:width])))
        formulas.update(
            (line, i)
            for i, cell in enumerate(rows[-1])
            if cell.startswith("=") or isinstance(values[i], ArrayFormula | DataTableFormula)
        )
    return rows, formulas


def _fill_in(
    rows: list[list[str]], formulas: set[Place], content: bytes, title: str
) -> list[Place]:
    """Puts each formula's saved value in its place, and returns the places that have none."""
    page = _load(content, values=True)[title]
    page.reset_dimensions()
    unsaved = []
    for line, cells in enumerate(page.iter_rows(max_col=len(rows[-1])), 1):
        for i, cell in enumerate(cells):
            if (line, i) in formulas:
                rows[line - 1][i] = _text(cell.value)
                if cell.value is None and cell.data_type != "str":  # which is a saved ""
                    unsaved.append((line, i))
    # XlsxWriter saves 0 for every formula.
    if len(formulas) > 1 and all(rows[line - 1][i] == "0" for line, i in formulas):
        unsaved = sorted(formulas)
        for line, i in unsaved:
            rows[line - 1][i] = ""
    return unsaved


def _below(
    path: Path, rows: list[list[str]], unsaved: list[Place], notes: list[str], header: Row
) -> Sheet:
    start, names = header
    unsaved = [(line, i) for line, i in unsaved if line > start]
    if unsaved and not any(map(any, rows[start:])):
        raise InputError(f"{path} holds formulas with no saved values. {RECALCULATE}")
    sheet = gather(path, names, islice(_padded(rows), start, None))
    wholly = frozenset(i for i in {i for _, i in unsaved} if (sheet.columns[i] == "").all())
    if partly := [line for line, i in unsaved if i not in wholly]:
        notes = [
            *notes,
            f"{len(partly):,} formula(s) have no saved value, and count as empty (the first is in "
            f"line {partly[0]}). {RECALCULATE}",
        ]
    return sheet._replace(notes=tuple(notes), unsaved=wholly)


def _padded(rows: list[list[str]]) -> Iterator[Row]:
    width = max(map(len, rows), default=0)
    return enumerate((row + [""] * (width - len(row)) for row in rows), 1)


def _text(value: Any) -> str:
    return "" if value is None else str(value)
