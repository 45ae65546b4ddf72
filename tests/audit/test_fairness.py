"""No verdict flatters, and no advice is untried."""

import random
from functools import partial
from itertools import count, islice

import numpy as np
import pytest

from vflproofs import Model, attacks, check_estimator
from vflproofs.audit import search
from vflproofs.audit.kinds import KINDS
from vflproofs.audit.remedies import REMEDIES
from vflproofs.audit.replaying import assert_kept
from vflproofs.guest.seeds import reseeded
from vflproofs.report import ranking_text
from vflproofs.strategies.sweeps import Sweep, arrays

SMALL = {"ranking": False, "budget": 3600, "max_features": 3}
DEFENSE = {"kind": "defense", "only": ["well_formed"], "budget": 3600, "max_features": 8}
INVARIANCES = ["row_invariant", "permutation_equivariant", "flip_equivariant"]


@pytest.fixture
def brief(monkeypatch):
    """Only the start of each tier's plan."""
    cases = Sweep.cases
    monkeypatch.setattr(Sweep, "cases", lambda *given: islice(cases(*given), 40))


def rows(audit, key="ranking"):
    return [{row["name"]: row for row in table["rows"]} for table in audit.document[key]]


def test_the_analytic_center_leaves_the_radius_on_an_ordinary_case(misjudged, brief):
    case = arrays(A=[[1, -2, 5]], X=[[0.01, 0.01, 0.99]])
    assert KINDS["estimator"].sweep.classify(case).tier == "ordinary"
    options = {"kind": "estimator", "tolerances": (1e-6, 0), "timeout": 10}
    with pytest.raises(AssertionError, match=r"left 0\.732.*right 0\.679"):
        assert_kept(
            misjudged.analytic_center, "within_radius", {"A": case["A"], "x": case["X"]}, **options
        )
    result = check_estimator(misjudged.analytic_center, only=["within_radius"], **SMALL)[
        "within_radius"
    ]
    assert (result["verdict"], result["witness"]["tier"]) == ("refuted", "ordinary")
    assert [cause["remedy"] for cause in result["causes"]] == [""]  # it is feasible already


def test_ordinary_records_come_near_every_vertex():
    cases = KINDS["estimator"].sweep.cases("ordinary", 3, seed=0)
    X = np.vstack([case.inputs["X"] for case in cases if case.inputs["X"].shape[1] == 3])
    near = X[np.minimum(X, 1 - X).max(axis=1) < 0.01]
    assert len(np.unique(near.round(), axis=0)) == 8


def test_the_climb_finds_what_no_drawn_case_does(misjudged, monkeypatch):
    sweep, inputs = KINDS["estimator"].sweep, arrays(A=[[1, -2, 5]], X=[[0.2, 0.2, 0.8]])
    starts = [sweep.classify(inputs | {"X": inputs["X"] + i / 100}) for i in range(6)]
    monkeypatch.setattr(Sweep, "cases", lambda _, tier, *rest: starts * (tier == "ordinary"))
    options = SMALL | {"only": ["within_radius"], "max_features": 1}
    result = check_estimator(misjudged.analytic_center, **options)["within_radius"]
    assert (result["verdict"], result["counts"]["ordinary"]["failed"]) == ("refuted", 1)
    monkeypatch.setattr("vflproofs.audit.climbing.STARTS", 0)
    assert (
        check_estimator(misjudged.analytic_center, **options)["within_radius"]["verdict"] == "held"
    )


def test_a_fitted_attack_that_reads_no_score_gains_nothing(misjudged):
    audit = check_estimator(misjudged.blind, kind="fitted", only=["in_box"], budget=3600)
    said = repr(audit)
    assert "It has no gain over a blind guess" in said
    assert said.count("(behind prior)") == 3
    assert "#1" not in said
    for table in rows(audit):
        assert table["yours"]["mse"] == table["blind_guess"]["mse"]
        assert {table[name]["knows"] for name in ("yours", "prior")} == {"auxiliary"}


def test_a_constant_that_suits_the_table_gains_nothing(brief):
    options = {"only": ["in_box"], "budget": 3600, "max_features": 6}
    audit = check_estimator(lambda A, b: np.full(A.shape[1], 0.22), **options)
    assert ranking_text.versus(rows(audit)[-1]["half"]) == "higher"
    assert "It has no gain over a blind guess" in repr(audit)


def test_a_random_fit_is_not_deterministic(misjudged, reproduces, tmp_path, monkeypatch):
    audit = check_estimator(misjudged.random_fit, kind="fitted", **SMALL)
    assert audit["deterministic"]["verdict"] == "refuted"
    monkeypatch.chdir(audit.write(tmp_path).parent)
    assert reproduces(audit["deterministic"], misjudged.random_fit, misjudged.blind)


def test_no_attack_beats_the_posterior_mean(brief):
    audit = check_estimator(attacks.rcc2, only=["in_box"], budget=3600, max_features=6)
    uniform, skewed, _ = laws = rows(audit, "laws")
    for table in laws:
        assert table["posterior_mean"]["mse"]["mean"] < min(
            row["mse"]["mean"] + row["mse"]["margin"] for row in table.values()
        )
    assert -skewed["posterior_mean"]["difference"]["mean"] > 0.02
    assert abs(uniform["posterior_mean"]["difference"]["mean"]) < 0.003
    assert "Left to gain" in repr(audit)


@pytest.mark.parametrize("name", ["one_to_one", "logarithm", "cubed_share"])
def test_a_defense_that_is_one_to_one_protects_nothing(misjudged, brief, name):
    others = {
        "logarithm": lambda c: np.log(c),
        "cubed_share": lambda x, model: (share := x @ model.W.T) + share**3 / 50,
    }
    audit = check_estimator(others.get(name) or misjudged.one_to_one, **DEFENSE)
    assert "It protects nothing" in repr(audit)
    assert all(table["inverted"]["unchanged"] >= 0.99 for table in rows(audit))


