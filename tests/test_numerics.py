"""Awkward inputs whose right results were worked out in exact fractions."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import InfeasibleError, Model, SaturatedError, attacks
from vflproofs.data.scaling import min_max
from vflproofs.geometry.system import System

CASES = json.loads((Path(__file__).parent / "cases" / "numerics.json").read_text())


def cases(kind, *statuses):
    chosen = [
        c for c in CASES if c["input"]["kind"] == kind and c["expected"]["status"] in statuses
    ]
    arguments = [pytest.param(c["input"], c["expected"], id=c["name"]) for c in chosen]
    cases.used += len(chosen)
    return pytest.mark.parametrize(("given", "expected"), arguments)


cases.used = 0


def arrays(given, *names):
    return [np.array(given[name], dtype=given.get("dtype", float)) for name in names]


def model_of(given):
    return Model(*arrays(given, "W", "offset"), link=given["link"])


def check_estimates(A, b, expected):
    assert System(A, b).rank == expected["rank"]
    for name in expected.keys() & {"ls", "half_star", "rcc2", "cls"}:
        assert_allclose(getattr(attacks, name)(A, b), expected[name], 0, expected["tol"])
    if "rcc2" in expected:
        for attack in (attacks.rcc1, attacks.rcc2, attacks.cls, attacks.chebyshev_center):
            estimate = attack(A, b)
            assert 0 <= estimate.min() <= estimate.max() <= 1


@cases("system", "ok")
@pytest.mark.parametrize("solver", [None, "CLARABEL"])
def test_feasible_system(given, expected, solver):
    A, b = arrays(given, "A", "b")
    check_estimates(A, b, expected)
    certified = 1e-4 if solver else expected["tol"]
    assert_allclose(attacks.rcc2(A, b, solver=solver), expected["rcc2"], 0, certified)


@cases("system", "infeasible")
def test_infeasible_system(given, expected):
    A, b = arrays(given, "A", "b")
    check_estimates(A, b, expected)
    for attack in (attacks.rcc1, attacks.rcc2, attacks.chebyshev_center):
        with pytest.raises(InfeasibleError, match=r"1 of 1 records \(row 0\)"):
            attack(A, b)
    if "cls_residual" in expected:
        assert np.linalg.norm(A @ attacks.cls(A, b) - b) == pytest.approx(expected["cls_residual"])


@cases("scores", "ok")
def test_scores(given, expected):
    check_estimates(*model_of(given).equations(*arrays(given, "scores")), expected)


@cases("scores", "saturated")
def test_saturated_scores(given, expected):
    model, scores = model_of(given), given["scores"]
    with pytest.raises(SaturatedError, match="equation_groups"):
        model.equations(scores)
    (group,) = model.equation_groups(scores)
    assert len(group.A) == expected["equations"]
    if expected["equations"]:
        check_estimates(group.A, group.b[0], expected)
    else:
        assert attacks.rcc2(group.A, group.b).tolist() == [[0.5, 0.5]]


@cases("scores", "invalid")
def test_invalid_scores(given, expected):
    with pytest.raises(ValueError, match=r"scores .*(all zero|nan)"):
        model_of(given).equations(given["scores"])


@cases("scores", "not_linear")
def test_normalized_one_vs_rest(given, expected):
    with pytest.raises(ValueError, match="no linear equation"):
        model_of(given)


@cases("scaler", "ok", "outside_box")
def test_scaler(given, expected):
    scaled = min_max(given["transform"], given["fit"])
    assert_allclose(scaled.X, expected["scaled"], 0, expected["tol"])
    assert scaled.constant_columns.tolist() == expected.get("constant_columns", [])
    assert scaled.rows_outside.tolist() == expected.get("rows_outside", [])


def test_no_case_is_left_out():
    assert cases.used == len(CASES)
