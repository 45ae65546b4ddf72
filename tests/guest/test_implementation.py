"""`verify --impl`: a sound function raises no alarm, and a faulty one is named."""

import json
import runpy
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from vflproofs import attacks, defenses, verify

PEOPLE = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("people.py"))))
QUICK = ("--examples", 20, "--jobs", 1)
SOUND = """
import numpy as np
from numpy import flip
from vflproofs.attacks import ls

def half(A, b):
    print("chatter")
    return np.full(A.shape[1], 0.5)
"""


def saved():
    return json.loads(Path("reports/verify/results.json").read_bytes())


def verdict(name, function, *ids, **options):
    return verify(*ids, impl={name: function}, examples=20, **options)["implementation"][name]


class KeepsTheBias(PEOPLE.Flip):
    def disclose(self, model):
        return type(model)(-model.W, model.bias, model.W_act, link=model.link)


@pytest.mark.parametrize(
    ("name", "ids", "faulty"),
    [
        ("ls", "prelim.pinv thm2.ls", lambda A, b: attacks.clamped_ls(A, b)),
        ("half_star", "prop1 thm2.half_star", lambda A, b: attacks.half_star(A, b) + 1e-5),
        ("random_guess", "rem8", lambda A, b: np.full(A.shape[1], 0.5)),
        ("rcc2", "thm1.projection", lambda A, b: attacks.half_star(A, b).clip(0, 1)),
        ("case2", "blackbox.case2", lambda v: (v - v.min()) / np.ptp(v)),
        ("noise_direction", "thm4", lambda A: np.eye(len(A) + 1)[0]),
        ("scheme1", "noise.scheme1_label new.*scheme1*", lambda z, A, alpha: z),
        ("scheme2", "noise.scheme2_label new.*scheme2*", defenses.scheme1),
        ("scheme3", "noise", lambda z, alpha: z),
        ("h_star", "thm3.value", lambda A, K0: -np.eye(len(K0))),
        ("flip", "pps.flip_gap_ls", lambda d: KeepsTheBias()),
    ],
)
def test_a_function_as_people_write_it_holds_and_a_faulty_one_does_not(name, ids, faulty):
    assert verdict(name, getattr(PEOPLE, name), *ids.split()) == "held"
    assert verdict(name, faulty, *ids.split()) == "refuted"


def test_only_the_function_at_fault_is_named_and_its_witness_replays(cli):
    Path("mine.py").write_text(SOUND + "half_star = lambda A, b: ls(A, b)")
    code, out, _ = cli("verify", "thm1.half_star_le_half", "lem1", "--impl", "mine.py", *QUICK)
    assert (code, saved()["implementation"]) == (1, {"half": "held", "half_star": "refuted"})
    assert [result["id"] for result in saved()["results"]] == [
        "lem1.minimax_half",
        "thm1.half_star_le_half",
        "prop1.closed_form",
        "def.closed_forms",
    ]
    assert ("With your half_star:" in out, "chatter" in out) == (True, False)
    assert not any(result["proved"] for result in saved()["results"])
    assert "Counterexample to your <code>half_star" in Path("reports/verify/index.html").read_text(
        "utf-8"
    )
    assert "refuted: half_star" in cli("replay", "reports/verify")[1]
    Path("mine.py").write_text(
        SOUND + "half_star = lambda A, b: 0.5 + ls(A, b - A.sum(axis=1) / 2)"
    )
    assert cli("replay", "reports/verify")[0] == 0
    assert cli("verify", "prop1", "--impl", "mine", "--examples=20", "--jobs=2")[0] == 0


def test_mending_one_function_does_not_clear_another(cli):
    wrong = "def half(A, b): return 0 * A[0]\n"
    Path("both.py").write_text(wrong + "def half_star(A, b): return None")
    Path("one.py").write_text(
        "from vflproofs import attacks\nhalf = lambda A, b: attacks.half(A, b)\n"
        "def half_star(A, b): return None"
    )
    cli("verify", "thm1.half_star_le_half", "--impl", "both.py", *QUICK)
    assert saved()["results"][0]["controls"][0]["caught"]
    code, out, _ = cli("replay", "reports/verify", "--target", "one.py")
    assert (code, "held: half:" in out, "refuted: half_star:" in out) == (1, True, True)


