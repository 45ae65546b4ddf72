"""The letters, abbreviations and rules in which the claims' proofs are written."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vflproofs.algebra import pinv, row_projector
from vflproofs.checking.claim import Body, attached
from vflproofs.checking.proof import Algebra, Letter, Proof
from vflproofs.model import differences
from vflproofs.strategies import Distribution


def _input(name: str, tex: str = "") -> Letter:
    return Letter(tex or name, lambda case: case[name])


def _columns(name: str, tex: str) -> Letter:
    """A vector, or one per record."""
    return Letter(tex, lambda case: case[name][..., None])


def _d(case: Any) -> int:
    return int(case["X" if "X" in case else "A"].shape[1])


def _factors(case: Any) -> Any:
    return np.linalg.svd(row_projector(case["A"]) @ Distribution(case["X"], case["p"]).moment(0))


def _differenced(case: Any) -> Any:
    """J S Jᵀ as the moment of J n. From S it would cancel where the logits get nearly one noise."""
    return Distribution(np.diff(case["noise"]), case["p_noise"]).moment(0)


LETTERS = {
    "d": Letter("d", _d),
    "I": Letter("I", lambda case: np.eye(_d(case))),
    "A": _input("A"),
    "G": Letter("A^{+}", lambda case: pinv(case["A"])),
    "J": Letter("J", lambda case: differences(len(case["A"]) + 1)),
    "H": _input("H"),
    "Hi": Letter("H^{-1}", lambda case: np.linalg.inv(case["H"])),
    "R": _input("R"),
    "Ri": Letter("R^{-1}", lambda case: np.linalg.inv(case["R"])),
    "U": Letter("U", lambda case: _factors(case).U),
    "D": Letter(r"\Sigma", lambda case: np.diag(_factors(case).S)),
    "V": Letter("V", lambda case: _factors(case).Vh.T),
    "JSJ": Letter(r"(J S J^{\top})", _differenced),
    "W": _input("W"),
    "Wa": _input("W_act", r"W_{\mathrm{act}}"),
    "h": Letter("h", lambda case: np.full((_d(case), 1), 0.5)),
    "x": _columns("X", "x"),
    "y": _columns("active", "y"),
    "n": _columns("noises", "n"),
    "w": _columns("w", "w"),
    "t": _columns("t", "t"),
    "bias": _columns("bias", r"\beta"),
}
TERMS = {
    "P": "I - G*A",
    "ls": "G*A*x",
    "half_star": "G*A*x + P*h",
    "K0": "x*T(x)",
    "Kh": "(x - h)*T(x - h)",
    "logits": "W*x + Wa*y + bias",
}
RULES = {
    "Penrose's conditions": (
        *("A G A = A", "G A G = G", "A' G' = G A", "G' A' = A G"),
        *("G' G A = G'", "A G G' = G'", "G A A' = A'", "A' A G = A'"),
    ),
    "full row rank": ("A G = I",),
    "orthonormal H": ("H' H = I", "H H' = I"),
    "invertible H": ("Hi H = I", "H Hi = I"),
    "invertible R": ("Ri R = I", "R Ri = I", "R' Ri' = I", "Ri' R' = I"),
    "a singular value decomposition": ("U' U = I", "V' V = I"),
}
ALGEBRA = Algebra(LETTERS, TERMS, RULES)


def proof(what: str, left: str, right: str, *given: str, **more: Any) -> Callable[[Body], Body]:
    """Goes under @claim. It proves the relation named `what`; see Proof for the rest."""
    return lambda body: attached(body, "proofs", Proof(ALGEBRA, what, left, right, given, **more))
