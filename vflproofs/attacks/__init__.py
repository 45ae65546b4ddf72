"""The paper's attacks. The white-box ones are here, and the black-box ones in `blackbox`."""

from vflproofs.attacks import blackbox
from vflproofs.attacks.gradient import gia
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
    "gia",
    "half",
    "half_star",
    "ls",
    "random_guess",
    "rcc1",
    "rcc2",
    "zero",
]
