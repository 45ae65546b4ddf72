"""The evenly spaced values behind a column, such as cents, through rounding, scaling and shifts."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray

# Of the greatest value: from float64, ten printed digits, float32 and six printed decimals.
NOISES = (1e-14, 1e-10, 6e-8, 1e-6)
STRAYS = 0.1  # the share of distinct values that may lie off the grid, as a filled-in mean does
LOOKED_AT = 2000  # distinct values


class Grid(NamedTuple):
    """The values (start + k × stride) / unit, for whole k. Decimals come out as they are typed."""

    start: float
    stride: float
    unit: float
    noise: float

    @property
    def step(self) -> float:
        return self.stride / self.unit

    def places(self, values: FloatArray) -> FloatArray:
        return ((values * self.unit - self.start) / self.stride).round()

    def at(self, places: FloatArray) -> FloatArray:
        return (self.start + places * self.stride) / self.unit

    def holds(self, values: FloatArray) -> BoolArray:
        return np.asarray(np.abs(self.at(self.places(values)) - values) <= self.noise)

    def snapped(self, values: FloatArray) -> FloatArray:
        """Without their noise. A stray stays as it is."""
        return np.where(self.holds(values), self.at(self.places(values)), values)


def find_grid(seen: FloatArray) -> Grid | None:
    """The coarsest that the sorted, distinct values fit too well for chance."""
    if len(seen) > LOOKED_AT:  # neighbors show the step, and far values make it precise
        middle, half = len(seen) // 2, LOOKED_AT // 2
        seen = np.union1d(seen[middle : middle + half], seen[:: len(seen) // half])
    best, top = None, float(np.abs(seen).max())
    for noise in top * np.array(NOISES) if len(seen) > 1 else ():
        distinct = seen[np.diff(seen, prepend=-np.inf) > 2 * noise]
        for grid in (*_decimal(distinct, noise), *_scaled(distinct, noise)):
            if best is None or grid.step > 1.5 * best.step:
                best = grid
    return best


def _decimal(seen: FloatArray, noise: float) -> Iterator[Grid]:
    for unit in 10.0 ** np.arange(10):
        if _convincing(grid := Grid(0, 1, unit, noise), seen, 0):
            places = grid.places(seen[grid.holds(seen)]).astype(np.int64)
            stride = np.gcd.reduce(np.diff(places)) if len(places) > 20 else 1
            yield Grid(float(places[0]), float(stride), unit, noise)
            return


def _scaled(seen: FloatArray, noise: float) -> Iterator[Grid]:
    """Euclid's algorithm on the gaps, from the least. If that is a stray's, from another."""
    gaps = np.diff(seen)
    order = gaps.argsort()
    for first in range(0, min(len(gaps) - 2, 6), 2):
        start = float(seen[order[first]])
        spans = np.sort(np.append(gaps[order[first : first + 30]], np.abs(seen - start)))
        spans = spans[spans >= gaps[order[first]]]
        step = _divisor(spans[np.unique(np.geomspace(1, len(spans), 150).astype(int)) - 1], noise)
        grid = Grid(start, step, 1, 2 * noise)
        if _convincing(grid, seen, 2 * np.log(np.ptp(seen) / noise)):
            yield grid
            return


def _divisor(spans: FloatArray, noise: float) -> float:
    """Each span that is a multiple of the step, or of a fraction of it, makes it more precise."""
    step, doubt = float(spans[0]), noise
    for span in spans[1:].tolist():
        ratio = span / step
        slack = (noise + ratio * doubt) / step
        # Any number is that near to some fraction with a greater denominator.
        near = Fraction(ratio).limit_denominator(max(1, int((0.01 / slack) ** 0.5)))
        if abs(ratio - near) <= slack < 0.4:
            step, doubt = span / near.numerator, noise / near.numerator
    return step


def _convincing(grid: Grid, seen: FloatArray, fitted: float) -> bool:
    """`fitted` is the logarithm of the number of grids that might have been chosen instead."""
    if grid.step < 4 * grid.noise:
        return False
    held = int(grid.holds(seen).sum())
    surprise = held * np.log(grid.step / (2 * grid.noise))
    return bool(held >= (1 - STRAYS) * len(seen) and surprise > fitted + 20)
