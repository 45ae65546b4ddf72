"""A column on the paper's scale: its range, and the values that it can take."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.data.columns import Column
from vflproofs.data.grids import Grid, find_grid
from vflproofs.errors import InputError
from vflproofs.schema import SOME

MAX_GRID = 100_000  # values of a discrete column
REPEATS = 5  # a column whose values each come up this often, on average, has no others
USUAL = 0.1  # a value that this share of the rows has is tried by itself
FEW = 12  # values of a column, which is then no amount, and shows no curve


class Feature(NamedTuple):
    column: Column
    low: float = 0.0
    high: float = 1.0
    grid: Grid | None = None
    options: FloatArray | None = None  # the numbers that it can take, if they are few enough

    @classmethod
    def of(cls, column: Column, given: tuple[float, float] | None = None) -> "Feature":
        if column.kinds:
            return cls(column)
        low, high = given or (float(column.values.min()), float(column.values.max()))
        if max(-low, high) > 1e100:
            raise InputError(f"Column {column.name!r} has numbers beyond 1e100. Rescale it.")
        return cls(column, low, high)

    def studied(self) -> "Feature":
        """With its grid and options: those that occur if they repeat, or else the grid's."""
        if self.column.kinds or self.constant:
            return self
        column, (low, high) = self.column, (self.low, self.high)
        if grid := find_grid(np.unique(column.values)):
            column = column._replace(values=grid.snapped(column.values).clip(low, high))
        seen, counts = np.unique(column.values, return_counts=True)
        options = seen if _repeat(counts) else None
        if options is None and grid and high - low <= MAX_GRID * grid.step:
            first, last = grid.places(np.array([low, high]))
            every = grid.at(np.arange(first, last + 1))
            options = np.union1d(seen, every[(every >= low) & (every <= high)])
        return Feature(column, low, high, grid, options)

    @property
    def constant(self) -> bool:
        return self.low == self.high or len(self.column.kinds) == 1

    @property
    def discrete(self) -> bool:
        """Whether a guess can be right."""
        return bool(self.column.kinds or self.grid) or self.options is not None

    @property
    def amount(self) -> bool:
        return not self.column.kinds and (self.options is None or len(self.options) > FEW)

    def usual(self) -> float | None:
        """The value of an amount that stands out as common, such as 0 or a cap."""
        if not self.amount:
            return None
        seen, counts = np.unique(self.column.values, return_counts=True)
        n, typical = counts.sum(), np.median(counts.repeat(counts))
        enough = max(3, min(USUAL * n, max(SOME * n, 10 * typical)))
        return float(seen[counts.argmax()]) if counts.max() >= enough else None

    @property
    def lift(self) -> float:
        """What a logarithm needs added, if the column has zeros."""
        return 0.0 if self.low > 0 else min(0.5, self.high / 100)

    def log(self, values: FloatArray) -> FloatArray:
        return np.log(values + self.lift)

    def on_scale(self, values: FloatArray) -> FloatArray:
        return (values - self.low) / (self.high - self.low or 1)

    def scaled(self, rows: IntArray) -> FloatArray:
        return self.on_scale(self.column.encoded(rows))

    def allowed(self, values: FloatArray) -> FloatArray:
        """The nearest numbers on its grid, and in its range."""
        grid = self.grid
        return (grid.at(grid.places(values)) if grid else values).clip(self.low, self.high)

    def unscaled(self, x: FloatArray) -> FloatArray:
        """The value nearest to each scaled row, as in a Column."""
        if self.column.kinds:
            return self.nearest(x).astype(float)
        if self.options is not None:
            return np.asarray(self.options[self.nearest(x)])
        return self.allowed(self.low + x[:, 0] * (self.high - self.low))

    def values(self) -> FloatArray | None:
        """(K, width) on the [0, 1] scale, or None if they are too many to list."""
        if self.column.kinds:
            return np.eye(self.column.width)
        return None if self.options is None else self.on_scale(self.options[:, None])

    def nearest(self, x: FloatArray) -> IntArray:
        """The number of the value that is nearest to each scaled estimate of a discrete column."""
        if self.column.kinds:
            return np.asarray(x.argmax(axis=1))
        values = self.low + x[:, 0] * (self.high - self.low)
        if self.options is None:
            return self.grid.places(values).astype(np.intp)  # type: ignore[union-attr]
        return np.asarray(((self.options[1:] + self.options[:-1]) / 2).searchsorted(values))

    def chances(self, x: FloatArray) -> FloatArray:
        """Of each of its values, to one who has seen these scaled rows."""
        values = self.column.width if self.options is None else len(self.options)
        counts = np.bincount(self.nearest(x), minlength=values) + 0.5
        return np.asarray(counts / counts.sum())

    def bits(self) -> float | None:
        """About how many it takes to name a value, or None if it is continuous."""
        seen, counts = np.unique(self.column.values, return_counts=True)
        if _repeat(counts) or self.column.kinds:
            return counted_bits(counts)
        if not self.grid:
            return None
        unusual = self.column.values != seen[counts.argmax()]
        if not unusual.any():
            return 0.0
        spread = np.subtract(*np.quantile(self.column.values[unusual], [0.9, 0.1]))
        return float(unusual.mean() * np.log2(1 + spread / self.grid.step))


def counted_bits(counts: IntArray) -> float:
    """The entropy of values that come up so often."""
    return float(-counts @ np.log2(counts / counts.sum()) / counts.sum())


def _repeat(counts: IntArray) -> bool:
    """Amounts that are mostly zero have few values too, but each new row may bring another."""
    n, needed = counts.sum(), REPEATS * len(counts)
    rarely_new = (counts == 1).sum() <= n / 50 or needed <= n - counts.max()
    return bool(1 < len(counts) <= MAX_GRID and needed <= n and rarely_new)


def usuals(features: Sequence[Feature], among: Iterable[int]) -> dict[int, float]:
    """By the numbers of the columns that have one, with the safest bet first."""
    found = [(j, usual) for j in among if (usual := features[j].usual()) is not None]
    return dict(
        sorted(found, key=lambda pair: -np.mean(features[pair[0]].column.values == pair[1]))
    )


def encode(features: Sequence[Feature], rows: IntArray) -> FloatArray:
    return np.hstack([np.empty((len(rows), 0)), *(each.scaled(rows) for each in features)])


def spans(features: Sequence[Feature]) -> list[slice]:
    """Where `encode` puts each."""
    ends = np.cumsum([0, *(each.column.width for each in features)]).tolist()
    return list(map(slice, ends, ends[1:]))
