"""The guarantees as claims of the engine, and the cases that they are judged on."""

from itertools import islice

import numpy as np
import pytest

from vflproofs import attacks, check_estimator, defenses
from vflproofs.attacks import blackbox
from vflproofs.audit.caller import Caller
from vflproofs.audit.guarantees import estimator
from vflproofs.audit.kinds import KINDS
from vflproofs.audit.trial import Tolerances
from vflproofs.checking import runner
from vflproofs.checking.judge import digest
from vflproofs.checking.relations import Below, Within
from vflproofs.checking.search import Settings
from vflproofs.guest.calls import Local

SMALL = {"ranking": False, "budget": 3600, "max_features": 2}
CLAIMS = {
    each.id: (kind, each.claim)
    for kind in ("blackbox", "defense", "estimator")
    for each in KINDS[kind].guarantees
}
KEEPERS = {
    "case1": blackbox.case1,
    "case2": blackbox.case2,
    "case3": blackbox.case3_1,
    "scale": blackbox.case2,
    "scores": defenses.flip,
    "label": defenses.scheme1,
    "budget": defenses.scheme1,
}


@pytest.mark.parametrize("id", CLAIMS)
def test_the_engine_holds_each_guarantee_and_catches_its_control(id):
    kind, claim = CLAIMS[id]
    keeper = KEEPERS.get(id.partition("_")[0], attacks.rcc2)
    impl = KINDS[kind](Local(Caller(keeper), 10), Tolerances())
    (result,) = runner.run([claim], Settings(examples=12, impl=impl))
    assert [control["caught"] for control in result["controls"]] == [True]
    assert result["verdict"] == "held", result["reason"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_seed_alone_decides_the_cases(kind):
    def drawn(seed):
        cases = KINDS[kind].sweep.cases("degenerate", 40, seed)
        return [digest(case.inputs) for case in islice(cases, 40)]

    assert drawn(1) == drawn(1) != drawn(2)


def test_a_distance_gets_no_more_tolerance_for_being_large():
    found = Within("", [3 + 2e-6, 3 + 5e-7, np.inf, np.nan], 3).compare(1, error=1e-6)
    assert (found.failed, found.judged, found.broken) == (3, 4, True)


@pytest.mark.parametrize(
    ("left", "expected"),
    [(0.5, (1, True, False)), (1.0, (0, False, False)), (1.4, (0, False, True))],
)
def test_a_wide_margin_of_error_passes_only_what_is_surely_near(left, expected):
    found = Within("", left, 1, accuracy=0.5).compare(1)
    assert not found.broken
    assert (found.judged, found.sharp, found.doubtful) == expected


def test_a_strict_relation_has_no_tolerance():
    assert not Below("", [1 - 1e-15, 0], 1).compare(1e6, error=1e-3).broken
    tied = Below("", [1, 0], 1).compare(1e6, error=1e-3)
    assert (tied.broken, tied.failed) == (True, 1)


def test_a_wild_answer_is_refuted():
    audit = check_estimator(lambda A, b: np.full(A.shape[1], -1.7e308), **SMALL)
    for guarantee in estimator.ON_RECORDS:
        assert audit[guarantee.id]["verdict"] == "refuted"


def test_a_check_that_crashes_on_some_cases_never_holds(monkeypatch):
    projector = estimator.row_projector
    monkeypatch.setattr(estimator, "row_projector", lambda A: projector(A) * (1 / (len(A) - 3)))
    result = check_estimator(attacks.half_star, only=["consistent"], **SMALL)["consistent"]
    assert (result["verdict"], "ZeroDivisionError" in result["reason"]) == ("inconclusive", True)


def test_a_shrunk_witness_keeps_a_true_symmetry(flawed):
    ids = ["row_invariant", "permutation_equivariant"]

    def faulty(A, b):
        return flawed.by_position(A, b) + 0.01 * np.linalg.norm(A) * (len(A) > 3)

    audit = check_estimator(faulty, only=ids, **SMALL | {"max_features": 4})
    mixed, reordered = (audit[id]["witness"]["inputs"] for id in ids)
    assert (set(mixed), set(reordered)) == ({"A", "x", "R"}, {"A", "x", "order"})
    assert np.linalg.matrix_rank(mixed["R"]) == len(mixed["A"]) == 4
    assert reordered["order"] == [1, 0]


def test_a_snippet_leads_to_the_line_that_raised(flawed, reproduces):
    result = check_estimator(flawed.markup, only=["well_formed"], **SMALL)["well_formed"]
    assert isinstance(reproduces(result, flawed.markup, flawed.sound).__cause__, ValueError)
