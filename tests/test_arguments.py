"""An array argument of the model, an attack or a defense is named when its shape is wrong."""

import re

import numpy as np
import pytest

from vflproofs import Model, attacks, defenses
from vflproofs.attacks import blackbox

ROW, COLUMN, PAIR = [[1.0]], [[0.0], [1.0]], [0.5, 0.5]
MODEL, FLIP = Model(COLUMN), defenses.flip(1)
SCORES, RUNS = "(k,) or (n, k)", "(n,) or (n, runs)"
NEEDS_TORCH = pytest.mark.torch


@pytest.mark.parametrize(
    ("call", "name", "shape"),
    [
        (Model, "W", "(k, d)"),
        (lambda bad: Model(COLUMN, bad), "bias", "(k,)"),
        (lambda bad: Model(COLUMN, None, bad), "W_act", "(k, d_act)"),
        (MODEL.logits, "x", "(1,) or (n, 1)"),
        (MODEL.equations, "scores", "(2,) or (n, 2)"),
        (MODEL.equation_groups, "scores", "(2,) or (n, 2)"),
        (blackbox.case1, "v", RUNS),
        (lambda bad: blackbox.auxiliary(bad, ROW), "X", "(n, d)"),
        (lambda bad: blackbox.auxiliary(ROW, bad), "V", "(n, m)"),
        (lambda bad: attacks.ls(bad, [1]), "A", "(m, d)"),
        (defenses.noise_direction, "A", "(m, d)"),
        (lambda bad: defenses.scheme3(bad, 0.5), "z", SCORES),
        (lambda bad: defenses.rounding(bad, 1), "c", SCORES),
        (defenses.Transform, "H", "(d, d)"),
        (lambda bad: defenses.Transform(ROW, bad), "t", "(d,)"),
        (FLIP.apply, "x", "(1,) or (n, 1)"),
        (lambda bad: FLIP.retrain(bad, [0]), "x", "(n, d)"),
        (lambda bad: FLIP.retrain(ROW, [0], bad), "active", "(n, d_act)"),
        (defenses.orthonormal, "H", "(d, d)"),
        (lambda bad: defenses.h_star(ROW, bad), "K0", "(d, d)"),
        (defenses.selective_flip, "s", "(d,)"),
        (defenses.permutation, "order", "(d,)"),
        *(
            pytest.param(*row, marks=NEEDS_TORCH)
            for row in [
                (lambda bad: attacks.gia(MODEL, bad), "scores", "(2,) or (n, 2)"),
                (lambda bad: attacks.gia(abs, bad, d=1), "scores", SCORES),
                (
                    lambda bad: attacks.gia(abs, PAIR, bad, d=1),
                    "active",
                    "(d_act,) or (n, d_act)",
                ),
            ]
        ),
    ],
)
@pytest.mark.parametrize("bad", [np.ones((1, 1, 1)), np.float64(1)], ids=["deep", "scalar"])
def test_a_wrong_number_of_dimensions(call, name, shape, bad):
    message = f"{name} must have shape {shape}, but has shape {bad.shape}."
    with pytest.raises(ValueError, match=f"^{re.escape(message)}$"):
        call(bad)


def test_a_number_beyond_any_float_is_named():
    with pytest.raises(ValueError, match="A must be real numbers"):
        attacks.ls([[10**400]], [1])


def test_the_built_in_solver_takes_an_error_also_by_name():
    assert attacks.rcc2([[1]], [0.9], solver="built-in", error=0.1) == pytest.approx([0.8])
