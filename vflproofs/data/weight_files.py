"""Weights from a file, a data frame or a dict. Nothing here unpickles."""

import json
import re
from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.dtypes import StringDType

from vflproofs.data import delimited, fate
from vflproofs.data.cells import Sheet, check_cells, clean, read_bytes, read_sheet
from vflproofs.data.weights import (
    CLASS,
    COEFFICIENT,
    FEATURE,
    NUMBER,
    SAVE,
    STATISTIC,
    Weights,
    checked,
    from_sheet,
    is_value,
    nameless,
    says,
)
from vflproofs.errors import InputError

MAX_BYTES = 2**26
_STORED = (".pkl", ".pickle", ".joblib", ".pt", ".pth", ".sav", ".onnx", ".safetensors")


def is_weights(model: Any) -> bool:
    """Whether read_weights takes it: a path, a Series, a DataFrame, or names with numbers."""
    if isinstance(model, str | PathLike | Mapping):
        return True
    return hasattr(model, "index") and hasattr(model, "to_csv")


def read_weights(model: Any) -> Weights:
    if not is_weights(model):
        raise InputError(f"A {type(model).__name__} is no table of weights. {SAVE}")
    if isinstance(model, str | PathLike):
        return checked(_file(Path(model)))
    return checked(_mapping("the model", model) if isinstance(model, Mapping) else _pandas(model))


def _file(path: Path) -> Weights:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file of weights. {fate.EXPORT}")
    content = read_bytes(path, MAX_BYTES)
    if path.suffix.lower() in _STORED or (content[:1] == b"\x80" and content[1:2] < b"\x06"):
        raise InputError(
            f"{path} is a stored object, which is never opened: a pickle can run code. Load it "
            f"yourself and call vflproofs.assess(table, model=model). Or: {SAVE}"
        )
    zipped, tarred = content[:4] == b"PK\3\4", content[257:263] in (b"ustar\0", b"ustar ")
    if tarred or (zipped and b"[Content_Types].xml" not in content):
        raise InputError(f"{path} is an archive, which is not read. {fate.EXPORT} Or: {SAVE}")
    opening = content[:200].translate(None, b"\0\xef\xbb\xbf\xff\xfe").lstrip()
    if not opening.startswith((b"{", b"[")):
        return from_sheet(
            _headed(read_sheet(path, content=content) if zipped else _text(path, content))
        )
    try:
        top = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). {fate.EXPORT} Or: {SAVE}") from None
    if not isinstance(top, dict):
        raise nameless(str(path))
    return _mapping(str(path), top)


def _mapping(source: str, model: Mapping[Any, Any]) -> Weights:
    if fate.is_export(model):
        names, W, bias, link, notes = fate.read_export(source, model)
        return Weights(source, names, W, bias, link, True, notes)
    try:
        columns = [np.atleast_1d(value) for value in model.values()]
    except (ValueError, TypeError, RuntimeError):  # from what makes no array
        columns = []
    flat = all(each.ndim == 1 and each.size and each.dtype != object for each in columns)
    if not flat or len({each.size for each in columns}) != 1:
        raise InputError(
            f"{source} does not map each feature's name to its weight, or to a list of one for "
            f"each class. {SAVE}"
        )
    return from_sheet(_in_memory(source, list(model), columns))


def _pandas(model: Any) -> Weights:
    if model.empty:
        raise InputError(f"The {type(model).__name__} of weights is empty. Fit the model first.")
    levels = [model.index.get_level_values(i) for i in range(model.index.nlevels)]
    header = [name if says(CLASS, str(name)) else "" for name in model.index.names]
    if model.ndim == 2:
        columns = [column for _, column in model.items()]
        return from_sheet(_in_memory("the model", [*header, *model.columns], [*levels, *columns]))
    if all(NUMBER.fullmatch(str(name)) for name in model.index):
        raise nameless("the model")
    title = model.name if says(STATISTIC, str(model.name)) else "coef"
    found = from_sheet(_in_memory("the model", [*header, title], [*levels, model]))
    return found._replace(turned=None)


def _in_memory(source: str, header: Sequence[Any], columns: Sequence[Any]) -> Sheet:
    """As text, so that it is read by the same rules as a file."""
    texts = [np.array([clean(str(v)) for v in each.tolist()], StringDType()) for each in columns]
    return Sheet(source, [clean(str(name)) for name in header], texts, np.arange(len(texts[0])) + 2)


def _text(path: Path, content: bytes) -> Sheet:
    """A header may have a single name, or bars as in P>|z|, or stand below a summary's facts."""
    ways = delimited.readings(path, content, partial(check_cells, path))
    reading = max(ways, key=lambda way: sum(_is_split(cells) for _, cells in way.head))
    head = [(line, list(map(clean, cells))) for line, cells in reading.head if any(cells)]
    if not head:
        raise InputError(f"{path} is empty. {SAVE}")
    ends = [max((i + 1 for i, cell in enumerate(cells) if cell), default=0) for _, cells in head]
    titled = (
        i
        for i, (_, cells) in enumerate(head)
        if any(says(COEFFICIENT, cell) for cell in cells[1:]) and not any(map(is_value, cells))
    )
    top = next(titled, next(i for i, end in enumerate(ends) if end >= np.median(ends)))
    line, header = head[top]
    header = (header + [""] * max(ends))[: max(ends[top:])]
    if top + 1 == len(head):  # one weight and its name, perhaps
        return _in_memory(str(path), header, [np.empty(0)] * len(header))
    return reading.below((line, header))


def _is_split(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and any(is_value(clean(cell)) for cell in cells)


def _headed(sheet: Sheet) -> Sheet:
    """A first row that is like the next is no header, unless its numbers name the classes."""
    first, *rest = header = sheet.header
    below = [column[0] for column in sheet.columns] if len(sheet.lines) else header
    alike = list(map(is_value, header)) == list(map(is_value, below))
    whole = all(re.fullmatch(r"-?\d+(\.0)?", cell) for cell in rest)
    titled = (says(FEATURE, first) or says(CLASS, first)) and (len(rest) > 1 or rest == ["0"])
    numbered = not first or (titled and whole) or all(map(str.isdigit, header))
    if alike and any(map(is_value, header)) and not numbered:
        columns = [
            np.concatenate([np.array([cell], StringDType()), column])
            for cell, column in zip(header, sheet.columns, strict=True)
        ]
        lines = np.append(sheet.lines[0] - 1 if len(sheet.lines) else 1, sheet.lines)
        return sheet._replace(header=[""] * len(header), columns=columns, lines=lines)
    if not len(sheet.lines):
        raise InputError(f"{sheet.name} has a header but no rows. Check that it was saved in full.")
    return sheet
