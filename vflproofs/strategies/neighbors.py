"""Cases near a given one: to steer toward a small margin, and to make a witness smaller."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vflproofs.checking import Inputs
from vflproofs.paper import INPUTS

IN_BOX = ("X", "x", "guesses", "pair")
WEIGHTS = ("p", "p_noise", "p_guess")
_FREE = ("A", "noise", "noises", "w", "z", "push", "offset")
_PLAINEST = (0, 1, -1, 0.5, 2, -2)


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


def simpler(inputs: Inputs) -> Iterator[Inputs]:
    """With one record, then with less of a dimension, then with a plainer entry."""
    shapes = {name: INPUTS[name][0] for name in inputs if name in INPUTS}
    sizes = {
        letter: size
        for name, letters in shapes.items()
        for letter, size in zip(letters, inputs[name].shape, strict=True)
    }
    for letter in ("n", "s"):
        if sizes.get(letter, 1) > 1:
            yield from (_kept(inputs, shapes, {letter: [i]}) for i in range(sizes[letter]))
    for letter in "nsgmda":
        for i in range(sizes[letter]) if sizes.get(letter, 0) > (letter != "a") else ():
            kept = {letter: np.delete(np.arange(sizes[letter]), i)}
            if letter == "m":  # an equation comes with a class
                kept["k"] = np.delete(np.arange(sizes["m"] + 1), i + 1)
            yield _kept(inputs, shapes, kept)
    for name in (name for name in inputs if name in (*IN_BOX, *_FREE)):
        for at, value in np.ndenumerate(inputs[name]):
            for plainer in _PLAINEST[: _PLAINEST.index(value) if value in _PLAINEST else None]:
                changed = inputs[name].copy()
                changed[at] = plainer
                yield inputs | {name: changed}


def _kept(inputs: Inputs, shapes: dict[str, str], indices: dict[str, Any]) -> Inputs:
    found = dict(inputs)
    for name, letters in shapes.items():
        for axis, letter in enumerate(letters):
            if letter in indices:
                found[name] = found[name].take(indices[letter], axis)
        if name in WEIGHTS and found[name].size < inputs[name].size:
            found[name] = np.full(found[name].size, 1 / found[name].size)
    return found
