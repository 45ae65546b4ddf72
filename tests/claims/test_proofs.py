"""The flag cannot be had for free. The builds are of a toy, which needs Coq but no library."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from vflproofs import formal, results, verify
from vflproofs.catalogue import catalogue
from vflproofs.errors import InputError
from vflproofs.proofs.build import build
from vflproofs.report import render, wording

STATEMENTS = """Section Statements.
Variable R : Type.
(** thm2.ls: a toy. *)
Definition thm2_ls := forall x y : R, x = y -> y = x.
End Statements.
"""
PROOF = """From Vfl Require Import Statements.
Theorem thm2_ls_holds R : thm2_ls R.
Proof. intros x y same. now rewrite same. Qed.
"""
WHOLE = "intros x y same. now rewrite same. Qed."
ONCE_DERIVED = """
prelim.min_norm prop1.closed_form thm1.half_star_le_half thm2.ls thm2.half_star rem3.pinv_product
thm3.estimate pps.flip_gap_ls pps.flip_gap_half_star noise.mse_ls lem3.invariance
pps.scores_preserved
"""


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


@pytest.fixture
def toy(tmp_path, monkeypatch):
    if not shutil.which("coqc"):
        pytest.skip("needs Coq: see docs/proofs.md")
    (tmp_path / "Statements.v").write_text(STATEMENTS)
    (tmp_path / "Proof.v").write_text(PROOF)
    monkeypatch.setattr(formal, "folder", lambda: tmp_path)
    return tmp_path


@pytest.fixture
def copied(tmp_path, monkeypatch):
    folder = shutil.copytree(formal.folder(), tmp_path / "proofs")
    monkeypatch.setattr(formal, "folder", lambda: folder)
    return folder


def flagged(claims=None):
    return set(formal.Proofs(claims or catalogue()).current)


def test_the_manifest_is_current():
    assert flagged() == set(formal.contents(formal.folder(), catalogue())["statements"]), (
        "Run make proofs."
    )


def test_every_numbered_result_is_proved_or_names_what_is_not():
    current = formal.Proofs(catalogue()).current
    numbered = {id for id in catalogue() if wording.is_numbered(id.partition(".")[0])}
    assert numbered | set(ONCE_DERIVED.split()) <= set(current)
    assert {id: each["missing"] for id, each in current.items() if "missing" in each} == {
        "prop2.dual_formula": "strong duality",
        "prop2.unique_feasible": "that the maximum is reached",
    }


def test_each_tie_is_a_claim_with_a_control_that_swaps_its_function():
    ties = formal.contents(formal.folder(), catalogue())["ties"]
    assert {t["function"] for t in ties} == {"ls", "half_star", "rcc2", "h_star", "noise_direction"}
    for tie in ties:
        assert [tie["function"]] in [list(c.swaps) for c in catalogue()[tie["claim"]].controls]


def test_the_flag_comes_with_a_build_and_goes_with_an_edit(toy):
    assert flagged() == set()
    build(toy, catalogue())
    assert flagged() == {"thm2.ls"}
    edit(toy / "Statements.v", "y = x", "x = y")
    assert flagged() == set()
    build(toy, catalogue())
    assert flagged() == {"thm2.ls"}


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("Proof.v", WHOLE, "Admitted.", r"(?s)admitted step.*thm2_ls_holds"),
        ("Proof.v", WHOLE, "intros x y same. admit. Admitted.", "admitted step"),
        ("Proof.v", "Theorem", "Lemma unused : False. Admitted.\nTheorem", "Vfl.Proof.unused"),
        ("Proof.v", "Theorem", "Axiom unused : False.\nTheorem", "Vfl.Proof.unused"),
        (
            "Proof.v",
            PROOF.partition("\n")[2],
            "Axiom all : forall P : Prop, P.\nDefinition thm2_ls_holds R : thm2_ls R := all _.",
            r"(?s)rests on an axiom.*all :",
        ),
        (
            "Proof.v",
            f"Proof. {WHOLE}",
            "Require Classical.\nProof. apply Classical_Prop.NNPP. intro no. apply no. "
            "intros x y same. now rewrite same. Qed.",
            "classic",
        ),
        (
            "Proof.v",
            PROOF.partition("\n")[2],
            "Unset Guard Checking.\nFixpoint loop (n : nat) : False := loop n.\n"
            "Definition thm2_ls_holds R : thm2_ls R := False_ind _ (loop 0).",
            "guarded",
        ),
        (
            "Proof.v",
            f"thm2_ls R.\nProof. {WHOLE}",
            "R = R :> Type. Proof. easy. Qed.",
            "No theorem",
        ),
        ("Proof.v", "R : thm2_ls R.", "R (_ : False) : thm2_ls R.", "No theorem"),
        ("Proof.v", "thm2_ls_holds", "another", "No theorem thm2_ls_holds"),
        ("Statements.v", "x = y -> y = x", "True -> y = x", "coqc failed"),
        ("Statements.v", "thm2.ls:", "thm9.ls:", "which is no claim"),
        ("Statements.v", "thm2.ls:", "thm2.half_star:", "must be named thm2_half_star"),
        ("Statements.v", "thm2.ls:", "thm2.ls", "cannot be read"),
        ("Statements.v", "End", "(* Definition thm2_ls := True. *)\nEnd", "nothing else"),
    ],
)
def test_a_hole_fails_the_build_and_earns_no_flag(toy, file, old, new, message):
    edit(toy / file, old, new)
    with pytest.raises(InputError, match=message):
        build(toy, catalogue())
    assert not (toy / formal.MANIFEST).exists()


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("Statements.v", r"\tr (P A *m K X 0) / d%:R.", r"\tr (P A *m K X 0)."),
        ("Statements.v", "/ d%:R.\nDefinition error", "* 0.\nDefinition error"),
        ("Laws.v", "Qed.", "Admitted."),
        ("manifest.json", r"K X 0) / d%:R.", "K X 0)."),
        ("manifest.json", '"files"', "<<<<<<<"),
        ("manifest.json", '"checker"', '"other"'),
    ],
)
def test_a_stale_manifest_loses_the_flag_and_says_so(copied, cli, file, old, new):
    edit(copied / file, old, new)
    code, out, _ = cli("verify", "thm2.ls", "--examples=1", "--jobs=1")
    run = results.load(copied.parent / "reports" / "verify")
    assert (code, run["results"][0]["proved"], run["coq"]["stale"]) == (0, False, ["thm2.ls"])
    assert "formal" not in run["results"][0]
    assert "Run: make proofs" in out
    assert "Run: make proofs" in render(run)


def test_a_changed_claim_loses_its_flag_and_no_other(monkeypatch):
    before, claim = flagged(), catalogue()["thm2.ls"]
    for change in ({"condition": "d = 1"}, {"body": catalogue()["thm2.half_star"].body}):
        assert before - flagged(catalogue() | {claim.id: replace(claim, **change)}) == {claim.id}
    monkeypatch.setattr(claim.body, "__doc__", claim.body.__doc__.replace("/ d", ""))
    assert before - flagged() == {claim.id}


def test_only_a_whole_proof_of_our_claim_that_held_is_flagged(monkeypatch):
    run = verify("thm2.ls", "prop2.unique_feasible", "lem2", "lem3", "rem8", examples=1)
    assert {r["id"]: (r["proved"], "formal" in r) for r in run["results"]} == {
        "prop2.unique_feasible": (False, True),
        "thm2.ls": (True, True),
        "lem2.extremes": (True, True),
        "lem3.invariance.printed": (False, True),
        "lem3.invariance": (True, True),
        "rem8.random_gap": (False, False),
    }
    page = render(json.loads(results.dumps(run)))
    for text in (
        "Not proved: that the maximum",
        "whole, once repaired",
        "for finite laws",
        "1 of 5",
        "and coqchk",
    ):
        assert text in page
    result = run["results"][1] | {"verdict": "inconclusive"}
    assert not formal.Proofs(catalogue()).beside(result)["proved"]


def test_a_users_claim_with_our_id_is_not_flagged(cli, tmp_path):
    ours = catalogue()["thm2.ls"].namespace["__file__"]
    edit(shutil.copy(ours, tmp_path / "test_mine.py"), "Theorem 2: ", "Mine: ")
    (result,) = verify("test_mine.py", "thm2.ls", examples=1)["results"]
    assert (result["verdict"], result["proved"], "formal" in result) == ("held", False, False)


@pytest.mark.parametrize(
    "spoil", [Path.unlink, lambda path: path.write_bytes(b"(* G\xfcnd\xfcz *)")]
)
def test_statements_that_cannot_be_read_lose_the_flag_and_say_so(copied, cli, spoil):
    spoil(copied / "Statements.v")
    code, out, _ = cli("verify", "prop1", "--examples=5", "--jobs=1")
    assert (code, "does not count" in out, "proved" in out) == (0, True, False)
