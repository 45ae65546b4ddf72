import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from vflproofs import Implementation, check_claim, defenses, training
from vflproofs.attacks import blackbox
from vflproofs.catalogue import catalogue, select
from vflproofs.checking import search
from vflproofs.checking.runner import run
from vflproofs.checking.search import Settings
from vflproofs.geometry import programs, relaxation, screens, solution
from vflproofs.geometry.system import System
from vflproofs.implementations import ours
from vflproofs.paper import INPUTS, TOPICS


def test_every_claim_is_described():
    for id, claim in catalogue().items():
        assert id.partition(".")[0] in TOPICS
        assert claim.place
        assert set(claim.inputs) <= set(INPUTS)
        assert claim.statement.count("$") % 2 == 0 < len(claim.statement)


def test_no_body_has_an_argument_for_its_controls():
    assert [id for id, claim in catalogue().items() if claim.body.__defaults__] == []


def test_pytest_collects_every_claim_and_control():
    command = [sys.executable, "-m", "pytest", "properties", "--collect-only", "-q"]
    listing = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    wanted = [*catalogue()]
    wanted += [f"{c.id}-control{i + 1}" for c in select() for i in range(len(c.controls))]
    assert sorted(re.findall("::(.*)", listing)) == sorted(wanted)


@pytest.mark.parametrize("claim", [c for c in select() if c.takes_impl], ids=lambda claim: claim.id)
def test_none_of_ours_leans_on_the_error_that_a_users_claim_is_allowed(claim):
    """Each states its solver's accuracy, so a blanket allowance changes no tolerance."""

    def tolerances(impl):
        shard = search.Shard(claim.cases.aims[1], 0, 1)
        found = search.explore(claim, shard, Settings(impl=impl.for_claim(claim)))
        return [outcome.comparisons for outcome in found.outcomes.values()]

    assert tolerances(ours()) == tolerances(Implementation(ours().members))


@pytest.mark.parametrize("claim", [c for c in select() if c.rational], ids=lambda claim: claim.id)
def test_a_rational_claim_runs_the_code_under_test_without_floats(claim):
    found = search.explore(claim, search.Shard(claim.cases.aims[0], 0, 8), Settings(impl=ours()))
    assert {outcome.status for outcome in found.outcomes.values()} <= {"held", "unmet"}
    assert any(outcome.exact for outcome in found.outcomes.values())


def test_a_fault_below_the_tolerance_is_caught_in_rationals(monkeypatch):
    sound = System.nearest_solution
    monkeypatch.setattr(
        System, "nearest_solution", lambda *a, **k: (x := sound(*a, **k)) + x / 2**30 / 2**30
    )
    (result,) = run(select(["prop1.closed_form"]), Settings(examples=1, impl=ours()))
    assert (result["verdict"], result["witness"]["exact"]) == ("refuted", True)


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
        (solution, "project", nudged, "prop3.unique_feasible"),
        (solution, "project", nudged, "thm1.projection"),
        (relaxation, "relax", nudged, "prop2.unique_feasible"),
        (screens, "by_leverage", np.ones_like, "solver.rcc1"),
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
    monkeypatch.setattr("vflproofs.checking.witnesses.shrink", lambda inputs, *how: inputs)
    assert run(select([id]), Settings(examples=1, impl=ours()))[0]["verdict"] == "refuted"


def test_no_claim_holds_on_records_that_it_did_not_look_at():
    found = check_claim("rem5.no_gain_from_batch", A=[[1, 2]], X=[[0.5, 0.25]] * 5)
    assert found.verdict == "inconclusive"


def test_every_public_function_is_pinned():
    assert {name for claim in select() for name in claim.pins} == set(ours().members)
