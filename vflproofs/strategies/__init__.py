"""Hypothesis strategies for the paper's objects.

Each draws a recipe (shape, rank, spectrum, scale, structure, seed) and builds the arrays from it,
because matrices drawn entry by entry are nearly all degenerate. Only "small integers" are drawn by
entry, so that they shrink to witnesses that can be checked by hand.
"""

from vflproofs.strategies.families import systems
from vflproofs.strategies.laws import Distribution, distributions, noise, records
from vflproofs.strategies.linear import invertible_matrices, matrices, models, orthonormal_matrices
from vflproofs.strategies.regimes import MATRIX_REGIMES, RECORD_REGIMES, regimes_of

__all__ = [
    "MATRIX_REGIMES",
    "RECORD_REGIMES",
    "Distribution",
    "distributions",
    "invertible_matrices",
    "matrices",
    "models",
    "noise",
    "orthonormal_matrices",
    "records",
    "regimes_of",
    "systems",
]
