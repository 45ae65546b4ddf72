import dataclasses

import numpy as np
import pytest

from vflproofs.catalogue import catalogue, select
from vflproofs.checking.judge import judge
from vflproofs.checking.proof import Proof, Values
from vflproofs.checking.runner import run
from vflproofs.checking.search import Settings
from vflproofs.implementations import ours
from vflproofs.properties.helpers.symbols import ALGEBRA, RULES

PROVED = """
prelim.min_norm prop1.closed_form thm1.half_star_le_half thm2.ls thm2.half_star rem3.pinv_product
thm3.estimate pps.flip_gap_ls pps.flip_gap_half_star noise.mse_ls lem3.invariance
pps.scores_preserved
"""


def case(rng, m, d, rank, orthonormal=True):
    A = rng.normal(size=(m, rank)) @ rng.normal(size=(rank, d))
    H = rng.normal(size=(d, d))
    H = np.linalg.qr(H).Q if orthonormal else H
    inputs = {"A": A, "H": H, "R": rng.normal(size=(m, m)), "X": rng.random((8, d))}
    return Values(ALGEBRA, inputs | {"p": np.full(8, 1 / 8)})


def broken(values, condition):
    rules = [rule for rule, given in ALGEBRA.rules_given([condition]).items() if given == condition]
    assert len(rules) == len(RULES[condition])
    return [values.rule(rule).compare(1e3).broken for rule in rules]


@pytest.mark.parametrize("condition", RULES)
def test_each_rule_holds_on_random_matrices(rng, condition):
    for _ in range(30):
        m, d = rng.integers(1, 7, 2)
        m = min(m, d) if condition == "full row rank" else m
        rank = m if condition == "full row rank" else rng.integers(1, min(m, d) + 1)
        assert not any(broken(case(rng, m, d, rank), condition))


@pytest.mark.parametrize("condition", ["full row rank", "orthonormal H"])
def test_a_rule_fails_without_its_condition(rng, condition):
    assert all(broken(case(rng, 3, 4, 2, orthonormal=False), condition))


@pytest.mark.parametrize(
    ("left", "right", "given"),
    [
        ("A*G", "I", ()),
        ("G*A", "I", ("full row rank",)),
        ("G*A*x", "A*G*x", ()),
        ("norm(x - ls)", "Tr(G*A*K0)", ()),
        ("norm(x - ls)", "Tr(P*Kh)", ()),
        ("norm(x - ls) / d", "Tr(P*K0)", ()),
        ("norm(H*x)", "norm(x)", ("invertible H",)),
        ("Tr(H*G*A*K0)", "Tr(T(H)*G*A*K0)", ("orthonormal H",)),
        ("Tr(A*G)", "Tr(T(H)*H)", ("full row rank", "orthonormal H")),  # m is not d
        ("pinv(R*A, G*Ri)", "G*Ri", ("invertible R",)),  # the step that Lemma 3 takes
        ("pinv(A, T(A))", "T(A)", ()),
    ],
)
def test_a_wrong_identity_stays_unproved(left, right, given):
    assert not Proof(ALGEBRA, "", left, right, given).proved


def test_the_missing_condition_completes_a_proof():
    assert Proof(ALGEBRA, "", "pinv(R*A, G*Ri)", "G*Ri", ("invertible R", "full row rank")).proved


def test_an_inequality_is_proved_only_by_its_square():
    assert Proof(ALGEBRA, "", "norm(ls)", "norm(x)", square="P*x").proved
    assert not Proof(ALGEBRA, "", "norm(x)", "norm(ls)", square="P*x").proved


def test_the_claims_that_are_proved():
    assert all(
        result["proved"]
        for result in run(select(PROVED.split()), Settings(examples=1, impl=ours()))
    )
    (partly,) = run(select(["prelim.projector"]), Settings(examples=1, impl=ours()))
    assert (partly["verdict"], bool(partly["proofs"]), partly["proved"]) == ("held", True, False)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"right": "Tr(P*Kh) / d"}, "left a remainder"),
        ({"left": "norm(x - half_star) / d", "right": "Tr(P*Kh) / d"}, "not about what the claim"),
        ({"left": "Tr(P*K0) / d", "given": ("full row rank",), "right": "Tr(A*G)"}, "not about"),
        ({"what": "a relation that the claim lacks"}, "matched on only 0 cases"),
    ],
)
def test_a_proof_of_something_else_is_no_pass(change, reason):
    claim = catalogue()["thm2.ls"]
    claim = dataclasses.replace(claim, proofs=(dataclasses.replace(claim.proofs[0], **change),))
    (result,) = run([claim], Settings(examples=1, impl=ours()))
    assert (result["verdict"], result["proved"]) == ("inconclusive", False)
    assert reason in result["reason"]


def test_what_is_said_to_follow_from_a_proof_is_checked():
    claim = catalogue()["pps.scores_preserved"]
    wrong = dataclasses.replace(claim.proofs[0], so=dict.fromkeys(claim.proofs[0].so, np.tanh))
    (result,) = run(
        [dataclasses.replace(claim, proofs=(wrong,))], Settings(examples=1, impl=ours())
    )
    assert (result["verdict"], result["proved"]) == ("inconclusive", False)


@pytest.mark.parametrize("text", ["norm(X)", "P@x", "norm(x"])
def test_a_proof_that_cannot_be_read_lists_the_names(text):
    with pytest.raises(ValueError, match=r"proof of 'it' cannot be read .* half_star"):
        _ = Proof(ALGEBRA, "it", text, "x").proved


def test_lemma_3s_proof_is_matched_where_the_logits_get_nearly_one_noise():
    inputs = {"A": [[3.0, 4]], "R": [[1000.0]], "noise": [[1.1, 1.1 + 1e-6]], "p_noise": [1.0]}
    claim = catalogue()["lem3.invariance"]
    outcome = judge(claim, {name: np.array(value) for name, value in inputs.items()}, ours())
    assert (outcome.status, outcome.mismatch, len(outcome.matched)) == ("held", "", 1)
