"""The attacks on (A, b) that are compared. A row here joins the figure `attacks` and the audit."""

from functools import partial
from typing import NamedTuple

import numpy as np

from vflproofs.algebra import Attack
from vflproofs.arrays import FloatArray
from vflproofs.attacks import priors, whitebox


class Entry(NamedTuple):
    attack: Attack  # it must answer even where no record explains b
    closed_form: bool = False  # any other may leave records unsolved, and those are counted
    random: bool = False  # it takes a seed
    slow: bool = False  # `reproduce` gives it only some records of each window


ATTACKS = {
    "zero": Entry(whitebox.zero, closed_form=True),
    "random_guess": Entry(whitebox.random_guess, closed_form=True, random=True),
    "half": Entry(whitebox.half, closed_form=True),
    "ls": Entry(whitebox.ls, closed_form=True),
    "clamped_ls": Entry(whitebox.clamped_ls, closed_form=True),
    "cls": Entry(whitebox.cls),
    "half_star": Entry(whitebox.half_star, closed_form=True),
    "rcc1": Entry(partial(whitebox.rcc1, infeasible="nearest"), slow=True),
    "rcc2": Entry(partial(whitebox.rcc2, infeasible="nearest")),
}
# What an audit ranks a function against.
RANKED = {name: entry.attack for name, entry in ATTACKS.items() if not entry.random}


def with_auxiliary(rows: FloatArray) -> dict[str, Attack]:
    """What a function is set against if it knows some other records."""
    return {
        "blind_guess": lambda A, b: np.tile(rows.mean(axis=0), (len(b), 1)),
        "prior": partial(priors.prior, auxiliary=rows, infeasible="nearest"),
    }
