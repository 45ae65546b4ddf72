"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, $12, 7%, (3)."""

import re
from contextlib import suppress
from functools import lru_cache

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.data.cells import Sheet, Texts

MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?", "-", "–", "—", ".", "\\n"}
EVIDENCE = 1000  # cells of a column with each mark, from which the decimal mark is told
_DECORATION = re.compile(r"[$€£¥%\s'’]")
_STYLES = {
    point: re.compile(
        rf"[+-]?((\d+|[1-9]\d?\d?(\{group}\d\d\d?)*\{group}\d\d\d)(\{point}\d*)?|\{point}\d+)"
        r"([eE][+-]?\d+)?"
    )
    for point, group in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def decimal_marks(sheet: Sheet) -> tuple[list[str], str]:
    """Each column's, under which more of the file's cells are numbers; and a note if in doubt."""
    doubt = ""
    marked = [
        [cells[np.strings.find(cells, m) >= 0][:EVIDENCE] for m in ".,"] for cells in sheet.columns
    ]
    samples = [np.concatenate(pair) for pair in marked]
    readings = [[parse(cells, mark) for mark in ".,"] for cells in samples]
    leads = [int(np.isnan(point).sum() - np.isnan(comma).sum()) for point, comma in readings]
    commas = any(len(pair[1]) for pair in marked)
    comma = commas and (sum(leads) > 0 or (sum(leads) == 0 and sheet.delimiter == ";"))
    for name, cells, both in zip(sheet.header, samples, readings, strict=True):
        unclear = np.flatnonzero(np.abs(both[0] - both[1]) > 0)
        if unclear.size and not sum(leads) and (commas or sheet.delimiter == ";"):
            doubt = (
                f"The decimal mark is ambiguous: {cells[unclear[0]]!r} in column {name!r} is read "
                f"as {both[comma][unclear[0]]:g}. If that is wrong, save the numbers without "
                "separators."
            )
            break
    # A column that only the other mark can read was typed by someone else.
    return [".,"[lead > 0 if lead else comma] for lead in leads], doubt


def parse(cells: Texts, point: str) -> FloatArray:
    """With `point` as the decimal mark. NaN stands for a cell that is no finite number."""
    values = np.empty(len(cells))
    for block in (slice(i, i + 256) for i in range(0, len(cells), 256)):
        plain = cells[block]
        if point == ",":
            plain = np.strings.replace(np.strings.replace(plain, ".", "x"), ",", ".")
        try:
            with np.errstate(over="ignore"):
                values[block] = plain.astype(np.float64)
        except ValueError:
            values[block] = [_number(cell, point) for cell in cells[block].tolist()]
    return np.where(np.isfinite(values), values, np.nan)


@lru_cache(4096)
def _number(cell: str, point: str) -> float:
    if (other := "," if point == "." else ".") not in cell:
        with suppress(ValueError):
            return float(cell.replace(",", "."))
    text = _DECORATION.sub("", cell).replace("−", "-")
    if text.startswith("(") and text.endswith(")"):  # as accountants write it
        text = "-" + text[1:-1]
    if not _STYLES[point].fullmatch(text):
        return np.nan
    return float(text.replace(other, "").replace(",", "."))
