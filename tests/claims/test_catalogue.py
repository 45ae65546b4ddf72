import re
from pathlib import Path

import numpy as np
import pytest

from vflproofs import check_claim, defenses, training
from vflproofs.attacks import blackbox
from vflproofs.checking import search
from vflproofs.checking.runner import run
from vflproofs.checking.search import Settings
from vflproofs.claims import catalogue, select
from vflproofs.claims.paper import INPUTS, TOPICS
from vflproofs.geometry import programs, relaxation, screens, solution
from vflproofs.geometry.system import System

# Programs and saved results refer to these, so none may go.
RELEASED = """
prelim.linear_system prelim.empirical_mse prelim.pinv prelim.projector prelim.solution_space
prelim.w_bounded.printed prelim.w_bounded prelim.least_squares prelim.min_norm prelim.outside_box
prelim.von_neumann prelim.cls_feasible prelim.chebyshev prelim.rcc1_radius prelim.quadratic_form
rem1.equivalent lem1.mean_beats_guess lem1.minimax_half prop1.closed_form prop2.dual_formula
prop2.unique_feasible prop3.relaxation prop3.unique_feasible thm1.rcc2_le_half_star
thm1.half_star_le_half thm1.projection rem2.nearest_to_half thm2.ls thm2.half_star thm2.ls_bounds
thm2.half_star_bounds thm2.covariance_bound rem3.projector_invariant rem3.pinv_product
rem4.bounds_before_training rem5.no_gain_from_batch lem2.extremes blackbox.case1 blackbox.case2
blackbox.case3 blackbox.case3_misread blackbox.case3_ambiguous blackbox.known_signs
blackbox.population_mean blackbox.auxiliary prop4.unregularized prop4.regularized
pps.scores_preserved pps.exact_recovery pps.max_distortion pps.any_h_protects.printed
pps.any_h_protects pps.distortion_bound.printed pps.distortion_bound pps.flip_retrain.printed
pps.flip_retrain pps.flip_gap_ls pps.flip_gap_half_star pps.flip_gap_bound pps.hedging pps.known_h
thm3.estimate thm3.value.printed thm3.value thm3.optimal thm3.full_rank rem6.disclosure noise.mse_ls
noise.clamping noise.scheme1_label noise.scheme2_label.printed noise.scheme2_label
noise.scheme3_label noise.class_label noise.rounding lem3.invariance.printed lem3.invariance
thm4.value thm4.optimal rem7.kl_convex.printed rem7.kl_convex rem7.gia_feasible rem7.clamping_helps
rem8.random_gap rem9.data_dependent rem9.minimax rem10.total_monotone.printed rem10.total_monotone
rem10.no_trend exp.half_star_vs_ls exp.rcc_close exp.bounds_tight exp.blackbox_bank
exp.flip_hurts_all exp.flip_kl exp.noise_tradeoff exp.gia_start exp.binary_feature
exp.mse_is_not_privacy new.radius_chain new.no_constant_factor new.within_2r new.dual_not_attained
new.ls_vs_half_star new.flip_gap_rcc2 new.scheme1_binary new.scheme2_budget solver.rcc2_agrees
solver.cls_agrees solver.rcc1_agrees solver.chebyshev_agrees solver.intervals_agree solver.rcc2
solver.infeasible solver.nearest solver.rcc1 solver.chebyshev solver.intervals
new.scores_preserved new.undo_flip new.flip_from_means new.known_records new.project_noise
new.undo_scheme1 new.undo_scheme2 new.undo_scheme3 new.cell_guarantee new.quantize_utility
new.quantize_repeats new.laplace_dp new.gaussian_bound new.noise_repeats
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


@pytest.mark.parametrize("claim", [c for c in select() if c.rational], ids=lambda claim: claim.id)
def test_a_rational_claim_runs_the_code_under_test_without_floats(claim):
    found = search.explore(claim, search.Shard(claim.cases.aims[0], 0, 8), Settings())
    assert {outcome.status for outcome in found.outcomes.values()} <= {"held", "unmet"}
    assert any(outcome.exact for outcome in found.outcomes.values())


def test_a_fault_below_the_tolerance_is_caught_in_rationals(monkeypatch):
    sound = System.nearest_solution
    monkeypatch.setattr(
        System, "nearest_solution", lambda *a, **k: (x := sound(*a, **k)) + x / 2**30 / 2**30
    )
    (result,) = run(select(["prop1.closed_form"]), Settings(examples=1))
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
    monkeypatch.setattr("vflproofs.checking.verdict.shrink", lambda claim, found, settings: found)
    assert run(select([id]), Settings(examples=1))[0]["verdict"] == "refuted"
