"""The least and greatest value that a user gives for each column."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vflproofs.data.cells import read_bytes, read_sheet
from vflproofs.data.columns import Frame
from vflproofs.errors import InputError

Ranges = dict[str, tuple[float, float]]
_LAYOUT = "Give a table with the columns name, min and max."


def read_ranges(source: Any) -> Ranges:
    """From a map of pairs, the same as JSON, or a table with a row or a column for each name."""
    if not isinstance(source, Mapping):
        content = read_bytes(path := Path(source), 2**26)
        try:
            source = json.loads(content)
        except (ValueError, RecursionError):
            source = _from_table(Frame(read_sheet(path, content=content)))
    try:
        found = {str(name): (float(low), float(high)) for name, (low, high) in source.items()}
    except (ValueError, TypeError, AttributeError):
        raise InputError(f"The ranges need two numbers for each name. {_LAYOUT}") from None
    for name, (low, high) in found.items():
        if not -np.inf < low < high < np.inf:
            raise InputError(
                f"The range of {name!r} needs two numbers, the lesser first. {_LAYOUT}"
            )
    return found


def _from_table(frame: Frame) -> dict[str, Any]:
    if frame.ambiguous:
        raise InputError(
            f"{frame.name}: {frame.ambiguous.partition(' If')[0]} Drop the separators."
        )
    numbers, names = [frame.numbers(i) for i in range(len(frame.header))], frame.sheet.columns[0]
    if (
        frame.find("min") is None
        and frame.n == 2
        and (np.isfinite(numbers[0]).all() or names.tolist() == ["min", "max"])
    ):
        return {n: v for n, v in zip(frame.header, numbers, strict=True) if np.isfinite(v).any()}
    if len(places := [i for i in map(frame.find, ("name", "min", "max")) if i is not None]) == 3:
        names, *bounds = frame.sheet.columns[places[0]], numbers[places[1]], numbers[places[2]]
    elif len(numbers) == 3 and not any(n.lstrip("-")[:1].isdigit() for n in frame.header[1:]):
        bounds = numbers[1:]
        if frame.header[1].casefold() in ("max", "high"):
            bounds.reverse()
    else:
        raise InputError(f"{frame.name} does not hold ranges under a header. {_LAYOUT}")
    if len(set(names.tolist())) < frame.n:
        raise InputError(f"{frame.name} names a column twice. Give each one range.")
    return dict(zip(names.tolist(), zip(*bounds, strict=True), strict=True))
