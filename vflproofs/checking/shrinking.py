"""Makes a witness small enough to check by hand.

It works on the arrays. Hypothesis shrinks the draws, which is slower, and seldom changes a shape.
"""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

from vflproofs.checking.claim import Inputs

STEPS = 1000  # cases that are tried


def shrink(
    inputs: Inputs,
    simpler: Callable[[Inputs], Iterable[Inputs]],
    still: Callable[[Inputs], Any],
    steps: int = STEPS,
) -> Inputs:
    """Moves to the first simpler case that `still` shows it, again and again."""
    while True:
        for candidate in islice(simpler(inputs), steps):
            steps -= 1
            if still(candidate):
                inputs = candidate
                break
        else:
            return inputs


def entries(inputs: Inputs) -> int:
    return sum(array.size for array in inputs.values())
