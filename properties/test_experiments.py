"""Section VIII: what the paper observes on its data. It is measured on real tables, not judged."""

import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np
from vflproofs.properties.helpers.transformed import flipped

from vflproofs import attacks, defenses
from vflproofs.algebra import divergence, null_projector, rank
from vflproofs.arrays import FloatArray
from vflproofs.checking import observation, require
from vflproofs.checking.relations import VISIBLE
from vflproofs.data.splits import Split
from vflproofs.experiments.convergence import bank_errors
from vflproofs.implementations import ours
from vflproofs.model import softmax
from vflproofs.strategies import Distribution

Values = dict[str, Any]
FEW, STEPS = 20, 200  # records for RCC1 and GIA, and the steps that GIA gets
L2 = 1e-4
NAMES = {"ls": "LS", "clamped_ls": "clamped LS", "cls": "CLS", "half": "Half", "half_star": "Half*"}
NAMES |= {"rcc1": "RCC1", "rcc2": "RCC2"}


def _matrix(split: Split) -> FloatArray:
    """At rank d every attack is exact, and there is nothing to compare."""
    require(0 < rank(split.model.A) < split.model.d, "a rank below d")
    return split.model.A.astype(np.float64)


def _mse(X: FloatArray, estimates: FloatArray) -> float:
    return float(np.square(X - estimates).mean())


def _errors(A: FloatArray, X: FloatArray, *names: str) -> dict[str, float]:
    return {NAMES[name]: _mse(X, getattr(attacks, name)(A, X @ A.T)) for name in names}


def _gia(split: Split, start: Any, seed: int) -> tuple[float, float]:
    """Its MSE, and the share of records whose log scores it brought within 1e-3."""
    model, X, active = split.model, split.X[:FEW], split.active[:FEW]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "GIA did not reach")
        x = attacks.gia(model, model.scores(X, active), active, start=start, steps=STEPS, seed=seed)
    return _mse(X, x), float((np.abs((x - X) @ model.A.T).max(axis=1) < 1e-3).mean())


@observation(
    "exp.half_star_vs_ls",
    place="Section VIII-A, Remark 8",
    note=f"MSE on {FEW} records of each window. GIA starts at 0 and gets {STEPS} steps; without "
    "torch it is left out. CLS is the minimizer nearest to 0. See also new.ls_vs_half_star.",
)
def half_star_vs_ls(split: Split, seed: int) -> Values:
    r"""Simple attacks beat the earlier ones.

    Half* or CLS has a lower $\operatorname{MSE}$ than LS and GIA. Half mostly has too, on Bank,
    Satellite and Synthetic.
    """
    found = _errors(_matrix(split), split.X[:FEW], "half", "half_star", "cls", "ls")
    found |= {"GIA": _gia(split, "zero", seed)[0]} if find_spec("torch") else {}
    earlier = min(found["LS"], found.get("GIA", np.inf)) - VISIBLE  # a tie is no win
    wins = {"Half* or CLS wins": min(found["Half*"], found["CLS"]) < earlier}
    return found | wins | {"Half wins": found["Half"] < earlier}


@observation("exp.rcc_close", place="Section VIII-A", note="MSE on every record of each window.")
def rcc_close(split: Split, seed: int) -> Values:
    r"""RCC1 and RCC2 do about equally well.

    Their $\operatorname{MSE}$s are close on the paper's tables.
    """
    found = _errors(_matrix(split), split.X, "rcc1", "rcc2")
    return found | {
        "relative gap": abs(found["RCC1"] - found["RCC2"]) / max(*found.values(), 1e-300)
    }


