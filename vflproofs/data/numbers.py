"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, $12, 7%, (3)."""

import re
from collections.abc import Sequence

import numpy as np

from vflproofs.arrays import FloatArray

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "?", "-", "–", "—", ".", "\\n"}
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


def parse(cells: Sequence[str], point: str) -> FloatArray:
    """With `point` as the decimal mark. NaN stands for a cell that is no finite number."""
    try:
        if point != ".":
            raise ValueError
        values = np.array(cells, dtype=np.float64)
    except ValueError:
        known = {cell: _number(cell, point) for cell in set(cells)}
        values = np.array([known[cell] for cell in cells])
    return np.where(np.isfinite(values), values, np.nan)


def _number(cell: str, point: str) -> float:
    text = _DECORATION.sub("", cell).replace("−", "-")
    if text.startswith("(") and text.endswith(")"):  # as accountants write it
        text = "-" + text[1:-1]
    if not _STYLES[point].fullmatch(text):
        return np.nan
    return float(text.replace("," if point == "." else ".", "").replace(",", "."))
