"""The budgets here are far above the need, so that no result depends on the clock."""

from itertools import islice

import cvxpy as cp
import numpy as np
import pytest

from vflproofs import attacks, check_estimator, parametrize_with_guarantees
from vflproofs.audit.kinds import KINDS
from vflproofs.strategies.regimes import BOUNDARY
from vflproofs.strategies.sweeps import Sweep
from vflproofs.strategies.tiers import EXTREMES, STRUCTURES, TIERS

FULL = {"ranking": False, "budget": 3600}
SMALL = FULL | {"max_features": 3}
# For half, ls, clamped_ls, half_star, rcc1 and rcc2.
TABLE = {
    "well_formed": "yyyyyy",
    "deterministic": "yyyyyy",
    "in_box": "ynynyy",
    "consistent": "nynyyy",
    "exact_when_determined": "nyyyyy",
    "beats_half": "ynnyny",
    "beats_half_star": "nnnyny",
    "within_radius": "nnnnyy",
    "row_invariant": "yyyyyy",
    "permutation_equivariant": "yyyyyy",
    "flip_equivariant": "ynnyyy",
}


@pytest.mark.parametrize(
    ("column", "name"), list(enumerate(["half", "ls", "clamped_ls", "half_star", "rcc1", "rcc2"]))
)
def test_the_table_is_found_again(column, name, reproduces):
    attack = getattr(attacks, name)
    audit = check_estimator(attack, like=name, tier="extreme", **SMALL)
    assert audit.ok
    for id, row in TABLE.items():
        keeps = row[column] == "y"
        assert (audit[id]["verdict"], audit[id]["required"]) == (
            "held" if keeps else "refuted",
            keeps,
        )
        if not keeps:
            assert np.size(audit[id]["witness"]["inputs"]["A"]) <= 6
            assert reproduces(audit[id], attack, None if id == "within_radius" else attacks.rcc2)


@pytest.mark.parametrize(
    ("name", "id", "tier", "cause"),
    [
        ("absolute_cutoff", "consistent", "extreme", "only at extreme scales"),
        ("harsh_cutoff", "consistent", "extreme", "only when ill-conditioned"),
        ("no_cutoff", "beats_half_star", "degenerate", "only when rank-deficient"),
        ("rounded", "consistent", "ordinary", "--tolerance 1e-4"),
        ("off_center", "flip_equivariant", "ordinary", "on ordinary cases"),
        ("by_position", "permutation_equivariant", "ordinary", "on ordinary cases"),
        ("zero_b_shortcut", "beats_half", "degenerate", "only when b = 0"),
        ("normalizes_rows", "well_formed", "degenerate", "only when rank-deficient"),
        (
            "squeezes",
            "well_formed",
            "ordinary",
            "wrong shape on ordinary cases, there only when d = 1",
        ),
        ("in_place", "well_formed", "ordinary", "changed its arguments"),
        ("nan_when_square", "well_formed", "ordinary", "NaN"),
        ("exits", "well_formed", "ordinary", "raised SystemExit"),
        ("warm_start", "deterministic", "ordinary", "warm start"),
    ],
)
def test_a_subtle_fault_is_found_and_explained(flawed, reproduces, name, id, tier, cause):
    function = getattr(flawed, name)
    result = check_estimator(function, only=[id], **SMALL)[id]
    assert list(result["tiers"].values()).index("refuted") == TIERS.index(tier)
    assert (result["verdict"] == "refuted") == (tier == "ordinary")
    assert cause in "{cause} {remedy}".format(**result["causes"][0])
    assert reproduces(result, function, flawed.sound)


def test_a_fault_in_one_size_is_found(flawed):
    audit = check_estimator(flawed.last_feature_of_wide, only=["consistent"], **FULL)
    assert "only when d ≥ 32" in audit["consistent"]["causes"][0]["cause"]
    assert len(audit["consistent"]["witness"]["inputs"]["x"]) == 33
    result = check_estimator(flawed.one_size, only=["consistent"], **FULL | {"max_features": 8})
    assert np.shape(result["consistent"]["witness"]["inputs"]["A"]) == (3, 7)


def test_an_exception_counts_once(flawed):
    audit = check_estimator(flawed.exits, like="half_star", **SMALL)
    assert [r["id"] for r in audit.document["results"] if r["required"] and r["witness"]] == [
        "well_formed"
    ]


def test_nothing_holds_for_a_function_that_never_answers(flawed):
    audit = check_estimator(flawed.markup, **SMALL)
    assert not audit
    assert {r["verdict"] for r in audit.document["results"][1:]} == {"inconclusive"}


def test_a_randomized_estimator_is_named_and_skips_the_invariances(flawed):
    audit = check_estimator(flawed.noisy, **SMALL)
    assert audit.ok
    assert "randomized" in repr(audit)
    assert [audit[id]["verdict"] for id in ("deterministic", "row_invariant")] == [
        "refuted",
        "skipped",
    ]
    assert not check_estimator(flawed.noisy, require=["row_invariant"], only=["in_box"], **SMALL)


