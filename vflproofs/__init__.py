"""Checks "Privacy Against Inference Attacks in Vertical Federated Learning".

The public names are listed in docs/api.md. Each loads on first use, so that importing the package
costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vflproofs.errors import InfeasibleError, SaturatedError, UnsolvedError

if TYPE_CHECKING:
    from vflproofs import attacks, defenses, strategies, training
    from vflproofs.audit.api import check_estimator, parametrize_with_guarantees
    from vflproofs.catalogue import check_claim
    from vflproofs.checking import (
        AtMost,
        Equal,
        Implementation,
        Relations,
        Sometimes,
        claim,
        control,
        require,
    )
    from vflproofs.experiments.assessment.job import assess
    from vflproofs.experiments.assessment.recipes import protect
    from vflproofs.experiments.reproduce.protocols import load_table
    from vflproofs.geometry.solution import feature_intervals, solve
    from vflproofs.model import Model
    from vflproofs.verification import verify

__version__ = "0.1.0"
__all__ = [
    "AtMost",
    "Equal",
    "Implementation",
    "InfeasibleError",
    "Model",
    "Relations",
    "SaturatedError",
    "Sometimes",
    "UnsolvedError",
    "assess",
    "attacks",
    "check_claim",
    "check_estimator",
    "claim",
    "control",
    "defenses",
    "feature_intervals",
    "load_table",
    "parametrize_with_guarantees",
    "protect",
    "require",
    "solve",
    "strategies",
    "training",
    "verify",
]
_HOMES = {"Model": "model", "check_claim": "catalogue", "verify": "verification"}
_HOMES |= dict.fromkeys(["AtMost", "Equal", "Sometimes", "Relations", "require"], "checking")
_HOMES |= dict.fromkeys(["claim", "control", "Implementation"], "checking")
_HOMES |= {"assess": "experiments.assessment.job", "load_table": "experiments.reproduce.protocols"}
_HOMES |= {"protect": "experiments.assessment.recipes"}
_HOMES |= dict.fromkeys(["check_estimator", "parametrize_with_guarantees"], "audit.api")
_HOMES |= dict.fromkeys(["feature_intervals", "solve"], "geometry.solution")


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"vflproofs.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"vflproofs.{name}")
    raise AttributeError(f"module 'vflproofs' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
