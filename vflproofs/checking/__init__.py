"""What a claim is, and how it is searched, judged and replayed. It knows nothing about VFL."""

from vflproofs.checking.claim import Claim, Family, Inputs, Traits, claim, control
from vflproofs.checking.relations import AtMost, Equal, Relations, require

__all__ = [
    "AtMost",
    "Claim",
    "Equal",
    "Family",
    "Inputs",
    "Relations",
    "Traits",
    "claim",
    "control",
    "require",
]