@observation("exp.bounds_tight", place="Section VIII-B", note="A share of 1 means a tight bound.")
def bounds_tight(split: Split, seed: int) -> Values:
    r"""Theorem 2's bounds can be tight.

    The upper bound for LS is near its $\operatorname{MSE}$ on Bank at large $d$. The covariance
    bound is near that of Half* on Satellite and Synthetic.
    """
    A, (n, d) = _matrix(split), split.X.shape
    law, found = Distribution(split.X, np.full(n, 1 / n)), _errors(A, split.X, "ls", "half_star")
    upper = np.linalg.eigvalsh(law.moment(0))[rank(A) :].sum() / d
    lower = np.trace(null_projector(A) @ law.moment(law.mean())) / d
    require(upper > 0 and found["Half*"] > 0, "errors above 0")
    return {
        "LS over its upper bound": found["LS"] / upper,
        "lower bound over Half*": lower / found["Half*"],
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
    errors = bank_errors(split.whole, sizes := (1, 3, 10, 30, 100), 100, seed)["error"]
    return {f"n = {n}": error for n, error in zip(sizes, errors, strict=True)}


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
    A, X = split.model.A.astype(np.float64), split.X[:FEW]
    names = "ls", "clamped_ls", "cls", "half_star", "rcc1", "rcc2"
    before = _errors(A, X, *names)
    rises = {
        NAMES[n]: _mse(X, flipped(getattr(attacks, n), A, X, ours())) - before[NAMES[n]]
        for n in names
    }
    return rises | {"all rise": min(rises.values()) > VISIBLE}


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
    scores, d = [], split.model.d
    for each in (defenses.Transform(np.eye(d)), defenses.flip(d)):
        model = each.retrain(split.X, split.labels, split.active, l2=L2, k=split.model.k)
        scores.append(model.scores(each.apply(split.X), split.active))
    return {"λ": L2, "mean divergence": divergence(*scores).mean()}


@observation(
    "exp.noise_tradeoff",
    place="Section VIII-D",
    note="Each entry is the rank correlation of MSE and mean divergence over six settings of the "
    "scheme, so 1 means that they grow together. The attacker does not know the scheme.",
)
def noise_tradeoff(split: Split, seed: int) -> Values:
    r"""More distortion of the scores gives more protection.

    Under schemes 1 to 3 and class label, the $\operatorname{MSE}$ of Half* grows with the mean of
    $D(c \| \tilde{c})$.
    """
    from scipy.stats import spearmanr

    A, z = _matrix(split), split.model.logits(split.X, split.active)
    c, budgets = softmax(z), np.geomspace(0.01, 30, 6)
    releases = {
        "scheme 1": [defenses.scheme1(z, A, alpha) for alpha in budgets],
        "scheme 2": [defenses.scheme2(z, A, alpha) for alpha in budgets],
        "scheme 3": [defenses.scheme3(z, alpha) for alpha in np.linspace(0.1, 0.9, 6)],
        "class label": [np.log(defenses.class_label(c, e)) for e in np.geomspace(1e-2, 1e-12, 6)],
    }
    found = {}
    for name, noisy in releases.items():
        errors = [
            _mse(split.X, attacks.half_star(A, split.X @ A.T + np.diff(n - z))) for n in noisy
        ]
        distortions = [divergence(c, softmax(each)).mean() for each in noisy]
        require(np.ptp(errors) and np.ptp(distortions), "a scheme that changes something")
        found[name] = spearmanr(errors, distortions).statistic
    return found


@observation(
    "exp.gia_start",
    place="Section VIII-E",
    needs="torch",
    note=f"MSE on {FEW} records of each window, after at most {STEPS} steps. A run has converged "
    "if it matches the log scores to 1e-3. Where few did, this says little about the paper's GIA.",
)
def gia_start(split: Split, seed: int) -> Values:
    r"""GIA does best from the center of the box.

    Started at $\frac{1}{2} 𝟏$ it has a lower $\operatorname{MSE}$ than from 0 or from a random
    point, on most tables and sizes.
    """
    _matrix(split)
    starts = {"from 0": "zero", "from ½": "half", "from a random point": "random"}
    runs = {name: _gia(split, start, seed) for name, start in starts.items()}
    found = {name: error for name, (error, _) in runs.items()}
    converged = np.mean([share for _, share in runs.values()])
    wins = found["from ½"] < min(found["from 0"], found["from a random point"]) - VISIBLE
    return found | {"share converged": converged, "½ wins": wins}
