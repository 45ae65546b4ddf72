"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, $12, 7%, (3)."""

import re
from contextlib import suppress

import numpy as np
from numpy.dtypes import StringDType

from vflproofs.arrays import FloatArray
from vflproofs.data.sheets import Arrow, Columns, Sheet, Texts, as_arrow

MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?", "-", "–", "—", ".", "\\n"}
EVIDENCE = 1000  # cells of a column with each mark, from which the decimal mark is told
_PLAIN = r"^-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]{1,3})?$"
_DECORATION = re.compile(r"[$€£¥%\s'’]")
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # from full-width signs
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
    doubt, columns = "", Columns(sheet.columns)
    marked = [[_evidence(columns, i, mark) for mark in ".,"] for i in range(len(columns))]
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


def parse(cells: Texts | Arrow, point: str) -> FloatArray:
    """With `point` as the decimal mark. NaN stands for a cell that is no finite number."""
    import pyarrow as pa
    import pyarrow.compute as pc

    cells = pointed = as_arrow(cells)
    if point == ",":
        pointed = pc.replace_substring(pc.replace_substring(cells, ".", "x"), ",", ".")
    try:
        pointed[:100].cast(pa.float64())  # Arrow is slow to fail on a long column of text
        values = pointed.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        plain = pc.match_substring_regex(pointed, _PLAIN)
        values = pc.if_else(plain, pointed, "0").cast(pa.float64()).to_numpy().copy()
        others = cells.filter(pc.invert(plain)).combine_chunks().dictionary_encode()
        read = np.array([_number(cell, point) for cell in others.dictionary.to_pylist()])
        values[~plain.to_numpy()] = read[others.indices.to_numpy()]
    return np.where(np.isfinite(values), values, np.nan)


def _evidence(columns: Columns, i: int, mark: str) -> Texts:
    """The first cells of a column that have this mark."""
    import pyarrow.compute as pc

    found: list[str] = []
    for part in columns.arrow(i).chunks if columns.numbers(i) is None else ():
        if len(found) >= EVIDENCE:
            break
        if mark.encode() in bytes(part.buffers()[-1] or b""):  # far faster than cell by cell
            found += part.filter(pc.match_substring(part, mark))[:EVIDENCE].to_pylist()
    return np.array(found[:EVIDENCE], dtype=StringDType())


def _number(cell: str, point: str) -> float:
    cell = cell if cell.isascii() else cell.translate(_NARROW)
    if (other := "," if point == "." else ".") not in cell:
        with suppress(ValueError):
            return float(cell.replace(",", "."))
    text = _DECORATION.sub("", cell).replace("−", "-")
    if text.startswith("(") and text.endswith(")"):  # as accountants write it
        text = "-" + text[1:-1]
    if not _STYLES[point].fullmatch(text):
        return np.nan
    return float(text.replace(other, "").replace(",", "."))
