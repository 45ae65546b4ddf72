"""Turns every attacker on one release of a defense: the paper's, the informed, and the user's."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.audit import ranking
from vflproofs.audit.entrant import Entrant
from vflproofs.audit.trial import Scored
from vflproofs.errors import Fault, InputError
from vflproofs.experiments import informed
from vflproofs.experiments.informed import View
from vflproofs.guest.calls import Target


def attacker(name: str, target: Target) -> Entrant:
    """Its kind follows from its parameters."""
    for kind, arity in (("estimator", 2), ("fitted", 1)):
        if target.ask("accepts", arity):
            return Entrant(target, kind)
    raise InputError(f"The attacker {name} must be f(A, b) or make(view). Give it that form.")


def scored(view: View, bare: View, theirs: Mapping[str, Entrant]) -> dict[str, Scored]:
    """`bare` is the same view without the defense."""
    x, A = view.x[view.rows], bare.model.A
    before = ranking.attack_errors(A, x @ A.T, x)
    after = {name: np.empty(len(x)) for name in before}
    for kept, A, b in view.model.equation_groups(view.scores[view.rows], view.active[view.rows]):
        for name, each in ranking.attack_errors(A, b, x[kept]).items():
            after[name][kept] = each.errors
    found = {name: Scored(after[name], before[name].errors, 0.0) for name in before}
    for name, attack, undefended in informed.contenders(bare):
        errors = ranking.errors(attack(view), x), ranking.errors(undefended, x)
        found[name] = Scored(*errors, 0.0, "defense")
    for name, entrant in theirs.items():
        if (estimate := _their_estimate(entrant, view)) is not None:
            found[name] = Scored(ranking.errors(estimate, x), before["rcc2"].errors, 0.0, "defense")
    return found


def _their_estimate(entrant: Entrant, view: View) -> FloatArray | None:
    """None from its first fault on: a broken attacker must not count as one that was hindered."""
    scores = view.released if entrant.kind == "fitted" else view.scores
    known = {"auxiliary": view.x, "auxiliary_scores": scores, "auxiliary_active": view.active}
    more = {name: view.known(array) for name, array in known.items()} | {"alpha": view.alpha}
    with suppress(Fault):
        if not entrant.fault:
            x = entrant.estimate(view.model, scores[view.rows], view.active[view.rows], **more)
            return None if entrant.fault else x
    return None
