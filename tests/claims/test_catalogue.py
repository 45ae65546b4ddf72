import re
from pathlib import Path

import numpy as np
import pytest

from vflproofs import check_claim, defenses, training
from vflproofs.attacks import blackbox, whitebox
from vflproofs.checking.runner import run
from vflproofs.checking.search import Settings
from vflproofs.claims import catalogue, select
from vflproofs.claims.paper import INPUTS, TOPICS
from vflproofs.geometry import programs, relaxation
from vflproofs.geometry.system import System

# Programs and saved results refer to these, so none may go.
RELEASED = """
lem1.mean_beats_guess lem1.minimax_half prop1.closed_form prop2.dual_formula prop2.unique_feasible
prop3.relaxation prop3.unique_feasible thm1.rcc2_le_half_star thm1.half_star_le_half thm1.projection
thm2.ls thm2.half_star thm2.ls_bounds thm2.half_star_bounds thm2.covariance_bound lem2.extremes
blackbox.case1 blackbox.case2 blackbox.case3 blackbox.case3_misread blackbox.case3_ambiguous
blackbox.known_signs blackbox.population_mean blackbox.auxiliary prop4.unregularized
prop4.regularized pps.scores_preserved thm3.estimate thm3.value.printed thm3.value thm3.optimal
thm3.full_rank lem3.invariance.printed lem3.invariance thm4.value thm4.optimal
"""


def test_released_ids_remain():
    assert set(RELEASED.split()) <= set(catalogue())


def test_every_claim_is_described_and_run_by_pytest():
    modules = (Path(__file__).parents[2] / "properties").glob("test_*.py")
    marked = [re.search(r'claims\("(.+)"\)', path.read_text())[1] for path in modules]
    assert select(marked) == select()
    for id, claim in catalogue().items():
        assert id.partition(".")[0] in TOPICS
        assert set(claim.inputs) <= set(INPUTS)
        assert claim.statement.count("$") % 2 == 0 < len(claim.statement)


def test_the_errata_by_hand():
    check = check_claim("thm3.value.printed", A=np.eye(2), X=[[1, 0]], p=[1])
    assert (check.verdict, check.left, check.right) == ("refuted", 2, 4)
    assert check_claim("thm3.value", A=np.eye(2), X=[[1, 0]], p=[1]).verdict == "held"
    inputs = {"A": [[1], [0]], "R": [[1, 2], [0, 1]], "noise": [[0, 0, 1]], "p_noise": [1]}
    check = check_claim("lem3.invariance.printed", **inputs)
    assert (check.verdict, check.left, check.right) == ("refuted", 4, 0)
    assert check_claim("lem3.invariance", **inputs).verdict == "inconclusive"


def test_small_sides_and_large_offsets_do_not_hide_an_erratum():
    check = check_claim("thm3.value.printed", A=[[1, 0], [0, 1e-9]], X=[[0.01, 0]], p=[1])
    assert check.verdict == "refuted"
    inputs = {"A": [[1], [0]], "R": [[1, 0], [1, 1]], "p_noise": [1]}
    check = check_claim("lem3.invariance.printed", noise=[[1e7, 1e7, 1e7 + 1]], **inputs)
    assert check.verdict == "refuted"


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_search_finds_small_witnesses_from_any_seed(seed):
    for result, most in zip(run(select(["*.printed"]), Settings(seed)), (5, 10), strict=True):
        entries = np.concatenate([np.ravel(v) for v in result["witness"]["inputs"].values()])
        assert len(entries) <= most
        assert (entries == entries.round()).all()


@pytest.mark.parametrize(
    ("id", "inputs", "why"),
    [
        ("thm1.rcc2_le_half_star", {"A": [[1, 1]], "X": [[2, 0]]}, r"X in \[0, 1\]"),
        ("thm2.ls", {"A": [[1, 1]], "X": [[1, 0]], "p": [2]}, "sum to 1"),
        ("lem2.extremes", {"x": [0.5], "p": [1], "n": 8, "epsilon": 0.1, "seed": 0}, "support"),
        ("thm3.optimal", {"A": [[1]], "X": [[1]], "p": [1], "H": [[-5]]}, "orthonormal"),
        ("thm2.ls", {"A": [[1, 0], [0, 1e-15]], "X": [[1, 1]], "p": [1]}, "ill-conditioned"),
    ],
)
def test_a_case_that_cannot_tell_is_inconclusive(id, inputs, why):
    assert re.fullmatch(f"inconclusive: .*{why}.*", str(check_claim(id, **inputs)))


@pytest.mark.parametrize(
    ("id", "inputs", "message"),
    [
        ("thm2.ls", {"A": np.float32([[1]]), "X": [[1]], "p": [1]}, "A is float32"),
        ("thm2.ls", {"A": [[1]], "X": [[1]], "p": [1], "solver": "x"}, "Unknown solver"),
        ("thm9", {}, "No claim has the id"),
        ("thm2.ls", {"A": [[1]]}, "takes the inputs A, X, p"),
        ("thm2.ls", {"A": [[1]], "X": [[1, 1]], "p": [1]}, "X must have shape .* d = 1"),
    ],
)
def test_bad_input_is_named(id, inputs, message):
    with pytest.raises(ValueError, match=message):
        check_claim(id, **inputs)


def nudged(answer):
    return answer._replace(x=answer.x + 1e-3 * (0.5 - answer.x))


@pytest.mark.parametrize(
    ("owner", "name", "spoil", "id"),
    [
        (System, "nearest_solution", lambda x: x * (1 + 1e-9), "prop1.closed_form"),
        (System, "nearest_solution", lambda x: x * (1 + 1e-4), "thm2.ls"),  # the MSE moves by 1e-8
        (System, "nearest_solution", lambda x: x.clip(0, 1), "prop1.closed_form"),
        (whitebox, "project", nudged, "prop3.unique_feasible"),
        (whitebox, "project", nudged, "thm1.projection"),
        (relaxation, "relax", nudged, "prop2.unique_feasible"),
        (programs, "rcc1_dual", lambda alpha: alpha * 1.001, "prop2.dual_formula"),
        (blackbox, "_ratio", lambda x: x * (1 - 1e-6), "blackbox.case2"),
        (training, "_design", lambda pair: (pair[0].round(3), pair[1]), "prop4.regularized"),
        (defenses, "h_star", lambda T: defenses.Transform(-np.eye(len(T.H))), "thm3.value"),
        (defenses.releases, "noise_direction", lambda v: v[::-1], "thm4.optimal"),
    ],
)
def test_a_fault_in_the_implementation_is_caught(monkeypatch, owner, name, spoil, id):
    sound = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args, **options: spoil(sound(*args, **options)))
    monkeypatch.setattr("vflproofs.checking.verdict.shrink", lambda claim, found, settings: found)
    assert run(select([id]), Settings(examples=1))[0]["verdict"] == "refuted"
