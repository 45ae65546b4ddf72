"""The paper's defenses: transforms, which keep the scores, and releases, which change them."""

from vflproofs.defenses.releases import (
    class_label,
    noise_direction,
    rank_one_noise,
    rounding,
    scheme1,
    scheme2,
    scheme3,
)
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
    "h_star",
    "noise_direction",
    "orthonormal",
    "permutation",
    "rank_one_noise",
    "rounding",
    "scheme1",
    "scheme2",
    "scheme3",
    "selective_flip",
]