def test_a_release_of_the_order_is_ranked(misjudged, brief):
    audit = check_estimator(misjudged.order_only, **DEFENSE | {"only": ["label_kept"]})
    assert (audit.ok, audit["label_kept"]["verdict"], audit.document["unranked"]) == (
        True,
        "held",
        0,
    )
    digits = rows(audit)[0]
    assert digits["order"]["difference"]["mean"] > 0
    assert (
        max(digits[name]["mse"]["mean"] for name in ("order", "learned"))
        < digits["half"]["mse"]["mean"]
    )
    assert "protects nothing" not in repr(audit)


def test_a_ranking_that_was_cut_short_concludes_nothing(misjudged, brief, monkeypatch):
    attempting, calls = search.Search.attempting, count()

    def hurried(self, deadline, phase):
        in_time, late = (attempting(self, each, phase) for each in (deadline, 0))
        return lambda case: in_time(case) if next(calls) < 2 else late(case)

    monkeypatch.setattr(search.Search, "attempting", hurried)
    run = check_estimator(misjudged.top_only, **DEFENSE).document
    assert len(run["ranking"]) == 2
    assert list(ranking_text.standing(run)) == [
        "The ranking was cut short, so it concludes nothing."
    ]


def test_an_attacker_of_ones_own(brief):
    def keyed(z):
        return 3 * z

    def told(view):
        model = Model(view.W, view.bias, view.W_act, link=view.link)
        assert len(view.auxiliary) == len(view.auxiliary_scores) > 100

        def predict(scores, active):
            A, b = model.equations(scores ** (1 / 3), active)
            return attacks.rcc2(A, b, infeasible="nearest")

        return predict

    def broken(A, b):
        raise ValueError("not yet")

    audit = check_estimator(keyed, attackers=[told, attacks.half, broken], **DEFENSE)
    for table in rows(audit):
        assert table["told"]["unchanged"] == 1
        assert table["vflproofs.attacks.whitebox.half"]["mse"] == table["half"]["mse"]
        assert "broken" not in table
    assert "broken, which is left out. It raised ValueError" in repr(audit)
    with pytest.raises(ValueError, match="needs --kind defense"):
        check_estimator(attacks.half, attackers=[attacks.half])


def test_a_broken_attacker_is_not_counted_as_hindered(brief):
    audit = check_estimator(lambda z: 0 * z, attackers=[lambda A, b: None], **DEFENSE)
    assert "Nothing follows about your attacker" in repr(audit)
    assert "every attacker tried" not in repr(audit)


def test_sampling_noise_is_no_failure_but_a_bias_is(misjudged, brief):
    centroid = partial(misjudged.centroid, steps=60)
    audit = check_estimator(centroid, only=INVARIANCES, **SMALL)
    assert [audit[id]["witness"] for id in INVARIANCES] == [None] * 3
    assert audit["flip_equivariant"]["verdict"] == "inconclusive"
    assert "within its own sampling noise" in repr(audit)

    def biased(A, b):
        return 0.3 + np.random.default_rng(0).normal(0, 0.01, A.shape[1])

    audit = check_estimator(biased, only=INVARIANCES, **SMALL)
    assert [audit[id]["verdict"] for id in INVARIANCES] == ["held", "inconclusive", "refuted"]


@pytest.mark.parametrize(
    "draw",
    [
        lambda: np.random.default_rng(0).random(),
        lambda: np.random.Generator(np.random.PCG64(0)).random(),
        lambda: np.random.RandomState(0).rand(),
        lambda: np.random.seed(0) or np.random.rand(),
        lambda: random.Random(0).random(),
    ],
)
def test_a_fixed_seed_is_replaced_and_put_back(draw):
    before = draw()
    with reseeded(draw, 1):
        assert draw() != before
    assert draw() == before


def test_failures_with_one_cause_are_told_once(misjudged, brief):
    audit = check_estimator(
        misjudged.default_cutoff, like="half_star", **SMALL | {"max_features": 8}
    )
    broken = [r for r in audit.document["results"] if r["required"] and r["witness"]]
    assert len(broken) >= 6
    assert {c.get("shared_with") for r in broken[1:] for c in r["causes"]} == {"consistent"}
    assert repr(audit).count("Witness:") == 1
    assert not any(cause["remedy"] for result in broken for cause in result["causes"])


@pytest.mark.parametrize(
    ("name", "id", "advice"),
    [
        ("absolute_cutoff", "consistent", "First divide"),
        ("harsh_cutoff", "consistent", "First make the rows orthonormal"),
        ("normalizes_rows", "well_formed", None),
        ("sound", "in_box", "Clamp"),
        ("sound", "within_radius", "Project"),
        ("by_position", "permutation_equivariant", None),
    ],
)
def test_a_remedy_that_is_offered_mends_the_witness(flawed, reproduces, name, id, advice):
    function = getattr(flawed, name)
    result = check_estimator(function, only=[id], **SMALL)[id]
    offered = [each for each in REMEDIES if each.advice in result["causes"][0]["remedy"]]
    assert [each.advice[: len(advice or "")] for each in offered] == ([advice] if advice else [])
    for _, before, after in offered:

        def mended(A, b, before=before, after=after):
            x = function(*before(A, b)) if before else function(A, b)
            return after(A, b[None], x[None])[0] if after else x

        assert reproduces(result, function, mended)


def test_a_remedy_must_not_break_what_is_required(flawed):
    audit = check_estimator(flawed.sound, require=["consistent"], only=["in_box"], **SMALL)
    assert audit["in_box"]["causes"][0]["remedy"].startswith("Project")