def test_a_given_tolerance_also_binds_float32(flawed):
    def estimate(A, b):
        return (flawed.sound(A, b) + 4e-4).astype(np.float32)

    options = SMALL | {"only": ["exact_when_determined"], "require": ["exact_when_determined"]}
    assert "float32 were allowed an error of 0.001" in repr(
        audit := check_estimator(estimate, **options)
    )
    assert audit.ok
    assert not check_estimator(estimate, tolerance=1e-5, **options).ok


def test_check_refuses_another_function(flawed):
    mark = parametrize_with_guarantees([flawed.sound], require=[])
    with pytest.raises(pytest.fail.Exception, match="own estimator"):
        mark.args[1][0].values[1](flawed.rounded)


def textbook_rcc2(A, b):
    x = cp.Variable(A.shape[1])
    cp.Problem(cp.Minimize(cp.sum_squares(x - 0.5)), [A @ x == b, x >= 0, x <= 1]).solve()
    return x.value


def half_star_in(dtype):
    def estimate(A, b):
        A, b, center = A.astype(dtype), b.astype(dtype), np.full(A.shape[1], 0.5, dtype)
        return center + np.linalg.pinv(A) @ (b - A @ center)

    return estimate


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_no_false_alarm_for_pinv(dtype):
    assert check_estimator(half_star_in(dtype), like="half_star", **FULL | {"max_features": 6})


def test_no_false_alarm_for_cvxpy(monkeypatch):
    """On the start of the plan. The whole takes minutes, and has records that OSQP gets wrong."""
    cases = Sweep.cases
    monkeypatch.setattr(Sweep, "cases", lambda *given: islice(cases(*given), 25))
    audit = check_estimator(textbook_rcc2, like="rcc2", **FULL)
    assert audit["consistent"]["cases"]
    assert "refuted" not in [result["verdict"] for result in audit.document["results"]]


def test_a_batch_fault_that_needs_several_records(reproduces):
    def pooled(A, b):
        return attacks.half_star(A, b if len(b) < 3 else b[::-1])

    result = check_estimator(pooled, kind="batch", only=["consistent"], **SMALL)["consistent"]
    assert len(result["witness"]["inputs"]["x"]) == 3
    assert "only when n > 1" in result["causes"][0]["cause"]
    assert reproduces(result, pooled, attacks.half_star)


@pytest.mark.parametrize("tier", TIERS)
def test_every_size_is_covered_and_every_matrix_has_a_clear_rank(tier):
    cases = list(KINDS["estimator"].sweep.cases(tier, 40, seed=0))
    assert len({case.inputs["A"].shape for case in cases}) == 9 * 40
    for case in cases:
        A, R, x = (case.inputs[name] for name in "ARX")
        for matrix in (A, R @ A):
            ranks = {np.linalg.matrix_rank(matrix), np.linalg.matrix_rank(matrix, rtol=1e-10)}
            assert len(ranks) == 1
            if tier == "ordinary":
                assert ranks == {min(A.shape)}
                assert np.linalg.cond(matrix) < 100.001
                assert 0.0999 < np.linalg.norm(matrix, 2) < 100.001
                assert 0 < x.min() <= x.max() < 1
    wanted = {"degenerate": STRUCTURES + BOUNDARY, "extreme": EXTREMES}
    assert set(wanted.get(tier, ["Half* outside the box"])) <= set().union(
        *(case.tags for case in cases)
    )


def test_the_ranking_is_paired_by_record(flawed):
    audit = check_estimator(flawed.sound, only=["in_box"], budget=3600, max_features=6)
    assert [table["table"] for table in audit.document["ranking"]] == ["wine", "cancer"]
    for table in audit.document["ranking"]:
        rows = {row["name"]: row for row in table["rows"]}
        assert rows["yours"]["mse"] == pytest.approx(rows["half_star"]["mse"])
        assert rows["half_star"]["difference"]["margin"] < 1e-12 < rows["yours"]["mse"]["margin"]
        assert rows["half"]["difference"]["mean"] > rows["half"]["difference"]["margin"]
    ratios = {row["name"]: row["mean"] for row in audit.document["worst_case"]["rows"]}
    assert 1 < ratios["yours"] == pytest.approx(ratios["half_star"])
    assert ratios["yours"] < ratios["half"]


def test_the_ranking_says_what_it_omits(flawed):
    audit = check_estimator(flawed.exits, only=["in_box"], budget=3600, max_features=3)
    assert "records, which the ranking omits" in repr(audit)
    assert "it ranks" not in repr(audit)


def test_a_hang_in_this_process_is_stopped(flawed):
    audit = check_estimator(flawed.hangs, timeout=1, only=["in_box"], **SMALL)
    assert "did not return in time" in audit["well_formed"]["witness"]["fault"]
