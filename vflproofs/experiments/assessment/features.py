"""A column on the paper's scale: its range, and the values that it can take."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.data.cells import read_bytes, read_sheet
from vflproofs.data.columns import Column, Frame
from vflproofs.errors import InputError

MAX_GRID = 100_000  # values of a discrete column
REPEATS = 5  # a column whose values each come up this often, on average, has no others
Ranges = dict[str, tuple[float, float]]
_LAYOUT = "Give a table with the columns name, min and max."


class Feature(NamedTuple):
    column: Column
    low: float = 0.0
    high: float = 1.0

    @classmethod
    def of(cls, column: Column, given: tuple[float, float] | None) -> "Feature":
        if column.kinds:
            return cls(column)
        low, high = given or (float(column.values.min()), float(column.values.max()))
        if max(-low, high) > 1e100:
            raise InputError(f"Column {column.name!r} has numbers beyond 1e100. Rescale it.")
        return cls(column, low, high)

    @property
    def constant(self) -> bool:
        return self.low == self.high or len(self.column.kinds) == 1

    def scaled(self, rows: IntArray) -> FloatArray:
        return (self.column.encoded(rows) - self.low) / (self.high - self.low)

    def values(self) -> FloatArray | None:
        """(K, width) on the [0, 1] scale, or None if it is continuous.

        They are those that occur, if they repeat, or else all with as few decimals in the range.
        """
        if self.column.kinds:
            return np.eye(self.column.width)
        seen = np.unique(self.column.values)
        if len(seen) > min(MAX_GRID, len(self.column.values) / REPEATS):
            unit = _unit(seen)
            if not unit or (self.high - self.low) * unit > MAX_GRID:
                return None
            grid = np.arange(np.floor(self.low * unit), np.ceil(self.high * unit) + 1) / unit
            seen = np.union1d(seen, grid[(grid >= self.low) & (grid <= self.high)])
        return (seen[:, None] - self.low) / (self.high - self.low) if len(seen) > 1 else None

    def bits(self) -> float | None:
        """About how many it takes to name a value, or None if it is not on a grid."""
        seen, counts = np.unique(self.column.values, return_counts=True)
        if len(seen) * REPEATS <= counts.sum() or self.column.kinds:
            return float(-counts @ np.log2(counts / counts.sum()) / counts.sum())
        if not (unit := _unit(seen)):
            return None
        spread = np.subtract(*np.quantile(self.column.values, [0.9, 0.1]))
        return float(np.log2(1 + spread * unit))


def _unit(values: FloatArray) -> float:
    """The least power of ten that makes them all whole, or 0 if none up to 1e9 does."""
    fits = (u for u in 10.0 ** np.arange(10) if ((values * u).round() / u == values).all())
    return next(fits, 0)


def encode(features: Sequence[Feature], rows: IntArray) -> FloatArray:
    return np.hstack([np.empty((len(rows), 0)), *(each.scaled(rows) for each in features)])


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
    if frame.notes:
        raise InputError(f"{frame.name}: {frame.notes[0].partition(' If')[0]} Drop the separators.")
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
