"""Cases near a given one: to steer toward a small margin, and to make a witness smaller."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.checking import Inputs
from vflproofs.paper import INPUTS

IN_BOX = ("X", "x", "guesses", "pair")
WEIGHTS = ("p", "p_noise", "p_guess")
_FREE = ("A", "noise", "noises", "w", "z", "push", "offset")
_PLAINEST = (0, 1, -1, 0.5, 2, -2, 0.25, 0.75)
_READABLE = 64  # entries, up to which each is worth a try of its own


def nudge(inputs: Inputs, rng: np.random.Generator, step: float) -> Inputs:
    """Zeros and records on a face stay as they are, so that the case keeps its structure."""
    near = dict(inputs)
    for name, array in inputs.items():
        move = step * rng.standard_normal(array.shape)
        if name in IN_BOX:
            near[name] = (array + move * (array > 0) * (array < 1)).clip(0, 1)
        elif name in _FREE:
            near[name] = array * np.exp(move)
        elif name == "seed":  # a frequency must not be climbed on the luck of one sample
            near[name] = np.asarray((array + rng.integers(1, 2**32)) % 2**32)
    return near


def nudge_inside(X: FloatArray, rng: np.random.Generator, step: float, depth: float) -> FloatArray:
    """Moves the records' log odds, so that a step is as fine as a face is near."""
    odds = X / (1 - X) * np.exp(4 * step * rng.standard_normal(X.shape))
    return np.asarray((odds / (1 + odds)).clip(1.01 * depth, 1 - 1.01 * depth))


def simpler(inputs: Inputs) -> Iterator[Inputs]:
    """With fewer records, then with less of a dimension, then with plainer numbers."""
    yield from smaller(inputs)
    arrays = {name: array for name, array in inputs.items() if name in (*IN_BOX, *_FREE)}
    for name, array in arrays.items():
        for rounded in _rounded_points(array) if name in IN_BOX else _rounded(array):
            if _length(rounded) < _length(array):
                yield inputs | {name: rounded + 0.0}
    for name, array in arrays.items():
        if array.size <= _READABLE:
            yield from (inputs | {name: each} for each in _with_a_plainer_entry(array))


def one_record(inputs: Inputs, row: int) -> Inputs:
    return _kept(inputs, _shapes(inputs), {"n": [row]})


def smaller(inputs: Inputs, dimensions: str = "nsgdma") -> Iterator[Inputs]:
    """With less of one of these dimensions, which are letters of the shapes in INPUTS."""
    shapes = _shapes(inputs)
    sizes = {
        letter: size
        for name, letters in shapes.items()
        for letter, size in zip(letters, inputs[name].shape, strict=True)
    }
    for letter in dimensions:
        for kept in _subsets(sizes.get(letter, 0), least=0 if letter == "a" else 1):
            indices = {letter: kept}
            if letter == "m":  # an equation comes with a class
                indices["k"] = np.r_[0, kept + 1]
            yield _kept(inputs, shapes, indices)


def _shapes(inputs: Inputs) -> dict[str, str]:
    return {name: INPUTS[name][0] for name in inputs if name in INPUTS}


def _subsets(size: int, least: int) -> Iterator[IntArray]:
    """Each half, and then all but one."""
    every = np.arange(size)
    if size > 3:
        yield from np.array_split(every, 2)
    if least < size <= _READABLE:
        yield from (np.delete(every, i) for i in every)


def _rounded(array: FloatArray) -> Iterator[FloatArray]:
    """Small integers in about the same proportions, and then fewer digits."""
    top = np.abs(array).max(initial=0.0) or 1.0
    yield from ((array / top * size).round() for size in (1, 2, 3, 9))
    for digits in (0, 1, 2, 4):
        decimals = digits - int(np.floor(np.log10(top)))
        yield np.reshape([round(value, decimals) for value in array.ravel().tolist()], array.shape)


def _rounded_points(array: FloatArray) -> Iterator[FloatArray]:
    yield from ((array * parts).round() / parts for parts in (1, 2, 4, 10, 100, 10**4))


def _with_a_plainer_entry(array: FloatArray) -> Iterator[FloatArray]:
    for at, value in np.ndenumerate(array):
        for plainer in _PLAINEST:
            if plainer == value:
                break
            changed = array.copy()
            changed[at] = plainer
            yield changed


def _length(array: FloatArray) -> int:
    """As it would be printed."""
    return len(repr((array + 0.0).tolist()))


def _kept(inputs: Inputs, shapes: dict[str, str], indices: dict[str, Any]) -> Inputs:
    found = dict(inputs)
    for name, letters in shapes.items():
        for axis, letter in enumerate(letters):
            if letter in indices:
                found[name] = found[name].take(indices[letter], axis)
        if name in WEIGHTS and found[name].size < inputs[name].size:
            found[name] = np.full(found[name].size, 1 / found[name].size)
    return found
