"""When each of the paper's observations counts as met. The paper has words; the rules are ours.

A rule takes the measures of `window.py`: whole curves from `reproduce`, one point from `verify`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray
from vflproofs.checking.relations import VISIBLE
from vflproofs.experiments.reproduce.protocols import PAPER_DATASETS
from vflproofs.experiments.window import SCHEMES, SIX, Curves

NEAR = 0.2  # two values are close if they differ by at most this share of the greater
NEGLIGIBLE = 0.01  # bits
BUT_ROBOT = ("bank", "satellite", "synthetic")
Series = Mapping[str, Any]  # name -> a number, or an array by rising x


class Finding(NamedTuple):
    rule: str
    tables: Sequence[str]  # those that the paper says it of
    met: bool
    value: float  # what decided it
    measured: str  # that value, in words


Rule = Callable[[Series], list[Finding]]


def half_star_vs_ls(y: Series) -> list[Finding]:
    earlier = np.minimum(y["ls"], y["gia"])
    better = np.minimum(y["half_star"], y["cls"])
    return [
        _always("Half* or CLS beats LS and GIA at every d ≥ k", _beats(better, earlier)),
        _mostly("Half beats LS and GIA for most d ≥ k", _beats(y["half"], earlier), BUT_ROBOT),
    ]


def rcc_close(y: Series) -> list[Finding]:
    greater = np.maximum(y["rcc1"], y["rcc2"]).clip(VISIBLE)
    gap = np.max(np.abs(y["rcc1"] - y["rcc2"]) / greater)
    rule = f"RCC1 and RCC2 are within {NEAR:.0%} of each other at every d ≥ k"
    return [Finding(rule, PAPER_DATASETS, gap <= NEAR, gap, f"{gap:.1%} at most")]


def bounds_tight(y: Series) -> list[Finding]:
    gap = 1 - np.ravel(y["ls_formula"])[-1] / np.ravel(y["ls_upper"])[-1]
    rule = f"LS is within {NEAR:.0%} of its upper bound at the greatest d"
    upper = Finding(rule, ("bank",), gap <= NEAR, gap, f"{gap:.1%}")

    gap = np.max(1 - y["covariance_bound"] / np.maximum(y["half_star_formula"], VISIBLE))
    rule = f"The covariance bound is within {NEAR:.0%} of Half* at every d ≥ k"
    lower = Finding(rule, ("satellite", "synthetic"), gap <= NEAR, gap, f"{gap:.1%} at most")
    return [upper, lower]


def blackbox_bank(y: Series) -> list[Finding]:
    first, last = y["error"][0], y["error"][-1]
    rule = "The error at N = 100 is under a tenth of that at N = 1"
    return [Finding(rule, ("bank",), last < first / 10, last, f"from {first:.2g} to {last:.2g}")]


def flip_hurts_all(y: Series) -> list[Finding]:
    rises = np.array([_beats(y[name], y[f"{name}_after"]) for name in SIX])
    return [_always("The MSE of all six attacks rises at every d", rises)]


def flip_kl(y: Series) -> list[Finding]:
    most = np.max(y["kl"])
    rule = f"The mean divergence is under {NEGLIGIBLE} bits at every d"
    return [Finding(rule, PAPER_DATASETS, most < NEGLIGIBLE, most, f"{most:.1e} at most")]


def noise_tradeoff(y: Series) -> list[Finding]:
    rises = np.concatenate([steps_up(y[name]) for name in SCHEMES])
    grows = _always("Under each scheme, the MSE rises with every step up in the divergence", rises)

    lost = {name: max(*y[f"{name}_changed"], *y[f"{name}_tied"]) for name in SCHEMES}
    worst, share = max(lost.items(), key=lambda item: item[1])
    measured = f"up to {100 * share:.3g}% under {worst}" if share else "none does"
    rule = "No label changes or becomes a tie, as the paper’s caption has it"
    return [grows, Finding(rule, PAPER_DATASETS, share == 0, share, measured)]


def gia_start(y: Series) -> list[Finding]:
    wins = _beats(y["gia_half"], np.minimum(y["gia_zero"], y["gia_random"]))
    return [
        _always("The start at ½ is the best at every d ≥ k", wins, BUT_ROBOT),
        _mostly("The start at ½ is the best for most d ≥ k", wins),
    ]


def series(curves: Curves, least: float = -np.inf) -> Series:
    """Each curve's y by rising x, from x = `least` on, and its shares of labels that were lost."""
    found = {}
    for name, curve in curves.items():
        x, y = np.array(sorted(zip(curve["x"], curve["y"], strict=True))).T
        found[name] = y[x >= least]
        found[f"{name}_changed"] = curve.get("labels_changed", [])
        found[f"{name}_tied"] = curve.get("labels_tied", [])
    return found


def steps_up(y: FloatArray) -> BoolArray:
    return np.diff(y) > 0


def _beats(error: Any, other: Any) -> Any:
    """A tie is no win."""
    return np.less(error, other - VISIBLE)


def _always(rule: str, met: Any, tables: Sequence[str] = PAPER_DATASETS) -> Finding:
    return Finding(rule, tables, met.all(), met.mean(), f"{met.sum()} of {met.size}")


def _mostly(rule: str, met: Any, tables: Sequence[str] = PAPER_DATASETS) -> Finding:
    return _always(rule, met, tables)._replace(met=met.mean() > 0.5)
