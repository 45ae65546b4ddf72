"""Whether each of the paper's observations came out. The paper has words; the rules are ours."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.catalogue import catalogue
from vflproofs.checking.relations import VISIBLE
from vflproofs.checking.verdict import describe
from vflproofs.experiments.reproduce.measures import SCHEMES, SIX
from vflproofs.experiments.reproduce.protocols import PAPER_DATASETS
from vflproofs.results import Result

NEAR = 0.2  # two values are close if they differ by at most this share of the greater
NEGLIGIBLE = 0.01  # bits
Series = dict[str, FloatArray]
# The rule, the data sets that the paper says it of, whether it is met, and what was measured.
Found = Iterator[tuple[str, Sequence[str], Any, str]]


def half_star_vs_ls(y: Series) -> Found:
    rivals = "LS and GIA" if "gia" in y else "LS"
    earlier = np.minimum(y["ls"], y.get("gia", np.inf)) - VISIBLE
    wins = np.minimum(y["half_star"], y["cls"]) < earlier
    yield f"Half* or CLS beats {rivals} at every d ≥ k", PAPER_DATASETS, wins.all(), _tally(wins)
    wins, tables = y["half"] < earlier, ("bank", "satellite", "synthetic")
    yield f"Half beats {rivals} for most d ≥ k", tables, wins.mean() > 0.5, _tally(wins)


def rcc_close(y: Series) -> Found:
    gap = (np.abs(y["rcc1"] - y["rcc2"]) / np.maximum(y["rcc1"], y["rcc2"]).clip(VISIBLE)).max()
    rule = f"RCC1 and RCC2 are within {NEAR:.0%} of each other at every d ≥ k"
    yield rule, PAPER_DATASETS, gap <= NEAR, f"{gap:.1%} at most"


def bounds_tight(y: Series) -> Found:
    gap = 1 - y["ls_formula"][-1] / y["ls_upper"][-1]
    rule = f"LS is within {NEAR:.0%} of its upper bound at the greatest d"
    yield rule, ("bank",), gap <= NEAR, f"{gap:.1%}"
    gap = (1 - y["covariance_bound"] / y["half_star_formula"].clip(VISIBLE)).max()
    rule = f"The covariance bound is within {NEAR:.0%} of Half* at every d ≥ k"
    yield rule, ("satellite", "synthetic"), gap <= NEAR, f"{gap:.1%} at most"


def blackbox_bank(y: Series) -> Found:
    first, last = y["error"][[0, -1]]
    rule = "The error at N = 100 is under a tenth of that at N = 1"
    yield rule, ("bank",), last < first / 10, f"from {first:.2g} to {last:.2g}"


def flip_hurts_all(y: Series) -> Found:
    rises = np.array([y[f"{name}_after"] > y[name] + VISIBLE for name in SIX])
    yield "The MSE of all six attacks rises at every d", PAPER_DATASETS, rises.all(), _tally(rises)


def flip_kl(y: Series) -> Found:
    rule, most = f"The mean divergence is under {NEGLIGIBLE} bits at every d", y["kl"].max()
    yield rule, PAPER_DATASETS, most < NEGLIGIBLE, f"{most:.1e} at most"


def noise_tradeoff(y: Series) -> Found:
    rises = np.concatenate([np.diff(y[name]) > 0 for name in SCHEMES])
    rule = "Under each scheme, the MSE rises with every step up in the divergence"
    yield rule, PAPER_DATASETS, rises.all(), _tally(rises)
    lost = {name: max(*y[f"{name}_changed"], *y[f"{name}_tied"]) for name in SCHEMES}
    worst = max(lost, key=lost.__getitem__)
    measured = f"up to {100 * lost[worst]:.3g}% under {worst}" if lost[worst] else "none does"
    rule = "No label changes or becomes a tie, as the paper’s caption has it"
    yield rule, PAPER_DATASETS, not lost[worst], measured


def gia_start(y: Series) -> Found:
    wins = y["gia_half"] < np.minimum(y["gia_zero"], y["gia_random"]) - VISIBLE
    tables = "bank", "satellite", "synthetic"
    yield "The start at ½ is the best at every d ≥ k", tables, wins.all(), _tally(wins)
    yield (
        "The start at ½ is the best for most d ≥ k",
        PAPER_DATASETS,
        wins.mean() > 0.5,
        _tally(wins),
    )


RULES: dict[Callable[[Series], Found], str] = {
    half_star_vs_ls: "attacks",
    rcc_close: "attacks",
    bounds_tight: "bounds",
    blackbox_bank: "blackbox",
    flip_hurts_all: "pps",
    flip_kl: "pps-kl",
    noise_tradeoff: "noise",
    gia_start: "gia-start",
}
# Below k features the scores determine x, so there is nothing to compare.
UNDETERMINED = ("attacks", "bounds", "gia-start")


def judge(figures: Sequence[str], curves: list[dict[str, Any]], k: dict[str, int]) -> list[Result]:
    """An entry of results.json for each observation about these figures."""
    entries = []
    for rule, figure in ((rule, figure) for rule, figure in RULES.items() if figure in figures):
        findings, wanted = [], set[str]()
        for name in k:
            own = [each for each in curves if (each["figure"], each["dataset"]) == (figure, name)]
            y = {each["series"]: _rising(each, k[name] * (figure in UNDETERMINED)) for each in own}
            for each, end in product(own, ("changed", "tied")):
                y[f"{each['series']}_{end}"] = np.array(each.get(f"labels_{end}", []))
            for what, tables, met, measured in rule(y) if y else ():
                wanted.update(tables)
                finding = {"dataset": name, "what": what, "claimed": name in tables}
                findings.append(finding | {"came_out": bool(met), "measured": measured})
        entry = describe(catalogue()[f"exp.{rule.__name__}"])
        entry |= {"note": None, "figure": figure, "findings": findings, "verdict": "observed"}
        entry["not_run"] = sorted(wanted - {each["dataset"] for each in findings})
        skipped = {"verdict": "skipped", "reason": "It needs torch: pip install torch"}
        entries.append(entry if findings else entry | skipped)
    return entries


def _rising(curve: dict[str, Any], least: int) -> FloatArray:
    """y by rising x, from x = `least` on."""
    x, y = np.array(sorted(zip(curve["x"], curve["y"], strict=True))).T
    return np.asarray(y[x >= least] if least else y)


def _tally(met: Any) -> str:
    return f"{met.sum()} of {met.size}"
