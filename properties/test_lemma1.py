"""Lemma 1: without side information, guess a constant, and make it ½."""

from typing import Any

import numpy as np
from hypothesis import strategies as st

from vflproofs import AtMost, Equal, Implementation, Relations, attacks, claim, control
from vflproofs.arrays import FloatArray
from vflproofs.strategies.draws import QUARTERS, entries, generators, whole
from vflproofs.strategies.features import features
from vflproofs.strategies.laws import probabilities


def _guesses(draw: st.DrawFn, small: bool) -> dict[str, Any]:
    n = whole(draw, 1, 3 if small else 16)
    return {"guesses": draw(entries(QUARTERS, n)) if small else draw(generators).random(n)}


def _random_guess(draw: st.DrawFn, small: bool) -> dict[str, Any]:
    drawn = _guesses(draw, small)
    return drawn | {"p_guess": draw(probabilities(len(drawn["guesses"]), small=small))}


def independent(x: FloatArray, p: FloatArray, guesses: FloatArray, p_guess: FloatArray) -> Any:
    """The guess's values, and their joint probabilities with those of X."""
    return guesses, np.outer(p, p_guess)


@claim(
    "lem1.mean_beats_guess",
    place="Lemma 1",
    cases=features(extra=_random_guess),
    condition="the guess is independent of X",
    severity="implicit",
    rational=True,
    note="The text before the lemma assumes that there is no side information.",
)
@control("a guess that copies X", independent=lambda x, p, guesses, p_guess: (x, np.diag(p)))
def mean_beats_guess(
    x: FloatArray, p: FloatArray, guesses: FloatArray, p_guess: FloatArray
) -> Relations:
    r"""A random guess loses to its own mean, by its variance.

    $𝔼(X - \hat{X})^2 = 𝔼(X - 𝔼\hat{X})^2 + \operatorname{Var}\hat{X}$
    """
    values, joint = independent(x, p, guesses, p_guess)
    error, marginal = (joint * (x[:, None] - values) ** 2).sum(), joint.sum(axis=0)
    mean = marginal @ values
    by_parts = p @ (x - mean) ** 2 + marginal @ (values - mean) ** 2
    yield Equal("error of the guess = error of its mean + its variance", error, by_parts)


@claim("lem1.minimax_half", place="after Lemma 1", cases=features(extra=_guesses), rational=True)
@control("the worst case is least at 0", half=attacks.zero)
def minimax_half(
    x: FloatArray, p: FloatArray, guesses: FloatArray, impl: Implementation
) -> Relations:
    r"""The constant with the least worst-case error is ½.

    Over all laws on $[0,1]$, $\max 𝔼(X - t)^2 = \max(t^2, (1 - t)^2)$, which is least at
    $t = 1/2$.
    """

    def worst(t: FloatArray) -> FloatArray:
        """Over the laws with all their mass on one point; every other law is a mixture of such."""
        return np.asarray(((np.r_[0, x, 1][:, None] - t) ** 2).max(axis=0))

    formula = np.maximum(guesses**2, (1 - guesses) ** 2)
    yield AtMost("error under a law ≤ the formula", p @ (x[:, None] - guesses) ** 2, formula)
    yield Equal("worst error = the formula", worst(guesses), formula)
    yield AtMost("worst error of Half ≤ that of t", worst(impl.half([[1]], [0.25]))[0], formula)
