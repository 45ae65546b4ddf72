"""What a claim is, and how it is searched, judged and replayed. It knows nothing about VFL."""

from vflproofs.checking.claim import Claim, Family, Inputs, Traits, claim, control
from vflproofs.checking.implementation import Implementation
from vflproofs.checking.observations import observation
from vflproofs.checking.relations import AtMost, Equal, Relations, Sometimes, require

__all__ = [
    "AtMost",
    "Claim",
    "Equal",
    "Family",
    "Implementation",
    "Inputs",
    "Relations",
    "Sometimes",
    "Traits",
    "claim",
    "control",
    "observation",
    "require",
]
