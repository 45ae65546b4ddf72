"""Transforms keep the scores, and releases change them. Shares are ours, not the paper's."""

from vflproofs.defenses.releases import (
    class_label,
    noise_direction,
    rank_one_noise,
    rounding,
    scheme1,
    scheme2,
    scheme3,
)
from vflproofs.defenses.shares import gaussian, gaussian_delta, laplace, quantize, sensitivity
from vflproofs.defenses.transforms import (
    Transform,
    flip,
    h_star,
    orthonormal,
    permutation,
    selective_flip,
)

__all__ = [
    "Transform",
    "class_label",
    "flip",
    "gaussian",
    "gaussian_delta",
    "h_star",
    "laplace",
    "noise_direction",
    "orthonormal",
    "permutation",
    "quantize",
    "rank_one_noise",
    "rounding",
    "scheme1",
    "scheme2",
    "scheme3",
    "selective_flip",
    "sensitivity",
]
