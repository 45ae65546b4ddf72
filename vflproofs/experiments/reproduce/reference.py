"""The numbers that the paper's authors saved, and how far ours are from them."""

import json
import math
from pathlib import Path
from typing import Any

from vflproofs.data.cells import read_bytes
from vflproofs.errors import InputError

Curve = dict[str, Any]
_MALFORMED = ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError
# Our figure and series, their group and name, and the known reason for a gap, by its key.
PAIRS = (
    ("attacks", "zero", "closed_form", "Zero", None),
    ("attacks", "random_guess", "sampled", "RG", None),
    ("attacks", "half", "closed_form", "Half", None),
    ("attacks", "ls", "closed_form", "LS", None),
    ("attacks", "clamped_ls", "sampled", "Clamped_LS", None),
    ("attacks", "cls", "not_targets", "CLS", "cls"),
    ("attacks", "half_star", "closed_form", "Half_star", None),
    ("attacks", "half_star", "not_targets", "Half_star", "half_star"),
    ("attacks", "rcc1", "not_targets", "RCC1", "rcc1"),
    ("attacks", "rcc2", "sampled", "RCC2", None),
    ("attacks", "gia", "not_targets", "GIA_kl_zero", "gia"),
    ("bounds", "ls_formula", "closed_form", "LS", None),
    ("bounds", "half_star_formula", "closed_form", "Half_star", None),
    ("bounds", "covariance_bound", "closed_form", "lower_bound", None),
    ("gia-start", "gia_zero", "not_targets", "GIA_kl_zero", "gia"),
    ("gia-start", "gia_half", "not_targets", "GIA_kl_half", "gia"),
    ("gia-start", "gia_random", "not_targets", "GIA_kl_random", "gia"),
)
REASONS = {
    "cls": "CLS has many minimizers. Ours is the one nearest to 0, and theirs is their solver's.",
    "half_star": "Their plotted Half* takes a pseudo-inverse of the projector I − A⁺A, which "
    "rounding disturbs, and is then clamped. Their closed form is free of both.",
    "rcc1": "Their program for RCC1 bounds the diagonal of the matrix that Proposition 2 bounds in "
    "the semidefinite order.",
    "gia": "Their GIA draws another record in place of one with a large error, which lowers the "
    "mean. The optimizers differ too, and with them the feasible point that GIA ends at.",
}


def read(path: Path) -> list[Curve]:
    content, curves = read_bytes(path, 2**26), []
    try:
        for name, saved in json.loads(content)["datasets"].items():
            for figure, series, group, key, reason in PAIRS:
                if (values := saved.get(group, {}).get(key)) is not None:
                    pairs = zip(saved["d"], values, strict=True)
                    points = {int(d): float(y) for d, y in pairs if y is not None}
                    if not all(map(math.isfinite, points.values())):
                        raise ValueError(f"{key} of {name} is not finite")
                    head = {"figure": figure, "dataset": name.lower(), "series": series}
                    source = "closed form" if group == "closed_form" else "plot"
                    head |= {"source": source, "reason": REASONS.get(reason or "")}
                    curves.append(head | {"x": list(points), "y": list(points.values())})
        if not curves:
            raise ValueError("it has no curve")
    except _MALFORMED as error:
        raise InputError(
            f"{path} does not hold the authors' numbers ({type(error).__name__}: {error}). "
            "Give --compare a JSON file laid out as docs/reproduce.md says."
        ) from None
    return curves


def compare(ours: list[Curve], theirs: list[Curve]) -> list[Curve]:
    """Each of their curves that we have too, with the greatest gap from it, and its d."""
    found, keys = [], ("figure", "dataset", "series")
    for curve in theirs:
        for own in (each for each in ours if all(each[key] == curve[key] for key in keys)):
            y = dict(zip(own["x"], own["y"], strict=True))
            gaps = {
                d: y[d] - other for d, other in zip(curve["x"], curve["y"], strict=True) if d in y
            }
            if gaps:
                at = max(gaps, key=lambda d: abs(gaps[d]))
                found.append(curve | {"gap": gaps[at], "at": at})
    return found
