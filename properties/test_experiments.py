"""Section VIII: what the paper observes on its data. It is measured on real tables, not judged.

`reproduce` takes the same measures over all windows, and applies the same rules.
"""

from collections.abc import Iterable
from typing import get_args

import numpy as np

from vflproofs import defenses, training
from vflproofs.algebra import rank
from vflproofs.attacks.gradient import Start
from vflproofs.checking import observation, require
from vflproofs.data.splits import Split
from vflproofs.experiments import rules, window
from vflproofs.experiments.convergence import bank_errors
from vflproofs.experiments.reproduce.protocols import L2
from vflproofs.experiments.window import SIX, Values, Window

FEW = 20  # records, for the slow attacks


def _require_undetermined(split: Split) -> None:
    """At rank d every attack is exact, and there is nothing to compare."""
    require(0 < rank(split.model.A) < split.model.d, "a rank below d")


def _window(split: Split, records: int | None = None) -> Window:
    return Window(split.model, split.X[:records], split.active[:records])


def _labelled(found: Values, names: Iterable[str]) -> Values:
    """Under the paper's names. If a solver left records out of a mean, their share is shown."""
    from vflproofs.report.legend import look  # late: the report is slow to load

    shown = {look(name).label: found[name] for name in names if name in found}
    unsolved = [share for name, share in found.items() if name.startswith("unsolved_")]
    if any(unsolved):
        shown["greatest share unsolved"] = max(unsolved)
    return shown


@observation(
    "exp.half_star_vs_ls",
    place="Section VIII-A, Remark 8",
    note=f"MSE on {FEW} records of each window. GIA starts at 0, and CLS is the minimizer nearest "
    "to 0. See also new.ls_vs_half_star.",
)
def half_star_vs_ls(split: Split, seed: int) -> Values:
    r"""Simple attacks beat the earlier ones.

    Half* or CLS has a lower $\operatorname{MSE}$ than LS and GIA. Half mostly has too, on Bank,
    Satellite and Synthetic.
    """
    _require_undetermined(split)
    names = "half", "half_star", "cls", "ls"
    found = window.errors(_window(split, FEW), names) | window.gia(
        _window(split, FEW), "zero", seed
    )
    better, half = rules.half_star_vs_ls(found)
    wins = {"Half* or CLS wins": better.met, "Half wins": half.met}
    return _labelled(found, [*names, "gia"]) | wins


@observation("exp.rcc_close", place="Section VIII-A", note="MSE on every record of each window.")
def rcc_close(split: Split, seed: int) -> Values:
    r"""RCC1 and RCC2 do about equally well.

    Their $\operatorname{MSE}$s are close on the paper's tables.
    """
    _require_undetermined(split)
    names = "rcc1", "rcc2"
    found = window.errors(_window(split), names)
    (close,) = rules.rcc_close(found)
    return _labelled(found, names) | {"relative gap": close.value, "close": close.met}


@observation("exp.bounds_tight", place="Section VIII-B", note="A share of 1 means a tight bound.")
def bounds_tight(split: Split, seed: int) -> Values:
    r"""Theorem 2's bounds can be tight.

    The upper bound for LS is near its $\operatorname{MSE}$ on Bank at large $d$. The covariance
    bound is near that of Half* on Satellite and Synthetic.
    """
    _require_undetermined(split)
    found = window.bounds(split.model, window.moments(split.X))
    require(found["ls_upper"] > 0 and found["half_star_formula"] > 0, "errors above 0")
    upper, lower = rules.bounds_tight(found)
    return {
        "LS over its upper bound": 1 - upper.value,
        "lower bound over Half*": 1 - lower.value,
        "upper is tight": upper.met,
        "lower is tight": lower.met,
    }


