"""The white-box attacks. `blackbox` has those without weights, `informed` those on a defense."""

from vflproofs.attacks import blackbox, informed
from vflproofs.attacks.finite import discrete, matches
from vflproofs.attacks.gradient import gia
from vflproofs.attacks.priors import prior, shared_mean
from vflproofs.attacks.whitebox import (
    chebyshev_center,
    clamped_ls,
    cls,
    half,
    half_star,
    ls,
    random_guess,
    rcc1,
    rcc2,
    zero,
)

__all__ = [
    "blackbox",
    "chebyshev_center",
    "clamped_ls",
    "cls",
    "discrete",
    "gia",
    "half",
    "half_star",
    "informed",
    "ls",
    "matches",
    "prior",
    "random_guess",
    "rcc1",
    "rcc2",
    "shared_mean",
    "zero",
]
