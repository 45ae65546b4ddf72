from fractions import Fraction

import numpy as np
import pytest

from vflproofs import check_claim
from vflproofs.catalogue import catalogue, select
from vflproofs.checking.judge import judge
from vflproofs.checking.runner import run
from vflproofs.checking.search import Settings
from vflproofs.implementations import ours

ONE = {"p": [1]}
# The search is never shown these. Each is an id, inputs, and the two sides worked out by hand.
KNOWN = [
    ("prelim.w_bounded", {"A": [[1]]}, 1, 0),
    (
        "pps.any_h_protects",
        ONE | {"A": [[1, 0]], "X": [[0.5, 1]], "H": [[0, 1], [1, 0]]},
        0.5,
        0.25,
    ),
    ("pps.distortion_bound", ONE | {"A": [[1, 0]], "X": [[0, 1]]}, 4, 1),
    ("thm3.value", ONE | {"A": np.eye(2), "X": [[1, 0]]}, 2, 4),
    (
        "lem3.invariance",
        {"A": [[1], [0]], "R": [[1, 2], [0, 1]], "noise": [[0, 0, 1]], "p_noise": [1]},
        4,
        0,
    ),
    ("noise.scheme2_label", {"A": [[1]], "z": [[0, 1]], "alpha": 2}, 2, 1),
    (
        "rem7.kl_convex",
        {"A": [[4]], "X": [[0]], "offset": [0], "pair": [[0], [1]]},
        0.472935,
        0.435011,
    ),
    ("rem10.total_monotone", {"A": [[2, 1, 1, 1]], "X": [[7 / 8, 1, 1, 1]]}, 5 / 64, 7 / 192),
]


@pytest.mark.parametrize(("id", "inputs", "left", "right"), KNOWN, ids=[row[0] for row in KNOWN])
def test_a_known_counterexample_is_confirmed_and_spares_the_repair(id, inputs, left, right):
    arrays = {name: np.array(value, dtype=float) for name, value in inputs.items()}
    outcome = judge(catalogue()[f"{id}.printed"], arrays, ours())
    assert outcome.status == "refuted"
    for side, expected in (("left", left), ("right", right)):
        ends = [float(Fraction(end)) for end in outcome.confirmed[side]]
        assert ends == pytest.approx([expected] * 2, abs=1e-6)
    if set(catalogue()[id].inputs) == set(inputs):
        assert check_claim(id, **inputs).verdict != "refuted"


def test_a_trained_minimizer_is_enclosed():
    from scipy.optimize import minimize

    def weight(x):  # of the second class; the first class's is its negative
        def loss(theta):
            s = 2 * (theta[0] * x + theta[1])
            return np.logaddexp(0, s * [1, -1, -1]).mean() + 2 * theta @ theta

        return minimize(loss, [0.0, 0.0], tol=1e-12).x[0]

    x = np.array([0.0, 1.0, 1.0])
    inputs = {"X": x[:, None], "active": np.zeros((3, 0)), "labels": x, "l2": np.array(1.0)}
    sides = judge(catalogue()["pps.flip_retrain.printed"], inputs, ours()).confirmed
    found = np.abs([[float(end) for end in sides[side]] for side in ("left", "right")])
    assert found == pytest.approx(np.abs([[weight(1 - x)] * 2, [weight(x)] * 2]), abs=1e-6)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_search_finds_all_nine_small_and_exact(seed):
    results = run(select(["*.printed"]), Settings(seed, impl=ours()))
    assert [result["verdict"] for result in results] == ["refuted"] * 9
    for result in results:
        witness = result["witness"]
        entries = np.concatenate([np.ravel(value) for value in witness["inputs"].values()])
        assert witness["exact"]
        assert len(entries) <= 14
        assert all(float(Fraction(entry).limit_denominator(100)) == entry for entry in entries)
        assert result["id"].removesuffix(".printed") in catalogue()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_witnesses_of_the_numbered_results_are_a_few_integers(seed):
    claims = select(["thm3.value.printed", "lem3.invariance.printed"])
    for result, most in zip(run(claims, Settings(seed, impl=ours())), (5, 10), strict=True):
        entries = np.concatenate([np.ravel(v) for v in result["witness"]["inputs"].values()])
        assert len(entries) <= most
        assert (entries == entries.round()).all()


def test_a_witness_that_only_floats_believe_is_not_reported(monkeypatch):
    monkeypatch.setattr("vflproofs.checking.exactly.confirmed", lambda *_: None)
    monkeypatch.setattr("vflproofs.checking.search.HUNT", 20)
    monkeypatch.setattr("vflproofs.checking.search.EXAMPLES", 20)
    (result,) = run(select(["thm3.value.printed"]), Settings(examples=1, impl=ours()))
    assert (result["verdict"], result["witness"]) == ("inconclusive", None)
    assert "in exact arithmetic" in result["reason"]


def test_small_sides_and_large_offsets_do_not_hide_an_erratum():
    check = check_claim("thm3.value.printed", A=[[1, 0], [0, 1e-9]], X=[[0.01, 0]], p=[1])
    assert check.verdict == "refuted"
    inputs = {"A": [[1], [0]], "R": [[1, 0], [1, 1]], "p_noise": [1]}
    check = check_claim("lem3.invariance.printed", noise=[[1e7, 1e7, 1e7 + 1]], **inputs)
    assert check.verdict == "refuted"
    assert check_claim("lem3.invariance", noise=[[0, 0, 1]], **inputs).verdict == "inconclusive"
