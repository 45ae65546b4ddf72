"""A file of a model's outputs, or the same in memory: a row for each row of the table."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.dtypes import StringDType

from vflproofs.arrays import EPS, FloatArray, as_given, precision
from vflproofs.data.cells import Sheet, listed, read_sheet
from vflproofs.data.columns import Frame
from vflproofs.data.numbers import parse
from vflproofs.errors import InputError

_SAVE = "Save the scores as a table, with a column for each class."
_ENTRY = re.compile(r":\s*([^,}\s]+)")  # of FATE's {'0': 0.25, '1': 0.75}


class Scores(NamedTuple):
    values: FloatArray
    eps: float  # the relative precision that they came in
    frame: Frame | None = None  # if they have named columns


def read_scores(source: Any, rows: int | None, table: Frame | None = None) -> Scores:
    """A column that the `table` has too, such as an id or the label, is no score."""
    if isinstance(source, str | PathLike):
        frame = Frame(_with_header(read_sheet(Path(source)), rows))
    elif isinstance(source, Mapping) or hasattr(source, "columns"):
        frame = Frame(source)
    else:
        return as_scores(source, "The scores")
    if (detail := frame.find("predict_detail")) is not None:
        values = _fates(frame, detail)
    else:
        values = np.column_stack([_numbers(frame, i) for i in _score_columns(frame, table)])
    return Scores(values, _precision(values), frame)


def as_scores(outputs: Any, name: str) -> Scores:
    try:
        array = as_given(outputs, name, "(n,) or (n, k)", 1, 2)
    except ValueError as error:
        raise InputError(f"{error} Give a row of numbers for each row of the table.") from None
    if array.dtype == object or not array.size:
        raise InputError(f"{name} are no numbers. Give a row of them for each row of the table.")
    return Scores(array.astype(np.float64).reshape(len(array), -1), precision(array))


def _with_header(sheet: Sheet, rows: int | None) -> Sheet:
    """numpy writes none. pandas writes 0, 1, 2, and then the count of the rows tells."""
    first = np.array(sheet.header, dtype=StringDType())
    numeric = any(np.isfinite(parse(first, point)).all() for point in ".,")
    counted = sheet.header == [str(i) for i in range(len(first))]
    if not numeric or (counted and len(sheet.lines) + 1 != rows):
        return sheet
    return sheet._replace(
        header=[f"score {i + 1}" for i in range(len(first))],
        columns=[np.append(first[i : i + 1], each) for i, each in enumerate(sheet.columns)],
        lines=np.append(sheet.lines[0] - 1, sheet.lines),
    )


def _score_columns(frame: Frame, table: Frame | None) -> list[int]:
    """Beside fractions, whole numbers are ids, labels or predicted classes."""
    named = [i for i, name in enumerate(frame.header) if name]
    own = [i for i in named if not table or table.find(frame.header[i]) is None] or named
    numbers = {i: values for i in own if np.isfinite(values := frame.numbers(i)).mean() > 0.5}
    fractions = [i for i, values in numbers.items() if np.nan_to_num(values % 1).any()]
    if not (
        found := [i for i in numbers if i in fractions or not numbers[i].any()] * bool(fractions)
    ):
        found = list(numbers)
    if not found:
        raise InputError(f"{frame.name} has no column of numbers. {_SAVE}")
    if others := [frame.header[i] for i in named if i not in found]:
        kept = listed([frame.header[i] for i in found], 5)
        frame.notes.append(
            f"Of {frame.name}, {kept} is read as scores, and not {listed(others, 5)}."
        )
    return found


def _numbers(frame: Frame, i: int) -> FloatArray:
    if (bad := np.flatnonzero(np.isnan(values := frame.numbers(i)))).size:
        raise InputError(
            f"{frame.sheet.place(bad[0])} has no number in column {frame.header[i]!r}. Give every "
            "row its scores, or leave it out of the table too."
        )
    return values


def _fates(frame: Frame, i: int) -> FloatArray:
    cells = frame.sheet.columns[i].tolist()
    try:
        return as_scores([list(map(float, _ENTRY.findall(cell))) for cell in cells], "").values
    except ValueError:
        raise InputError(
            f"The predict_detail of {frame.name} does not give every row a score for each class. "
            + _SAVE
        ) from None


def _precision(values: FloatArray) -> float:
    """From the digits that they show. float32 is printed with up to nine."""
    some = values[:: 1 + len(values) // 200].ravel().tolist()
    fits = (n for n in range(6, 16) if all(float(f"{each:.{n}g}") == each for each in some))
    digits = next(fits, 17)
    with np.errstate(over="ignore"):
        single = digits <= 9 or (values == values.astype(np.float32)).all()
    return max(EPS, 10.0 ** (1 - digits) / 4, 2.0**-23 * single)
