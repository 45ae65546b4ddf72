"""Our implementation of the paper, as the claims see it."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

from vflproofs import attacks, defenses, training
from vflproofs.checking import Implementation
from vflproofs.checking.relations import TOLERANCE
from vflproofs.geometry import relaxation
from vflproofs.model import Model

RCC1 = 2 * relaxation.GAP**0.5  # two answers, each certified to the root of the gap
PROGRAMS = ("cls", "rcc1", "rcc2", "chebyshev_center", "prior", "shared_mean")  # one for a record


def functions(*modules: ModuleType) -> dict[str, Callable[..., Any]]:
    public = {name: getattr(module, name) for module in modules for name in module.__all__}
    return {name: each for name, each in public.items() if callable(each)}


def replaceable() -> dict[str, Callable[..., Any]]:
    """Those for which a user may bring their own."""
    return functions(attacks, attacks.blackbox, defenses, training)


def ours(solver: str | None = None) -> Implementation:
    errors = dict.fromkeys((*PROGRAMS, "fit"), TOLERANCE) | {"rcc1": RCC1}
    members = replaceable() | functions(attacks.informed) | {"Model": Model}
    return Implementation(members, errors, ("cls", "rcc1", "rcc2"), solver)