def test_a_function_that_keeps_a_theorem_must_still_meet_its_definition():
    def half_star(A, b):
        return attacks.half(A, b)

    run = verify("thm1.half_star_le_half", impl={"half_star": half_star}, examples=20)
    assert [result["verdict"] for result in run["results"]] == ["held", "refuted"]


def test_a_function_that_nothing_pins_has_not_held(cli, monkeypatch):
    monkeypatch.setattr("vflproofs.verification._pins", lambda *_: [])
    Path("mine.py").write_text(SOUND + "def prior(A, b, auxiliary): return 0")
    code, out, _ = cli("verify", "lem1", "--impl", "mine.py", *QUICK)
    assert (code, set(saved()["implementation"].values())) == (1, {"inconclusive"})
    assert ("nothing was checked" in out, "it broke no claim" in out) == (True, True)
    assert cli("report", "reports/verify")[0] == 1


def test_the_tier_and_the_tolerance_decide_what_is_asked():
    def by_normal_equations(A, b):
        G = A @ A.T if len(A) <= A.shape[1] else None
        return np.linalg.lstsq(A, b)[0] if G is None else A.T @ np.linalg.solve(G, b)

    assert verdict("ls", by_normal_equations, "prelim.min_norm") == "held"
    assert verdict("ls", by_normal_equations, "prelim.min_norm", tier="degenerate") == "refuted"
    assert verdict("ls", lambda A, b: attacks.ls(A, b), "prelim.min_norm", tier="extreme") == "held"
    rounded = lambda A, b: attacks.half_star(A, b).round(4)  # noqa: E731
    assert verdict("half_star", rounded, "prop1") == "refuted"
    assert verdict("half_star", rounded, "prop1", tolerance=1e-3) == "held"


def test_a_solver_that_often_stops_short_gives_no_verdict():
    def rcc2(A, b):
        if A.shape[1] % 2:
            warnings.warn("Solution may be inaccurate. Try another solver.", stacklevel=1)
        return attacks.rcc2(A, b) + A.shape[1] % 2

    assert verdict("rcc2", rcc2, "rem2") == "inconclusive"


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("time.sleep(600)", "did not return in time"),
        ("os.kill(os.getpid(), 9)", "Signal 9 killed it"),
        ("raise KeyError('no')", "KeyError: 'no' (mine.py, line 4)"),
        ("return None", "is a return missing?"),
        ("b *= 2", "changed its arguments"),
    ],
)
def test_a_fault_is_refuted_with_its_input(cli, line, fault):
    Path("mine.py").write_text(
        "import os, time, numpy as np\ndef ls(A, b):\n    if A.shape[1] == 3:\n"
        f"        {line}\n    return np.linalg.pinv(A) @ b"
    )
    code, out, _ = cli(
        "verify", "thm2.ls", "prelim.min_norm", "--impl=mine.py", "--timeout=1", *QUICK
    )
    witness = saved()["results"][0]["witness"]
    assert (code, saved()["implementation"], fault in out) == (1, {"ls": "refuted"}, True)
    assert (len(witness["inputs"]["A"][0]), fault in witness["fault"]) == (3, True)
    assert "held" not in [result["verdict"] for result in saved()["results"]]
    assert fault in cli("replay", "reports/verify", "prelim.min_norm")[1]


@pytest.mark.parametrize(
    ("source", "words", "message"),
    [
        ("def estimate(A, b): pass", "--impl my.py", "defines no function of the paper"),
        ("from vflproofs.attacks import *", "--impl my.py", "defines no function of the paper"),
        ("", "--impl absent.py", "no file absent.py"),
        ("", "--impl no_such_module", "No module named"),
        ("1 / 0", "--impl my.py", "ZeroDivisionError: division by zero (my.py, line 1)"),
        ("def ls(A, b, rcond): pass", "--impl my.py", "cannot be called as ls(A, b)"),
        (SOUND, "--impl my.py --tier hard", "is no tier"),
        (SOUND, "--impl my.py --tolerance 1", "at most 0.01"),
        (SOUND, "--impl my.py --solver SCS", "Give one"),
        ("", "--tier extreme", "Give --impl"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(cli, source, words, message):
    Path("my.py").write_text(source)
    code, out, err = cli("verify", *words.split())
    assert (code, out, err.count("\n"), message in err) == (2, "", 1, True), err