@observation(
    "exp.blackbox_bank",
    place="Section VIII-C",
    note="The mean of e over 100 samples of the table's feature 14, or its last if it has fewer. "
    "The paper counts from 0: on Bank this is the employment variation rate, as it says. "
    "The weight and bias are the paper's; e does not depend on them. Bank needs --data.",
)
def blackbox_bank(split: Split, seed: int) -> Values:
    r"""The black-box attack's error falls toward 0.

    For case 2 on Bank's feature 14, with $\omega = 0.98916$ and $\beta = 3.048751$, the mean of $e$
    falls toward 0 as $n$ goes from 1 to 100.
    """
    require(split.model.d == 1, "one split of each table")
    sizes = 1, 3, 10, 30, 100
    found = bank_errors(split.whole, sizes, 100, seed)
    (falls,) = rules.blackbox_bank(found)
    errors = {f"n = {n}": error for n, error in zip(sizes, found["error"], strict=True)}
    return errors | {"falls tenfold": falls.met}


@observation(
    "exp.flip_hurts_all",
    place="Section VIII-D",
    note=f"The rise in MSE on {FEW} records of each window. It is a theorem only for LS, Half* and "
    "RCC2.",
)
def flip_hurts_all(split: Split, seed: int) -> Values:
    r"""The flip hurts every attack.

    It raises the $\operatorname{MSE}$ of LS, clamped LS, CLS, Half*, RCC1 and RCC2.
    """
    disclosed = defenses.flip(split.model.d).disclose(split.model)
    found = window.flip_errors(_window(split, FEW), disclosed)
    (all_rise,) = rules.flip_hurts_all(found)
    rises = {name: found[f"{name}_after"] - found[name] for name in SIX}
    return _labelled(found | rises, SIX) | {"all rise": all_rise.met}


@observation(
    "exp.flip_kl",
    place="Section VIII-D",
    note="Both models are trained on the window's records, to the minimizer of the paper's loss. "
    "The divergence is in bits. It is not 0: see pps.flip_retrain.printed.",
)
def flip_kl(split: Split, seed: int) -> Values:
    r"""Retraining on the flip hardly changes the scores.

    The mean of $D(c \| \tilde{c})$ is near 0.
    """
    joint = training.fit(np.hstack([split.X, split.active]), split.labels, l2=L2, k=split.model.k)
    before = Window(joint.split(range(split.model.d)), split.X, split.active)
    kl = window.flip_divergence(before, window.retrain_flipped(before, split.labels, L2))
    (small,) = rules.flip_kl({"kl": kl})
    return {"λ": L2, "mean divergence": kl, "near 0": small.met}


@observation(
    "exp.noise_tradeoff",
    place="Section VIII-D",
    note="Each scheme's entry is the share of its steps up in the mean divergence at which the MSE "
    "rises too, so 1 means that they grow together. The attacker does not know the scheme.",
)
def noise_tradeoff(split: Split, seed: int) -> Values:
    r"""More distortion of the scores gives more protection.

    Under schemes 1 to 3 and class label, the $\operatorname{MSE}$ of Half* grows with the mean of
    $D(c \| \tilde{c})$.
    """
    _require_undetermined(split)
    errors = rules.series(window.noise_curves(window.noise(_window(split))))
    grows, kept = rules.noise_tradeoff(errors)
    shares = {name: rules.steps_up(errors[name]).mean() for name in window.SCHEMES}
    return _labelled(shares, shares) | {"all rise": grows.met, "labels kept": kept.met}


@observation(
    "exp.gia_start",
    place="Section VIII-E",
    note=f"MSE on {FEW} records of each window. A run has converged if it matches the log scores "
    "to 1e-6.",
)
def gia_start(split: Split, seed: int) -> Values:
    r"""GIA does best from the center of the box.

    Started at $\frac{1}{2} 𝟏$ it has a lower $\operatorname{MSE}$ than from 0 or from a random
    point, on most tables and sizes.
    """
    _require_undetermined(split)
    zero, half, random = (window.gia(_window(split, FEW), start, seed) for start in get_args(Start))
    errors = {"gia_zero": zero["gia"], "gia_half": half["gia"], "gia_random": random["gia"]}
    best, _ = rules.gia_start(errors)
    return {
        "from 0": zero["gia"],
        "from ½": half["gia"],
        "from a random point": random["gia"],
        "share converged": np.mean([run["converged_gia"] for run in (zero, half, random)]),
        "½ wins": best.met,
    }
